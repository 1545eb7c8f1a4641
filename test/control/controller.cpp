// SPDX-License-Identifier: BSL-1.0

// The controller, fed with tables of errors.

#include <support/common.hpp>

#include <boost_efcm/control/controller.hpp>

BOOST_AUTO_TEST_SUITE(the_controller)

using detail::controller;
using detail::outcome;

/// A step whose error grows like h^4.
detail::step_result erring(double error, bool is_stiff = false) {
    detail::step_result result{outcome::done, 4, {error, 4}};
    result.is_stiff = is_stiff;
    return result;
}

/// The length that a verdict allows after a step h of that kind.
double allowed(const detail::verdict& found, double h) {
    return std::min(found.longest, h * std::exp2(found.room / 4));
}

BOOST_AUTO_TEST_CASE(a_step_is_accepted_only_if_all_its_errors_are_within_the_tolerance) {
    BOOST_TEST(controller().judge(1, erring(1)).is_accepted);
    BOOST_TEST(!controller().judge(1, erring(1.01)).is_accepted);
    detail::step_result other = erring(0);
    other.other_error = {2, 6};
    BOOST_TEST(!controller().judge(1, other).is_accepted);
    for (const outcome end : {outcome::diverged, outcome::too_slow, outcome::not_finite}) {
        const detail::verdict found = controller().judge(1, {end});
        BOOST_TEST((!found.is_accepted && found.longest < 1));
    }
}

BOOST_AUTO_TEST_CASE(the_next_step_would_meet_the_tolerance_with_a_margin) {
    for (const double error : {1e-3, 0.1, 0.95, 3.0, 100.0}) {
        const double next = error * std::pow(allowed(controller().judge(1, erring(error)), 1), 4);
        BOOST_TEST((next > 0.1 && next < 0.7), "from " << error << " to " << next);
    }
}

BOOST_AUTO_TEST_CASE(an_error_that_keeps_rising_is_met_before_it_is_rejected) {
    controller control;
    double h = 1;
    for (double constant = 0.1; constant < 1e12; constant *= 4) {
        const detail::verdict found = control.judge(h, erring(constant * std::pow(h, 4)));
        BOOST_TEST((found.is_accepted || constant < 10));
        h = allowed(found, h);
    }
}

BOOST_AUTO_TEST_CASE(a_jump_whose_error_falls_only_like_h_is_passed_in_few_tries) {
    controller control;
    double h = 1;
    while (1e6 * h > 1) {
        h = allowed(control.judge(h, erring(1e6 * h)), h);
    }
    BOOST_TEST(control.rejections() < 12);
    BOOST_TEST(allowed(control.judge(h, erring(0)), h) <= h); // nor does it grow at once
}

BOOST_AUTO_TEST_CASE(a_limit_of_stability_is_seldom_passed_and_is_left_once_it_is_gone) {
    controller control;
    double h = 0.1;
    const auto failures_in = [&](int steps, double limit) {
        int failures = 0;
        for (; steps > 0; --steps) {
            detail::step_result result = erring(1e-9, true);
            result.end = h > limit ? outcome::diverged : outcome::done;
            result.longest = 8 * h;
            failures += h > limit ? 1 : 0;
            h = allowed(control.judge(h, result), h);
        }
        return failures;
    };
    BOOST_TEST(failures_in(200, 1) < 25);
    BOOST_TEST(h > 0.2);
    failures_in(40, 1e9);
    BOOST_TEST(h > 1000);
}

BOOST_AUTO_TEST_CASE(after_a_surprise_no_step_could_hide_a_like_one) {
    controller control;
    control.judge(1, erring(0));
    control.judge(1, erring(50));
    double quiet = 0;
    for (double h = 0.01; quiet < 100; h = std::min(8 * h, control.judge(h, erring(0)).longest)) {
        BOOST_TEST(h <= 2 * std::max(1.0, quiet));
        quiet += h;
    }
}

BOOST_AUTO_TEST_SUITE_END()
