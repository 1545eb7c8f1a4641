// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_AS_OPERATOR_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_AS_OPERATOR_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/problem/operator/custom.hpp>
#include <boost_efcm/problem/operator/dense.hpp>
#include <boost_efcm/problem/operator/diagonal.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>
#include <boost_efcm/problem/operator/sparse.hpp>
#include <boost_efcm/state/layout.hpp>

#include <type_traits>

namespace boost_efcm::detail {

/// The operator for whatever a user may give as A or K. It owns a copy of the data.
template <class Given>
auto as_operator(const Given& a, [[maybe_unused]] const limits& bounds) {
    if constexpr (is_operator<Given>) {
        return a;
    } else if constexpr (is_scalar<Given>) {
        return diagonal(static_cast<entry_for<Given>>(a));
    } else if constexpr (is_kind_of<Eigen::DiagonalBase, Given>) {
        return diagonal(a.diagonal());
    } else if constexpr (is_eigen_dense<Given>) {
        return dense_operator<entry_for<typename Given::Scalar>, Given::RowsAtCompileTime>(a,
                                                                                           bounds);
    } else if constexpr (is_kind_of<Eigen::SparseMatrixBase, Given>) {
        return sparse_operator<entry_for<typename Given::Scalar>>(a);
    } else if constexpr (can<users_propagator, Given>) {
        return custom_operator<Given>(a);
    } else {
        static_assert(never<Given>,
                      "boost_efcm: A must be an Eigen matrix, a number, diagonal(values), "
                      "matrix_free(apply), an FFT operator, or a type with apply and propagator.");
    }
}

} // namespace boost_efcm::detail

#endif
