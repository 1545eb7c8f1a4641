// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_DENSE_OUTPUT_HPP
#define BOOST_EFCM_ODEINT_DENSE_OUTPUT_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/odeint/controlled.hpp>

#include <boost/numeric/odeint/stepper/generation/make_dense_output.hpp>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <optional>
#include <type_traits>
#include <utility>

namespace boost_efcm {

/// odeint's DenseOutputStepper for the implicit steppers; `odeint::make_dense_output` makes it.
/// It evaluates the collocation solution itself, exponentials included.
template <class Stepper>
class dense_output_efcm : public Stepper::odeint_typedefs {
public:
    using stepper_type = Stepper;
    using state_type = typename Stepper::state_type;
    using value_type = typename Stepper::value_type;
    using time_type = typename Stepper::time_type;
    using stepper_category = detail::odeint::dense_output_stepper_tag;

    dense_output_efcm() : dense_output_efcm(value_type(1e-6), value_type(1e-6)) {}

    dense_output_efcm(const value_type& abs, const value_type& rel, const Stepper& stepper = {})
        : dense_output_efcm(abs, rel, time_type(0), stepper) {}

    /// As for controlled_efcm, but the tolerances hold inside each step too.
    dense_output_efcm(const value_type& abs, const value_type& rel, const time_type& max_dt,
                      const Stepper& stepper = {})
        : m_controlled(abs, rel, max_dt, stepper) {
        m_controlled.m_control.goal().is_dense = true;
    }

    /// Starts from `u` at t, with dt as the first step to try.
    template <class StateIn>
    void initialize(const StateIn& u, time_type t, time_type dt) {
        detail::processes_of(u).together([&] {
            if (!detail::is_finite(t) || !detail::is_finite(dt)) {
                detail::refuse("dense output needs a finite start, but has t = ", t,
                               " and dt = ", dt);
            }
        });
        // The drivers pass our own state back, to aim at the end of their interval.
        const bool is_aimed = static_cast<const void*>(&u) == &*m_current && t == m_time;
        if (is_aimed) {
            // If t + dt rounds past the end they ask again, for ever, until the step is shorter.
            const bool is_repeated = m_is_aimed && dt == m_aim;
            const time_type cut =
                std::min<time_type>(detail::clock_error(t, dt), detail::magnitude(m_dt) / 2);
            if (is_repeated) {
                m_dt -= dt > 0 ? cut : time_type(-cut);
            } else if (dt != 0) {
                m_dt = dt;
            }
        } else {
            if (detail::part_length<state_type>(u) != detail::whole_state) {
                detail::refuse(
                    "dense output needs a whole state, since odeint's drivers write one back, "
                    "but the range has only ",
                    detail::part_length<state_type>(u), " entries");
            }
            const auto& start = detail::as_state<state_type>(u);
            detail::require_own_entries(start);
            m_current.assign(start);
            m_previous = m_current;
            m_time = m_previous_time = t;
            m_dt = dt;
            m_has_step = false;
            m_finish = nullptr;
            m_watch = {t, dt};
        }
        m_is_aimed = is_aimed;
        m_aim = dt;
        m_is_initialized = true;
    }

    /// Takes one accepted step, and returns the interval that it covers. Throws as `try_step`
    /// does; the current state and time are then unchanged.
    template <class System>
    std::pair<time_type, time_type> do_step(System&& system) {
        if (!m_is_initialized) {
            detail::refuse("a dense-output stepper must be initialized before it steps");
        }
        time_type t = m_time;
        time_type dt = m_watch.bounded(t, m_dt);
        m_has_step = false;
        m_finish = nullptr;
        state_type* const moved = m_controlled.after_jump(system, *m_current, t, dt);
        while (m_controlled.attempt_from(system, moved != nullptr ? *moved : *m_current, t, dt,
                                         *m_previous, detail::nothing) == detail::odeint::fail) {
        }
        if (moved != nullptr) {
            take_turns(*m_current, *moved);
        }
        take_turns(*m_current, *m_previous);
        m_previous_time = std::exchange(m_time, t);
        m_dt = dt;
        m_has_step = true;
        if (std::exchange(m_is_aimed, false) &&
            detail::magnitude<time_type>(m_time - m_previous_time) <
                detail::magnitude(m_aim) - detail::clock_error(t, m_aim)) {
            prepare_to_finish(system, m_previous_time + m_aim);
        }
        return {m_previous_time, m_time};
    }

    /// The solution at a time t within the last step. Throws std::invalid_argument for other times.
    template <class StateOut>
    void calc_state(time_type t, StateOut&& u) const {
        const bool is_at_end = m_is_initialized && lies_between(t, m_time, m_time);
        const bool is_in_step = m_has_step && lies_between(t, m_previous_time, m_time);
        detail::processes_of(*m_current).together([&] {
            detail::require_room(*m_current, u, detail::whole_state);
            if (!is_at_end && !is_in_step &&
                !(m_finish && lies_between(t, m_time, m_finish_time))) {
                detail::refuse("dense output was asked for t = ", t,
                               ", but its last step covers only ",
                               m_has_step ? m_previous_time : m_time, " to ", m_time,
                               "; integrate_const does this if its interval is shorter than 2 dt, "
                               "so use integrate_times there");
            }
        });
        m_watch.last_output = t;
        if (is_in_step && lies_strictly_between(t, m_previous_time, m_time)) {
            m_controlled.m_stepper.evaluate(
                *m_previous, t - m_previous_time - m_controlled.m_control.clock().previous_lead(),
                u, m_controlled.m_control.goal());
        } else if (is_at_end || is_in_step) {
            detail::write_state(is_at_end ? *m_current : *m_previous, u);
        } else {
            detail::write_state(m_finish(*this, t), u);
        }
    }

