// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_UNITARY_BASIS_HPP
#define BOOST_EFCM_OPERATOR_FLOW_UNITARY_BASIS_HPP

#include <boost_efcm/basis/structure.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/operator/flow/spectrum.hpp>

#include <Eigen/Eigenvalues>

#include <algorithm>
#include <complex>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A = Q diag(values) Q^H for a Hermitian or skew-Hermitian A, as a state of `Scalar`s sees it.
/// The modes of a real skew matrix are complex, and Q then has two real columns for each. The two
/// parts of a complex state get such modes apart, so that rounding in one does not reach the other.
template <class Scalar>
struct unitary_decomposition {
    using real_type = real_t<Scalar>;
    using step_type = work_t<real_type>;

    matrix<Scalar> q;
    spectrum<step_type> modes;
    bool is_real_skew = false;

    unitary_decomposition(matrix<Scalar> a, structure kind) {
        const bool skew = kind == structure::skew_hermitian;
        Eigen::SelfAdjointEigenSolver<matrix<Scalar>> solver;
        is_real_skew = skew && std::all_of(a.data(), a.data() + a.size(), [](const Scalar& x) {
                           return Eigen::numext::imag(x) == 0;
                       });
        if constexpr (is_complex<Scalar>) {
            a *= skew && !is_real_skew ? Scalar(0, 1) : Scalar(1);
        }
        const matrix<Scalar> reduction = is_real_skew ? tridiagonalize_skew(a) : matrix<Scalar>();
        solver.compute(a);
        if (solver.info() != Eigen::Success) {
            refuse("the eigenvalues of the ", a.rows(), " x ", a.rows(), " matrix do not converge");
        }
        q = solver.eigenvectors();
        // The solver errs by epsilon |A|, which is much for the slow modes of a stiff A. Rayleigh
        // quotients do better.
        matrix<Scalar> image(a.rows(), a.rows());
        set_product(panel_of(image), panel_of(a), panel_of(q));
        std::vector<std::complex<step_type>> values;
        for (index j = 0; j < a.rows(); ++j) {
            step_type value = 0;
            step_type length = 0;
            for (index i = 0; i < a.rows(); ++i) {
                value += Eigen::numext::real(Eigen::numext::conj(q(i, j)) * image(i, j));
                length += Eigen::numext::abs2(q(i, j));
            }
            value /= length;
            values.insert(values.end(), is_real_skew ? width<Scalar> : 1,
                          skew ? std::complex<step_type>(0, -value) : value);
        }
        modes = spectrum<step_type>(std::move(values), is_real_skew ? 2 : width<Scalar>);
        if (is_real_skew) {
            split_into_real_columns(reduction);
        }
    }

    std::size_t bytes() const { return sizeof(Scalar) * q.size() + modes.bytes(); }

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
        matrix<Scalar> parts = matrix<Scalar>::Zero(q.rows(), 2 * q.cols());
        for (index m = 0; m < q.cols(); ++m) {
            for (index j = 0; j < q.rows(); ++j) {
                parts(j, 2 * m + j % 2) = j % 4 == 0 || j % 4 == 3 ? q(j, m) : -q(j, m);
            }
        }
        q.resize(parts.rows(), parts.cols());
        set_product(panel_of(q), panel_of(u), panel_of(parts));
    }
};

/// The basis of a dense operator that is diagonal, Hermitian or skew-Hermitian.
template <class Scalar>
class unitary_basis {
    using real_type = real_t<Scalar>;
    using decomposition = unitary_decomposition<Scalar>;

public:
    template <class Operator>
    unitary_basis(const Operator& a, const limits& bounds) : m_size(a.entries().rows()) {
        if (a.kind() == structure::diagonal) {
            m_modes = a.template diagonal_spectrum<Scalar>();
            return;
        }
        m_decomposition = a.template derived<decomposition>([&] {
            const double matrices = a.kind() == structure::hermitian ? 4 : 8;
            require_memory(matrices * sizeof(Scalar) * static_cast<double>(m_size * m_size), m_size,
                           bounds);
            return std::make_shared<decomposition>(converted<Scalar>(a.entries()), a.kind());
        });
        m_modes = {m_decomposition, &m_decomposition->modes};
    }

    const spectrum<work_t<real_type>>& modes() const { return *m_modes; }

    void forward(const Scalar* x, real_type* z) const {
        if (!m_decomposition) {
            std::copy_n(x, m_size, reinterpret_cast<Scalar*>(z));
            return;
        }
        set_adjoint_product(reinterpret_cast<Scalar*>(z), panel_of(m_decomposition->q), x);
        regroup(z);
    }

    void backward(real_type* z, Scalar* x) const {
        if (!m_decomposition) {
            std::copy_n(reinterpret_cast<const Scalar*>(z), m_size, x);
            return;
        }
        regroup(z);
        std::fill_n(x, m_size, Scalar(0));
        add_product(x, panel_of(m_decomposition->q), reinterpret_cast<const Scalar*>(z));
    }

private:
    /// Between two complex coordinates, and a mode of their real parts and one of their imaginary
    /// ones.
    void regroup(real_type* z) const {
        for (index i = 0; is_complex<Scalar> && m_decomposition->is_real_skew && i < m_size; ++i) {
            std::swap(z[4 * i + 1], z[4 * i + 2]);
        }
    }

    index m_size;
    std::shared_ptr<const decomposition> m_decomposition;
    std::shared_ptr<const spectrum<work_t<real_type>>> m_modes;
};

} // namespace boost_efcm::detail

#endif
