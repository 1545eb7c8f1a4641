// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_ALLEN_CAHN_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_ALLEN_CAHN_HPP

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <cmath>
#include <vector>

namespace problems {

/// u_t = 0.01 Laplace(u) + u - u^3 on the unit square with no flux, on n x n cells.
struct allen_cahn {
    int n = 256;

    double coupling() const { return 0.01 * n * n; }

    Eigen::VectorXd initial() const {
        const double pi = std::acos(-1.0);
        Eigen::VectorXd u(n * n);
        for (int i = 0; i < n; ++i) {
            for (int j = 0; j < n; ++j) {
                const double x = (i + 0.5) / n;
                const double y = (j + 0.5) / n;
                u[i * n + j] =
                    0.5 * std::cos(pi * x) * std::cos(2 * pi * y) + 0.3 * std::cos(5 * pi * x);
            }
        }
        return u;
    }

    /// A, from the five-point stencil.
    Eigen::SparseMatrix<double> matrix() const {
        std::vector<Eigen::Triplet<double>> entries;
        const auto link = [&](int a, int b) {
            entries.insert(
                entries.end(),
                {{a, a, coupling()}, {b, b, coupling()}, {a, b, -coupling()}, {b, a, -coupling()}});
        };
        for (int cell = 0; cell < n * n; ++cell) {
            if (cell % n > 0) {
                link(cell, cell - 1);
            }
            if (cell >= n) {
                link(cell, cell - n);
            }
        }
        Eigen::SparseMatrix<double> a(Eigen::Index{n} * n, Eigen::Index{n} * n);
        a.setFromTriplets(entries.begin(), entries.end());
        return a;
    }

    static void g(const Eigen::VectorXd& u, Eigen::VectorXd& out, double /*t*/) {
        out = u.array() - u.array().cube();
    }
};

} // namespace problems

#endif
