// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"
#include "support/throwing.hpp"

#include <array>
#include <list>
#include <numeric>

BOOST_AUTO_TEST_SUITE(adaptive)

using chooser = adaptive_efcm<vec>;
using dense_chooser = adaptive_efcm_dense_out<vec>;

const manufactured stiff{mat{{1000, -2}, {300, 0.25}}};

template <class Stepper, class System>
vec solved(Stepper&& stepper, const System& system, double dt = 1e-5, double end = 10) {
    vec u = mild.exact(0);
    odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, end, dt);
    return u;
}

double mean_order(const step_statistics& counts) {
    double sum = 0;
    for (std::size_t order = 0; order < counts.steps_of_order.size(); ++order) {
        sum += static_cast<double>(order * counts.steps_of_order[order]);
    }
    return sum / static_cast<double>(counts.steps);
}

BOOST_AUTO_TEST_CASE(the_error_follows_the_tolerance_for_every_kind_of_system) {
    const auto check = [](const auto& system) {
        std::size_t calls = 0;
        for (const double tolerance : {1e-4, 1e-8, 1e-12}) {
            chooser stepper(tolerance, tolerance);
            BOOST_TEST(gap(solved(stepper, system), mild.exact(10)) < 3 * tolerance);
            BOOST_TEST(std::exchange(calls, stepper.statistics().g_calls) <
                       stepper.statistics().g_calls);
        }
        BOOST_TEST(calls < 4000U);
    };
    check(mild.system());
    check(stiff.system());
    check(fn(mild.system()));
    check(linearized(fn(stiff.system())));
}

BOOST_AUTO_TEST_CASE(the_order_rises_as_the_tolerance_falls) {
    chooser loose(1e-3, 1e-3);
    chooser tight(1e-13, 1e-13);
    solved(loose, mild.system());
    solved(tight, mild.system());
    BOOST_TEST(mean_order(loose.statistics()) + 2 < mean_order(tight.statistics()));
    const auto& orders = tight.statistics().steps_of_order;
    BOOST_TEST(std::accumulate(orders.begin(), orders.end(), std::size_t{0}) ==
               tight.statistics().steps);
}

BOOST_AUTO_TEST_CASE(the_first_step_is_only_a_hint) {
    std::vector<std::size_t> calls;
    for (const double dt : {1e-12, 1e-3, 1.0, 1e6}) {
        chooser stepper(1e-8, 1e-8);
        BOOST_TEST(gap(solved(stepper, stiff.system(), dt, 30), mild.exact(30)) < 3e-8);
        calls.push_back(stepper.statistics().g_calls);
    }
    BOOST_TEST(*std::max_element(calls.begin(), calls.end()) <
               2 * *std::min_element(calls.begin(), calls.end()));
}

BOOST_AUTO_TEST_CASE(runs_repeat_bit_for_bit_whatever_went_before) {
    const auto system = stiff.system();
    chooser stepper(1e-7, 1e-7);
    const vec first = solved(stepper, system);
    solved(stepper, system, 0.3, 2);
    BOOST_TEST(gap(solved(stepper, system), first) == 0);
    BOOST_TEST(gap(solved(chooser(1e-7, 1e-7), stiff.system()), first) == 0);
}

BOOST_AUTO_TEST_CASE(a_drivers_copies_of_a_stepper_go_on_as_one_would) {
    const auto check = [](auto stepper) {
        const auto run = [](auto driven) {
            std::pair<vec, long> found{mild.exact(0), 0};
            const fn g = [&, exact = mild.g()](const vec& u, vec& out, double t) {
                ++found.second;
                exact(u, out, t);
            };
            odeint::integrate_const(driven, semilinear(mild.a, g), found.first, 0.0, 8.0, 0.25);
            return found;
        };
        const auto copied = run(stepper);
        BOOST_TEST(gap(copied.first, mild.exact(8)) < 1e-8);
        BOOST_TEST((run(stepper) == copied));
        BOOST_TEST((run(std::ref(stepper)) == copied));
        BOOST_TEST(stepper.statistics().propagators_built < 16U); // for 32 outputs
    };
    check(chooser(1e-8, 1e-8));
    check(odeint::make_controlled(1e-8, 1e-8, efcm<4, 4, vec>()));
}

