// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_STEP_REQUEST_HPP
#define BOOST_EFCM_METHOD_STEP_REQUEST_HPP

#include <boost_efcm/basis/mass_form.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/space.hpp>
#include <boost_efcm/method/options.hpp>
#include <boost_efcm/method/relaxation.hpp>
#include <boost_efcm/method/step_record.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>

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
    /// That controller's tolerances, and whether they hold inside the step too.
    Real step_abs = 0;
    Real step_rel = 0;
    bool is_dense = false;
    /// Whether the length of this step is unlikely to come again.
    bool is_one_off = false;
    /// Whether it is the controller's choice, and not that of a driver or of max_dt.
    bool is_planned = false;
    /// How long the run has lasted before it.
    double age = 0;
    /// How many stages to take, for a method that leaves that to the controller.
    index stages = 0;
    /// What was wrong with all that.
    pending_error fault;

    stage_goal() = default;
    explicit stage_goal(const stage_options& given)
        : options(given), abs(static_cast<Real>(given.abs_tolerance)),
          rel(static_cast<Real>(given.rel_tolerance)) {}
};

/// A gauge's ratio, in a range where a controller can compute with it.
template <class Real>
double bounded_ratio(const gauge<Real>& found) {
    return static_cast<double>(std::min(found.ratio, Real(1e30)));
}

/// A Jacobian with no pattern is held in full up to this size.
inline constexpr index largest_full_jacobian = 16;

template <class Real>
double dense_jacobian_bytes(index reals) {
    return sizeof(Real) * static_cast<double>(reals) * static_cast<double>(reals);
}

inline constexpr const char* pattern_advice =
    "say which entries its Jacobian has, with linearized(f, sparsity(pattern)) or "
    "linearized(f, banded(lower, upper))";

/// What a system says of M u' = f beside f, on the reals of its state.
template <class Real>
struct jacobian_terms {
    std::optional<compressed<Real>> pattern{};
    std::shared_ptr<const mass_form<Real>> mass{};
    bool has_function = false;
    index width = 1; ///< the reals in an entry
};

template <class Real, class Time>
struct step_request;

template <class Real, class Time>
class face_guard;

/// A system and its state's type, for the length of one step.
template <class Real, class Time>
class equation {
public:
    /// g at the stage v
    virtual void force(space<Real>& vectors, slot v, slot g, const Time& t) const = 0;
    /// The whole right-hand side.
    virtual void slope(space<Real>& vectors, slot u, slot dudt, const Time& t) const = 0;
    /// A, at the start of a step.
    virtual std::shared_ptr<const linear_part<Real>>
    linear(const step_request<Real, Time>& step) const = 0;
    /// The f of M u' = f.
    virtual void function(space<Real>& vectors, slot u, slot f, const Time& t) const = 0;
    /// Throws std::invalid_argument unless they fit a state of so many reals.
    virtual jacobian_terms<Real> terms(index reals) const = 0;
    /// Their M alone, or null for the identity.
    virtual std::shared_ptr<const mass_form<Real>> mass(index reals) const = 0;
    /// j = df/du, if the terms have a function for that. It may add to the pattern, unless they
    /// have one.
    virtual void differentiate(space<Real>& vectors, slot u, const Time& t,
                               compressed<Real>& j) const = 0;

    const limits& bounds;
    /// Whether A is a Jacobian, which must be renewed as the solution moves.
    const bool follows_solution;

protected:
    equation(const limits& given, bool follows) : bounds(given), follows_solution(follows) {}
    ~equation() = default;
};

/// All that a method needs for one step from the slot `initial`.
template <class Real, class Time>
struct step_request {
    const equation<Real, Time>& system;
    const linear_part<Real>* linear;
    space<Real>& vectors;
    step_statistics& statistics;
    Time t;
    work_t<Real> h;
    relation past;
    const stage_goal<Real>* goal;
    /// Whether no step of this run has been accepted yet.
    bool is_first = true;
    /// Whether it neither continues nor repeats the step before.
    bool begins_anew = true;
    /// Null unless the sweeps may be relaxed.
    relaxation<Real>* damper = nullptr;
    /// Null unless a controller stands by.
    face_guard<Real, Time>* faces = nullptr;
    /// What stands in for the system's f, if anything does.
    const function_ref<void(const Time&, slot, slot)>* stand_in = nullptr;
    /// Whether the method solves with a Jacobian, and so minds no stiffness.
    bool has_jacobian = system.follows_solution;

    EIGEN_ALWAYS_INLINE Time time_at(const work_t<Real>& c) const {
        return t + static_cast<Time>(c) * static_cast<Time>(h);
    }

    /// out = g(t + c h, v)
    void g(const work_t<Real>& c, slot v, slot out) const {
        ++statistics.g_calls;
        system.force(vectors, v, out, time_at(c));
    }

    /// out = f(time, u)
    void f(const Time& time, slot u, slot out) const {
        if (stand_in != nullptr) {
            return (*stand_in)(time, u, out);
        }
        ++statistics.g_calls;
        system.function(vectors, u, out, time);
    }

    /// Whether sweeps measure the change in g, to estimate the error that a tolerance leaves.
    bool watches_force() const {
        return goal->abs + goal->rel > 0 &&
               goal->options.stop == stage_options::test::estimated_error;
    }

