// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_PENCIL_MODES_HPP
#define BOOST_EFCM_PROPAGATOR_PENCIL_MODES_HPP

#include <boost_efcm/basis/inverse.hpp>
#include <boost_efcm/propagator/field_basis.hpp>
#include <boost_efcm/propagator/two_sided.hpp>

#include <Eigen/Cholesky>

#include <complex>
#include <memory>
#include <optional>

namespace boost_efcm::detail {

template <class T>
matrix<T> adjoint_of(const matrix<T>& a) {
    return tabulate<T>(a.cols(), a.rows(),
                       [&](index i, index j) { return Eigen::numext::conj(a(j, i)); });
}

template <class T>
matrix<T> product_of(const matrix<T>& a, const matrix<T>& b) {
    matrix<T> found(a.rows(), b.cols());
    set_product(panel_of(found), panel_of(a), panel_of(b));
    return found;
}

/// x^H a x
template <class T>
matrix<T> projected(const matrix<T>& a, const matrix<T>& x) {
    return product_of(adjoint_of(x), product_of(a, x));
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
    const matrix<T> modes =
        found.from_modes.size() > 0 ? product_of(back, converted<T>(found.from_modes)) : back;
    found.from_modes = converted<complex>(modes);
    found.to_modes = converted<complex>(product_of(adjoint_of(modes), m));
    // Forming c has blurred the slow modes far more than K's own rounding does.
    const matrix<T> quotients = projected(k, modes);
    for (index j = 0; j < d; ++j) {
        found.values[j] = sign > 0 ? complex(Eigen::numext::real(quotients(j, j)))
                                   : complex(0, Eigen::numext::imag(quotients(j, j)));
    }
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
    const matrix<T> modal = projected(c, converted<T>(undamped.from_modes));
    const real noise = real(16 + d) * epsilon<real>() * largest_entry(modal.data(), modal.size());
    for (index e = 0; e < modal.size(); ++e) {
        if (e % (d + 1) != 0 && magnitude(modal.data()[e]) > noise) {
            return nullptr;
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
