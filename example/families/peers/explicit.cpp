// SPDX-License-Identifier: BSL-1.0

#include "families/peers/stretch.hpp"

#include <boost/numeric/odeint/stepper/bulirsch_stoer.hpp>
#include <boost/numeric/odeint/stepper/generation.hpp>

#include <vector>

namespace families {
namespace {

namespace odeint = boost::numeric::odeint;
using array = std::vector<double>;

template <class Stepper>
void by_odeint(Stepper stepper, stretch& task, vector& u) {
    derivative f(task);
    const auto system = [&](const array& x, array& dxdt, double t) { f(x.data(), dxdt.data(), t); };
    array x(u.begin(), u.end());
    double dt = task.first_step();
    for (double t = task.t0; t < task.t1;) {
        // A step that t can hold exactly keeps the clock from drifting on a long run.
        dt = std::min(t + dt, task.t1) - t;
        if (!(dt > 0) || !std::isfinite(x[0])) {
            throw peer_failure("the step has vanished");
        }
        stepper.try_step(system, x, t, dt);
    }
    u = vector::Map(x.data(), u.size());
}

} // namespace

void by_dopri5(stretch& task, vector& u) {
    by_odeint(
        odeint::make_controlled(task.abs(), task.tolerance, odeint::runge_kutta_dopri5<array>()),
        task, u);
}

void by_fehlberg78(stretch& task, vector& u) {
    by_odeint(odeint::make_controlled(task.abs(), task.tolerance,
                                      odeint::runge_kutta_fehlberg78<array>()),
              task, u);
}

void by_bulirsch_stoer(stretch& task, vector& u) {
    by_odeint(odeint::bulirsch_stoer<array>(task.abs(), task.tolerance), task, u);
}

} // namespace families
