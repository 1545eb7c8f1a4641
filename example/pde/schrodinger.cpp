// SPDX-License-Identifier: BSL-1.0

// A breathing soliton of u_t = i u_xx / 2 + i |u|^2 u, whose mass is conserved. Writes |u|, a line
// for each time.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/external/fftw.hpp>

#include <complex>
#include <fstream>
#include <iostream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::ArrayXcd;

int main() {
    const std::complex<double> i(0, 1);
    const boost_efcm::grid<1> ring{{512}, {40}};
    const auto system = boost_efcm::semilinear(
        boost_efcm::fourier(ring, [&](double k) { return i * k * k / 2.0; }),
        [&](const state& u, state& g, double /*t*/) { g = i * u.abs2() * u; });

    const double dx = 40.0 / 512;
    const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(512, -20, 20 - dx);
    state u = 2 / x.cosh();

    std::ofstream data("schrodinger.txt");
    double drift = 0;
    odeint::integrate_const(boost_efcm::efcm<6, 6, state>(), system, u, 0.0, 5.0, 1.0 / 32,
                            [&](const state& now, double /*t*/) {
                                data << now.abs().transpose() << '\n';
                                drift = std::max(drift, std::abs(now.abs2().sum() * dx - 8));
                            });
    std::cout << "wrote schrodinger.txt; the mass, 8, drifted by " << drift << '\n';
    return drift < 1e-8 ? 0 : 1;
}
