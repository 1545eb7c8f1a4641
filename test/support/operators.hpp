// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_OPERATORS_HPP
#define BOOST_EFCM_TEST_SUPPORT_OPERATORS_HPP

#include "support/common.hpp"

#include <Eigen/SparseCore>

template <class Matrix>
Eigen::SparseMatrix<typename Matrix::Scalar> sparse_of(const Matrix& a) {
    return a.sparseView();
}

/// The same, with the entries of each column in falling order, as mapped arrays may have them.
inline Eigen::SparseMatrix<double> unsorted(const mat& a) {
    Eigen::SparseMatrix<double> found = sparse_of(a);
    const int* starts = found.outerIndexPtr();
    for (long j = 0; j < a.cols(); ++j) {
        std::reverse(found.innerIndexPtr() + starts[j], found.innerIndexPtr() + starts[j + 1]);
        std::reverse(found.valuePtr() + starts[j], found.valuePtr() + starts[j + 1]);
    }
    return found;
}

/// Copies of `a` along the diagonal of a sparse matrix that has no structure to use: it is not
/// small, and a faint coupling makes it one block.
template <class Matrix>
auto unrelenting(const Matrix& a) {
    const long n = a.rows() * (32 / a.rows() + 1);
    Matrix whole = Matrix::Zero(n, n);
    for (long i = 0; i < n; i += a.rows()) {
        whole.block(i, i, a.rows(), a.rows()) = a;
    }
    whole.diagonal(1).array() += 1e-100;
    whole.diagonal(-1).array() += 1e-100;
    return sparse_of(whole);
}

/// The five-point stencil on m x m points, with this share of drift.
inline Eigen::SparseMatrix<double> five_points(int m, double scale, double drift) {
    Eigen::SparseMatrix<double> a(long{m} * m, long{m} * m);
    a.reserve(Eigen::VectorXi::Constant(a.cols(), 5));
    for (int i = 0; i < m * m; ++i) {
        a.coeffRef(i, i) = 4 * scale;
        for (const int j : {i % m > 0 ? i - 1 : -1, i - m}) {
            if (j >= 0) {
                a.coeffRef(i, j) = -scale * (1 + drift);
                a.coeffRef(j, i) = -scale * (1 - drift);
            }
        }
    }
    return a;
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
