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

/// The fewest stages whose tail tells anything.
inline constexpr int fewest_stages = 4;

/// In place of a number of stages, these stand for the steps of a joined_pair and an explicit_pair.
inline constexpr int joined_step = 2;
inline constexpr int explicit_step = 3;

/// What a step of one of those would be like.
struct explicit_offer {
    double cost = 0;   ///< or zero if there is none
    double limit = 0;  ///< the longest that A allows
    double radius = 0; ///< of the part of A that it does not solve
};

/// What a step took, and what others would take. Costs are in passes over a state.
struct step_work {
    int stages = 0;
    int sweeps = 0;
    double contraction = 0; ///< of a sweep, or zero if unknown
    double decay = 1;       ///< from one Legendre coefficient of g to the next
    int guess_terms = 1;    ///< that were worth extrapolating from the step before
    bool is_relaxed = false;

    /// A sweep of k stages costs fixed + k (stage + k input), and `counted` more, which grows like
    /// the power `growth` of the step size.
    double fixed = 0;
    double stage = 0;
    double input = 0;
    double counted = 0;
    double growth = 0;
    double overhead = 0;    ///< the rest of a step, in sweeps
    double set_up = 0;      ///< of another step size
    double longest = 1e100; ///< step that needs no more set-up than that

    /// The numbers of stages that can be had: bit k stands for k.
    unsigned long long choices = 0;

    explicit_offer joined{};
    explicit_offer exponential{};
    /// What an explicit_pair would estimate on this step.
    double explicit_error = 0;
};

} // namespace boost_efcm::detail

#endif
