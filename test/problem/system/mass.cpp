// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

BOOST_AUTO_TEST_SUITE(mass_matrices)

/// x' = -y and 0 = y - x^2 have the solution x = 1 / (1 + t).
const fn constrained = [](const vec& u, vec& f, double) {
    f = values({-u[1], u[1] - u[0] * u[0]});
};
const auto algebraic = linearized(mass(diagonal(values({1, 0}))), constrained);

vec on_constraint(double t) {
    return values({1 / (1 + t), 1 / (1 + t) / (1 + t)});
}

BOOST_AUTO_TEST_CASE(a_regular_m_works_under_every_stepper) {
    const mat m{{0, 2}, {-1, 3}};
    const auto system =
        linearized(mass(m), fn([&, slope = mild.system()](const vec& u, vec& f, double t) {
                       slope(u, f, t);
                       f = times(m, f);
                   }));
    const auto error = [&](auto stepper, double dt) {
        vec u = mild.exact(0);
        odeint::integrate_adaptive(stepper, system, u, 0.0, 1.0, dt);
        return gap(u, mild.exact(1));
    };
    BOOST_TEST(error(adaptive_efcm<vec>(1e-9, 1e-9), 0.1) < 1e-9);
    BOOST_TEST(error(odeint::make_controlled(1e-8, 1e-8, efcm<3, 3, vec>()), 0.1) < 1e-7);
    BOOST_TEST(error(efcm<4, 4, vec>(), 0.25) < 1e-9);
    BOOST_TEST(error(hbvm<2, 2, vec>(), 1.0 / 32) < 1e-7);
    BOOST_TEST(error(odeint::runge_kutta4<vec>(), 1.0 / 64) < 1e-7);
}

BOOST_AUTO_TEST_CASE(it_goes_with_a_pattern_and_a_jacobian) {
    on_grid problem(7, 4, 1e5);
    problem.m += problem.a / 1e6;
    BOOST_TEST(problem.check(linearized(mass(problem.m), problem.f(), sparsity(problem.a))).steps <
               20U);
    problem.m.prune([](long i, long, double) { return i % 3 != 0; }); // a third are then algebraic
    BOOST_TEST(problem
                   .check(linearized(mass(problem.m), problem.f(), problem.jacobian(),
                                     sparsity(problem.a), limits()))
                   .steps < 20U);
}

BOOST_AUTO_TEST_CASE(robertsons_reaction_with_its_conservation_law) {
    const fn f = [](const vec& y, vec& out, double t) {
        problems::rober()(y, out, t);
        out[2] = y.sum() - 1;
    };
    vec y = initial_of<problems::rober>();
    const auto system = linearized(mass(Eigen::Vector3d(1, 1, 0).asDiagonal()), f);
    BOOST_TEST(run_adaptive(system, y, problems::rober::end, 1e-14, 1e-7).steps < 200U);
    BOOST_TEST(problems::relative_error<problems::rober>(y) < 1e-6);
}

BOOST_AUTO_TEST_CASE(algebraic_unknowns_are_right_at_all_outputs_and_after_a_restart) {
    const auto check = [](const vec& u, double t) { BOOST_TEST(gap(u, on_constraint(t)) < 1e-7); };
    vec u = on_constraint(0);
    odeint::integrate_const(adaptive_efcm_dense_out<vec>(1e-8, 1e-8), algebraic, u, 0.0, 1.0, 0.125,
                            check);
    const std::vector<double> times{1, 1.1, 1.1 + 1e-15, 1.1 + 1e-9, 3};
    odeint::integrate_times(adaptive_efcm<vec>(1e-8, 1e-8), algebraic, u, times, 0.1, check);
    u[1] += 1e-7; // a few tolerances are forgiven
    odeint::integrate_adaptive(adaptive_efcm<vec>(1e-8, 1e-8), algebraic, u, 3.0, 2.0, -0.1);
    check(u, 2);
}

BOOST_AUTO_TEST_CASE(growing_steps_keep_an_algebraic_unknown_on_its_root) {
    // x' = 1, and z is 3 sin x but for multiples of pi.
    const fn f = [](const vec& u, vec& out, double) {
        out = values({1, std::sin(u[1] - 3 * std::sin(u[0]))});
    };
    for (const double dt : {1e-3, 1.2e-3, 1.6e-3, 0.01, 0.1, 1.0}) {
        for (const double tolerance : {1e-3, 1e-6}) {
            vec u = values({0, 0});
            run_adaptive(linearized(mass(diagonal(values({1, 0}))), f), u, 20, tolerance, tolerance,
                         dt);
            BOOST_TEST(gap(u, values({20, 3 * std::sin(20.0)})) < 10 * tolerance);
        }
    }
}

