// SPDX-License-Identifier: BSL-1.0

// The contenders on a drawn problem that come from this library.

#include "benchmark/families/drawn.hpp"
#include "benchmark/standings.hpp"
#include "families/systems.hpp"

#include <boost/numeric/odeint.hpp>

#include <memory>

namespace benchmark {
namespace {

namespace odeint = boost::numeric::odeint;
using families::system_maker;

template <class State>
run_result run_adaptive(const drawn& task, const system_maker<State>& maker, double tolerance,
                        const boost_efcm::adaptive_options& options = {}) {
    const families::problem& given = task.given;
    return maker.with_system([&](const auto& system, const families::settler& /*settle*/) {
        boost_efcm::adaptive_efcm<State> stepper(tolerance * given.units[0], tolerance, options);
        State u = maker.to_state(given.start);
        odeint::integrate_adaptive(std::ref(stepper), std::cref(system), u, 0.0, given.t1,
                                   first_step(given.t1));
        return task.result(maker.to_reals(u), stepper.statistics().g_calls);
    });
}

template <class State>
anatomy study(const drawn& task, const system_maker<State>& maker, double tolerance) {
    anatomy found;
    boost_efcm::adaptive_options options;
    options.on_step = [&](const boost_efcm::step_report& step) {
        found.steps[step.method == boost_efcm::method::collocation ? 0
                    : step.method == boost_efcm::method::radau     ? 1
                                                                   : 2] += step.accepted ? 1 : 0;
    };
    const auto calls = static_cast<double>(run_adaptive(task, maker, tolerance, options).calls);
    families::vector out = task.known.end;
    const auto call = [&] {
        maker.user_function()(task.known.end.data(), out.data(), task.given.t1 / 3);
    };
    found.in_function =
        calls * std::min({processor_seconds(call, 200), processor_seconds(call, 200)});
    return found;
}

template <class State>
std::function<anatomy(double)> enter_on(race& field, const drawn& task) {
    const auto maker = std::make_shared<system_maker<State>>(task.given);
    field.contenders.push_back(
        {"adaptive_efcm", side::adaptive, drawn_tolerances(),
         [&task, maker](double tolerance) { return run_adaptive(task, *maker, tolerance); }});
    return [&task, maker](double tolerance) { return study(task, *maker, tolerance); };
}

template <class Stepper>
void enter_fixed(race& field, const drawn& task, const char* name) {
    using state = typename Stepper::state_type;
    const auto maker = std::make_shared<system_maker<state>>(task.given);
    const auto run = [&task, maker](double steps) {
        return maker->with_spectral_system([&](const auto& system) {
            Stepper stepper;
            state u = maker->to_state(task.given.start);
            odeint::integrate_n_steps(std::ref(stepper), std::cref(system), u, 0.0,
                                      task.given.t1 / steps, static_cast<std::size_t>(steps));
            return task.result(maker->to_reals(u), stepper.statistics().g_calls);
        });
    };
    field.contenders.push_back({name, side::peer, step_counts(1), run});
}

template <class State>
void enter_fixed_on(race& field, const drawn& task) {
    enter_fixed<boost_efcm::krogstad4<State>>(field, task, "Krogstad");
    enter_fixed<boost_efcm::etdrk4<State>>(field, task, "ETDRK4");
}

} // namespace

std::function<anatomy(double)> enter_ours(race& field, const drawn& task) {
    return task.given.is_complex ? enter_on<Eigen::VectorXcd>(field, task)
                                 : enter_on<Eigen::VectorXd>(field, task);
}

void enter_exponential_peers(race& field, const drawn& task) {
    task.given.is_complex ? enter_fixed_on<Eigen::VectorXcd>(field, task)
                          : enter_fixed_on<Eigen::VectorXd>(field, task);
}

} // namespace benchmark
