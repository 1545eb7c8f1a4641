// SPDX-License-Identifier: BSL-1.0

// u_t = -u_xx - u_xxxx - (u^2)_x / 2 on a ring. Writes u, a line for each time.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/external/fftw.hpp>

#include <fstream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::ArrayXd;

int main() {
    const boost_efcm::grid<1> ring{{256}, {32 * std::acos(-1.0)}};
    const auto a = boost_efcm::fourier(ring, [](double k) { return k * k * k * k - k * k; });
    const auto d_dx = boost_efcm::spectral_derivative(ring);
    const auto system = boost_efcm::semilinear(a, [&](const state& u, state& g, double /*t*/) {
        g = -u.square() / 2;
        d_dx(g, g);
    });

    const state x = state::LinSpaced(256, 0, 255) * ring.length[0] / 256;
    state u = (x / 16).cos() * (1 + (x / 16).sin());

    std::ofstream data("kuramoto_sivashinsky.txt");
    odeint::integrate_const(
        boost_efcm::adaptive_efcm_dense_out<state>(1e-6, 1e-6), system, u, 0.0, 150.0, 0.5,
        [&](const state& now, double /*t*/) { data << now.transpose() << '\n'; });
    support::check("the mean, which is conserved", u.mean(), 0, 1e-9);
}
