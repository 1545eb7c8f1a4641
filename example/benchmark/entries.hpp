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

/// The absolute tolerance is `scale` times the relative one.
template <class Stepper, class Task>
contender with_control(std::string name, side team, const Task& task,
                       std::vector<double> settings = tolerances(), double scale = 1,
                       double first_step = 0) {
    const double dt = first_step > 0 ? first_step : task.end / 1000;
    return {std::move(name), team, std::move(settings), [=](double tolerance) {
                auto stepper = odeint::make_controlled(scale * tolerance, tolerance, Stepper());
                typename Task::state u = task.initial;
                odeint::integrate_adaptive(std::ref(stepper), task.system(), u, 0.0, task.end, dt);
                return run_result{task.error(u), stepper.statistics().g_calls};
            }};
}

inline std::string efcm_name(std::size_t k) {
    return "EFCM(" + std::to_string(k) + "," + std::to_string(k) + ")";
}

/// Enters fixed steps with the default stage iteration, which goes on to rounding level.
template <std::size_t... K, class Task>
void enter_orders(race& field, const Task& task, const std::vector<double>& counts,
                  const std::string& suffix = "") {
    (field.contenders.push_back(with_fixed_steps<boost_efcm::efcm<K, K, typename Task::state>>(
         efcm_name(K) + suffix, side::ours, task, counts)),
     ...);
}

/// Enters fixed steps whose stages are solved to `fraction` of each target, times the size of u.
template <std::size_t... K, class Task>
void enter_loosened(race& field, const Task& task, const std::vector<double>& counts,
                    double fraction, const std::string& suffix = "") {
    for (const double target : field.targets) {
        const boost_efcm::stage_options options{fraction * target *
                                                task.initial.cwiseAbs().maxCoeff()};
        std::string to = suffix;
        to += " to 1e" + std::to_string(std::lround(std::log10(fraction * target)));
        ((field.contenders.push_back(
              with_fixed_steps(efcm_name(K).append(to), side::loosened, task, counts,
                               boost_efcm::efcm<K, K, typename Task::state>(options))),
          field.contenders.back().goal = target),
         ...);
    }
}

/// Enters fixed steps with k = n from 2 to 8, and EFCM(4,4) and EFCM(6,6) under control.
template <class Task>
void enter_ours(race& field, const Task& task, const std::vector<double>& counts, double fraction,
                const std::string& suffix = "") {
    enter_orders<2, 3, 4, 5, 6, 7, 8>(field, task, counts, suffix);
    enter_loosened<3, 4, 6, 8>(field, task, counts, fraction, suffix);
    field.contenders.push_back(with_control<boost_efcm::efcm<4, 4, typename Task::state>>(
        "controlled EFCM(4,4)" + suffix, side::ours, task));
    field.contenders.push_back(with_control<boost_efcm::efcm<6, 6, typename Task::state>>(
        "controlled EFCM(6,6)" + suffix, side::untuned, task));
}

} // namespace benchmark

#endif
