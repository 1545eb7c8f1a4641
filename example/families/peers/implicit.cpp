// SPDX-License-Identifier: BSL-1.0

// Two stiff solvers for M u' = f of index 1, after Hairer and Wanner, "Solving Ordinary
// Differential Equations II". They are made to be plain rather than fast, so that the tests have a
// truth on any machine.

#include "families/peers/band_lu.hpp"
#include "families/peers/stretch.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>
#include <vector>

namespace families {
namespace {

/// M, and a Jacobian by differences, of which one serves all columns that share no row.
class linearization {
public:
    linearization(stretch& task, const vector& u, double t)
        : m_size(u.size()), m_reach(bandwidth(task.given.pattern, m_size)), m_mass(task.given.mass),
          m_jacobian(std::min(2 * m_reach + 1, m_size), m_size) {
        const index sets = m_jacobian.rows();
        const double least = m_mass.rows() > 0 ? 1 : 1e-5 * task.given.units[0];
        vector f(m_size);
        vector image(m_size);
        task(u.data(), f.data(), t);
        for (index set = 0; set < sets; ++set) {
            vector moved = u;
            for (index j = set; j < m_size; j += sets) {
                moved[j] += 1e-8 * std::max(std::abs(u[j]), least);
            }
            task(moved.data(), image.data(), t);
            for (index j = set; j < m_size; j += sets) {
                m_jacobian.col(j) = (image - f).segment(top(j), sets) / (moved[j] - u[j]);
            }
        }
    }

    /// The factors of pole M - h J.
    template <class Scalar>
    band_lu<Scalar> factors(const Scalar& pole, double h) const {
        band_lu<Scalar> a(m_size, m_reach);
        for (index j = 0; j < m_size; ++j) {
            for (index i = std::max<index>(j - m_reach, 0); i < std::min(j + m_reach + 1, m_size);
                 ++i) {
                a(i, j) = -h * m_jacobian(i - top(j), j);
            }
            a(j, j) += m_mass.rows() == 0 ? pole : Scalar(0);
        }
        if (m_mass.rows() > 0) {
            a.add(pole, m_mass);
        }
        a.factor();
        return a;
    }

    vector times_mass(const vector& x) const { return m_mass.rows() > 0 ? vector(m_mass * x) : x; }

private:
    /// The first row that is held of column j.
    index top(index j) const {
        return std::clamp<index>(j - m_reach, 0, m_size - m_jacobian.rows());
    }

    index m_size;
    index m_reach;
    const sparse& m_mass;
    Eigen::MatrixXd m_jacobian;
};

/// The usual control. `step(j, t, h, rough)` returns the change of u, and sets `rough` to another
/// that errs by h^order.
template <class Step>
void control(stretch& task, vector& u, int order, Step step) {
    double h = task.first_step();
    vector rough;
    for (double t = task.t0; t < task.t1;) {
        const linearization j(task, u, t);
        for (double error = 2; error > 1;) {
            const double next = std::min(t + h, task.t1);
            if (next == t) {
                throw peer_failure("the step has vanished");
            }
            const vector result = u + step(j, t, next - t, rough);
            error = result.allFinite() ? distance(task.given, u + rough, result, task.tolerance)
                                       : std::numeric_limits<double>::infinity();
            h = std::min(h, next - t) * std::clamp(0.8 * std::pow(error, -1.0 / order), 0.2, 4.0);
            if (error <= 1) {
                u = result;
                t = next;
            }
        }
    }
}

/// Radau IIA with five stages. Newton's method is decoupled by the eigenvectors of the matrix D
/// that differentiates at the nodes.
class radau9 {
public:
    radau9() {
        const auto weight = [](int i) { // barycentric, with 0 as one more node
            double product = nodes[i];
            for (int j = 0; j < stages; ++j) {
                product *= j == i ? 1 : nodes[i] - nodes[j];
            }
            return 1 / product;
        };
        for (int i = 0; i < stages; ++i) {
            m_d(i, i) = 1 / nodes[i];
            for (int j = 0; j < stages; ++j) {
                if (j != i) {
                    m_d(i, j) = weight(j) / weight(i) / (nodes[i] - nodes[j]);
                    m_d(i, i) += 1 / (nodes[i] - nodes[j]);
                }
            }
        }
        for (int k = 0; k < 3; ++k) { // Sylvester's formula for the projector, which has rank one
            square projector = square::Identity();
            for (int j = 0; j < stages; ++j) {
                if (j != k) {
                    const square factor = m_d.cast<complex>() - poles[j] * square::Identity();
                    projector = (projector.lazyProduct(factor) / (poles[k] - poles[j])).eval();
                }
            }
            m_left.col(k) = projector.row(0).transpose() / projector(0, 0);
            m_right.col(k) = projector.col(0) * (k == 0 ? 1.0 : 2.0);
        }
    }

