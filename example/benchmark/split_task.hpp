// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_SPLIT_TASK_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_SPLIT_TASK_HPP

#include "benchmark/explicit_peers.hpp"
#include "benchmark/sundials.hpp"

#include <functional>
#include <string>

/// odeint's controllers compile for a complex Eigen state only under this algebra.
template <>
struct boost::numeric::odeint::algebra_dispatcher<Eigen::VectorXcd> {
    using algebra_type = range_algebra;
};

namespace benchmark {

template <class Problem>
struct task : Problem {
    std::function<double(const typename Problem::state&)> error{};
};

template <class State>
auto distance_from(const State& exact) {
    return [exact](const auto& u) { return (u - exact).cwiseAbs().maxCoeff(); };
}

/// The problem, with its error from so many steps of fehlberg78.
template <class Problem>
task<Problem> solved(const Problem& problem, int steps) {
    typename Problem::state exact = problem.initial;
    odeint::integrate_n_steps(odeint::runge_kutta_fehlberg78<decltype(exact)>(),
                              std::cref(problem.f), exact, 0.0, problem.end / steps, steps);
    return {problem, distance_from(exact)};
}

/// A race of ours against odeint's explicit steppers, which need at least so many steps.
template <class Task>
race against_explicit(const std::string& name, const Task& given, double fewest_steps) {
    race field{name};
    field.patience = 1;
    explicit_peers(field, given.initial, given.end, given.f, given.error).enter_all(fewest_steps);
    enter_both(field, given);
    return field;
}

template <class Task>
stiff_problem for_sundials(const Task& given) {
    stiff_problem problem{given.initial, given.end};
    problem.error = [given](const auto& u) { return given.error(u); };
    problem.f = [f = given.f, x = given.initial, slope = given.initial](const auto& u, auto& out,
                                                                        double t) mutable {
        f(x = u, slope, t);
        out = slope;
    };
    return problem;
}

} // namespace benchmark

#endif
