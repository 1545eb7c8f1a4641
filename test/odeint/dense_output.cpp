// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

BOOST_AUTO_TEST_SUITE(dense_output)

template <class Stepper = efcm<6, 6, vec>>
auto dense(double tolerance) {
    return odeint::make_dense_output(tolerance, tolerance, Stepper());
}

/// The largest error among the outputs of integrate_const, which must be `count` + 1.
template <class Dense, class System, class Exact>
double output_error(Dense stepper, System system, Exact exact, double dt, int count) {
    double error = 0;
    int seen = 0;
    vec u = exact(0);
    odeint::integrate_const(stepper, system, u, 0.0, dt * (count + 1e-9), dt,
                            [&](const vec& x, double t) {
                                error = std::max(error, gap(x, exact(t)));
                                ++seen;
                            });
    BOOST_TEST(seen == count + 1);
    return error;
}

BOOST_AUTO_TEST_CASE(outputs_meet_the_tolerance) {
    for (const manufactured& problem :
         {mild, manufactured{mat{{1e5, 0}, {-3, 2}}}, manufactured{mat{{0, -300}, {300, 0}}},
          manufactured{mat::Zero(2, 2)}}) {
        const auto exact = [&](double t) { return problem.exact(t); };
        for (const double tolerance : {1e-3, 1e-7, 1e-12}) {
            const double ratio =
                output_error(dense(tolerance), problem.system(), exact, 0.047, 100) / tolerance;
            BOOST_TEST((ratio < 100 && ratio > 1e-3), "A(1, 0) = " << problem.a(1, 0)
                                                                   << ", tolerance " << tolerance
                                                                   << ": " << ratio);
        }
    }
    const auto exact = [](double t) { return mild.exact(t); };
    BOOST_TEST(output_error(dense<efcm<4, 2, vec>>(1e-6), mild.system(), exact, 0.047, 50) < 1e-5);
    BOOST_TEST(output_error(dense<hbvm<3, 2, vec>>(1e-6), mild.system(), exact, -0.047, 20) < 1e-5);
    BOOST_TEST(output_error(dense<basic_efcm<radau_right<3>, 3, vec>>(1e-6), mild.system(), exact,
                            0.047, 50) < 1e-5);
}

BOOST_AUTO_TEST_CASE(linear_outputs_are_exact_however_long_the_steps) {
    auto stepper = dense(1e-3);
    const auto decay = [](double t) {
        return values(
            {320 * std::exp(-0.1 * t), 32 / 2.4 * (std::exp(-0.1 * t) - std::exp(-2.5 * t))});
    };
    BOOST_TEST(output_error(std::ref(stepper), semilinear(mat{{0.1, 0}, {-0.1, 2.5}}, no_force),
                            decay, 0.1, 250) < 320 * 4e-15);
    BOOST_TEST(stepper.statistics().steps < 10U);
    const auto turn = [](double t) { return values({std::cos(50 * t), -std::sin(50 * t)}); };
    BOOST_TEST(output_error(dense(1e-3), semilinear(mat{{0, -50}, {50, 0}}, no_force), turn, 0.1,
                            250) < 1e-12);
}

BOOST_AUTO_TEST_CASE(the_last_output_is_right_when_the_last_step_is_rejected) {
    for (const double jump : {3.3, 3.8, 3.9, 3.99}) {
        const fn g = [=](const vec&, vec& out, double t) { out[0] = t > jump ? 1 : 0; };
        const auto exact = [=](double t) {
            return values({-std::expm1(-std::max(t - jump, 0.0))});
        };
        BOOST_TEST(output_error(dense(1e-8), semilinear(mat{{1}}, g), exact, 0.25, 16) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(integrate_adaptive_returns_when_its_last_step_rounds_past_the_end) {
    const fn constant = [](const vec&, vec& f, double) { f[0] = -2 * pi / 35; };
    seeded random(3);
    for (int trial = 0; trial < 100; ++trial) {
        const double end = trial == 0 ? -23.8 : 1000 * random();
        vec u = values({0});
        odeint::integrate_adaptive(odeint::make_dense_output(1e-6, 1e-5, efcm<6, 6, vec>()),
                                   constant, u, 0.0, end, trial == 0 ? -0.238 : end / 100);
        BOOST_TEST(std::abs(u[0] + end * 2 * pi / 35) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(a_time_outside_the_step_is_refused) {
    vec u = mild.exact(0);
    BOOST_TEST(refused("integrate_times", [&] {
        odeint::integrate_const(dense(1e-6), mild.system(), u, 0.0, 0.001, 0.001);
    }));
    auto stepper = dense(1e-6);
    BOOST_TEST(refused("initialized", [&] { stepper.do_step(mild.system()); }));
    stepper.initialize(u, 0.0, 0.1);
    stepper.do_step(mild.system());
    BOOST_TEST(refused("t = 0.2", [&] { stepper.calc_state(0.2, u); }));
    const auto copy = stepper;
    stepper.do_step(mild.system());
    copy.calc_state(0.03, u);
    BOOST_TEST(gap(u, mild.exact(0.03)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(every_driver_hits_its_times_backwards) {
    const std::vector<double> times{1, 0.5, 0};
    std::vector<double> seen;
    const auto observe = [&](const vec& u, double t) {
        BOOST_TEST(gap(u, mild.exact(t)) < 1e-8);
        seen.push_back(t);
    };
    vec u;
    odeint::integrate_times(dense(1e-10), mild.system(), u = mild.exact(1), times, -0.3, observe);
    BOOST_TEST(std::exchange(seen, {}) == times);
    odeint::integrate_n_steps(dense(1e-10), mild.system(), u = mild.exact(1), 1.0, -0.5, 2,
                              observe);
    BOOST_TEST(std::exchange(seen, {}) == times);
    for (const auto& [x, t] : boost::make_iterator_range(odeint::make_const_step_time_range(
             dense(1e-10), mild.system(), u = mild.exact(1), 1.0, 0.0, -0.5))) {
        observe(x, t);
    }
    BOOST_TEST(std::exchange(seen, {}) == times);
    for (const auto& [x, t] : boost::make_iterator_range(odeint::make_adaptive_time_range(
             odeint::make_dense_output(1e-6, 1e-6, 0.1, efcm<6, 6, vec>()), mild.system(),
             u = mild.exact(1), 1.0, 0.0, -0.3))) {
        observe(x, t);
    }
    BOOST_TEST((seen.size() > 10 && std::abs(seen.back()) < 1e-15));
}

BOOST_AUTO_TEST_CASE(a_blow_up_ends_in_an_error_near_its_time) {
    auto stepper = dense(1e-6);
    vec u = values({1});
    BOOST_TEST(fails("blow-up", [&] {
        odeint::integrate_const(std::ref(stepper),
                                fn([](const vec& x, vec& f, double) { f = x.cwiseAbs2(); }), u, 0.0,
                                2.0, 0.15);
    }));
    BOOST_TEST(std::abs(stepper.current_time() - 1) < 1e-5);
}

BOOST_AUTO_TEST_SUITE_END()
