// SPDX-License-Identifier: BSL-1.0

// The contenders on a drawn problem that come from this library.

#include "benchmark/families/drawn.hpp"
#include "benchmark/standings.hpp"
#include "families/systems.hpp"

#include <boost/numeric/odeint.hpp>

#include <cmath>
#include <limits>
#include <memory>
#include <stdexcept>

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
        return ended_in(u, stepper.statistics().g_calls);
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
    vector out = task.known.end;
    const auto call = [&] {
        maker.user_function()(task.known.end.data(), out.data(), task.given.t1 / 3);
    };
    found.in_function =
        calls * std::min({processor_seconds(call, 200), processor_seconds(call, 200)});
    return found;
}

/// A method is left out if it cannot take the system, or takes several times as long.
template <class State>
double fixed_over_automatic(const drawn& task, const system_maker<State>& maker, double tolerance) {
    using boost_efcm::method;
    boost_efcm::adaptive_options options;
    const contender ours{"", side::adaptive, {}, [&](double /*setting*/) {
                             return run_adaptive(task, maker, tolerance, options);
                         }};
    const auto seconds_by = [&](method chosen) {
        timing run{&ours, tolerance};
        options = {};
        options.method = chosen;
        for (int repeat = 0; repeat < 2 || (repeat < 6 && run.seconds < 0.002); ++repeat) {
            run.measure();
        }
        return run.seconds;
    };
    const double automatic = seconds_by(method::automatic);
    double best = std::numeric_limits<double>::quiet_NaN();
    for (const method fixed : {method::collocation, method::radau, method::explicit_rk}) {
        if (fixed == method::radau && !task.given.is_stiff && task.given.start.size() > 1000) {
            continue; // one dense factorisation would take longer than all else
        }
        options.method = fixed;
        options.on_step = [&, end = processor_time() + 4 * automatic + 1e-4](const auto& /*step*/) {
            if (processor_time() > end) {
                throw std::runtime_error("too slow");
            }
        };
        try {
            ours.run(tolerance);
        } catch (const std::exception&) {
            continue;
        }
        best = std::fmin(best, seconds_by(fixed));
    }
    return best / automatic;
}

template <class State>
studies enter_on(race& field, const drawn& task) {
    const auto maker = std::make_shared<system_maker<State>>(task.given);
    field.contenders.push_back(
        {"adaptive_efcm", side::adaptive, drawn_tolerances(),
         [&task, maker](double tolerance) { return run_adaptive(task, *maker, tolerance); }});
    return {
        [&task, maker](double tolerance) { return study(task, *maker, tolerance); },
        [&task, maker](double tolerance) { return fixed_over_automatic(task, *maker, tolerance); }};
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
            return ended_in(u, stepper.statistics().g_calls);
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

studies enter_ours(race& field, const drawn& task) {
    return task.given.is_complex ? enter_on<Eigen::VectorXcd>(field, task)
                                 : enter_on<Eigen::VectorXd>(field, task);
}

void enter_exponential_peers(race& field, const drawn& task) {
    task.given.is_complex ? enter_fixed_on<Eigen::VectorXcd>(field, task)
                          : enter_fixed_on<Eigen::VectorXd>(field, task);
}

} // namespace benchmark
