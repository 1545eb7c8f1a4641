// SPDX-License-Identifier: BSL-1.0

// A front of u_t = u_xx + u (1 - u), spread over the ranks of `mpiexec -n 2 fisher_mpi [CELLS]`.
// Rank 0 writes the cells that the front passes, a line for each time, and says how long it took.

#include "support/stopwatch.hpp"

#include <boost/mpi.hpp>
#include <boost/numeric/odeint.hpp>
#include <boost/serialization/vector.hpp>
#include <boost_efcm/external/mpi.hpp>

#include <algorithm>
#include <fstream>
#include <iostream>
#include <string>
#include <vector>

namespace odeint = boost::numeric::odeint;
using state = odeint::mpi_state<std::vector<double>>;

constexpr long shown = 600;
constexpr double dx = 0.1;

/// out = -u_xx. Each rank gets one cell from each neighbour; the outer ends are closed.
void diffuse(const state& u, state& out) {
    const int rank = u.world.rank();
    double left = u().front();
    double right = u().back();
    if (rank > 0) {
        u.world.sendrecv(rank - 1, 0, u().front(), rank - 1, 0, left);
    }
    if (rank + 1 < u.world.size()) {
        u.world.sendrecv(rank + 1, 0, u().back(), rank + 1, 0, right);
    }
    const auto n = static_cast<Eigen::Index>(u().size());
    const Eigen::Map<const Eigen::ArrayXd> x(u().data(), n);
    Eigen::Map<Eigen::ArrayXd> y(out().data(), n);
    constexpr double scale = 1 / (dx * dx);
    y[0] = scale * (2 * x[0] - left - x[1]);
    y.segment(1, n - 2) = scale * (2 * x.segment(1, n - 2) - x.head(n - 2) - x.tail(n - 2));
    y[n - 1] = scale * (2 * x[n - 1] - x[n - 2] - right);
}

int main(int argc, char** argv) {
    const boost::mpi::environment running(argc, argv);
    const auto system =
        boost_efcm::semilinear(boost_efcm::matrix_free(diffuse, boost_efcm::symmetry::hermitian),
                               [](const state& u, state& g, double /*t*/) {
                                   std::transform(u().begin(), u().end(), g().begin(),
                                                  [](double x) { return x * (1 - x); });
                               });

    std::vector<double> whole(argc > 1 ? std::max(shown, std::stol(argv[1])) : shown, 0.0);
    std::fill_n(whole.begin(), 30, 1.0);
    state u;
    odeint::split(whole, u);

    std::ofstream data;
    if (u.world.rank() == 0) {
        data.open("fisher_mpi.txt");
    }
    const auto observe = [&](const state& now, double t) {
        odeint::unsplit(now, whole);
        if (now.world.rank() == 0) {
            data << Eigen::Map<Eigen::RowVectorXd>(whole.data(), shown) << '\n';
            std::cout << "t = " << t << " of 24" << std::endl;
        }
    };
    const double seconds = support::seconds_of([&] {
        odeint::integrate_const(boost_efcm::adaptive_efcm<state>(1e-8, 1e-6), system, u, 0.0, 24.0,
                                3.0, observe);
    });
    if (u.world.rank() == 0) {
        std::cout << whole.size() << " cells on " << u.world.size() << " ranks: " << seconds
                  << " s\n";
    }
}
