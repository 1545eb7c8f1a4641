// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"

#include <array>
#include <numeric>

// Where plain sweeps are not the cheapest, adaptive_efcm takes explicit steps or relaxed sweeps.

BOOST_AUTO_TEST_SUITE(step_kinds)

using dense_chooser = adaptive_efcm_dense_out<vec>;

/// The solution is cos(t / 10) in each entry, to which g pulls at these rates.
fn pulled(const mat& a, const vec& rates) {
    return [=](const vec& u, vec& out, double t) {
        const vec exact = vec::Constant(u.size(), std::cos(t / 10));
        out = times(a, exact).array() + rates.array() * (exact - u).array() - std::sin(t / 10) / 10;
    };
}

BOOST_AUTO_TEST_CASE(dormand_and_princes_weights_integrate_polynomials_at_any_time) {
    using tableau = detail::dormand_prince;
    const auto moment = [](const tableau::row& w, int power) {
        return std::inner_product(w.begin(), w.end(), tableau::nodes.begin(), 0.0, std::plus<>(),
                                  [=](double x, double c) { return x * std::pow(c, power); });
    };
    for (std::size_t i = 0; i < tableau::stages; ++i) {
        BOOST_TEST(std::abs(moment(tableau::rows[i], 0) - tableau::nodes[i]) < 2e-14);
    }
    for (int p = 0; p < 8; ++p) {
        BOOST_TEST(std::abs(moment(tableau::at(1), p) - 1.0 / (p + 1)) < 2e-15);
        BOOST_TEST((std::abs(moment(tableau::at(0.3), p) - std::pow(0.3, p + 1) / (p + 1)) <
                    1e-14) == (p < 7));
        BOOST_TEST((std::abs(moment(tableau::fifth, p)) < 1e-15) == (p < 5));
        BOOST_TEST((std::abs(moment(tableau::third, p)) < 2e-15) == (p < 3));
    }
}

/// The circle, on which a planet has the angle t.
template <class State>
void check_plain_system() {
    const function_of<State> f = [](const State& u, State& dudt, double) {
        const double pull = -std::pow(u[0] * u[0] + u[1] * u[1], -1.5);
        dudt = {u[2], u[3], pull * u[0], pull * u[1]};
    };
    State u{1, 0, 0, 1};
    adaptive_efcm_dense_out<State> stepper(1e-5, 1e-5);
    odeint::integrate_const(std::ref(stepper), f, u, 0.0, 64.0, 0.125,
                            [](const State& x, double t) {
                                BOOST_TEST(std::abs(x[0] - std::cos(t)) < 1e-4 * (1 + t));
                            });
    BOOST_TEST(2 * stepper.statistics().steps_of_order[8] > stepper.statistics().steps);
    BOOST_TEST(4 * stepper.statistics().sweeps < stepper.statistics().g_calls / 4);
    BOOST_TEST(stepper.statistics().g_calls < 32 * 64U);
}

BOOST_AUTO_TEST_CASE(a_plain_system_that_is_not_stiff_takes_explicit_steps) {
    check_plain_system<std::array<double, 4>>();
    check_plain_system<std::vector<double>>();
}

BOOST_AUTO_TEST_CASE(a_stiff_g_costs_about_what_explicit_steps_do_at_their_limit) {
    const mat a = laplacian(20, 2);
    const auto calls = [&](const auto& op) {
        vec u = vec::Ones(a.rows());
        dense_chooser stepper(1e-5, 1e-5);
        odeint::integrate_const(
            std::ref(stepper), semilinear(op, pulled(a, vec::Constant(a.rows(), 100))), u, 0.0,
            16.0, 0.125, [&](const vec& x, double t) {
                BOOST_TEST(gap(x, vec::Constant(x.size(), std::cos(t / 10))) < 3e-5);
            });
        return stepper.statistics().g_calls;
    };
    // With dense output, stability takes 1.44 * 1600 calls at order 4, and 2.5 * 1600 at 8.
    BOOST_TEST(calls(a) < 3 * 1600U);
    BOOST_TEST(calls(free_of(a)) < 6 * 1600U);
}

