// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_STEP_RECORD_HPP
#define BOOST_EFCM_METHOD_STEP_RECORD_HPP

#include <algorithm>

namespace boost_efcm::detail {

/// A step's estimated errors, as multiples of the tolerance.
struct step_errors {
    double end = 0;
    double interior = 0;
    /// Whether the estimate is below the rounding error of the state's largest entry.
    bool is_tiny = false;

    double worst() const { return std::max(end, interior); }
};

/// In place of a number of stages, stands for a step of an explicit method.
inline constexpr int explicit_step = 3;

/// What a step took, and what others would take. Costs are in passes over a state.
struct step_work {
    int stages = 0;
    int sweeps = 0;
    double contraction = 0; ///< of a sweep, or zero if unknown
    double decay = 1;       ///< from one Legendre coefficient of g to the next
    int guess_terms = 1;    ///< that were worth extrapolating from the step before

    /// A sweep of k stages costs fixed + k (stage + k input), and `counted` more, which grows like
    /// the power `growth` of the step size.
    double fixed = 0;
    double stage = 0;
    double input = 0;
    double counted = 0;
    double growth = 0;
    double overhead = 0; ///< the rest of a step, in sweeps
    double set_up = 0;   ///< of another step size

    /// The numbers of stages that can be had: bit k stands for k.
    unsigned long long choices = 0;

    /// What an explicit step costs, or zero if there is none; its estimate on this one; and the
    /// longest that A allows.
    double explicit_cost = 0;
    double explicit_error = 0;
    double explicit_limit = 0;
};

} // namespace boost_efcm::detail

#endif
