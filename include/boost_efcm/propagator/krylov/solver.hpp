// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_KRYLOV_SOLVER_HPP
#define BOOST_EFCM_PROPAGATOR_KRYLOV_SOLVER_HPP

#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/propagator/action.hpp>
#include <boost_efcm/propagator/krylov/arnoldi.hpp>
#include <boost_efcm/propagator/krylov/polynomial.hpp>
#include <boost_efcm/propagator/krylov/rational.hpp>

#include <cmath>
#include <memory>
#include <random>
#include <utility>

namespace boost_efcm::detail {

/// Solves an action in Krylov spaces of A, which needs only products.
template <class Scalar>
class krylov_solver {
    using real = real_t<Scalar>;

public:
    krylov_solver(const space<real>& vectors, const limits& bounds)
        : m_bounds(bounds), m_order(vectors.order()), m_processes(vectors.processes()),
          m_space(m_processes, vectors.length(vector_id::zero_state) / width<Scalar>,
                  static_cast<index>(bounds.krylov_dimension)) {}

    void add(product_ref<Scalar> multiply, bool has_short_recurrence, const action<Scalar>& task) {
        if (m_order == 2) {
            add_second_order(multiply, task);
        } else if (take_up(task)) {
            solve(multiply, has_short_recurrence, task);
        }
    }

    /// Tries a space of (I + h A / pole)^-1 instead, by which `invert` multiplies.
    bool try_to_add(function_ref<void(Scalar*)> invert, const real& pole, bool is_hermitian,
                    const action<Scalar>& task) {
        return !take_up(task) ||
               rational_krylov<Scalar>(m_space, pole, is_hermitian)
                   .add(invert, task.u0, task.kappa, task.times, task.accuracy, task.values);
    }

private:
    /// Returns whether there is anything to solve. What is not finite is passed on to the result.
    bool take_up(const action<Scalar>& task) {
        const real size =
            m_space.set_problem(task.u0, task.kappa, static_cast<real>(task.h), task.accuracy);
        if (!is_finite(size)) {
            task.values.setConstant(size);
        }
        return size > 0 && is_finite(size);
    }

    void solve(product_ref<Scalar> multiply, bool has_short_recurrence,
               const action<Scalar>& task) {
        polynomial_krylov<Scalar>(m_space, m_bounds,
                                  has_short_recurrence ? 2 : m_space.max_dimension())
            .add(multiply, task.u0, task.kappa, task.h, task.times, task.accuracy, task.values);
    }

    /// In the unknowns [w q; p], with w^2 near |M|, A is [0 -w; M/w 0] and its norm only w.
    void add_second_order(product_ref<Scalar> multiply, const action<Scalar>& task) {
        const index d = task.u0.size() / 2;
        if (m_frequency < 0) {
            m_frequency = estimate_frequency(multiply, d);
        }
        const real w = std::max<real>(m_frequency, 1 / magnitude(real(task.h)));
        vector<Scalar> u0 = task.u0;
        set_scaled(u0.data(), u0.data(), w, d);
        m_scaled.setZero(task.values.rows(), task.values.cols());
        const action<Scalar> scaled{u0,
                                    task.kappa,
                                    task.h,
                                    task.times,
                                    task.accuracy * std::min<real>(w, 1),
                                    task.is_first,
                                    m_scaled};
        if (take_up(scaled)) {
            const auto multiply_both = [&](const Scalar* x, const real& h, Scalar* out) {
                set_scaled(out, x + d, real(-h * w), d);
                multiply(x, h / w, out + d);
            };
            solve(multiply_both, false, scaled);
        }
        for (index j = 0; j < m_scaled.cols(); ++j) {
            for (index i = 0; i < 2 * d; ++i) {
                task.values(i, j) += i < d ? Scalar(m_scaled(i, j) / w) : m_scaled(i, j);
            }
        }
    }

    /// A few steps of the power method give the size of M, roughly, which is all that is needed.
    real estimate_frequency(product_ref<Scalar> multiply, index d) const {
        using std::sqrt;
        std::minstd_rand signs;
        matrix<Scalar> x = tabulate<Scalar>(
            d, 2, [&](index /*i*/, index /*j*/) { return real(signs() % 1024 < 512 ? -1 : 1); });
        real frequency = 0;
        for (int i = 0; i < 4; ++i) {
            multiply(x.data(), real(1), x.data() + d);
            real size = largest_entry(x.data() + d, d);
            m_processes.maximum(&size, 1);
            if (size == 0 || !is_finite(size)) {
                break;
            }
            frequency = sqrt(size);
            set_scaled(x.data(), x.data() + d, real(1 / size), d);
        }
        return frequency;
    }

    limits m_bounds;
    int m_order;
    peers<real> m_processes;
    arnoldi<Scalar> m_space;
    real m_frequency = -1; // until it is known
    matrix<Scalar> m_scaled;
};

} // namespace boost_efcm::detail

#endif
