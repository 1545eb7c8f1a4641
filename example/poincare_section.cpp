// SPDX-License-Identifier: BSL-1.0

// Writes to poincare_section.csv where eight orbits of the Henon-Heiles star cross q1 = 0.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <fstream>
#include <iostream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::Vector4d; // q1, q2, p1, p2

int main() {
    const auto force = [](const auto& q, auto& f, double /*t*/) {
        f[0] = -2 * q[0] * q[1];
        f[1] = q[1] * q[1] - q[0] * q[0];
    };
    const auto star = boost_efcm::second_order(boost_efcm::diagonal(Eigen::Vector2d(1, 1)), force);
    const boost_efcm::adaptive_efcm_dense_out<state> stepper(1e-9, 1e-9);
    const auto section = [](const state& u, double /*t*/) { return u[0]; };

    std::ofstream csv("poincare_section.csv");
    for (const double q2 : {-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.27, 0.55}) {
        const double energy = 0.125;
        state u(0, q2, std::sqrt(2 * energy - q2 * q2 + 2 * q2 * q2 * q2 / 3), 0);
        const auto record = [&](const state& x, double /*t*/) {
            csv << x[1] << ',' << x[3] << ',' << q2 << '\n';
        };
        const auto result = boost_efcm::integrate_until(stepper, star, u, 0.0, 4000.0, 0.1, section,
                                                        boost_efcm::crossing::rising, record);
        std::cout << "from q2 = " << q2 << ": " << result.crossings << " crossings\n";
    }
}
