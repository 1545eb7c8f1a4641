// SPDX-License-Identifier: BSL-1.0

// The paper's Problem 3 and the Allen-Cahn equation, against SUNDIALS.

#include "benchmark/entries.hpp"
#include "benchmark/sundials.hpp"
#include "problems/allen_cahn.hpp"
#include "problems/parabolic.hpp"
#include "support/distance.hpp"

#include <boost_efcm/external/fftw.hpp>

namespace benchmark {
namespace {

template <class MakeSystem>
struct task {
    using state = Eigen::VectorXd;
    state initial;
    state exact;
    double end;
    MakeSystem system;

    double error(const state& u) const { return (u - exact).lpNorm<Eigen::Infinity>(); }
};

template <class MakeSystem>
task<MakeSystem> make_task(const stiff_problem& problem, const Eigen::VectorXd& exact,
                           MakeSystem make) {
    return {problem.initial, exact, problem.end, make};
}

void run_parabolic() {
    const problems::parabolic heat;
    const Eigen::VectorXd exact = heat.exact(1);
    stiff_problem problem{heat.exact(0), 1};
    problem.error = [&](const auto& u) { return support::distance(u, exact); };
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

    race field{"parabolic"};
    field.patience = 0.1;
    enter_cvode(field, problem, linear_solver::band, tolerances());
    enter_arkode(field, problem, tolerances());
    // FFTW remembers a measured plan, so only the first run pays for it.
    const boost_efcm::grid<1> line{{1000}, {1}, 1, FFTW_PATIENT};
    const auto sine = make_task(problem, exact, [&] {
        return boost_efcm::semilinear(
            boost_efcm::sine(line, [&](double k) { return heat.symbol(k); }), std::cref(heat));
    });
    enter_both(field, make_task(problem, exact, [&] {
                   return boost_efcm::semilinear(problem.a, std::cref(heat));
               }));
    enter_tuned<4, 6, 8>(field, sine, step_counts(1), 1);
    field.run();
}

void run_allen_cahn() {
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
    problem.error = [&](const auto& u) { return support::distance(u, exact); };
    problem.f = stencil;
    problem.a = phases.matrix();
    problem.slope = [](const auto& u, auto& d) { d = 1 - 3 * u.array().square(); };

    const auto sparse = make_task(
        problem, exact, [&] { return boost_efcm::semilinear(problem.a, problems::allen_cahn::g); });
    const std::vector<double> settings = tolerances(1e-3, 1e-11, 1);
    race field{"allen_cahn"};
    field.targets = {1e-4, 1e-7};
    field.patience = 3;
    enter_cvode(field, problem, linear_solver::klu, settings);
    enter_cvode(field, problem, linear_solver::gmres, settings);
    enter_cvode(field, problem, linear_solver::preconditioned, settings);
    enter_both(field, sparse);
    field.run();
}

} // namespace

void run_wanted() {
    if (is_wanted("parabolic")) {
        run_parabolic();
    }
    if (is_wanted("allen_cahn")) {
        run_allen_cahn();
    }
}

} // namespace benchmark
