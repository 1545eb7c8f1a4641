// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_FACE_GUARD_HPP
#define BOOST_EFCM_ERROR_FACE_GUARD_HPP

#include <boost_efcm/error/face_probe.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Keeps each entry on its side of zero, unless the flow can take it across. An amount that an
/// error has made negative may else run away, however small the error.
///
/// When a step leaves an entry far on the wrong side, or one lingers there, all such strays are put
/// at zero, and f is tried there. One whose derivative points across has really crossed. So has one
/// that another stray would drive across from the right side, as in an oscillation. The rest are at
/// a face of the region that the flow stays in:
///
/// 1. If one is past its absolute tolerance, the step is refused, unless A has carried it there.
/// 2. Otherwise it ends with them at the face, unless they are on their way back. Unless they were
///    mere noise, the absolute tolerance is then cut. That bounds how often it happens, and so the
///    drift of a linear invariant.
/// 3. In a stiff system that is far from normal, the zeroing alone may turn a derivative back. So
///    where an overshoot feeds itself, the step is refused however slight that is, until one is
///    short enough to tell. A lone entry that came from afar needs none of that.
///
/// An entry that has really crossed twice is watched no more, so that waves cost few calls. A
/// caller may change the function between steps, so all are watched again where a driver steps in,
/// as long as that has cost little.
///
/// Faces are found by calling f, since a user who gives only a tolerance would not declare them.
/// All strays are put at zero together, as one that is slightly negative would drive the next
/// across. Refusing every such step stalls on a fractional power, and zeroing alone would leak mass
/// for as long as a saturated rate is unresolved. A slight overshoot that lingers counts too, since
/// an autocatalyst grows from any size. Where zero would hold an entry for good, it keeps a
/// thousandth of its overshoot on the right side.
template <class Real, class Time>
class face_guard {
    using request = step_request<Real, Time>;

public:
    void restart() {
        m_has_started = m_is_held = m_is_wary = m_has_refused = false;
        m_caution = 1;
    }

    /// The share of the absolute tolerance that steps are held to.
    const Real& caution() const { return m_caution; }

    /// Judges a step to u1, if it is good in all else.
    void judge(const request& step, vector_id u1, step_result& result) {
        m_is_held = m_has_refused = false;
        if (result.is_good()) {
            result.error.size = (std::max)(result.error.size, error(step, u1));
            m_has_refused = !result.is_good();
        }
    }

    /// Carries out rule 2 on the result of that step, and returns whether it applies.
    bool hold(const request& step, vector_id u1) {
        if (m_is_held) {
            m_probe.put_back(step.vectors, u1, m_strays);
            request there = step;
            there.t = step.time_at(1);
            step.system.settle(there, u1, true);
        }
        return std::exchange(m_is_held, false);
    }

    /// The entry for which it has refused that step, or -1.
    index refused_entry(const request& step) const {
        if (!m_has_refused) {
            return -1;
        }
        const double most = overshoot(step);
        const index first = step.vectors.processes().before(static_cast<index>(m_sides.size()));
        Real found = -1;
        for (const stray& x : m_strays) {
            found =
                Real(x.overshoot) >= Real(most) ? Real(static_cast<double>(first + x.i)) : found;
        }
        step.vectors.processes().maximum(&found, 1);
        return static_cast<index>(static_cast<double>(found));
    }

private:
    using stray = typename face_probe<Real, Time>::stray;

    static constexpr double well_past = 0.1; // in absolute tolerances
    static constexpr int most_rounds = 5;    // in which some are found to have crossed
    static constexpr std::size_t many = 16;  // strays, which are then taken for a field

    /// Returns zero, or the error of the step in tolerances.
    double error(const request& step, vector_id u1) {
        if (!std::exchange(m_has_started, true)) {
            start(step);
        } else if (!step.goal->is_planned && is_cheap(step)) {
            watch_all(step);
        }
        if (m_is_idle) {
            return 0;
        }
        const double most = find_strays(step, u1);
        const auto [seen, noticed] = most == 0 || most > well_past ? std::pair{well_past, well_past}
                                                                   : slight_bounds(step, u1);
        if (most <= seen) {
            return 0;
        }
        const std::size_t calls = step.calls();
        m_is_wary = false;
        const double found = try_strays(step, u1, seen, noticed);
        m_is_wary = m_is_wary || found > 0;
        m_calls += step.calls() - calls;
        return found;
    }

