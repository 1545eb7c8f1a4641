// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_CONSISTENT_HPP
#define BOOST_EFCM_ODEINT_CONSISTENT_HPP

#include <boost_efcm/odeint/adaptive.hpp>

#include <type_traits>

namespace boost_efcm {

/// Changes `u` so that it meets the algebraic equations of a `linearized(mass(M), ...)` at t, and
/// leaves M u as it was. Its other entries are the guess, which may be poor. It solves down to
/// rounding; the tolerances give the scale of the entries, and the least accuracy that will do.
/// `abs` may be a state. Any other system has no such equations.
///
/// Throws std::invalid_argument, with `u` unchanged, if the index is above 1, no solution is found,
/// or an argument is bad.
template <class System, class State, class Time, class Abs = double, class Rel = double>
void make_consistent(System system, State& u, const Time& t, const Abs& abs = 1e-6,
                     const Rel& rel = 1e-6) {
    using namespace detail;
    if constexpr (may_have_constraints<System>) {
        using real = real_t<scalar_of<State>>;
        using time = std::conditional_t<std::is_integral_v<Time>, real, Time>;
        using given = std::conditional_t<std::is_arithmetic_v<Abs>, real, Abs>;
        adaptive_efcm<State, real, State, time> stepper(static_cast<given>(abs),
                                                        static_cast<real>(rel));
        stepper_access::solve_constraints(stepper, system, u, static_cast<time>(t), time(0), 0);
    }
}

} // namespace boost_efcm

#endif
