// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"
#include "problems/sparse.hpp"

BOOST_AUTO_TEST_SUITE(large_stiff_systems)

BOOST_AUTO_TEST_CASE(the_transistor_amplifier_reaches_its_published_values) {
    using problem = problems::amplifier;
    using state = std::array<double, problem::size>;
    const auto system = linearized(mass(problem::capacitances<mat>(mat::Zero(8, 8))), problem());
    for (const double tolerance : {1e-4, 1e-7, 1e-10}) {
        state y = problem::initial;
        BOOST_TEST(run_adaptive(system, y, problem::end, tolerance, tolerance).steps < 2000U);
        BOOST_TEST(gap(y, problem::final) < 3 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE(the_brusselator_reaches_its_published_values_with_a_band_or_nothing) {
    const auto calls = [](const auto& system) {
        vec y = problems::brusselator().initial;
        const step_statistics counts = run_adaptive(system, y, 10, 1e-8, 1e-8);
        BOOST_TEST(gap(values({y[0], y[7]}), values({0.9949197002317599, 3.0213845767604077})) <
                   1e-8);
        return counts.g_calls;
    };
    const fn f = problems::brusselator_slope();
    BOOST_TEST(calls(linearized(f, banded(2, 2))) < 1500U);
    BOOST_TEST(calls(linearized(f)) < 2500U); // one Jacobian by columns takes 1000
    BOOST_TEST(calls(f) < 3500U);
}

BOOST_AUTO_TEST_CASE(rounding_on_a_fine_grid_does_not_hold_the_steps_down) {
    constexpr long n = 5000;
    const double c = (n + 1) * (n + 1);
    const fn heat = [c](const vec& u, vec& f, double) {
        for (long i = 0; i < n; ++i) {
            f[i] = (i > 0 ? c * u[i - 1] : 0) - 2 * c * u[i] + (i + 1 < n ? c * u[i + 1] : 0);
        }
    };
    vec u = (pi / (n + 1) * Eigen::ArrayXd::LinSpaced(n, 1, n)).sin();
    const vec exact = u * std::exp(-0.2 * c * std::pow(2 * std::sin(pi / 2 / (n + 1)), 2));
    BOOST_TEST(run_adaptive(linearized(heat, banded(1, 1)), u, 0.2, 1e-9, 1e-9, 0.02).steps < 10U);
    BOOST_TEST(gap(u, exact) < 1e-9);
}

BOOST_AUTO_TEST_CASE(a_grid_that_fills_in_takes_one_real_shift) {
    on_grid problem(96, 96, 1e4);
    const step_statistics counts = problem.check(linearized(problem.f(), sparsity(problem.a)));
    BOOST_TEST(counts.way == "sparse solves with one shift");
    // Explicit steps come first, until they have cost what the factors will.
    BOOST_TEST(counts.steps_of_order[8] < 100U);
    BOOST_TEST(counts.steps - counts.steps_of_order[8] < 25U);
    const auto fixed = linearized(problem.f(), sparsity(problem.a));
    BOOST_TEST(
        gap(stepped(basic_efcm<radau_right<3>, 3, vec>({1e-9}), fixed, problem.exact(0), 0.02),
            problem.exact(0.02)) < 1e-6);

    // With its equations in another order, and some algebraic, the diagonal has no pivots.
    problem.m.prune([](long i, long, double) { return i % 5 != 0; });
    Eigen::PermutationMatrix<Eigen::Dynamic> swaps(problem.a.rows());
    for (int i = 0; i < swaps.size(); ++i) {
        swaps.indices()[i] = i ^ 2;
    }
    const fn swapped = [&, f = problem.f()](const vec& u, vec& out, double t) {
        f(u, out, t);
        out = swaps * out;
    };
    const auto system =
        linearized(mass(sparse(swaps * problem.m)), swapped, sparsity(sparse(swaps * problem.a)));
    BOOST_TEST(problem.check(system).steps < 25U);
}

BOOST_AUTO_TEST_CASE(a_controller_of_one_order_needs_no_eigenvectors) {
    using problem = problems::pollu;
    auto stepper = odeint::make_controlled(1e-11, 1e-7, basic_efcm<radau_right<3>, 3, vec>());
    vec y = initial_of<problem>();
    odeint::integrate_adaptive(std::ref(stepper), linearized(fn(problem())), y, 0.0, problem::end,
                               1e-6);
    BOOST_TEST((problems::relative_error<problem>(y) < 1e-6 && stepper.statistics().solves > 0U));
}

BOOST_AUTO_TEST_CASE(a_plain_system_that_is_too_large_for_a_jacobian_says_so_only_if_it_is_stiff) {
    const auto run = [](double rate, vec& u) {
        run_adaptive(
            fn([=](const vec& x, vec& f, double t) { f = rate * (0.9 + t / 10 - x.array()); }), u,
            1, 1e-3, 1e-3);
    };
    vec u = vec::Zero(23000);
    run(100, u);
    BOOST_TEST(gap(u, vec::Ones(23000)) < 1e-2);
    BOOST_TEST(refused("sparsity(pattern)", [&] { run(1e9, u.setZero()); }));
}

BOOST_AUTO_TEST_SUITE_END()
