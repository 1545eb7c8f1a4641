// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_GRAPH_HPP
#define BOOST_EFCM_LINALG_SPARSE_GRAPH_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The sets of n unknowns that are coupled, directly or through others, each in rising order.
/// `for_each_link(link)` calls `link(i, j)` for each coupling.
template <class ForEachLink>
std::vector<std::vector<index>> coupled_sets(index n, ForEachLink for_each_link) {
    std::vector<index> lower(n); // in the same set, or itself if it is the lowest
    std::iota(lower.begin(), lower.end(), 0);
    const auto lowest = [&](index i) {
        while (lower[i] != i) {
            i = lower[i] = lower[lower[i]];
        }
        return i;
    };
    for_each_link([&](index i, index j) {
        const index a = lowest(i);
        const index b = lowest(j);
        lower[(std::max)(a, b)] = (std::min)(a, b);
    });
    std::vector<std::vector<index>> sets;
    std::vector<std::size_t> place(n);
    for (index i = 0; i < n; ++i) {
        if (lower[i] == i) {
            place[i] = sets.size();
            sets.emplace_back();
        }
        sets[place[lowest(i)]].push_back(i);
    }
    return sets;
}

template <class Entry>
std::vector<std::vector<index>> coupled_sets(const matrix<Entry>& a) {
    return coupled_sets(a.rows(), [&](auto link) {
        for (index j = 0; j < a.cols(); ++j) {
            for (index i = 0; i < a.rows(); ++i) {
                if (a(i, j) != Entry(0)) {
                    link(i, j);
                }
            }
        }
    });
}

/// An order of n unknowns in which coupled ones lie near each other: by their distance from a far
/// corner of their set (Cuthill and McKee).
template <class ForEachLink>
std::vector<index> banding_order(index n, ForEachLink for_each_link) {
    std::vector<index> start(n + 1, 0);
    for_each_link([&](index i, index j) {
        ++start[i];
        ++start[j];
    });
    std::partial_sum(start.begin(), start.end(), start.begin());
    std::vector<index> neighbours(start[n]);
    for_each_link([&](index i, index j) {
        neighbours[--start[i]] = j;
        neighbours[--start[j]] = i;
    });
    std::vector<index> order;
    std::vector<int> visits(n, 0);
    for (index seed = 0; seed < n; ++seed) {
        const std::size_t first = order.size();
        for (int pass = visits[seed] + 1; pass <= 2; ++pass) { // the first finds the corner
            const index from = pass == 1 ? seed : order.back();
            order.resize(first);
            order.push_back(from);
            visits[from] = pass;
            for (std::size_t next = first; next < order.size(); ++next) {
                for (index e = start[order[next]]; e < start[order[next] + 1]; ++e) {
                    if (std::exchange(visits[neighbours[e]], pass) != pass) {
                        order.push_back(neighbours[e]);
                    }
                }
            }
        }
    }
    return order;
}

} // namespace boost_efcm::detail

#endif
