// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_KRYLOV_FILL_HPP
#define BOOST_EFCM_PROPAGATOR_KRYLOV_FILL_HPP

#include <boost_efcm/basis/elimination.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <cstdlib>

namespace boost_efcm::detail {

/// The entries of Cholesky's factor for the pattern of a + a^T, without forming it. The count is
/// exact only near `limit`: it may stop far above that, and a narrow band may stand in below it.
template <class Entry>
double factor_entries(const Eigen::SparseMatrix<Entry>& a, double limit) {
    const auto n = static_cast<int>(a.rows());
    const auto for_each_link = [&](auto link) {
        for (int j = 0; j < n; ++j) {
            for (typename Eigen::SparseMatrix<Entry>::InnerIterator item(a, j); item; ++item) {
                link(item.row(), j);
            }
        }
    };
    index band = 0;
    for_each_link([&](index i, index j) { band = std::max(band, std::abs(i - j)); });
    if (const double banded = static_cast<double>(band + 1) * n; banded <= limit) {
        return banded;
    }
    const compressed<char> pattern = symmetric_pattern(n, for_each_link);
    return n + count_fill(pattern, order_for_symmetric(pattern), std::max(2 * limit, 1e8));
}

} // namespace boost_efcm::detail

#endif
