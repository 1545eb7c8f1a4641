// SPDX-License-Identifier: BSL-1.0

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <iostream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::Vector2d;

int main() {
    // A stiff Duffing spring, x'' + 2500 x = -x^3, as u' + A u = g with u = (x, x').
    const Eigen::Matrix2d a{{0, -1}, {2500, 0}};
    const auto system = boost_efcm::semilinear(a, [](const state& u, state& g, double /*t*/) {
        g = {0, -u[0] * u[0] * u[0]};
    });

    const boost_efcm::adaptive_efcm<state> stepper(1e-8, 1e-8); // absolute and relative tolerance
    state u(1, 0);
    odeint::integrate_const(stepper, system, u, 0.0, 1.0, 0.25, [](const state& x, double t) {
        std::cout << t << ' ' << x[0] << '\n';
    });
}
