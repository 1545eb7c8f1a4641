// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_BASIS_ZERO_SCANNER_HPP
#define BOOST_EFCM_BASIS_ZERO_SCANNER_HPP

#include <boost_efcm/core/scalar.hpp>

#include <boost/math/tools/minima.hpp>
#include <boost/math/tools/toms748_solve.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <utility>

namespace boost_efcm::detail {

/// Finds, in order, the sign changes of a function on one interval after another.
///
/// An interval may hold any number of oscillations, so it is cut into panels on which a Chebyshev
/// interpolant resolves the function. Dips between samples are searched for pairs of zeros.
template <class Real>
class zero_scanner {
public:
    enum class status { finished, stopped, unresolved };

    zero_scanner() = default;
    /// For a function that last had this sign. A zero at the very start then counts.
    explicit zero_scanner(int last_sign) : m_sign(last_sign) {}

    /// The last that was not zero, or zero if there was none.
    int last_sign() const { return m_sign; }

    /// Calls `report(before, x, sign)` for each zero of f on [0, length], until it returns false.
    /// x is just past the zero, `before` just short of it, and `sign` the new one. `resolution` is
    /// the least distance that f can tell. A zero at the very start, to rounding, does not count.
    template <class F, class Report>
    status scan(F f, const Real& length, const Real& resolution, Report report) {
        const Real start = m_width > 0 || m_sign != 0 ? Real(0) : past_start(f, length, resolution);
        Real width = m_width > 0 ? m_width : length;
        const Real narrowest = std::max<Real>(16 * resolution, length * Real(1e-12));
        int rough_panels = 0;
        for (Real from = start; from < length;) {
            const Real to = from + width * Real(1.01) < length ? Real(from + width) : length;
            const double roughness = sample(f, from, to);
            if (roughness > tolerance && to - from > narrowest) {
                width = (to - from) / 2;
                continue;
            }
            rough_panels += roughness > tolerance ? 1 : 0;
            if (rough_panels > max_rough_panels) {
                return status::unresolved;
            }
            if (!search(f, resolution, report)) {
                return status::stopped;
            }
            if (roughness < tolerance / 100) {
                width = std::max<Real>(width, 2 * (to - from));
            }
            from = to;
        }
        m_width = width;
        return status::finished;
    }

    /// Whether f, after a scan, is about to cross within rounding, where the next would not count
    /// it.
    template <class F>
    bool ends_on_zero(F f, const Real& length, const Real& resolution) const {
        const Real last = m_sign * m_last_y;
        return 4 * resolution < length &&
               32 * (m_sign * f(Real(length - 4 * resolution)) - last) > last;
    }

private:
    static constexpr std::size_t degree = 16;
    static constexpr double tolerance = 1e-4;
    /// Each jump in f leaves one panel unresolved, but noise leaves all.
    static constexpr int max_rough_panels = 10000;

    /// cos(pi i / degree)
    static double cosine(std::size_t i) {
        static const std::array<double, 2 * degree> table = [] {
            std::array<double, 2 * degree> values{};
            for (std::size_t m = 0; m < values.size(); ++m) {
                values[m] = std::cos(std::acos(-1.0) * static_cast<double>(m) / degree);
            }
            return values;
        }();
        return table[i % table.size()];
    }

    static int sign(const Real& y) { return (y > 0 ? 1 : 0) - (y < 0 ? 1 : 0); }

