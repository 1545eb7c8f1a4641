// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_GRADED_FORM_HPP
#define BOOST_EFCM_LINALG_DENSE_GRADED_FORM_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/linalg/dense/accurate_product.hpp>
#include <boost_efcm/linalg/dense/jacobi.hpp>

#include <Eigen/Jacobi>

#include <algorithm>
#include <numeric>
#include <vector>

namespace boost_efcm::detail {

/// The dense matrices of M u' + K u, of M q'' + K q, or of M q'' + C q' + K q.
template <class T>
struct dense_terms {
    matrix<T> inverse_mass;
    matrix<T> k;
    matrix<T> c; ///< or empty

    bool is_damped() const { return c.size() > 0; }

    /// A = M^-1 K, or with damping [0 -I; M^-1 K, M^-1 C]
    matrix<T> formed() const {
        matrix<T> stiffness = product_of(inverse_mass, k);
        if (!is_damped()) {
            return stiffness;
        }
        const index d = k.rows();
        const matrix<T> damping = product_of(inverse_mass, c);
        return tabulate<T>(2 * d, 2 * d, [&](index i, index j) {
            return i < d   ? T(j == i + d ? -1 : 0)
                   : j < d ? stiffness(i - d, j)
                           : damping(i - d, j - d);
        });
    }
};

/// Combines the columns of k until it is triangular in some order of the unknowns. Those of x
/// follow, and y stays x^-H. The row of the largest entry left is cleared next, so the columns fall
/// as the singular values do. That is done by rotations, which cannot grow. But they would spread a
/// row with a penalty, and its load, over the others, so such a row is cleared by Gauss's
/// elimination.
template <class T>
void grade_columns(matrix<T>& k, matrix<T>& x, matrix<T>& y) {
    using real = real_t<T>;
    using Eigen::numext::conj;
    constexpr int penalty_ratio = 1000; // of two rows, and so the most that a rotation can cost
    constexpr int largest_multiplier = 10;
    const index n = k.rows();
    std::vector<real> rows(n, real(0));
    std::vector<real> columns(n);
    for (index j = 0; j < n; ++j) {
        columns[j] = largest_entry(&k(0, j), n);
        for (index i = 0; i < n; ++i) {
            rows[i] = larger(rows[i], magnitude(k(i, j)));
        }
    }
    std::vector<index> open(n);
    std::iota(open.begin(), open.end(), 0);
    while (!open.empty()) {
        const index largest = *std::max_element(
            open.begin(), open.end(), [&](index i, index j) { return columns[i] < columns[j]; });
        const auto place = std::max_element(open.begin(), open.end(), [&](index i, index j) {
            return magnitude(k(i, largest)) < magnitude(k(j, largest));
        });
        const index p = *place;
        open.erase(place);
        for (const index j : open) {
            if (k(p, j) == T(0)) {
                continue;
            }
            if (rows[p] > penalty_ratio * rows[j] &&
                magnitude(k(p, j)) < largest_multiplier * magnitude(k(p, p))) {
                const T multiplier = k(p, j) / k(p, p);
                for (index i = 0; i < n; ++i) {
                    k(i, j) -= product(k(i, p), multiplier);
                    x(i, j) -= product(x(i, p), multiplier);
                    y(i, p) += product(y(i, j), T(conj(multiplier)));
                }
            } else {
                Eigen::JacobiRotation<T> rotation;
                rotation.makeGivens(conj(k(p, p)), conj(k(p, j)));
                for (matrix<T>* turned : {&k, &x, &y}) {
                    turned->applyOnTheRight(p, j, rotation);
                }
            }
            k(p, j) = T(0);
            columns[j] = largest_entry(&k(0, j), n);
        }
    }
}

/// A = from a to, in coordinates that give the slow motions columns of their own. The terms of K u
/// cancel on those, so rounding M^-1 K would move their eigenvalues by epsilon |A|, and a free body
/// would drift by that times t^2. In `a` they have cancelled before it is rounded.
template <class T>
struct graded_form {
    explicit graded_form(const dense_terms<T>& terms) {
        const index d = terms.k.rows();
        matrix<T> x = tabulate<T>(d, d, [](index i, index j) { return T(i == j ? 1 : 0); });
        matrix<T> y = x;
        matrix<T> k = terms.k;
        grade_columns(k, x, y);
        // That k has errors of epsilon |K|. The true K x has as much of the fast columns in the
        // slow ones, which a second pass takes out.
        k = accurate_product(terms.k, x);
        grade_columns(k, x, y);
        const matrix<T> inverse = adjoint_of(y);
        a = dense_terms<T>{product_of(inverse, terms.inverse_mass), k,
                           terms.is_damped() ? accurate_product(terms.c, x) : matrix<T>()}
                .formed();
        const auto on_each_part = [&](const matrix<T>& block) {
            return tabulate<T>(a.rows(), a.cols(), [&](index i, index j) {
                return i / d == j / d ? block(i % d, j % d) : T(0);
            });
        };
        from = on_each_part(x);
        to = on_each_part(inverse);
    }

    matrix<T> a;
    matrix<T> from;
    matrix<T> to;
};

} // namespace boost_efcm::detail

#endif
