// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

// The rule for ending the stage iteration, with no stepper.

BOOST_AUTO_TEST_SUITE(ending_an_iteration)

using detail::outcome;

/// How an iteration on a state of size 1 ends, and after how many sweeps.
std::pair<outcome, int> ending(const std::function<double(int)>& change, double allowed,
                               bool credits, bool is_impatient = false) {
    detail::stopping_rule<double> rule;
    rule.begin(credits, is_impatient, 0.5);
    outcome end = outcome::pending;
    while (end == outcome::pending && rule.sweeps() < 100) {
        const double now = change(rule.sweeps());
        end = rule.assess(now, now / allowed, [] { return 1.0; });
    }
    return {end, rule.sweeps()};
}

auto geometric(double rate) {
    return [rate](int sweep) { return std::pow(rate, sweep); };
}

BOOST_AUTO_TEST_CASE(an_iteration_is_done_when_the_change_or_the_error_left_is_small) {
    BOOST_TEST((ending(geometric(0.1), 2e-6, false) == std::pair{outcome::done, 7}));
    BOOST_TEST((ending(geometric(0.1), 2e-6, true) == std::pair{outcome::done, 6}));
}

BOOST_AUTO_TEST_CASE(a_stall_is_an_end_only_at_the_level_of_rounding) {
    const auto stalling = [](double level) {
        return [level](int sweep) { return sweep == 0 ? 1 : level; };
    };
    BOOST_TEST((ending(stalling(1e-13), 1e-30, true) == std::pair{outcome::done, 6}));
    BOOST_TEST((ending(stalling(1e-6), 1e-30, true) == std::pair{outcome::pending, 100}));
}

BOOST_AUTO_TEST_CASE(growth_is_divergence_and_a_controller_gives_up_on_a_slow_fall) {
    BOOST_TEST((ending(geometric(10), 1e-6, true) == std::pair{outcome::diverged, 8}));
    BOOST_TEST((ending(geometric(0.8), 1e-6, true, true) == std::pair{outcome::too_slow, 4}));
    BOOST_TEST((ending(geometric(0.8), 1e-6, true).first == outcome::done));
}

BOOST_AUTO_TEST_SUITE_END()
