// SPDX-License-Identifier: BSL-1.0

// Heat spreads through a closed square whose conductivity grows as e^u, and which has two walls
// that hardly conduct. Eigen's incomplete factors of M - gamma J are the solve. Writes u at the
// end, as a matrix.

#include "support/check.hpp"

#include <Eigen/IterativeLinearSolvers>
#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <fstream>
#include <vector>

namespace odeint = boost::numeric::odeint;
using state = Eigen::VectorXd;
using sparse = Eigen::SparseMatrix<double>;

constexpr int n = 128;
constexpr int cells = n * n;

/// The K of u' = -K e^u.
sparse conductances() {
    std::vector<Eigen::Triplet<double>> entries;
    const auto join = [&](int i, int j, double c) {
        entries.insert(entries.end(), {{i, i, c}, {j, j, c}, {i, j, -c}, {j, i, -c}});
    };
    for (int x = 0; x + 1 < n; ++x) {
        for (int y = 0; y < n; ++y) {
            const bool is_wall = (x == n / 3 && 3 * y < 2 * n) || (x == 2 * n / 3 && 3 * y > n);
            join(x + n * y, x + 1 + n * y, is_wall ? 1 : cells);
            join(y + n * x, y + n * (x + 1), cells);
        }
    }
    sparse k(cells, cells);
    k.setFromTriplets(entries.begin(), entries.end());
    return k;
}

int main() {
    const sparse k = conductances();
    const auto f = [&](const state& u, state& dudt, double /*t*/) {
        dudt.noalias() = k * state(-u.array().exp());
    };

    Eigen::IncompleteLUT<double> factors;
    factors.setDroptol(1e-4);
    factors.analyzePattern(k);
    const auto setup = [&](const state& u, double /*t*/, double gamma) {
        sparse shifted = k * state(gamma * u.array().exp()).asDiagonal();
        shifted.diagonal().array() += 1;
        factors.factorize(shifted);
    };
    const auto solve = [&](double /*gamma*/, const state& r, state& z) { z = factors.solve(r); };
    const auto system = boost_efcm::linearized(f, boost_efcm::preconditioner(solve, setup));

    const Eigen::ArrayXd bump = (-10 * Eigen::ArrayXd::LinSpaced(n, 0, 1).square()).exp();
    state u = 4 * (bump.matrix() * bump.matrix().transpose()).reshaped();
    const double heat = u.mean();

    boost_efcm::adaptive_efcm<state> stepper(1e-5, 1e-5);
    odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, 0.3, 1e-6);
    std::cout << stepper.statistics().steps << " steps, " << stepper.statistics().solves
              << " solves, " << stepper.statistics().factorisations << " set-ups\n";
    support::check("the heat", u.mean(), heat, 1e-5);
    std::ofstream("heat_wave_ilut.txt") << u.reshaped(n, n).transpose() << '\n';
}
