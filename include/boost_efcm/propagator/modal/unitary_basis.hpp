// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_UNITARY_BASIS_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_UNITARY_BASIS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/linalg/dense/balance.hpp>
#include <boost_efcm/linalg/dense/jacobi.hpp>
#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/linalg/dense/tridiagonal.hpp>
#include <boost_efcm/propagator/modal/modal.hpp>

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A = Q diag(values) Q^H for a Hermitian or skew-Hermitian A, as a state of `Scalar`s sees it.
/// The modes of a real skew matrix are complex, and Q then has two real columns for each. The two
/// parts of a complex state get such modes apart, so that rounding in one does not reach the other.
template <class Scalar>
class unitary_basis final : public eigenbasis<real_t<Scalar>> {
    using real = real_t<Scalar>;
    using step_type = work_t<real>;

public:
    unitary_basis(matrix<Scalar> a, structure kind) {
        const index n = a.rows();
        const bool is_skew = kind == structure::skew_hermitian;
        m_is_real_skew = is_skew && std::all_of(a.data(), a.data() + a.size(), [](const Scalar& x) {
                             return Eigen::numext::imag(x) == 0;
                         });
        const real unit = normalize(a);
        if constexpr (is_complex<Scalar>) {
            a *= is_skew && !m_is_real_skew ? Scalar(0, 1) : Scalar(1);
        }
        std::vector<step_type> values = decompose(a);
        if (!m_is_real_skew) {
            refine(a, values);
        }
        std::vector<std::complex<step_type>> all;
        for (index j = 0; j < n; ++j) {
            all.insert(all.end(), m_is_real_skew ? width<Scalar> : 1,
                       is_skew ? std::complex<step_type>(0, -values[j] * unit) : values[j] * unit);
        }
        this->name = "eigenvectors";
        this->cost = static_cast<double>(m_q.cols()) / 2;
        this->modes = {std::move(all), m_is_real_skew ? 2 : width<Scalar>};
    }

    void forward(space<real>& vectors, vector_id x, int part, real* z) const override {
        set_adjoint_product(reinterpret_cast<Scalar*>(z), panel_of(m_q),
                            vectors.template read<Scalar>(x) + part * m_q.rows());
        regroup(z);
    }

    void backward(space<real>& vectors, real* z, vector_id x, int part) const override {
        Scalar* out = vectors.template write<Scalar>(x) + part * m_q.rows();
        regroup(z);
        std::fill_n(out, m_q.rows(), Scalar(0));
        add_product(out, panel_of(m_q), reinterpret_cast<const Scalar*>(z));
    }

    /// Makes it the basis of A^H.
    void make_adjoint() { this->modes.conjugate(); }

    /// Q
    const matrix<Scalar>& columns() const { return m_q; }

private:
    /// A Hermitian a is U D S D^H U^H, with S real and tridiagonal and D a diagonal of phases. A
    /// real skew a is U D (-i S) D^H U^T with D = diag(i^j), and for each eigenvector x of S, Q has
    /// the real and the imaginary part of conj(U D x). Returns the eigenvalues of S.
    std::vector<step_type> decompose(const matrix<Scalar>& a) {
        const index n = a.rows();
        const tridiagonal_form<Scalar> form(a, m_is_real_skew ? -1 : 1);
        vector<real> diagonal(n);
        vector<real> below(n - 1);
        std::vector<Scalar> phases(n, Scalar(1));
        for (index j = 0; j < n; ++j) {
            diagonal[j] = m_is_real_skew ? real(0) : form.diagonal(j);
            if (j + 1 < n) {
                below[j] =
                    m_is_real_skew ? Eigen::numext::real(form.below(j)) : std::abs(form.below(j));
                if (below[j] * below[j] < (std::numeric_limits<real>::min)() / epsilon<real>()) {
                    below[j] = 0; // the solver squares it
                }
                phases[j + 1] = below[j] == 0 ? phases[j] : phases[j] * (form.below(j) / below[j]);
                phases[j + 1] /= std::abs(phases[j + 1]);
            }
        }
        Eigen::SelfAdjointEigenSolver<matrix<real>> solver;
        if (solver.computeFromTridiagonal(diagonal, below).info() != Eigen::Success) {
            refuse("the eigenvalues of the ", n, " x ", n, " matrix do not converge");
        }
        const matrix<real>& x = solver.eigenvectors();
        m_q = tabulate<Scalar>(n, m_is_real_skew ? 2 * n : n, [&](index j, index m) {
            if (!m_is_real_skew) {
                return Scalar(phases[j] * x(j, m));
            }
            return Scalar(m % 2 != j % 2             ? 0
                          : j % 4 == 0 || j % 4 == 3 ? x(j, m / 2)
                                                     : -x(j, m / 2));
        });
        form.transform(m_q);
        return {solver.eigenvalues().data(), solver.eigenvalues().data() + n};
    }

    /// The solver errs by epsilon |A|, which is much for the slow modes of a stiff A. Rayleigh
    /// quotients do better, after rotations if that error is not far below them all.
    void refine(const matrix<Scalar>& a, std::vector<step_type>& values) {
        const step_type blur =
            std::sqrt(epsilon<real>()) * (std::max)(-values.front(), values.back());
        const auto slow = std::count_if(values.begin(), values.end(),
                                        [&](const step_type& x) { return std::abs(x) < blur; });
        if (slow > 1) {
            polish(a, m_q);
        }
        const matrix<Scalar> image = slow > 0 ? accurate_product(a, m_q) : product_of(a, m_q);
        for (index j = 0; j < a.rows(); ++j) {
            step_type value = 0;
            step_type length = 0;
            for (index i = 0; i < a.rows(); ++i) {
                value += Eigen::numext::real(Eigen::numext::conj(m_q(i, j)) * image(i, j));
                length += Eigen::numext::abs2(m_q(i, j));
            }
            values[j] = value / length;
        }
    }

    /// Between two complex coordinates, and a mode each of their real and imaginary parts.
    void regroup(real* z) const {
        for (index i = 0; is_complex<Scalar> && m_is_real_skew && i < m_q.rows(); ++i) {
            std::swap(z[4 * i + 1], z[4 * i + 2]);
        }
    }

    matrix<Scalar> m_q;
    bool m_is_real_skew = false;
};

} // namespace boost_efcm::detail

#endif
