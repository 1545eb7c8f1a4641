// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_CYCLES_HPP
#define BOOST_EFCM_STEP_CYCLES_HPP

namespace boost_efcm::detail::cycles {

// Work is counted in processor cycles, roughly, and never timed, so that runs repeat. These are the
// costs that all methods share.

/// What a loop over a state costs beside its reals, each of which takes half a cycle.
inline constexpr double loop_overhead = 8;
/// A call of the user's function, as loops over the reals and a fixed part.
inline constexpr double call_cost = 25;
inline constexpr double call_overhead = 60;
/// The guess, the estimate and the control of any step.
inline constexpr double step_overhead = 600;
/// The allocations and look-ups of any new propagator.
inline constexpr double set_up_overhead = 30000;
/// Ordering a sparse matrix for elimination, for each unknown.
inline constexpr double ordering = 1000;
/// An iteration around a user's solve, in calls of the function; and its set-up, in iterations.
inline constexpr double iteration_in_calls = 4.5;
inline constexpr double set_up_in_iterations = 30;
/// A term of a series costs as much as adding it to this many stages.
inline constexpr double term_in_stages = 8;

} // namespace boost_efcm::detail::cycles

#endif
