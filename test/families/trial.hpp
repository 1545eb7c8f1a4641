// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_FAMILIES_TRIAL_HPP
#define BOOST_EFCM_TEST_FAMILIES_TRIAL_HPP

#include "families/problem.hpp"

#include <cstdint>
#include <string>
#include <vector>

namespace families {

/// What became of some runs. Errors are in tolerances.
struct tally {
    int problems = 0;
    /// Those that were fair at no tolerance, and do not count as problems.
    int dropped = 0;
    int runs = 0;
    /// Long runs that ended over 10 tolerances off, but as near as the best peer.
    int level_with_peers = 0;
    /// Runs that went wrong on a problem which turned out not to stay fair.
    int unfair = 0;
    /// Others that ended over 10 tolerances off.
    int over_ten = 0;
    int faults = 0;
    /// Of the runs that were neither level with the peers nor unfair.
    double largest_error = 0;

    tally& operator+=(const tally& other);
};

struct verdict {
    tally counts;
    /// A line for each.
    std::string faults;
};

/// Holds the three steppers to the truth and to the peers' calls, at 1e-3, 1e-6 and 1e-9. The seed
/// draws one of those runs to be repeated with a change that must not matter, and one to be
/// repeated with a stepper that is used as programs do. These are faults:
///
/// - an error of over 100 tolerances, unless a run of 500 calls or more is as near as the best
///   peer, or the problem proves not to stay fair;
/// - an exception, or 30 times the calls of a peer that ends within 100 tolerances;
/// - a result that moves by 10 tolerances, or calls that change by a factor of 2, with the order of
///   the unknowns, the units, the origin of time, or entries at rest beside them;
/// - a result that moves as far with the form of A, or with outputs;
/// - either of the first two after another system, a dose or a g that threw, or on a state of fixed
///   size.
///
/// Callers also allow an error of over 10 tolerances in only one run of 20.
verdict try_out(const problem& given, std::uint64_t seed);

} // namespace families

#endif
