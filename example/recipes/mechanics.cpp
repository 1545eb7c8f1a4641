// SPDX-License-Identifier: BSL-1.0

// A damped rod in finite elements, and a bouncing ball.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

namespace odeint = boost::numeric::odeint;

/// A rod of unit length is held at one end and pulled at the other, and comes to rest stretched.
void damped_structure() {
    using state = Eigen::VectorXd;
    constexpr Eigen::Index n = 30;
    Eigen::MatrixXd m = Eigen::MatrixXd::Zero(n, n);
    Eigen::MatrixXd k = m;
    for (Eigen::Index j = 0; j < n; ++j) {
        const double elements = j + 1 < n ? 2 : 1;
        m(j, j) = elements / 3 / n;
        k(j, j) = elements * 1e4 * n;
        if (j > 0) {
            m(j, j - 1) = m(j - 1, j) = 1.0 / 6 / n;
            k(j, j - 1) = k(j - 1, j) = -1e4 * n;
        }
    }

    const auto load = [](const auto& /*q*/, auto& f, double t) {
        f.setZero();
        f[n - 1] = 100 * std::tanh(20 * t);
    };
    const auto rod = boost_efcm::second_order(boost_efcm::mass(m),
                                              boost_efcm::damping(10 * m + 1e-4 * k), k, load);
    state u = state::Zero(2 * n); // the displacements, and then their speeds
    boost_efcm::adaptive_options by_efcm;
    by_efcm.method = boost_efcm::method::collocation;
    const boost_efcm::adaptive_efcm<state> stepper(1e-9, 1e-9, by_efcm);
    odeint::integrate_adaptive(stepper, rod, u, 0.0, 4.0, 1e-3);

    support::check("the stretch", u[n - 1], 0.01, 1e-8);
}

/// It lands at t = 1, 2 and 2.5, and last rises through 0.1 at t = 2.25 - sqrt(0.0425).
void bouncing_ball() {
    using state = Eigen::Vector2d;
    const auto fall = [](const state& u, state& dudt, double /*t*/) { dudt << u[1], -10; };
    state u(5, 0);
    double last_rise = 0;

    const std::vector<boost_efcm::event<state>> events{
        {[](const state& x, double /*t*/) { return x[0]; }, boost_efcm::crossing::falling},
        {[](const state& x, double /*t*/) { return x[0] - 0.1; }, boost_efcm::crossing::rising}};
    const auto act = [&](state& x, double t, std::size_t which) {
        if (which == 0) {
            x[1] *= -0.5;
        } else {
            last_rise = t;
        }
    };
    boost_efcm::integrate_until(boost_efcm::adaptive_efcm_dense_out<state>(1e-9, 1e-9), fall, u,
                                0.0, 2.625, 0.1, events, act);

    support::check("the height", u[0], 5.0 / 64, 1e-8);
    support::check("the last rise", last_rise, 2.25 - std::sqrt(0.0425), 1e-8);
}

int main() {
    damped_structure();
    bouncing_ball();
}
