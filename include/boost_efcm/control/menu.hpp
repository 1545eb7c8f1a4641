// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_MENU_HPP
#define BOOST_EFCM_CONTROL_MENU_HPP

#include <boost_efcm/control/engine.hpp>
#include <boost_efcm/control/selector.hpp>
#include <boost_efcm/math/tableau/dormand_prince.hpp>
#include <boost_efcm/problem/system/jacobian_terms.hpp>
#include <boost_efcm/step/options.hpp>

namespace boost_efcm::detail {

// Which methods may take an equation, and which starts.

inline method_id id_of(method fixed) {
    return fixed == method::radau         ? by_radau
           : fixed == method::explicit_rk ? by_explicit_pair
                                          : by_collocation;
}

inline method name_of(method_id kind) {
    return kind == by_collocation ? method::collocation
           : kind == by_radau     ? method::radau
                                  : method::explicit_rk;
}

/// Whether the Jacobian of a system with no pattern fits its limit on memory.
template <class Real, class Time>
bool has_room_for_jacobian(const step_request<Real, Time>& step) {
    return dense_jacobian_bytes<Real>(step.vectors.length(vector_id::zero_state)) <=
           static_cast<double>(step.system.bounds.propagator_bytes);
}

/// Throws std::invalid_argument if only that keeps a plain system from Newton's method.
template <class Real, class Time>
void require_room_for_jacobian(const step_request<Real, Time>& step,
                               const engine<Real, Time>& methods, method wanted) {
    if (wanted == method::automatic && methods.has(by_radau) && step.linear->is_zero() &&
        !step.system.follows_solution && !has_room_for_jacobian(step)) {
        refuse("at t = ", step.t, " the system is stiff, but its ",
               step.vectors.length(vector_id::zero_state),
               " unknowns are too many for a dense Jacobian; ", pattern_advice);
    }
}

/// Throws std::invalid_argument unless the method that the user has fixed can take the equation.
template <class Real, class Time>
void require_able(const step_request<Real, Time>& step, const engine<Real, Time>& methods,
                  method wanted) {
    if (!methods.has(id_of(wanted))) {
        refuse("method::", wanted,
               wanted == method::radau
                   ? " needs a contiguous state under odeint's own algebra, and on several "
                     "processes a preconditioner or matrix_free"
                   : " has the digits of a double, which are too few for this type");
    }
    if (wanted != method::radau && methods.has(by_radau)) {
        if (const auto mass = step.system.mass(step.vectors.length(vector_id::zero_state));
            mass && !mass->is_regular()) {
            refuse("method::", wanted,
                   " cannot take algebraic equations, and M is singular; method::radau can");
        }
    }
}

/// Whether a Jacobian is sparse or the user's to solve with, and so large that setting that up
/// costs many explicit steps.
template <class Real, class Time>
bool has_costly_factors(const step_request<Real, Time>& step) {
    if (step.reals() <= largest_full_jacobian * largest_full_jacobian) {
        return false;
    }
    const jacobian_terms<Real> terms =
        step.system.terms(step.vectors.length(vector_id::zero_state));
    return (terms.pattern || terms.has_solver) && !terms.mass;
}

/// Whether a good step under a matrix-free A has left the state at rest. Its series grows ever
/// longer with the step, while Radau's method would then have little to solve for. That would damp
/// a weak resonance, so A must not be seen to oscillate.
template <class Real, class Time>
bool is_costly_rest(const step_request<Real, Time>& step, const engine<Real, Time>& methods,
                    const step_work& work, method wanted) {
    if (wanted != method::automatic || methods.kind() != by_collocation || !methods.has(by_radau) ||
        work.sweeps * work.solves < tuned::costly_rest * step.call() ||
        10 * step.frequency() > step.vectors.report.radius ||
        !step.system.terms(step.vectors.length(vector_id::zero_state)).has_solver) {
        return false;
    }
    const scratch<Real> move(step.vectors, extent::state);
    step.vectors.mix(move, 1, methods.result(), -1, vector_id::initial);
    return step.in_tolerances(move, {vector_id::initial, methods.result()}) < 1;
}

/// A run starts with explicit steps, which need no set-up, unless the method that solves for its A
/// or its Jacobian needs little, or the first step alone would pay for that. Short runs on
/// compartments and lattices would else be mostly set-up, and fronts take 1.2 to 2 times as long.
/// It does not look whether another run has left that set-up in the cache, since a result would
/// then depend on what ran before, and on other threads.
template <class Real, class Time>
selector first_choice(const step_request<Real, Time>& step, const engine<Real, Time>& methods,
                      method wanted) {
    selector::cost_list costs{boundless, boundless, boundless, boundless};
    if (wanted != method::automatic) {
        require_able(step, methods, wanted);
        return {id_of(wanted), costs};
    }
    const bool has_explicit = methods.has(by_explicit_pair);
    const double reals = step.reals();
    const double explicit_step = dormand_prince::result * step.call();
    if (step.system.follows_solution && methods.has(by_radau)) {
        if (!has_explicit || !has_costly_factors(step)) {
            return {by_radau, costs};
        }
        costs[by_explicit_pair] = explicit_step;
        costs[by_radau] = cycles::ordering * reals;
        return {by_explicit_pair, costs};
    }
    const bool has_a = !step.linear->is_zero();
    if (has_explicit) {
        costs[by_explicit_pair] = explicit_step;
    }
    if (methods.has(by_krogstad) && has_a) {
        costs[by_krogstad] = 4 * step.call() + cycles::set_up_overhead;
    }
    if (methods.has(by_radau) && !has_a && has_room_for_jacobian(step)) {
        costs[by_radau] = reals * step.call(); // for a first Jacobian
    }

    if (const outlook& a = methods.foreseen(); has_explicit && a.set_up > 0) {
        const double set_up = a.set_up * step.loop_cost;
        const double steps = step.length() * a.radius / dormand_prince::stable_reach;
        if (tuned::stiff_outlook * steps * (explicit_step + cycles::step_overhead) < set_up) {
            costs[by_collocation] = set_up;
            return {by_explicit_pair, costs};
        }
    }
    return {has_a || !has_explicit ? by_collocation : by_explicit_pair, costs};
}

} // namespace boost_efcm::detail

#endif
