// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_KRYLOV_FILL_HPP
#define BOOST_EFCM_PROPAGATOR_KRYLOV_FILL_HPP

#include <boost_efcm/core/scalar.hpp>

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace boost_efcm::detail {

/// The entries of Cholesky's factor for the pattern of a + a^T, without forming it. The count is
/// exact only near `limit`: it may stop far above that, and a narrow band may stand in below it.
template <class Entry>
double factor_entries(const Eigen::SparseMatrix<Entry>& a, double limit) {
    const auto n = static_cast<int>(a.rows());
    index band = 0;
    for (int j = 0; j < n; ++j) {
        for (typename Eigen::SparseMatrix<Entry>::InnerIterator item(a, j); item; ++item) {
            band = std::max(band, std::abs(item.row() - j));
        }
    }
    if (const double banded = static_cast<double>(band + 1) * n; banded <= limit) {
        return banded;
    }
    Eigen::SparseMatrix<Entry> pattern(n, n);
    pattern.setIdentity(); // the ordering takes a column with no diagonal to be dense
    pattern += a;
    pattern += Eigen::SparseMatrix<Entry>(a.transpose());
    Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> order;
    Eigen::AMDOrdering<int>()(pattern.template selfadjointView<Eigen::Lower>(), order);
    // Row k of the factor holds the paths from its entries up the elimination tree.
    std::vector<int> place(n, n);
    std::vector<int> parent(n, -1);
    std::vector<int> seen_by(n);
    double count = n;
    for (int k = 0; k < n && count <= std::max(2 * limit, 1e8); ++k) {
        place[order.indices()[k]] = seen_by[k] = k;
        for (typename Eigen::SparseMatrix<Entry>::InnerIterator item(pattern, order.indices()[k]);
             item; ++item) {
            for (int i = place[item.row()]; i < k && seen_by[i] != k; i = parent[i], ++count) {
                seen_by[i] = k;
                parent[i] = parent[i] < 0 ? k : parent[i];
            }
        }
    }
    return count;
}

} // namespace boost_efcm::detail

#endif
