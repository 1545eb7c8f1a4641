// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_OPTIONS_HPP
#define BOOST_EFCM_STEPPER_OPTIONS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <cstddef>

namespace boost_efcm {

/// How the implicit steppers solve for their stages, by fixed-point iteration. A sweep forms
/// every stage once and calls g on it.
struct stage_options {
    enum class guess {
        last_step,    ///< extrapolate the last step, if this one continues it
        initial_value ///< start every stage from u0
    };
    enum class sweep {
        automatic,   ///< use each new stage at once where that is faster
        simultaneous ///< form all stages from the sweep before
    };
    enum class test {
        estimated_error, ///< the error left, judged from the contraction, is within tolerance
        last_change,     ///< the last change of the stages is within tolerance
        none             ///< take exactly max_sweeps
    };

    /// Entry i of each stage is solved to abs_tolerance + rel_tolerance |v_i|. If both are zero,
    /// the iteration goes on to rounding level, or to what a controller needs.
    double abs_tolerance = 0;
    double rel_tolerance = 0;
    /// A step that needs more sweeps fails.
    std::size_t max_sweeps = 200;
    guess start = guess::last_step;
    sweep order = sweep::automatic;
    /// A controller always uses estimated_error.
    test stop = test::estimated_error;
};

namespace detail {

inline void validate(const stage_options& options) {
    if (!(options.abs_tolerance >= 0 && options.rel_tolerance >= 0) ||
        !is_finite(options.abs_tolerance + options.rel_tolerance)) {
        refuse("stage tolerances must be finite and not negative, but abs_tolerance is ",
               options.abs_tolerance, " and rel_tolerance is ", options.rel_tolerance);
    }
    if (options.max_sweeps == 0) {
        refuse("stage_options::max_sweeps is 0, but must be at least 1");
    }
}

} // namespace detail
} // namespace boost_efcm

#endif
