// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_ACCURATE_PRODUCT_HPP
#define BOOST_EFCM_LINALG_DENSE_ACCURATE_PRODUCT_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <cmath>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// a, with each row, or else each column, cut off `bits` binary digits below its largest entry.
template <class T>
matrix<T> leading_part(const matrix<T>& a, int bits, bool by_rows) {
    using real = real_t<T>;
    using std::frexp;
    using std::ldexp;
    using std::trunc;
    std::vector<real> largest(by_rows ? a.rows() : a.cols(), real(0));
    for (index j = 0; j < a.cols(); ++j) {
        for (index i = 0; i < a.rows(); ++i) {
            real& size = largest[by_rows ? i : j];
            size = larger(size, magnitude(a(i, j)));
        }
    }
    return tabulate<T>(a.rows(), a.cols(), [&](index i, index j) {
        int exponent = 0;
        static_cast<void>(real(frexp(largest[by_rows ? i : j], &exponent)));
        const auto cut = [&](const real& x) {
            return real(ldexp(real(trunc(real(ldexp(x, bits - exponent)))), exponent - bits));
        };
        if constexpr (is_complex<T>) {
            return T(cut(a(i, j).real()), cut(a(i, j).imag()));
        } else {
            return cut(a(i, j));
        }
    });
}

/// a x where its terms cancel, as for the slow modes x of a stiff a. Leading parts a1 and x1 of
/// under half the digits have an exact product, so in
///
///     a x = a1 x1 + a1 (x - x1) + (a - a1) x
///
/// only the small terms are rounded (Ozaki's splitting). In double that gains over six digits.
template <class T>
matrix<T> accurate_product(const matrix<T>& a, const matrix<T>& x) {
    int spare = std::numeric_limits<real_t<T>>::digits;
    for (index terms = 1; terms < a.cols() * width<T>; terms *= 2) {
        --spare;
    }
    matrix<T> a_part = leading_part(a, spare / 2, true);
    matrix<T> x_part = leading_part(x, spare / 2, false);
    const auto take_rest = [](const matrix<T>& whole, matrix<T>& part) {
        for (index e = 0; e < part.size(); ++e) {
            part.data()[e] = whole.data()[e] - part.data()[e];
        }
    };
    matrix<T> found = product_of(a_part, x_part);
    take_rest(x, x_part);
    add_product(panel_of(found), panel_of(a_part), panel_of(x_part));
    take_rest(a, a_part);
    add_product(panel_of(found), panel_of(a_part), panel_of(x));
    return found;
}

} // namespace boost_efcm::detail

#endif
