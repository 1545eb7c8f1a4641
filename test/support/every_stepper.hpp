// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_EVERY_STEPPER_HPP
#define BOOST_EFCM_TEST_SUPPORT_EVERY_STEPPER_HPP

#include "support/common.hpp"

/// Checks a system whose solution is `exact(t)` under fixed steps, control and dense output, and as
/// a plain odeint system. Returns the way of solving that control took.
template <class State, class System>
std::string check_steppers(const System& system, const std::function<State(double)>& exact) {
    const auto error = [&](const State& u, double t) {
        const State expected = exact(t);
        using entries = Eigen::Map<const Eigen::Matrix<typename State::Scalar, Eigen::Dynamic, 1>>;
        return gap(entries(u.data(), u.size()), entries(expected.data(), expected.size()));
    };
    BOOST_TEST(error(stepped(efcm<6, 6, State>(), system, exact(0), 0.5, 5), 0.5) < 1e-10);
    BOOST_TEST(error(stepped(krogstad4<State>(), system, exact(0), 0.02, 2), 0.02) < 1e-6);

    adaptive_efcm_dense_out<State> stepper(1e-9, 1e-9);
    State u = exact(0);
    const std::vector<double> times{0, 0.1, 0.11, 0.6, 1};
    odeint::integrate_times(std::ref(stepper), system, u, times, 0.01,
                            [&](const State& x, double t) { BOOST_TEST(error(x, t) < 2e-8); });

    State slope = u;
    system(exact(0.5), slope, 0.5);
    slope = exact(0.5 - 1e-4) + 2e-4 * slope;
    BOOST_TEST(error(slope, 0.5 + 1e-4) < 1e-9);

    auto controlled = odeint::make_controlled(1e-8, 1e-8, efcm<6, 6, State>());
    odeint::integrate_adaptive(std::ref(controlled), system, u = exact(0), 0.0, 0.5, 0.25);
    BOOST_TEST(error(u, 0.5) < 1e-7);
    return std::string(controlled.statistics().way);
}

#endif
