// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_EVENTS_HPP
#define BOOST_EFCM_STEPPER_EVENTS_HPP

#include <boost_efcm/basis/zero_scanner.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/stepper/stepper_base.hpp>

#include <array>
#include <cstddef>
#include <limits>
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

template <class Stepper>
using algebra_of = typename Stepper::algebra_type;

/// middle = (a + b) / 2, in the arithmetic of a dense-output stepper.
template <class Stepper, class State>
void set_halfway(State& middle, const State& a, const State& b) {
    if constexpr (is_contiguous<State> && is_surely_flat<State>) {
        as_vector(middle) = (as_vector(a) + as_vector(b)) / real_t<scalar_of<State>>(2);
    } else if constexpr (can<algebra_of, Stepper>) {
        using real = typename precision_of<Stepper>::type;
        using space_type = space_for<real, State, algebra_of<Stepper>,
                                     typename Stepper::operations_type, access::whole>;
        const auto vectors = make_space<space_type, 1, access::whole>(a, algebra_of<Stepper>());
        const slot sum = vectors->take(extent::state);
        for (const State* end : {&a, &b}) {
            point_at(vectors->at(slot::initial), *end);
            vectors->mix(sum, 1, sum, real(0.5), slot::initial);
        }
        middle = state_at<State>(*vectors, sum);
    }
}

/// Moves the state `past` a zero, and its time, back toward one `short_of` it, for as long as
/// `is_past(u, t)`. Times are too coarse for that, so the states themselves are bisected. A run
/// that restarts from there can then tell that it starts on the zero, whatever its speed.
template <class Stepper, class State, class Time, class IsPast>
void close_in(State short_of, Time early, State& past, Time& late, IsPast is_past) {
    State middle = past;
    for (int i = 0; i < 2 * std::numeric_limits<Time>::digits; ++i) {
        set_halfway<Stepper>(middle, short_of, past);
        const Time time = early + (late - early) / 2;
        const bool is_beyond = is_past(std::as_const(middle), time);
        (is_beyond ? past : short_of) = middle;
        (is_beyond ? late : early) = time;
    }
}

} // namespace detail

/// Integrates from t0 toward t1 with a dense-output stepper, until `condition(u, t)` crosses zero
/// in the given direction. `u` ends as the state at the result's time. A zero at t0 is no
/// crossing, so a run that restarts from there does not meet the same zero again.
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
    detail::processes_of(u).together([&] {
        if (!detail::is_finite(t0) || detail::is_nan(t1) || !detail::is_finite(dt) ||
            !(dt > 0 ? t1 >= t0 : dt < 0 && t1 <= t0)) {
            detail::refuse("dt = ", dt, " does not lead from t0 = ", t0, " to t1 = ", t1);
        }
    });
    const Time forward = dt > 0 ? 1 : -1;
    stepper.initialize(u, t0, dt);
    auto here = stepper.current_state();
    const auto condition_at = [&](const decltype(here)& x, const Time& t) {
        const auto y = static_cast<Time>(detail::unwrap(condition)(x, t));
        detail::processes_of(x).together([&] {
            if (!detail::is_finite(y)) {
                detail::fail_step(t, Time(stepper.current_time_step()), "the event condition is ",
                                  y);
            }
        });
        std::array<Time, 2> range{y, Time(-y)};
        detail::processes_of(x).maximum(range.data(), 2);
        if (range[0] > -range[1]) {
            detail::refuse("the event condition is from ", Time(-range[1]), " to ", range[0],
                           ", but must be the same on all ranks");
        }
        return y;
    };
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
            return condition_at(here, time_at(x));
        };
        const auto report = [&](const Time& before, const Time& x, int sign) {
            if (direction != crossing::either && (direction == crossing::rising) != (sign > 0)) {
                return true;
            }
            ++result.crossings;
            result.time = time_at(x);
            stepper.calc_state(result.time, here);
            if (detail::goes_on(detail::unwrap(observer), here, result.time)) {
                return true;
            }
            if (before < x) {
                auto short_of = here;
                stepper.calc_state(time_at(before), short_of);
                detail::close_in<std::decay_t<decltype(stepper)>>(
                    short_of, time_at(before), here, result.time,
                    [&](const auto& v, const Time& when) {
                        return sign * condition_at(v, when) > 0;
                    });
            }
            return false;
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
