// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

// Several events in one run, and observers that act on it.

BOOST_AUTO_TEST_SUITE(restarts)

using event_list = std::vector<event<vec>>;
using action = std::function<void(vec&, double, std::size_t)>;
const adaptive_efcm_dense_out<vec> stepper(1e-10, 1e-10);

/// Balls with their heights and speeds in turn.
const fn falling = [](const vec& u, vec& f, double) {
    for (long i = 0; i < u.size(); i += 2) {
        f[i] = u[i + 1];
        f[i + 1] = -2;
    }
};

event<vec> floor_of(long ball, double level = 0, crossing direction = crossing::falling) {
    return {[=](const vec& u, double) { return u[2 * ball] - level; }, direction};
}

action bounce(double restitution) {
    return [=](vec& u, double, std::size_t which) {
        u[2 * static_cast<long>(which) + 1] *= -restitution;
    };
}

BOOST_AUTO_TEST_CASE(crossings_come_in_the_order_of_time_each_in_its_own_direction) {
    const event_list events{
        {[](const vec&, double t) { return std::sin(pi * t); }, crossing::rising},
        {[](const vec&, double t) { return t - 2.5; }},
        {[](const vec&, double t) { return std::cos(pi * t); }, crossing::falling}};
    std::vector<double> seen;
    vec u = values({0, 0});
    const auto result = integrate_until(
        stepper, falling, u, 0.0, 9.0, 9.0, events, [&](const vec&, double t, std::size_t which) {
            seen.insert(seen.end(), {t, static_cast<double>(which)});
            return t < 3;
        });
    const bool is_swapped = seen.size() > 5 && seen[5] == 2; // two are at one time
    BOOST_TEST(gap(seen, values({0.5, 2, 2, 0, 2.5, is_swapped ? 2.0 : 1.0, 2.5,
                                 is_swapped ? 1.0 : 2.0, 4, 0})) < 1e-13);
    BOOST_TEST((result.crossings == 5U && gap(u, values({-16, -8})) < 1e-12));
}

BOOST_AUTO_TEST_CASE(a_ball_bounces_in_one_call_in_either_direction) {
    for (const crossing direction : {crossing::falling, crossing::either}) {
        vec u = values({1, 0}); // it lands at t = 1, 2, 2.5 and 2.75
        const auto result =
            integrate_until(stepper, falling, u, 0.0, 2.625, 0.1, floor_of(0).condition, direction,
                            [](auto& x, double) { x[1] *= -0.5; });
        BOOST_TEST((result.crossings == 3U && result.time == 2.625 &&
                    gap(u, values({1.0 / 64, 0})) < 1e-12));
    }
}

BOOST_AUTO_TEST_CASE(it_also_bounces_off_a_bool_and_off_the_edge_of_a_domain) {
    for (const event<vec>&floor :
         {event<vec>{[](const vec&u, double) { return u[0] < 0; }, crossing::rising},
          event<vec>{[](const vec&u, double) { return u[0] < 0; }},
          event<vec>{[](const vec&u, double) { return std::sqrt(u[0]); }}}) {
        vec u = values({1, 0});
        const auto result =
            integrate_until(stepper, falling, u, 0.0, 2.625, 0.1, event_list{floor}, bounce(0.5));
        BOOST_TEST((result.crossings == 3U && gap(u, values({1.0 / 64, 0})) < 1e-12));
    }
}

BOOST_AUTO_TEST_CASE(an_observer_that_moves_the_threshold_makes_no_crossing) {
    double level = -1;
    vec u = values({0, 0}); // the height is -t^2
    const event_list next{{[&](const vec& x, double) { return x[0] - level; }}};
    const auto result = integrate_until(stepper, falling, u, 0.0, 2.5, 0.1, next,
                                        action([&](vec&, double, std::size_t) { level -= 1; }));
    BOOST_TEST(result.crossings == 6U);
}

