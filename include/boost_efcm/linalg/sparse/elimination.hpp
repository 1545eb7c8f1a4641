// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_ELIMINATION_HPP
#define BOOST_EFCM_LINALG_SPARSE_ELIMINATION_HPP

#include <boost_efcm/linalg/sparse/compressed.hpp>

#include <Eigen/OrderingMethods>
#include <Eigen/SparseCore>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

namespace boost_efcm::detail {

// What the sparse factorisations share.

/// Pivots are kept until an entry below one is this many times larger.
inline constexpr int most_growth = 10000;

inline constexpr const char* sparser_advice =
    "give a sparser pattern, which may leave out weak couplings";

/// Numbers from 1/2 to 3/2, of which no few neighbours have a simple sum of zero.
template <class Real>
Real uneven(index i) {
    const auto mixed = static_cast<std::uint32_t>(i + 1) * 2654435761U;
    return Real(0.5 + static_cast<double>(mixed * (mixed >> 13U)) / 4294967296.0);
}

/// What makes the largest entry of each row 1.
template <class Real>
std::vector<Real> row_weights(const compressed<Real>& a) {
    std::vector<Real> weights(a.size(), (std::numeric_limits<Real>::min)());
    a.for_each([&](index i, index /*j*/, const Real& value) {
        weights[i] = larger(weights[i], magnitude(value));
    });
    for (Real& weight : weights) {
        weight = 1 / weight;
    }
    return weights;
}

/// The pattern of A + A^T + I, where `for_each_link(link)` calls `link(i, j)` for the entries of A.
template <class ForEachLink>
compressed<char> symmetric_pattern(index n, ForEachLink for_each_link) {
    const compressed<char> sorted = assembled<char>(n, [&](auto add) {
        for (index i = 0; i < n; ++i) {
            add(i, i, 0);
        }
        for_each_link([&](index i, index j) {
            add(i, j, 0);
            add(j, i, 0);
        });
    });
    compressed<char> pattern;
    pattern.rows.reserve(sorted.rows.size());
    for (index j = 0; j < n; ++j) {
        std::unique_copy(sorted.rows.begin() + sorted.starts[j],
                         sorted.rows.begin() + sorted.starts[j + 1],
                         std::back_inserter(pattern.rows));
        pattern.close();
    }
    pattern.values.resize(pattern.rows.size());
    return pattern;
}

/// An order of elimination that keeps the factors of such a pattern sparse.
template <class Unused = void> // so that only those who use Eigen's ordering compile it
std::vector<int> order_for_symmetric(const compressed<char>& pattern) {
    const index n = pattern.size();
    std::vector<int> order(n);
    std::iota(order.begin(), order.end(), 0);
    if (pattern.entries() > n && 2 * pattern.entries() < n * n) {
        using entry = std::conditional_t<std::is_void_v<Unused>, float, Unused>;
        Eigen::SparseMatrix<entry> ones(n, n);
        ones.resizeNonZeros(pattern.entries());
        std::copy(pattern.starts.begin(), pattern.starts.end(), ones.outerIndexPtr());
        std::copy(pattern.rows.begin(), pattern.rows.end(), ones.innerIndexPtr());
        std::fill_n(ones.valuePtr(), pattern.entries(), entry(1));
        Eigen::PermutationMatrix<Eigen::Dynamic, Eigen::Dynamic, int> found;
        Eigen::AMDOrdering<int>()(ones.template selfadjointView<Eigen::Lower>(), found);
        std::copy_n(found.indices().data(), n, order.begin());
    }
    return order;
}

/// The same for any matrix. A small or tridiagonal one keeps its order, but for the columns with no
/// diagonal, which go last lest they take the pivots of others.
template <class T>
std::vector<int> sparing_order(const compressed<T>& a) {
    if (const auto [lower, upper] = a.widths(); a.size() <= 32 || lower + upper <= 2) {
        std::vector<int> order; // clang 19 warns inside libstdc++ 12's std::stable_partition
        order.reserve(a.size());
        for (const bool has_diagonal : {true, false}) {
            for (int j = 0; j < a.size(); ++j) {
                if ((a.at(j, j) != 0) == has_diagonal) {
                    order.push_back(j);
                }
            }
        }
        return order;
    }
    return order_for_symmetric(symmetric_pattern(a.size(), [&](auto link) {
        a.for_each([&](index i, index j, const T& /*value*/) { link(i, j); });
    }));
}

/// The place of each unknown in an order.
inline std::vector<int> places_in(const std::vector<int>& order) {
    std::vector<int> places(order.size());
    for (std::size_t k = 0; k < order.size(); ++k) {
        places[order[k]] = static_cast<int>(k);
    }
    return places;
}

/// Calls `visit(k, i)` for each entry (k, i) below the diagonal of the factors of a symmetric
/// pattern, in that `order`. It goes row by row, for as long as `goes_on()`. Row k holds the paths
/// from its entries up the elimination tree.
template <class Visit, class GoesOn>
void for_each_fill(const compressed<char>& pattern, const std::vector<int>& order, Visit visit,
                   GoesOn goes_on) {
    const auto n = static_cast<int>(pattern.size());
    std::vector<int> place(n, n);
    std::vector<int> parent(n, -1);
    std::vector<int> seen_by(n);
    for (int k = 0; k < n && goes_on(); ++k) {
        place[order[k]] = seen_by[k] = k;
        pattern.for_column(order[k], [&](index row, char /*value*/) {
            for (int i = place[row]; i < k && seen_by[i] != k; i = parent[i]) {
                seen_by[i] = k;
                parent[i] = parent[i] < 0 ? k : parent[i];
                visit(k, i);
            }
        });
    }
}

/// How many those are. The count stops once it is over `enough`.
inline double count_fill(const compressed<char>& pattern, const std::vector<int>& order,
                         double enough) {
    double count = 0;
    for_each_fill(
        pattern, order, [&](int /*k*/, int /*i*/) { ++count; }, [&] { return count <= enough; });
    return count;
}

} // namespace boost_efcm::detail

#endif
