// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_THROWING_HPP
#define BOOST_EFCM_TEST_SUPPORT_THROWING_HPP

#include "support/common.hpp"

/// Has g throw at each of its calls in a second step, in turn. `advance(stepper, system, u, t)`
/// takes a step, and moves u and t; `make_system(g)` wraps g.
template <class Stepper, class MakeSystem, class Advance>
void check_throwing_g(const Stepper& fresh, MakeSystem make_system, Advance advance) {
    struct interruption {};
    int countdown = 0;
    const auto system = make_system(fn([&, exact = mild.g()](const vec& u, vec& g, double t) {
        if (--countdown == 0) {
            g.resize(0);
            throw interruption{};
        }
        exact(u, g, t);
    }));
    for (int call = 1;; ++call) {
        Stepper stepper = fresh;
        vec u = mild.exact(0);
        double t = 0;
        countdown = 0;
        advance(stepper, system, u, t);
        const vec before = u;
        const double time = t;
        countdown = call;
        try {
            advance(stepper, system, u, t);
            BOOST_TEST(call > 4);
            return;
        } catch (const interruption&) {
            BOOST_TEST((gap(u, before) == 0 && t == time));
        }
        advance(stepper, system, u, t);
        BOOST_TEST((t > time && gap(u, mild.exact(t)) < 1e-5));
    }
}

inline const auto fixed_step = [](auto& stepper, const auto& system, vec& u, double& t) {
    stepper.do_step(system, u, t, 0.05);
    t += 0.05;
};

inline const auto controlled_step = [](auto& stepper, const auto& system, vec& u, double& t) {
    double dt = 0.05;
    while (stepper.try_step(system, u, t, dt) == odeint::fail) {
    }
};

#endif
