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

// A Task has the members `state`, `initial`, `end`, `error(u)` and `system()`. Each run makes a
// new system, so that the operator and its propagators are built inside the timing.

namespace benchmark {

namespace odeint = boost::numeric::odeint;

template <class Stepper, class Task>
contender with_fixed_steps(std::string name, side team, const Task& task,
                           std::vector<double> counts, const Stepper& fresh = {}) {
    return {std::move(name), team, std::move(counts), [=](double steps) {
                Stepper stepper = fresh;
                typename Task::state u = task.initial;
                odeint::integrate_n_steps(std::ref(stepper), task.system(), u, 0.0,
                                          task.end / steps, static_cast<std::size_t>(steps));
                return run_result{task.error(u), stepper.statistics().g_calls};
            }};
}

/// One run of a controlled stepper.
template <class Stepper, class System, class Task>
run_result run_with(Stepper& stepper, const System& system, const Task& task) {
    typename Task::state u = task.initial;
    odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, task.end, first_step(task.end));
    return {task.error(u), stepper.statistics().g_calls};
}

/// `make(abs, rel)` gives the stepper. The absolute tolerance is `scale` times the relative one.
template <class Task, class Make>
contender with_control(std::string name, side team, const Task& task, double scale, Make make) {
    return {std::move(name), team, tolerances(), [=](double tolerance) {
                auto stepper = make(scale * tolerance, tolerance);
                return run_with(stepper, task.system(), task);
            }};
}

template <class Task>
void enter_adaptive(race& field, const Task& task, double scale = 1,
                    const std::string& suffix = "") {
    field.contenders.push_back(with_control(
        "adaptive_efcm" + suffix, side::adaptive, task, scale, [](double abs, double rel) {
            return boost_efcm::adaptive_efcm<typename Task::state>(abs, rel);
        }));
}

/// Enters make_controlled too, at a tolerance for each decade.
template <class Task>
void enter_both(race& field, const Task& task) {
    enter_adaptive(field, task);
    field.contenders.push_back(
        with_control("controlled EFCM(6,6)", side::controlled, task, 1, [](double abs, double rel) {
            return odeint::make_controlled(abs, rel,
                                           boost_efcm::efcm<6, 6, typename Task::state>());
        }));
    field.contenders.back().settings = tolerances(1e-2, 1e-14, 1);
}

/// Enters fixed steps whose stages are solved to `fraction` of each target, times the size of u.
template <std::size_t... K, class Task>
void enter_tuned(race& field, const Task& task, const std::vector<double>& counts,
                 double fraction) {
    for (const double target : field.targets) {
        const boost_efcm::stage_options options{fraction * target *
                                                task.initial.cwiseAbs().maxCoeff()};
        const auto name = [&](std::size_t k) {
            return "EFCM(" + std::to_string(k) + "," + std::to_string(k) + ") to 1e" +
                   std::to_string(std::lround(std::log10(fraction * target)));
        };
        ((field.contenders.push_back(
              with_fixed_steps(name(K), side::tuned, task, counts,
                               boost_efcm::efcm<K, K, typename Task::state>(options))),
          field.contenders.back().goal = target),
         ...);
    }
}

/// Enters adaptive_efcm on the system that `make()` gives.
template <class Task, class Make>
void enter_form(race& field, const Task& given, Make make) {
    field.contenders.push_back(
        {"adaptive_efcm", side::adaptive, tolerances(), [&given, make](double tolerance) {
             boost_efcm::adaptive_efcm<typename Task::state> stepper(tolerance, tolerance);
             return run_with(stepper, make(), given);
         }});
}

} // namespace benchmark

#endif
