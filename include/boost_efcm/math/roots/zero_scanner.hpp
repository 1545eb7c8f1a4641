// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_ROOTS_ZERO_SCANNER_HPP
#define BOOST_EFCM_MATH_ROOTS_ZERO_SCANNER_HPP

#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/roots/chebyshev_panel.hpp>

#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/toms748_solve.hpp>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// Finds, in order, the zeros of a function on one interval after another: the points where it
/// takes the other sign, or comes to zero and ends there.
///
/// An interval may hold any number of oscillations, so it is cut into panels on which a Chebyshev
/// interpolant resolves the function down to its noise, and at its jumps. Dips between samples are
/// searched for pairs of zeros.
template <class Real>
class zero_scanner {
public:
    enum class status { finished, stopped, not_finite, noisy };

    zero_scanner() = default;
    /// For a function that last had this sign. A zero at the very start then counts.
    explicit zero_scanner(int last_sign) : m_sign(last_sign) {}

    /// The last that was not zero, or zero if there was none.
    int last_sign() const { return m_sign; }
    /// How far the last scan came.
    const Real& position() const { return m_x; }
    /// Whether the function is there about to lose its sign within rounding, where a new scanner
    /// would not count that.
    bool ends_on_zero() const { return m_ends_on_zero; }

    /// The longest that rounding is taken to keep a function constant, in an interval.
    static Real rounding_span(const Real& length, const Real& resolution) {
        return std::min<Real>(length, length / 10000 + 1000000 * resolution);
    }

    /// Calls `report(before, x, sign)` wherever the sign of f changes on [0, length], until it
    /// returns false. x is just past that, `before` just short of it, and `sign` the new one.
    /// `resolution` is the least distance that f can tell. A zero at the very start, to rounding,
    /// does not count.
    ///
    /// f returns a std::optional, which is empty where it is not finite. The scan ends just short
    /// of that.
    template <class F, class Report>
    status scan(F f, const Real& length, const Real& resolution, Report report) {
        const auto finite = [&](const Real& x) {
            const std::optional<Real> y = f(x);
            return y ? *y : throw outside_domain{x};
        };
        m_x = m_largest = 0;
        for (Real end = length;;) {
            try {
                const status found = follow(finite, end, resolution, report);
                if (found != status::finished || end == length) {
                    return found;
                }
                const bool goes_on = !m_ends_on_zero || report(m_x, m_x, -m_sign);
                return goes_on ? status::not_finite : status::stopped;
            } catch (const outside_domain& outside) {
                const auto is_inside = [&](const Real& x) { return f(x).has_value(); };
                if (m_x >= end) {
                    return status::not_finite;
                }
                end = bisect(m_x, outside.x, resolution, is_inside).first;
            }
        }
    }

private:
    using panel = chebyshev_panel<Real>;

    struct outside_domain {
        Real x;
    };

    /// A panel is resolved if the error of interpolation is at most this share of its largest
    /// value.
    static constexpr double tolerance = 1e-4;
    /// Jumps are noise where they are so dense that the interval would hold so many.
    static constexpr double noisy_density = 10000;
    /// Noise is measured once an interval has taken so many panels, and whenever they have doubled.
    static constexpr std::size_t panels_before_noise = 8;
    /// Values below this multiple of the error cannot be told from noise.
    static constexpr int noise_margin = 16;
    /// There it leaves panel after panel unresolved, and the scan gives up after so many.
    static constexpr double noisy_run = 512;

    /// Two points at most `resolution` apart, of which only the first `holds`, as of a and b.
    template <class Holds>
    static std::pair<Real, Real> bisect(Real a, Real b, const Real& resolution, Holds holds) {
        while (b - a > resolution) {
            const Real middle = a + (b - a) / 2;
            (holds(middle) ? a : b) = middle;
        }
        return {a, b};
    }

    /// The height of the noise near m_x. Bisection toward the larger change ends on a jump, or on
    /// no change where f is continuous, however fast it oscillates. Noise has jumps on both sides.
    template <class F>
    Real noise_height(F& f, const Real& length, const Real& resolution) const {
        const Real width = length * Real(2 / noisy_density);
        const auto height_at = [&](const Real& x) {
            const Real from = std::clamp<Real>(x, 0, length - 2 * width);
            Real left = f(from);
            Real right = f(Real(from + width));
            const Real trend = magnitude<Real>(right - left) * (2 * resolution / width);
            bisect(from, from + width, resolution, [&](const Real& middle) {
                const Real y = f(middle);
                const bool is_after = magnitude<Real>(right - y) > magnitude<Real>(y - left);
                (is_after ? left : right) = y;
                return is_after;
            });
            return Real(magnitude<Real>(right - left) - trend);
        };
        return (std::min)(height_at(m_x - 4 * width), height_at(m_x + 4 * width));
    }

    /// Whether an error is nearer, by ratio, to the noise than to the `largest` value on its panel.
    /// That passes no more than `tolerance` does unless the noise is 1e-8 of that value.
    static bool is_like_noise(const Real& error, const Real& noise, const Real& largest) {
        return noise_margin * error < largest && noise < largest &&
               error * (error / largest) <= noise;
    }

