// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_MODELS_GRID_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_MODELS_GRID_HPP

#include "families/problem.hpp"

#include <vector>

namespace families {

/// Calls `visit(i, j)` for each two neighbours i < j of so many points, which lie in rows.
template <class Visit>
void for_each_bond(index points, index columns, Visit visit) {
    for (index row = 0; row < points; row += columns) {
        for (index i = row; i < row + columns; ++i) {
            if (i + 1 < row + columns) {
                visit(i, i + 1);
            }
            if (i + columns < points) {
                visit(i, i + columns);
            }
        }
    }
}

/// Adds a conductance between i and j, of which one that is negative is the ground.
inline void connect(std::vector<Eigen::Triplet<double>>& entries, index i, index j, double value) {
    for (const index row : {i, j}) {
        for (const index column : {i, j}) {
            if (row >= 0 && column >= 0) {
                entries.emplace_back(row, column, row == column ? value : -value);
            }
        }
    }
}

} // namespace families

#endif
