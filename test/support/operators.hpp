// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_OPERATORS_HPP
#define BOOST_EFCM_TEST_SUPPORT_OPERATORS_HPP

#include "support/common.hpp"

#include <Eigen/SparseCore>

template <class Matrix>
Eigen::SparseMatrix<typename Matrix::Scalar> sparse_of(const Matrix& a) {
    return a.sparseView();
}

/// `a` as a matrix-free operator, which counts its products if given a counter.
template <class Matrix>
auto free_of(const Matrix& a, symmetry kind = symmetry::none, long* products = nullptr) {
    using state = Eigen::Matrix<typename Matrix::Scalar, Eigen::Dynamic, 1>;
    return matrix_free(std::function<void(const state&, state&)>([=](const state& u, state& out) {
                           out = times(a, u);
                           if (products != nullptr) {
                               ++*products;
                           }
                       }),
                       kind);
}

#endif
