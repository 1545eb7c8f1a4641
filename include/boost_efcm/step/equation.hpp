// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_EQUATION_HPP
#define BOOST_EFCM_STEP_EQUATION_HPP

#include <boost_efcm/problem/system/jacobian_terms.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <memory>

namespace boost_efcm::detail {

template <class Real, class Time>
struct step_request;

template <class Real>
struct pencil;

template <class Real, class Time>
class unstored_jacobian;

/// Makes an A of a system's Jacobian, which it keeps from step to step.
template <class Real, class Time>
class linearizer {
public:
    virtual ~linearizer() = default;

    /// A, from the Jacobian at the start of a step.
    virtual std::shared_ptr<const linear_part<Real>>
    renew(const step_request<Real, Time>& step) = 0;
    virtual const pencil<Real>& matrices() const = 0;
};

/// A system and its state's type, for the length of one step.
template <class Real, class Time>
class equation {
public:
    /// g at the stage v
    virtual void nonlinear_term(space<Real>& vectors, vector_id v, vector_id g,
                                const Time& t) const = 0;
    /// The whole right-hand side.
    virtual void rhs(space<Real>& vectors, vector_id u, vector_id dudt, const Time& t) const = 0;
    /// The second half of that, at the stage q of an equation of second order.
    virtual void acceleration(space<Real>& vectors, vector_id q, vector_id a,
                              const Time& t) const = 0;
    /// A, or zero if that follows the solution.
    virtual std::shared_ptr<const linear_part<Real>> linear(space<Real>& vectors) const = 0;
    /// What then gives it.
    virtual boxed<linearizer<Real, Time>>
    linearization(const step_request<Real, Time>& step) const = 0;
    /// The f of M u' = f.
    virtual void function(space<Real>& vectors, vector_id u, vector_id f, const Time& t) const = 0;
    /// Throws std::invalid_argument unless they fit a state of so many reals.
    virtual jacobian_terms<Real> terms(index reals) const = 0;
    /// Their M alone, or null for the identity.
    virtual std::shared_ptr<const mass_form<Real>> mass(index reals) const = 0;
    /// Moves u onto any algebraic equations at the time of the `step`, and returns whether it
    /// could. Where that `is_required`, it throws std::invalid_argument instead.
    virtual bool settle(const step_request<Real, Time>& step, vector_id u,
                        bool is_required) const = 0;
    /// j = df/du, if the terms have a function for that. It may add to the pattern, unless they
    /// have one.
    virtual void differentiate(space<Real>& vectors, vector_id u, const Time& t,
                               compressed<Real>& j) const = 0;

    // These five are for terms that have a solver. Their errors are not shared among processes.

    virtual boxed<unstored_jacobian<Real, Time>> unstored(const pencil<Real>& matrices) const = 0;
    virtual void function_here(space<Real>& vectors, vector_id u, vector_id f,
                               const Time& t) const {
        function(vectors, u, f, t);
    }
    virtual bool is_set_up(const Real& /*gamma*/) const { return true; }
    virtual void set_up(space<Real>& /*vectors*/, vector_id /*u*/, const Time& /*t*/,
                        const Real& /*gamma*/) const {}
    /// z = (M - gamma df/du)^-1 r, roughly
    virtual void precondition(space<Real>& /*vectors*/, const Real& /*gamma*/, vector_id /*r*/,
                              vector_id /*z*/) const {}

    /// The time that the system is shown for t, which keeps clear of its jumps.
    virtual Time shown(const Time& t) const { return t; }

    const limits& bounds;
    /// Whether A is a Jacobian, which must be renewed as the solution moves.
    const bool follows_solution;

protected:
    equation(const limits& given, bool follows) : bounds(given), follows_solution(follows) {}
    ~equation() = default;
};

} // namespace boost_efcm::detail

#endif
