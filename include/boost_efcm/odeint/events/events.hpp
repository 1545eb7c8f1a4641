// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_EVENTS_EVENTS_HPP
#define BOOST_EFCM_ODEINT_EVENTS_EVENTS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/odeint/dense_output.hpp>
#include <boost_efcm/odeint/events/event_run.hpp>

#include <cstddef>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm {

namespace detail {

/// What a condition has returned, as a number that changes sign. A bool is 1 or -1.
template <class Time, class Result>
Time signed_value(const Result& y) {
    if constexpr (std::is_same_v<Result, bool>) {
        return Time(y ? 1 : -1);
    } else {
        return static_cast<Time>(y);
    }
}

/// A std::function that returns the `signed_value` of a condition. A plain one would turn a bool
/// into 0 or 1.
template <class State, class Time>
class condition_function : public std::function<Time(const State&, Time)> {
    using base = std::function<Time(const State&, Time)>;

public:
    condition_function() = default;
    condition_function(std::nullptr_t /*none*/) {}

    template <class F, class Result = std::decay_t<std::invoke_result_t<F&, const State&, Time>>>
    condition_function(F f) {
        if constexpr (!std::is_same_v<Result, bool>) {
            base::operator=(std::move(f));
        } else if (std::function<Result(const State&, Time)> held = std::move(f)) {
            base::operator=
                ([held](const State& u, Time t) { return signed_value<Time>(held(u, t)); });
        }
    }
};

} // namespace detail

/// Which sign changes count, as seen in the order of integration. A bool rises where it turns true.
enum class crossing { rising, falling, either };

/// One of several conditions in a run.
template <class State, class Time = double>
struct event {
    detail::condition_function<State, Time> condition;
    crossing direction = crossing::either;
};

template <class Time>
struct event_result {
    Time time;             ///< where the integration stopped
    std::size_t crossings; ///< how many were found
};

namespace detail {

struct stop_at_first {
    template <class... Arguments>
    bool operator()(const Arguments&... /*arguments*/) const {
        return false;
    }
};

inline bool is_in_direction(crossing direction, int sign) {
    return direction == crossing::either || (direction == crossing::rising) == (sign > 0);
}

template <class Function>
using call_operator_of = decltype(&Function::operator());

/// Whether a function object is a template, or has overloads.
template <class Function>
inline constexpr bool is_generic = std::is_class_v<Function> && !can<call_operator_of, Function>;

/// `Which` is what the observer takes after u and t.
template <class... Which, class DenseStepper, class System, class State, class Time, class Value,
          class Direction, class Observer>
event_result<Time> run_events(DenseStepper& stepper, System& system, State& u, const Time& t0,
                              const Time& t1, const Time& dt, std::size_t count, Value value,
                              Direction direction, Observer& observer) {
    static_assert(std::is_base_of_v<odeint::dense_output_stepper_tag,
                                    typename DenseStepper::stepper_category>,
                  "boost_efcm: integrate_until needs a stepper from odeint::make_dense_output.");
    using run_type = event_run<DenseStepper, Time>;
    using state = typename run_type::state;
    // Only a reference that is not const refuses a temporary.
    constexpr bool may_change = !std::is_invocable_v<Observer&, state&&, const Time&, Which...>;
    using shown = std::conditional_t<may_change, state&, const state&>;
    processes_of(u).together([&] {
        if (!is_finite(t0) || is_nan(t1) || !is_finite(dt) ||
            !(dt > 0 ? t1 >= t0 : dt < 0 && t1 <= t0)) {
            refuse("dt = ", dt, " does not lead from t0 = ", t0, " to t1 = ", t1);
        }
    });
    const auto counts = [&](std::size_t which, int sign) {
        return is_in_direction(direction(which), sign);
    };
    const auto show = [&](shown x, const Time& t, [[maybe_unused]] std::size_t which) {
        if constexpr (std::is_same_v<std::invoke_result_t<Observer&, shown, const Time&, Which...>,
                                     bool>) {
            return observer(x, t, Which{which}...);
        } else {
            observer(x, t, Which{which}...);
            return true;
        }
    };
    const auto act = [&](shown x, const Time& t, std::size_t which) {
        const bool goes_on = show(x, t, which);
        // An unknown that is within the error of the step stays, lest it cross the zero again.
        if constexpr (may_change && may_have_constraints<System> &&
                      is_kind_of<dense_output_efcm, DenseStepper>) {
            stepper_access::solve_constraints(stepper, system, x, t, stepper.current_time_step(),
                                              10);
        }
        return !goes_on ? reaction::stop : may_change ? reaction::change : reaction::none;
    };
    // An `auto&` does not say that it will change anything, so that is left to be seen.
    constexpr bool is_watched = may_change && is_generic<Observer> && sizeof...(Which) == 0 &&
                                can_be_watched<System, state, Time>;
    change_watch<DenseStepper, state, Time> watch(stepper);
    const auto observe = [&](shown x, const Time& t, std::size_t which) {
        if constexpr (is_watched) {
            return watch.around(
                system, [&](const state& y, const Time& s) { return value(which, y, s); }, x, t,
                [&] { return act(x, t, which); });
        } else {
            return act(x, t, which);
        }
    };
    stepper.initialize(u, t0, dt);
    run_type search(stepper, {count, value, counts, observe, may_change}, t1,
                    Time(dt > 0 ? 1 : -1));
    search.run(system);
    write_state(search.here, u);
    return {search.time, search.crossings};
}

} // namespace detail

