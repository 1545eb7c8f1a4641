// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

#include <boost/numeric/odeint/iterator/times_time_iterator.hpp>

BOOST_AUTO_TEST_SUITE(controlled)

using high = efcm<6, 6, vec>;

template <class Stepper = high>
auto controller(double tolerance) {
    return odeint::make_controlled(tolerance, tolerance, Stepper());
}

/// The largest error of a run, over its tolerance.
template <class Stepper, class System, class Exact>
double error_ratio(System system, Exact exact, double tolerance, double t1, double dt) {
    double error = 0;
    vec u = exact(0);
    odeint::integrate_adaptive(
        controller<Stepper>(tolerance), system, u, 0.0, t1, dt,
        [&](const vec& x, double t) { error = std::max(error, gap(x, exact(t))); });
    return error / tolerance;
}

template <class Stepper>
void check_tracking(const manufactured& problem, double tightest, double dt = 0.1) {
    const auto system = problem.system();
    double largest = 0;
    for (double tolerance = 1e-3; tolerance > tightest / 2; tolerance /= 1000) {
        const double ratio = error_ratio<Stepper>(
            system, [&](double t) { return problem.exact(t); }, tolerance, 5, dt);
        BOOST_TEST((ratio < 100 && ratio > 1e-4),
                   "order " << Stepper::order_value << ", A(1, 0) = " << problem.a(1, 0)
                            << ", tolerance " << tolerance << ": " << ratio);
        largest = std::max(largest, ratio);
    }
    BOOST_TEST(largest > 0.01);
}

const std::array<manufactured, 4> kinds{
    {mild, {mat{{1e5, 0}, {-3, 2}}}, {mat{{0, -300}, {300, 0}}}, {mat::Zero(2, 2)}}};

