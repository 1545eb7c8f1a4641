// SPDX-License-Identifier: BSL-1.0

// Problems of the kinds that users bring, each against the peers that suit it. The error is the
// largest over the entries, and exact values come from fehlberg78 unless a problem has its own.

#include "benchmark/split_task.hpp"
#include "problems/dense.hpp"
#include "problems/periodic.hpp"
#include "problems/sparse.hpp"

#include <algorithm>
#include <functional>
#include <string>
#include <vector>

namespace benchmark {
namespace {

void run_chebyshev() {
    const problems::chebyshev grid;
    const auto given = solved(grid.problem(), 200000);
    race field{"chebyshev"};
    stiff_problem problem = for_sundials(given);
    problem.jacobian = [&](const auto& v, auto& j, double /*t*/) {
        j = -given.a;
        j.diagonal().array() += 1 - 3 * (v.array() + grid.x).square();
    };
    enter_cvode(field, problem, linear_solver::dense, tolerances());
    enter_both(field, given);
    field.run();
}

/// Each contender takes all hundred runs with one setting.
void run_sweep() {
    std::vector<race> runs;
    for (int diffusion = 50; diffusion < 150; ++diffusion) {
        runs.push_back(against_explicit("sweep", solved(problems::ring(diffusion), 2000), 200));
    }
    race field = runs.front();
    field.patience = 0.1;
    for (std::size_t who = 0; who < field.contenders.size(); ++who) {
        field.contenders[who].run = [&runs, who](double setting) {
            run_result total{0, 0};
            for (const race& one : runs) {
                const run_result found = one.contenders[who].run(setting);
                total = {found.error <= total.error ? total.error : found.error,
                         total.calls + found.calls};
                if (!(total.error < 1)) {
                    break;
                }
            }
            return total;
        };
    }
    field.run();
}

void run_vortices() {
    const auto given = solved(problems::vortices(), 400);
    race field = against_explicit("vortices", given, 60);
    field.contenders.push_back(with_fixed_steps<boost_efcm::krogstad4<Eigen::VectorXcd>>(
        "Krogstad", side::peer, given, step_counts(60)));
    field.run();
}

/// The peers confirm this reference, by converging to it.
void run_cahn_hilliard() {
    using state = Eigen::VectorXd;
    task<problems::cahn_hilliard> given;
    state exact = given.initial;
    odeint::integrate_n_steps(boost_efcm::efcm<6, 6, state>({1e-14}), given.system(), exact, 0.0,
                              given.end / 5000, 5000);
    given.error = distance_from(exact);
    race field{"cahn_hilliard"};
    field.patience = 2;
    stiff_problem problem{given.initial, given.end};
    problem.error = distance_from(exact);
    problem.f = [&](const auto& u, auto& out, double t) { given.f(u, out, t); };
    problem.invert = [&](double gamma, const double* x, double* out) {
        given.invert(gamma, x, out);
    };
    enter_cvode(field, problem, linear_solver::preconditioned, tolerances(1e-3, 1e-14, 1));
    field.contenders.push_back(with_fixed_steps<boost_efcm::krogstad4<state>>(
        "Krogstad", side::peer, given, step_counts(1000, 2)));
    enter_adaptive(field, given);
    field.run();
}

} // namespace

void run_wanted() {
    const std::vector<std::pair<std::string, std::function<void()>>> races{
        {"chebyshev", run_chebyshev},
        {"sweep", run_sweep},
        {"transmon",
         [] { against_explicit("transmon", solved(problems::transmon(), 60000), 1000).run(); }},
        {"dirac", [] { against_explicit("dirac", solved(problems::dirac(), 3000), 200).run(); }},
        {"advection",
         [] { against_explicit("advection", solved(problems::advection(), 600), 45).run(); }},
        {"fisher",
         [] { against_explicit("fisher", solved(problems::fisher(), 12000), 1900).run(); }},
        {"vortices", run_vortices},
        {"cahn_hilliard", run_cahn_hilliard}};
    for (const auto& [name, run] : races) {
        if (is_wanted(name)) {
            run();
        }
    }
}

} // namespace benchmark
