// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_LIMITS_HPP
#define BOOST_EFCM_CORE_LIMITS_HPP

#include <boost_efcm/core/error.hpp>

#include <cstddef>
#include <limits>

namespace boost_efcm {

namespace detail {

/// The unit of the default limits: a gigabyte, or a quarter of one where addresses have 32 bits.
inline constexpr std::size_t much_memory = sizeof(std::size_t) > 4 ? 1000000000 : 250000000;

} // namespace detail

/// Bounds on the memory and work that a system's linear part may take. It is the optional last
/// argument of `semilinear`, `semilinear_from_rhs`, `second_order` and `linearized`.
struct limits {
    /// A propagator that needs more is refused, before it is allocated.
    std::size_t propagator_bytes = 4 * detail::much_memory;
    /// An operator keeps the propagators of recent step sizes up to this total.
    std::size_t cache_bytes = 2 * detail::much_memory;
    /// The most vectors in a Krylov space.
    std::size_t krylov_dimension = 64;
    /// The most Krylov substeps in one step.
    std::size_t krylov_substeps = 100000;
};

namespace detail {

inline bool same_limits(const limits& a, const limits& b) {
    return a.propagator_bytes == b.propagator_bytes && a.cache_bytes == b.cache_bytes &&
           a.krylov_dimension == b.krylov_dimension && a.krylov_substeps == b.krylov_substeps;
}

/// For a copy of what has already passed the user's limits.
inline limits no_limits() {
    return {(std::numeric_limits<std::size_t>::max)()};
}

inline void validate(const limits& bounds) {
    if (bounds.krylov_dimension < 2 || bounds.krylov_dimension > 1000) {
        refuse("limits::krylov_dimension is ", bounds.krylov_dimension,
               ", but must be from 2 to 1000");
    }
    if (bounds.krylov_substeps == 0) {
        refuse("limits::krylov_substeps is 0, but must be at least 1");
    }
}

/// The bytes in so many rows and columns of T, or the most that a size can hold.
template <class T>
std::size_t bytes_of_table(std::ptrdiff_t rows, std::ptrdiff_t columns) {
    constexpr std::size_t most = (std::numeric_limits<std::size_t>::max)();
    const double bytes = sizeof(T) * static_cast<double>(rows) * static_cast<double>(columns);
    return bytes < static_cast<double>(most) ? static_cast<std::size_t>(bytes) : most;
}

/// `bytes` is a floating-point count, so that the caller's products cannot overflow. `advice` says
/// what else to do than to raise the limit.
inline void require_memory(double bytes, std::ptrdiff_t unknowns, const limits& bounds,
                           const char* advice) {
    if (bytes > static_cast<double>(bounds.propagator_bytes)) {
        refuse("the propagator for ", unknowns, " unknowns needs at least ", bytes,
               " bytes, but limits::propagator_bytes is ", bounds.propagator_bytes,
               "; raise that limit, or ", advice);
    }
}

} // namespace detail
} // namespace boost_efcm

#endif