    /// A bound on the frequencies at which A rings.
    double frequency() const { return std::min(linear->frequency(), vectors.record.frequency); }

    /// The size of `error` in the controller's tolerances, for entries like those of two states.
    double in_tolerances(slot error, std::pair<slot, slot> like) const {
        return bounded_ratio(
            vectors.measure(error, like.first, like.second, goal->step_abs, goal->step_rel));
    }

    /// The same for h g, which is what a force g does in one step.
    gauge<Real> effect(slot g, std::pair<slot, slot> like) const {
        const auto length = static_cast<Real>(magnitude(h));
        gauge<Real> found;
        if (vectors.order() == 1) {
            found = vectors.measure(g, like.first, like.second, goal->step_abs, goal->step_rel);
        } else {
            const scratch<Real> slope(vectors, extent::state);
            vectors.as_force(slope, g);
            found = vectors.measure(slope, like.first, like.second, goal->step_abs, goal->step_rel);
        }
        return {found.size, length * found.change, length * std::min(found.ratio, Real(1e30))};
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
    return std::max(1.0, steps / std::max(1.0, steps * noise));
}

/// The error, in tolerances, that a propagator has left to the controller in a step to u1.
template <class Real, class Time>
double own_error(const step_request<Real, Time>& step, const propagator<Real>& way, slot u1) {
    if (!way.solves_all_rows()) {
        return 0;
    }
    const scratch<Real> error(step.vectors, extent::state);
    // A transient that is stepped over is gone at the end, but spoils the inside of the step.
    const double weight = step.goal->is_dense ? 8 : 0.5;
    return way.own_error(step.vectors, error)
               ? weight * step.in_tolerances(error, {slot::initial, u1})
               : 0;
}

/// What is known of the error of a step.
template <class Real>
struct step_estimate {
    slot error;         ///< at its end
    step_errors ratios; ///< what a controller is to judge it by
    Real size = 0;      ///< of the largest entry at either end
};

/// The sizes of h kappa_j for the last four j, from the top down, or zero for j < 1.
template <class Real>
using tail_sizes = std::array<gauge<Real>, 4>;

template <class Real>
using solution_visitor = function_ref<void(const propagator<Real>&, linear_problem<Real>&)>;

/// A way to take steps with one scheme. It keeps its vectors in the space of its requests.
template <class Real, class Time>
class step_method {
public:
    virtual ~step_method() = default;

    /// Takes up a new step size, or a new A.
    virtual void prepare(const step_request<Real, Time>& request) = 0;
    virtual outcome step(const step_request<Real, Time>& request, slot u1) = 0;

    /// How fast the iteration of the last step contracted, or zero if that is unknown.
    virtual double contraction() const { return 0; }
    /// The scheme of the last step.
    virtual const scheme<work_t<Real>>& table() const = 0;
    virtual index order() const { return table().order; }

    /// Only a method that leaves its stages to the controller has this.
    virtual step_work work() const { return {}; }

    /// A method that builds nothing for a step size plans its own steps. This is the length that it
    /// would try next; zero for other methods.
    virtual double advice() const { return 0; }
    /// Such a method covers a sliver after its last step, with u1 as the result.
    virtual void glide(const step_request<Real, Time>& /*request*/, slot /*u1*/) {}

    /// Only methods that estimate their error have this, and the rest.
    virtual const step_estimate<Real>* estimate() const { return nullptr; }
    /// Sets u to the solution of the last step at the time s h, if that needs no linear problem.
    virtual bool evaluate(space<Real>& /*vectors*/, const work_t<Real>& /*s*/, slot /*u*/) const {
        return false;
    }

    /// Shows the linear problem that the last step solved, and the propagator that solved it.
    virtual void show(space<Real>& /*vectors*/, solution_visitor<Real> /*visit*/) {}
};

template <class Real, class Time>
using method_maker = boxed<step_method<Real, Time>> (*)(const scheme<work_t<Real>>&);

template <class Method>
boxed<step_method<typename Method::real_type, typename Method::time_type>>
make_method(const scheme<work_t<typename Method::real_type>>& table) {
    return boxed<step_method<typename Method::real_type,
                             typename Method::time_type>>::template make<Method>(table);
}

/// What else to look at when a step fails, on a system that `has_a` fixed A or not.
inline const char* last_hint(bool has_a) {
    return has_a ? "and check the sign of A: the equation is u' + A u = g, so for u' = L u + N, A "
                   "= -L"
                 : "and check the Jacobian, its pattern and the algebraic equations, if there are "
                   "any";
}

template <class Time>
[[noreturn]] void report(outcome failure, const Time& t, const Time& h,
                         const stage_options& options, bool has_a) {
    if (failure == outcome::too_slow) {
        fail_step(t, h, "the stage iteration did not converge in ", options.max_sweeps,
                  " sweeps; take a smaller step, or raise stage_options::max_sweeps");
    }
    if (failure == outcome::diverged) {
        fail_step(t, h, "the stage iteration diverged; take a smaller step, ",
                  has_a ? "move the stiff terms of g into A, " : "or adaptive_efcm, ",
                  last_hint(has_a));
    }
    fail_step(t, h, "the result is not finite; take a smaller step, look for a NaN in u or ",
              has_a ? "g, " : "f, ", last_hint(has_a));
}

} // namespace boost_efcm::detail

#endif