BOOST_AUTO_TEST_CASE(outputs_meet_the_tolerance_at_any_times_in_either_direction) {
    std::vector<double> times{0};
    seeded random(1);
    while (times.back() < 3) {
        times.push_back(times.back() + 0.02 * std::pow(random() + 1.01, 4));
    }
    const auto check = [&](auto stepper, const manufactured& problem, double dt) {
        vec u = problem.exact(times[0]);
        std::size_t seen = 0;
        odeint::integrate_times(
            stepper, problem.system(), u, times, dt, [&](const vec& x, double t) {
                BOOST_TEST((t == times[seen++] && gap(x, problem.exact(t)) < 3e-7));
            });
        BOOST_TEST(seen == times.size());
    };
    check(chooser(1e-7, 1e-7), stiff, 1);
    check(dense_chooser(1e-7, 1e-7), stiff, 1);
    std::reverse(times.begin(), times.end());
    check(chooser(1e-8, 1e-8), mild, -1);
    check(dense_chooser(1e-8, 1e-8), mild, -1);
}

BOOST_AUTO_TEST_CASE(outputs_cost_no_steps_and_little_set_up) {
    const auto counts = [](double interval) {
        dense_chooser stepper(1e-8, 1e-8);
        vec u = mild.exact(0);
        odeint::integrate_const(
            std::ref(stepper), mild.system(), u, 0.0, 16.0, interval,
            [](const vec& x, double t) { BOOST_TEST(gap(x, mild.exact(t)) < 3e-8); });
        return stepper.statistics();
    };
    BOOST_TEST(counts(1.0 / 64).g_calls < 1.3 * counts(2).g_calls);
    BOOST_TEST(counts(1.0 / 64).propagators_built < 30U);
}

BOOST_AUTO_TEST_CASE(irregular_times_cost_at_most_a_table_each) {
    seeded random(4);
    for (const double gaps : {0.01, 3.0}) { // shorter and longer than its steps
        std::vector<double> times{0};
        while (times.size() < 150) {
            times.push_back(times.back() + gaps * (1.1 + random()));
        }
        chooser stepper(1e-7, 1e-7);
        vec u = mild.exact(0);
        odeint::integrate_times(
            std::ref(stepper), mild.system(), u, times, 0.01,
            [](const vec& x, double t) { BOOST_TEST(gap(x, mild.exact(t)) < 3e-7); });
        // Explicit steps serve the short gaps. A long one needs a table for its last step.
        BOOST_TEST(stepper.statistics().propagators_built < 60U + (gaps < 1 ? 0 : times.size()));
    }
}

BOOST_AUTO_TEST_CASE(integrate_const_observes_nothing_past_its_end_however_fast_the_steps_grow) {
    const manufactured problem{mat{{1, 0}, {0, 2}}};
    for (int count = 3; count < 200; count += 1 + count / 2) {
        int seen = 0;
        vec u = problem.exact(0);
        odeint::integrate_const(dense_chooser(1e-5, 1e-5), problem.system(), u, 0.0, count / 1024.0,
                                1 / 1024.0, [&](const vec&, double) { ++seen; });
        BOOST_TEST((seen == count + 1 && gap(u, problem.exact(count / 1024.0)) < 1e-5));
    }
}

BOOST_AUTO_TEST_CASE(events_are_found) {
    vec u = mild.exact(0);
    const auto found = integrate_until(
        dense_chooser(1e-10, 1e-10), mild.system(), u, 0.0, 10.0, 0.1,
        [](const vec& x, double) { return x[0]; }, crossing::rising);
    BOOST_TEST(std::abs(found.time - 4 * pi / 3) < 1e-9);
}

BOOST_AUTO_TEST_CASE(a_jump_in_g_is_seen_wherever_it_falls_and_however_small) {
    seeded random(2);
    for (int trial = 0; trial < 30; ++trial) {
        const double when = 2 + random();
        const double size = std::pow(10.0, -trial % 8);
        const fn g = [=](const vec&, vec& out, double t) {
            out[0] = 3 * std::cos(3 * t) + (t > when ? size : 0);
        };
        vec u = vec::Zero(1);
        odeint::integrate_adaptive(chooser(1e-9, 1e-9), g, u, 0.0, 4.0, 0.01);
        BOOST_TEST(std::abs(u[0] - std::sin(12.0) - size * (4 - when)) < 2e-8, "trial " << trial);
    }
}

