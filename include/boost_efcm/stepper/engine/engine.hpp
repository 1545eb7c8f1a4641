// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_ENGINE_HPP
#define BOOST_EFCM_STEPPER_ENGINE_ENGINE_HPP

#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/core/shape.hpp>
#include <boost_efcm/stepper/engine/stage_storage.hpp>
#include <boost_efcm/stepper/engine/step_request.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// The rounding error in a difference of two times near t.
template <class Time>
Time clock_error(const Time& t, const Time& dt) {
    return 4 * epsilon<Time>() * (magnitude(t) + magnitude(dt));
}

/// Runs a method, the `Core`, on one linear part and one shape of state. It finds how a step
/// stands to the last, renews the propagators when it must, and leaves the result in its own
/// storage, so that the caller's state is safe whatever is thrown.
///
/// odeint's drivers make steps that differ from a familiar size, or from zero, by rounding alone.
/// Such a difference, a sliver, is covered by Heun's method rather than by a new propagator.
template <class Linear, class Space, class Time, class Core>
class engine {
public:
    using space_type = Space;
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;

    template <class System>
    engine(const System& system, const Space& space, const state_type& u)
        : m_space(space), m_linear(system, u), m_core(m_linear, space, u), m_result(u) {}

    template <class System>
    bool serves(const System& system, const state_type& u) const {
        int differs = same_shape(u, m_result) ? 0 : 1;
        processes_of(u).maximum(&differs, 1);
        return differs == 0 && m_linear.serves(system, u);
    }

    template <class System, class Algebra>
    outcome step(const System& system, Algebra& algebra, step_statistics& statistics,
                 const state_type& u0, const Time& t, const Time& dt,
                 const stage_goal<real_type>& goal) {
        const auto h = static_cast<step_type>(dt);
        const step_type slack =
            static_cast<step_type>(clock_error(t, dt)) + sliver_part() * magnitude(m_step);
        step_request<System, Linear, Space, Time, Algebra> request{
            system, m_linear, m_space, algebra, statistics, u0, t, h, relate(u0, t, h), goal};
        m_began_anew = request.past == relation::none && !(m_is_retried && t == m_start);
        const relation before = std::exchange(m_offers, relation::none);
        m_elapsed = h;
        m_was_sliver = magnitude(h) <= slack;
        if (m_was_sliver) {
            m_result = u0;
            m_was_sliver = h == 0 ? m_space.finite(u0) : cover_sliver(request, t, h);
        }
        outcome end = outcome::done;
        if (m_was_sliver) {
            m_offers = request.past == relation::sequel ? before : relation::none;
        } else {
            if (h != m_step) {
                request.h = magnitude<step_type>(h - m_step) <= slack && 2 * slack < magnitude(h)
                                ? m_step
                                : m_linear.familiar_step(
                                      h, std::min<step_type>(slack, magnitude(h) / 1024));
            }
            end = advance(request);
            if (end == outcome::done && request.h != h &&
                !cover_sliver(request, Time(t + static_cast<Time>(request.h)), h - request.h)) {
                request.h = h;
                request.past = relation::none;
                end = advance(request);
            }
            m_offers = end == outcome::done ? relation::sequel : relation::none;
        }
        m_start = t;
        m_end = t + dt;
        return end;
    }

    /// Says that the last step will be tried again, shorter.
    void reject() {
        m_offers = m_offers == relation::sequel ? relation::retry : relation::none;
        m_is_retried = true;
    }

    /// The solution of the last step, `elapsed` after its start at u0.
    void evaluate(const state_type& u0, const step_type& elapsed, state_type& u) {
        if (m_was_sliver) {
            const auto s = static_cast<real_type>(step_type(elapsed / m_elapsed));
            mix(m_space, u, 1 - s, u0, s, m_result);
        } else {
            m_core.evaluate(m_linear, step_type(elapsed / m_step), u0, u);
        }
    }

    const state_type& result() const { return m_result; }
    const Core& core() const { return m_core; }
    Space& space() { return m_space; }
    /// Whether the last step was all sliver. It is then exact to rounding, and the core idle.
    bool was_sliver() const { return m_was_sliver; }
    /// Whether the last step neither continued nor repeated the one before.
    bool began_anew() const { return m_began_anew; }

private:
    static const step_type& sliver_part() {
        using std::sqrt;
        static const step_type part = sqrt(step_type(epsilon<real_type>())) / 16;
        return part;
    }

