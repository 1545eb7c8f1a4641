// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_EVENTS_HPP
#define BOOST_EFCM_STEPPER_EVENTS_HPP

#include <boost_efcm/basis/zero_scanner.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/stepper/stepper_base.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm {

/// Which sign changes count, as seen in the order of integration.
enum class crossing { rising, falling, either };

template <class Time>
struct event_result {
    Time time;             ///< where the integration stopped
    std::size_t crossings; ///< how many were found
};

namespace detail {

struct stop_at_first {
    template <class State, class Time>
    bool operator()(const State& /*u*/, const Time& /*t*/) const {
        return false;
    }
};

/// Shows a crossing to an observer, and returns whether to go on.
template <class Observer, class State, class Time>
bool goes_on(Observer& observer, const State& u, const Time& t) {
    if constexpr (std::is_same_v<std::invoke_result_t<Observer&, const State&, const Time&>,
                                 bool>) {
        return observer(u, t);
    } else {
        observer(u, t);
        return true;
    }
}

} // namespace detail

/// Integrates from t0 toward t1 with a dense-output stepper, until `condition(u, t)` crosses zero
/// in the given direction. A zero at t0 is no crossing. `u` ends as the state at the result's time.
///
/// With no observer the first crossing stops the integration. Otherwise `observer(u, t)` sees each
/// one, and stops it only by returning false.
///
/// Throws std::invalid_argument if dt does not point from t0 to t1, and convergence_error if a step
/// fails or the condition is not finite or is mere noise. `u` is then unchanged.
template <class DenseStepper, class System, class State, class Time, class Condition,
          class Observer = detail::stop_at_first>
event_result<Time> integrate_until(DenseStepper dense_stepper, System system, State& u, Time t0,
                                   Time t1, Time dt, Condition condition,
                                   crossing direction = crossing::either, Observer observer = {}) {
    using detail::magnitude;
    using scanner_type = detail::zero_scanner<Time>;
    auto& stepper = detail::unwrap(dense_stepper);
    static_assert(std::is_base_of_v<detail::odeint::dense_output_stepper_tag,
                                    typename std::decay_t<decltype(stepper)>::stepper_category>,
                  "boost_efcm: integrate_until needs a stepper from odeint::make_dense_output.");
    if (!detail::is_finite(t0) || !(dt > 0 ? t1 >= t0 : dt < 0 && t1 <= t0)) {
        detail::refuse("dt = ", dt, " does not lead from t0 = ", t0, " to t1 = ", t1);
    }
    const Time forward = dt > 0 ? 1 : -1;
    stepper.initialize(u, t0, dt);
    auto here = stepper.current_state();
    scanner_type scanner;
    event_result<Time> result{t1, 0};
    for (Time t = t0; forward * (t1 - t) > detail::clock_error(t, Time(0));
         t = stepper.current_time()) {
        if (magnitude<Time>(stepper.current_time_step()) > magnitude<Time>(t1 - t)) {
            stepper.initialize(stepper.current_state(), t, Time(t1 - t));
        }
        stepper.do_step(system);
        const Time h = stepper.current_time() - t;
        const auto time_at = [&](const Time& x) {
            return x == magnitude(h) ? Time(stepper.current_time()) : Time(t + forward * x);
        };
        const auto value = [&](const Time& x) {
            stepper.calc_state(time_at(x), here);
            const auto y =
                static_cast<Time>(detail::unwrap(condition)(std::as_const(here), time_at(x)));
            if (!detail::is_finite(y)) {
                detail::fail_step(time_at(x), h, "the event condition is ", y);
            }
            return y;
        };
        const auto report = [&](const Time& x, int sign) {
            if (direction != crossing::either && (direction == crossing::rising) != (sign > 0)) {
                return true;
            }
            ++result.crossings;
            result.time = time_at(x);
            stepper.calc_state(result.time, here);
            return detail::goes_on(detail::unwrap(observer), here, result.time);
        };
        const auto status =
            scanner.scan(value, magnitude(h), detail::clock_error(t, h) / 2, report);
        if (status == scanner_type::status::unresolved) {
            detail::fail_step(t, h,
                              "the event condition is too rough to search; is it only noise?");
        }
        if (status == scanner_type::status::stopped) {
            detail::write_state(here, u);
            return result;
        }
    }
    detail::write_state(stepper.current_state(), u);
    return {t1, result.crossings};
}

} // namespace boost_efcm

#endif
