// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_PEERS_BAND_LU_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_PEERS_BAND_LU_HPP

#include "families/problem.hpp"

#include <algorithm>
#include <complex>
#include <vector>

namespace families {

/// Gaussian elimination with partial pivoting, on a matrix that reaches so far to either side of
/// its diagonal. A dense one reaches size - 1.
template <class Scalar>
class band_lu {
public:
    band_lu(index size, index reach)
        : m_size(size), m_reach(reach), m_stride(std::min(3 * reach, size)),
          m_entries((m_stride + 1) * size), m_pivots(size) {}

    Scalar& operator()(index i, index j) { return m_entries[i + j * m_stride]; }

    /// Adds a matrix that lies within the band.
    void add(const Scalar& factor, const sparse& a) {
        for (index j = 0; j < m_size; ++j) {
            for (sparse::InnerIterator entry(a, j); entry; ++entry) {
                (*this)(entry.row(), j) += factor * entry.value();
            }
        }
    }

    void factor() {
        band_lu& a = *this;
        for (index k = 0; k < m_size; ++k) {
            Scalar* column = &a(k, k);
            const index count = below(k);
            const auto is_less = [](Scalar x, Scalar y) { return std::norm(x) < std::norm(y); };
            m_pivots[k] = k + (std::max_element(column, column + count + 1, is_less) - column);
            std::swap(*column, a(m_pivots[k], k));
            *column = Scalar(1) / *column;
            run(column + 1, count) *= *column;
            for (index j = k + 1; j < std::min(m_size, k + 2 * m_reach + 1); ++j) {
                std::swap(a(k, j), a(m_pivots[k], j));
                subtract(&a(k + 1, j), a(k, j), column + 1, count);
            }
        }
    }

    /// x = A^-1 x
    void solve(Scalar* x) {
        band_lu& a = *this;
        for (index k = 0; k < m_size; ++k) {
            std::swap(x[k], x[m_pivots[k]]);
            subtract(x + k + 1, x[k], &a(k, k) + 1, below(k));
        }
        for (index k = m_size - 1; k >= 0; --k) {
            const index count = std::min(k, 2 * m_reach);
            subtract(x + k - count, x[k] *= a(k, k), &a(k - count, k), count);
        }
    }

private:
    index below(index k) const { return std::min(m_reach, m_size - 1 - k); }

    static auto run(Scalar* first, index count) {
        return Eigen::Matrix<Scalar, Eigen::Dynamic, 1>::Map(first, count);
    }

    static void subtract(Scalar* y, Scalar factor, Scalar* x, index count) {
        if (factor != Scalar(0)) {
            run(y, count) -= factor * run(x, count);
        }
    }

    index m_size;
    index m_reach;
    index m_stride; // so that the columns of the band just do not overlap
    std::vector<Scalar> m_entries;
    std::vector<index> m_pivots;
};

} // namespace families

#endif
