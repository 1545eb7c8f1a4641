// SPDX-License-Identifier: BSL-1.0

// Turing spots of Schnakenberg's reaction in a closed square (Hundsdorfer and Verwer). No Jacobian
// is stored: a cosine transform inverts the diffusion. Writes u at the end, as a matrix.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/external/fftw.hpp>

#include <array>
#include <cmath>
#include <fstream>
#include <optional>
#include <string>

namespace odeint = boost::numeric::odeint;
using state = Eigen::ArrayXXd; // a square of u, and beside it one of v

int main(int argc, char** argv) {
    const std::size_t points = argc > 1 ? std::stoul(argv[1]) : 128;
    const auto n = static_cast<Eigen::Index>(points);
    const double dx = 1.0 / static_cast<double>(n);
    const std::array<double, 2> exchange{0.05 / (dx * dx), 1 / (dx * dx)};

    const auto f = [&](const state& w, state& dwdt, double /*t*/) {
        const auto u = w.leftCols(n);
        const auto made = u.square() * w.rightCols(n);
        dwdt << 100 * (0.1305 - u + made), 100 * (0.7695 - made);
        for (const int species : {0, 1}) {
            const auto x = exchange[species] * w.middleCols(species * n, n);
            auto out = dwdt.middleCols(species * n, n);
            out.topRows(n - 1) += x.bottomRows(n - 1) - x.topRows(n - 1);
            out.bottomRows(n - 1) += x.topRows(n - 1) - x.bottomRows(n - 1);
            out.leftCols(n - 1) += x.rightCols(n - 1) - x.leftCols(n - 1);
            out.rightCols(n - 1) += x.leftCols(n - 1) - x.rightCols(n - 1);
        }
    };

    const boost_efcm::grid<2> square{{points, points}, {1, 1}, 2};
    std::optional<boost_efcm::fft_operator<>> inverse;
    const auto setup = [&](const state& /*w*/, double /*t*/, double gamma) {
        inverse = boost_efcm::cosine(square, [&](double kx, double ky, std::size_t species) {
            const double stencil = 4 - 2 * std::cos(kx * dx) - 2 * std::cos(ky * dx);
            return 1 / (1 + gamma * exchange[species] * stencil);
        });
    };
    const auto solve = [&](double /*gamma*/, const state& r, state& z) { (*inverse)(r, z); };
    const auto system = boost_efcm::linearized(f, boost_efcm::preconditioner(solve, setup));

    const state x = Eigen::ArrayXd::LinSpaced(n, dx / 2, 1 - dx / 2).replicate(1, n);
    state w(n, 2 * n);
    w << 0.9 + 1e-3 * (-100 * ((x - 1.0 / 3).square() + (x.transpose() - 0.5).square())).exp(),
        state::Constant(n, n, 0.95);

    boost_efcm::adaptive_efcm<state> stepper(1e-5, 1e-5);
    odeint::integrate_adaptive(std::ref(stepper), system, w, 0.0, 2.0, 1e-4);
    std::cout << stepper.statistics().steps << " steps, " << stepper.statistics().solves
              << " solves, " << stepper.statistics().factorisations << " set-ups\n";
    // Once the spots have settled, as much u is lost as the two species are fed.
    support::check("the mean of u", w.leftCols(n).mean(), 0.1305 + 0.7695, 2e-3);
    std::ofstream("turing_fft.txt") << w.leftCols(n) << '\n';
}
