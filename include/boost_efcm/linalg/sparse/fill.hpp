// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_FILL_HPP
#define BOOST_EFCM_LINALG_SPARSE_FILL_HPP

#include <boost_efcm/linalg/sparse/elimination.hpp>

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace boost_efcm::detail {

/// The order in which Eigen's SparseLU takes the columns of a compressed matrix.
template <class Entry>
std::vector<int> colamd_order(const Eigen::SparseMatrix<Entry>& a) {
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> places;
    Eigen::COLAMDOrdering<int>()(a, places);
    return places_in({places.indices().data(), places.indices().data() + a.cols()});
}

/// The entries of the factors for the pattern of a + a^T, without forming them: of Cholesky's if it
/// is `hermitian`, and otherwise of L and U with pivots on the diagonal, each in the order that
/// Eigen takes for it. The count is exact only near `limit`: it may stop far above that, and a
/// narrow band may stand in far below it.
template <class Entry>
double factor_entries(const Eigen::SparseMatrix<Entry>& a, bool hermitian, double limit) {
    const double factors = hermitian ? 1 : 2;
    const auto n = static_cast<int>(a.rows());
    const auto for_each_link = [&](auto link) {
        for (int j = 0; j < n; ++j) {
            for (typename Eigen::SparseMatrix<Entry>::InnerIterator item(a, j); item; ++item) {
                link(item.row(), j);
            }
        }
    };
    index band = 0;
    for_each_link([&](index i, index j) { band = (std::max)(band, std::abs(i - j)); });
    if (const double banded = factors * static_cast<double>(band + 1) * n; 2 * banded <= limit) {
        return banded;
    }
    const compressed<char> pattern = symmetric_pattern(n, for_each_link);
    const std::vector<int> order = hermitian ? order_for_symmetric(pattern) : colamd_order(a);
    return factors * (n + count_fill(pattern, order, (std::max)(2 * limit, 1e8)));
}

} // namespace boost_efcm::detail

#endif
