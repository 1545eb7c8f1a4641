// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_SPARSE_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_SPARSE_HPP

#include "problems/split.hpp"

#include <cmath>
#include <complex>

namespace problems {

using sparse_problem = split<Eigen::VectorXd, Eigen::SparseMatrix<double, Eigen::RowMajor>>;
using quantum_problem =
    split<Eigen::VectorXcd, Eigen::SparseMatrix<std::complex<double>, Eigen::RowMajor>>;

/// A transmon of six levels under a resonant pulse, in the laboratory frame.
inline quantum_problem transmon() {
    constexpr int levels = 6;
    const auto a = assemble<complex>(levels, [](auto add) {
        for (int i = 0; i < levels; ++i) {
            add(i, i, complex(0, 2 * pi * (5 * i - 0.15 * i * (i - 1))));
        }
    });
    const auto g = [root = Eigen::Array<double, levels, 1>::LinSpaced(0, levels - 1).sqrt().eval()](
                       const Eigen::VectorXcd& psi, Eigen::VectorXcd& out, double t) {
        const double drive =
            2 * pi / 40 * std::pow(std::sin(pi * t / 40), 2) * std::cos(2 * pi * 4.995 * t);
        for (int i = 0; i < levels; ++i) {
            const complex x = (i > 0 ? root[i] * psi[i - 1] : 0) +
                              (i + 1 < levels ? root[i + 1] * psi[i + 1] : 0);
            out[i] = {drive * x.imag(), -drive * x.real()};
        }
    };
    return by_product<Eigen::VectorXcd, decltype(quantum_problem::a)>(
        a, g, Eigen::VectorXcd::Unit(levels, 0), 40);
}

/// u_t = 0.001 Laplace(u) - 10 (u_x + u_y) + 100 u (u - 1/2) (1 - u) on the unit square, by upwind
/// differences, with u = 0.3 at the inflow (after Caliari and Ostermann).
inline sparse_problem advection(int n = 128) {
    const double diffusion = 0.001 * (n + 1) * (n + 1);
    const double inflow = diffusion + 10.0 * (n + 1);
    Eigen::VectorXd u0(n * n);
    Eigen::ArrayXd source = Eigen::ArrayXd::Zero(u0.size());
    const auto a = assemble(n * n, [&](auto add) {
        for (int cell = 0; cell < n * n; ++cell) {
            double bump = 16;
            for (const int stride : {1, n}) {
                const int place = cell / stride % n;
                bump *= (place + 1.0) * (n - place) / ((n + 1) * (n + 1));
                add(cell, cell, inflow + (place + 1 < n ? diffusion : 0));
                place > 0 ? add(cell, cell - stride, -inflow) : void(source[cell] += 0.3 * inflow);
                if (place + 1 < n) {
                    add(cell, cell + stride, -diffusion);
                }
            }
            u0[cell] = 0.3 + bump * bump;
        }
    });
    const auto g = [source](const Eigen::VectorXd& u, Eigen::VectorXd& out, double /*t*/) {
        out = source + 100 * u.array() * (u.array() - 0.5) * (1 - u.array());
    };
    return by_product<Eigen::VectorXd, decltype(sparse_problem::a)>(a, g, u0, 0.05);
}

/// The whole right-hand side of `brusselator`, on any number of points.
struct brusselator_slope {
    template <class State, class Out>
    void operator()(const State& y, Out& out, double /*t*/) const {
        const Eigen::Index size = y.size();
        const double c = 0.02 * std::pow(static_cast<double>(size) / 2 + 1, 2);
        for (Eigen::Index i = 0; i < size; i += 2) {
            const double made = y[i] * (y[i] * y[i + 1] - 3);
            out[i] = 1 - y[i] + made;
            out[i + 1] = -made;
        }
        out.segment(2, size - 4) +=
            c * (y.head(size - 4) - 2 * y.segment(2, size - 4) + y.tail(size - 4));
        for (const int i : {0, 1}) {
            const Eigen::Index last = size - 2 + i;
            out[i] += c * (1 + 2 * i - 2 * y[i] + y[i + 2]);
            out[last] += c * (1 + 2 * i - 2 * y[last] + y[last - 2]);
        }
    }
};

/// The Brusselator on 500 inner points, with its two species interleaved (Hairer and Wanner,
/// "Solving Ordinary Differential Equations II").
inline sparse_problem brusselator(int n = 500) {
    const double c = 0.02 * (n + 1) * (n + 1);
    const int size = 2 * n;
    Eigen::VectorXd u0(size);
    const auto a = assemble(size, [&](auto add) {
        for (int i = 0; i < size; ++i) {
            u0[i] = i % 2 == 0 ? 1 + 0.5 * std::sin(pi * (i + 2) / (n + 1)) : 3;
            add(i, i, 2 * c);
            if (i >= 2) {
                add(i, i - 2, -c);
                add(i - 2, i, -c);
            }
        }
    });
    const auto g = [=](const Eigen::VectorXd& y, Eigen::VectorXd& out, double /*t*/) {
        for (int i = 0; i < size; i += 2) {
            const double made = y[i] * (y[i] * y[i + 1] - 3);
            out[i] = 1 - y[i] + made;
            out[i + 1] = -made;
        }
        out.head<2>() += c * Eigen::Vector2d(1, 3);
        out.tail<2>() += c * Eigen::Vector2d(1, 3);
    };
    return {a, g, brusselator_slope(), u0, 10};
}

/// A front of u_t = u_xx + u (1 - u) on cells of width 0.1 with closed ends, where A is a function.
inline auto fisher(int cells = 600, double end = 24) {
    const auto diffuse = [cells](const Eigen::VectorXd& u, Eigen::VectorXd& out) {
        out.segment(1, cells - 2) =
            100 * (2 * u.segment(1, cells - 2) - u.head(cells - 2) - u.tail(cells - 2));
        out[0] = 100 * (u[0] - u[1]);
        out[cells - 1] = 100 * (u[cells - 1] - u[cells - 2]);
    };
    const auto g = [](const Eigen::VectorXd& u, Eigen::VectorXd& out, double /*t*/) {
        out = u.array() * (1 - u.array());
    };
    const auto f = [diffuse](const Eigen::VectorXd& u, Eigen::VectorXd& out, double /*t*/) {
        diffuse(u, out);
        out = u.array() * (1 - u.array()) - out.array();
    };
    Eigen::VectorXd u0 = Eigen::VectorXd::Zero(cells);
    u0.head(30).setOnes();
    const auto a = boost_efcm::matrix_free(diffuse, boost_efcm::symmetry::hermitian);
    return split<Eigen::VectorXd, std::decay_t<decltype(a)>>{a, g, f, u0, end};
}

} // namespace problems

#endif
