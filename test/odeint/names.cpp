// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"

// What a user holds has a name, so that it can be a member of a class.

BOOST_AUTO_TEST_SUITE(names)

using method = efcm<4, 4, vec>;

struct simulation {
    semilinear_system<dense_operator<double>, fn> system{mild.a, mild.g()};
    controlled_efcm<method> controlled{1e-9, 1e-9};
    dense_output_efcm<method> dense = odeint::make_dense_output(1e-9, 1e-9, method());

    template <class Stepper, class System>
    static double error(Stepper& stepper, const System& any) {
        vec u = mild.exact(0);
        odeint::integrate_adaptive(std::ref(stepper), any, u, 0.0, 1.0, 0.1);
        return gap(u, mild.exact(1));
    }
};

BOOST_AUTO_TEST_CASE(systems_and_controllers_are_members_and_can_be_assigned) {
    simulation run;
    BOOST_TEST(run.error(run.controlled, run.system) < 1e-8);
    run.system = semilinear(mild.a, [](const vec& u, vec& g, double t) { mild.g()(u, g, t); });
    run.controlled = odeint::make_controlled(1e-11, 1e-11, method());
    BOOST_TEST(run.error(run.controlled, run.system) < 1e-10);
    const auto whole = [&](const vec& u, vec& f, double t) { run.system(u, f, t); };
    const linearized_system<fn> stiff = linearized(whole);
    BOOST_TEST(run.error(run.dense, stiff) < 1e-8);
    const semilinear_rhs_system<sparse_operator<double>, fn> named(sparse_of(mild.a), whole);
    BOOST_TEST(run.error(run.dense, named) < 1e-8);
}

BOOST_AUTO_TEST_CASE(an_operator_that_is_held_shares_its_propagators_between_systems) {
    const dense_operator<double> a(mild.a);
    method stepper;
    stepped(stepper, semilinear(a, no_force), mild.exact(0), 1, 8);
    BOOST_TEST(gap(stepped(stepper, semilinear(a, mild.g()), mild.exact(0), 1, 8), mild.exact(1)) <
               1e-11);
    BOOST_TEST(stepper.statistics().propagators_built == 1U);
    BOOST_TEST(refused("type says 3", [] { dense_operator<double, 3>{mild.a}; }));
}

static_assert(std::is_same_v<decltype(diagonal(vec())), diagonal_operator<vec>>);
static_assert(std::is_same_v<decltype(matrix_free(fn())), matrix_free_operator<fn>>);
static_assert(std::is_same_v<decltype(second_order(1.0, fn())),
                             second_order_system<diagonal_operator<double>, fn>>);

BOOST_AUTO_TEST_SUITE_END()
