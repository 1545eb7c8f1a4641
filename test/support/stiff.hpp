// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_STIFF_HPP
#define BOOST_EFCM_TEST_SUPPORT_STIFF_HPP

#include "problems/stiff.hpp"
#include "support/common.hpp"

using sparse = Eigen::SparseMatrix<double>;
using dense_jacobian = std::function<void(const vec&, mat&, double)>;
using sparse_jacobian = std::function<void(const vec&, sparse&, double)>;

template <class Problem>
vec initial_of() {
    return Eigen::Map<const vec>(Problem::initial.data(), Problem::size);
}

/// Takes u from 0 to `end` under adaptive_efcm, and returns what that took.
template <class System, class State>
step_statistics run_adaptive(const System& system, State& u, double end, double abs, double rel,
                             double dt = 1e-6) {
    adaptive_efcm<State> stepper(abs, rel);
    odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, end, dt);
    return stepper.statistics();
}

/// M u' = f on a grid, with diffusion, drift and a cubic term, and a source that is chosen to give
/// the solution u_i = cos(t + i / 8) + 2. M is the identity unless it is given.
struct on_grid {
    sparse a;
    sparse m;

    /// Of `lines` periodic lines, each of `points` between fixed ends.
    on_grid(int points, int lines, double rate) : a(points * lines, points * lines), m(a) {
        for (int i = 0; i < a.rows(); ++i) {
            a.coeffRef(i, i) = 4 * rate;
            if (i % points > 0) {
                a.coeffRef(i, i - 1) = -1.25 * rate;
                a.coeffRef(i - 1, i) = -0.75 * rate;
            }
            a.coeffRef(i, (i + points) % a.rows()) -= rate;
            a.coeffRef((i + points) % a.rows(), i) -= rate;
        }
        m.setIdentity();
    }

    vec exact(double t) const {
        vec u(a.rows());
        for (long i = 0; i < u.size(); ++i) {
            u[i] = std::cos(t + static_cast<double>(i) / 8) + 2;
        }
        return u;
    }

    fn f() const {
        return [*this](const vec& u, vec& out, double t) {
            const vec solution = exact(t);
            const vec ahead = exact(t + pi / 2); // u' + 2
            const double* x = u.data();
            const double* s = solution.data();
            double* to = out.data();
            for (long i = 0; i < u.size(); ++i) {
                to[i] = s[i] * s[i] * s[i] - x[i] * x[i] * x[i];
            }
            for (int j = 0; j < a.cols(); ++j) {
                for (sparse::InnerIterator item(a, j); item; ++item) {
                    to[item.row()] += item.value() * (s[j] - x[j]);
                }
                for (sparse::InnerIterator item(m, j); item; ++item) {
                    to[item.row()] += item.value() * (ahead[j] - 2);
                }
            }
        };
    }

    sparse_jacobian jacobian() const {
        return [*this](const vec& u, sparse& j, double) {
            for (int column = 0; column < a.cols(); ++column) {
                for (sparse::InnerIterator item(a, column); item; ++item) {
                    j.coeffRef(item.row(), column) -= item.value();
                }
                j.coeffRef(column, column) -= 3 * u[column] * u[column];
            }
        };
    }

    /// Checks a run to t = 1, and returns what it took.
    template <class System>
    step_statistics check(const System& system, double tolerance = 1e-8, double dt = 1e-3) const {
        vec u = exact(0);
        const step_statistics counts = run_adaptive(system, u, 1, tolerance, tolerance, dt);
        BOOST_TEST(gap(u, exact(1)) < 3 * tolerance);
        return counts;
    }
};

#endif
