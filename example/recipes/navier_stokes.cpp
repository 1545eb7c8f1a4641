// SPDX-License-Identifier: BSL-1.0

// Two vortices merge in a viscous flow on a torus. Writes the vorticity at the end, as a matrix.
// An argument sets the points on each axis.

#include "problems/torus.hpp"
#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <fstream>
#include <string>

namespace odeint = boost::numeric::odeint;
using field = Eigen::ArrayXd;
using modes = Eigen::ArrayXcd;

int main(int argc, char** argv) {
    const int n = argc > 1 ? std::stoi(argv[1]) : 128;
    const double pi = std::acos(-1.0);
    const std::complex<double> i(0, 1);
    const double viscosity = 0.002;
    const problems::torus box(n);
    field u(n * n);
    field v(n * n);
    field product(n * n);
    modes part(box.kx.size());

    const modes to_u = i * box.ky / box.square.max(1);
    const modes to_v = -i * box.kx / box.square.max(1);
    const field d_xy = box.kx * box.ky * box.kept / (n * n);
    const field d_xx_yy = (box.kx.square() - box.ky.square()) * box.kept / (n * n);
    const auto advection = [&](const modes& w, modes& g, double /*t*/) {
        box.to_field(to_u * w, u.data());
        box.to_field(to_v * w, v.data());
        box.to_modes((product = v * v - u * u).data(), g.data());
        box.to_modes((product = u * v).data(), part.data());
        g = d_xy * g + d_xx_yy * part;
    };
    const field rates = viscosity * box.square;
    const auto system = boost_efcm::semilinear(boost_efcm::diagonal(rates), advection);

    field vorticity = box.sampled(-pi, [=](double x, double y) {
        return 4 * std::exp(-pi * y * y) *
               (std::exp(-pi * std::pow(x - pi / 4, 2)) + std::exp(-pi * std::pow(x + pi / 4, 2)));
    });
    modes w(box.kx.size());
    box.to_modes(vorticity.data(), w.data());
    w *= box.kept / (n * n);
    w[0] = 0;

    // Only viscosity takes energy, at its own rate times the mean of the vorticity's square.
    const auto energy = [&](const modes& now) {
        box.to_field(to_u * now, u.data());
        box.to_field(to_v * now, v.data());
        return (u * u + v * v).mean() / 2;
    };
    const double end = 16;
    double expected = energy(w);
    const auto add_loss = [&](const modes& now, double t) { // by the trapezoidal rule
        box.to_field(now, vorticity.data());
        expected -= (t == 0 || t == end ? 0.125 : 0.25) * viscosity * vorticity.square().mean();
    };
    odeint::integrate_const(boost_efcm::adaptive_efcm_dense_out<modes>(1e-6 / n, 1e-6), system, w,
                            0.0, end, 0.25, boost_efcm::progress(0, end, add_loss));

    std::ofstream("navier_stokes.txt") << vorticity.reshaped(n, n) << '\n';
    support::check("the energy", energy(w), expected, 1e-6);
}
