// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

// Fixed steps under odeint's drivers.

BOOST_AUTO_TEST_SUITE(drivers)

using high = efcm<6, 6, vec>;
using steppers = std::tuple<high, hbvm<2, 2, vec>, krogstad4<vec>>;

/// Counts observations, and keeps their largest error.
struct watcher {
    int count = 0;
    double error = 0;
    void operator()(const vec& u, double t) {
        ++count;
        error = std::max(error, gap(u, mild.exact(t)));
    }
};

BOOST_AUTO_TEST_CASE_TEMPLATE(every_driver_runs_both_ways_from_any_time, Stepper, steppers) {
    static_assert(std::is_base_of_v<odeint::stepper_tag, typename Stepper::stepper_category>);
    static_assert(std::is_same_v<typename Stepper::algebra_type,
                                 typename odeint::runge_kutta4<vec>::algebra_type>);
    auto system = mild.system();
    for (const double dt : {1.0 / 32, -1.0 / 32}) {
        const double t0 = 100;
        const double t1 = t0 + 8 * dt;
        const std::vector<double> times{t0, t0 + 2.5 * dt, t1};
        watcher watch;
        Stepper stepper;
        stepper.adjust_size(mild.exact(0));
        vec u;
        odeint::integrate_const(stepper, system, u = mild.exact(t0), t0, t1, dt, std::ref(watch));
        odeint::integrate_n_steps(std::ref(stepper), std::ref(system), u = mild.exact(t0), t0, dt,
                                  8, std::ref(watch));
        odeint::integrate_adaptive(stepper, boost::ref(system), u = mild.exact(t0), t0, t1 + dt / 3,
                                   dt, std::ref(watch));
        odeint::integrate_times(stepper, std::cref(system), u = mild.exact(t0), times, dt,
                                std::ref(watch));
        for (const auto& [x, t] : boost::make_iterator_range(odeint::make_const_step_time_range(
                 stepper, system, u = mild.exact(t0), t0, t1, dt))) {
            watch(x, t);
        }
        BOOST_TEST(watch.count == 9 + 9 + 10 + 3 + 9);
        BOOST_TEST(watch.error < 1e-7);
        BOOST_TEST(stepper.statistics().steps == 8U);
    }
}

BOOST_AUTO_TEST_CASE(a_step_can_leave_its_input_alone) {
    const vec in = mild.exact(0);
    vec out;
    high().do_step(mild.system(), in, 0.0, out, 0.25);
    BOOST_TEST(gap(out, mild.exact(0.25)) < 1e-15);
}

