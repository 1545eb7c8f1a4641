// SPDX-License-Identifier: BSL-1.0

// The selector, fed by a model of g = cos t, whose Legendre coefficient j is (h / 4)^j / j!.

#include <support/common.hpp>

#include <boost_efcm/control/selector.hpp>

#include <set>

BOOST_AUTO_TEST_SUITE(the_selector)

using namespace detail;

const auto no_offer = [](method_id) { return explicit_offer(); };
const auto no_set_up = [](method_id) { return 0.0; };

struct model_run {
    double tolerance;
    double lipschitz = 0.01;
    double set_up = 1e4;
    /// The work of an explicit step, and the length up to which one is stable though it seems so
    /// for any.
    double explicit_work = 1e4;
    double explicit_limit = 0;
    selector choice{by_collocation, {boundless, boundless, boundless, boundless}};
    controller control{};
    double most = boundless; ///< of a step, by the caller
    double t = 0;
    double work = 0;
    int rejections = 0;
    int changes = 0;

    static double error_of(double h, int k) { return h * std::pow(h / 4, k) / std::tgamma(k + 1); }

    step_result attempt(const step_plan& plan, double h) const {
        step_result result;
        result.longest = 8 * h;
        if (plan.kind == by_explicit_pair) {
            result.error = {h > explicit_limit ? 1e3 : error_of(h, 6) / tolerance, 7};
            result.is_stiff = 2 * h > explicit_limit;
            result.work.spent = result.work.rest = explicit_work;
            return result;
        }
        const int k = std::max(plan.stages, 4);
        step_work& w = result.work;
        w = {0, k, 0x1fff0, std::min(1.0, h / 4 / k), 0, lipschitz * h / k, 1, 1, k, 0, 1e3, 10};
        w.sweeps = 2 + std::floor(std::max(0.0, std::log(error_of(h, k) + tolerance) / 2 /
                                                    std::log(std::min(w.contraction, 0.7))));
        w.decay = h == most ? 1 : w.decay; // cut so short that the last coefficients are noise
        w.set_up = set_up;
        w.spent = w.sweeps * w.sweep(k);
        result.error = {error_of(h, k) / tolerance, k + 1.0};
        result.end = w.contraction > 0.7 ? outcome::diverged : outcome::done;
        result.is_stiff = w.contraction > 0.1;
        return result;
    }

    model_run& after(int steps) {
        for (; steps > 0; --steps) {
            const step_plan plan = choice.plan();
            const double h = std::min(plan.length > 0 ? plan.length : 1e-6, most);
            const step_result result = attempt(plan, h);
            const auto offer = [&](method_id) {
                return explicit_offer{explicit_work, result.end == outcome::done ? boundless : 0,
                                      6};
            };
            choice.update(h, result, control.judge(h, result), {offer, no_set_up});
            if (choice.plan().kind != plan.kind) {
                control.change_method();
            }
            t += result.is_good() ? h : 0;
            work += result.work.spent;
            rejections += result.is_good() ? 0 : 1;
            changes += choice.plan().length != plan.length ? 1 : 0;
        }
        return *this;
    }

    /// The work for unit time that it settles at.
    double rate() { return after(3000).work / t; }
};

BOOST_AUTO_TEST_CASE(a_tighter_tolerance_takes_more_stages_and_the_plan_settles) {
    model_run loose{1e-3};
    model_run tight{1e-13};
    BOOST_TEST(loose.after(30).choice.plan().stages < tight.after(30).choice.plan().stages);
    const int changes = tight.changes;
    BOOST_TEST(tight.after(200).changes <= changes + 4);
    BOOST_TEST(tight.rejections <= 3);
}

BOOST_AUTO_TEST_CASE(a_stiff_g_holds_the_step_below_divergence_but_not_far) {
    model_run stiff{1e-3, 1000};
    BOOST_TEST(stiff.after(300).rejections <= 5);
    BOOST_TEST(stiff.lipschitz * stiff.choice.plan().length / stiff.choice.plan().stages > 0.02);
}

BOOST_AUTO_TEST_CASE(a_change_waits_until_it_repays_its_set_up) {
    model_run run{1e-6};
    const step_plan settled = run.after(30).choice.plan();
    const auto has_changed = [&] {
        return run.choice.plan().length != settled.length ||
               run.choice.plan().stages != settled.stages;
    };
    run.tolerance = 1e-3;
    run.set_up = 1e8;
    run.after(100);
    BOOST_TEST(!has_changed());
    run.after(100000);
    BOOST_TEST(has_changed());
}

