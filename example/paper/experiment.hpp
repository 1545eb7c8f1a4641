// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PAPER_EXPERIMENT_HPP
#define BOOST_EFCM_EXAMPLE_PAPER_EXPERIMENT_HPP

#include "problems/fpu.hpp"
#include "problems/henon_heiles.hpp"
#include "problems/parabolic.hpp"
#include "support/distance.hpp"

#include <boost/numeric/odeint/integrate/integrate_const.hpp>
#include <boost/numeric/odeint/integrate/integrate_n_steps.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta4.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_fehlberg78.hpp>
#include <boost_efcm/efcm.hpp>

#include <cstddef>
#include <functional>
#include <stdexcept>
#include <vector>

namespace paper {

namespace odeint = boost::numeric::odeint;

/// The states of a plain odeint system at multiples of dt, by Fehlberg's method in `substeps`.
template <class System, class State>
std::vector<State> reference_orbit(System system, State u, double dt, int count, int substeps) {
    std::vector<State> orbit{u};
    for (int i = 0; i < count; ++i) {
        odeint::integrate_n_steps(odeint::runge_kutta_fehlberg78<State>(), system, u, i * dt,
                                  dt / substeps, substeps);
        orbit.push_back(u);
    }
    return orbit;
}

/// Runs integrate_const, and returns false if the run diverges: the stepper fails, or the state
/// grows past 100, as no solution here does. The observer sees only the states before that.
template <class Stepper, class System, class State, class Observer>
bool survives(Stepper stepper, System system, State& u, double end, double h, Observer observer) {
    try {
        // Half a step more keeps integrate_const from stopping a step short, by rounding.
        odeint::integrate_const(
            stepper, system, u, 0.0, end + h / 2, h, [&](const State& now, double t) {
                if (!(now.cwiseAbs().sum() < 100.0 * static_cast<double>(now.size()))) {
                    throw boost_efcm::convergence_error("blown up");
                }
                observer(now, t);
            });
    } catch (const boost_efcm::convergence_error&) {
        return false;
    }
    return true;
}

} // namespace paper

#endif
