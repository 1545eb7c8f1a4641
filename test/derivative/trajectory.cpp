// SPDX-License-Identifier: BSL-1.0

#include "support/linear_model.hpp"

#include <thread>

BOOST_AUTO_TEST_SUITE(trajectories)

using dense = adaptive_efcm_dense_out<vec>;

/// The largest error at many times between the ends of a path, in tolerances.
template <class State, class Exact>
double worst_error(const trajectory<State>& path, Exact exact, double tolerance) {
    double worst = 0;
    for (int i = 0; i <= 200; ++i) {
        const double share = i * i / 40000.0;
        const double t = (1 - share) * path.times().front() + share * path.times().back();
        worst = std::max(worst, in_tolerances(path(t), exact(t), tolerance));
    }
    return worst;
}

BOOST_AUTO_TEST_CASE(a_path_is_right_between_the_steps_of_every_method_in_both_directions) {
    const auto exact = [](double t) { return mild.exact(t); };
    for (const method way :
         {method::automatic, method::collocation, method::radau, method::explicit_rk}) {
        for (const double t1 : {6.0, -1.0}) {
            adaptive_options options;
            options.method = way;
            dense stepper(1e-9, 1e-9, options);
            vec u = mild.exact(0);
            const trajectory<vec> path =
                integrate_recorded(std::ref(stepper), mild.system(), u, 0.0, t1, 1e-6 * t1);
            BOOST_TEST(worst_error(path, exact, 1e-9) < 10, way);
            BOOST_TEST((gap(path(0), mild.exact(0)) == 0 && gap(path(t1), u) == 0));
            BOOST_TEST((path.times().front() == 0 && path.times().back() == t1));
            BOOST_TEST(path.times().size() == stepper.statistics().steps + 1);
            BOOST_TEST((stepper.current_time() == t1 && gap(stepper.current_state(), u) == 0));
        }
    }
    vec u = mild.exact(0);
    const auto fixed_order = odeint::make_dense_output(1e-9, 1e-9, efcm<4, 4, vec>());
    BOOST_TEST(worst_error(integrate_recorded(fixed_order, mild.system(), u, 0.0, 6.0, 0.1), exact,
                           1e-9) < 10);
}

BOOST_AUTO_TEST_CASE(and_within_steps_over_many_periods_and_over_transients) {
    const cvec rates{{cplx(0, 300), cplx(1e7, 0), cplx(1, -7)}};
    cvec u = cvec::Ones(3);
    const auto path =
        integrate_recorded(adaptive_efcm_dense_out<cvec>(1e-8, 1e-8),
                           semilinear(diagonal(rates), no_complex_force), u, 0.0, 10.0, 1.0);
    const auto exact = [&](double t) { return cvec((-t * rates).array().exp()); };
    BOOST_TEST(path.times().size() < 10U);
    BOOST_TEST(worst_error(path, exact, 1e-8) < 1);
    BOOST_TEST(in_tolerances(path(1e-7), exact(1e-7), 1e-8) < 1);
}

BOOST_AUTO_TEST_CASE(and_for_the_second_order_and_far_from_the_origin_of_time) {
    const auto spring = [](const auto& q, auto& f, double) { f = -5 * q; };
    for (const double t0 : {0.0, 1e6}) {
        vec u = values({1, 0});
        const auto path = integrate_recorded(dense(1e-8, 1e-8), second_order(mat{{4}}, spring), u,
                                             t0, t0 + 8, 1e-3);
        const auto exact = [&](double t) {
            return values({std::cos(3 * (t - t0)), -3 * std::sin(3 * (t - t0))});
        };
        BOOST_TEST(worst_error(path, exact, 1e-8) < 10);
    }
}

BOOST_AUTO_TEST_CASE(an_algebraic_entry_jumps_just_after_its_time) {
    const fn f = [](const vec& u, vec& out, double t) {
        out << u[1] - u[0], (t < 1 ? 0 : 2) - u[1];
    };
    const auto system = with_jumps(linearized(mass(diagonal(values({1, 0}))), f), {1.0});
    vec u = values({0, 0});
    const auto path = integrate_recorded(dense(1e-9, 1e-9), system, u, 0.0, 3.0, 0.1);
    BOOST_TEST(gap(path(1), values({0, 0})) < 1e-9);
    BOOST_TEST(gap(path(1 + 1e-12), values({0, 2})) < 1e-9);
    BOOST_TEST(gap(path(2), values({2 - 2 * std::exp(-1), 2})) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_path_outlives_its_run_and_threads_may_share_it) {
    trajectory<vec> path;
    BOOST_TEST(refused("is empty", [&] { path(0); }));
    {
        vec u = mild.exact(0);
        path = integrate_recorded(dense(1e-9, 1e-9), mild.system(), u, 0.0, 2.0, 0.1);
    }
    std::array<double, 2> errors{1e9, 1e9};
    const auto read = [&](int which) {
        errors[which] = worst_error(
            path, [](double t) { return mild.exact(t); }, 1e-9);
    };
    std::thread other(read, 0);
    read(1);
    other.join();
    BOOST_TEST(std::max(errors[0], errors[1]) < 10);
}

BOOST_AUTO_TEST_CASE(bad_times_and_too_much_memory_are_refused_and_the_state_is_kept) {
    vec u = mild.exact(0);
    const auto record = [&](double t1, double dt, std::size_t bytes) {
        return integrate_recorded(dense(1e-9, 1e-9), mild.system(), u, 0.0, t1, dt, bytes);
    };
    BOOST_TEST(refused("does not lead", [&] { record(1, -0.1, 100000); }));
    BOOST_TEST(refused("does not lead", [&] { record(infinite, 0.1, 100000); }));
    BOOST_TEST(refused("max_bytes = 2000", [&] { record(100, 0.1, 2000); }));
    BOOST_TEST(gap(record(0, 0.1, 100000)(0), mild.exact(0)) == 0);
    BOOST_TEST(gap(u, mild.exact(0)) == 0);
    const auto path = record(1, 0.1, 100000);
    for (const double t : {-1e-9, 1 + 1e-9, not_a_number}) {
        BOOST_TEST(refused("outside the trajectory", [&] { path(t); }));
    }
}

BOOST_AUTO_TEST_SUITE_END()
