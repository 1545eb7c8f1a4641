// SPDX-License-Identifier: BSL-1.0

// Two phases part by u_t = 0.0004 Laplace(u) + u - u^3 in a closed square, with a sparse matrix.
// Writes u at each time, as a matrix.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <fstream>
#include <random>

namespace odeint = boost::numeric::odeint;
using state = Eigen::ArrayXd;

int main() {
    constexpr Eigen::Index n = 128;
    const double coupling = 0.0004 * n * n;
    Eigen::SparseMatrix<double> a(n * n, n * n);
    a.reserve(Eigen::VectorXi::Constant(n * n, 5));
    for (Eigen::Index cell = 0; cell < n * n; ++cell) {
        for (const Eigen::Index other : {cell % n > 0 ? cell - 1 : -1, cell - n}) {
            if (other >= 0) {
                a.coeffRef(cell, cell) += coupling;
                a.coeffRef(other, other) += coupling;
                a.coeffRef(cell, other) = -coupling;
                a.coeffRef(other, cell) = -coupling;
            }
        }
    }
    const auto system =
        boost_efcm::semilinear(a, [](const state& u, state& g, double /*t*/) { g = u - u.cube(); });

    std::mt19937 random(1);
    state u(n * n);
    for (double& value : u) {
        value = std::uniform_real_distribution<double>(-0.5, 0.5)(random);
    }

    std::ofstream data("allen_cahn.txt");
    const auto write = [&](const state& now, double /*t*/) {
        data << now.reshaped(n, n) << "\n\n\n";
    };
    odeint::integrate_const(boost_efcm::adaptive_efcm<state>(1e-5, 1e-5), system, u, 0.0, 12.0, 2.0,
                            boost_efcm::progress(0, 12.0, write));
}
