// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_UNITARY_BASIS_HPP
#define BOOST_EFCM_PROPAGATOR_UNITARY_BASIS_HPP

#include <boost_efcm/basis/structure.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/propagator/modal.hpp>

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <complex>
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
        const bool skew = kind == structure::skew_hermitian;
        Eigen::SelfAdjointEigenSolver<matrix<Scalar>> solver;
        m_is_real_skew = skew && std::all_of(a.data(), a.data() + a.size(), [](const Scalar& x) {
                             return Eigen::numext::imag(x) == 0;
                         });
        if constexpr (is_complex<Scalar>) {
            a *= skew && !m_is_real_skew ? Scalar(0, 1) : Scalar(1);
        }
        const matrix<Scalar> reduction = m_is_real_skew ? tridiagonalize_skew(a) : matrix<Scalar>();
        solver.compute(a);
        if (solver.info() != Eigen::Success) {
            refuse("the eigenvalues of the ", a.rows(), " x ", a.rows(), " matrix do not converge");
        }
        m_q = solver.eigenvectors();
        // The solver errs by epsilon |A|, which is much for the slow modes of a stiff A. Rayleigh
        // quotients do better.
        matrix<Scalar> image(a.rows(), a.rows());
        set_product(panel_of(image), panel_of(a), panel_of(m_q));
        std::vector<std::complex<step_type>> values;
        for (index j = 0; j < a.rows(); ++j) {
            step_type value = 0;
            step_type length = 0;
            for (index i = 0; i < a.rows(); ++i) {
                value += Eigen::numext::real(Eigen::numext::conj(m_q(i, j)) * image(i, j));
                length += Eigen::numext::abs2(m_q(i, j));
            }
            value /= length;
            values.insert(values.end(), m_is_real_skew ? width<Scalar> : 1,
                          skew ? std::complex<step_type>(0, -value) : value);
        }
        this->modes = spectrum<step_type>(std::move(values), m_is_real_skew ? 2 : width<Scalar>);
        if (m_is_real_skew) {
            split_into_real_columns(reduction);
        }
    }

    void forward(space<real>& vectors, slot x, int part, real* z) const override {
        set_adjoint_product(reinterpret_cast<Scalar*>(z), panel_of(m_q),
                            vectors.template read<Scalar>(x) + part * m_q.rows());
        regroup(z);
    }

    void backward(space<real>& vectors, real* z, slot x, int part) const override {
        Scalar* out = vectors.template write<Scalar>(x) + part * m_q.rows();
        regroup(z);
        std::fill_n(out, m_q.rows(), Scalar(0));
        add_product(out, panel_of(m_q), reinterpret_cast<const Scalar*>(z));
    }

private:
    /// A real skew a is U D (-i S) D^H U^T with U orthogonal, D = diag(i^j), and S symmetric and
    /// tridiagonal. Replaces a by S, and returns U.
    static matrix<Scalar> tridiagonalize_skew(matrix<Scalar>& a) {
        const Eigen::HessenbergDecomposition<matrix<Scalar>> hessenberg(a);
        a.setZero();
        for (index j = 1; j < a.rows(); ++j) {
            a(j, j - 1) = a(j - 1, j) = hessenberg.packedMatrix()(j, j - 1);
        }
        return hessenberg.matrixQ();
    }

    /// Replaces each eigenvector x of S by the real and imaginary parts of conj(U D x).
    void split_into_real_columns(const matrix<Scalar>& u) {
        matrix<Scalar> parts = matrix<Scalar>::Zero(m_q.rows(), 2 * m_q.cols());
        for (index m = 0; m < m_q.cols(); ++m) {
            for (index j = 0; j < m_q.rows(); ++j) {
                parts(j, 2 * m + j % 2) = j % 4 == 0 || j % 4 == 3 ? m_q(j, m) : -m_q(j, m);
            }
        }
        m_q.resize(parts.rows(), parts.cols());
        set_product(panel_of(m_q), panel_of(u), panel_of(parts));
    }

    /// Between two complex coordinates, and a mode of their real parts and one of their imaginary
    /// ones.
    void regroup(real* z) const {
        for (index i = 0; is_complex<Scalar> && m_is_real_skew && i < m_q.rows(); ++i) {
            std::swap(z[4 * i + 1], z[4 * i + 2]);
        }
    }

    matrix<Scalar> m_q;
    bool m_is_real_skew = false;
};

template <class Scalar, class Entry>
eigenbasis_ptr<real_t<Scalar>> diagonalize(const matrix<Entry>& a, structure kind) {
    return std::make_shared<unitary_basis<Scalar>>(converted<Scalar>(a), kind);
}

} // namespace boost_efcm::detail

#endif
