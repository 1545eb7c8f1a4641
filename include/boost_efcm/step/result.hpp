// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_RESULT_HPP
#define BOOST_EFCM_STEP_RESULT_HPP

#include <boost_efcm/core/space.hpp>
#include <boost_efcm/math/rough_powers.hpp>
#include <boost_efcm/step/cycles.hpp>
#include <boost_efcm/step/tuning.hpp>

#include <algorithm>

namespace boost_efcm::detail {

enum class outcome { pending, done, diverged, too_slow, not_finite };

/// An error too small to see says little. So a step may grow only until its Legendre coefficients,
/// which now fall by `decay`, would fall by a quarter.
inline double believed_growth(double decay) {
    return decay > 0 ? std::clamp(0.25 / decay, tuned::most_change, tuned::most_growth)
                     : tuned::most_change;
}

/// An error as a multiple of the tolerance, and the power of the step size like which it grows.
struct error_estimate {
    double size = 0;
    double order = 1;
};

/// The bits by which an error may grow until it meets the target.
inline double room_of(double error) {
    return bits_in(tuned::target) - bits_in(error);
}

/// The length at which the error of a step h would meet it.
inline double fitting_length(double h, const error_estimate& error) {
    return error.size > 0 ? h * from_bits(room_of(error.size) / error.order) : boundless;
}

/// The work that a step took, and what it says of others. The unit is that of cycles.hpp.
struct step_work {
    double spent = 0;

    int stages = 0;
    /// The numbers of stages that the method offers: bit k stands for k.
    unsigned long long choices = 0;
    /// The factor by which the Legendre coefficients of the step fall, from one to the next.
    double decay = 1;

    double sweeps = 1;
    /// That of a sweep, or zero if it is unknown. It grows like h^by_length / k^by_stages.
    double contraction = 0;
    double by_length = 1;
    double by_stages = 1;
    /// The Legendre terms of the last step that went into the first guess.
    int guess_terms = 0;

    /// A sweep of k stages costs fixed + k (stage + k pair), and `solves` more, which grow like
    /// h^growth.
    double fixed = 0;
    double stage = 0;
    double pair = 0;
    double solves = 0;
    double growth = 0;
    /// The rest of a step, and what a change of its size or stages would add.
    double rest = 0;
    double set_up = 0;
    /// Past this length a step needs another linear solver, with a set-up of its own.
    double longest_served = boundless;
    double further_set_up = 0;

    double sweep(int k) const { return fixed + k * (stage + k * pair); }
    /// The solves in a sweep of k stages, where the step is 2^x times as long.
    double solves_in(int k, double x) const {
        return solves > 0 ? solves * from_bits(growth * x) * (k + cycles::term_in_stages) /
                                (stages + cycles::term_in_stages)
                          : 0;
    }
    /// That of the step, but for any set-up.
    double repeated() const { return sweeps * (sweep(stages) + solves) + rest; }
};

/// What a step that solves for stiffness has seen, by which explicit ones are foreseen and bounded.
struct explicit_rates {
    double of_a = 0;        ///< the radius of A, unless g cancels it
    double of_g = 0;        ///< the stiffness of the function
    double undamped = 0;    ///< the Lipschitz constant of a g that is not known to damp
    double product = 0;     ///< the work of a product with A
    bool is_sparse = false; ///< whether the statistics count those

    /// Where A has a table, the work of one of its rows, and the size of h kappa_2 in tolerances.
    double row = boundless;
    double curvature = 0;
};

/// The work of a step, and the longest that is stable; or none.
struct explicit_offer {
    double work = 0;
    double longest = 0;
    /// If that length takes no account of the error, the stages of a step that errs about as much.
    int like_stages = 0;
    /// The least that a step of a new size adds.
    double set_up = 0;
};

/// How an attempt at a step went. It holds only numbers, and is all that the control sees.
struct step_result {
    outcome end = outcome::done;
    int order = 0;
    /// The error of the method, which more stages would lower, and any other.
    error_estimate error{};
    error_estimate other_error{};
    /// The longest next step that is stable, and for which the estimates can be believed.
    double longest = boundless;

    /// Whether stiffness that the method does not solve for has held the step down.
    bool is_stiff = false;
    /// Whether the error is below the rounding of the state's largest entry.
    bool is_tiny = false;
    /// Whether the state has hardly moved, though its linear part has taken many products.
    bool is_at_rest = false;
    step_work work{};

    double worst() const { return (std::max)(error.size, other_error.size); }
    bool is_good() const { return end == outcome::done && worst() <= 1; }
};

} // namespace boost_efcm::detail

#endif
