// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_ROUGH_POWERS_HPP
#define BOOST_EFCM_MATH_ROUGH_POWERS_HPP

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <limits>

namespace boost_efcm::detail {

// The control needs three digits of a power, in a fraction of the time that std::pow takes. These
// rise with their arguments, and are exact at powers of two.

static_assert(std::numeric_limits<double>::is_iec559);

/// log2(ratio), from its exponent and a cubic in its mantissa.
inline double bits_in(double ratio) {
    ratio = ratio > 1e-36 ? (std::min)(ratio, 1e36) : 1e-36;
    std::uint64_t bits = 0;
    std::memcpy(&bits, &ratio, sizeof(bits));
    const double f = static_cast<double>(static_cast<std::int64_t>(bits << 12U >> 12U)) * 0x1p-52;
    return (static_cast<int>(bits >> 52U) - 1023) + f + f * (1 - f) * (0.4229 - 0.1592 * f);
}

/// 2^x, likewise.
inline double from_bits(double x) {
    x = (x > -120 ? (std::min)(x, 120.0) : -120) + 1023;
    const auto whole = static_cast<std::int64_t>(x);
    const double f = x - static_cast<double>(whole);
    const std::uint64_t bits = static_cast<std::uint64_t>(whole) << 52U;
    double power = 0;
    std::memcpy(&power, &bits, sizeof(bits));
    return power * (1 + f - f * (1 - f) * (0.3042 + 0.0782 * f));
}

/// x^y for a positive x.
inline double rough_power(double x, double y) {
    return from_bits(y * bits_in(x));
}

} // namespace boost_efcm::detail

#endif
