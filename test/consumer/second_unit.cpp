// SPDX-License-Identifier: BSL-1.0

// Linked with quick_start.cpp, this shows that the headers define nothing twice. It uses the same
// stepper, and goes through control, dense output and events for the compilers' warnings.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

using state = Eigen::Vector2d;

double first_zero() {
    const auto system = boost_efcm::semilinear(
        Eigen::Matrix2d{{0, -1}, {1, 0}}, [](const state& u, state& g, double) { g = -u / 8; });
    state u(1, 0);
    boost_efcm::etdrk4<state>().do_step(system, u, 0.0, 0.1);
    const auto stepper =
        boost::numeric::odeint::make_dense_output(1e-8, 1e-8, boost_efcm::efcm<6, 6, state>());
    return boost_efcm::integrate_until(stepper, system, u, 0.1, 9.0, 0.1,
                                       [](const state& x, double) { return x[0]; })
        .time;
}
