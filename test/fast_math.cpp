// SPDX-License-Identifier: BSL-1.0

// Compiled with -O2 -ffast-math, under which a compiler takes every number to be finite.

#include "support/operators.hpp"

#include <array>
#include <cstdlib>
#include <list>

BOOST_AUTO_TEST_SUITE(fast_math)

static_assert(detail::assumes_finite);

// The compiler cannot see what these are.
const double nan_value = std::strtod("nan", nullptr);
const double inf_value = std::strtod("inf", nullptr);

/// u' = -u up to t = 0.5, after which the last entry of g is `bad`.
template <class State>
function_of<State> spoiled_by(double bad) {
    return [bad](const State& /*u*/, State& g, double t) {
        std::fill(g.begin(), g.end(), 0.0);
        *std::prev(g.end()) = t > 0.5 ? bad : 0;
    };
}

template <class State, class A>
void check_runs(const A& a, const State& ones) {
    for (const double bad : {nan_value, inf_value}) {
        const auto system = semilinear(a, spoiled_by<State>(bad));
        const auto stops_in_time = [&](auto stepper) {
            State u = ones;
            BOOST_TEST(fails("at t = 0.", [&] {
                odeint::integrate_adaptive(stepper, system, u, 0.0, 1.0, 0.125);
            }));
            BOOST_TEST(std::abs(*std::prev(u.end()) - std::exp(-0.5)) < 1e-6);
        };
        stops_in_time(efcm<3, 3, State>());
        stops_in_time(odeint::make_controlled(1e-8, 1e-8, efcm<3, 3, State>()));
    }
}

BOOST_AUTO_TEST_CASE(a_g_that_is_not_finite_is_an_error) {
    const mat coupled{{1, 2}, {0, 1}};
    check_runs(coupled, values({1, 1}));
    check_runs(sparse_of(coupled), values({1, 1}));
    check_runs(mat(mat::Identity(40, 40)), vec(vec::Ones(40)));
    check_runs(diagonal(values({1, 1})), std::array<double, 2>{1, 1});
    check_runs(diagonal(values({1, 1})), std::list<double>{1, 1});

    const auto system = semilinear(coupled, spoiled_by<vec>(nan_value));
    BOOST_TEST(fails("not finite", [&] { stepped(etdrk4<vec>(), system, values({1, 1}), 1); }));
    BOOST_TEST(fails("not finite", [&] {
        stepped(efcm<3, 3, vec>(), linearized(spoiled_by<vec>(nan_value)), values({1, 1}), 1, 1,
                0.75);
    }));
    BOOST_TEST(fails("at t = 0.", [&] {
        vec u = values({1, 1});
        odeint::integrate_adaptive(adaptive_efcm<vec>(), linearized(spoiled_by<vec>(nan_value)), u,
                                   0.0, 1.0, 0.125);
    }));
}

BOOST_AUTO_TEST_CASE(arguments_that_are_not_finite_are_refused) {
    using stepper = efcm<3, 3, vec>;
    const auto system = mild.system();
    vec u = mild.exact(0);
    for (const double bad : {nan_value, inf_value}) {
        const mat a{{0, 0}, {bad, 0}};
        BOOST_TEST(refused("(1, 0)", [&] { semilinear(a, no_force); }));
        BOOST_TEST(refused("(1, 0)", [&] {
            Eigen::SparseMatrix<double> sparse(2, 2);
            sparse.insert(1, 0) = bad;
            semilinear(sparse, no_force);
        }));
        BOOST_TEST(refused("entry 1", [&] { diagonal(values({0, bad})); }));
        BOOST_TEST(refused("tolerances", [&] { stepper(stage_options{bad}); }));
        BOOST_TEST(refused("tolerances", [&] { odeint::make_controlled(bad, 1e-6, stepper()); }));
        BOOST_TEST(refused("finite time", [&] { stepper().do_step(system, u, 0.0, bad); }));
        BOOST_TEST(fails("not finite", [&] { stepped(stepper(), system, values({0, bad}), 0.1); }));
    }
    BOOST_TEST(
        refused("max_dt", [&] { odeint::make_controlled(1e-6, 1e-6, nan_value, stepper()); }));
}

BOOST_AUTO_TEST_CASE(good_runs_are_still_right) {
    vec u = mild.exact(0);
    odeint::integrate_adaptive(odeint::make_controlled(1e-10, 1e-10, efcm<3, 3, vec>()),
                               mild.system(), u, 0.0, 2.0, 0.1);
    BOOST_TEST(gap(u, mild.exact(2)) < 1e-9);
}

BOOST_AUTO_TEST_SUITE_END()
