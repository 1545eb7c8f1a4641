// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_SIMD_HPP
#define BOOST_EFCM_CORE_SIMD_HPP

#include <boost_efcm/core/scalar.hpp>

#include <Eigen/Core>

#include <complex>

namespace boost_efcm::detail {

/// `Lanes` real or complex numbers side by side. The parts are kept apart, so that arithmetic is
/// vectorised across the lanes.
template <class Z, int Lanes>
struct batch {
    using real_type = real_t<Z>;
    using part = Eigen::Array<real_type, Lanes, 1>;
    struct no_part {};

    part re;
    std::conditional_t<is_complex<Z>, part, no_part> im;

    static batch all(const real_type& value) {
        batch x;
        x.re.setConstant(value);
        if constexpr (is_complex<Z>) {
            x.im.setConstant(real_type(0));
        }
        return x;
    }

    Z get(int i) const {
        if constexpr (is_complex<Z>) {
            return {re[i], im[i]};
        } else {
            return re[i];
        }
    }

    void set(int i, const Z& value) {
        re[i] = Eigen::numext::real(value);
        if constexpr (is_complex<Z>) {
            im[i] = value.imag();
        }
    }

    /// 1 / z, where |z|^2 is in range.
    batch inverse() const {
        if constexpr (is_complex<Z>) {
            const part square = re * re + im * im;
            const part scale = square.inverse();
            const part negative = im * real_type(-1);
            return {re * scale, negative * scale};
        } else {
            return {re.inverse(), {}};
        }
    }

    /// That of the first of some complex numbers, within sqrt(2).
    real_type first_size() const { return magnitude(re[0]) + magnitude(im[0]); }

    /// This plus a b, for complex numbers, in two fused operations for each part.
    EIGEN_ALWAYS_INLINE batch plus_product(const batch& a, const batch& b) const {
        return {re + a.re * b.re - a.im * b.im, im + a.re * b.im + a.im * b.re};
    }

    friend EIGEN_ALWAYS_INLINE batch operator+(const batch& a, const batch& b) {
        if constexpr (is_complex<Z>) {
            return {a.re + b.re, a.im + b.im};
        } else {
            return {a.re + b.re, {}};
        }
    }

    friend EIGEN_ALWAYS_INLINE batch operator*(const batch& a, const real_type& b) {
        if constexpr (is_complex<Z>) {
            return {a.re * b, a.im * b};
        } else {
            return {a.re * b, {}};
        }
    }

    friend EIGEN_ALWAYS_INLINE batch operator*(const batch& a, const batch& b) {
        if constexpr (is_complex<Z>) {
            return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
        } else {
            return {a.re * b.re, {}};
        }
    }
};

/// Four complex numbers, or eight reals, in two vector registers.
template <class Real>
using simd_pack = batch<std::complex<Real>, 4>;

template <class Real>
EIGEN_ALWAYS_INLINE Real dot(const simd_pack<Real>& a, const simd_pack<Real>& b) {
    return (a.re * b.re + a.im * b.im).sum();
}

/// The reals of the SIMD packs from x on.
template <class Real>
EIGEN_ALWAYS_INLINE Real* reals_of(simd_pack<Real>* x) {
    static_assert(sizeof(simd_pack<Real>) == 8 * sizeof(Real));
    return reinterpret_cast<Real*>(x);
}

template <class Real>
EIGEN_ALWAYS_INLINE const Real* reals_of(const simd_pack<Real>* x) {
    return reinterpret_cast<const Real*>(x);
}

} // namespace boost_efcm::detail

#endif
