// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"
#include "support/throwing.hpp"

// Newton's method under adaptive_efcm, for `linearized` and for plain systems.

BOOST_AUTO_TEST_SUITE(stiffness)

using stiff_problems =
    std::tuple<problems::hires, problems::rober, problems::vdpol, problems::pollu>;

BOOST_AUTO_TEST_CASE_TEMPLATE(published_values_are_reached_with_or_without_a_jacobian, Problem,
                              stiff_problems) {
    const auto check = [](const auto& system) {
        vec y = initial_of<Problem>();
        const step_statistics counts =
            run_adaptive(system, y, Problem::end, 1e-7 * Problem::scale, 1e-7);
        BOOST_TEST(problems::relative_error<Problem>(y) < 1e-7);
        BOOST_TEST(counts.steps + counts.rejections < 600U);
    };
    check(linearized(fn(Problem()), dense_jacobian(typename Problem::jacobian())));
    check(fn(Problem()));
}

BOOST_AUTO_TEST_CASE(a_plain_system_takes_a_jacobian_only_while_it_is_stiff) {
    const fn f = [](const vec& u, vec& out, double t) {
        const double lag = std::sin(9 * t) - u.mean(); // which couples all entries
        out = (1 + 1e8 * std::exp(-4 * (t - 6) * (t - 6))) * (std::sin(9 * t) - u.array()) + lag +
              9 * std::cos(9 * t);
    };
    adaptive_efcm<vec> stepper(1e-8, 1e-8);
    vec u = vec::Zero(16);
    double t = 0;
    const auto factorisations_until = [&](double end) {
        const std::size_t before = stepper.statistics().factorisations;
        odeint::integrate_adaptive(std::ref(stepper), f, u, std::exchange(t, end), end, 0.01);
        BOOST_TEST(std::abs(u[0] - std::sin(9 * end)) < 1e-7);
        return stepper.statistics().factorisations - before;
    };
    BOOST_TEST(factorisations_until(3) == 0U);
    BOOST_TEST(factorisations_until(30) > 0U);
    BOOST_TEST(factorisations_until(35) == 0U);
    BOOST_TEST(stepper.statistics().steps < 3000U); // explicit ones alone would be 1e7
}

BOOST_AUTO_TEST_CASE(an_oscillator_whose_speed_is_large_is_not_taken_for_stiff) {
    vec u = values({1, 0});
    const fn f = [](const vec& x, vec& out, double) { out = values({x[1], -1e6 * x[0]}); };
    BOOST_TEST(run_adaptive(f, u, 0.1, 1e-8, 1e-8).factorisations == 0U);
    BOOST_TEST(std::abs(u[0] - std::cos(100.0)) < 1e-6);
}