BOOST_AUTO_TEST_CASE(the_error_follows_the_tolerance_for_every_kind_of_a) {
    for (const manufactured& problem : kinds) {
        check_tracking<high>(problem, 1e-12);
        check_tracking<efcm<4, 4, vec>>(problem, 1e-12, 1e3);
        check_tracking<basic_efcm<radau_right<3>, 3, vec>>(problem, 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(and_at_every_order) {
    check_tracking<efcm<1, 1, vec>>(mild, 1e-6);
    check_tracking<efcm<2, 2, vec>>(mild, 1e-12);
    check_tracking<efcm<4, 2, vec>>(mild, 1e-9);
    check_tracking<basic_efcm<lobatto<4>, 3, vec>>(mild, 1e-12);
    check_tracking<hbvm<3, 2, vec>>(mild, 1e-9);
    BOOST_TEST((error_ratio<efcm<16, 16, vec>>(
                   mild.system(), [](double t) { return mild.exact(t); }, 1e-12, 10, 0.1)) < 100);
}

BOOST_AUTO_TEST_CASE(a_jump_in_the_forcing_is_found_wherever_it_falls) {
    for (const double tolerance : {1e-3, 1e-7, 1e-12}) {
        for (const double jump : {0.001, 0.37, 0.999, 1.6}) {
            const fn g = [=](const vec&, vec& out, double t) { out[0] = t > jump ? 2 : 0; };
            const auto exact = [=](double t) {
                return values({std::exp(-2 * t) - std::expm1(-2 * std::max(t - jump, 0.0))});
            };
            BOOST_TEST(error_ratio<high>(semilinear(mat{{2}}, g), exact, tolerance, 3, 1) < 100,
                       "jump at " << jump);
        }
    }
}

BOOST_AUTO_TEST_CASE(steps_near_resonance_are_not_trusted) {
    // u'' + (w^2 + 40) u = 0, with the 40 in g, and first steps with h w near multiples of pi.
    const double w = 100;
    const double frequency = std::sqrt(w * w + 40);
    const auto system = semilinear(mat{{0, -w}, {w, 0}}, fn([=](const vec& u, vec& g, double) {
                                       g = values({0, -40 * u[0] / w});
                                   }));
    const auto exact = [=](double t) {
        return values({std::cos(frequency * t), -frequency / w * std::sin(frequency * t)});
    };
    for (const double tolerance : {1e-3, 1e-7, 1e-11}) {
        for (const double turns : {1.0, 2.0, 4.001, 16.0}) {
            BOOST_TEST(error_ratio<high>(system, exact, tolerance, 1, turns * pi / w) < 100,
                       turns << " half turns");
        }
    }
}

BOOST_AUTO_TEST_CASE(a_fast_transient_takes_far_fewer_calls_than_fixed_steps) {
    const fn pulse = [](const vec& u, vec& g, double t) { g[0] = u[0] + 1e-2 / (1e-4 + t * t); };
    const auto system = semilinear(mat{{1}}, pulse);
    const vec exact = values({std::atan(2000.0)});
    auto adaptive = controller(1e-9);
    vec u = values({0});
    odeint::integrate_adaptive(std::ref(adaptive), system, u, 0.0, 20.0, 0.1);
    high fixed;
    BOOST_TEST(gap(u, exact) < gap(stepped(fixed, system, values({0}), 20, 1000), exact));
    BOOST_TEST(4 * adaptive.statistics().g_calls < fixed.statistics().g_calls);
}

BOOST_AUTO_TEST_CASE(the_error_argument_estimates_the_error) {
    static_assert(std::is_same_v<high::stepper_category, odeint::error_stepper_tag>);
    efcm<2, 2, vec> stepper;
    const auto estimate = [&](double h) {
        vec u = mild.exact(0);
        vec error;
        stepper.do_step(mild.system(), u, 0.0, h, error);
        BOOST_TEST(gap(u, mild.exact(h)) < gap(error, vec::Zero(2)));
        return gap(error, vec::Zero(2));
    };
    BOOST_TEST(std::abs(std::log2(estimate(0.04) / estimate(0.02)) - (stepper.error_order() + 1)) <
               0.2);
}

BOOST_AUTO_TEST_CASE(the_propagators_built_do_not_grow_with_the_run) {
    const auto built = [](double t1) {
        auto stepper = controller<efcm<4, 4, vec>>(1e-7);
        vec u = mild.exact(0);
        odeint::integrate_const(std::ref(stepper), mild.system(), u, 0.0, t1, 1.1);
        return stepper.statistics().propagators_built;
    };
    BOOST_TEST(built(4000) <= built(1000) + 4);
    BOOST_TEST(built(100) < 60U);
}

BOOST_AUTO_TEST_CASE(every_driver_hits_its_times_both_ways) {
    const auto system = mild.system();
    std::vector<double> seen;
    const auto observe = [&](const vec& u, double t) {
        BOOST_TEST(gap(u, mild.exact(t)) < 1e-8);
        seen.push_back(t);
    };
    const std::vector<double> times{1, 0.5, 0};
    vec u;
    odeint::integrate_times(controller(1e-10), system, u = mild.exact(1), times, -0.3, observe);
    BOOST_TEST(std::exchange(seen, {}) == times);
    odeint::integrate_const(controller(1e-10), system, u = mild.exact(1), 1.0, 0.0, -0.5, observe);
    BOOST_TEST(std::exchange(seen, {}) == times);
    odeint::integrate_n_steps(controller(1e-10), system, u = mild.exact(1), 1.0, -0.5, 2, observe);
    BOOST_TEST(std::exchange(seen, {}) == times);
    for (const auto& [x, t] : boost::make_iterator_range(odeint::make_times_time_range(
             controller(1e-10), system, u = mild.exact(1), times.begin(), times.end(), -0.3))) {
        observe(x, t);
    }
    BOOST_TEST(std::exchange(seen, {}) == times);
    for (const auto& [x, t] : boost::make_iterator_range(
             odeint::make_adaptive_time_range(odeint::make_controlled(1e-6, 1e-6, 0.1, high()),
                                              system, u = mild.exact(1), 1.0, 0.0, -0.3))) {
        BOOST_TEST((seen.empty() || (t < seen.back() && seen.back() - t < 0.1 + 1e-15)));
        observe(x, t);
    }
    BOOST_TEST(std::abs(seen.back()) < 1e-15);
}

BOOST_AUTO_TEST_CASE(a_used_controller_is_as_good_as_a_fresh_one) {
    auto used = controller(1e-7);
    const auto system = mild.system();
    for (const double scale : {5.0, 1.0, -2.0}) {
        vec u = scale * mild.exact(0);
        vec v = u;
        odeint::integrate_adaptive(std::ref(used), system, u, 0.0, 3.0, 0.01);
        odeint::integrate_adaptive(controller(1e-7), system, v, 0.0, 3.0, 0.01);
        BOOST_TEST(gap(u, v) == 0);
    }
}

BOOST_AUTO_TEST_CASE(a_failed_iteration_is_a_rejected_step) {
    auto stepper = controller(1e-6);
    vec u = values({1});
    double t = 0;
    double dt = 1;
    BOOST_TEST(stepper.try_step(fn([](const vec& x, vec& f, double) { f = -1000 * x; }), u, t,
                                dt) == odeint::fail);
    BOOST_TEST((u[0] == 1 && t == 0 && dt > 0 && dt < 1 && stepper.statistics().rejections == 1));
}

/// The time at which a run from u = 1 fails with `text`; its state must stay finite.
double failure_time(const fn& f, const std::string& text, double abs = 1e-8, double rel = 1e-8) {
    double last = 0;
    vec u = values({1, 1});
    BOOST_TEST(fails(text, [&] {
        odeint::integrate_adaptive(odeint::make_controlled(abs, rel, high()), f, u, 0.0, 2.0, 0.1,
                                   [&](const vec&, double t) { last = t; });
    }));
    BOOST_TEST(gap(u, values({0, 0})) < infinite);
    return last;
}

BOOST_AUTO_TEST_CASE(what_cannot_be_integrated_ends_in_a_clear_error) {
    const auto nan_after = [](double when) {
        return fn([=](const vec&, vec& f, double t) {
            f = values({1, t > when ? not_a_number : 1});
        });
    };
    const fn square = [](const vec& u, vec& f, double) { f = u.cwiseAbs2(); };
    BOOST_TEST(std::abs(failure_time(nan_after(0.5), "NaN") - 0.5) < 1e-12);
    BOOST_TEST(failure_time(nan_after(0), "NaN") == 0);
    BOOST_TEST(std::abs(failure_time(square, "blow-up") - 1) < 1e-6);
    BOOST_TEST(failure_time(square, "below the rounding error", 1e-20, 1e-20) == 0);

    vec u = mild.exact(0);

    BOOST_TEST(fails("max_dt", [&] {
        odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, 1e-20, high()), no_force, u,
                                   1.0, 2.0, 0.1);
    }));
    BOOST_TEST(fails("about to overflow", [&] {
        odeint::integrate_adaptive(controller(1e-9), square, u, 1e17, 2e17, 1.0);
    }));
}

BOOST_AUTO_TEST_CASE(a_relative_tolerance_on_noise_does_not_crawl_for_ever) {
    const fn noisy = [](const vec& u, vec& f, double t) {
        const double x = 1e9 * t + 1;
        f = values({-u[0], std::sin(x) * std::sin(x) + std::cos(x) * std::cos(x) - 1});
    };
    vec u = values({1, 1e-17});
    BOOST_TEST(fails("absolute tolerance", [&] {
        odeint::integrate_adaptive(odeint::make_controlled(0.0, 1e-7, efcm<4, 4, vec>()), noisy, u,
                                   0.0, 10.0, 0.1);
    }));
}

BOOST_AUTO_TEST_CASE(but_it_serves_a_tiny_entry_that_is_no_noise) {
    const fn tiny = [](const vec&, vec& f, double t) { f = values({0, 1e-30 * std::cos(t)}); };
    vec u = values({1, 2e-30});
    odeint::integrate_adaptive(odeint::make_controlled(0.0, 1e-10, efcm<2, 2, vec>()), tiny, u, 0.0,
                               30.0, 0.1);
    BOOST_TEST(std::abs(u[1] * 1e30 - 2 - std::sin(30.0)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(bad_tolerances_and_steps_are_refused) {
    BOOST_TEST(refused("abs is -1", [] { odeint::make_controlled(-1.0, 2.0, high()); }));
    BOOST_TEST(refused("rel is 0", [] { odeint::make_controlled(0.0, 0.0, high()); }));
    BOOST_TEST(refused("nan", [] { odeint::make_dense_output(1e-6, not_a_number, high()); }));
    BOOST_TEST(
        refused("max_dt", [] { odeint::make_controlled(1e-6, 1e-6, not_a_number, high()); }));
    vec u = values({1});
    double t = 0;
    double dt = 0;
    BOOST_TEST(refused("dt = 0", [&] { controller(1e-6).try_step(no_force, u, t, dt); }));
}

BOOST_AUTO_TEST_SUITE_END()
