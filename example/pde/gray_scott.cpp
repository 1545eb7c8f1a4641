// SPDX-License-Identifier: BSL-1.0

// The Gray-Scott reaction of two species on a torus. Writes v at each time, as a matrix.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/external/fftw.hpp>

#include <fstream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::ArrayXXd; // a column for each species

int main() {
    constexpr Eigen::Index n = 128;
    const boost_efcm::grid<2> torus{{n, n}, {1.5, 1.5}, 2};
    const auto a = boost_efcm::fourier(torus, [](double kx, double ky, std::size_t species) {
        return (species == 0 ? 2e-5 : 1e-5) * (kx * kx + ky * ky);
    });
    const auto system = boost_efcm::semilinear(a, [](const state& w, state& g, double /*t*/) {
        const auto reaction = w.col(0) * w.col(1).square();
        g.col(0) = 0.04 * (1 - w.col(0)) - reaction;
        g.col(1) = reaction - 0.1 * w.col(1);
    });

    state w(n * n, 2);
    const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(n, -0.75, 0.75);
    for (Eigen::Index cell = 0; cell < n * n; ++cell) {
        const double seed = std::exp(-80 * std::pow(x[cell / n], 2) -
                                     200 * std::pow(x[cell % n] + x[cell / n] / 2, 2));
        w.row(cell) << 1 - seed / 2, seed / 2;
    }

    std::ofstream data("gray_scott.txt");
    const auto write = [&](const state& now, double /*t*/) {
        data << now.col(1).reshaped(n, n) << "\n\n\n";
    };
    odeint::integrate_const(odeint::make_controlled(1e-5, 1e-5, boost_efcm::efcm<4, 4, state>()),
                            system, w, 0.0, 4000.0, 500.0, boost_efcm::progress(0, 4000.0, write));
}
