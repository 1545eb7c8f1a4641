// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_DIFFERENTIATE_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_DIFFERENTIATE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>
#include <boost_efcm/problem/system/jacobian_terms.hpp>
#include <boost_efcm/problem/system/system_base.hpp>
#include <boost_efcm/state/layout.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <type_traits>

namespace boost_efcm::detail {

// Asks the user's function for a Jacobian, and writes it down as it acts on the reals of a state.

template <class Size>
void require_jacobian_size(Size rows, Size cols, Size d) {
    if (rows != d || cols != d) {
        refuse("the Jacobian is ", rows, " x ", cols, ", but u has ", d, " entries");
    }
}

template <class Jacobian, class State, class Matrix, class Time>
inline constexpr bool can_fill = std::is_invocable_v<decltype(unwrap(std::declval<Jacobian&>())),
                                                     const State&, Matrix&, const Time&>;

/// j = df/du, from a function that fills a dense matrix. That has a fixed size if it can.
template <class Jacobian, class State, class Time, class Real>
void ask_for_dense(Jacobian& jacobian, const State& u, const Time& t, compressed<Real>& j) {
    using scalar = scalar_of<State>;
    constexpr int known = layout<State>::static_size;
    constexpr int fixed = known > 0 && known <= 16 ? known : Eigen::Dynamic;
    constexpr int size = can_fill<Jacobian, State, Eigen::Matrix<scalar, fixed, fixed>, Time>
                             ? fixed
                             : Eigen::Dynamic;
    using filled = Eigen::Matrix<scalar, size, size>; // in the order that the user expects
    static_assert(can_fill<Jacobian, State, filled, Time>,
                  "boost_efcm: the Jacobian must take (const state& u, matrix& J, time "
                  "t), where J is a dense Eigen matrix.");
    const index d = size_of(u);
    filled found = filled::Zero(d, d);
    if constexpr (can_fill<Jacobian, State, filled, Time>) {
        unwrap(jacobian)(u, found, t);
    }
    require_jacobian_size(found.rows(), found.cols(), d);
    if constexpr (!is_complex<scalar>) {
        if (j.entries() == d * d) {
            Eigen::Map<matrix<scalar, size>>(j.values.data(), d, d) = found;
            return;
        }
        index seen = 0; // of the entries that are not zero
        for (index column = 0; column < d; ++column) {
            for (index e = j.starts[column]; e < j.starts[column + 1]; ++e) {
                j.values[e] = found(j.rows[e], column);
                seen += j.values[e] != 0 ? 1 : 0;
            }
        }
        if (std::count(found.data(), found.data() + d * d, scalar(0)) + seen == d * d) {
            return;
        }
    }
    take_up(j, real_form<scalar>(entries_of<scalar>(found, "the Jacobian")));
}

/// The same from a function that fills a sparse matrix, which has the pattern of j.
template <class Jacobian, class State, class Time, class Real>
void ask_for_sparse(Jacobian& jacobian, const State& u, const Time& t, compressed<Real>& j) {
    using scalar = scalar_of<State>;
    using filled = Eigen::SparseMatrix<scalar>;
    static_assert(can_fill<Jacobian, State, filled, Time>,
                  "boost_efcm: with a pattern, the Jacobian must take (const state& u, "
                  "Eigen::SparseMatrix& J, time t).");
    constexpr index w = width<scalar>;
    const index d = size_of(u);
    filled found(d, d);
    found.reserve(j.entries() / (w * w));
    for (index column = 0; column < d; ++column) {
        found.startVec(column);
        for (index e = j.starts[w * column]; e < j.starts[w * column + 1]; e += w) {
            found.insertBack(j.rows[e] / w, column) = scalar(0);
        }
    }
    found.finalize();
    if constexpr (can_fill<Jacobian, State, filled, Time>) {
        unwrap(jacobian)(u, found, t);
    }
    require_jacobian_size(found.rows(), found.cols(), d);
    const compressed<scalar> written = entries_of<scalar>(found, "the Jacobian");
    std::fill(j.values.begin(), j.values.end(), Real(0));
    for (index column = 0; column < d; ++column) {
        const index end = j.starts[w * column + 1];
        index e = j.starts[w * column];
        written.for_column(column, [&](index row, const scalar& value) {
            for (; e < end && j.rows[e] < w * row; e += w) {
            }
            if (e < end && j.rows[e] == w * row) {
                std::copy_n(reinterpret_cast<const Real*>(&value), w, &j.values[e]);
            } else if (value != scalar(0)) {
                refuse("the Jacobian function wrote entry (", row, ", ", column,
                       "), which is outside its pattern");
            }
        });
        if constexpr (is_complex<scalar>) { // the next column of reals is i times this
            for (index first = j.starts[w * column], place = end; first < end; first += 2) {
                j.values[place++] = -j.values[first + 1];
                j.values[place++] = j.values[first];
            }
        }
    }
}

} // namespace boost_efcm::detail

#endif
