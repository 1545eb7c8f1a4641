// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_JACOBI_HPP
#define BOOST_EFCM_LINALG_DENSE_JACOBI_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/linalg/dense/accurate_product.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

template <class T>
matrix<T> adjoint_of(const matrix<T>& a) {
    return tabulate<T>(a.cols(), a.rows(),
                       [&](index i, index j) { return Eigen::numext::conj(a(j, i)); });
}

/// x^H a x
template <class T>
matrix<T> projected(const matrix<T>& a, const matrix<T>& x) {
    return product_of(adjoint_of(x), product_of(a, x));
}

/// The share of their eigenvalues by which two modes may stay coupled.
template <class Real>
Real slight_coupling() {
    return (std::is_same_v<Real, float> ? 16 : 1000) * epsilon<Real>();
}

/// Turns the `modes` of a Hermitian a until their coupling is slight beside the geometric mean of
/// their eigenvalues, or if it `is_strict` beside the smaller one. Returns the eigenvalues.
template <class T>
std::vector<real_t<T>> rotate_apart(const matrix<T>& a, matrix<T>& modes, bool is_strict) {
    using real = real_t<T>;
    using Eigen::numext::conj;
    const index n = modes.cols();
    matrix<T> q = product_of(adjoint_of(modes), accurate_product(a, modes));
    std::vector<real> values(n);
    for (index j = 0; j < n; ++j) {
        values[j] = Eigen::numext::real(q(j, j));
    }
    const real slight = slight_coupling<real>();
    bool has_turned = true;
    for (int sweep = 0; sweep < 30 && std::exchange(has_turned, false); ++sweep) {
        for (index j = 0; j < n; ++j) {
            for (index i = 0; i < j; ++i) {
                const real size = std::abs(q(i, j));
                const real first = std::abs(values[i]);
                const real second = std::abs(values[j]);
                if (size <= slight * (is_strict ? (std::min)(first, second)
                                                : std::sqrt(first) * std::sqrt(second))) {
                    continue;
                }
                has_turned = true;
                const real half = (values[j] - values[i]) / 2;
                const real tangent = size / (half + std::copysign(std::hypot(half, size), half));
                const real c = 1 / std::sqrt(1 + tangent * tangent);
                const T s = q(i, j) / size * (c * tangent);
                for (matrix<T>* x : {&q, &modes}) {
                    for (index r = 0; r < x->rows(); ++r) {
                        const T left = (*x)(r, i);
                        (*x)(r, i) = left * c - product((*x)(r, j), T(conj(s)));
                        (*x)(r, j) = product(left, s) + (*x)(r, j) * c;
                    }
                }
                for (index r = 0; r < n; ++r) {
                    q(i, r) = conj(q(r, i));
                    q(j, r) = conj(q(r, j));
                }
                q(i, j) = q(j, i) = 0;
                values[i] -= tangent * size;
                values[j] += tangent * size;
            }
        }
    }
    return values;
}

/// Mends the `modes` of a Hermitian a by Jacobi's rotations, and returns their eigenvalues. Other
/// solvers err by epsilon |a|, which is all that there is of the slow modes beside a penalty p. A
/// load p b reaches those through entries of size 1 / p. One pass leaves an error of epsilon^2 in
/// them, so a second follows where the diagonal spans more than half the digits.
template <class T>
std::vector<real_t<T>> polish(const matrix<T>& a, matrix<T>& modes) {
    using real = real_t<T>;
    real least = 0;
    real largest = 0;
    for (index i = 0; i < a.rows(); ++i) {
        const real size = magnitude(a(i, i));
        least = size > 0 && (least == 0 || size < least) ? size : least;
        largest = larger(largest, size);
    }
    const std::vector<real> values = rotate_apart(a, modes, false);
    return std::sqrt(epsilon<real>()) * largest > least ? rotate_apart(a, modes, true) : values;
}

} // namespace boost_efcm::detail

#endif
