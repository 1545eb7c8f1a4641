// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_EQUATION_HPP
#define BOOST_EFCM_STEP_EQUATION_HPP

#include <boost_efcm/problem/system/jacobian_terms.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <memory>

namespace boost_efcm::detail {

template <class Real, class Time>
struct step_request;

/// A system and its state's type, for the length of one step.
template <class Real, class Time>
class equation {
public:
    /// g at the stage v
    virtual void force(space<Real>& vectors, vector_id v, vector_id g, const Time& t) const = 0;
    /// The whole right-hand side.
    virtual void slope(space<Real>& vectors, vector_id u, vector_id dudt, const Time& t) const = 0;
    /// A, at the start of a step.
    virtual std::shared_ptr<const linear_part<Real>>
    linear(const step_request<Real, Time>& step) const = 0;
    /// The f of M u' = f.
    virtual void function(space<Real>& vectors, vector_id u, vector_id f, const Time& t) const = 0;
    /// Throws std::invalid_argument unless they fit a state of so many reals.
    virtual jacobian_terms<Real> terms(index reals) const = 0;
    /// Their M alone, or null for the identity.
    virtual std::shared_ptr<const mass_form<Real>> mass(index reals) const = 0;
    /// j = df/du, if the terms have a function for that. It may add to the pattern, unless they
    /// have one.
    virtual void differentiate(space<Real>& vectors, vector_id u, const Time& t,
                               compressed<Real>& j) const = 0;

    const limits& bounds;
    /// Whether A is a Jacobian, which must be renewed as the solution moves.
    const bool follows_solution;

protected:
    equation(const limits& given, bool follows) : bounds(given), follows_solution(follows) {}
    ~equation() = default;
};

} // namespace boost_efcm::detail

#endif
