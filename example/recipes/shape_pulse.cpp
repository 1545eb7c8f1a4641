// SPDX-License-Identifier: BSL-1.0

// Shapes a pulse of 8 ns for a NOT gate on a transmon, whose higher levels must stay empty. The
// gradient by its 40 amplitudes comes from the adjoint. It writes the pulse to shape_pulse.txt.

#include <boost_efcm/efcm.hpp>

#include <complex>
#include <fstream>
#include <iostream>

using state = Eigen::Matrix<std::complex<double>, 4, 2>; // what has become of |0> and |1>
using Eigen::VectorXd;
using namespace std::complex_literals;

constexpr double pi = 3.141592653589793;
constexpr double length = 8;
constexpr Eigen::Index waves = 20;

// In the frame of the drive, only the anharmonicity of -0.25 GHz is left of the levels.
const Eigen::Vector4cd levels = 2i * pi * -0.25 * Eigen::Vector4cd(0, 0, 1, 3);
const Eigen::Matrix4cd lower{
    {0, 1, 0, 0}, {0, 0, std::sqrt(2), 0}, {0, 0, 0, std::sqrt(3)}, {0, 0, 0, 0}};
const Eigen::Matrix4cd in_phase = -0.5i * (lower + lower.adjoint());
const Eigen::Matrix4cd quadrature = 0.5 * (lower - lower.adjoint());
const state target{{0, -1i}, {-1i, 0}, {0, 0}, {0, 0}};

/// Each part of the pulse is a sum of these, so it starts and ends at zero.
Eigen::Vector<double, waves> sines(double t) {
    return (Eigen::Array<double, waves, 1>::LinSpaced(1, waves) * (pi * t / length)).sin();
}

Eigen::Matrix4cd drive(const VectorXd& p, const Eigen::Vector<double, waves>& shapes) {
    return shapes.dot(p.head(waves)) * in_phase + shapes.dot(p.tail(waves)) * quadrature;
}

/// The infidelity J of the gate, its gradient, and the path that led there.
double infidelity(const VectorXd& p, VectorXd& gradient, boost_efcm::trajectory<state>& path) {
    static const auto a = boost_efcm::diagonal(state(levels.replicate(1, 2)));
    const auto system = boost_efcm::semilinear(
        a, [&p](const state& u, state& g, double t) { g = drive(p, sines(t)) * u; });
    const auto pullback = [&p](const state& u, const state& lambda, double t, state& du,
                               VectorXd& dp) {
        const auto shapes = sines(t);
        du = drive(p, shapes).adjoint() * lambda;
        dp << shapes * lambda.reshaped().dot((in_phase * u).reshaped()).real(),
            shapes * lambda.reshaped().dot((quadrature * u).reshaped()).real();
    };
    const boost_efcm::adaptive_efcm<state> stepper(1e-9, 1e-9);
    state u = state::Identity();
    path = boost_efcm::integrate_recorded(stepper, system, u, 0.0, length, 0.1);
    const std::complex<double> overlap = target.reshaped().dot(u.reshaped()) / 2.0;
    state lambda = -overlap * target; // dJ/du, for J = 1 - |overlap|^2
    gradient.setZero(p.size());
    boost_efcm::integrate_adjoint(stepper, system, path, pullback, lambda, gradient, length, 0.0,
                                  -0.1);
    return 1 - std::norm(overlap);
}

int main() {
    VectorXd p = VectorXd::Unit(2 * waves, 0) * pi * pi / (2 * length); // right for two levels
    VectorXd gradient;
    boost_efcm::trajectory<state> path;
    double cost = infidelity(p, gradient, path);
    std::cout << "a half sine has an infidelity of " << cost << '\n';
    int runs = 1;
    for (double rate = 0.05; cost > 1e-6 && runs < 100; ++runs) { // by Barzilai and Borwein's steps
        const VectorXd move = -rate * gradient;
        const VectorXd before = gradient;
        cost = infidelity(p += move, gradient, path);
        rate = std::abs(move.dot(gradient - before)) / (gradient - before).squaredNorm();
    }
    std::cout << "after " << runs << " gradients it is " << cost << '\n';

    std::ofstream file("shape_pulse.txt");
    for (const double t : VectorXd::LinSpaced(201, 0, length).eval()) {
        file << t << ' ' << sines(t).dot(p.head(waves)) << ' ' << sines(t).dot(p.tail(waves)) << ' '
             << path(t).col(0).cwiseAbs2().transpose() << '\n';
    }
    return cost <= 1e-6 ? 0 : 1;
}