BOOST_AUTO_TEST_CASE(where_a_and_g_are_both_stiff_a_loose_tolerance_takes_krogstads_steps) {
    const vec rates = vec::LinSpaced(200, 0, 1e5);
    int explicit_steps = 0;
    adaptive_options options;
    options.on_step = [&](const step_report& step) {
        explicit_steps += step.method == method::explicit_rk && step.order == 4 ? 1 : 0;
    };
    adaptive_efcm<vec> stepper(1e-3, 1e-3, options);
    vec u = vec::Constant(200, 2);
    const fn g = [&](const vec& x, vec& out, double t) { // so that u = 1 + exp(-t)
        out = rates.array() + 100 * (1 - x.array()) + std::exp(-t) * (rates.array() + 99);
    };
    odeint::integrate_adaptive(std::ref(stepper), semilinear(diagonal(rates), g), u, 0.0, 16.0,
                               1e-4);
    BOOST_TEST(gap(u, vec::Constant(200, 1 + std::exp(-16.0))) < 3e-3);
    BOOST_TEST(explicit_steps > 0);
}

BOOST_AUTO_TEST_CASE(a_function_that_is_changed_at_each_output_costs_no_accuracy) {
    // u' = input - 3 u, where the observer sets the input.
    double input = 0;
    const fn g = [&](const vec& u, vec& out, double) { out = input - u.array(); };
    const fn f = [&](const vec& u, vec& out, double) { out = input - 3 * u.array(); };
    const auto check = [&](const auto& system, double rise) {
        double exact = 0;
        vec u = values({0});
        odeint::integrate_const(adaptive_efcm<vec>(1e-9, 1e-9), system, u, 0.0, 4.0, 1.0 / 64,
                                [&](const vec& x, double /*t*/) {
                                    BOOST_TEST(std::abs(x[0] - exact) < 3e-9, rise);
                                    input += rise;
                                    exact += (exact - input / 3) * std::expm1(-3.0 / 64);
                                });
    };
    for (const double rise : {1e-7, 1e-6, 1e-5, 1e-3}) { // some too slight for an estimate to see
        check(semilinear(diagonal(values({2})), g), rise);
        check(linearized(f), rise);
        check(f, rise);
    }
}

BOOST_AUTO_TEST_CASE(explicit_steps_see_a_jump_and_a_change_of_the_system) {
    seeded random(3);
    int met_explicitly = 0;
    for (int trial = 0; trial < 40; ++trial) {
        const double when = 30 + random();
        const double size = std::pow(10.0, -trial % 8);
        const bool is_switched = trial % 3 == 0; // by the caller, between two steps
        double added = 0;
        const fn f = [&](const vec& u, vec& out, double t) {
            out = values({u[1], -u[0], is_switched ? added : t > when ? size : 0});
        };
        vec u = values({0, 1, 0});
        adaptive_efcm<vec> stepper(1e-6, 1e-6);
        double t = 0;
        for (double dt = 0.01; t < 40;) {
            added = t >= when ? size : 0;
            dt = std::min(dt, is_switched && t < when ? when - t : 1e9);
            const std::size_t sweeps = stepper.statistics().sweeps;
            const bool is_before = t < when;
            stepper.try_step(f, u, t, dt);
            met_explicitly +=
                is_before && t >= when && stepper.statistics().sweeps == sweeps ? 1 : 0;
        }
        BOOST_TEST(std::abs(u[2] - size * (t - when)) < 3e-5, "trial " << trial);
    }
    BOOST_TEST(met_explicitly > 20);
}

BOOST_AUTO_TEST_CASE(they_see_a_tank_run_dry) {
    const fn outflow = [](const vec& u, vec& dudt, double) { dudt = -u.cwiseMax(0).cwiseSqrt(); };
    for (const double tolerance : {1e-6, 1e-10}) {
        for (int tenths = 1; tenths <= 30; ++tenths) {
            vec u = values({tenths / 10.0});
            odeint::integrate_adaptive(adaptive_efcm<vec>(tolerance, tolerance), outflow, u, 0.0,
                                       4.0, 0.01);
            BOOST_TEST(std::abs(u[0]) < 30 * tolerance);
        }
    }
}

BOOST_AUTO_TEST_CASE(explicit_steps_whose_errors_add_up_still_cross_a_jump) {
    const mat a = laplacian(6, 30);
    const vec slowest = vec::LinSpaced(6, 1, 6).unaryExpr(
        [](double i) { return std::sin(i * std::acos(-1.0) / 7); });
    const double rate = 60 * (1 - std::cos(std::acos(-1.0) / 7));
    for (const double when : {0.37, 0.73, 1.1, 1.9}) {
        const fn f = [&](const vec& u, vec& out, double t) {
            out = vec::Constant(6, t < when ? 5 : 0) - times(a, u);
        };
        vec u = vec::Zero(6);
        odeint::integrate_adaptive(adaptive_efcm<vec>(1e-3, 1e-3), f, u, 0.0, when + 0.25, 0.1);
        const double peak = -5 * slowest.sum() * std::expm1(-rate * when) / rate;
        BOOST_TEST(std::abs(u.dot(slowest) - peak * std::exp(-rate / 4)) < 0.02);
    }
}

