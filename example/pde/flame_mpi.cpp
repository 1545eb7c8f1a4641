// SPDX-License-Identifier: BSL-1.0

// A front of u_t = D Laplacian u + u^2 (1 - u) spreads from the corner of a closed cube, whose
// planes are shared among the ranks of `mpiexec -n 2 flame_mpi [SIDE]`. The solve is split by
// direction. Rank 0 writes the first plane at the end, and says how long the run took.

#include "support/stopwatch.hpp"

#include <boost/mpi.hpp>
#include <boost/numeric/odeint.hpp>
#include <boost_efcm/external/mpi.hpp>

#include <cmath>
#include <fstream>
#include <iostream>
#include <string>

namespace odeint = boost::numeric::odeint;
using state = odeint::mpi_state<Eigen::ArrayXXd>; // a column for each plane

/// This rank's planes, of a cube of n^3 cells.
struct slab {
    int n;
    boost::mpi::communicator world{};
    int first = n * world.rank() / world.size();
    int count = n * (world.rank() + 1) / world.size() - first;
    double exchange = n * n / 400.0; // between neighbours

    /// The plane beyond the last or the first, which is that plane itself at a wall.
    Eigen::ArrayXd beyond(const Eigen::ArrayXXd& u, int side) const {
        const Eigen::ArrayXd own = u.col(side > 0 ? count - 1 : 0);
        Eigen::ArrayXd other = own;
        if (const int rank = world.rank() + side; rank >= 0 && rank < world.size()) {
            boost::mpi::request sent = world.isend(rank, 0, own.data(), n * n);
            world.recv(rank, 0, other.data(), n * n);
            sent.wait();
        }
        return other;
    }

    void operator()(const state& u, state& dudt, double /*t*/) const {
        const Eigen::ArrayXd below = beyond(u(), -1);
        const Eigen::ArrayXd above = beyond(u(), 1);
        for (int z = 0; z < count; ++z) {
            const auto x = Eigen::ArrayXXd::Map(&u()(0, z), n, n);
            auto out = Eigen::ArrayXXd::Map(&dudt()(0, z), n, n);
            out = Eigen::ArrayXXd::Map(z > 0 ? &u()(0, z - 1) : below.data(), n, n) +
                  Eigen::ArrayXXd::Map(z + 1 < count ? &u()(0, z + 1) : above.data(), n, n) - 2 * x;
            out.topRows(n - 1) += x.bottomRows(n - 1) - x.topRows(n - 1);
            out.bottomRows(n - 1) += x.topRows(n - 1) - x.bottomRows(n - 1);
            out.leftCols(n - 1) += x.rightCols(n - 1) - x.leftCols(n - 1);
            out.rightCols(n - 1) += x.leftCols(n - 1) - x.rightCols(n - 1);
            out = exchange * out + x.square() * (1 - x);
        }
    }

    /// Inverts the diffusion along x, y and z in turn, by Thomas's algorithm. Along z, the ranks
    /// pass each row on as they finish it.
    void solve(double gamma, const state& r, state& result) const {
        const double link = gamma * exchange;
        Eigen::ArrayXd inverse(n); // of the pivots
        for (int i = 0; i < n; ++i) {
            inverse[i] = 1 / (1 + (i > 0 ? link - link * link * inverse[i - 1] : 0) +
                              (i + 1 < n ? link : 0));
        }
        Eigen::ArrayXd carried(n);
        const auto sweep = [&](auto line, int start, int length, int step) {
            for (int i = step > 0 ? 0 : length - 1; i >= 0 && i < length; i += step) {
                const double pivot = inverse[start + i];
                line(i) = carried = (step > 0 ? pivot : 1) * line(i) + link * pivot * carried;
            }
        };
        Eigen::ArrayXXd& x = result() = r();
        for (int z = 0; z < count; ++z) {
            auto plane = Eigen::ArrayXXd::Map(&x(0, z), n, n);
            for (const int step : {1, -1}) {
                carried.setZero();
                sweep([&](int i) { return plane.row(i).transpose(); }, 0, n, step);
                carried.setZero();
                sweep([&](int i) { return plane.col(i); }, 0, n, step);
            }
        }
        for (const int step : {1, -1}) {
            const auto has = [&](int rank) { return rank >= 0 && rank < world.size(); };
            for (int y = 0; y < n; ++y) {
                carried.setZero();
                if (has(world.rank() - step)) {
                    world.recv(world.rank() - step, 1, carried.data(), n);
                }
                sweep([&](int z) { return x.col(z).segment(Eigen::Index{y} * n, n); }, first, count,
                      step);
                if (has(world.rank() + step)) {
                    world.send(world.rank() + step, 1, carried.data(), n);
                }
            }
        }
    }
};

int main(int argc, char** argv) {
    const boost::mpi::environment running(argc, argv);
    const slab part{argc > 1 ? std::stoi(argv[1]) : 48};
    const auto solve = [&](double gamma, const state& r, state& z) { part.solve(gamma, r, z); };
    const auto system = boost_efcm::linearized(std::cref(part), boost_efcm::preconditioner(solve));

    const int n = part.n;
    state u;
    u().resize(Eigen::Index{n} * n, part.count);
    for (int i = 0; i < u().size(); ++i) {
        const int y = i / n % n;
        const int z = i / (n * n) + part.first;
        u()(i) = 1 / (1 + std::exp(20 * std::hypot(i % n + 0.5, y + 0.5, z + 0.5) / n - 6));
    }

    boost_efcm::adaptive_efcm<state> stepper(1e-4, 1e-4);
    const double seconds = support::seconds_of(
        [&] { odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, 15.0, 1e-3); });
    const double burnt =
        boost::mpi::all_reduce(part.world, u().sum(), std::plus<>()) / std::pow(n, 3);
    if (part.world.rank() == 0) {
        std::ofstream("flame_mpi.txt") << u().col(0).reshaped(n, n) << '\n';
        std::cout << n << "^3 cells on " << part.world.size() << " ranks: " << seconds << " s, "
                  << stepper.statistics().solves << " solves; " << burnt << " of it has burnt\n";
    }
}
