// SPDX-License-Identifier: BSL-1.0

// Fits the three rates of Robertson's stiff reaction to noisy data, by Levenberg and Marquardt's
// method. It writes the data and the fitted curves to fit_rates.txt.

#include <boost_efcm/efcm.hpp>
#include <unsupported/Eigen/LevenbergMarquardt>

#include <fstream>
#include <iostream>
#include <random>

using state = Eigen::VectorXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

const state start = state::Unit(3, 0);
const Eigen::Vector3d units(1, 1e4, 1); // the second amount is small

/// The rates span nine decades, so the parameters are their logarithms.
auto model(const VectorXd& p) {
    return boost_efcm::linearized([k = p.array().exp().eval()](const state& y, state& f, double) {
        const double back = k[1] * y[1] * y[2] - k[0] * y[0];
        f << back, -back - k[2] * y[1] * y[1], k[2] * y[1] * y[1];
    });
}

/// The amounts at each time, one after another, and their derivatives.
void simulate(const VectorXd& p, const VectorXd& times, VectorXd& amounts, MatrixXd& slopes) {
    state u = start;
    MatrixXd s = MatrixXd::Zero(u.size(), p.size()); // du/dp
    Eigen::Index row = 0;
    const auto observer = [&](const state& y, const MatrixXd& dy, double /*t*/) {
        amounts.segment(row, 3) = units.asDiagonal() * y;
        slopes.middleRows(row, 3) = units.asDiagonal() * dy;
        row += 3;
    };
    const boost_efcm::adaptive_efcm<state> stepper(1e-10, 1e-6);
    boost_efcm::integrate_sensitivities(stepper, model, p, u, s, times, 1e-6, observer);
}

struct misfit : Eigen::DenseFunctor<double> {
    misfit(const VectorXd& when, const VectorXd& measured)
        : DenseFunctor(3, static_cast<int>(measured.size())), times(when), data(measured),
          slopes(measured.size(), 3) {}

    int operator()(const VectorXd& p, VectorXd& residual) {
        simulate(p, times, residual, slopes);
        residual -= data;
        return 0;
    }

    int df(const VectorXd& p, MatrixXd& jacobian) const {
        VectorXd amounts(data.size());
        simulate(p, times, amounts, jacobian);
        return 0;
    }

    VectorXd times;
    VectorXd data;
    MatrixXd slopes;
};

int main() {
    VectorXd times = Eigen::pow(10, Eigen::ArrayXd::LinSpaced(21, -4.5, 5.5));
    times[0] = 0;
    const VectorXd truth = Eigen::Array3d(0.04, 1e4, 3e7).log();
    VectorXd data(3 * times.size());
    MatrixXd slopes(data.size(), 3);
    simulate(truth, times, data, slopes);
    std::mt19937 random(1);
    data = data.unaryExpr(
        [&](double y) { return y + 0.01 * (static_cast<double>(random()) / 2147483648.0 - 1); });

    VectorXd p = Eigen::Array3d(0.2, 1e3, 1e7).log(); // a poor guess
    misfit cost(times, data);
    Eigen::LevenbergMarquardt<misfit> fit(cost);
    fit.minimize(p);
    std::cout << "after " << fit.iterations() << " iterations the rates are "
              << p.array().exp().transpose() << '\n';

    std::ofstream file("fit_rates.txt");
    for (Eigen::Index i = 1; i < times.size(); ++i) {
        file << times[i] << ' ' << data.segment(3 * i, 3).transpose() << '\n';
    }
    file << "\n\n";
    state u = start;
    const boost_efcm::adaptive_efcm_dense_out<state> stepper(1e-10, 1e-6);
    const boost_efcm::trajectory<state> path =
        boost_efcm::integrate_recorded(stepper, model(p), u, 0.0, 1e6, 1e-6);
    for (const double t : Eigen::pow(10, Eigen::ArrayXd::LinSpaced(200, -4, 5.5)).eval()) {
        file << t << ' ' << units.cwiseProduct(path(t)).transpose() << '\n';
    }
    return (p - truth).cwiseAbs().maxCoeff() < 0.05 ? 0 : 1;
}