    /// Scans from m_x to `length`.
    template <class F, class Report>
    status follow(F& f, const Real& length, const Real& resolution, Report& report) {
        if (m_width == 0 && m_sign == 0 && m_x == 0 && length > 0) {
            m_x = past_start(f, length, resolution);
        }
        Real width = m_width > 0 ? m_width : length;
        const Real narrowest = std::max<Real>(16 * resolution, length * Real(1e-12));
        std::optional<std::pair<Real, Real>> jump;
        Real noise = 0;
        double run = 0; // of unresolved panels, less those that `noisy_density` allows
        for (std::size_t panels = 0, due = panels_before_noise; m_x < length; ++panels) {
            const Real end = jump ? jump->first : length;
            const Real to = m_x + width * Real(1.01) < end ? Real(m_x + width) : end;
            const Real span = to - m_x;
            const panel samples(f, m_x, to);
            const Real error = samples.interpolation_error();
            const Real allowed = Real(tolerance) * samples.largest;
            if (panels >= due && 100 * error > allowed) {
                due = 2 * panels;
                const Real known =
                    std::exchange(noise, (std::max)(noise, noise_height(f, length, resolution)));
                if (!is_like_noise(error, known, samples.largest) &&
                    is_like_noise(error, noise, samples.largest)) { // the halving was in vain
                    width = length;
                    continue;
                }
            }
            const bool is_noise = is_like_noise(error, noise, samples.largest);
            const bool is_rough = error > allowed && !is_noise;
            if (is_rough && span > narrowest) {
                const auto found = samples.jump(f, narrowest);
                jump = found ? found : jump;
                width = found ? std::max<Real>(found->first - m_x, narrowest) : Real(span / 2);
                continue;
            }
            const bool is_at_jump = jump && to == end;
            if (!search(f, samples, !is_rough, resolution, report) ||
                (is_at_jump && !move_to(f, jump->second, f(jump->second), resolution, report))) {
                return status::stopped;
            }
            jump = is_at_jump ? std::nullopt : jump;
            run = (std::max)(0.0, run - noisy_density * static_cast<double>(Real(span / length))) +
                  (is_at_jump || is_rough ? 1 : 0);
            if (run > noisy_run) {
                return status::noisy;
            }
            m_largest = (std::max)(m_largest, samples.largest);
            width = is_noise || 100 * error <= allowed ? std::max<Real>(width, 2 * span) : width;
        }
        m_width = width;
        if (length > 4 * resolution) {
            m_ends_on_zero = magnitude(m_y) < m_largest && is_near_zero(f, length, resolution);
        }
        m_ends_on_zero = m_sign != 0 && m_ends_on_zero;
        return status::finished;
    }

    /// Where f has left a zero that it starts on, or 0 if it starts on none.
    ///
    /// The first change in f is its rounding error: of x, or of whatever else it is made of. A
    /// value of a few times that is zero. A change that comes late or is not followed by more is a
    /// jump.
    template <class F>
    static Real past_start(F& f, const Real& length, const Real& resolution) {
        const Real first = f(Real(0));
        const Real latest = rounding_span(length, resolution);
        Real x = 2 * resolution;
        Real change = 0;
        for (; x < latest && change == 0; x *= 2) {
            change = magnitude<Real>(f(x) - first);
        }
        const Real band = 32 * change;
        if (change == 0 || magnitude(first) > band) {
            return 0;
        }
        const Real changed = x;
        for (; x < length && x <= 256 * changed; x *= 2) {
            if (magnitude<Real>(f(x)) > band) {
                return x;
            }
        }
        return changed <= 64 * resolution ? changed : Real(0);
    }

    /// Whether f is zero at the end of a scan, in the same sense. Unlike a jump or noise, it must
    /// go on growing further back.
    template <class F>
    bool is_near_zero(F& f, const Real& length, const Real& resolution) const {
        const auto rise = [&](const Real& back) {
            return Real(m_sign * (f(Real(length - back)) - m_y));
        };
        for (Real back = 4 * resolution; back < rounding_span(length, resolution); back *= 2) {
            if (const Real change = rise(back); change != 0) {
                return 32 * change > magnitude(m_y) &&
                       (256 * back > length ||
                        rise(256 * back) > std::max<Real>(2 * change, magnitude(m_y)));
            }
        }
        return false;
    }

    template <class F, class Report>
    bool search(F& f, const panel& samples, bool is_resolved, const Real& resolution,
                Report& report) {
        const auto& x = samples.x;
        const auto& y = samples.y;
        for (std::size_t i = 0; i <= panel::degree; ++i) {
            if (!move_to(f, x[i], y[i], resolution, report)) {
                return false;
            }
            if (is_resolved && i < panel::degree && samples.may_dip(i)) {
                const Real side = sign_of(y[i]);
                const Real width = x[i + 1] - x[i];
                std::uintmax_t iterations = 60;
                const auto [part, depth] = boost::math::tools::brent_find_minima(
                    [&](const Real& s) { return Real(side * f(Real(x[i] + s * width))); }, Real(0),
                    Real(1), std::numeric_limits<Real>::digits / 2, iterations);
                if (depth < 0 && !move_to(f, Real(x[i] + part * width), Real(side * depth),
                                          resolution, report)) {
                    return false;
                }
            }
        }
        return true;
    }

    /// Goes on to the point (x, y), and reports a change of sign on the way.
    template <class F, class Report>
    bool move_to(F& f, const Real& x, const Real& y, const Real& resolution, Report& report) {
        const int before = m_sign;
        const int after = y == 0 ? before : sign_of(y);
        std::pair<Real, Real> zero{m_x, m_x};
        if (before * m_y > 0 && m_x < x && after != before) {
            std::uintmax_t iterations = 200;
            const auto close = [&](const Real& a, const Real& b) { return b - a <= resolution; };
            zero = boost::math::tools::toms748_solve(f, m_x, x, m_y, y, close, iterations);
        }
        m_x = x; // only now, as f may have thrown
        m_y = y;
        m_sign = after;
        return before == 0 || after == before || report(zero.first, zero.second, after);
    }

    Real m_width = 0;
    Real m_x = 0;
    Real m_y = 0;
    Real m_largest = 0; // in this scan
    int m_sign = 0;
    bool m_ends_on_zero = false;
};

} // namespace boost_efcm::detail

#endif
