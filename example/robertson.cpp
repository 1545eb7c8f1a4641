// SPDX-License-Identifier: BSL-1.0

// Robertson's stiff reaction, which has no fixed linear part, over 17 decades of time.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <array>
#include <iostream>

namespace odeint = boost::numeric::odeint;
using state = std::array<double, 3>;

int main() {
    const auto system = boost_efcm::linearized([](const state& y, state& f, double /*t*/) {
        f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        f[2] = 3e7 * y[1] * y[1];
        f[1] = -f[0] - f[2];
    });
    const boost_efcm::adaptive_efcm<state> stepper(1e-20, 1e-8);

    state y{1, 0, 0};
    const std::size_t steps = odeint::integrate_adaptive(stepper, system, y, 0.0, 1e11, 1e-6);

    const double published = 2.083340149701255e-8; // Test Set for IVP Solvers, University of Bari
    std::cout << "y1 = " << y[0] << " after " << steps << " steps\n";
    return std::abs(y[0] / published - 1) < 1e-7 ? 0 : 1;
}
