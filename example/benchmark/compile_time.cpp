// SPDX-License-Identifier: BSL-1.0

// The file whose compile time is measured: a dense A under a controlled EFCM(6,6). With
// -DORDERS=0 it has dopri5 instead, and with -DORDERS=5 four more orders.

#include <Eigen/Dense>
#include <boost/numeric/odeint.hpp>
#include <boost/numeric/odeint/external/eigen/eigen.hpp>

#ifndef ORDERS
#define ORDERS 1
#endif

#if ORDERS > 0
#include <boost_efcm/efcm.hpp>
#endif

#include <iostream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::VectorXd;

template <class Stepper, class System>
void solve(const System& system) {
    state u = state::Ones(2);
    odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, Stepper()), system, u, 0.0, 1.0,
                               0.1);
    std::cout << u[0] << '\n';
}

int main() {
    const Eigen::MatrixXd a{{1, -50}, {50, 1}};
    const auto g = [](const state& u, state& out, double /*t*/) { out = -u.array().cube(); };
#if ORDERS == 0
    solve<odeint::runge_kutta_dopri5<state>>([&](const state& u, state& dudt, double t) {
        g(u, dudt, t);
        dudt -= a * u;
    });
#else
    const auto system = boost_efcm::semilinear(a, g);
    solve<boost_efcm::efcm<6, 6, state>>(system);
#endif
#if ORDERS == 5
    solve<boost_efcm::efcm<2, 2, state>>(system);
    solve<boost_efcm::efcm<3, 3, state>>(system);
    solve<boost_efcm::efcm<4, 4, state>>(system);
    solve<boost_efcm::efcm<8, 8, state>>(system);
#endif
}
