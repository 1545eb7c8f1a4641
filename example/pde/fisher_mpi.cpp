// SPDX-License-Identifier: BSL-1.0

// A front of u_t = u_xx + u (1 - u), spread over the ranks of `mpiexec -n 2 fisher_mpi`. Rank 0
// writes u, a line for each time.

#include <boost/mpi.hpp>
#include <boost/numeric/odeint.hpp>
#include <boost/serialization/vector.hpp>
#include <boost_efcm/external/mpi.hpp>

#include <fstream>
#include <iostream>
#include <vector>

namespace odeint = boost::numeric::odeint;
using state = odeint::mpi_state<std::vector<double>>;

constexpr std::size_t cells = 600;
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
    for (std::size_t i = 0; i < u().size(); ++i) {
        const double sides =
            (i > 0 ? u()[i - 1] : left) + (i + 1 < u().size() ? u()[i + 1] : right);
        out()[i] = (2 * u()[i] - sides) / (dx * dx);
    }
}

int main(int argc, char** argv) {
    const boost::mpi::environment running(argc, argv);
    const auto system =
        boost_efcm::semilinear(boost_efcm::matrix_free(diffuse, boost_efcm::symmetry::hermitian),
                               [](const state& u, state& g, double /*t*/) {
                                   std::transform(u().begin(), u().end(), g().begin(),
                                                  [](double x) { return x * (1 - x); });
                               });

    std::vector<double> whole(cells, 0.0);
    std::fill_n(whole.begin(), 30, 1.0);
    state u;
    odeint::split(whole, u);

    std::ofstream data;
    if (u.world.rank() == 0) {
        data.open("fisher_mpi.txt");
    }
    odeint::integrate_const(boost_efcm::adaptive_efcm<state>(1e-8, 1e-6), system, u, 0.0, 24.0, 3.0,
                            [&](const state& now, double t) {
                                odeint::unsplit(now, whole);
                                if (now.world.rank() == 0) {
                                    data << Eigen::Map<Eigen::RowVectorXd>(whole.data(), cells)
                                         << '\n';
                                    std::cout << "t = " << t << " of 24" << std::endl;
                                }
                            });
}