    /// The position in a second-order system has momentum, and a complex entry no sign. A new run
    /// takes the signs of its start as meant, but a slight stray is still one after a dose or an
    /// exception.
    void start(const request& step) {
        const index n = step.vectors.order() == 1 ? step.vectors.signed_entries() : 0;
        m_strays.clear();
        if (step.vectors.processes().all(n == static_cast<index>(m_sides.size()))) {
            find_strays(step, vector_id::initial);
        }
        m_sides.assign(n, 0);
        for (const stray& x : m_strays) {
            m_sides[x.i] = static_cast<signed char>(x.overshoot <= well_past ? 2 * x.side : 0);
        }
        m_watched = 0;
        m_probe.start(step, n);
        watch_all(step);
    }

    /// Zero counts as positive.
    void watch_all(const request& step) {
        if (const auto n = static_cast<index>(m_sides.size()); m_watched < n) {
            const Real* u = step.vectors.gather(vector_id::initial, m_before);
            for (index i = 0; i < n; ++i) {
                m_sides[i] = static_cast<signed char>(m_sides[i] != 0 ? m_sides[i]
                                                      : u[i] < 0      ? -2
                                                                      : 2);
            }
            m_watched = n;
        }
        m_is_idle = step.vectors.processes().all(m_watched == 0);
    }

    /// Whether its calls of f have been few, beside all.
    bool is_cheap(const request& step) const { return m_calls < 64 + step.calls() / 64; }

    bool is_field(const request& step) const {
        return !step.vectors.processes().all(m_strays.size() < many);
    }

    /// Whether some of a field have crossed, and others are past their tolerances.
    bool is_wave(const request& step) const {
        return is_field(step) &&
               overshoot(step, [](const stray& x) { return x.has_crossed; }) > 0 &&
               overshoot(step, [](const stray& x) { return !x.has_crossed; }) > 1;
    }

    /// Lists those of u, and returns the largest overshoot.
    double find_strays(const request& step, vector_id u) {
        const Real* before = step.vectors.gather(vector_id::initial, m_before);
        const Real* after = step.vectors.gather(u, m_after);
        const Real* shares = step.vectors.abs_shares
                                 ? step.vectors.gather(*step.vectors.abs_shares, m_shares)
                                 : nullptr;
        const Real abs = step.goal->step_abs / m_caution;
        m_strays.clear();
        for (index i = 0; i < static_cast<index>(m_sides.size()); ++i) {
            if (after[i] * Real(m_sides[i]) >= 0) {
                continue;
            }
            const Real share = shares != nullptr ? shares[i] : Real(1);
            const Real tolerance = abs * share + 16 * epsilon<Real>() * magnitude(before[i]) +
                                   (std::numeric_limits<Real>::min)();
            if (before[i] * Real(m_sides[i]) < 0 && magnitude(before[i]) > tolerance) {
                release(i); // it came there unseen
            } else {
                const Real overshoot = std::min<Real>(magnitude(after[i]) / tolerance, Real(1e30));
                m_strays.push_back({i, m_sides[i] > 0 ? 1 : -1, share, tolerance,
                                    static_cast<double>(overshoot),
                                    Real(m_sides[i] > 0 ? before[i] : -before[i])});
            }
        }
        m_is_idle = step.vectors.processes().all(m_watched == 0);
        return overshoot(step);
    }

    /// The overshoots from which slight strays are tried, and from which they are put back. Both
    /// hold for one that was a stray before, and has not halved since. The first holds for those
    /// that rule 3 must see in their first step too: any after a refusal, and else those that come
    /// from afar. Rounding errors and a field's noise are left alone.
    std::pair<double, double> slight_bounds(const request& step, vector_id u1) {
        const bool is_idle = !is_cheap(step) || is_field(step);
        if (is_idle && !m_is_wary) {
            return {well_past, well_past};
        }
        const Real rounding = epsilon<Real>() * step.vectors.norm_in_shares(u1);
        const double lingering = overshoot(step, [&](const stray& x) {
            return !is_idle && -x.before > rounding * x.share && 2 * x.distance() > -x.before;
        });
        if (lingering > 0) {
            return {lingering / 2, lingering / 2};
        }
        const double arriving = overshoot(step, [&](const stray& x) {
            return x.distance() > 16 * rounding * x.share &&
                   (m_is_wary || x.before > Real(well_past) * x.tolerance);
        });
        return {arriving > 0 ? arriving / 2 : well_past, well_past};
    }