BOOST_AUTO_TEST_CASE(no_period_of_a_square_wave_is_stepped_over) {
    for (int frequency = 2; frequency < 22; ++frequency) {
        const fn g = [=](const vec&, vec& out, double t) {
            out[0] = std::sin(frequency * t) < 0 ? -1 : 1;
        };
        double exact = 0;
        for (int half = 0; half * pi < 10 * frequency; ++half) {
            const double level = half % 2 == 0 ? 1 : -1;
            exact = level + (exact - level) *
                                std::exp(-std::min(pi / frequency, 10 - half * pi / frequency));
        }
        vec u = vec::Zero(1);
        const double tolerance = std::pow(10.0, -4 - frequency % 5);
        odeint::integrate_adaptive(chooser(tolerance, tolerance), semilinear(mat{{1}}, g), u, 0.0,
                                   10.0, 0.1);
        BOOST_TEST(std::abs(u[0] - exact) < 100 * tolerance, "frequency " << frequency);
    }
}

BOOST_AUTO_TEST_CASE(a_first_step_does_not_miss_a_reaction_that_is_over_before_its_first_node) {
    // x = exp(-k t) and y = k t exp(-k t), so the integral of k x y is 1/4.
    for (const double k : {1e3, 1e8}) {
        const fn g = [k](const vec& u, vec& out, double) { out = values({0, 0, k * u[0] * u[1]}); };
        const auto made = [&](auto stepper) {
            vec u = values({1, 0, 0});
            odeint::integrate_adaptive(
                stepper, semilinear(mat{{k, 0, 0}, {-k, k, 0}, {0, 0, 0}}, g), u, 0.0, 1.0, 1.0);
            return u[2];
        };
        BOOST_TEST(std::abs(made(chooser(1e-6, 1e-6)) - 0.25) < 1e-5);
        BOOST_TEST(std::abs(made(odeint::make_controlled(1e-6, 1e-6, efcm<4, 4, vec>())) - 0.25) <
                   1e-5);
    }
}

BOOST_AUTO_TEST_CASE(the_clock_does_not_drift_in_a_run_that_starts_late) {
    const fn g = [](const vec& u, vec& out, double) { out = values({u[1], -u[0]}); };
    vec u = values({0, 1});
    odeint::integrate_adaptive(chooser(1e-11, 1e-11), g, u, 1.7e9, 1.7e9 + 100, 0.125);
    BOOST_TEST(std::abs(u[0] - std::sin(100.0)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(bad_input_gets_its_error_and_the_state_is_kept) {
    BOOST_TEST(refused("abs is -1", [] { chooser(-1, 1); }));
    BOOST_TEST(refused("both zero", [] { dense_chooser(0, 0); }));
    for (const vec& abs : {values({1, -1}), values({1, not_a_number}), values({1, 0})}) {
        BOOST_TEST(refused("each absolute tolerance", [&] { chooser(abs, 0); }));
    }
    BOOST_TEST(refused("they have 3 and 2 entries", [] {
        solved(chooser(values({1, 1, 1}), 0), mild.system());
    }));
    BOOST_TEST(fails("below the rounding", [] { solved(chooser(1e-20, 1e-20), mild.system()); }));
    const fn blow_up = [](const vec& u, vec& g, double) { g = u.cwiseAbs2(); };
    vec u = vec::Ones(1);
    BOOST_TEST(fails("blow-up", [&] {
        odeint::integrate_adaptive(chooser(1e-8, 1e-8), blow_up, u, 0.0, 2.0, 0.1);
    }));
    BOOST_TEST((std::isfinite(u[0]) && u[0] > 1e6));
    check_throwing_g(
        chooser(1e-7, 1e-7), [](const fn& g) { return semilinear(mild.a, g); }, controlled_step);
}

BOOST_AUTO_TEST_SUITE_END()