BOOST_AUTO_TEST_CASE(the_order_does_not_stay_low_after_a_jump) {
    const fn square = [](const vec& u, vec& dudt, double t) {
        dudt = (std::sin(t) > 0 ? 1 : -1) - u.array();
    };
    vec u = values({0});
    adaptive_efcm<vec> stepper(1e-12, 1e-12);
    odeint::integrate_adaptive(std::ref(stepper), square, u, 0.0, 30.0, 0.01);
    BOOST_TEST(stepper.statistics().steps_of_order[4] < 100U);
}

BOOST_AUTO_TEST_CASE(a_rejected_step_is_never_tried_again_longer_and_so_past_the_end) {
    const fn square = [](const vec& u, vec& dudt, double t) {
        dudt = values({(std::sin(t) > 0 ? 1 : -1) - u[0], 1}); // the second entry is a clock
    };
    for (const double tolerance : {1e-4, 1e-6, 1e-9}) {
        vec u = values({0, 0});
        odeint::integrate_const(
            adaptive_efcm<vec>(tolerance, tolerance), square, u, 0.0, 100.0, 0.5,
            [](const vec& x, double t) { BOOST_TEST(std::abs(x[1] - t) < 1e-9); });
        adaptive_efcm<vec> stepper(tolerance, tolerance);
        for (double t = 0, dt = 0.01; t < 100;) {
            const double offered = dt;
            BOOST_TEST((stepper.try_step(square, u, t, dt) == odeint::success || dt <= offered));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_run_goes_on_in_any_kind_of_step_after_its_state_is_changed) {
    // The state turns at the rate 1, and is doubled or halved between the calls.
    const fn turn = [](const vec& u, vec& dudt, double) { dudt = values({-u[1], u[0]}); };
    for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
        adaptive_efcm<vec> stepper(tolerance, tolerance);
        vec u = values({1, 0});
        for (int t = 0; t < 40; t += 10) {
            odeint::integrate_adaptive(std::ref(stepper), turn, u, t + 0.0, t + 10.0, 0.1);
            u *= t % 20 == 0 ? 2 : 0.5;
        }
        BOOST_TEST(gap(u, values({std::cos(40.0), std::sin(40.0)})) < 20 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE(where_a_joins_g_an_oscillation_does_not_fade_over_a_long_run) {
    // g turns the state as fast as A does, so that A is of little use.
    const cfn g = [](const cvec& u, cvec& out, double) { out = cplx(0, -2) * u; };
    cvec u = cvec::Ones(1);
    adaptive_efcm<cvec> stepper(1e-4, 1e-4, adaptive_options{0, 0, 0, method::explicit_rk});
    const auto a = matrix_free(std::function<void(const cvec&, cvec&)>(
        [](const cvec& x, cvec& out) { out = cplx(0, 2) * x; }));
    odeint::integrate_adaptive(std::ref(stepper), semilinear(a, g), u, 0.0, 300.0, 0.1);
    BOOST_TEST(stepper.statistics().way == "with g");
    BOOST_TEST(std::abs(u[0] - std::polar(1.0, -1200.0)) < 5e-4);
}

BOOST_AUTO_TEST_CASE(relaxed_sweeps_take_steps_on_which_plain_ones_diverge) {
    // g pulls twice as hard as A damps, in modes so stiff that they follow it at once. A plain
    // sweep would double their errors, unless the step were below 1e-4.
    const vec rates = vec::LinSpaced(20, 0, 1e5);
    const mat a = rates.asDiagonal();
    vec u = vec::Ones(20);
    adaptive_efcm<vec> stepper(1e-7, 1e-7);
    odeint::integrate_adaptive(std::ref(stepper), semilinear(diagonal(rates), pulled(a, 2 * rates)),
                               u, 0.0, 10.0, 1e-6);
    BOOST_TEST(gap(u, vec::Constant(20, std::cos(1.0))) < 1e-6);
    BOOST_TEST(stepper.statistics().g_calls < 20000U);
}

BOOST_AUTO_TEST_SUITE_END()
