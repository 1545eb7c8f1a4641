// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_JACOBIAN_HPP
#define BOOST_EFCM_OPERATOR_JACOBIAN_HPP

#include <boost_efcm/basis/balance.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/dense.hpp>
#include <boost_efcm/operator/flow/spectrum.hpp>

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include <algorithm>
#include <complex>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A = -J for a Jacobian J that changes as the solution moves. Any approximation of J will do, so
/// A is by definition V diag(values) V^-1 from J's computed eigenvectors, and propagators cost
/// only scalar functions. Where V is ill-conditioned, A is the dense matrix instead.
template <class Scalar, int Size>
class jacobian_operator : public operator_tag {
public:
    using real_type = real_t<Scalar>;
    using square = matrix<Scalar, Size>;
    using dense = dense_operator<Scalar, Size>;

    /// Rounding errors in a step's increment grow by the condition of V, so a step that needs only
    /// a relative `accuracy` can bear a larger one.
    void assign(const square& jacobian, const real_type& accuracy, const limits& bounds) {
        m_dense.reset();
        if constexpr (std::is_floating_point_v<real_type>) {
            const auto bearable = std::clamp<real_type>(accuracy / epsilon<real_type>(), 1e3, 1e6);
            if (jacobian.rows() > 0 && diagonalize(-jacobian, bearable)) {
                return;
            }
        }
        m_dense.emplace(-jacobian, bounds);
    }

    double frequency(int order) const {
        return m_dense ? m_dense->frequency(order)
                       : highest_frequency(m_modes.values.data(),
                                           static_cast<index>(m_modes.values.size()), order);
    }

    /// Null if A is diagonalised.
    const dense* as_dense() const { return m_dense ? &*m_dense : nullptr; }

    const spectrum<work_t<real_type>>& modes() const { return m_modes; }
    const square& vectors() const { return m_vectors; }
    const square& inverse() const { return m_inverse; }

    /// Where coordinate i of V^-1 x lies among the modes, counted in scalars. A real eigenvalue
    /// among complex ones leaves its imaginary part unused.
    index place(index i) const { return m_place[i]; }

private:
    bool diagonalize(square a, real_type max_condition) {
        const index d = a.rows();
        const std::vector<real_type> scale = balance(panel_of(a));
        std::vector<std::complex<work_t<real_type>>> values = std::move(m_modes.values);
        values.clear();
        m_place.resize(d);
        int mode_width = 2;
        if constexpr (is_complex<Scalar>) {
            const Eigen::ComplexEigenSolver<square> solver(a);
            if (solver.info() != Eigen::Success) {
                return false;
            }
            m_vectors = solver.eigenvectors();
            for (index i = 0; i < d; ++i) {
                values.emplace_back(solver.eigenvalues()[i]);
                m_place[i] = i;
            }
        } else {
            const Eigen::EigenSolver<square> solver(a);
            if (solver.info() != Eigen::Success) {
                return false;
            }
            m_vectors = solver.pseudoEigenvectors();
            mode_width = (solver.eigenvalues().imag().array() == 0).all() ? 1 : 2;
            for (index i = 0; i < d;) { // a conjugate pair has two real columns, and one mode
                const index columns = solver.eigenvalues()[i].imag() == 0 ? 1 : 2;
                const auto first = static_cast<index>(values.size()) * mode_width;
                values.emplace_back(std::conj(solver.eigenvalues()[i]));
                const real_type length = m_vectors.middleCols(i, columns).norm();
                for (index c = 0; c < columns; ++c, ++i) {
                    m_vectors.col(i) /= length;
                    m_place[i] = first + c;
                }
            }
        }
        m_inverse = m_vectors.inverse();
        const real_type condition = m_inverse.norm();
        if (!is_finite(condition) || condition >= max_condition) {
            return false;
        }
        for (index j = 0; j < d; ++j) {
            for (index i = 0; i < d; ++i) {
                m_vectors(i, j) *= scale[i];
                m_inverse(i, j) /= scale[j];
            }
        }
        m_modes = spectrum<work_t<real_type>>(std::move(values), mode_width);
        return true;
    }

    std::optional<dense> m_dense;
    spectrum<work_t<real_type>> m_modes;
    square m_vectors =
        square::Zero(Size == Eigen::Dynamic ? 0 : Size, Size == Eigen::Dynamic ? 0 : Size);
    square m_inverse = m_vectors;
    std::vector<index> m_place;
};

} // namespace boost_efcm::detail

#endif
