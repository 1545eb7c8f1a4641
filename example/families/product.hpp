// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_PRODUCT_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_PRODUCT_HPP

#include "families/problem.hpp"

#include <algorithm>
#include <map>
#include <utility>
#include <vector>

namespace families {

/// A matrix as a user would apply it: as a stencil if it lies on a few diagonals, and else as dense
/// or sparse, whichever it is.
class product {
public:
    explicit product(const sparse& a) {
        std::map<index, vector> diagonals;
        const index n = a.rows();
        for (index j = 0; j < n && diagonals.size() <= most_diagonals; ++j) {
            for (sparse::InnerIterator entry(a, j); entry; ++entry) {
                diagonals.try_emplace(j - entry.row(), vector::Zero(n)).first->second[entry.row()] =
                    entry.value();
            }
        }
        if (4 * a.nonZeros() > n * n) {
            m_dense = a;
        } else if (diagonals.size() <= most_diagonals) {
            m_diagonals.assign(diagonals.begin(), diagonals.end());
        } else {
            m_sparse = a;
        }
    }

    /// f -= A x
    void subtract(const double* x, double* f) const {
        for (const auto& [offset, values] : m_diagonals) {
            const index first = std::max<index>(0, -offset);
            const index count = values.size() - std::abs(offset);
            vector::Map(f + first, count) -=
                values.segment(first, count).cwiseProduct(vector::Map(x + first + offset, count));
        }
        if (const index n = m_dense.rows(); n > 0) {
            vector::Map(f, n).noalias() -= m_dense * vector::Map(x, n);
        }
        if (const index n = m_sparse.rows(); n > 0) {
            vector::Map(f, n).noalias() -= m_sparse * vector::Map(x, n);
        }
    }

private:
    static constexpr std::size_t most_diagonals = 9;

    std::vector<std::pair<index, vector>> m_diagonals; // by their columns less their rows
    Eigen::MatrixXd m_dense;
    Eigen::SparseMatrix<double, Eigen::RowMajor> m_sparse;
};

} // namespace families

#endif
