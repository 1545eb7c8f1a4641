// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_INVERSE_HPP
#define BOOST_EFCM_LINALG_DENSE_INVERSE_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The inverse of a small matrix, by Gauss and Jordan with pivoting. That of a singular one is not
/// finite. Eigen's would add seconds to the build of every program, and at these sizes is no
/// faster.
template <class T>
matrix<T> inverse_of(matrix<T> a) {
    const index n = a.rows();
    std::vector<index> pivots(n);
    for (index k = 0; k < n; ++k) { // on columns, which lie together
        index& p = pivots[k] = k;
        for (index j = k + 1; j < n; ++j) {
            p = magnitude(a(k, j)) > magnitude(a(k, p)) ? j : p;
        }
        for (index i = 0; i < n; ++i) {
            std::swap(a(i, k), a(i, p));
        }
        const T scale = T(1) / std::exchange(a(k, k), T(1));
        T* column = &a(0, k);
        for (index i = 0; i < n; ++i) {
            column[i] = product(column[i], scale);
        }
        for (index j = 0; j < n; ++j) {
            if (j != k) {
                const T factor = std::exchange(a(k, j), T(0));
                T* other = &a(0, j);
                for (index i = 0; i < n; ++i) {
                    other[i] -= product(column[i], factor);
                }
            }
        }
    }
    for (index k = n - 1; k >= 0; --k) {
        for (index j = 0; j < n; ++j) {
            std::swap(a(k, j), a(pivots[k], j));
        }
    }
    return a;
}

} // namespace boost_efcm::detail

#endif
