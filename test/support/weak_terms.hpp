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

/// The state at the end of a controlled run.
template <class System, class State>
State run(const System& system, State u, double dt = end) {
    odeint::integrate_adaptive(odeint::make_controlled(tolerance, tolerance, efcm<3, 3, State>()),
                               system, u, 0.0, end, dt);
    return u;
}

template <class State>
function_of<State> damping() {
    return [](const State& u, State& g, double) { g = -rate * u; };
}

/// The error in the amplitude of u' + A u = -rate u, for an A that keeps the norm.
template <class Operator, class State>
double decay_error(const Operator& a, const State& u0, double dt = end) {
    return std::abs(run(semilinear(a, damping<State>()), u0, dt).norm() / u0.norm() -
                    std::exp(-rate * end));
}

} // namespace weak

#endif
