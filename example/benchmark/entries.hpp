// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_ENTRIES_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_ENTRIES_HPP

#include "benchmark/race.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <cmath>
#include <cstddef>
#include <functional>
#include <string>
#include <utility>

// The contenders that come from this library.

namespace benchmark {

namespace odeint = boost::numeric::odeint;

/// A run from t = 0. Each makes a new system, so that the operator and its propagators are built
/// inside the timing. A problem that has the same members serves too.
template <class State, class MakeSystem>
struct task {
    using state = State;
    State initial;
    double end;
    MakeSystem system;
};

template <class State, class MakeSystem>
task(State, double, MakeSystem) -> task<State, MakeSystem>;

template <class Stepper, class Task>
contender with_fixed_steps(std::string name, side team, const Task& given,
                           std::vector<double> counts, const Stepper& fresh = {}) {
    return {std::move(name), team, std::move(counts), [=](double steps) {
                Stepper stepper = fresh;
                typename Task::state u = given.initial;
                odeint::integrate_n_steps(std::ref(stepper), given.system(), u, 0.0,
                                          given.end / steps, static_cast<std::size_t>(steps));
                return ended_in(u, stepper.statistics().g_calls);
            }};
}

/// `make(tolerance)` gives the stepper.
template <class Task, class Make>
contender with_control(std::string name, side team, const Task& given, std::vector<double> settings,
                       Make make) {
    return {std::move(name), team, std::move(settings), [=](double tolerance) {
                auto stepper = make(tolerance);
                typename Task::state u = given.initial;
                odeint::integrate_adaptive(std::ref(stepper), given.system(), u, 0.0, given.end,
                                           first_step(given.end));
                return ended_in(u, stepper.statistics().g_calls);
            }};
}

/// The absolute tolerance is `scale` times the relative one.
template <class Task>
void enter_adaptive(race& field, const Task& given, double scale = 1, side team = side::adaptive) {
    field.contenders.push_back(
        with_control(team == side::plain ? "adaptive_efcm, plain system" : "adaptive_efcm", team,
                     given, tolerances(), [scale](double rel) {
                         return boost_efcm::adaptive_efcm<typename Task::state>(scale * rel, rel);
                     }));
}

/// The same, on the system that `make()` gives for a problem.
template <class Problem, class Make>
void enter_form(race& field, const Problem& given, Make make, side team = side::adaptive) {
    enter_adaptive(field, task{given.initial, given.end, make}, 1, team);
}

/// Enters make_controlled too, at a tolerance for each decade.
template <class Task>
void enter_both(race& field, const Task& given) {
    enter_adaptive(field, given);
    field.contenders.push_back(with_control("controlled EFCM(6,6)", side::controlled, given,
                                            tolerances(1e-2, 1e-14, 1), [](double rel) {
                                                return odeint::make_controlled(
                                                    rel, rel,
                                                    boost_efcm::efcm<6, 6, typename Task::state>());
                                            }));
}

/// Enters fixed steps whose stages are solved to `fraction` of each target, times the size of u.
template <std::size_t... K, class Task>
void enter_tuned(race& field, const Task& given, const std::vector<double>& counts,
                 double fraction) {
    for (const double target : field.targets) {
        const boost_efcm::stage_options options{fraction * target *
                                                given.initial.cwiseAbs().maxCoeff()};
        const auto name = [&](std::size_t k) {
            return "EFCM(" + std::to_string(k) + "," + std::to_string(k) + ") to 1e" +
                   std::to_string(std::lround(std::log10(fraction * target)));
        };
        ((field.contenders.push_back(
              with_fixed_steps(name(K), side::tuned, given, counts,
                               boost_efcm::efcm<K, K, typename Task::state>(options))),
          field.contenders.back().goal = target),
         ...);
    }
}

} // namespace benchmark

#endif
