// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_BASIS_BATCH_HPP
#define BOOST_EFCM_BASIS_BATCH_HPP

#include <boost_efcm/core/scalar.hpp>

#include <Eigen/Core>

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

} // namespace boost_efcm::detail

#endif
