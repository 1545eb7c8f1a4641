// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_DENSE_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_DENSE_HPP

#include "problems/split.hpp"

#include <Eigen/Dense>

#include <cmath>
#include <complex>

namespace problems {

using dense_problem = split<Eigen::VectorXd, Eigen::MatrixXd>;

/// u_t = 0.01 u_xx + u - u^3 on [-1, 1] with u = x at the ends, for u - x on the 63 inner Chebyshev
/// points (Kassam and Trefethen, "Fourth-order time-stepping for stiff PDEs").
struct chebyshev {
    static constexpr int n = 64;
    Eigen::ArrayXd all = Eigen::ArrayXd::LinSpaced(n + 1, 0, pi).cos();
    Eigen::ArrayXd x = all.segment(1, n - 1);

    dense_problem problem() const {
        const auto weight = [](int i) { return (i % n == 0 ? 2.0 : 1.0) * (i % 2 == 0 ? 1 : -1); };
        Eigen::MatrixXd d = Eigen::MatrixXd::Zero(n + 1, n + 1);
        for (int i = 0; i <= n; ++i) {
            for (int j = 0; j <= n; ++j) {
                if (i != j) {
                    d(i, i) -= d(i, j) = weight(i) / weight(j) / (all[i] - all[j]);
                }
            }
        }
        return by_product<Eigen::VectorXd, Eigen::MatrixXd>(
            (-0.01 * d * d).block(1, 1, n - 1, n - 1),
            [x = x](const Eigen::VectorXd& v, Eigen::VectorXd& g, double /*t*/) {
                g = v.array() + x - (v.array() + x).cube();
            },
            0.47 * ((-1.5 * pi * x).sin() - x), 70);
    }
};

/// A steel cantilever in 20 cubic elements, M q'' + (M + 1e-5 K) q' + K q = F with a force
/// 10 sin(100 t) on its tip, in first-order form.
struct beam {
    static constexpr int size = 40;
    static constexpr double end = 0.5;
    Eigen::MatrixXd m =
        assembled(0.785 * length / 420,
                  Eigen::Matrix4d{
                      {156, 22, 54, -13}, {22, 4, 13, -3}, {54, 13, 156, -22}, {-13, -3, -22, 4}});
    Eigen::MatrixXd k = assembled(
        175 / std::pow(length, 3),
        Eigen::Matrix4d{{12, 6, -12, 6}, {6, 4, -6, 2}, {-12, -6, 12, -6}, {6, 2, -6, 4}});
    Eigen::VectorXd force = 10 * Eigen::VectorXd::Unit(size, size - 2);

    dense_problem problem() const {
        const Eigen::MatrixXd one = Eigen::MatrixXd::Identity(size, size);
        const Eigen::MatrixXd stiffness = m.llt().solve(k);
        const Eigen::VectorXd push = m.llt().solve(force);
        Eigen::MatrixXd a(2 * size, 2 * size);
        a << 0 * one, -one, stiffness, one + 1e-5 * stiffness;
        const auto g = [push](const Eigen::VectorXd& /*u*/, Eigen::VectorXd& out, double t) {
            out.head(size).setZero();
            out.tail(size) = push * std::sin(100 * t);
        };
        const auto f = [push, lower = Eigen::MatrixXd(a.bottomRows(size))](
                           const Eigen::VectorXd& u, Eigen::VectorXd& out, double t) {
            out.head(size) = u.tail(size);
            out.tail(size) = push * std::sin(100 * t);
            out.tail(size).noalias() -= lower * u;
        };
        return {a, g, f, Eigen::VectorXd::Zero(2 * size), end};
    }

    /// q at the end, mode by mode. The pencil is inverted, which makes the slow modes accurate.
    Eigen::VectorXd exact() const {
        const Eigen::GeneralizedSelfAdjointEigenSolver<Eigen::MatrixXd> modes(m, k);
        Eigen::VectorXd q = Eigen::VectorXd::Zero(size);
        for (int i = 0; i < size; ++i) {
            const double square = 1 / modes.eigenvalues()[i];
            const double c = 1 + 1e-5 * square;
            const complex root = std::sqrt(complex(c * c / 4 - square));
            const complex fast = -c / 2 - root;
            const complex slow = square / fast;
            const complex steady = 1.0 / complex(square - 1e4, 100 * c);
            const complex share = (100 * steady.real() - slow * steady.imag()) / (slow - fast);
            const complex free =
                share * std::exp(fast * end) - (steady.imag() + share) * std::exp(slow * end);
            const double y = (steady * std::polar(1.0, 100 * end)).imag() + free.real();
            q +=
                modes.eigenvectors().col(i) * (square * modes.eigenvectors().col(i).dot(force) * y);
        }
        return q;
    }

private:
    static constexpr double length = 0.05; // of an element

    static Eigen::MatrixXd assembled(double scale, const Eigen::Matrix4d& element) {
        const Eigen::Vector4d units(1, length, 1, length);
        Eigen::MatrixXd whole = Eigen::MatrixXd::Zero(size + 2, size + 2);
        for (int first = 0; first < size; first += 2) {
            whole.block<4, 4>(first, first) +=
                scale * element.cwiseProduct(units * units.transpose());
        }
        return whole.bottomRightCorner(size, size);
    }
};

/// One run of a parameter sweep: diffusion, drift and growth on a ring of 32 cells.
inline dense_problem ring(double diffusion) {
    constexpr int n = 32;
    Eigen::MatrixXd a = Eigen::MatrixXd::Zero(n, n);
    for (int i = 0; i < n; ++i) {
        a(i, i) = 2 * diffusion + 20;
        a((i + 1) % n, i) = -diffusion - 20;
        a(i, (i + 1) % n) = -diffusion;
    }
    const auto g = [](const Eigen::VectorXd& u, Eigen::VectorXd& out, double /*t*/) {
        out = u.array() * (1 - u.array());
    };
    const auto f = [diffusion](const Eigen::VectorXd& u, Eigen::VectorXd& out, double /*t*/) {
        const auto cell = [&](int i, double left, double right) {
            out[i] = diffusion * (left - 2 * u[i] + right) + 20 * (left - u[i]) + u[i] * (1 - u[i]);
        };
        cell(0, u[n - 1], u[1]);
        for (int i = 1; i + 1 < n; ++i) {
            cell(i, u[i - 1], u[i + 1]);
        }
        cell(n - 1, u[n - 2], u[0]);
    };
    return {a, g, f, 0.2 + 0.15 * Eigen::ArrayXd::LinSpaced(n, 0, 2 * pi * (n - 1) / n).sin(), 2};
}

} // namespace problems

#endif