BOOST_AUTO_TEST_CASE(rounding_in_an_elliptic_equation_is_not_taken_for_an_error) {
    // y' = -z and 0 = z_xx + l y have the solution y = z = exp(-t) sin(pi x).
    constexpr long n = 100;
    const double c = (n + 1) * (n + 1);
    const double l = c * std::pow(2 * std::sin(pi / 2 / (n + 1)), 2);
    const fn f = [=](const vec& u, vec& out, double) {
        for (long i = 1; i < 2 * n; i += 2) {
            out[i - 1] = -u[i];
            out[i] = (i > 1 ? c * u[i - 2] : 0) - 2 * c * u[i] +
                     (i + 2 < 2 * n ? c * u[i + 2] : 0) + l * u[i - 1];
        }
    };
    vec start(2 * n);
    vec m = vec::Zero(2 * n);
    for (long i = 0; i < n; ++i) {
        m[2 * i] = 1;
        start[2 * i] = start[2 * i + 1] = std::sin(pi * static_cast<double>(i + 1) / (n + 1));
    }
    for (const long upper : {2, 1}) { // the second misses entries
        vec u = start;
        BOOST_TEST(
            run_adaptive(linearized(mass(diagonal(m)), f, banded(2, upper)), u, 1, 1e-8, 1e-8)
                .steps < 15U);
        BOOST_TEST(gap(u, vec(start * std::exp(-1.0))) < 1e-8);
    }
}

BOOST_AUTO_TEST_CASE(dense_output_takes_a_start_that_is_a_little_off_and_a_jump) {
    // y' = z and 0 = (t >= 1) - y - z
    const fn f = [](const vec& u, vec& out, double t) {
        out = values({u[1], (t >= 1 ? 1 : 0) - u[0] - u[1]});
    };
    vec u = values({0, 15e-8});
    odeint::integrate_adaptive(adaptive_efcm_dense_out<vec>(1e-8, 1e-8),
                               linearized(mass(diagonal(values({1, 0}))), f), u, 0.0, 2.0, 0.1);
    BOOST_TEST(gap(u, values({1 - std::exp(-1.0), std::exp(-1.0)})) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_titration_does_not_go_on_to_a_negative_concentration) {
    const fn f = [](const vec& u, vec& out, double) {
        out = values({0.01, u[1] + u[0] - 1e-14 / u[1]});
    };
    vec u = values({-0.01, 0.01 + 1e-12});
    run_adaptive(linearized(mass(diagonal(values({1, 0}))), f), u, 2, 1e-18, 1e-4);
    BOOST_TEST(std::abs(u[1] - 1e-12) < 1e-15);
}

BOOST_AUTO_TEST_CASE(bad_equations_are_refused_and_the_state_is_kept) {
    const auto is_refused = [](const std::string& part, const auto& system, const vec& u0) {
        vec u = u0;
        auto found = refused(part, [&] { run_adaptive(system, u, 1, 1e-6, 1e-6); });
        BOOST_TEST(gap(u, u0) == 0);
        return found;
    };
    BOOST_TEST(refused("M is 2 x 1", [] { mass(values({1, 2})); }));
    BOOST_TEST(refused("(0, 1)", [] { mass(mat{{1, not_a_number}, {0, 1}}); }));
    BOOST_TEST(is_refused("M has size 2", algebraic, vec::Ones(3)));
    BOOST_TEST(is_refused("equation 1 has a residual of 0.00095; call make_consistent", algebraic,
                          values({1, 1.00095})));

    // x' = y and 0 = x - sin t, as they stand and with their rows and unknowns mixed.
    const fn second = [](const vec& u, vec& f, double t) {
        f = values({u[1], u[0] - std::sin(t)});
    };
    const fn mixed = [&](const vec& u, vec& f, double t) {
        second(values({u[0] + 0.3 * u[1], u[1]}), f, t);
        f[1] += 0.7 * f[0];
    };
    BOOST_TEST(is_refused("index is above 1", linearized(mass(mat{{1, 0}, {0, 0}}), second),
                          values({0, 1})));
    BOOST_TEST(is_refused("index is above 1", linearized(mass(mat{{1, 0.3}, {0.7, 0.21}}), mixed),
                          values({-0.3, 1})));

    const auto cannot_take = [](auto stepper) {
        vec u = on_constraint(0);
        return refused("M is singular",
                       [&] { odeint::integrate_adaptive(stepper, algebraic, u, 0.0, 1.0, 0.1); });
    };
    BOOST_TEST(cannot_take(efcm<3, 3, vec>()));
    BOOST_TEST(cannot_take(odeint::make_controlled(1e-6, 1e-6, efcm<3, 3, vec>())));
    BOOST_TEST(cannot_take(hbvm<2, 2, vec>()));
    BOOST_TEST(cannot_take(odeint::runge_kutta4<vec>()));
}

BOOST_AUTO_TEST_CASE(a_change_of_f_that_breaks_the_algebraic_equations_is_noticed) {
    double offset = 0;
    const auto system =
        linearized(mass(diagonal(values({1, 0}))), fn([&](const vec& u, vec& f, double t) {
                       constrained(u, f, t);
                       f[1] += offset;
                   }));
    adaptive_efcm<vec> stepper;
    vec u = on_constraint(0);
    odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, 1.0, 0.1);
    offset = 0.5;
    BOOST_TEST(refused("does not meet", [&] {
        odeint::integrate_adaptive(std::ref(stepper), system, u, 1.0, 2.0, 0.1);
    }));
}

BOOST_AUTO_TEST_SUITE_END()
