// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

// The planner of adaptive_efcm, with no stepper: on a model of g = cos(t), whose Legendre
// coefficient j is (h / 4)^j / j!.

BOOST_AUTO_TEST_SUITE(plans)

struct model_run {
    double tolerance;
    double lipschitz = 0.01;
    double set_up = 0;

    detail::planner planner{};
    double h = 1e-6;
    int stages = 4;
    int rejections = 0;
    int changes = 0;

    double error() const {
        return h * std::pow(h / 4, stages) / std::tgamma(stages + 1) / tolerance;
    }

    detail::step_work work() const {
        detail::step_work found{stages, 0, lipschitz * h / stages, std::min(1.0, h / 4 / stages),
                                stages};
        found.sweeps =
            2 + static_cast<int>(std::max(0.0, std::log(tolerance * error() + tolerance) / 2 /
                                                   std::log(found.contraction)));
        found.stage = 25;
        found.input = 1;
        found.set_up = set_up;
        found.choices = 0x1fff0;
        return found;
    }

    model_run& after(int steps) {
        for (int step = 0; step < steps; ++step) {
            stages = planner.stages_for(h);
            const bool diverges = lipschitz * h / stages > 0.7;
            const bool is_accepted = !diverges && error() <= 1;
            const double next = is_accepted ? planner.after_success(h, {error()}, *this)
                                : diverges  ? planner.after_failure(h)
                                            : planner.after_rejection(h, {error()}, *this);
            rejections += is_accepted ? 0 : 1;
            changes += next != std::exchange(h, next) ? 1 : 0;
        }
        return *this;
    }
};

BOOST_AUTO_TEST_CASE(a_tighter_tolerance_takes_more_stages_and_the_plan_settles) {
    model_run loose{1e-3};
    model_run tight{1e-13};
    BOOST_TEST(loose.after(20).stages + 3 <= tight.after(20).stages);
    const int changes = tight.changes;
    BOOST_TEST(tight.after(200).changes <= changes + 2);
    BOOST_TEST((tight.error() > 0.005 && tight.error() <= 1 && tight.rejections <= 1));
}

BOOST_AUTO_TEST_CASE(a_stiff_g_holds_the_step_below_divergence) {
    model_run stiff{1e-3, 1000};
    BOOST_TEST(stiff.after(300).rejections <= 2);
    BOOST_TEST(stiff.lipschitz * stiff.h / stiff.stages > 0.05);
}

BOOST_AUTO_TEST_CASE(a_change_waits_until_it_repays_its_set_up) {
    model_run run{1e-6};
    const double settled = run.after(20).h;
    run.tolerance = 1e-3;
    run.set_up = 1e5;
    BOOST_TEST(run.after(100).h == settled);
    BOOST_TEST(run.after(5000).h > settled);
}

BOOST_AUTO_TEST_CASE(a_step_that_is_cut_short_takes_fewer_stages_and_changes_no_plan) {
    model_run run{1e-12};
    const double planned = run.after(20).h;
    const int stages = run.stages;
    for (int step = 0; step < 3; ++step) {
        run.h = planned / 1000;
        BOOST_TEST(run.after(1).h == planned);
    }
    BOOST_TEST((run.stages == 4 && run.planner.stages_for(planned) == stages));
}

BOOST_AUTO_TEST_CASE(a_plan_that_has_long_stood_is_reviewed_soon_after_the_errors_fall) {
    model_run run{1e-9};
    const double settled = run.after(500).h;
    run.tolerance = 1e-5;
    BOOST_TEST(run.after(8).h > settled);
}

BOOST_AUTO_TEST_CASE(stages_that_broke_a_promise_are_believed_less_until_they_keep_some) {
    detail::track_record past;
    past.promise(14, 1);
    past.settle(14, 2);
    past.settle(14, 100); // no change led to this step
    BOOST_TEST((past.excess(14) == 2 && past.excess(7) == 1));
    for (int change = 0; change < 4; ++change) {
        past.promise(14, 1);
        past.settle(14, 0.9);
    }
    BOOST_TEST(past.excess(14) < 1.05);
}

BOOST_AUTO_TEST_SUITE_END()
