// SPDX-License-Identifier: BSL-1.0

// How to see a missed pulse and a global error, and how to mend them.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <iostream>

namespace odeint = boost::numeric::odeint;
using state = Eigen::VectorXd;
using stepper = boost_efcm::adaptive_efcm<state>;

/// u' is 10 from hour 7 to hour 8 of each day, and 0 otherwise.
void pulses() {
    const auto f = [](const state& /*u*/, state& dudt, double t) {
        const double hour = std::fmod(t, 24);
        dudt[0] = hour >= 7 && hour < 8 ? 10 : 0;
    };
    state u = state::Zero(1);

    boost_efcm::adaptive_options options;
    options.on_step = [](const boost_efcm::step_report& step) {
        if (step.accepted && step.dt > 1) { // longer than a pulse
            std::clog << step << '\n';
        }
    };
    odeint::integrate_adaptive(stepper(1e-6, 1e-6, options), f, u, 0.0, 50.0, 0.01);
    std::cout << "not told of the pulses, it finds " << u[0] << " of 20\n";

    u.setZero();
    const auto told = boost_efcm::with_jumps(f, {7.0, 8.0, 31.0, 32.0});
    odeint::integrate_adaptive(stepper(1e-6, 1e-6), told, u, 0.0, 50.0, 0.01);
    support::check("with the jumps listed", u[0], 20, 1e-6);

    u.setZero();
    odeint::integrate_adaptive(stepper(1e-6, 1e-6, 0.5), f, u, 0.0, 50.0, 0.01);
    support::check("with a max_dt", u[0], 20, 1e-3);
}

/// An eccentric orbit of period 2 pi, followed for 20 turns.
void global_error() {
    const auto f = [](const state& u, state& dudt, double /*t*/) {
        dudt << u.tail<2>(), -u.head<2>() / std::pow(u.head<2>().norm(), 3);
    };
    const state start = Eigen::Vector4d(0.5, 0, 0, std::sqrt(3.0));
    const double end = 40 * std::acos(-1.0);

    const auto run = [&](double tolerance) {
        state u = start;
        odeint::integrate_adaptive(stepper(tolerance, tolerance), f, u, 0.0, end, 0.01);
        return u;
    };
    const state answer = run(1e-6);
    const double error = (answer - run(1e-8)).lpNorm<Eigen::Infinity>();

    const double exact = (answer - start).lpNorm<Eigen::Infinity>();
    std::cout << "at a tolerance of 1e-6 the error is " << exact << '\n';
    support::check("its estimate", error, exact, exact / 4);
}

int main() {
    pulses();
    global_error();
}
