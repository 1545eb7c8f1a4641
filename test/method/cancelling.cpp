// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

// Where g takes back most of A, each sweep changes little, however far it is from the solution.

BOOST_AUTO_TEST_SUITE(cancelling)

/// The solution is sin t, to which it pulls at this rate.
template <class State>
function_of<State> following(const std::function<double(double)>& rate) {
    return [rate](const State& u, State& dudt, double t) {
        dudt[0] = rate(t) * (std::sin(t) - u[0]) + std::cos(t);
        dudt[1] = -u[1];
    };
}

/// The error at t = 3, in tolerances.
template <class Stepper, class System, class State>
double error_of(Stepper& stepper, const System& system, State u, double tolerance) {
    odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, 3.0, 0.01);
    return gap(u, values({std::sin(3.0), std::exp(-3.0)})) / tolerance;
}

double fading(double t) {
    return 1e4 * std::exp(-10 * t);
}

BOOST_AUTO_TEST_CASE(a_rate_that_has_faded_from_a_leaves_the_answer_right) {
    const auto system = semilinear_from_rhs(diagonal(values({1e4, 1})), following<vec>(fading));
    for (const double tolerance : {1e-3, 1e-5, 1e-8}) {
        adaptive_efcm<vec> stepper(tolerance, tolerance);
        BOOST_TEST(error_of(stepper, system, values({0, 1}), tolerance) < 20);
        // Steps that are stable for A would take 6e4 calls.
        BOOST_TEST(stepper.statistics().g_calls < 20000U);
    }
    auto controlled = odeint::make_controlled(1e-3, 1e-3, efcm<4, 4, vec>());
    BOOST_TEST(error_of(controlled, system, values({0, 1}), 1e-3) < 10);
}

BOOST_AUTO_TEST_CASE(so_it_does_on_a_packed_state) {
    using pair = Eigen::Vector2d;
    auto stepper = odeint::make_controlled(1e-3, 1e-3, efcm<4, 4, pair>());
    const auto system =
        semilinear_from_rhs(Eigen::Matrix2d{{1e4, 0}, {0, 1}}, following<pair>(fading));
    BOOST_TEST(error_of(stepper, system, pair(0, 1), 1e-3) < 10);
}

BOOST_AUTO_TEST_CASE(and_beside_a_mode_that_stays_stiff) {
    const fn f = [](const vec& u, vec& dudt, double t) {
        dudt = values({std::cos(t), 1e5 * (std::exp(-t) - u[1]) - std::exp(-t)});
    };
    adaptive_efcm<vec> stepper(1e-3, 1e-3);
    const auto system = semilinear_from_rhs(diagonal(values({3e3, 1e5})), f);
    BOOST_TEST(error_of(stepper, system, values({0, 1}), 1e-3) < 10);
}

BOOST_AUTO_TEST_CASE(and_where_the_mode_that_fades_is_no_single_entry) {
    const auto exact = [](double t) { return values({std::sqrt(2.0) * (2 + std::sin(t / 5)), 0}); };
    const fn g = [&](const vec& u, vec& out, double t) {
        const double back = 500 * (1 - std::exp(-t)) * (u[0] - exact(t)[0] - u[1]);
        out = 1000 * exact(t) + values({std::sqrt(2.0) * std::cos(t / 5) / 5 + back, -back});
    };
    vec u = exact(0);
    double worst = 0;
    odeint::integrate_adaptive(
        adaptive_efcm<vec>(1e-3, 1e-3), semilinear(diagonal(values({1000, 1000})), g), u, 0.0, 25.0,
        0.4, [&](const vec& x, double t) { worst = std::max(worst, gap(x, exact(t))); });
    BOOST_TEST(worst < 0.1);
}

BOOST_AUTO_TEST_CASE(a_slow_motion_goes_on_under_an_a_that_is_far_too_large) {
    for (const double rate : {1e-4, 1e-2}) {
        const fn f = [=](const vec& u, vec& out, double) { out = -rate * u; };
        for (const double tolerance : {1e-6, 1e-9}) {
            vec u = values({1});
            odeint::integrate_adaptive(adaptive_efcm<vec>(tolerance, tolerance),
                                       semilinear_from_rhs(diagonal(values({1e7})), f), u, 0.0,
                                       100.0, 1.0);
            BOOST_TEST(std::abs(u[0] - std::exp(-100 * rate)) < 100 * tolerance);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_jacobian_that_was_stiff_is_not_kept_when_the_stiffness_ends) {
    for (const double rate : {1e7, 1e16}) {
        const auto system = linearized(following<vec>([=](double t) { return t < 1 ? rate : 1; }));
        for (const double tolerance : {1e-3, 1e-5, 1e-8}) {
            adaptive_efcm<vec> stepper(tolerance, tolerance);
            BOOST_TEST(error_of(stepper, system, values({0, 1}), tolerance) < 10);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_fixed_step_with_a_stage_tolerance_fails_rather_than_stand_still) {
    const fn decay = [](const vec& u, vec& dudt, double) { dudt = -u; };
    const auto system = semilinear_from_rhs(diagonal(values({1e7})), decay);
    BOOST_TEST(fails("did not converge",
                     [&] { stepped(efcm<4, 4, vec>({1e-6}), system, values({1}), 1); }));
}

BOOST_AUTO_TEST_SUITE_END()
