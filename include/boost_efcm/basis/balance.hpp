// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_BASIS_BALANCE_HPP
#define BOOST_EFCM_BASIS_BALANCE_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <vector>

namespace boost_efcm::detail {

/// Replaces a by D^-1 a D, in which each row and its column have like norms, and returns the
/// diagonal of D. It holds powers of two, so nothing is rounded (Parlett and Reinsch).
template <class T>
std::vector<real_t<T>> balance(panel<T> a) {
    using real = real_t<T>;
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
            real factor = 1;
            for (; 4 * column < row; column *= 2, row /= 2) {
                factor *= 2;
            }
            for (; 4 * row < column; column /= 2, row *= 2) {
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

} // namespace boost_efcm::detail

#endif
