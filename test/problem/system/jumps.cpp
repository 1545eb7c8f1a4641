// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

BOOST_AUTO_TEST_SUITE(jumps)

const std::vector<double> edges{0, 0.3, 0.7, 1.1, 1.1 + 1e-9};

/// Pulses from 0 to 0.3, from 0.7 to 1.1, and from just after that on. At the edges themselves it
/// is not a number, as no step may ask.
const fn pulses = [](const vec&, vec& g, double t) {
    const auto next = std::lower_bound(edges.begin(), edges.end(), t);
    g[0] = next != edges.end() && *next == t ? not_a_number
                                             : static_cast<double>((next - edges.begin()) % 2);
};

/// The solution of u' + 2 u = pulses from rest.
vec exact(double t) {
    double u = 0;
    for (std::size_t i = 0; i < edges.size() && edges[i] < t; ++i) {
        u -= (i % 2 == 0 ? 0.5 : -0.5) * std::expm1(-2 * (t - edges[i]));
    }
    return values({u});
}

const auto split = with_jumps(semilinear(diagonal(values({2})), pulses), edges);
const fn whole = semilinear(diagonal(values({2})), pulses);

BOOST_AUTO_TEST_CASE(fixed_steps_are_cut_at_each_in_both_directions) {
    for (const int count : {1, 3, 15}) { // the last meets them but for rounding
        BOOST_TEST(gap(stepped(efcm<3, 3, vec>(), split, exact(0), 1.5, count), exact(1.5)) <
                   1e-15);
        BOOST_TEST(gap(stepped(etdrk4<vec>(), std::cref(split), exact(1.5), 0, count, 1.5),
                       exact(0)) < 1e-14);
    }
}

BOOST_AUTO_TEST_CASE(the_error_of_a_cut_step_is_that_of_its_worst_piece) {
    const auto error_with = [](const std::vector<double>& times, double dt) {
        vec u = mild.exact(0);
        vec error = u;
        efcm<3, 3, vec>().do_step(with_jumps(semilinear(diagonal(values({2, 1})), mild.g()), times),
                                  u, 0.0, dt, error);
        return error;
    };
    BOOST_TEST(gap(error_with({0.5}, 0.501), error_with({}, 0.5)) < 1e-9);
    BOOST_TEST(error_with({}, 0.5).norm() > 1e-7);
}

BOOST_AUTO_TEST_CASE(controlled_steps_end_at_each_exactly_and_none_is_rejected) {
    const auto check = [](auto stepper, const auto& system) {
        vec u = exact(0);
        std::vector<double> seen;
        odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, 1.5, 0.01,
                                   [&](const vec& x, double t) {
                                       seen.push_back(t);
                                       BOOST_TEST(gap(x, exact(t)) < 1e-8);
                                   });
        BOOST_TEST(std::includes(seen.begin(), seen.end(), edges.begin(), edges.end()));
        return stepper.statistics().rejections;
    };
    BOOST_TEST(check(adaptive_efcm<vec>(1e-8, 1e-8), split) == 0U);
    BOOST_TEST(check(odeint::make_controlled(1e-8, 1e-8, efcm<3, 3, vec>()), split) == 0U);
    BOOST_TEST(check(adaptive_efcm<vec>(1e-8, 1e-8), with_jumps(whole, edges)) < 3U);
    BOOST_TEST(check(adaptive_efcm<vec>(1e-8, 1e-8), with_jumps(linearized(whole), edges)) < 3U);
}

BOOST_AUTO_TEST_CASE(outputs_are_right_on_both_sides) {
    const auto check = [](const vec& x, double t) { BOOST_TEST(gap(x, exact(t)) < 1e-8); };
    vec u = exact(0);
    odeint::integrate_const(adaptive_efcm_dense_out<vec>(1e-9, 1e-9), split, u, 0.0, 1.5, 0.05,
                            check);
    odeint::integrate_const(adaptive_efcm<vec>(1e-9, 1e-9), split, u = exact(0), 0.0, 1.5, 0.1,
                            check);
}

BOOST_AUTO_TEST_CASE(bad_times_are_refused_and_a_step_that_fails_keeps_the_state) {
    BOOST_TEST(refused("number 2 is 1, after 2", [] { with_jumps(whole, {0.0, 2.0, 1.0}); }));
    BOOST_TEST(refused("number 0 is nan", [] { with_jumps(whole, {not_a_number}); }));
    const fn spoiled = [](const vec&, vec& g, double t) { g[0] = t < 0.5 ? 1 : not_a_number; };
    vec u = values({3});
    BOOST_TEST(fails("not finite", [&] {
        efcm<3, 3, vec>().do_step(with_jumps(semilinear(diagonal(values({2})), spoiled), {0.5}), u,
                                  0.0, 1.0);
    }));
    BOOST_TEST(u[0] == 3);
}

BOOST_AUTO_TEST_SUITE_END()