    /// The change of u in a step h, or NaN if the iteration fails.
    vector step(stretch& task, const linearization& j, const vector& u, double t, double h) const {
        std::array factors{j.factors(poles[0], h), j.factors(poles[1], h), j.factors(poles[2], h)};
        Eigen::MatrixXd z = Eigen::MatrixXd::Zero(u.size(), stages);
        Eigen::MatrixXd residual = z;
        vector f(u.size());
        for (int sweep = 0; sweep < 16 && z.allFinite(); ++sweep) {
            const vector before = u + z.col(stages - 1);
            for (int i = 0; i < stages; ++i) {
                task(vector(u + z.col(i)).data(), f.data(), t + nodes[i] * h);
                residual.col(i) = h * f - j.times_mass(z.lazyProduct(m_d.row(i).transpose()));
            }
            for (int k = 0; k < 3; ++k) {
                Eigen::VectorXcd x = residual.lazyProduct(m_left.col(k));
                factors[k].solve(x.data());
                for (int i = 0; i < stages; ++i) {
                    z.col(i) += (m_right(i, k) * x).real();
                }
            }
            if (sweep > 0 &&
                distance(task.given, before, u + z.col(stages - 1), task.tolerance) < 0.1) {
                return z.col(stages - 1);
            }
        }
        return vector::Constant(u.size(), std::numeric_limits<double>::quiet_NaN());
    }

private:
    static constexpr int stages = 5;
    using complex = std::complex<double>;
    using square = Eigen::Matrix<complex, stages, stages>;

    static constexpr std::array<double, stages> nodes{0.05710419611451768, 0.2768430136381238,
                                                      0.5835904323689168, 0.8602401356562195, 1};
    /// The eigenvalues of D, which are the poles of the (4, 5) Pade approximant to exp.
    static constexpr std::array<complex, stages> poles{{{6.286704751729277, 0},
                                                        {3.655694325463572, 6.543736899360077},
                                                        {5.700953298671789, 3.210265600308550},
                                                        {3.655694325463572, -6.543736899360077},
                                                        {5.700953298671789, -3.210265600308550}}};

    Eigen::Matrix<double, stages, stages> m_d;
    square m_left;
    square m_right;
};

} // namespace

/// The linearly implicit Euler method, extrapolated to an order that suits the tolerance.
void by_extrapolation(stretch& task, vector& u) {
    constexpr std::array counts{2, 3, 4, 6, 8, 12, 16};
    const int order = std::clamp(static_cast<int>(2 - std::log10(task.tolerance) / 2), 3, 7);
    vector v(u.size());
    vector f(u.size());
    control(task, u, order, [&](const linearization& j, double t, double h, vector& rough) {
        std::vector<vector> table(order, vector::Zero(u.size()));
        for (int row = 0; row < order; ++row) {
            const double substep = h / counts[row];
            band_lu<double> factors = j.factors(1.0, substep);
            for (int i = 1; i <= counts[row]; ++i) {
                v = u + table[row];
                task(v.data(), f.data(), t + i * substep);
                factors.solve(f.data());
                table[row] += substep * f;
            }
            for (int k = row - 1; k >= 0; --k) {
                table[k] = table[k + 1] +
                           (table[k + 1] - table[k]) * counts[k] / (counts[row] - counts[k]);
            }
        }
        rough = table[1];
        return table[0];
    });
}

/// One step is judged against two of half its length.
void by_radau9(stretch& task, vector& u) {
    static const radau9 method;
    control(task, u, 7, [&](const linearization& j, double t, double h, vector& rough) {
        rough = method.step(task, j, u, t, h);
        if (!rough.allFinite()) {
            return rough;
        }
        const vector half = method.step(task, j, u, t, h / 2);
        return vector(half + method.step(task, j, u + half, t + h / 2, h / 2));
    });
}

/// Newton's method, in moves of at most a tenth of a unit, as diodes need.
void settle(stretch& task, vector& u) {
    const sparse& basis = task.given.null_space;
    const index count = basis.cols();
    const auto residual = [&](const vector& v) {
        vector f(v.size());
        task(v.data(), f.data(), task.t0);
        return vector(basis.transpose() * f);
    };
    for (int polished = 0; count > 0 && polished < 3;) {
        vector move = residual(u);
        band_lu<double> slopes(count, count - 1);
        for (index j = 0; j < count; ++j) {
            const vector nudge = 1e-6 * basis.col(j);
            vector::Map(&slopes(0, j), count) = (residual(u + nudge) - residual(u - nudge)) / 2e-6;
        }
        slopes.factor();
        slopes.solve(move.data());
        const double size = move.lpNorm<Eigen::Infinity>();
        u -= basis * move / std::max(1.0, 10 * size);
        polished += size < 1e-7 ? 1 : 0;
    }
}

} // namespace families