    /// Those past `seen` are tried, and only those past `noticed` need to be put back.
    double try_strays(const request& step, vector_id u1, double seen, double noticed) {
        m_probe.choose_constraints(step, u1, m_strays);
        for (int round = 0; round < most_rounds && overshoot(step) > seen; ++round) {
            if (m_probe.try_face(step, u1, m_strays) == face_kind::pole) {
                return 1e3;
            }
            if (is_wave(step)) { // whose inside shows no derivative at the face
                if (m_probe.passed_pole(step, u1, m_strays)) {
                    return 1e3;
                }
                release_if(step, [](const stray& x) { return x.has_crossed || x.overshoot > 1; });
                continue;
            }
            if (release_crossed(step)) {
                continue;
            }
            if (m_probe.insist_on_constraints()) { // they are costly, and only make sure of a face
                --round;
                continue;
            }
            step.vectors.processes().all(m_strays.size() <= 1)
                ? m_probe.try_alone(step, u1, m_strays)
                : m_probe.try_pairs(step, u1, m_strays);
            if (release_crossed(step)) {
                continue;
            }
            const double most = overshoot(step);
            if (most > 1) {
                if (release_carried(step, u1)) {
                    continue;
                }
                return std::clamp(most, 2.0, 1e3);
            }
            const bool are_returning = m_probe.are_returning(step, u1, m_strays, noticed);
            m_is_wary = overshoot(step, [](const stray& x) { return x.feeds_itself; }) > seen;
            if (overshoot(step, [](const stray& x) { return x.feeds_itself && x.before >= 0; }) >
                seen) {
                return 1e3;
            }
            m_is_held = !are_returning;
            if (m_is_held && 1000 * most > static_cast<double>(m_caution)) {
                m_caution = std::max<Real>(m_caution / 10, Real(1e-8));
            }
            return 0;
        }
        if (overshoot(step) > noticed) { // each has led to another, as in a wave
            release_if(step, [](const stray& /*x*/) { return true; });
        }
        return 0;
    }

    double overshoot(const request& step) const {
        return overshoot(step, [](const stray& /*x*/) { return true; });
    }

    /// The largest among the strays that pass a test.
    template <class Test>
    double overshoot(const request& step, Test test) const {
        Real largest = 0;
        for (const stray& x : m_strays) {
            largest = test(x) ? larger(largest, Real(x.overshoot)) : largest;
        }
        step.vectors.processes().maximum(&largest, 1);
        return static_cast<double>(largest);
    }

    /// A step with an A may span half a period, so that an entry ends across though its derivative
    /// at the face points back. That is taken to be so if no error of the step could explain it.
    bool release_carried(const request& step, vector_id u1) {
        if (step.has_jacobian || step.linear->is_zero()) {
            return false;
        }
        const double plain = overshoot(step, [&](const stray& x) {
            const Real allowed = x.tolerance + step.goal->step_rel * magnitude(x.before);
            return x.at_zero < 0 && x.distance() > 100 * allowed;
        });
        return plain > 0 && !m_probe.passed_pole(step, u1, m_strays) &&
               release_if(step, [](const stray& x) { return x.at_zero < 0 && x.overshoot > 1; });
    }

    bool release_crossed(const request& step) {
        return release_if(step, [](const stray& x) { return x.has_crossed; });
    }

    /// Takes the strays that pass a test as having crossed, and returns whether there are any.
    template <class Test>
    bool release_if(const request& step, Test test) {
        for (const stray& x : m_strays) {
            if (test(x)) {
                release(x.i);
            }
        }
        const std::size_t count = m_strays.size();
        m_strays.erase(std::remove_if(m_strays.begin(), m_strays.end(), test), m_strays.end());
        return !step.vectors.processes().all(m_strays.size() == count);
    }

    void release(index i) {
        m_sides[i] = static_cast<signed char>(-m_sides[i] / 2);
        m_watched -= m_sides[i] == 0 ? 1 : 0;
    }

    /// The sign of each entry, times the crossings that are left until it is watched no more.
    std::vector<signed char> m_sides;
    std::vector<stray> m_strays;
    face_probe<Real, Time> m_probe;
    std::vector<Real> m_before; // room for entries that lie in no one array
    std::vector<Real> m_after;
    std::vector<Real> m_shares;
    index m_watched = 0;
    std::size_t m_calls = 0;
    Real m_caution = 1;
    bool m_has_started = false;
    bool m_is_idle = false;
    bool m_is_held = false;
    bool m_has_refused = false;
    bool m_is_wary = false; // of the next stray, however slight
};

} // namespace boost_efcm::detail

#endif
