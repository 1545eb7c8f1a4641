// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_DERIVATIVES_TRAJECTORY_HPP
#define BOOST_EFCM_ODEINT_DERIVATIVES_TRAJECTORY_HPP

#include <boost_efcm/derivative/recorder.hpp>
#include <boost_efcm/odeint/derivatives/followed_run.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm {

namespace detail {

/// Lets the library's own functions at the inside of a trajectory.
struct trajectory_access {
    template <class Trajectory, class... Arguments>
    static Trajectory make(Arguments&&... arguments) {
        Trajectory made;
        made.m_record = std::make_shared<const typename Trajectory::record>(
            typename Trajectory::record{std::forward<Arguments>(arguments)...});
        return made;
    }

    /// Throws std::invalid_argument unless it covers t.
    template <class Time, class Trajectory>
    static const auto& record_at(const Trajectory& path, const Time& t) {
        return path.record_at(t);
    }
};

} // namespace detail

/// The solution of a run as a function of time, which `integrate_recorded` makes. It owns its data
/// and never changes, so it is cheap to copy, and threads may share it.
template <class State, class Time = double>
class trajectory {
public:
    using state_type = State;
    using time_type = Time;

    /// One that covers no time.
    trajectory() = default;

    /// The state at t, which is found in logarithmic time. At a jump it is the one that the run
    /// came with. Throws std::invalid_argument if t lies outside the run by more than rounding.
    State operator()(const Time& t) const {
        const record& held = record_at(t);
        State u = held.start;
        if (times().size() > 1) {
            held.path.evaluate(t, reinterpret_cast<real*>(detail::data_of(u)),
                               detail::size_of(u) * detail::width<detail::scalar_of<State>>);
        }
        return u;
    }

    /// The start of the run and the ends of its steps, in the order in which they were reached.
    const std::vector<Time>& times() const {
        return m_record ? m_record->path.times()
                        : detail::lasting([] { return std::vector<Time>(); });
    }

private:
    friend struct detail::trajectory_access;

    using real = detail::real_t<detail::scalar_of<State>>;

    struct record {
        State start;
        detail::piecewise_polynomial<real, Time> path;
    };

    const record& record_at(const Time& t) const {
        using namespace detail;
        if (!m_record) {
            refuse("the trajectory is empty, and so does not cover t = ", t);
        }
        const auto [first, last] = std::minmax(times().front(), times().back());
        const Time slack = clock_error(first, last);
        if (!is_finite(t) || t < first - slack || t > last + slack) {
            refuse("t = ", t, " lies outside the trajectory, which runs from ", times().front(),
                   " to ", times().back());
        }
        return *m_record;
    }

    std::shared_ptr<const record> m_record;
};

/// Integrates from t0 to t1, forward or backward, and returns the whole solution, which meets the
/// tolerance between the steps too. `u` ends as the state at t1.
///
///     const trajectory<state> path = integrate_recorded(stepper, system, u, 0.0, 10.0, 1e-3);
///     const state x = path(2.5);
///
/// Throws as a step does, and std::invalid_argument if dt does not lead to t1 or the trajectory
/// would take more than `max_bytes`. `u` is then unchanged.
template <class DenseStepper, class System, class State>
auto integrate_recorded(DenseStepper stepper, System system, State&& u,
                        detail::time_of<DenseStepper> t0, detail::time_of<DenseStepper> t1,
                        detail::time_of<DenseStepper> dt,
                        std::size_t max_bytes = 2 * detail::much_memory) {
    using namespace detail;
    auto& controlled = controlled_in(stepper);
    using stepper_type = std::decay_t<decltype(controlled)>;
    using state = typename stepper_type::state_type;
    using time = typename stepper_type::time_type;
    using real = real_t<scalar_of<state>>;
    require_interval<time>(t0, t1, dt);
    state start = whole_copy<state>(u);
    state now = start;
    piecewise_polynomial<real, time> path(size_of(now) * width<scalar_of<state>>, t0);
    recorder<real, time> follower(path, max_bytes);
    followed_run<stepper_type> run(controlled, follower, t0, dt);
    while (run.now() != t1) {
        run.step(system, now, t1);
        path.close(run.now());
    }
    auto made = trajectory_access::make<trajectory<state, time>>(std::move(start), std::move(path));
    if constexpr (is_kind_of<dense_output_efcm, std::decay_t<decltype(unwrap(stepper))>>) {
        unwrap(stepper).initialize(now, t1, run.next_step());
    }
    write_state(now, u);
    return made;
}

} // namespace boost_efcm

#endif
