// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

// The rules for step sizes and for ending the stage iteration, with no stepper.

BOOST_AUTO_TEST_SUITE(rules)

using detail::outcome;

/// Stands in for a method whose last step had this contraction.
struct contracting {
    double rate;
    double contraction() const { return rate; }
};

constexpr contracting unknown{0};

detail::step_errors at_end(double error) {
    return {error, 0, false};
}

BOOST_AUTO_TEST_CASE(a_step_aims_at_half_the_tolerance_on_a_ladder) {
    const auto next = [](double h, double error) {
        return detail::step_control(4, 4).after_success(h, at_end(error), unknown);
    };
    BOOST_TEST(next(1, 0.5) == 1);
    BOOST_TEST(next(1, 0.5 / 16) == 2);
    BOOST_TEST(next(1, 1e-30) == 8);
    BOOST_TEST(next(1.15, 0.5) == 1);
    BOOST_TEST(detail::step_control(4, 4).after_rejection(1, at_end(8), unknown) == 0.5);
    BOOST_TEST(detail::step_control(4, 4).after_rejection(1, at_end(1e30), unknown) == 0.125);
}

BOOST_AUTO_TEST_CASE(it_does_not_grow_past_the_best_contraction) {
    BOOST_TEST(detail::step_control(4, 4).after_success(1, at_end(0), contracting{0.15}) == 2);
    BOOST_TEST(detail::step_control(4, 4).after_success(1, at_end(0), contracting{0.6}) == 1);
}

BOOST_AUTO_TEST_CASE(after_a_rejection_it_grows_slowly) {
    detail::step_control control(4, 4);
    double h = control.after_rejection(1, at_end(8), unknown);
    int steps = 0;
    for (; h == 0.5; ++steps) {
        h = control.after_success(h, at_end(0.125), unknown); // which would allow two rungs more
    }
    BOOST_TEST((steps == 7 && h < 0.6));
}

BOOST_AUTO_TEST_CASE(a_second_rejection_shows_a_lower_order) {
    detail::step_control control(4, 4);
    BOOST_TEST(control.after_rejection(control.after_rejection(1, at_end(8), unknown), at_end(2),
                                       unknown) == 0.25);
    BOOST_TEST(control.consecutive_rejections() == 2);
}

BOOST_AUTO_TEST_CASE(a_step_that_was_cut_short_does_not_shorten_the_next) {
    detail::step_control control(4, 4);
    control.after_success(1, at_end(0.5), unknown);
    BOOST_TEST(control.after_success(1e-3, at_end(1e-12), unknown) == 1);
}

BOOST_AUTO_TEST_CASE(noise_is_told_from_a_small_entry_by_its_order) {
    const auto is_noise = [](double order) {
        detail::noise_watch watch;
        double h = 1;
        for (int step = 0; step < 1000; ++step) {
            h = watch.wants_short_step(h, {std::pow(h, order) / 2, 0, true}) ? 1.0 / 16 : 1;
        }
        return watch.is_chasing_noise();
    };
    BOOST_TEST((is_noise(1) && !is_noise(4)));
}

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