BOOST_AUTO_TEST_CASE(one_step_that_is_cut_short_changes_no_plan_and_many_take_fewer_stages) {
    model_run run{1e-12};
    const step_plan planned = run.after(30).choice.plan();
    run.most = planned.length / 1000;
    BOOST_TEST(run.after(1).choice.plan().length == planned.length);
    BOOST_TEST(run.after(50).choice.plan().stages < planned.stages);
    run.most = boundless;
    BOOST_TEST(run.after(150).choice.plan().length > planned.length / 4);
}

BOOST_AUTO_TEST_CASE(a_plan_that_has_long_stood_is_reviewed_soon_after_the_errors_fall) {
    model_run run{1e-9};
    const double settled = run.after(500).choice.plan().length;
    run.tolerance = 1e-4;
    BOOST_TEST(run.after(8).choice.plan().length > settled);
}

BOOST_AUTO_TEST_CASE(of_two_methods_it_costs_little_more_than_the_better_whatever_they_promise) {
    for (const double limit : {1e-3, 0.03, 0.3, 100.0}) {
        for (const double explicit_work : {1e3, 1e4, 1e5}) {
            const auto rate = [&](method_id first, double other) {
                return model_run{1e-6,  0.01,
                                 1e4,   explicit_work,
                                 limit, {first, {other, boundless, other, boundless}}}
                    .rate();
            };
            const double best =
                std::min(rate(by_collocation, boundless), rate(by_explicit_pair, boundless));
            BOOST_TEST(rate(by_collocation, 1e4) < 1.5 * best, limit << ", " << explicit_work);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_method_is_not_taken_up_before_the_run_has_cost_its_set_up) {
    selector choice(by_explicit_pair, {boundless, 1e3, 1e3, boundless});
    step_result held{outcome::done, 8, {0.3, 7}};
    held.is_stiff = true;
    held.work.spent = held.work.rest = 1e3;
    int steps = 0;
    for (; choice.plan().kind == by_explicit_pair && steps < 10000; ++steps) {
        choice.update(1, held, {true, true, 0, 1}, {no_offer, [](method_id) { return 1e6; }});
    }
    BOOST_TEST((steps >= 1000 && steps < 2000));
}

BOOST_AUTO_TEST_CASE(of_two_methods_that_would_pay_it_takes_the_cheaper) {
    for (const method_id cheaper : {by_explicit_pair, by_krogstad}) {
        selector choice(by_collocation, {boundless, boundless, 1e3, 1e3});
        step_result held{outcome::done, 6, {0.3, 5}};
        held.is_stiff = true;
        held.work.stages = 4;
        held.work.spent = held.work.rest = 1e6;
        const auto offer = [=](method_id kind) {
            return explicit_offer{kind == cheaper ? 1e4 : 1e5, 1};
        };
        for (int steps = 0; steps < 10 && choice.plan().kind == by_collocation; ++steps) {
            choice.update(1, held, {true, true, 0, 1}, {offer, no_set_up});
        }
        BOOST_TEST(choice.plan().kind == cheaper);
    }
}

BOOST_AUTO_TEST_CASE(steps_stay_with_their_linear_solver_until_another_repays_its_set_up) {
    selector choice(by_collocation, {boundless, boundless, boundless, boundless});
    step_result roomy{outcome::done, 6, {1e-9, 5}};
    roomy.work.stages = 4;
    roomy.work.spent = roomy.work.rest = 1e3;
    roomy.work.longest_served = 1;
    roomy.work.further_set_up = 1e6;
    int steps = 0;
    for (; choice.plan().length <= 1 && steps < 10000; ++steps) {
        choice.update(1, roomy, {true, true, 20, 2}, {no_offer, no_set_up});
    }
    BOOST_TEST((steps > 250 && steps < 2000)); // each would save 1e3
}

BOOST_AUTO_TEST_CASE(step_sizes_lie_just_below_what_is_allowed_and_exponential_methods_have_few) {
    std::set<double> sizes;
    for (double length = 1; length < 1024; length *= 1.01) {
        BOOST_TEST((step_size(by_radau, length) > 0.96 * length &&
                    step_size(by_radau, length) < 1.002 * length));
        BOOST_TEST(step_size(by_collocation, length) > 0.79 * length);
        sizes.insert(step_size(by_collocation, length));
    }
    BOOST_TEST(sizes.size() <= 41U);
}

BOOST_AUTO_TEST_SUITE_END()