BOOST_AUTO_TEST_CASE(odeints_own_steppers_solve_the_same_system) {
    const fn whole = [](const vec& u, vec& f, double t) { mild.system()(u, f, t); };
    BOOST_TEST(gap(stepped(odeint::runge_kutta4<vec>(), mild.system(), mild.exact(0), 1, 100),
                   mild.exact(1)) < 1e-8);
    BOOST_TEST(gap(stepped(odeint::runge_kutta4<vec>(), semilinear_from_rhs(mild.a, whole),
                           mild.exact(0), 1, 100),
                   mild.exact(1)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_short_last_step_is_exact_too) {
    vec u = values({1, 0});
    odeint::integrate_adaptive(high(), semilinear(mat{{0, -50}, {50, 0}}, no_force), u, 0.0, 0.0559,
                               0.001);
    BOOST_TEST(gap(u, values({std::cos(50 * 0.0559), -std::sin(50 * 0.0559)})) < 1e-14);
}

BOOST_AUTO_TEST_CASE(rounding_in_a_grid_of_times_costs_no_propagator_sweep_or_digit) {
    std::vector<double> times;
    for (int i = 0; i <= 300; ++i) {
        times.push_back(i * 0.1);
    }
    high on_grid;
    high constant;
    watcher watch;
    vec u = mild.exact(0);
    odeint::integrate_times(std::ref(on_grid), mild.system(), u, times, 0.1, std::ref(watch));
    stepped(constant, mild.system(), mild.exact(0), 30, 300);
    BOOST_TEST(on_grid.statistics().steps > 300U);
    BOOST_TEST(on_grid.statistics().propagators_built == 1U);
    BOOST_TEST(on_grid.statistics().sweeps <= constant.statistics().sweeps + 30);
    BOOST_TEST(watch.error < 1e-13); // the times themselves are rounded by 4e-15
}

BOOST_AUTO_TEST_CASE(a_tiny_step_is_still_exact_where_a_is_huge) {
    const auto system = semilinear(diagonal(values({1e15, 0})), no_force);
    high stepper;
    stepped(stepper, system, values({1, 1}), 1);
    vec u = values({1, 1});
    stepper.do_step(system, u, 1.0, 1e-15);
    BOOST_TEST(gap(u, values({std::exp(-1.0), 1})) < 1e-15);
    vec faint = values({1e-30, 1});
    stepper.do_step(system, faint, 10.0, 5e-15);
    BOOST_TEST(std::abs(faint[0] * 1e30 - std::exp(-5.0)) < 1e-15);
    stepper.do_step(system, u, 1.0, 0.0);
    BOOST_TEST(gap(u, values({std::exp(-1.0), 1})) < 1e-15);
}

BOOST_AUTO_TEST_CASE(a_used_stepper_is_as_good_as_a_fresh_one) {
    high used;
    for (const manufactured& problem :
         {mild, manufactured{mat{{4, 1}, {0, 2}}}, manufactured{laplacian(3, 5)}, mild}) {
        const auto system = problem.system();
        for (const double scale : {1.0, -2.0}) {
            const vec u0 = scale * problem.exact(0);
            BOOST_TEST(gap(stepped(used, system, u0, 1, 4), stepped(high(), system, u0, 1, 4)) ==
                       0);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_warm_start_saves_calls_and_one_that_misleads_is_retried) {
    stage_options cold;
    cold.start = stage_options::guess::initial_value;
    high warm_stepper;
    high cold_stepper(cold);
    BOOST_TEST(gap(stepped(warm_stepper, mild.system(), mild.exact(0), 2, 20),
                   stepped(cold_stepper, mild.system(), mild.exact(0), 2, 20)) < 1e-14);
    BOOST_TEST(3 * warm_stepper.statistics().g_calls < 2 * cold_stepper.statistics().g_calls);

    // The first step's steep fall extrapolates to a negative u, which has no square root.
    const fn root = [](const vec& u, vec& f, double t) { f[0] = t < 1 ? -3 : std::sqrt(u[0]); };
    BOOST_TEST(gap(stepped(high(), root, values({4}), 2, 2), values({2.25})) < 1e-13);
}

BOOST_AUTO_TEST_CASE(small_entries_converge_as_well_as_large_ones) {
    const fn g = [](const vec& u, vec& out, double) { out = values({0, 1e20 * u[1] * u[1]}); };
    const vec u =
        stepped(high(), semilinear(diagonal(values({0, 1})), g), values({1, 0.5e-20}), 1, 4);
    BOOST_TEST(std::abs(u[1] * 1e20 * (1 + std::exp(1.0)) - 1) < 1e-10);
}

BOOST_AUTO_TEST_CASE(an_iteration_that_stalls_at_the_noise_of_g_is_no_failure) {
    seeded noise(1);
    const fn g = [&, exact = mild.g()](const vec& u, vec& out, double t) {
        exact(u, out, t);
        out[0] += 1e-12 * noise();
    };
    BOOST_TEST(gap(stepped(high(), semilinear(mild.a, g), mild.exact(0), 2, 8), mild.exact(2)) <
               1e-11);
}

BOOST_AUTO_TEST_CASE(propagators_live_with_the_operator_which_owns_its_data) {
    mat a = mild.a;
    const auto system = semilinear(a, mild.g());
    a.resize(0, 0);
    high first;
    high second;
    stepped(first, system, mild.exact(0), 1, 4);
    BOOST_TEST(gap(stepped(second, system, mild.exact(0), 1, 4), mild.exact(1)) < 1e-14);
    BOOST_TEST(first.statistics().propagators_built == 1U);
    BOOST_TEST(second.statistics().propagators_built == 0U);
}

BOOST_AUTO_TEST_CASE(statistics_count_the_calls_of_g) {
    std::size_t calls = 0;
    const fn g = [&, exact = mild.g()](const vec& u, vec& out, double t) {
        ++calls;
        exact(u, out, t);
    };
    high stepper;
    stepped(stepper, semilinear(mild.a, g), mild.exact(0), 1, 4);
    BOOST_TEST(stepper.statistics().g_calls == calls);
    BOOST_TEST(stepper.statistics().g_calls == 6 * (stepper.statistics().sweeps + 1));
}

BOOST_AUTO_TEST_SUITE_END()