    /// Where f has left a zero that it starts on, or 0 if it starts on none.
    ///
    /// The first change in f is its rounding error: of x, or of whatever else it is made of. A
    /// value of a few times that is zero. A change that comes late or is not followed by more is a
    /// jump.
    template <class F>
    static Real past_start(F& f, const Real& length, const Real& resolution) {
        const Real first = f(Real(0));
        const Real latest = std::min<Real>(length, length / 10000 + 1000000 * resolution);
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

    /// Samples a panel, and returns its last Chebyshev coefficients over its largest value.
    template <class F>
    double sample(F& f, const Real& from, const Real& to) {
        Real largest = 0;
        for (std::size_t i = 0; i <= degree; ++i) {
            m_x[i] = i == degree ? to : Real(from + (to - from) * Real((1 - cosine(i)) / 2));
            m_y[i] = f(m_x[i]);
            largest = std::max(largest, magnitude(m_y[i]));
        }
        Real tail = 0;
        for (std::size_t j = degree - 3; j <= degree; ++j) {
            Real sum = 0;
            for (std::size_t i = 0; i <= degree; ++i) {
                sum += m_y[i] * Real(cosine(i * j) * (i % degree == 0 ? 1 : 2) / degree);
            }
            tail = std::max(tail, magnitude(sum));
        }
        return largest > 0 ? static_cast<double>(Real(tail / largest)) : 0;
    }

    template <class F, class Report>
    bool search(F& f, const Real& resolution, Report& report) {
        for (std::size_t i = 0; i <= degree; ++i) {
            if (!move_to(f, m_x[i], m_y[i], i == 0, resolution, report)) {
                return false;
            }
            if (i < degree && may_dip(i)) {
                const Real side = sign(m_y[i]);
                const Real width = m_x[i + 1] - m_x[i];
                std::uintmax_t iterations = 60;
                const auto [part, depth] = boost::math::tools::brent_find_minima(
                    [&](const Real& s) { return Real(side * f(Real(m_x[i] + s * width))); },
                    Real(0), Real(1), std::numeric_limits<Real>::digits / 2, iterations);
                if (depth < 0 && !move_to(f, Real(m_x[i] + part * width), Real(side * depth), false,
                                          resolution, report)) {
                    return false;
                }
            }
        }
        return true;
    }

    /// Whether f, of one sign at samples i and i + 1, bends enough to reach zero between them.
    bool may_dip(std::size_t i) const {
        if (sign(m_y[i]) * sign(m_y[i + 1]) <= 0) {
            return false;
        }
        Real bend = 0;
        for (std::size_t m = std::max<std::size_t>(i, 1); m <= std::min(i + 1, degree - 1); ++m) {
            const Real left = m_x[m] - m_x[m - 1];
            const Real right = m_x[m + 1] - m_x[m];
            if (left > 0 && right > 0) {
                const Real turn = (m_y[m + 1] - m_y[m]) / right - (m_y[m] - m_y[m - 1]) / left;
                bend = std::max<Real>(bend, sign(m_y[i]) * turn / (left + right));
            }
        }
        const Real width = m_x[i + 1] - m_x[i];
        return std::min(magnitude(m_y[i]), magnitude(m_y[i + 1])) < bend * width * width;
    }

    /// Goes on to the point (x, y), and reports a zero if the sign has changed on the way.
    template <class F, class Report>
    bool move_to(F& f, const Real& x, const Real& y, bool is_first, const Real& resolution,
                 Report& report) {
        const int before = std::exchange(m_sign, sign(y) == 0 ? m_sign : sign(y));
        const Real from = std::exchange(m_last_x, x);
        const Real from_y = std::exchange(m_last_y, y);
        if (before == 0 || m_sign == before) {
            return true;
        }
        if (is_first || from_y == 0 || !(from < x)) {
            return report(is_first ? x : from, is_first ? x : from, m_sign);
        }
        std::uintmax_t iterations = 200;
        const auto close = [&](const Real& a, const Real& b) { return b - a <= resolution; };
        const auto [short_of, past] =
            boost::math::tools::toms748_solve(f, from, x, from_y, y, close, iterations);
        return report(short_of, past, m_sign);
    }

    std::array<Real, degree + 1> m_x{};
    std::array<Real, degree + 1> m_y{};
    Real m_width = 0;
    Real m_last_x = 0;
    Real m_last_y = 0;
    int m_sign = 0;
};

} // namespace boost_efcm::detail

#endif
