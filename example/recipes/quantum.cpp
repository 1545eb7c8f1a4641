// SPDX-License-Identifier: BSL-1.0

// A gate on a qubit, and its decay, both in the laboratory frame. Times are in nanoseconds.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <complex>

namespace odeint = boost::numeric::odeint;
using matrix = Eigen::Matrix2cd;

namespace qubit {

const double pi = std::acos(-1.0);
const std::complex<double> i(0, 1);
const double omega = 2 * pi * 5;
const matrix h{{0, 0}, {0, omega}};
const matrix lower{{0, 1}, {0, 0}};

/// A resonant pulse of area pi turns the qubit over.
void driven() {
    const auto drive = [](const matrix& u, matrix& g, double t) {
        const std::complex<double> pulse =
            std::polar(pi / 40 * std::pow(std::sin(pi * t / 40), 2), omega * t);
        g.row(0) = -i * pulse * u.row(1);
        g.row(1) = -i * std::conj(pulse) * u.row(0);
    };
    const matrix rates = i * h.diagonal().replicate<1, 2>(); // of each entry of the gate
    const auto system = boost_efcm::semilinear(boost_efcm::diagonal(rates), drive);
    matrix gate = matrix::Identity();
    odeint::integrate_adaptive(boost_efcm::adaptive_efcm<matrix>(1e-9, 1e-9), system, gate, 0.0,
                               40.0, 0.01);

    support::check("the chance of a flip", std::norm(gate(1, 0)), 1, 1e-8);
}

void lindblad() {
    const matrix jump = std::sqrt(0.02) * lower;
    const matrix left = i * h + jump.adjoint() * jump / 2;
    const auto system = boost_efcm::semilinear(
        boost_efcm::sylvester(left, left.adjoint()),
        [&](const matrix& rho, matrix& g, double /*t*/) { g = jump * rho * jump.adjoint(); });
    matrix rho = matrix::Constant(0.5);
    odeint::integrate_adaptive(boost_efcm::adaptive_efcm<matrix>(1e-9, 1e-9), system, rho, 0.0,
                               50.0, 0.01);

    support::check("the ground state's population", rho(0, 0).real(), 1 - std::exp(-1.0) / 2, 1e-8);
    support::check("the coherence", rho(0, 1).real(), std::exp(-0.5) / 2, 1e-8);
}

} // namespace qubit

int main() {
    qubit::driven();
    qubit::lindblad();
}
