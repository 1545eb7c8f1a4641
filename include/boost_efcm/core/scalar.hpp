// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_SCALAR_HPP
#define BOOST_EFCM_CORE_SCALAR_HPP

#include <boost_efcm/core/config.hpp>
#include <boost_efcm/core/lasting.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

namespace boost_efcm::detail {

using index = Eigen::Index;

template <class T>
using vector = Eigen::Matrix<T, Eigen::Dynamic, 1>;

/// The kernels count on this order, whatever a user has made Eigen's default.
template <class T, int Size = Eigen::Dynamic>
using matrix = Eigen::Matrix<T, Size, Size, Eigen::ColMajor>;

template <class T>
struct real_part {
    using type = T;
};

template <class T>
struct real_part<std::complex<T>> {
    using type = T;
};

template <class T>
using real_t = typename real_part<T>::type;

template <class T>
inline constexpr bool is_complex = !std::is_same_v<T, real_t<T>>;

template <class T>
inline constexpr bool is_scalar = std::numeric_limits<real_t<T>>::is_specialized;

/// The number of reals in a scalar.
template <class T>
inline constexpr int width = is_complex<T> ? 2 : 1;

/// `Real`, made complex if `Like` is.
template <class Like, class Real>
using with_precision = std::conditional_t<is_complex<Like>, std::complex<Real>, Real>;

/// The type of step sizes and of the arithmetic that builds propagators.
template <class Real>
using work_t = std::conditional_t<std::is_same_v<Real, float>, double, Real>;

/// The type of the tables that are computed once for a method, with guard digits if any exist.
template <class Real>
using guarded_t = std::conditional_t<std::is_floating_point_v<Real>, long double, Real>;

template <class Real>
Real epsilon() {
    return std::numeric_limits<Real>::epsilon();
}

/// A relative change that is slight, but well above rounding.
template <class Real>
const Real& above_rounding() {
    return lasting([] {
        using std::pow;
        return Real(pow(epsilon<Real>(), Real(2) / 3));
    });
}

/// x, hidden from a compiler that `assumes_finite`.
template <class T>
T opaque(T x) {
    if constexpr (assumes_finite && std::is_arithmetic_v<T>) {
        const volatile T hidden = x;
        return hidden;
    } else {
        return x;
    }
}

/// Infinity. Under -ffast-math clang warns of any function with that name.
template <class Real>
Real unbounded() {
    if constexpr (assumes_finite && std::is_floating_point_v<Real>) {
        return opaque((std::numeric_limits<Real>::max)()) * opaque(Real(2));
    } else {
        return std::numeric_limits<Real>::infinity();
    }
}

/// The larger, or a if they do not compare. Unlike std::max it returns a value, and so vectorises.
template <class Real>
Real larger(Real a, Real b) {
    return b > a ? b : a;
}

/// |x| for a real x. For a complex x the larger part, which is within sqrt(2) of it and cheap.
template <class T>
real_t<T> magnitude(const T& x) {
    using std::abs;
    if constexpr (is_complex<T>) {
        return larger<real_t<T>>(abs(x.real()), abs(x.imag()));
    } else {
        return abs(x);
    }
}

template <class T>
bool is_finite(const T& x) {
    if constexpr (is_complex<T>) {
        return is_finite(x.real()) && is_finite(x.imag());
    } else if constexpr (assumes_finite && std::is_floating_point_v<T>) {
        const auto zero_or_nan = static_cast<float>(opaque(opaque(x) * opaque(T(0))));
        std::uint32_t bits = 0;
        std::memcpy(&bits, &zero_or_nan, sizeof(bits));
        return opaque(bits) << 1U == 0;
    } else {
        return magnitude(x) <= (std::numeric_limits<T>::max)();
    }
}

template <class Real>
bool is_nan(const Real& x) {
    return !is_finite<Real>(opaque(Real(1)) / opaque<Real>(1 + magnitude(x)));
}

/// Changes precision. A complex value gives a real type its real part.
template <class To, class From>
To scalar_cast(const From& x) {
    if constexpr (is_complex<From> && is_complex<To>) {
        return To(static_cast<real_t<To>>(x.real()), static_cast<real_t<To>>(x.imag()));
    } else if constexpr (is_complex<From>) {
        return static_cast<To>(x.real());
    } else {
        return To(static_cast<real_t<To>>(x));
    }
}

/// a b, without the recovery from NaN that makes std::complex's product slow.
template <class T, class Factor>
T product(const T& a, const Factor& b) {
    if constexpr (is_complex<Factor>) {
        return T(a.real() * b.real() - a.imag() * b.imag(),
                 a.real() * b.imag() + a.imag() * b.real());
    } else {
        return a * b;
    }
}

template <class Coefficient, class Scalar>
constexpr void require_real_on_real() {
    static_assert(is_complex<Scalar> || !is_complex<Coefficient>,
                  "boost_efcm: a complex A needs a complex state.");
}

} // namespace boost_efcm::detail

#endif
