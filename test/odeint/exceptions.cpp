// SPDX-License-Identifier: BSL-1.0

#include "support/throwing.hpp"

BOOST_AUTO_TEST_SUITE(exceptions)

const auto split = [](const fn& g) { return semilinear(mild.a, g); };

BOOST_AUTO_TEST_CASE(a_g_that_throws_at_any_call_harms_no_fixed_stepper) {
    check_throwing_g(efcm<2, 2, vec>(), split, fixed_step);
    check_throwing_g(hbvm<2, 2, vec>(), split, fixed_step);
    check_throwing_g(epcm5s4<vec>(), split, fixed_step);
    check_throwing_g(etdrk4<vec>(), split, fixed_step);
    check_throwing_g(krogstad4<vec>(), split, fixed_step);
    check_throwing_g(eerk5s4<vec>(), split, fixed_step);
}

BOOST_AUTO_TEST_CASE(nor_a_controlled_or_dense_one) {
    check_throwing_g(odeint::make_controlled(1e-6, 1e-6, efcm<3, 3, vec>()), split,
                     controlled_step);
    auto dense = odeint::make_dense_output(1e-6, 1e-6, efcm<3, 3, vec>());
    dense.initialize(mild.exact(0), 0.0, 0.05);
    check_throwing_g(dense, split, [](auto& stepper, const auto& system, vec& u, double& t) {
        BOOST_TEST((gap(stepper.current_state(), u) == 0 && stepper.current_time() == t));
        t = stepper.do_step(system).second;
        u = stepper.current_state();
    });
}

BOOST_AUTO_TEST_SUITE_END()
