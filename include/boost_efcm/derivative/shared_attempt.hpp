// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_SHARED_ATTEMPT_HPP
#define BOOST_EFCM_DERIVATIVE_SHARED_ATTEMPT_HPP

#include <boost_efcm/derivative/algebraic_entries.hpp>
#include <boost_efcm/derivative/variational_equation.hpp>

#include <optional>

namespace boost_efcm::detail {

/// What the derivatives by all parameters share in one attempt.
template <class Real, class Time>
struct shared_attempt {
    parametrised_model<Real, Time>& model;
    base_step<Real, Time>& base;
    state_scales<Real>& scales;
    variational_equation<Real, Time>& equation;
    int stages;
    /// Whether algebraic unknowns have just jumped.
    bool follows_jump;
    std::optional<algebraic_entries<Real, Time>> algebraic{};
};

} // namespace boost_efcm::detail

#endif
