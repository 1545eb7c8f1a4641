// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_STALL_GUARD_HPP
#define BOOST_EFCM_ERROR_STALL_GUARD_HPP

#include <boost_efcm/core/clock.hpp>
#include <boost_efcm/error/diagnosis.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <cstddef>

namespace boost_efcm::detail {

/// Whether the system changes within the rounding of t, at the start of a step.
template <class Real, class Time>
bool is_lost_in_t(const step_request<Real, Time>& step) {
    const scratch<Real> now(step.vectors, extent::state);
    const scratch<Real> later(step.vectors, extent::state);
    step.vectors.clear(now);
    step.f(step.t, vector_id::initial, now);
    return jumps_with_t(step, Time(4 * clock_error(step.t, Time(0))), now, later);
}

/// Sees what would hold the steps down for good, and so make a run seem to hang:
///
/// 1. A tolerance below the rounding of an entry.
/// 2. Rounding errors in small entries. They make a long row of tiny estimates, as those entries
///    themselves may. One much shorter step tells which, as noise shrinks only like h.
/// 3. A jump of the function in u, across which the solution chatters; or a function that is noisy
///    beside the tolerance. After each long stretch of calls it looks for one by bisection, within
///    the longest step of that stretch. A relay that the solution passes now and then allows steps
///    in between that are far longer than its jump would.
template <class Real, class Time>
class stall_guard {
    using request = step_request<Real, Time>;

public:
    /// Takes in a step to u1, and may ask for a short one next. Throws for the first cause.
    void judge(const request& step, vector_id u1, step_result& result) {
        if (result.end == outcome::done) {
            require_above_rounding(step, u1, result.is_good());
        }
        if (result.is_good()) {
            watch_noise(step.length(), result);
            m_longest = (std::max)(m_longest, step.length());
        }
        if (step.calls() >= m_calls + stretch) {
            look_for_jump(step);
        }
    }

    /// Null, or either of the others once it has been seen three times in a row.
    const char* cause() const {
        return m_noisy_tries >= 3 ? "the steps are held down by rounding errors in small entries "
                                    "of the state; raise the absolute tolerance"
               : m_jumps >= 3     ? "the steps are held down by jumps of the function in u: the "
                                    "solution is chattering across one, so stop "
                                    "there with an event or smooth it; or they are noise, so compute "
                                    "the function more exactly or raise the tolerances"
                                  : nullptr;
    }

private:
    static constexpr std::size_t stretch = 150000; // calls
    static constexpr int long_row = 200;           // steps

    /// An error below this, in tolerances, holds no step down.
    static constexpr double binding = 0.03;

    /// A step that is far too long may have a huge result, which proves nothing.
    static void require_above_rounding(const request& step, vector_id u1, bool is_good) {
        const Real rounding = 4 * epsilon<Real>();
        if (step.goal->step_rel >= rounding && !step.vectors.rel_shares) {
            return;
        }
        const vector_id u = is_good ? u1 : vector_id::initial;
        if (rounding *
                step.vectors.measure(u, u, u, step.goal->step_abs, step.goal->step_rel).ratio >
            1) {
            const index i = largest_entry_of(step, u, u);
            fail_step(step.t, static_cast<Time>(step.h),
                      "the tolerances are below the rounding error of ", entry_name(i),
                      ", of size ", size_at(step.vectors, u, i),
                      "; raise them, or use a wider value type");
        }
    }

    void watch_noise(double h, step_result& result) {
        if (m_suspect_rate > 0) {
            m_noisy_tries = 4 * result.worst() / h > m_suspect_rate ? m_noisy_tries + 1 : 0;
            m_suspect_rate = 0;
        }
        m_tiny_steps = result.is_tiny ? m_tiny_steps + 1 : 0;
        if (m_tiny_steps >= long_row && result.worst() >= binding) {
            m_tiny_steps = 0;
            m_suspect_rate = result.worst() / h;
            result.longest = h / 16;
        }
    }

    /// It has a few tries, as a step may start away from the jump.
    void look_for_jump(const request& step) {
        const bool is_found = step.goal->is_planned && is_held_by_jump(step);
        if (is_found || ++m_tries >= 4) {
            m_jumps = is_found ? m_jumps + 1 : 0;
            m_calls = step.calls();
            m_longest = 0;
            m_tries = 0;
        }
    }

    bool is_held_by_jump(const request& step) const {
        space<Real>& vectors = step.vectors;
        const scratch<Real> direction(vectors, extent::state);
        const scratch<Real> v(vectors, extent::state);
        const scratch<Real> low(vectors, extent::state);
        const scratch<Real> high(vectors, extent::state);
        const scratch<Real> middle(vectors, extent::state);
        const auto change = [&](vector_id a, vector_id b) {
            vectors.mix(v, Real(m_longest), a, Real(-m_longest), b);
            return step.in_tolerances(v, {vector_id::initial, vector_id::initial});
        };
        vectors.clear(low);
        step.f(step.t, vector_id::initial, low);
        vectors.copy(direction, low);
        const double move = change(low, vector_id::zero_state);
        const double span = m_longest * (std::max)(1.0, 4 / (move + 1e-30)) * (step.h > 0 ? 1 : -1);
        const auto try_at = [&](double s, vector_id f) {
            vectors.mix(v, 1, vector_id::initial, Real(s * span), direction);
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

    std::size_t m_calls = 0; // at the start of this stretch
    double m_longest = 0;
    int m_tries = 0;
    int m_jumps = 0;
    int m_tiny_steps = 0;
    int m_noisy_tries = 0;
    double m_suspect_rate = 0;
};

} // namespace boost_efcm::detail

#endif
