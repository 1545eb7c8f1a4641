// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

BOOST_AUTO_TEST_SUITE(kinetics)

template <class System>
std::size_t run_controlled(const System& system, vec& u, double end, double tolerance) {
    auto stepper = odeint::make_controlled(tolerance, tolerance, efcm<4, 4, vec>());
    odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, end, 0.01);
    return stepper.statistics().g_calls;
}

BOOST_AUTO_TEST_CASE(the_first_step_does_not_pass_over_a_transient) {
    for (const double amount : {1.0, 0.01}) {
        const fn f = [](const vec& u, vec& out, double) {
            out = values({-1e6 * u[0], 1e6 * u[0] * (1 - u[1]), 0});
        };
        vec u = values({amount, 0, 100});
        run_controlled(linearized(f), u, 1, 1e-6);
        BOOST_TEST(std::abs(u[1] - (1 - std::exp(-amount))) < 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(long_steps_do_not_follow_an_unstable_branch) {
    for (const long n : {1, 2, 40}) {
        const fn f = [](const vec& u, vec& out, double t) {
            out = 1e4 * u.array() * (1 - u.array()) + t * t;
        };
        for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
            vec u = vec::Zero(n);
            run_adaptive(linearized(f), u, 1, tolerance, tolerance, 0.01);
            // The stable root, less its lag of 2e-8.
            BOOST_TEST(gap(u, vec::Constant(n, 1.00009997)) < std::max(tolerance, 1e-8));
        }
    }
}

BOOST_AUTO_TEST_CASE(nor_a_branch_that_turns_unstable_within_the_step) {
    constexpr double rate = 1e5;
    for (const double onset : {0.05, 0.3, 0.6}) {
        for (const double tolerance : {1e-3, 1e-6}) {
            // A feed of fuel passes the onset, while a source keeps a trace of the autocatalyst.
            const fn f = [=](const vec& u, vec& out, double) {
                out = values({1, rate * (u[0] - onset - u[1]) * u[1] + tolerance});
            };
            const double root = 1 - onset;
            for (const double dt : {1e-8, 1e-5, 1e-2, 1.0}) {
                vec u = values({0, 0});
                run_adaptive(linearized(f), u, 1, tolerance, tolerance, dt);
                BOOST_TEST(std::abs(u[1] - (root - 1 / (rate * root))) < 10 * tolerance);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(nor_do_they_damp_a_branching_chain) {
    // Fuel and two radicals, neither of which grows by itself. All ends as the second.
    const fn f = [](const vec& u, vec& out, double) {
        const double branching = 1e7 * u[0] * u[1];
        const double start = 1e-3 * u[0];
        out = values({-branching - start, 1e5 * u[2] * u[0] * 2 - branching + start,
                      branching - 1e5 * u[2] * u[0], 0});
        out[0] -= 1e5 * u[2] * u[0];
    };
    vec u = values({1, 0, 0, 1});
    run_adaptive(linearized(f), u, 0.01, 1e-3, 1e-3, 1e-8);
    BOOST_TEST(std::abs(u[0]) < 1e-3);
}

BOOST_AUTO_TEST_CASE(an_autocatalyst_that_is_absent_stays_so_at_no_cost) {
    const fn f = [](const vec& u, vec& out, double) {
        out = values({-u[0] - 1e7 * u[0] * u[1], 1e7 * u[0] * u[1], u[0]});
    };
    const vec exact = values({std::exp(-1.0), 0, 1 - std::exp(-1.0)});
    vec u = values({1, 0, 0});
    BOOST_TEST(run_adaptive(linearized(f), u, 1, 1e-6, 1e-6).g_calls < 1000U);
    BOOST_TEST(gap(u, exact) < 1e-6);
    BOOST_TEST(run_controlled(linearized(f), u = values({1, 0, 0}), 1, 1e-6) < 1000U);
    BOOST_TEST(gap(u, exact) < 1e-6);
}

BOOST_AUTO_TEST_CASE(rounding_at_an_equilibrium_does_not_shorten_the_steps) {
    const fn f = [](const vec& u, vec& out, double) {
        const double a = u[0];
        const double b = u[1];
        const vec r = values({100 * b, 2e5 * u[2], 1e5 * a * a, 700 * a * a, 2e4 * b * b});
        out = values(
            {r[0] + 2 * (r[1] - r[2] - r[3]), 2 * (r[3] - r[4]) - r[0], r[2] + r[4] - r[1], 0});
    };
    for (const double dt : {1.0, 0.3, 1e-3, 1e-6}) {
        vec u = values({1, 0, 0, 0});
        BOOST_TEST(run_adaptive(linearized(f), u, 100, 1e-14, 1e-10, dt).g_calls < 5000U);
        BOOST_TEST(std::abs(u[2] - 0.162942614) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(nor_those_of_make_controlled) {
    const fn f = [](const vec& u, vec& out, double) {
        const double joining = 4e6 * u[0] * u[2] - 4e6 * u[1];
        const double turning = 6e6 * u[0] - 2e6 * u[2];
        const double pairing = 3e5 * u[2] * u[2] - 9e5 * u[1];
        out = values({-joining - turning, joining + pairing, turning - joining - 2 * pairing});
    };
    // In balance C = 3 A and B = 3 A^2, and the weight A + 2 B + C is kept.
    const double a = (std::sqrt(40.0) - 4) / 12;
    vec u = values({1, 0, 0});
    BOOST_TEST(run_controlled(linearized(f), u, 1000, 1e-9) < 10000U);
    BOOST_TEST(gap(u, values({a, 3 * a * a, 3 * a})) < 1e-8);
}

BOOST_AUTO_TEST_CASE(e5_is_right_as_far_as_rounding_keeps_its_invariant) {
    const fn f = [](const vec& y, vec& out, double) {
        out[0] = -7.89e-10 * y[0] - 1.1e7 * y[0] * y[2];
        out[1] = 7.89e-10 * y[0] - 1.13e9 * y[1] * y[2];
        out[3] = 1.1e7 * y[0] * y[2] - 1.13e3 * y[3];
        out[2] = out[1] - out[3];
    };
    vec y = values({1.76e-3, 0, 0, 0});
    run_adaptive(linearized(f), y, 1e13, 1.7e-24, 1e-7);
    // By Hairer and Wanner's RADAU, whose results scatter by about this absolute tolerance too.
    BOOST_TEST(gap(y, values({0, 8.8612e-23, 8.8612e-23, 0})) < 2 * 1.7e-24);
}

BOOST_AUTO_TEST_CASE(a_trace_amount_does_not_spoil_the_eigenvectors_of_a_jacobian) {
    // 2 A -> B, beside a catalyst of which there is next to nothing.
    const fn f = [](const vec& u, vec& out, double) {
        const double r = u[0] * u[0] + 1e3 * u[0] * u[2];
        out = values({-2 * r + u[3], r, 1e3 * (u[3] - u[2]) * u[1], u[2] * u[0] - u[3]});
    };
    const vec start = values({1, 0, 1e-60, 1e-40});
    BOOST_TEST(gap(stepped(efcm<4, 4, vec>(), linearized(f), start, 2, 20),
                   values({0.2, 0.4, 0, 0})) < 1e-8);
}

BOOST_AUTO_TEST_CASE(nor_does_one_that_has_underflowed_stop_the_run) {
    const fn f = [](const vec& u, vec& out, double) {
        const double pairing = 6e4 * u[0] * u[0];
        const double catalysed = 400 * u[2] * u[3];
        out = values({-pairing + 4e4 * u[2], pairing + catalysed, -1e6 * u[2], -catalysed});
    };
    for (const double trace : {1e-290, 1e-305, 1e-313, 1e-320}) {
        vec u = values({1, 0, trace, 0.25});
        BOOST_TEST(run_controlled(linearized(f), u, 1, 1e-9) < 20000U);
        BOOST_TEST(gap(u, values({1 / 60001.0, 60000 / 60001.0, 0, 0.25})) < 1e-8);
    }
}

BOOST_AUTO_TEST_SUITE_END()
