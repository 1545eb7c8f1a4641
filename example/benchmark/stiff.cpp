// SPDX-License-Identifier: BSL-1.0

// Stiff problems through `linearized`, against RADAU, RODAS, CVODE and rosenbrock4. On the small
// ones all get the exact Jacobian, and the error is the largest relative one. On a band all take
// differences.

#include "problems/stiff.hpp"
#include "benchmark/entries.hpp"
#include "benchmark/hairer.hpp"
#include "benchmark/sundials.hpp"
#include "problems/brusselator_2d.hpp"
#include "problems/periodic.hpp"
#include "problems/sparse.hpp"

namespace benchmark {
namespace {

template <class Problem>
struct task {
    using state = std::array<double, Problem::size>;
    state initial = Problem::initial;
    double end = Problem::end;

    double error(const state& y) const { return problems::relative_error<Problem>(y); }
    auto system() const { return boost_efcm::linearized(Problem(), typename Problem::jacobian()); }
};

/// A task with another system.
template <class Task, class System>
struct posed : Task {
    System given;

    const System& system() const { return given; }
};

/// Enters adaptive_efcm on the right-hand side alone.
template <class Task, class F>
void enter_plain(race& field, const Task& base, const F& f, double scale = 1) {
    enter_adaptive(field, posed<Task, F>{base, f}, scale, ", plain system");
    field.contenders.back().team = side::plain;
}

template <class Problem>
fortran_problem for_fortran() {
    return {{Problem::initial.begin(), Problem::initial.end()},
            Problem::end,
            Problem::scale,
            problems::relative_error<Problem, std::vector<double>>,
            [](auto /*n*/, const double* t, const double* u, double* f, auto...) {
                Problem()(u, f, *t);
            },
            [](auto /*n*/, const double* t, const double* u, double* entries, auto...) {
                Eigen::Map<Eigen::Matrix<double, Problem::size, Problem::size>> j(entries);
                typename Problem::jacobian()(u, j.setZero(), *t);
            }};
}

template <class Problem>
run_result run_rosenbrock(double tolerance) {
    using vector = boost::numeric::ublas::vector<double>;
    using matrix = boost::numeric::ublas::matrix<double>;
    std::size_t calls = 0;
    vector y(Problem::size);
    std::copy(Problem::initial.begin(), Problem::initial.end(), y.begin());
    const auto f = [&calls](const vector& x, vector& dxdt, double t) {
        ++calls;
        Problem()(x, dxdt, t);
    };
    const auto jacobian = [](const vector& x, matrix& j, double t, vector& dfdt) {
        j.clear();
        dfdt.clear();
        typename Problem::jacobian()(x, j, t);
    };
    odeint::integrate_adaptive(odeint::make_controlled(Problem::scale * tolerance, tolerance,
                                                       odeint::rosenbrock4<double>()),
                               std::make_pair(f, jacobian), y, 0.0, Problem::end,
                               first_step(Problem::end));
    return {problems::relative_error<Problem>(y), calls};
}

template <class Problem>
void run_race(const std::string& name) {
    if (!is_wanted(name)) {
        return;
    }
    race field{name};
    field.contenders.push_back({"rosenbrock4", side::peer, tolerances(), run_rosenbrock<Problem>});
    stiff_problem problem{Eigen::Map<const Eigen::VectorXd>(Problem::initial.data(), Problem::size),
                          Problem::end, Problem::scale};
    problem.error = problems::relative_error<Problem, stiff_problem::input>;
    problem.f = Problem();
    problem.jacobian = typename Problem::jacobian();
    enter_cvode(field, problem, linear_solver::dense, tolerances());
    enter_hairer(field, for_fortran<Problem>());
    enter_adaptive(field, task<Problem>(), Problem::scale);
    enter_plain(field, task<Problem>(), Problem(), Problem::scale);
    field.run();
}

/// A problem on a grid, whose error is the largest distance from `exact`.
struct grid_task {
    using state = Eigen::VectorXd;
    state initial;
    double end;
    state exact;

