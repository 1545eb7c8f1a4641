// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_STEP_REQUEST_HPP
#define BOOST_EFCM_STEPPER_ENGINE_STEP_REQUEST_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/stepper/options.hpp>

#include <Eigen/Core>

#include <algorithm>

namespace boost_efcm::detail {

enum class outcome { pending, done, diverged, too_slow, not_finite };

/// How a step stands to the one that was tried before it.
enum class relation {
    none,  ///< another state, time or direction
    retry, ///< the same start, after a rejection
    sequel ///< it starts where that one ended
};

/// To what accuracy, and how, a step solves for its stages.
template <class Real>
struct stage_goal {
    stage_options options;
    Real abs = 0;
    Real rel = 0;
    /// Whether a controller stands ready to shrink the step, so that failing early is best.
    bool controlled = false;
    /// That controller's tolerances.
    Real step_abs = 0;
    Real step_rel = 0;

    stage_goal() = default;
    explicit stage_goal(const stage_options& given)
        : options(given), abs(static_cast<Real>(given.abs_tolerance)),
          rel(static_cast<Real>(given.rel_tolerance)) {}
};

/// A step's estimated errors, as multiples of the tolerance.
struct step_errors {
    double end = 0;
    double interior = 0;
    /// Whether the estimate is below the rounding error of the state's largest entry.
    bool is_tiny = false;

    double worst() const { return std::max(end, interior); }
};

/// A gauge's ratio, in a range where a controller can compute with it.
template <class Real>
double bounded_ratio(const gauge<Real>& found) {
    return static_cast<double>(std::min(found.ratio, Real(1e30)));
}

/// All that a method needs for one step.
template <class System, class Linear, class Space, class Time, class Algebra>
struct step_request {
    using real_type = typename Space::real_type;

    const System& system;
    const Linear& linear;
    Space& space;
    Algebra& algebra;
    step_statistics& statistics;
    const typename Space::state_type& u0;
    Time t;
    work_t<real_type> h;
    relation past;
    const stage_goal<real_type>& goal;

    step_request with(const stage_goal<real_type>& other) const {
        return {system, linear, space, algebra, statistics, u0, t, h, past, other};
    }

    /// The size of `error` in the controller's tolerances, for entries like those of u0 or `other`.
    double in_tolerances(const typename Space::state_type& error,
                         const typename Space::state_type& other) const {
        return bounded_ratio(space.measure(error, u0, other, goal.step_abs, goal.step_rel));
    }

    /// out = g(t + c h, v)
    template <class Stage>
    EIGEN_ALWAYS_INLINE void g(const work_t<real_type>& c, const Stage& v, Stage& out) const {
        ++statistics.g_calls;
        uncounted_g(c, v, out);
    }

    template <class Stage>
    EIGEN_ALWAYS_INLINE void uncounted_g(const work_t<real_type>& c, const Stage& v,
                                         Stage& out) const {
        system.force(v, out, Time(t + static_cast<Time>(c) * static_cast<Time>(h)), algebra);
    }
};

inline constexpr const char* sign_hint =
    "and check the sign of A: the equation is u' + A u = g, so for u' = L u + N, A = -L";

template <class Time>
[[noreturn]] void report(outcome failure, const Time& t, const Time& h,
                         const stage_options& options) {
    if (failure == outcome::too_slow) {
        fail_step(t, h, "the stage iteration did not converge in ", options.max_sweeps,
                  " sweeps; take a smaller step, or raise stage_options::max_sweeps");
    }
    if (failure == outcome::diverged) {
        fail_step(t, h,
                  "the stage iteration diverged; take a smaller step, move the stiff terms "
                  "of g into A, ",
                  sign_hint);
    }
    fail_step(t, h, "the result is not finite; take a smaller step, look for a NaN in u or g, ",
              sign_hint);
}

} // namespace boost_efcm::detail

#endif
