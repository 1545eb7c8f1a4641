// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_BRUSSELATOR_2D_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_BRUSSELATOR_2D_HPP

#include "problems/split.hpp"

#include <cmath>

namespace problems {

/// Two species that react and diffuse on a periodic square of n x n points, where a source is
/// switched on (Hairer and Wanner). The state holds all of u, and then all of v.
struct brusselator_2d {
    static constexpr double end = 11.5;
    static constexpr double switch_time = 1.1;

    int n;
    double rate = 0.1 * n * n; ///< of exchange between neighbours
    Eigen::ArrayXd source = on_grid([](double x, double y) {
        return std::pow(x - 0.3, 2) + std::pow(y - 0.6, 2) <= 0.01 ? 5.0 : 0.0;
    });

    template <class Value>
    Eigen::ArrayXd on_grid(Value value) const {
        Eigen::ArrayXd values(n * n);
        for (int i = 0; i < n * n; ++i) {
            const int row = i / n;
            values[i] = value(1.0 * row / n, 1.0 * (i % n) / n);
        }
        return values;
    }

    Eigen::VectorXd initial() const {
        Eigen::VectorXd w(2 * n * n);
        w << on_grid([](double /*x*/, double y) { return 22 * y * std::pow(1 - y, 1.5); }),
            on_grid([](double x, double /*y*/) { return 27 * x * std::pow(1 - x, 1.5); });
        return w;
    }

    template <class State, class Out>
    void operator()(const State& w, Out& f, double t) const {
        const auto u = w.array().head(n * n);
        const auto v = w.array().tail(n * n);
        f.head(n * n) = 1 + u * (u * v - 4.4) + (t >= switch_time ? 1.0 : 0.0) * source;
        f.tail(n * n) = u * (3.4 - u * v);
        for (int line = 0; line < 2 * n; ++line) {
            const int first = line / n * n;
            const double* here = w.data() + line * n;
            const double* before = w.data() + (first + (line + n - 1) % n) * n;
            const double* after = w.data() + (first + (line + 1) % n) * n;
            const auto add = [=, out = f.data() + line * n, by = rate](int j, int left, int right) {
                out[j] += by * (before[j] + after[j] + here[left] + here[right] - 4 * here[j]);
            };
            add(0, n - 1, 1);
            for (int j = 1; j + 1 < n; ++j) {
                add(j, j - 1, j + 1);
            }
            add(n - 1, n - 2, 0);
        }
    }

    /// Minus the diffusion.
    Eigen::SparseMatrix<double> a() const {
        return assemble(2 * n * n, [&](auto add) {
            for (int i = 0; i < 2 * n * n; ++i) {
                const int first = i / (n * n) * n * n;
                add(i, i, 4 * rate);
                for (const int next : {first + (i + n) % (n * n), i / n * n + (i + 1) % n}) {
                    add(i, next, -rate);
                    add(next, i, -rate);
                }
            }
        });
    }

    /// The entries that its Jacobian has.
    Eigen::SparseMatrix<double> pattern() const {
        return a() + assemble(2 * n * n, [&](auto add) {
                   for (int i = 0; i < 2 * n * n; ++i) {
                       add(i, (i + n * n) % (2 * n * n), 1);
                   }
               });
    }
};

} // namespace problems

#endif