/// Integrates from t0 toward t1 with a dense-output stepper, until `condition(u, t)` crosses zero
/// in the given direction. `u` ends as the state at the result's time. A zero at t0 is no
/// crossing, so a run that restarts from there does not meet the same zero again. A condition
/// that returns a bool crosses where it changes.
///
/// With no observer the first crossing stops the integration. Otherwise `observer(u, t)` sees each
/// one, and stops it only by returning false. If it takes u by a reference that is not const, it
/// may change the state or the system, and the run starts anew from there, with any algebraic
/// equations solved again. With `auto&`, it does so only if a change can be seen: in the state, or
/// in the system or the condition, at the crossing or at the end of its step.
///
/// Throws std::invalid_argument if dt does not point from t0 to t1, and convergence_error if a step
/// fails, the run comes to where the condition is not finite or is mere noise, or its crossings
/// pile up. `u` is then unchanged.
template <class DenseStepper, class System, class State, class Time, class Condition,
          class Observer = detail::stop_at_first>
event_result<Time> integrate_until(DenseStepper stepper, System system, State& u, Time t0, Time t1,
                                   Time dt, Condition condition,
                                   crossing direction = crossing::either, Observer observer = {}) {
    return detail::run_events(
        detail::unwrap(stepper), system, u, t0, t1, dt, 1,
        [&](std::size_t /*which*/, const auto& x, const Time& t) {
            return detail::signed_value<Time>(detail::unwrap(condition)(x, t));
        },
        [=](std::size_t /*which*/) { return direction; }, detail::unwrap(observer));
}

/// The same for several `events`. `observer(u, t, which)` is told the place of each in that list.
template <class DenseStepper, class System, class State, class Time, class Seen = State,
          class When = Time, class Observer = detail::stop_at_first>
event_result<Time> integrate_until(DenseStepper stepper, System system, State& u, Time t0, Time t1,
                                   Time dt, std::vector<event<Seen, When>> events,
                                   Observer observer = {}) {
    for (std::size_t which = 0; which < events.size(); ++which) {
        if (!events[which].condition) {
            detail::refuse("event ", which, " has no condition");
        }
    }
    return detail::run_events<std::size_t>(
        detail::unwrap(stepper), system, u, t0, t1, dt, events.size(),
        [&](std::size_t which, const auto& x, const Time& t) {
            return static_cast<Time>(events[which].condition(x, static_cast<When>(t)));
        },
        [&](std::size_t which) { return events[which].direction; }, detail::unwrap(observer));
}

} // namespace boost_efcm

#endif
