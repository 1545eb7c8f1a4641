// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_WEAK_TERMS_HPP
#define BOOST_EFCM_TEST_SUPPORT_WEAK_TERMS_HPP

#include "support/common.hpp"

/// Oscillators of frequency 1, with a term so weak that it moves them by less than the tolerance in
/// a radian, but by 4% over the run.
namespace weak {

inline constexpr double tolerance = 1e-4;
inline constexpr double rate = 3e-5;
inline constexpr double end = 1400;
/// The error allowed in an amplitude near 1.
inline constexpr double allowed = 2e-3;

/// The larger `error(u)` at the end of a run under make_controlled, and under adaptive_efcm.
template <class System, class State, class Error>
double worst(const System& system, const State& u0, Error error, double dt = end) {
    const auto run = [&](auto stepper) {
        State u = u0;
        odeint::integrate_adaptive(stepper, system, u, 0.0, end, dt);
        return std::abs(error(u));
    };
    return std::max(run(odeint::make_controlled(tolerance, tolerance, efcm<3, 3, State>())),
                    run(adaptive_efcm<State>(tolerance, tolerance)));
}

template <class State>
function_of<State> damping() {
    return [](const State& u, State& g, double) { g = -rate * u; };
}

/// The error in the amplitude of u' + A u = -rate u, for an A that keeps the norm.
template <class Operator, class State>
double decay_error(const Operator& a, const State& u0, double dt = end) {
    const auto error = [&](const State& u) { return u.norm() / u0.norm() - std::exp(-rate * end); };
    return worst(semilinear(a, damping<State>()), u0, error, dt);
}

} // namespace weak

#endif
