// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_BALANCE_HPP
#define BOOST_EFCM_LINALG_DENSE_BALANCE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// Replaces a by D^-1 a D, in which each row and its column have like norms, and returns the
/// diagonal of D. It holds powers of two, so nothing is rounded (Parlett and Reinsch). Norms
/// below `least` count as that. D is bounded, so that the ratio of any two entries is far from
/// overflow.
template <class T>
std::vector<real_t<T>> balance(panel<T> a, const real_t<T>& least = 0) {
    using real = real_t<T>;
    using std::sqrt;
    const real most = sqrt(sqrt((std::numeric_limits<real>::max)()));
    std::vector<real> scale(a.rows, real(1));
    for (bool changed = true; changed;) {
        changed = false;
        for (index i = 0; i < a.rows; ++i) {
            // The diagonal counts, as in LAPACK, so that a nearly triangular a is left alone.
            real column = 0;
            real row = 0;
            for (index j = 0; j < a.rows; ++j) {
                column += magnitude(a(j, i));
                row += magnitude(a(i, j));
            }
            if (column == 0 || row == 0 || !is_finite<real>(column + row)) {
                continue;
            }
            column = larger(column, least);
            row = larger(row, least);
            real factor = 1;
            for (; 4 * column < row && scale[i] * factor < most; column *= 2, row /= 2) {
                factor *= 2;
            }
            for (; 4 * row < column && scale[i] * factor * most > 1; column /= 2, row *= 2) {
                factor /= 2;
            }
            if (factor != 1) {
                for (index j = 0; j < a.rows; ++j) {
                    a(j, i) *= factor;
                    a(i, j) /= factor;
                }
                scale[i] *= factor;
                changed = true;
            }
        }
    }
    return scale;
}

/// No balancing changes it.
template <class T>
real_t<T> largest_diagonal_entry(const matrix<T>& a) {
    real_t<T> found = 0;
    for (index i = 0; i < a.rows(); ++i) {
        found = larger(found, magnitude(a(i, i)));
    }
    return found;
}

/// Divides `a` by the power of two that brings its largest entry to about 1, and returns that.
template <class Scalar>
real_t<Scalar> normalize(matrix<Scalar>& a) {
    using real = real_t<Scalar>;
    int exponent = 0;
    std::frexp(largest_entry(a.data(), a.size()), &exponent);
    const real unit =
        std::ldexp(real(1), (std::max)(exponent, std::numeric_limits<real>::min_exponent) - 1);
    set_scaled(a.data(), a.data(), 1 / unit, a.size());
    return unit;
}

} // namespace boost_efcm::detail

#endif
