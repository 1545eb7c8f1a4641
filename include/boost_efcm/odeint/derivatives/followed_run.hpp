// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_DERIVATIVES_FOLLOWED_RUN_HPP
#define BOOST_EFCM_ODEINT_DERIVATIVES_FOLLOWED_RUN_HPP

#include <boost_efcm/control/follower.hpp>
#include <boost_efcm/odeint/adaptive.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// The controlled stepper that a driver is given, perhaps in std::ref or in a dense one.
template <class Given>
auto& controlled_in(Given& given) {
    using stepper = std::decay_t<decltype(unwrap(given))>;
    using state = typename stepper::state_type;
    static_assert(is_kind_of<controlled_efcm, stepper> || is_kind_of<dense_output_efcm, stepper>,
                  "boost_efcm: trajectories and derivatives need adaptive_efcm or "
                  "adaptive_efcm_dense_out.");
    static_assert(
        is_contiguous<state> && !is_shared<state>,
        "boost_efcm: trajectories and derivatives need a contiguous state on one process.");
    return stepper_access::controlled(unwrap(given));
}

template <class Given>
using time_of = typename std::decay_t<decltype(unwrap(std::declval<Given&>()))>::time_type;

/// The controlled stepper, where it must be one of the two adaptive steppers.
template <class Given>
auto& adaptive_in(Given& given) {
    auto& controlled = controlled_in(given);
    static_assert(is_kind_of<adaptive_stepper, std::decay_t<decltype(controlled.stepper())>>,
                  "boost_efcm: derivatives need adaptive_efcm or adaptive_efcm_dense_out.");
    return controlled;
}

/// A type that owns the entries of an array, or of an Eigen expression.
template <class Given, class = void>
struct owner_of {
    using type = Given;
};

template <class Given>
struct owner_of<Given, std::enable_if_t<is_eigen_dense<Given>>> {
    using type = typename Given::PlainObject;
};

template <class Given>
using owner_t = typename owner_of<std::decay_t<Given>>::type;

template <class Time>
void require_interval(const Time& from, const Time& to, const Time& dt) {
    if (dt == 0) {
        refuse("dt is zero, but must be the first step to try");
    }
    if (!is_finite(from) || !is_finite(to) || !is_finite(dt) ||
        !(dt > 0 ? to >= from : dt < 0 && to <= from)) {
        refuse("dt = ", dt, " does not lead from t = ", from, " to t = ", to);
    }
}

/// A copy of the state that a driver is given, which must be a whole one.
template <class State, class Given>
State whole_copy(const Given& u) {
    if (part_length<State>(u) != whole_state) {
        refuse("the range has ", part_length<State>(u), " entries, but a whole state is needed");
    }
    return as_state<State>(u);
}

/// A new run of a controlled stepper, whose steps are shown to a follower for as long as it lasts.
template <class Controlled>
class followed_run {
    using state = typename Controlled::state_type;
    using time = typename Controlled::time_type;

public:
    followed_run(Controlled& stepper, step_follower<real_t<scalar_of<state>>, time>& follower,
                 const time& start, const time& dt)
        : m_stepper(stepper), m_was_dense(stepper_access::loop(stepper).goal().is_dense),
          m_time(start), m_dt(dt) {
        stepper.reset();
        stepper_access::loop(stepper).lead(&follower);
        stepper_access::loop(stepper).goal().is_dense = true;
    }

    followed_run(const followed_run&) = delete;
    followed_run& operator=(const followed_run&) = delete;

    ~followed_run() {
        stepper_access::loop(m_stepper).lead(nullptr);
        stepper_access::loop(m_stepper).goal().is_dense = m_was_dense;
    }

    /// Takes one accepted step toward `end`, and none longer than `longest`.
    template <class System>
    void step(System& system, state& u, const time& end, const time& longest = time(0)) {
        for (bool is_taken = false; !is_taken;) {
            if (longest > 0 && magnitude(m_dt) > longest) {
                m_dt = m_dt > 0 ? longest : time(-longest);
            }
            const time rest = end - m_time;
            m_dt = magnitude(rest) < magnitude(m_dt) ? rest : m_dt;
            const time start = m_time;
            is_taken =
                m_stepper.try_step(system, std::as_const(u), m_time, u, m_dt) == odeint::success;
            const time left = magnitude<time>(end - m_time);
            if (left <= clock_error(start, rest) && 2 * left < magnitude(rest)) {
                m_time = end;
            }
        }
        ++m_steps;
    }

    const time& now() const { return m_time; }
    const time& next_step() const { return m_dt; }
    std::size_t steps() const { return m_steps; }

private:
    Controlled& m_stepper;
    bool m_was_dense;
    time m_time;
    time m_dt;
    std::size_t m_steps = 0;
};

} // namespace boost_efcm::detail

#endif