    relation relate(const state_type& u0, const Time& t, const step_type& h) {
        if (!Core::remembers || (h > 0) != (m_step > 0)) {
            return relation::none;
        }
        if (m_offers == relation::retry && t == m_start) {
            return relation::retry;
        }
        const bool follows =
            m_offers == relation::sequel &&
            magnitude<Time>(t - m_end) <= magnitude(static_cast<Time>(m_step)) / 1024;
        return follows && m_space.equal(u0, m_result) ? relation::sequel : relation::none;
    }

    /// A failure from a warm start is tried again from a cold one, unless a controller will do so.
    template <class Request>
    outcome advance(Request& request) {
        for (;;) {
            prepare(request);
            outcome end = run_core(request);
            if (end == outcome::done && !m_space.finite(m_result)) {
                end = outcome::not_finite;
            }
            if (end == outcome::done || request.past == relation::none || request.goal.controlled) {
                return end;
            }
            request.past = relation::none;
        }
    }

    template <class Request>
    outcome run_core(const Request& request) {
        try {
            return m_core.step(request, m_result);
        } catch (const propagator_failure& failure) {
            if (!request.goal.controlled) {
                fail_step(request.t, static_cast<Time>(request.h), failure.what());
            }
            return outcome::too_slow;
        }
    }

    template <class Request>
    void prepare(const Request& request) {
        bool is_ready = request.h == m_step;
        if constexpr (Linear::renews) {
            if (needs_renewal(request)) {
                is_ready = false;
                m_step = 0;
                request.statistics.g_calls +=
                    m_linear.renew(request.system, request.u0, request.t,
                                   static_cast<Time>(request.h), request.goal.rel);
                m_linearized_at = request.t;
            }
        }
        m_is_retried = false;
        if (!is_ready) {
            m_step = 0; // in case prepare throws
            processes_of(request.u0).together([&] {
                request.statistics.propagators_built += m_core.prepare(m_linear, request.h);
            });
            m_step = request.h;
        }
    }

    /// The Jacobian changes the method's error, so fixed steps always take a new one. A controller
    /// answers for the error, and keeps a Jacobian while the iteration contracts well.
    template <class Request>
    bool needs_renewal(const Request& request) const {
        if constexpr (Core::remembers) {
            if (request.goal.controlled && m_is_retried) {
                return m_linearized_at != request.t;
            }
            if (request.goal.controlled && request.past == relation::sequel) {
                return request.h != m_step || m_core.contraction() > 0.02;
            }
        }
        return true;
    }

    /// Moves m_result on by `span` from the time t, if Euler and Heun agree there: to the rounding
    /// of the largest entry, and to half the digits of each.
    template <class Request>
    bool cover_sliver(const Request& request, const Time& t, const step_type& span) {
        if (!m_slivers) {
            m_slivers = {m_result, m_result, m_result};
        }
        auto& [first, second, euler] = *m_slivers;
        const auto length = static_cast<real_type>(span);
        request.statistics.g_calls += 2;
        request.system.slope(m_result, first, t, request.algebra);
        mix(m_space, euler, length, first, 1, m_result);
        request.system.slope(euler, second, Time(t + static_cast<Time>(span)), request.algebra);
        mix(m_space, second, length / 2, second, -length / 2, first);
        const auto found =
            m_space.measure(second, m_result, euler, 0, static_cast<real_type>(sliver_part()));
        if (found.ratio > 1 || found.change > epsilon<real_type>() * found.size) {
            return false;
        }
        mix(m_space, m_result, 1, euler, 1, second);
        return true;
    }

    Space m_space;
    Linear m_linear;
    Core m_core;
    state_type m_result;
    std::optional<std::array<state_type, 3>> m_slivers;
    step_type m_step = 0;    // that the core is prepared for
    step_type m_elapsed = 0; // in the last step
    Time m_start = 0;
    Time m_end = 0;
    Time m_linearized_at = 0;
    relation m_offers = relation::none; // what the core's memory is good for
    bool m_is_retried = false;
    bool m_was_sliver = false;
    bool m_began_anew = true;
};

} // namespace boost_efcm::detail

#endif
