// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

BOOST_AUTO_TEST_SUITE(errors)

using high = efcm<6, 6, vec>;

BOOST_AUTO_TEST_CASE(bad_operators_are_refused_with_their_values) {
    BOOST_TEST(refused("2 x 3", [] { semilinear(mat::Zero(2, 3), no_force); }));
    BOOST_TEST(refused("(1, 0) of the matrix is inf", [] {
        semilinear(mat{{0, 0}, {infinite, 0}}, no_force);
    }));
    BOOST_TEST(refused("entry 1 of the diagonal is nan", [] {
        diagonal(values({0, not_a_number}));
    }));
}

BOOST_AUTO_TEST_CASE(bad_options_are_refused) {
    BOOST_TEST(refused("-1", [] { high(stage_options{-1}); }));
    BOOST_TEST(refused("nan", [] { high(stage_options{0, not_a_number}); }));
    BOOST_TEST(refused("max_sweeps", [] { high(stage_options{0, 0, 0}); }));
    limits bounds;
    bounds.krylov_dimension = 1;
    BOOST_TEST(refused("krylov_dimension is 1", [&] { semilinear(mild.a, no_force, bounds); }));
}

BOOST_AUTO_TEST_CASE(bad_steps_leave_the_state_and_the_stepper_as_they_were) {
    high stepper;
    const auto system = mild.system();
    vec u = mild.exact(0);
    vec longer = values({1, 2, 3});
    vec derivative(3);
    const fn shrinks = [](const vec&, vec& g, double) { g.resize(1); };
    const fn explodes = [](const vec& x, vec& g, double) { g = -1000 * x; };
    const fn spoils = [](const vec&, vec& g, double) { g = values({0, not_a_number}); };
    BOOST_TEST(
        refused("3 entries, but A has size 2", [&] { stepper.do_step(system, longer, 0.0, 0.1); }));
    BOOST_TEST(refused("3 entries", [&] { hbvm<2, 2, vec>().do_step(system, longer, 0.0, 0.1); }));
    BOOST_TEST(refused("3 entries", [&] { system(longer, derivative, 0.0); }));
    BOOST_TEST(refused("dt = nan", [&] { stepper.do_step(system, u, 0.0, not_a_number); }));
    BOOST_TEST(refused("t = inf", [&] { stepper.do_step(system, u, infinite, 0.1); }));
    BOOST_TEST(refused("gave 1 entries",
                       [&] { stepper.do_step(semilinear(mild.a, shrinks), u, 0.0, 0.1); }));
    BOOST_TEST(fails("t = 3 with h = 0.5, the stage iteration diverged",
                     [&] { stepper.do_step(semilinear(mild.a, explodes), u, 3.0, 0.5); }));
    BOOST_TEST(
        fails("not finite", [&] { stepper.do_step(semilinear(mild.a, spoils), u, 0.0, 0.1); }));
    BOOST_TEST(fails("not finite",
                     [&] { krogstad4<vec>().do_step(semilinear(mild.a, spoils), u, 0.0, 0.1); }));
    BOOST_TEST(fails("not finite", [&] {
        stepped(stepper, system, values({0, not_a_number}), 0.1);
    }));
    BOOST_TEST(gap(u, mild.exact(0)) + gap(longer, values({1, 2, 3})) == 0);
    BOOST_TEST(gap(stepped(stepper, system, u, 1, 4), mild.exact(1)) < 1e-14);
    static_assert(std::is_base_of_v<odeint::odeint_error, convergence_error>);
}

BOOST_AUTO_TEST_CASE(the_wrong_sign_on_a_heat_equation_is_named) {
    for (const long n : {10, 30}) {
        const auto system = semilinear(laplacian(n, -1e4), no_force);
        vec u = vec::Ones(n);
        BOOST_TEST(fails("sign of A", [&] { stepped(high(), system, u, 1, 10); }));
        BOOST_TEST(fails("sign of A", [&] {
            odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, high()), system, u, 0.0,
                                       1.0, 0.1);
        }));
    }
}

BOOST_AUTO_TEST_CASE(a_propagator_past_the_memory_limit_is_refused_before_it_is_allocated) {
    BOOST_TEST(
        refused("3.2e+13 bytes", [] { semilinear(mat::Identity(1000000, 1000000), no_force); }));
    limits bounds;
    bounds.propagator_bytes = 20000;
    const mat a = seeded(1).matrix(10, 10);
    const vec u = vec::Ones(10);
    BOOST_TEST(refused("propagator_bytes is 20000",
                       [&] { stepped(high(), semilinear(a, no_force, bounds), u, 0.1); }));
    bounds.propagator_bytes = 200000;
    BOOST_CHECK_NO_THROW(stepped(high(), semilinear(a, no_force, bounds), u, 0.1));
}

BOOST_AUTO_TEST_SUITE_END()