BOOST_AUTO_TEST_CASE(entries_of_a_jacobian_that_start_at_zero_are_found) {
    // Each entry is held to the square of the one before, and all start at zero.
    const fn chain = [](const vec& u, vec& out, double t) {
        for (long i = 0; i < u.size(); ++i) {
            const double lead = i % 3 == 0 ? std::sin(t) : u[i - 1] * u[i - 1];
            const int power = 1 << i % 3;
            out[i] = 1e7 * (lead - u[i]) + power * std::pow(std::sin(t), power - 1) * std::cos(t);
        }
    };
    vec u = vec::Zero(18);
    BOOST_TEST(run_adaptive(linearized(chain), u, 1, 1e-8, 1e-8).steps < 30U);
    BOOST_TEST(std::abs(u[17] - std::pow(std::sin(1.0), 4)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(dense_output_follows_an_entry_that_is_right_at_the_ends_of_any_step) {
    const fn f = [](const vec& u, vec& out, double t) {
        out[0] = 1e12 * (std::sin(t) - u[0]) + std::cos(t);
    };
    vec u = vec::Zero(1);
    odeint::integrate_const(
        adaptive_efcm_dense_out<vec>(1e-7, 1e-7), linearized(f), u, 0.0, 20.0, 0.25,
        [](const vec& x, double t) { BOOST_TEST(std::abs(x[0] - std::sin(t)) < 5e-7); });
}

BOOST_AUTO_TEST_CASE(a_jump_in_f_is_found_wherever_it_lies) {
    for (const double when : {0.003, 0.31, 0.5, 0.987}) {
        const fn f = [=](const vec& u, vec& out, double t) {
            out = values({1e6 * (u[1] - u[0]), t >= when ? 1.0 : 0.0});
        };
        vec u = vec::Zero(2);
        const step_statistics counts = run_adaptive(linearized(f), u, 1, 1e-7, 1e-7, 0.1);
        BOOST_TEST((std::abs(u[1] - (1 - when)) < 1e-6 && counts.steps + counts.rejections < 80U));
    }
}

BOOST_AUTO_TEST_CASE(even_one_that_is_too_sharp_for_the_rounding_of_t_but_not_a_pole) {
    vec u = vec::Zero(1);
    const fn lag = [](const vec& x, vec& f, double t) { f[0] = 1e8 * ((t > 1 ? 1 : 0) - x[0]); };
    run_adaptive(linearized(lag), u, 1 + 1e-6, 1e-10, 1e-10);
    BOOST_TEST(std::abs(u[0] - 1) < 1e-9);
    const fn pole = [](const vec&, vec& f, double t) { f[0] = 1 / ((1 - t) * (1 - t) + 1e-300); };
    for (int start = 1; start <= 20; ++start) {
        u[0] = start;
        BOOST_TEST(fails("blow-up", [&] { run_adaptive(linearized(pole), u, 2, 1e-3, 1e-3); }));
    }
}

BOOST_AUTO_TEST_CASE(an_ignition_is_not_missed_by_a_step_that_would_leave_it_as_it_was) {
    // Four stages multiply a mode by about 1 where h lambda is near 19.
    const fn logistic = [](const vec& u, vec& f, double) { f[0] = u[0] * (1 - u[0]); };
    for (double dt = 15; dt < 24; dt += 0.5) {
        vec u = values({1e-7});
        run_adaptive(linearized(logistic), u, 3 * dt, 1e-3, 1e-3, dt);
        BOOST_TEST(std::abs(u[0] - 1) < 0.01, "dt = " << dt);
    }
}

BOOST_AUTO_TEST_CASE(a_saturated_rate_does_not_take_its_substrate_below_zero) {
    for (const double k : {1e-3, 1e-4, 1e-6}) {
        vec u = vec::Ones(1);
        run_adaptive(
            linearized(fn([k](const vec& x, vec& f, double) { f[0] = -x[0] / (k + x[0]); })), u, 10,
            k / 100, 1e-3);
        BOOST_TEST(std::abs(u[0]) < k / 100);
    }
}

BOOST_AUTO_TEST_CASE(a_resonance_below_the_tolerance_builds_up_from_rest) {
    // q'' + q = 2e-5 cos t has the solution 1e-5 t sin t.
    const fn f = [](const vec& u, vec& out, double t) {
        out = values({u[1], 2e-5 * std::cos(t) - u[0]});
    };
    for (const double dt : {0.01, 30.0, 1000.0}) {
        vec u = vec::Zero(2);
        run_adaptive(linearized(f), u, 1000, 1e-4, 1e-4, dt);
        BOOST_TEST(std::abs(u.norm() - 0.01) < 1e-3);
    }
}

// Its count depends on rounding: a last step that happens to be short is taken to oscillate.
BOOST_AUTO_TEST_CASE(but_a_stiff_spring_that_does_not_ring_takes_long_steps,
                     *boost::unit_test::label("by_rounding")) {
    const fn f = [](const vec& u, vec& out, double t) {
        out = values({u[1], 1e10 * (std::sin(t) - u[0]) - std::sin(t)});
    };
    vec u = values({0, 1});
    BOOST_TEST(run_adaptive(linearized(f), u, 5, 1e-6, 1e-6).steps < 100U);
    BOOST_TEST(gap(u, values({std::sin(5.0), std::cos(5.0)})) < 1e-5);
}

BOOST_AUTO_TEST_CASE(bad_jacobians_and_throwing_functions_do_no_harm) {
    const auto with = [](const mat& j) {
        vec u = mild.exact(0);
        run_adaptive(
            linearized(mild.g(), dense_jacobian([j](const vec&, mat& out, double) { out = j; })), u,
            1, 1e-6, 1e-6);
    };
    BOOST_TEST(refused("1 x 1", [&] { with(mat{{1}}); }));
    BOOST_TEST(fails("Jacobian is not finite", [&] { with(mat::Constant(2, 2, not_a_number)); }));
    vec none;
    BOOST_TEST(run_adaptive(linearized(no_force), none, 1, 1e-6, 1e-6).steps > 0U);
    vec u = vec::Ones(1);
    BOOST_TEST(fails("shrink no further", [&] {
        run_adaptive(linearized(fn([](const vec& x, vec& f, double) { f = x.cwiseAbs2(); })), u, 2,
                     1e-3, 1e-3);
    }));
    const auto make = [](const fn& g) { return linearized(fn(semilinear(mild.a, g))); };
    check_throwing_g(adaptive_efcm<vec>(), make, controlled_step);
}

BOOST_AUTO_TEST_SUITE_END()
