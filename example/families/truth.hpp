// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_TRUTH_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_TRUTH_HPP

#include "families/peers.hpp"
#include "families/problem.hpp"

#include <cstddef>
#include <optional>

namespace families {

/// The end of a problem, from the two peers that agree best at their tightest.
struct truth {
    vector end;
    /// Their distance, at a tolerance of 1.
    double doubt;
    peer solver;
    std::size_t calls;
};

/// The same problem with a g that takes the absent entries as zero. A peer's rounding could else
/// ignite an autocatalyst that is not there, and two peers would agree on that.
problem without_absent(problem given);

/// Nothing unless two peers come to an end.
std::optional<truth> truth_of(const problem& drawn);

/// Whether a solver can be held to a tolerance on the problem: the truth is known to half of it,
/// and the end moves by at most 30 tolerances when the start moves by one.
bool is_fair(const problem& given, const truth& known, double tolerance);

/// The same for the rest of the run from a dozen later times. An amount that sinks far below the
/// tolerance and then matters again, as a prey may, makes it fail. So does a truth that changes
/// under a far smaller absolute tolerance, where both peers have damped an ignition. It is costly.
bool stays_fair(const problem& given, const truth& known, double tolerance);

} // namespace families

#endif
