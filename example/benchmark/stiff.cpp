// SPDX-License-Identifier: BSL-1.0

// HIRES, ROBER and VDPOL through `linearized`, against rosenbrock4 and CVODE. All get the exact
// Jacobian, and the error is the largest relative one.

#include "problems/stiff.hpp"
#include "benchmark/entries.hpp"
#include "benchmark/sundials.hpp"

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
    enter_adaptive(field, task<Problem>(), Problem::scale);
    using radau =
        boost_efcm::basic_efcm<boost_efcm::radau_right<5>, 5, typename task<Problem>::state>;
    field.contenders.push_back(with_control(
        "controlled Radau EFCM(5,5)", side::controlled, task<Problem>(), Problem::scale,
        [](double abs, double rel) { return odeint::make_controlled(abs, rel, radau()); }));
    field.run();
}

} // namespace

void run_wanted() {
    run_race<problems::hires>("hires");
    run_race<problems::rober>("rober");
    run_race<problems::vdpol>("vdpol");
}

} // namespace benchmark
