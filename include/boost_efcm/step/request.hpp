// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_REQUEST_HPP
#define BOOST_EFCM_STEP_REQUEST_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/space.hpp>
#include <boost_efcm/step/equation.hpp>
#include <boost_efcm/step/result.hpp>
#include <boost_efcm/step/stage_options.hpp>
#include <boost_efcm/step/tuning.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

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
    /// That controller's tolerances, and whether they hold inside the step too.
    Real step_abs = 0;
    Real step_rel = 0;
    bool is_dense = false;
    /// Whether the length of this step is its choice, and not that of a driver or of max_dt.
    bool is_planned = false;
    /// Whether any algebraic equations have just been solved for it.
    bool is_consistent = false;
    /// How long the run has lasted before it.
    double age = 0;
    /// The error in tolerances that noise in the function makes in each step, if that is known.
    double noise = 0;
    /// What was wrong with all that.
    pending_error fault;

    stage_goal() = default;
    explicit stage_goal(const stage_options& given)
        : options(given), abs(static_cast<Real>(given.abs_tolerance)),
          rel(static_cast<Real>(given.rel_tolerance)) {}
};

/// The sizes of h kappa_j for the last four j, from the top down, or zero for j < 1.
template <class Real>
using last_sizes = std::array<weighted_norm<Real>, 4>;

template <class Real>
using solution_visitor = function_ref<void(const propagator<Real>&, linear_problem<Real>&)>;

/// A weighted norm's ratio, in a range where a controller can compute with it.
template <class Real>
double bounded_ratio(const weighted_norm<Real>& found) {
    return static_cast<double>((std::min)(found.ratio, Real(1e30)));
}

template <class Real>
class relaxation;

/// All that a method needs for one step from the vector `initial`.
template <class Real, class Time>
struct step_request {
    step_request(const equation<Real, Time>& problem, space<Real>& room, step_statistics& counts,
                 const stage_goal<Real>& aim, const Time& start, const work_t<Real>& size)
        : system(problem), vectors(room), statistics(counts), goal(&aim), t(start), h(size) {}

    const equation<Real, Time>& system;
    space<Real>& vectors;
    step_statistics& statistics;
    const stage_goal<Real>* goal;
    Time t;
    work_t<Real> h;
    const linear_part<Real>* linear = nullptr;
    relation past = relation::none;
    /// How many stages to take, for a method that has a choice; zero leaves that to it.
    int stages = 0;
    /// Whether no step has been accepted since the state or the equation was last changed.
    bool is_first = true;
    /// Whether it neither continues nor repeats the step before.
    bool begins_anew = true;
    /// Whether the function's value at the end of the last step serves for this one's start. It
    /// does not where a driver has cut that step, as an observer may since have changed the
    /// function.
    bool keeps_last_call = false;
    /// The attempts from this state that have been rejected.
    int retries = 0;
    /// The calls in the statistics that belong to other runs.
    std::size_t earlier_calls = 0;
    /// The work of one loop over a state.
    double loop_cost = 0;
    /// What the method that last could has seen.
    const explicit_rates* seen = nullptr;
    /// What stands in for the system's f, if anything does.
    const function_ref<void(const Time&, vector_id, vector_id)>* stand_in = nullptr;
    /// Whether the method solves with a Jacobian, and so minds no stiffness.
    bool has_jacobian = system.follows_solution;
    /// The share of each change in g that a sweep takes.
    relaxation<Real>* damper = nullptr;

    /// Those of the user's function, in this run.
    std::size_t calls() const { return statistics.g_calls - earlier_calls; }
    double length() const { return static_cast<double>(magnitude(h)); }
    /// How many times more a step may err, while the run has too few for their errors to add up.
    double leeway() const {
        return std::clamp(tuned::room_in_steps * length() / (goal->age + 1 / boundless), 1.0, 4.0);
    }
    /// The work of one such call. Only a clock could tell, and runs would then not repeat.
    double call() const { return cycles::call_cost * reals() / 2 + cycles::call_overhead; }
    /// Those of the whole state, on all processes.
    double reals() const { return 2 * (loop_cost - cycles::loop_overhead); }

