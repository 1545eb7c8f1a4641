// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_NEWTON_CONSTRAINTS_HPP
#define BOOST_EFCM_METHOD_NEWTON_CONSTRAINTS_HPP

#include <boost_efcm/basis/compressed.hpp>
#include <boost_efcm/basis/sparse_lu.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/propagator/shifted/pencil.hpp>

#include <map>
#include <vector>

namespace boost_efcm::detail {

/// For a singular M, the move of the state that meets the algebraic equations: it leaves M u
/// as it is. `f` is the right-hand side there, and `negligible` the relative error of the Jacobian.
///
/// Throws std::invalid_argument if the equations do not fix such a move, which is an index above 1.
template <class Real, class Time>
std::vector<Real> move_to_constraints(const pencil<Real>& matrices, const Real* f, const Time& t,
                                      const Real& negligible, const limits& bounds) {
    const compressed<Real>& null = matrices.mass->constraints;
    const compressed<Real> rows_of_m = matrices.mass->entries.transposed();
    const compressed<Real> rows_of_j = matrices.jacobian.transposed();
    std::vector<Real> move(matrices.size(), Real(0));
    compressed<Real> rows; // those of M, and n^T J in place of each that depends on others
    for (index i = 0; i < matrices.size(); ++i) {
        if (null.starts[i] == null.starts[i + 1]) {
            rows_of_m.for_column(i, [&](index j, const Real& value) { rows.push(j, value); });
        }
        std::map<index, std::pair<Real, Real>> sums; // and the sizes of their terms
        null.for_column(i, [&](index row, const Real& share) {
            move[i] -= share * f[row];
            rows_of_j.for_column(row, [&](index j, const Real& value) {
                sums[j].first += share * value;
                sums[j].second += magnitude<Real>(share * value);
            });
        });
        for (const auto& [j, sum] : sums) {
            if (magnitude(sum.first) > negligible * sum.second) {
                rows.push(j, sum.first);
            }
        }
        rows.close();
    }
    sparse_lu<Real> factors(sparing_order(rows));
    if (!factors.analyse(rows.transposed(), negligible, bounds)) {
        refuse("at t = ", t,
               " the algebraic equations cannot be solved for the algebraic unknowns, so the "
               "index is above 1; differentiate the constraints, or check M, the Jacobian and its "
               "pattern");
    }
    factors.solve(move.data());
    return move;
}

} // namespace boost_efcm::detail

#endif
