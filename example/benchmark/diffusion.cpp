// SPDX-License-Identifier: BSL-1.0

// The paper's Problem 3 and the Allen-Cahn equation, against SUNDIALS.

#include "benchmark/entries.hpp"
#include "benchmark/sundials.hpp"
#include "problems/allen_cahn.hpp"
#include "problems/parabolic.hpp"

#include <boost_efcm/external/fftw.hpp>

namespace benchmark {
namespace {

void run_parabolic(const std::string& name) {
    const problems::parabolic heat;

    stiff_problem problem{heat.exact(0), 1};

    problem.g = std::cref(heat);
    problem.f = [&](const auto& u, auto& f, double t) {
        const Eigen::Index inner = u.size() - 2;
        heat(u, f, t);
        f.segment(1, inner) +=
            heat.coupling() * (u.head(inner) - 2 * u.segment(1, inner) + u.tail(inner));
        f[0] += heat.coupling() * (u[1] - 2 * u[0]);
        f[inner + 1] += heat.coupling() * (u[inner] - 2 * u[inner + 1]);
    };
    problem.a = heat.matrix();
    problem.slope = [](const auto& u, auto& d) {
        d = -2 * u.array() / (1 + u.array().square()).square();
    };

    race field{name, distance_from(heat.exact(1)), 0.1};
    enter_cvode(field, problem, linear_solver::band, tolerances());
    enter_arkode(field, problem, tolerances());
    // FFTW remembers a measured plan, so only the first run pays for it.
    const boost_efcm::grid<1> line{{1000}, {1}, 1, FFTW_PATIENT};
    const auto by_sines = [&] {
        return boost_efcm::semilinear(
            boost_efcm::sine(line, [&](double k) { return heat.symbol(k); }), std::cref(heat));
    };
    const auto by_matrix = [&] { return boost_efcm::semilinear(problem.a, std::cref(heat)); };
    enter_both(field, task{problem.initial, problem.end, by_matrix});
    enter_tuned<4, 6, 8>(field, task{problem.initial, problem.end, by_sines}, step_counts(1), 1);
    field.run();
}

void run_allen_cahn(const std::string& name) {
    const problems::allen_cahn phases;
    const auto stencil = [&](const auto& u, auto& f, double /*t*/) {
        const int n = phases.n;
        const double c = phases.coupling();
        for (int i = 0; i < n; ++i) {
            const double* row = u.data() + i * n;
            const double* below = i > 0 ? row - n : row;
            const double* above = i + 1 < n ? row + n : row;
            double* out = f.data() + i * n;
            const auto cell = [&](int j, double left, double right) {
                out[j] = c * (left + right + below[j] + above[j] - 4 * row[j]) + row[j] -
                         row[j] * row[j] * row[j];
            };
            cell(0, row[0], row[1]);
            for (int j = 1; j + 1 < n; ++j) {
                cell(j, row[j - 1], row[j + 1]);
            }
            cell(n - 1, row[n - 2], row[n - 1]);
        }
    };
    stiff_problem problem{phases.initial(), 2};
    Eigen::VectorXd exact = problem.initial;
    odeint::integrate_n_steps(odeint::runge_kutta4<Eigen::VectorXd>(), stencil, exact, 0.0,
                              problem.end / 5000, 5000);

    problem.f = stencil;
    problem.a = phases.matrix();
    problem.slope = [](const auto& u, auto& d) { d = 1 - 3 * u.array().square(); };

    const auto make = [&] { return boost_efcm::semilinear(problem.a, problems::allen_cahn::g); };
    const std::vector<double> settings = tolerances(1e-3, 1e-11, 1);
    race field{name, distance_from(exact), 3, {1e-4, 1e-7}};
    enter_cvode(field, problem, linear_solver::klu, settings);
    enter_cvode(field, problem, linear_solver::gmres, settings);
    enter_cvode(field, problem, linear_solver::preconditioned, settings);
    enter_adaptive(field, task{problem.initial, problem.end, make});
    field.run();
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(argc, argv, {{"parabolic", run_parabolic}, {"allen_cahn", run_allen_cahn}});
}
