// SPDX-License-Identifier: BSL-1.0

// Two species react and diffuse on a periodic square, and a source is switched on (Hairer and
// Wanner). It is stiff, and no Jacobian is written: only which unknowns each equation reads.
// Writes u at each time, as a matrix.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <array>
#include <cmath>
#include <fstream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::ArrayXd; // all of u, and then all of v

constexpr int n = 64;
constexpr int cells = n * n;

std::array<int, 4> neighbours(int i) {
    const int first = i / cells * cells;
    const int line = i / n * n;
    return {first + (i + n) % cells, first + (i + cells - n) % cells, line + (i + 1) % n,
            line + (i + n - 1) % n};
}

int main() {
    const state y = state::LinSpaced(n, 0, 1 - 1.0 / n).replicate(n, 1);
    const state x = y.reshaped(n, n).transpose().reshaped();
    const state source = 5 * ((x - 0.3).square() + (y - 0.6).square() <= 0.01).cast<double>();

    const auto f = [&](const state& w, state& dwdt, double t) {
        const auto u = w.head(cells);
        const auto v = w.tail(cells);
        dwdt << 1 + u * (u * v - 4.4) + (t >= 1.1 ? 1 : 0) * source, u * (3.4 - u * v);
        for (int i = 0; i < 2 * cells; ++i) {
            for (const int other : neighbours(i)) {
                dwdt[i] += 0.1 * cells * (w[other] - w[i]);
            }
        }
    };

    Eigen::SparseMatrix<double> pattern(2 * cells, 2 * cells);
    pattern.reserve(Eigen::VectorXi::Constant(2 * cells, 6));
    for (int i = 0; i < 2 * cells; ++i) {
        pattern.insert(i, i) = pattern.insert(i, (i + cells) % (2 * cells)) = 1;
        for (const int other : neighbours(i)) {
            pattern.insert(i, other) = 1;
        }
    }
    const auto system = boost_efcm::linearized(f, boost_efcm::sparsity(pattern));

    state w(2 * cells);
    w << 22 * y * (1 - y).pow(1.5), 27 * x * (1 - x).pow(1.5);

    std::ofstream data("brusselator.txt");
    const auto write = [&](const state& now, double /*t*/) {
        data << now.head(cells).reshaped(n, n) << "\n\n\n";
    };
    odeint::integrate_const(boost_efcm::adaptive_efcm_dense_out<state>(1e-5, 1e-5), system, w, 0.0,
                            11.5, 0.5, boost_efcm::progress(0, 11.5, write));
}
