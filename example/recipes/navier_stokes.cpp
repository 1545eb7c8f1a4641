// SPDX-License-Identifier: BSL-1.0

// Two vortices merge in a viscous flow on a torus. Writes the vorticity at the end, as a matrix.
// An argument sets the points on each axis.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/external/fftw.hpp>

#include <fstream>
#include <string>

namespace odeint = boost::numeric::odeint;
using field = Eigen::ArrayXd;

int main(int argc, char** argv) {
    const std::size_t n = argc > 1 ? std::stoul(argv[1]) : 128;
    const double pi = std::acos(-1.0);
    const double viscosity = 0.002;
    const auto points = static_cast<Eigen::Index>(n);
    field psi(points * points);
    field u = psi.setZero();
    field v = u;
    field part = u;

    const boost_efcm::grid<2> torus{{n, n}, {2 * pi, 2 * pi}};
    const auto a =
        boost_efcm::fourier(torus, [=](double k, double l) { return viscosity * (k * k + l * l); });
    const auto stream = boost_efcm::fourier(
        torus, [](double k, double l) { return k == 0 && l == 0 ? 0 : 1 / (k * k + l * l); });
    const auto d_dx = boost_efcm::spectral_derivative(torus, 0);
    const auto d_dy = boost_efcm::spectral_derivative(torus, 1);
    const auto filter = boost_efcm::dealias(torus);
    const auto system = boost_efcm::semilinear(a, [&](const field& w, field& g, double /*t*/) {
        stream(w, psi);
        d_dy(psi, u);
        d_dx(psi, v);
        d_dx(w, g);
        d_dy(w, part);
        g = v * part - u * g;
        filter(g, g);
    });

    const field y =
        field::LinSpaced(points, -pi, pi - 2 * pi / static_cast<double>(n)).replicate(points, 1);
    const field x = y.reshaped(points, points).transpose().reshaped();
    field w = 4 * (-pi * y.square()).exp() *
              ((-pi * (x - pi / 4).square()).exp() + (-pi * (x + pi / 4).square()).exp());
    filter(w, w);
    w -= w.mean();

    // Only viscosity takes energy, at its own rate times the mean of w^2.
    const auto energy = [&](const field& now) {
        stream(now, psi);
        return (now * psi).mean() / 2;
    };
    const double end = 16;
    double expected = energy(w);
    const auto add_loss = [&](const field& now, double t) { // by the trapezoidal rule
        expected -= (t == 0 || t == end ? 0.125 : 0.25) * viscosity * now.square().mean();
    };
    odeint::integrate_const(boost_efcm::adaptive_efcm_dense_out<field>(1e-6, 1e-6), system, w, 0.0,
                            end, 0.25, boost_efcm::progress(0, end, add_loss));

    std::ofstream("navier_stokes.txt") << w.reshaped(points, points) << '\n';
    support::check("the energy", energy(w), expected, 1e-6);
}
