// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_CHATTER_WATCH_HPP
#define BOOST_EFCM_METHOD_CHATTER_WATCH_HPP

#include <boost_efcm/method/step_request.hpp>

#include <algorithm>
#include <cstddef>
#include <optional>

namespace boost_efcm::detail {

/// Ends a run whose steps a jump of the function in u holds down for good: the solution chatters
/// across it, or the function is noisy beside the tolerance, as one that is computed in `float`.
///
/// After each long stretch of calls, it looks for a jump by bisection, within
/// the longest step of that stretch, or a few tolerances. A relay that the solution passes now and
/// then allows steps in between that are far longer than its jump would.
template <class Real, class Time>
class chatter_watch {
    using request = step_request<Real, Time>;

public:
    /// Comes before each step; `last` is the length of the one before, if that was accepted. Throws
    /// convergence_error when three stretches in a row have shown such a jump.
    void look(const request& step, double last) {
        m_longest = std::max(m_longest, last);
        m_calls = m_calls.value_or(step.statistics.g_calls);
        if (step.statistics.g_calls < *m_calls + stretch) {
            return;
        }
        const bool is_found = step.goal->is_planned && is_held_by_jump(step);
        if (!is_found && ++m_tries < 4) {
            return;
        }
        m_strikes = is_found ? m_strikes + 1 : 0;
        m_calls = step.statistics.g_calls;
        m_longest = 0;
        m_tries = 0;
        if (m_strikes >= 3) {
            fail_step(
                step.t, static_cast<Time>(step.h),
                "the steps are held down by jumps of the function in u: either the solution "
                "is chattering across one, so stop there with an event or smooth it; or they "
                "are noise, so compute the function more exactly or raise the tolerances; "
                "if it is only very steep there, give it to adaptive_efcm through linearized");
        }
    }

private:
    static constexpr std::size_t stretch = 150000;

    bool is_held_by_jump(const request& step) const {
        space<Real>& vectors = step.vectors;
        const scratch<Real> way(vectors, extent::state);
        const scratch<Real> v(vectors, extent::state);
        const scratch<Real> low(vectors, extent::state);
        const scratch<Real> high(vectors, extent::state);
        const scratch<Real> middle(vectors, extent::state);
        const auto change = [&](slot a, slot b) {
            vectors.mix(v, Real(m_longest), a, Real(-m_longest), b);
            return step.in_tolerances(v, {slot::initial, slot::initial});
        };
        vectors.clear(low);
        step.f(step.t, slot::initial, low);
        vectors.copy(way, low);
        const double move = change(low, slot::zero_state);
        const double span = m_longest * std::max(1.0, 4 / (move + 1e-30)) * (step.h > 0 ? 1 : -1);
        const auto try_at = [&](double s, slot f) {
            vectors.mix(v, 1, slot::initial, Real(s * span), way);
            vectors.clear(f);
            step.f(step.t, v, f);
        };
        try_at(1, high);
        const double whole = change(low, high);
        double start = 0;
        for (double width = 0.5; width > 1e-7; width /= 2) {
            try_at(start + width, middle);
            const bool is_later = change(middle, high) > change(low, middle);
            vectors.copy(is_later ? low : high, middle);
            start += is_later ? width : 0;
        }
        const double jump = change(low, high);
        // One that turns the solution round also stalls an iteration, in steps of any length.
        const bool holds = jump > move / 2 ? move < 300 : jump > 0.1 && jump < 300;
        return holds && jump > whole / 10000;
    }

    std::optional<std::size_t> m_calls; // at the start of this stretch
    double m_longest = 0;
    int m_tries = 0;
    int m_strikes = 0;
};

} // namespace boost_efcm::detail

#endif
