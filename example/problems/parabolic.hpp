// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_PARABOLIC_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_PARABOLIC_HPP

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <cmath>
#include <vector>

namespace problems {

/// Problem 3 of the paper: u_t = u_xx + 1 / (1 + u^2) + Phi on [0, 1] with zero ends, by central
/// differences. Phi is such that x (1 - x) e^t solves the discrete problem exactly.
class parabolic {
public:
    using state = Eigen::VectorXd;

    explicit parabolic(Eigen::Index points = 1000) : m_shape(points) {
        for (Eigen::Index i = 0; i < points; ++i) {
            const double x = static_cast<double>(i + 1) / static_cast<double>(points + 1);
            m_shape[i] = x * (1 - x);
        }
    }

    Eigen::Index size() const { return m_shape.size(); }
    state exact(double t) const { return m_shape * std::exp(t); }

    /// 1 / dx^2
    double coupling() const { return static_cast<double>((size() + 1) * (size() + 1)); }

    /// The eigenvalue of A for the mode sin(k x).
    double symbol(double k) const {
        const double s = std::sin(k / static_cast<double>(2 * (size() + 1)));
        return 4 * coupling() * s * s;
    }

    Eigen::SparseMatrix<double> matrix() const {
        std::vector<Eigen::Triplet<double>> entries;
        for (int i = 0; i < size(); ++i) {
            entries.emplace_back(i, i, 2 * coupling());
            if (i > 0) {
                entries.emplace_back(i, i - 1, -coupling());
                entries.emplace_back(i - 1, i, -coupling());
            }
        }
        Eigen::SparseMatrix<double> a(size(), size());
        a.setFromTriplets(entries.begin(), entries.end());
        return a;
    }

    /// This is g. Pass it as std::cref(problem), which is cheap to copy.
    template <class State, class Out>
    void operator()(const State& u, Out& g, double t) const {
        const double growth = std::exp(t);
        const auto solution = m_shape.array() * growth;
        g.array() =
            1 / (1 + u.array().square()) - 1 / (1 + solution.square()) + solution + 2 * growth;
    }

private:
    state m_shape;
};

} // namespace problems

#endif
