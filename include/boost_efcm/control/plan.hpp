// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_PLAN_HPP
#define BOOST_EFCM_CONTROL_PLAN_HPP

#include <cstdint>
#include <cstring>
#include <limits>

namespace boost_efcm::detail {

/// The methods. Krogstad's is an explicit one that solves for A, as collocation does.
enum method_id : unsigned { by_collocation, by_radau, by_explicit_pair, by_krogstad, method_count };

inline bool takes_no_sweeps(method_id kind) {
    return kind == by_explicit_pair || kind == by_krogstad;
}

/// The step to take next.
struct step_plan {
    method_id kind = by_collocation;
    int stages = 0;    ///< zero leaves that to the method
    double length = 0; ///< zero leaves that to the caller
};

/// Exponential methods have only so many step sizes in a factor of 2, so that few propagators serve
/// a run.
inline constexpr int sizes_in_doubling = 4;

/// The next size at or below this length that steps of a method have. It has few bits, so that
/// adding it to a time seldom rounds: three for those, and six for the others.
inline double step_size(method_id kind, double length) {
    const unsigned dropped = std::numeric_limits<double>::digits -
                             (kind == by_collocation || kind == by_krogstad ? 3 : 6);
    std::uint64_t bits = 0;
    length *= 1 + 1e-3; // for the errors of rough powers
    std::memcpy(&bits, &length, sizeof(bits));
    bits = bits >> dropped << dropped;
    std::memcpy(&length, &bits, sizeof(bits));
    return length;
}

} // namespace boost_efcm::detail

#endif
