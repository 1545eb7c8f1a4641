// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_PLATE_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_PLATE_HPP

#include "problems/sparse.hpp"

#include <cmath>

namespace problems {

/// Bilinear elements on 64 x 64 inner nodes of the unit square, with zero values on its edges.
struct plate {
    static constexpr int n = 64;
    static constexpr int size = n * n;
    static constexpr double cells = (n + 1) * (n + 1);

    Eigen::SparseMatrix<double> m = stencil(16 / (36 * cells), 4 / (36 * cells), 1 / (36 * cells));
    Eigen::SparseMatrix<double> k = stencil(8.0 / 3, -1.0 / 3, -1.0 / 3);
    Eigen::VectorXd arch =
        on_nodes([](double x, double y) { return 16 * x * (1 - x) * y * (1 - y); });
    Eigen::VectorXd bell = on_nodes([](double x, double y) {
        return 100 * std::exp(-100 * (std::pow(x - 0.3, 2) + std::pow(y - 0.6, 2)));
    });
    Eigen::VectorXd load = m * bell;

    /// The solution of M u' + K u = sin(10 t) load from the arch, sine by sine.
    Eigen::VectorXd heat_at(double t) const {
        const Eigen::ArrayXd angles = Eigen::ArrayXd::LinSpaced(n, 1, n) * pi / (n + 1);
        const Eigen::MatrixXd sines =
            (angles.matrix() * Eigen::RowVectorXd::LinSpaced(n, 1, n)).array().sin() *
            std::sqrt(2.0 / (n + 1));
        const auto transform = [&](const Eigen::VectorXd& u) -> Eigen::ArrayXd {
            return (sines * u.reshaped(n, n) * sines).reshaped();
        };
        const Eigen::ArrayXd line = 12 * cells * (angles / 2).sin().square() / (2 + angles.cos());
        const Eigen::ArrayXd rate =
            (line.replicate(1, n) + line.transpose().replicate(n, 1)).reshaped();
        const Eigen::ArrayXd fade = (-rate * t).exp();
        return transform(transform(arch) * fade +
                         transform(bell) *
                             (rate * std::sin(10 * t) + 10 * (fade - std::cos(10 * t))) /
                             (rate.square() + 100));
    }

    /// q'' + 0.5 q' + cells K q = cells sin(20 t) load from the arch, in first-order form.
    sparse_problem wave() const {
        const auto a = assemble(2 * size, [&](auto add) {
            for (int node = 0; node < size; ++node) {
                add(node, size + node, -1);
                add(size + node, size + node, 0.5);
                for (Eigen::SparseMatrix<double>::InnerIterator item(k, node); item; ++item) {
                    add(size + item.index(), node, cells * item.value());
                }
            }
        });
        Eigen::VectorXd u0 = Eigen::VectorXd::Zero(a.rows());
        Eigen::VectorXd push = u0;
        u0.head(size) = arch;
        push.tail(size) = cells * load;
        const auto g = [push](const Eigen::VectorXd& /*u*/, Eigen::VectorXd& out, double t) {
            out = push * std::sin(20 * t);
        };
        return by_product<Eigen::VectorXd, decltype(sparse_problem::a)>(a, g, u0, 5);
    }

private:
    static Eigen::SparseMatrix<double> stencil(double middle, double side, double corner) {
        return assemble(size, [&](auto add) {
            for (int node = 0; node < size; ++node) {
                const int row = node / n;
                const int column = node % n;
                for (int i = std::max(row - 1, 0); i < std::min(row + 2, n); ++i) {
                    for (int j = std::max(column - 1, 0); j < std::min(column + 2, n); ++j) {
                        add(node, i * n + j,
                            i != row && j != column   ? corner
                            : i != row || j != column ? side
                                                      : middle);
                    }
                }
            }
        });
    }

    template <class Value>
    static Eigen::VectorXd on_nodes(Value value) {
        Eigen::VectorXd values(size);
        for (int node = 0; node < size; ++node) {
            const int row = node / n;
            values[node] = value((row + 1.0) / (n + 1), (node % n + 1.0) / (n + 1));
        }
        return values;
    }
};

} // namespace problems

#endif
