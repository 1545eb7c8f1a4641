// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_TRIDIAGONAL_HPP
#define BOOST_EFCM_LINALG_DENSE_TRIDIAGONAL_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace boost_efcm::detail {

/// A = U T U^H with T tridiagonal, by Householder's reflections, for an A with A^H = sign A that is
/// real unless the sign is 1. Eigen has this for one sign only, and in a form that takes longer to
/// compile than all the rest of a stepper.
template <class Scalar>
class tridiagonal_form {
    using real = real_t<Scalar>;
    using segment = Eigen::Map<vector<Scalar>>;

public:
    /// Reads the lower half of `a`, whose entries are to be of size about 1 at most.
    tridiagonal_form(matrix<Scalar> a, int sign) : m_a(std::move(a)), m_below(m_a.rows()) {
        vector<Scalar> work(m_a.rows());
        for (index k = 0; k + 1 < m_a.rows(); ++k) {
            if (make_reflection(k)) {
                reflect_rest(k, real(sign), work.data());
            }
        }
    }

    real diagonal(index k) const { return Eigen::numext::real(m_a(k, k)); }
    /// Entry (k + 1, k) of T.
    const Scalar& below(index k) const { return m_below[k]; }

    /// z = U z. A block of reflections is I - W V^H, and so takes two products of matrices.
    void transform(matrix<Scalar>& z) const {
        constexpr index block = 48;
        const index n = m_a.rows();
        for (index end = n - 1; end > 0; end -= block) {
            const index first = std::max<index>(end - block, 0);
            const auto entry = [&](index i, index j) {
                return i > first + j ? m_a(i, first + j) : Scalar(0);
            };
            const matrix<Scalar> adjoint = tabulate<Scalar>(
                end - first, n, [&](index j, index i) { return Eigen::numext::conj(entry(i, j)); });
            matrix<Scalar> w = tabulate<Scalar>(n, end - first, entry);
            matrix<Scalar> overlaps(w.cols(), w.cols());
            set_product(panel_of(overlaps), panel_of(adjoint), panel_of(w));
            for (index j = 1; j < w.cols(); ++j) {
                add_product(&w(0, j), panel_of(w).columns(0, j), &overlaps(0, j), -1);
            }
            set_scaled(w.data(), w.data(), real(-1), w.size());
            overlaps.resize(w.cols(), z.cols());
            set_product(panel_of(overlaps), panel_of(adjoint), panel_of(z));
            add_product(panel_of(z), panel_of(w), panel_of(overlaps));
        }
    }

private:
    /// Replaces column k below the diagonal by the v for which I - v v^H leaves it only its first
    /// entry. Returns false, with v = 0, if it has no others.
    bool make_reflection(index k) {
        using std::abs;
        using std::sqrt;
        segment v(&m_a(k + 1, k), m_a.rows() - k - 1);
        const real rest = segment(v.data() + 1, v.size() - 1).squaredNorm();
        m_below[k] = v[0];
        if (rest < (std::numeric_limits<real>::min)()) {
            std::fill_n(v.data(), v.size(), Scalar(0));
            return false;
        }
        const real first = abs(v[0]);
        const real length = sqrt(rest + first * first);
        m_below[k] = first == 0 ? Scalar(-length) : Scalar(v[0] / first * -length);
        v[0] -= m_below[k];
        set_scaled(v.data(), v.data(), 1 / sqrt(length * (length + first)), v.size());
        return true;
    }

    /// A -= w v^H + sign v w^H on the rows and columns after k, where w = A v - v (v^H A v) / 2.
    void reflect_rest(index k, const real& sign, Scalar* w) {
        const index n = m_a.rows();
        Scalar* v = &m_a(0, k);
        const auto from = [n](Scalar* x, index i) { return segment(x + i, n - i); };
        std::fill_n(w, n, Scalar(0));
        for (index j = k + 1; j < n; ++j) {
            from(w, j) += from(&m_a(0, j), j) * v[j];
            w[j] += from(&m_a(0, j), j + 1).dot(from(v, j + 1)) * sign;
        }
        add_scaled(w + k + 1, v + k + 1,
                   Eigen::numext::real(from(v, k + 1).dot(from(w, k + 1))) * -(1 + sign) / 4,
                   n - k - 1);
        for (index j = k + 1; j < n; ++j) {
            from(&m_a(0, j), j) -= from(w, j) * Eigen::numext::conj(v[j]) +
                                   from(v, j) * Scalar(Eigen::numext::conj(w[j]) * sign);
        }
    }

    matrix<Scalar> m_a; // the diagonal of T, and below it the reflections
    vector<Scalar> m_below;
};

} // namespace boost_efcm::detail

#endif
