// SPDX-License-Identifier: BSL-1.0

// A slab that heats itself, u_t = u_xx + exp(u) with u = 0 on both faces, comes to rest.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

namespace odeint = boost::numeric::odeint;
using state = Eigen::VectorXd;

constexpr Eigen::Index n = 99;

void f(const state& u, state& dudt, double /*t*/) {
    const double rate = (n + 1) * (n + 1);
    dudt = u.array().exp() - 2 * rate * u.array();
    dudt.head(n - 1) += rate * u.tail(n - 1);
    dudt.tail(n - 1) += rate * u.head(n - 1);
}

/// Bratu's solution in the middle is 2 log cosh(x / 4), where x = sqrt(2) cosh(x / 4).
double exact_middle() {
    double x = 0;
    for (int round = 0; round < 30; ++round) {
        x = std::sqrt(2.0) * std::cosh(x / 4);
    }
    return 2 * std::log(std::cosh(x / 4));
}

int main() {
    state u = state::Zero(n);

    const auto system = boost_efcm::linearized(f, boost_efcm::banded(1, 1));
    odeint::integrate_adaptive(boost_efcm::adaptive_efcm<state>(1e-3, 1e-3), system, u, 0.0, 1e6,
                               1e-3);
    state residual(n);
    f(u, residual, 1e6);

    support::check("the residual", residual.lpNorm<Eigen::Infinity>(), 0, 1e-8);
    support::check("the middle", u[n / 2], exact_middle(), 1e-5); // the error of the grid

    u.setZero();

    const auto no_mass = boost_efcm::mass(boost_efcm::diagonal(state::Zero(n)));
    boost_efcm::make_consistent(boost_efcm::linearized(no_mass, f, boost_efcm::banded(1, 1)), u,
                                0.0);

    support::check("the same by Newton's method", u[n / 2], exact_middle(), 1e-5);
}