    EIGEN_ALWAYS_INLINE Time time_at(const work_t<Real>& c) const {
        return t + static_cast<Time>(c) * static_cast<Time>(h);
    }

    /// out = g(t + c h, v)
    void g(const work_t<Real>& c, vector_id v, vector_id out) const {
        ++statistics.g_calls;
        system.nonlinear_term(vectors, v, out, time_at(c));
    }

    /// out = f(time, u)
    void f(const Time& time, vector_id u, vector_id out) const {
        if (stand_in != nullptr) {
            return (*stand_in)(time, u, out);
        }
        ++statistics.g_calls;
        system.function(vectors, u, out, time);
    }

    /// out = u' at that time, which unlike f has been solved with any M.
    void rhs(const Time& time, vector_id u, vector_id out) const {
        ++statistics.g_calls;
        vectors.clear(out);
        system.rhs(vectors, u, out, time);
    }

    /// Whether sweeps measure the change in g, to estimate the error that a tolerance leaves.
    bool watches_g() const {
        return goal->abs + goal->rel > 0 &&
               goal->options.stop == stage_options::test::estimated_error;
    }

    /// A bound on the frequencies at which A oscillates.
    double frequency() const { return (std::min)(linear->frequency(), vectors.report.frequency); }

    /// The least that the tolerance of an entry of the initial state is, beside that entry.
    double accuracy() const {
        const double size =
            in_tolerances(vector_id::initial, {vector_id::initial, vector_id::initial});
        return 1 / (size + 1e-30);
    }

    /// The size of `error` in the controller's tolerances, for entries like those of two states.
    double in_tolerances(vector_id error, std::pair<vector_id, vector_id> like) const {
        return bounded_ratio(
            vectors.measure(error, like.first, like.second, goal->step_abs, goal->step_rel));
    }

    /// The same for several at once, in full.
    template <std::size_t Count>
    std::array<weighted_norm<Real>, Count> sizes_of(const std::array<vector_id, Count>& errors,
                                                    std::pair<vector_id, vector_id> like) const {
        static_assert(Count <= most_measured);
        std::array<weighted_norm<Real>, Count> found;
        vectors.measure_each(Count, errors.data(), like.first, like.second, goal->step_abs,
                             goal->step_rel, found.data());
        return found;
    }

    /// The size of h g, which is what g does in one step.
    weighted_norm<Real> effect(vector_id g, std::pair<vector_id, vector_id> like) const {
        const auto length = static_cast<Real>(magnitude(h));
        weighted_norm<Real> found;
        if (vectors.order() == 1) {
            found = vectors.measure(g, like.first, like.second, goal->step_abs, goal->step_rel);
        } else {
            const scratch<Real> dudt(vectors, extent::state);
            vectors.as_rhs(dudt, g);
            found = vectors.measure(dudt, like.first, like.second, goal->step_abs, goal->step_rel);
        }
        return {found.size, length * found.change, length * (std::min)(found.ratio, Real(1e30))};
    }

    propagator_request<Real> propagator_for(const scheme<work_t<Real>>& method) const {
        return {method,
                h,
                system.bounds,
                vectors,
                goal->controlled ? goal->abs : Real(0),
                goal->controlled ? goal->rel : Real(0)};
    }
};

/// The steps over which errors add up. No sum can be held below that of the rounding errors of t
/// and of g, whose effect in tolerances is given.
template <class Real, class Time>
double steps_of_run(const step_request<Real, Time>& step, double g_effect) {
    const auto h = static_cast<double>(magnitude(step.h));
    const double steps = 1 + step.goal->age / h;
    const double noise = 16 * static_cast<double>(epsilon<Real>()) * g_effect *
                         (1 + static_cast<double>(magnitude(step.t)) / h);
    return (std::max)(1.0, steps / (std::max)(1.0, steps * (std::max)(noise, step.goal->noise)));
}

} // namespace boost_efcm::detail

#endif
