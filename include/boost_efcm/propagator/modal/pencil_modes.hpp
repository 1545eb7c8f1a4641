// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_PENCIL_MODES_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_PENCIL_MODES_HPP

#include <boost_efcm/linalg/dense/inverse.hpp>
#include <boost_efcm/linalg/dense/jacobi.hpp>
#include <boost_efcm/propagator/modal/field_basis.hpp>
#include <boost_efcm/propagator/modal/two_sided.hpp>

#include <Eigen/Cholesky>

#include <complex>
#include <memory>
#include <optional>
#include <vector>

namespace boost_efcm::detail {

template <class T>
matrix<real_t<T>> sizes_of(const matrix<T>& a) {
    return tabulate<real_t<T>>(a.rows(), a.cols(),
                               [&](index i, index j) { return magnitude(a(i, j)); });
}

/// The inverse of the modes x of a pair, which is x^H M, and also x^H K over the eigenvalues. The
/// second is taken where it cancels far less, so that rounding does not strike a very fast mode.
template <class T>
matrix<T> inverse_of_modes(const matrix<T>& x, const matrix<T>& m, const matrix<T>& k,
                           const std::vector<real_t<T>>& values) {
    const matrix<T> rows = adjoint_of(x);
    const matrix<T> by_m = product_of(rows, m);
    const matrix<T> by_k = product_of(rows, k);
    const matrix<real_t<T>> terms_of_m = product_of(sizes_of(rows), sizes_of(m));
    const matrix<real_t<T>> terms_of_k = product_of(sizes_of(rows), sizes_of(k));
    return tabulate<T>(x.cols(), x.rows(), [&](index i, index j) {
        return 1000 * terms_of_k(i, j) < terms_of_m(i, j) * magnitude(values[i])
                   ? T(by_k(i, j) / values[i])
                   : by_m(i, j);
    });
}

/// The modes of M^-1 K, if M is Hermitian and definite, and K is Hermitian or skew. With M = L L^H,
/// L^-1 K L^-H has the symmetry of K.
template <class T>
std::optional<diagonalization<real_t<T>>> symmetric_modes(const matrix<T>& m, const matrix<T>& k) {
    using complex = std::complex<real_t<T>>;
    const index d = m.rows();
    const auto has_sign = [](const matrix<T>& a, int sign) {
        structure_finder finder;
        for (index e = 0; e < a.size(); ++e) {
            finder.include(e % a.rows(), e / a.rows(), a.data()[e], a(e / a.rows(), e % a.rows()));
        }
        return sign > 0 ? finder.is_hermitian() : finder.is_skew();
    };
    const int sign = has_sign(k, 1) ? 1 : -1;
    if (!has_sign(m, 1) || !has_sign(k, sign) || (sign < 0 && !is_complex<T>)) {
        return std::nullopt;
    }
    const Eigen::LLT<matrix<T>> root(m);
    if (root.info() != Eigen::Success) {
        return std::nullopt;
    }
    const matrix<T> back = inverse_of(tabulate<T>(d, d, [&](index i, index j) {
        return i <= j ? Eigen::numext::conj(root.matrixLLT()(j, i)) : T(0);
    }));
    const matrix<T> c = projected(k, back);
    const T turn = scalar_cast<T>(sign > 0 ? complex(0.5) : complex(0, 0.5)); // makes it Hermitian
    diagonalization<real_t<T>> found = diagonalized(tabulate<T>(d, d, [&](index i, index j) {
        return T(turn * c(i, j) + Eigen::numext::conj(turn * c(j, i)));
    }));
    matrix<T> modes =
        found.from_modes.size() > 0 ? product_of(back, converted<T>(found.from_modes)) : back;
    // Forming c has blurred the slow modes far more than K's own rounding does.
    const matrix<T> turned =
        tabulate<T>(d, d, [&](index i, index j) { return T((turn + turn) * k(i, j)); });
    const std::vector<real_t<T>> values = polish(turned, modes);
    for (index j = 0; j < d; ++j) {
        found.values[j] = sign > 0 ? complex(values[j]) : complex(0, -values[j]);
    }
    found.from_modes = converted<complex>(modes);
    found.to_modes = converted<complex>(inverse_of_modes(modes, m, turned, values));
    return found;
}

/// The basis of q'' + M^-1 C q' + M^-1 K q on [q; q'], if the `undamped` modes keep apart under C
/// too. Else null.
template <class Scalar, class T>
std::shared_ptr<const field_basis<real_t<T>>>
damped_modes(const diagonalization<real_t<T>>& undamped, const matrix<T>& c) {
    using real = real_t<T>;
    using complex = std::complex<real>;
    const index d = c.rows();
    const matrix<T> x = converted<T>(undamped.from_modes);
    const matrix<T> modal = product_of(adjoint_of(x), accurate_product(c, x));
    const matrix<real> terms = projected(sizes_of(c), sizes_of(undamped.from_modes));
    for (index j = 0; j < d; ++j) {
        for (index i = 0; i < d; ++i) {
            const real rate = larger(magnitude(modal(i, i)), magnitude(modal(j, j)));
            if (i != j && magnitude(modal(i, j)) > 4 * slight_coupling<real>() * rate +
                                                       16 * epsilon<real>() * terms(i, j)) {
                return nullptr;
            }
        }
    }
    const eigenbasis_ptr<real> both = two_sided_modes<Scalar>(undamped, {}, {d, 2});
    return std::make_shared<field_basis<real>>(
        both, both->modes.mode_width == 2, 2, d, [&](index j) {
            return matrix<complex>{{0, -1}, {undamped.values[j], complex(modal(j, j))}};
        });
}

} // namespace boost_efcm::detail

#endif