    /// Forgets all but the current state, time and step size.
    void reset() {
        m_has_step = false;
        m_finish = nullptr;
        m_controlled.reset();
    }

    template <class StateIn>
    void adjust_size(const StateIn& u) {
        m_has_step = false;
        m_controlled.adjust_size(u);
    }

    const state_type& current_state() const { return *m_current; }
    time_type current_time() const { return m_time; }
    const state_type& previous_state() const { return *m_previous; }
    time_type previous_time() const { return m_previous_time; }
    time_type current_time_step() const {
        m_watch.is_asked = m_watch.was_asked = true;
        return m_dt;
    }
    const step_statistics& statistics() const { return m_controlled.statistics(); }

private:
    friend struct detail::stepper_access;

    template <class System>
    void meet_constraints(System& system, state_type& u, const time_type& t, const time_type& dt,
                          int leeway) {
        m_controlled.meet_constraints(system, u, t, dt, leeway);
    }

    /// integrate_const asks for the next step to see that it stays within the run, but may then
    /// take several to reach its next output, and observes as far as they go. So a step for which
    /// it has not asked ends before the output after that.
    struct driver_watch {
        time_type last_output = 0;
        time_type interval = 0;
        bool is_asked = false;
        bool was_asked = false;

        time_type bounded(const time_type& t, const time_type& dt) {
            using detail::magnitude;
            const time_type gone = magnitude<time_type>(t - last_output);
            const time_type room = magnitude(interval) * 31 / 16 - gone;
            const bool is_unseen = !std::exchange(is_asked, false) && was_asked &&
                                   16 * gone <= 17 * magnitude(interval);
            return is_unseen && magnitude(dt) > room ? time_type(dt > 0 ? room : time_type(-room))
                                                     : dt;
        }
    };

    static void take_turns(state_type& a, state_type& b) {
        using std::swap;
        swap(a, b);
    }

    static bool lies_strictly_between(const time_type& t, const time_type& a, const time_type& b) {
        return (std::min)(a, b) < t && t < (std::max)(a, b);
    }

    /// The drivers compare times with an absolute epsilon, so that much is forgiven too.
    bool lies_between(const time_type& t, const time_type& a, const time_type& b) const {
        const time_type slack =
            detail::clock_error(t, time_type(0)) +
            std::min<time_type>(detail::epsilon<time_type>(), detail::clock_error(t, m_dt) * 1024);
        return (std::min)(a, b) - slack <= t && t <= (std::max)(a, b) + slack;
    }

    /// integrate_const takes it that its last step reaches the end, and asks for a state there even
    /// if that step was shortened. A copy of the stepper then goes the rest of the way.
    template <class System>
    void prepare_to_finish(const System& system, const time_type& end) {
        if constexpr (std::is_copy_constructible_v<std::decay_t<System>>) {
            m_finish_time = end;
            m_finish = [system = std::decay_t<const System&>(system)](dense_output_efcm copy,
                                                                      time_type t) mutable {
                while (!copy.lies_between(t, copy.m_time, copy.m_time)) {
                    if (detail::magnitude(copy.m_dt) >
                        detail::magnitude<time_type>(t - copy.m_time)) {
                        copy.m_dt = t - copy.m_time;
                    }
                    copy.do_step(system);
                }
                return *copy.m_current;
            };
        }
    }

    mutable controlled_efcm<Stepper> m_controlled; // evaluating uses its work space
    detail::kept_state<state_type> m_current;
    detail::kept_state<state_type> m_previous;
    time_type m_time = 0;
    time_type m_previous_time = 0;
    time_type m_dt = 0;
    time_type m_aim = 0;
    time_type m_finish_time = 0;
    std::function<state_type(const dense_output_efcm&, time_type)> m_finish;
    mutable driver_watch m_watch;
    bool m_is_initialized = false;
    bool m_is_aimed = false;
    bool m_has_step = false;
};

} // namespace boost_efcm

namespace boost::numeric::odeint {

template <class Quadrature, std::size_t N, class... Types>
struct get_dense_output<boost_efcm::basic_efcm<Quadrature, N, Types...>>
    : boost_efcm::detail::wrapped<boost_efcm::dense_output_efcm,
                                  boost_efcm::basic_efcm<Quadrature, N, Types...>,
                                  dense_output_stepper_tag> {};

template <class Quadrature, std::size_t N, class... Types>
struct get_dense_output<boost_efcm::basic_hbvm<Quadrature, N, Types...>>
    : boost_efcm::detail::wrapped<boost_efcm::dense_output_efcm,
                                  boost_efcm::basic_hbvm<Quadrature, N, Types...>,
                                  dense_output_stepper_tag> {};

} // namespace boost::numeric::odeint

#endif