BOOST_AUTO_TEST_CASE(balls_that_land_together_all_bounce) {
    for (const double lead : {0.0, 1e-16, 1e-15, 1e-14, 1e-12, -1e-15, -1e-13}) {
        vec u = values({1, 0, 1 + lead, 0, 1, 0});
        const auto result = integrate_until(
            stepper, falling, u, 0.0, 2.625, 0.1,
            event_list{floor_of(0), floor_of(1), floor_of(2, 0, crossing::either)}, bounce(0.5));
        BOOST_TEST((result.crossings == 9U &&
                    gap(u, values({1.0 / 64, 0, 1.0 / 64, 0, 1.0 / 64, 0})) < 1e-10),
                   lead);
    }
}

BOOST_AUTO_TEST_CASE(bounces_that_pile_up_are_an_error_and_the_state_is_kept) {
    for (const double level : {0.0, 1.0, -1000.0}) {
        for (const double restitution : {1e-4, 0.01, 0.5, 0.9}) {
            vec u = values({level + 1, 0});
            double last = 0;
            const action observer = [&](vec& x, double t, std::size_t) {
                x[1] *= -restitution;
                last = t;
            };
            BOOST_TEST(fails("event 0 pile up", [&] {
                integrate_until(stepper, falling, u, 0.0, 30.0, 0.1, event_list{floor_of(0, level)},
                                observer);
            }));
            BOOST_TEST(std::abs(last - (1 + restitution) / (1 - restitution)) < 1e-3);
            BOOST_TEST(gap(u, values({level + 1, 0})) == 0);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_steady_rattle_after_a_long_wait_and_a_hatch_are_no_such_error) {
    const fn late = [](const vec& u, vec& f, double t) { f = values({u[1], t < 3600 ? 0.0 : -2}); };
    vec u = values({1e-6, 0});
    auto result = integrate_until(stepper, with_jumps(late, {3600.0}), u, 0.0, 3600.1, 0.1,
                                  event_list{floor_of(0)}, bounce(1));
    BOOST_TEST(result.crossings == 50U);

    u = values({1, 0});
    result = integrate_until(
        stepper, falling, u, 0.0, 4.0, 0.1, event_list{floor_of(0)},
        action([](vec& x, double, std::size_t) { x[1] *= x[1] < -1e-4 ? -0.5 : 1; }));
    BOOST_TEST((result.crossings == 16U && std::abs(u[0] + 1) < 1e-3));
}

BOOST_AUTO_TEST_CASE(a_relay_with_no_hysteresis_is_one) {
    double rate = 1;
    const fn room = [&](const vec&, vec& f, double) { f[0] = rate; };
    vec u = values({19});
    BOOST_TEST(fails("hysteresis", [&] {
        integrate_until(stepper, room, u, 0.0, 3.0, 0.1,
                        event_list{floor_of(0, 20, crossing::either)},
                        action([&](vec& x, double, std::size_t) { rate = x[0] < 20 ? 1 : -1; }));
    }));
}

BOOST_AUTO_TEST_CASE(a_zero_where_a_run_is_split_is_found_once) {
    const event_list ticks{{[](const vec&, double t) { return t - 1; }},
                           {[](const vec&, double t) { return std::sin(pi * t); }}};
    for (const double split : {0.999, 1.0, 1 - 2e-16, 1 + 3e-16}) {
        vec u = values({0, 0});
        const action ignore = [](vec&, double, std::size_t) {};
        const std::size_t first =
            integrate_until(stepper, falling, u, 0.5, split, 0.1, ticks, ignore).crossings;
        BOOST_TEST(
            first +
                integrate_until(stepper, falling, u, split, 1.5, 0.1, ticks, ignore).crossings ==
            2U);
    }
}

BOOST_AUTO_TEST_CASE(an_observer_may_switch_the_system_or_move_the_state_across_a_zero) {
    double rate = 1;
    const fn ramp = [&](const vec&, vec& f, double) { f[0] = rate; };
    vec u = values({0.5});
    const auto turn = [&](vec&, double, std::size_t which) { rate = which == 0 ? -2 : 1; };
    auto result =
        integrate_until(stepper, ramp, u, 0.0, 3.25, 0.1,
                        event_list{floor_of(0, 1, crossing::rising), floor_of(0)}, action(turn));
    BOOST_TEST((result.crossings == 4U && std::abs(u[0] - 0.75) < 1e-12));

    // A sawtooth rises through 0.5 at t = 0.5, 1.5 and 2.5, and its resets are no crossings of
    // that.
    u[0] = 0;
    result = integrate_until(
        stepper, ramp, u, 0.0, 2.75, 0.1,
        event_list{floor_of(0, 1, crossing::rising), floor_of(0, 0.5, crossing::either)},
        action([](vec& x, double, std::size_t which) { x[0] = which == 0 ? 0 : x[0]; }));
    BOOST_TEST((result.crossings == 5U && std::abs(u[0] - 0.75) < 1e-12));
    BOOST_TEST(refused("event 0 has no condition", [&] {
        integrate_until(stepper, ramp, u, 0.0, 1.0, 0.1, event_list(1), action(turn));
    }));
}

/// A run from 0 to `end` whose observer takes `auto&`, and is shown where t passes 1, 2, ...
std::size_t calls_with_ticks(const fn& f, vec& u, double end, const action& act) {
    std::size_t calls = 0;
    const fn counted = [&](const vec& x, vec& dxdt, double t) {
        ++calls;
        f(x, dxdt, t);
    };
    const event<vec> tick{[](const vec&, double t) { return std::sin(pi * t); }};
    auto own = stepper;
    integrate_until(std::ref(own), counted, u, 0.0, end, 0.1, tick.condition, crossing::either,
                    [&](auto& x, double t) { act(x, t, 0); });
    BOOST_TEST(own.statistics().g_calls == calls);
    return calls;
}

BOOST_AUTO_TEST_CASE(an_auto_observer_that_only_reads_does_not_restart_the_run) {
    const fn slow = [](const vec& u, vec& f, double) { f = -u / 100; };
    vec u = values({1});
    int seen = 0;
    const std::size_t calls = calls_with_ticks(slow, u, 100.5, [&](vec& x, double t, std::size_t) {
        BOOST_TEST(std::abs(t - ++seen) + std::abs(x[0] - std::exp(-t / 100)) < 1e-8);
    });
    BOOST_TEST((seen == 100 && std::abs(u[0] - std::exp(-1.005)) < 1e-9));
    BOOST_TEST(calls < 800U); // a step for each crossing would take over 1200
}

BOOST_AUTO_TEST_CASE(but_one_that_changes_the_system_does_even_if_that_shows_only_later) {
    double start = infinite;
    const action switch_on = [&](vec&, double t, std::size_t) { start = std::min(start, t); };
    const fn ramp = [&](const vec&, vec& f, double t) { f[0] = std::max(t - start, 0.0); };
    vec u = values({0});
    calls_with_ticks(ramp, u, 3.5, switch_on);
    BOOST_TEST(std::abs(u[0] - 3.125) < 1e-8);

    start = infinite;
    const fn kick = [&](const vec&, vec& f, double t) {
        f[0] = t >= start && t < start + 0.01 ? 100 : 0;
    };
    u[0] = 0;
    calls_with_ticks(kick, u, 3.5, switch_on);
    BOOST_TEST(std::abs(u[0] - 1) < 1e-7);
}

BOOST_AUTO_TEST_CASE(and_so_does_one_that_moves_its_threshold) {
    double level = -1;
    vec u = values({0, 0}); // the height is -t^2
    const auto result = integrate_until(
        stepper, falling, u, 0.0, 2.5, 0.1, [&](const vec& x, double) { return x[0] - level; },
        crossing::either, [&](auto&, double) { level -= 1; });
    BOOST_TEST(result.crossings == 6U);
}

BOOST_AUTO_TEST_SUITE_END()
