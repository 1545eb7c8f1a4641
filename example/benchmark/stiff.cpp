// SPDX-License-Identifier: BSL-1.0

// Stiff problems through `linearized`, against RADAU, RODAS, CVODE and rosenbrock4. On the small
// ones all get the exact Jacobian, and the error is the largest relative one. On a band all take
// differences.

#include "problems/stiff.hpp"
#include "benchmark/entries.hpp"

#include "benchmark/sundials.hpp"
#include "problems/brusselator_2d.hpp"
#include "problems/diffusion_solves.hpp"
#include "problems/sparse.hpp"

namespace benchmark {
namespace {

template <class Problem>
run_result run_rosenbrock(double tolerance) {
    using state = boost::numeric::ublas::vector<double>;
    using matrix = boost::numeric::ublas::matrix<double>;
    std::size_t calls = 0;
    state y(Problem::size);
    std::copy(Problem::initial.begin(), Problem::initial.end(), y.begin());
    const auto f = [&calls](const state& x, state& dxdt, double t) {
        ++calls;
        Problem()(x, dxdt, t);
    };
    const auto jacobian = [](const state& x, matrix& j, double t, state& dfdt) {
        j.clear();
        dfdt.clear();
        typename Problem::jacobian()(x, j, t);
    };
    odeint::integrate_adaptive(odeint::make_controlled(Problem::scale * tolerance, tolerance,
                                                       odeint::rosenbrock4<double>()),
                               std::make_pair(f, jacobian), y, 0.0, Problem::end,
                               first_step(Problem::end));
    return {vector::Map(&y[0], Problem::size), calls};
}

template <class Problem>
void run_race(const std::string& name) {
    using jacobian = typename Problem::jacobian;
    race field{name, problems::relative_error<Problem, vector>};
    families::problem given =
        families::plain_problem(reals_of(Problem::initial), Problem::end,
                                [](const double* u, double* f, double t) { Problem()(u, f, t); });
    given.units *= Problem::scale;
    given.jacobian = [](const double* u, double* entries, double t) {
        Eigen::Map<Eigen::Matrix<double, Problem::size, Problem::size>> j(entries);
        jacobian()(u, j.setZero(), t);
    };
    field.enter(families::hairers_stiff_peers(), given);
    stiff_problem problem{given.start, Problem::end, Problem::scale, Problem(), jacobian()};
    enter_cvode(field, problem, linear_solver::dense, tolerances());
    field.contenders.push_back({"rosenbrock4", side::peer, tolerances(), run_rosenbrock<Problem>});
    const auto enter = [&](auto make, side team) {
        enter_adaptive(field, task{Problem::initial, Problem::end, make}, Problem::scale, team);
    };
    enter([] { return boost_efcm::linearized(Problem(), jacobian()); }, side::adaptive);
    enter([] { return Problem(); }, side::plain);
    field.run();
}

/// Takes u from `start` to `end` in so many steps of fehlberg78.
template <class F>
void march(const F& f, Eigen::VectorXd& u, double start, double end, int steps) {
    odeint::integrate_n_steps(odeint::runge_kutta_fehlberg78<Eigen::VectorXd>(), f, u, start,
                              (end - start) / steps, steps);
}

/// With the diffusion as A, or through `linearized` if the name says so.
void run_brusselator(const std::string& name) {
    const problems::sparse_problem given = problems::brusselator();
    vector exact = given.initial;
    march(given.f, exact, 0, given.end, 60000);
    race field{name, distance_from(exact)};
    stiff_problem problem{given.initial, given.end, 1, problems::brusselator_slope()};
    problem.bandwidth = 2;
    enter_cvode(field, problem, linear_solver::band, tolerances());
    families::problem banded = families::plain_problem(
        given.initial, given.end, [n = exact.size()](const double* u, double* f, double t) {
            stiff_problem::output out(f, n);
            problems::brusselator_slope()(stiff_problem::input(u, n), out, t);
        });
    banded.pattern = given.a;
    field.enter(families::hairers_stiff_peers(), banded);
    if (name == "brusselator_banded") {
        enter_form(field, given, [] {
            return boost_efcm::linearized(problems::brusselator_slope(), boost_efcm::banded(2, 2));
        });
        enter_form(
            field, given, [] { return problems::brusselator_slope(); }, side::plain);
    } else {
        enter_adaptive(field, given);
    }
    field.run();
}

/// No contender is told when the source is switched on. Only CVODE with KLU gets a Jacobian.
void run_brusselator_2d(const std::string& name) {
    constexpr int n = 64;
    const problems::brusselator_2d f{n};
    vector exact = f.initial();
    for (const bool is_on : {false, true}) {
        march([&](const auto& u, auto& out, double /*t*/) { f(u, out, is_on ? f.end : 0); }, exact,
              is_on ? f.switch_time : 0, is_on ? f.end : f.switch_time, is_on ? 10000 : 2000);
    }
    race field{name, distance_from(exact), 4};
    const std::vector<double> settings = tolerances(1e-3, 1e-14, 1);
    stiff_problem problem{f.initial(), f.end, 1, f};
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
    problem.invert = problems::on_torus(n, {f.rate, f.rate});
    enter_cvode(field, problem, linear_solver::preconditioned, settings);
    enter_form(field, problem, [&, pattern = f.pattern()] {
        return boost_efcm::linearized(std::cref(f), boost_efcm::sparsity(pattern));
    });
    enter_form(field, problem, [&] {
        return boost_efcm::linearized(std::cref(f), problems::as_preconditioner(problem.invert));
    });
    field.run();
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(argc, argv,
              {{"hires", run_race<problems::hires>},
               {"rober", run_race<problems::rober>},
               {"vdpol", run_race<problems::vdpol>},
               {"pollu", run_race<problems::pollu>},
               {"brusselator", run_brusselator},
               {"brusselator_banded", run_brusselator},
               {"brusselator_2d", run_brusselator_2d}});
}
