// SPDX-License-Identifier: BSL-1.0

// Problems of the kinds that users bring, each against the peers that suit it. The error is the
// largest over the entries, and exact values come from fehlberg78 unless a problem has its own.

#include "benchmark/explicit_peers.hpp"
#include "benchmark/sundials.hpp"
#include "problems/dense.hpp"
#include "problems/periodic.hpp"
#include "problems/sparse.hpp"

#include <algorithm>
#include <string>
#include <vector>

namespace benchmark {
namespace {

template <class Problem>
void run_race(const std::string& name, const Problem& given, double fewest_steps, int fine_steps) {
    race field = against_explicit(name, given, fewest_steps, fine_steps);
    enter_adaptive(field, given);
    field.run();
}

void run_chebyshev(const std::string& name) {
    const problems::chebyshev grid;
    const auto given = grid.problem();
    race field{name, by_fine_steps(given, 200000)};
    stiff_problem problem = for_sundials(
        families::plain_problem(given.initial, given.end, on_reals(given.initial, given.f)));
    problem.jacobian = [&](const auto& v, auto& j, double /*t*/) {
        j = -given.a;
        j.diagonal().array() += 1 - 3 * (v.array() + grid.x).square();
    };
    enter_cvode(field, problem, linear_solver::dense, tolerances());
    enter_adaptive(field, given);
    field.run();
}

/// Each contender takes all hundred runs with one setting.
void run_sweep(const std::string& name) {
    std::vector<race> runs;
    for (int diffusion = 50; diffusion < 150; ++diffusion) {
        const auto given = problems::ring(diffusion);
        enter_adaptive(runs.emplace_back(against_explicit(name, given, 200, 2000)), given);
    }
    const Eigen::Index size = problems::ring(1).initial.size();
    const auto count = static_cast<Eigen::Index>(runs.size());
    race field = runs.front();
    field.patience = 0.1;
    field.error = [&](const vector& ends) {
        const auto error = [&](Eigen::Index i) {
            return runs[i].error(ends.segment(i * size, size));
        };
        return vector::NullaryExpr(count, error).maxCoeff<Eigen::PropagateNaN>();
    };
    for (std::size_t who = 0; who < field.contenders.size(); ++who) {
        field.contenders[who].run = [&, who](double setting) {
            run_result total{vector(count * size)};
            for (Eigen::Index i = 0; i < count; ++i) {
                const run_result found = runs[i].contenders[who].run(setting);
                total.end.segment(i * size, size) = found.end;
                total.calls += found.calls;
            }
            return total;
        };
    }
    field.run();
}

void run_vortices(const std::string& name) {
    const auto given = problems::vortices();
    race field = against_explicit(name, given, 60, 400);
    enter_adaptive(field, given);
    field.contenders.push_back(with_fixed_steps<boost_efcm::krogstad4<Eigen::VectorXcd>>(
        "Krogstad", side::peer, given, step_counts(60)));
    field.run();
}

/// The peers confirm this reference, by converging to it.
void run_cahn_hilliard(const std::string& name) {
    using state = Eigen::VectorXd;
    const problems::cahn_hilliard given;
    state exact = given.initial;
    odeint::integrate_n_steps(boost_efcm::efcm<6, 6, state>({1e-14}), given.system(), exact, 0.0,
                              given.end / 5000, 5000);
    race field{name, distance_from(exact), 2};
    stiff_problem problem{given.initial, given.end};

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
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(
        argc, argv,
        {{"chebyshev", run_chebyshev},
         {"sweep", run_sweep},
         {"transmon",
          [](const std::string& name) { run_race(name, problems::transmon(), 1000, 60000); }},
         {"dirac", [](const std::string& name) { run_race(name, problems::dirac(), 200, 3000); }},
         {"advection",
          [](const std::string& name) { run_race(name, problems::advection(), 45, 600); }},
         {"fisher",
          [](const std::string& name) { run_race(name, problems::fisher(), 1900, 12000); }},
         {"vortices", run_vortices},
         {"cahn_hilliard", run_cahn_hilliard}});
}