    template <class State>
    double error(const State& u) const {
        return (Eigen::Map<const state>(u.data(), exact.size()) - exact).cwiseAbs().maxCoeff();
    }
};

/// Takes u from `start` to `end` in so many steps of fehlberg78.
template <class F>
void march(const F& f, Eigen::VectorXd& u, double start, double end, int steps) {
    odeint::integrate_n_steps(odeint::runge_kutta_fehlberg78<Eigen::VectorXd>(), f, u, start,
                              (end - start) / steps, steps);
}

/// With the diffusion as A, or through `linearized` if it `is_banded`.
void run_brusselator(const std::string& name, bool is_banded) {
    if (!is_wanted(name)) {
        return;
    }
    using view = Eigen::Map<Eigen::VectorXd>;
    const problems::sparse_problem split = problems::brusselator();
    grid_task given{split.initial, split.end, split.initial};
    march(split.f, given.exact, 0, given.end, 60000);
    race field{name};
    stiff_problem problem{given.initial, given.end};
    problem.error = [&](const auto& u) { return given.error(u); };
    problem.f = problems::brusselator_slope();
    problem.bandwidth = 2;
    enter_cvode(field, problem, linear_solver::band, tolerances());
    enter_hairer(field, {{given.initial.begin(), given.initial.end()},
                         given.end,
                         1,
                         [&](const auto& u) { return given.error(u); },
                         [](const int* n, const double* t, const double* u, double* f, auto...) {
                             view out(f, *n);
                             problems::brusselator_slope()(stiff_problem::input(u, *n), out, *t);
                         },
                         nullptr,
                         2});
    if (is_banded) {
        enter_form(field, given, [] {
            return boost_efcm::linearized(problems::brusselator_slope(), boost_efcm::banded(2, 2));
        });
        enter_plain(field, given, problems::brusselator_slope());
    } else {
        enter_form(field, given, [&] { return split.system(); });
    }
    field.run();
}

/// No contender is told when the source is switched on. Only CVODE with KLU gets a Jacobian.
void run_brusselator_2d() {
    if (!is_wanted("brusselator_2d")) {
        return;
    }
    constexpr int n = 64;
    const problems::brusselator_2d f{n};
    grid_task given{f.initial(), f.end, f.initial()};
    for (const bool is_on : {false, true}) {
        march([&](const auto& u, auto& out, double /*t*/) { f(u, out, is_on ? f.end : 0); },
              given.exact, is_on ? f.switch_time : 0, is_on ? f.end : f.switch_time,
              is_on ? 10000 : 2000);
    }
    race field{"brusselator_2d"};
    field.patience = 4;
    const std::vector<double> settings = tolerances(1e-3, 1e-14, 1);
    stiff_problem problem{given.initial, given.end};
    problem.error = [&](const auto& u) { return given.error(u); };
    problem.f = f;
    problem.a = f.a();
    enter_cvode(field, problem, linear_solver::preconditioned, settings);
    stiff_problem direct = problem;
    direct.a += 0 * f.pattern();
    direct.entry = [](const auto& w, int row, int column) {
        const double u = w[row % (n * n)];
        const double made = column < n * n ? 2 * u * w[row % (n * n) + n * n] - 3.4 : u * u;
        return (row - column) % (n * n) != 0 ? 0
               : row >= n * n                ? -made
                                             : made - (row == column ? 1 : 0);
    };
    enter_cvode(field, direct, linear_solver::klu, settings);
    const problems::torus box(n);
    const Eigen::ArrayXd rates =
        2 * f.rate *
        (2 - (2 * problems::pi / n * box.kx).cos() - (2 * problems::pi / n * box.ky).cos());
    Eigen::ArrayXcd modes(rates.size());
    problem.invert = [&](double gamma, const double* x, double* out) {
        for (const int first : {0, n * n}) {
            box.to_modes(x + first, modes.data());
            box.to_field(modes * (1 / (1 + gamma * rates) / (n * n)), out + first);
        }
    };
    enter_cvode(field, problem, linear_solver::preconditioned, settings);
    enter_form(field, given, [&, pattern = f.pattern()] {
        return boost_efcm::linearized(std::cref(f), boost_efcm::sparsity(pattern));
    });
    field.run();
}

} // namespace

void run_wanted() {
    run_race<problems::hires>("hires");
    run_race<problems::rober>("rober");
    run_race<problems::vdpol>("vdpol");
    run_race<problems::pollu>("pollu");
    run_brusselator("brusselator", false);
    run_brusselator("brusselator_banded", true);
    run_brusselator_2d();
}

} // namespace benchmark
