// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_DENSE_JACOBIAN_BASIS_HPP
#define BOOST_EFCM_PROPAGATOR_DENSE_JACOBIAN_BASIS_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/linalg/dense/eigenvectors.hpp>
#include <boost_efcm/propagator/modal/spectrum.hpp>

#include <algorithm>
#include <complex>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A = V diag(values) V^-1, from the computed eigenvectors of a Jacobian. Any approximation of that
/// will do, so this defines A.
template <class Scalar>
class jacobian_basis {
    using real_type = real_t<Scalar>;

public:
    /// Returns whether V is no worse conditioned than `max_condition`.
    bool diagonalize(matrix<Scalar> a, const real_type& max_condition);

    const spectrum<work_t<real_type>>& modes() const { return m_modes; }

    /// g = the modes of f + A w. `y` and `z` are work space, whose type may know the size.
    template <class Column>
    EIGEN_ALWAYS_INLINE void forward(const Scalar* f, const Scalar* w, Scalar* g, Column& y,
                                     Column& z) const {
        multiply<Column>(m_inverse, w, y.data());
        multiply<Column>(m_inverse, f, z.data());
        if (m_modes.mode_width == width<Scalar>) {
            for (index i = 0; i < y.size(); ++i) {
                z[i] += product(scalar_cast<Scalar>(m_modes.values[i]), y[i]);
            }
            Eigen::Map<Column>(g, z.size()) = z;
        } else if constexpr (!is_complex<Scalar>) {
            for (index i = 0; i < y.size(); ++i) {
                const index place = m_place[i];
                const auto a = scalar_cast<std::complex<real_type>>(m_modes.values[place / 2]);
                g[place] = z[i] + a.real() * y[i];
                if (place % 2 == 1) {
                    g[place - 1] -= a.imag() * y[i];
                    g[place] += a.imag() * y[i - 1];
                } else {
                    g[place + 1] = 0;
                }
            }
        }
    }

    /// w = the vector with the modes g.
    template <class Column>
    EIGEN_ALWAYS_INLINE void backward(const Scalar* g, Scalar* w, Column& y) const {
        if (m_modes.mode_width != width<Scalar>) {
            for (index i = 0; i < y.size(); ++i) {
                y[i] = g[m_place[i]];
            }
            g = y.data();
        }
        multiply<Column>(m_vectors, g, w);
    }

private:
    /// out = a x
    template <class Column>
    static EIGEN_ALWAYS_INLINE void multiply(const matrix<Scalar>& a, const Scalar* x,
                                             Scalar* out) {
        constexpr int size = Column::SizeAtCompileTime;
        if constexpr (size == Eigen::Dynamic) {
            std::fill_n(out, a.rows(), Scalar(0));
            add_product(out, panel_of(a), x);
        } else {
            Column sum = Column::Zero();
            for (index j = 0; j < size; ++j) {
                sum += Eigen::Map<const Column>(a.data() + j * size) * x[j];
            }
            Eigen::Map<Column>{out} = sum;
        }
    }

    spectrum<work_t<real_type>> m_modes;
    matrix<Scalar> m_vectors;
    matrix<Scalar> m_inverse;
    /// Where coordinate i of V^-1 x lies among the modes, counted in scalars. A real eigenvalue
    /// among complex ones leaves its imaginary part unused.
    std::vector<index> m_place;
};

template <class Scalar>
bool jacobian_basis<Scalar>::diagonalize(matrix<Scalar> a, const real_type& max_condition) {
    eigenvectors<Scalar> found(std::move(a));
    // Rounding errors are even in the balanced entries. An amount near zero makes a Jacobian nearly
    // reducible, and balancing then spreads the entries without bound.
    if (found.condition >= max_condition ||
        found.condition * found.spread() >= 1024 * max_condition) {
        return false;
    }
    std::vector<std::complex<work_t<real_type>>> values;
    const int mode_width = is_complex<Scalar> || found.has_pairs() ? 2 : 1;
    for (index j = 0; j < found.vectors.cols(); j += found.columns_from(j)) {
        for (index c = 0; c < found.columns_from(j); ++c) {
            m_place.push_back(static_cast<index>(values.size()) * mode_width / width<Scalar> + c);
        }
        values.emplace_back(found.values[j]);
    }
    m_vectors.swap(found.vectors);
    m_inverse.swap(found.inverse);
    m_modes = {std::move(values), mode_width, false};
    return true;
}

} // namespace boost_efcm::detail

#endif
