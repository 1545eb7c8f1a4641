// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_CONFIG_HPP
#define BOOST_EFCM_CORE_CONFIG_HPP

// All that the library takes from a compiler or a system, beyond C++17. With
// BOOST_EFCM_NO_EXTENSIONS it takes nothing.

#include <cstdio>

// At -O2, g++ keeps short loops, and with them their small arrays in memory. It also calls the
// parts of a kernel rather than inline them. At -O3 it unrolls a short loop that it could
// vectorise.
#if defined(__GNUC__) && !defined(BOOST_EFCM_NO_EXTENSIONS)
#define BOOST_EFCM_UNROLL _Pragma("GCC unroll 16")
#define BOOST_EFCM_KEEP_LOOP _Pragma("GCC unroll 1")
#define BOOST_EFCM_KERNEL __attribute__((flatten))
#else
#define BOOST_EFCM_UNROLL
#define BOOST_EFCM_KEEP_LOOP
#define BOOST_EFCM_KERNEL
#endif

#if defined(_WIN32) && !defined(BOOST_EFCM_NO_EXTENSIONS)
#include <io.h>
#define BOOST_EFCM_STDERR_IS_TERMINAL (_isatty(_fileno(stderr)) != 0)
#elif __has_include(<unistd.h>) && !defined(BOOST_EFCM_NO_EXTENSIONS)
#include <unistd.h>
#define BOOST_EFCM_STDERR_IS_TERMINAL (isatty(STDERR_FILENO) != 0)
#else
#define BOOST_EFCM_STDERR_IS_TERMINAL false
#endif

namespace boost_efcm::detail {

/// Under -ffast-math a compiler takes all numbers to be finite, and removes the tests of that.
#if (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__) || defined(_M_FP_FAST)
inline constexpr bool assumes_finite = true;
#else
inline constexpr bool assumes_finite = false;
#endif

} // namespace boost_efcm::detail

#endif
