// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

BOOST_AUTO_TEST_SUITE(events)

using condition = std::function<double(const vec&, double)>;
const auto stepper = odeint::make_dense_output(1e-10, 1e-10, efcm<6, 6, vec>());
const auto spin = semilinear(mat{{0, -50}, {50, 0}}, no_force); // u = (cos 50t, -sin 50t)
const condition first = [](const vec& u, double) { return u[0]; };

std::vector<double> crossings(const condition& f, crossing direction, double t1) {
    std::vector<double> times;
    vec u = values({1, 0});
    const auto result = integrate_until(stepper, spin, u, 0.0, t1, t1, f, direction,
                                        [&](const vec&, double t) { times.push_back(t); });
    BOOST_TEST((result.time == t1 && result.crossings == times.size()));
    BOOST_TEST(gap(u, values({std::cos(50 * t1), -std::sin(50 * t1)})) < 1e-12);
    return times;
}

BOOST_AUTO_TEST_CASE(every_crossing_inside_one_long_step_is_found) {
    std::array<std::vector<double>, 3> expected; // falling, rising, all
    for (int i = 0; (i + 0.5) * pi / 50 < 3; ++i) {
        expected[i % 2].push_back((i + 0.5) * pi / 50);
        expected[2].push_back((i + 0.5) * pi / 50);
    }
    BOOST_TEST(gap(crossings(first, crossing::falling, 3), expected[0]) < 1e-14);
    BOOST_TEST(gap(crossings(first, crossing::rising, 3), expected[1]) < 1e-14);
    BOOST_TEST(gap(crossings(first, crossing::either, 3), expected[2]) < 1e-14);
    BOOST_TEST(gap(crossings(first, crossing::falling, -0.1), values({-pi / 100})) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_graze_between_samples_is_found_and_a_near_miss_is_not) {
    const double half_width = std::acos(1 - 1e-8) / 50;
    BOOST_TEST(
        gap(crossings([](const vec& u, double) { return u[0] + 1 - 1e-8; }, crossing::either, 0.1),
            values({pi / 50 - half_width, pi / 50 + half_width})) < 1e-12);
    BOOST_TEST(
        crossings([](const vec& u, double) { return u[0] + 1 + 1e-8; }, crossing::either, 0.1)
            .empty());
}

BOOST_AUTO_TEST_CASE(a_condition_may_jump_or_be_zero_at_the_start_or_throughout) {
    BOOST_TEST(
        gap(crossings([](const vec&, double t) { return t < 0.3 ? -1 : 1; }, crossing::either, 1),
            values({0.3})) < 1e-14);
    BOOST_TEST(gap(crossings([](const vec& u, double) { return u[1]; }, crossing::either, 0.1),
                   values({pi / 50})) < 1e-14);
    BOOST_TEST(crossings([](const vec&, double) { return 0; }, crossing::either, 1).empty());
}

BOOST_AUTO_TEST_CASE(it_stops_at_a_crossing_and_can_go_on_from_there) {
    vec u = mild.exact(0);
    double t = 0;
    for (const double expected : {2 * pi / 3, 4 * pi / 3, 8 * pi / 3}) {
        const auto result = integrate_until(stepper, mild.system(), u, t, 10.0, 0.1, first);
        t = result.time;
        BOOST_TEST((result.crossings == 1 && std::abs(t - expected) < 1e-9 &&
                    gap(u, mild.exact(expected)) < 1e-9));
    }
    BOOST_TEST(integrate_until(stepper, mild.system(), u, t, 10.0, 0.1, first).crossings == 0U);

    u = mild.exact(0);
    const auto second =
        integrate_until(stepper, mild.system(), u, 0.0, 10.0, 0.1, first, crossing::either,
                        [](const vec&, double when) { return when < 3; });
    BOOST_TEST((second.crossings == 2 && std::abs(second.time - 4 * pi / 3) < 1e-9));
}

/// Bounces a ball from the height 50 above `floor` until t = 10, each flight in a run of its own,
/// and returns its last height and the number of bounces.
vec bounced(double floor, double restitution, crossing direction, double dt, bool resets_clock) {
    const fn fall = [](const vec& u, vec& f, double) { f = values({u[1], -9.81}); };
    const condition height = [=](const vec& u, double) { return u[0] - floor; };
    vec u = values({floor + 50, 0});
    double elapsed = 0;
    for (int bounces = 0; bounces < 9; ++bounces) {
        const double t0 = resets_clock ? 0 : elapsed;
        const auto result =
            integrate_until(stepper, fall, u, t0, t0 + 10 - elapsed, dt, height, direction);
        if (result.crossings == 0) {
            return values({u[0] - floor, static_cast<double>(bounces)});
        }
        BOOST_TEST(height(u, 0) <= 0);
        elapsed += result.time - t0;
        u[1] *= -restitution;
    }
    return u;
}

BOOST_AUTO_TEST_CASE(a_ball_meets_each_bounce_once) {
    const double drop = std::sqrt(100 / 9.81);
    const double flight = 10 - 2.8 * drop;
    const vec expected = values({9.81 * flight * (0.81 * drop - flight / 2), 2});
    for (const double floor : {0.0, 0.1, -1e4}) {
        for (const double dt : {1e-6, 0.1, 100.0}) {
            for (const bool resets_clock : {false, true}) {
                BOOST_TEST(gap(bounced(floor, 0.9, crossing::either, dt, resets_clock), expected) <
                               1e-8,
                           "floor " << floor << ", dt " << dt << ", reset " << resets_clock);
            }
        }
    }
    BOOST_TEST(gap(bounced(0, 0.9, crossing::falling, 0.1, false), expected) < 1e-8);
}

BOOST_AUTO_TEST_CASE(a_restart_leaves_its_zero_at_any_speed_and_in_either_direction_of_time) {
    const std::array<condition, 3> conditions{
        first, [](const vec& u, double t) { return u[0] * u[0] - 0.3 * u[1] - t / 7 - 0.5; },
        [](const vec& u, double) { return u[0] > 0.2 ? 1 : -1; }};
    for (const condition& f : conditions) {
        vec u = values({1, 0});
        const double t = integrate_until(stepper, spin, u, 0.0, 1.0, 0.1, f).time;
        for (const double pace : {1.0, -1.0, 1e-3, -1e-3}) {
            const auto system = semilinear(mat{{0, -50 * pace}, {50 * pace, 0}}, no_force);
            for (const double span : {1e-3, -1e-3}) {
                vec v = u;
                BOOST_TEST(integrate_until(stepper, system, v, t, t + span, span, f).crossings ==
                               0U,
                           "condition " << &f - conditions.data() << ", pace " << pace << ", span "
                                        << span);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(but_a_zero_soon_after_the_start_is_found) {
    const fn fall = [](const vec& u, vec& f, double) { f = values({u[1], -2}); };
    vec u = values({0, 1e-7}); // it leaves the floor, and is back at t = 1e-7
    BOOST_TEST(std::abs(integrate_until(stepper, fall, u, 0.0, 1.0, 1.0, first).time - 1e-7) <
               1e-14);
    u = values({1e-11, -1});
    BOOST_TEST(std::abs(integrate_until(stepper, fall, u, 0.0, 1.0, 1.0, first).time - 1e-11) <
               1e-14);
    BOOST_TEST(
        gap(crossings([](const vec&, double t) { return t < 1e-9 ? -1 : 1; }, crossing::either, 1),
            values({1e-9})) < 1e-14);
}

const fn ramp = [](const vec&, vec& f, double) { f.setOnes(); }; // u = t
using event_list = std::vector<event<vec>>;

/// The times of the crossings of some events on the ramp, in runs between the `ends`.
std::vector<double> on_ramp(const event_list& events, const std::vector<double>& ends = {0, 9}) {
    std::vector<double> times;
    for (std::size_t i = 1; i < ends.size(); ++i) {
        vec u = values({ends[i - 1]});
        integrate_until(stepper, ramp, u, ends[i - 1], ends[i], 0.01, events,
                        [&](const vec&, double t, std::size_t) { times.push_back(t); });
    }
    return times;
}

/// Where the first crossing stops the ramp.
double stop_of(const event_list& events, double max_dt = 0) {
    vec u = values({0});
    const auto found =
        integrate_until(odeint::make_dense_output(1e-10, 1e-10, max_dt, efcm<6, 6, vec>()), ramp, u,
                        0.0, 9.0, 0.1, events);
    BOOST_TEST((found.crossings == 1U && std::abs(u[0] - found.time) < 1e-13));
    return found.time;
}

BOOST_AUTO_TEST_CASE(a_bool_rises_where_it_turns_true) {
    const auto is_past = [](const vec& u, double) { return u[0] > 3; };
    vec u = values({0});
    BOOST_TEST(std::abs(integrate_until(stepper, ramp, u, 0.0, 9.0, 0.01, is_past).time - 3) <
               1e-13);
    BOOST_TEST(u[0] > 3);
    BOOST_TEST(std::abs(stop_of({{is_past}}) - 3) < 1e-13);

    const auto is_outside = [](const vec& x, double) { return x[0] < 2 || x[0] > 7; };
    BOOST_TEST(gap(on_ramp({{is_outside}}), values({2, 7})) < 1e-13);
    BOOST_TEST(gap(on_ramp({{is_outside, crossing::rising}}), values({7})) < 1e-13);
    BOOST_TEST(gap(on_ramp({{is_outside, crossing::falling}}), values({2})) < 1e-13);
    BOOST_TEST(refused("has no condition",
                       [] { on_ramp({{std::function<bool(const vec&, double)>()}}); }));
}

BOOST_AUTO_TEST_CASE(a_bool_that_turns_where_a_run_is_split_does_so_once) {
    const event_list events{{[](const vec& u, double) { return u[0] > 3; }},
                            {[](const vec& u, double) { return u[0] >= 3; }},
                            {[](const vec&, double t) { return t > 3; }},
                            {[](const vec&, double t) { return t >= 3; }}};
    BOOST_TEST(gap(on_ramp(events, {0, 3, 9}), values({3, 3, 3, 3})) < 1e-13);
}

BOOST_AUTO_TEST_CASE(each_edge_of_a_square_wave_is_found_in_some_hundred_calls) {
    std::vector<double> edges;
    for (int i = 1; i <= 95; ++i) { // of 50 t = 2 pi k +- 1
        edges.push_back((2 * pi * std::floor(i / 2.0) + (i % 2 == 0 ? -1 : 1)) / 50);
    }
    long calls = 0;
    const condition wave = [&](const vec& u, double) {
        ++calls;
        return u[0] > std::cos(1.0) ? 1 : -1;
    };
    BOOST_TEST(gap(crossings(wave, crossing::either, 6), edges) < 1e-13);
    BOOST_TEST(calls < 95 * 500);
}

BOOST_AUTO_TEST_CASE(a_condition_that_rests_at_zero_has_not_crossed) {
    const condition disarmed = [](const vec& u, double) { return u[0] < 2 || u[0] > 5 ? 1 : 0; };
    const condition emptied = [](const vec& u, double) { return std::max(2 - u[0], 0.0); };
    BOOST_TEST(on_ramp({{disarmed}, {emptied}}).empty());
}

BOOST_AUTO_TEST_CASE(a_zero_is_found_before_the_condition_stops_being_finite_or_just_there) {
    const std::array<std::pair<condition, double>, 6> cases{
        {{[](const vec& u, double) { return std::sqrt(1 - u[0]) - 0.5; }, 0.75},
         {[](const vec& u, double) { return std::log(1 - u[0]) + 20; }, 1 - std::exp(-20.0)},
         {[](const vec& u, double) { return u[0] > 1 ? infinite : u[0] - 0.999; }, 0.999},
         {[](const vec&, double t) { return std::sqrt(1 - t); }, 1},
         {[](const vec& u, double) { return -std::pow(2 - u[0] * u[0], 0.25); }, std::sqrt(2.0)},
         {[](const vec& u, double) { return std::pow(1 - u[0], 1.5); }, 1}}};
    for (const auto& [f, zero] : cases) {
        for (const double max_dt : {0.0, 0.1}) {
            BOOST_TEST(std::abs(stop_of({{f}}, max_dt) - zero) < 1e-13, zero << ", " << max_dt);
        }
        BOOST_TEST(fails("condition is not finite", [&, f = f] { on_ramp({{f}}); }));
    }
}

BOOST_AUTO_TEST_CASE(a_condition_that_is_not_finite_is_an_error_only_if_the_run_gets_there) {
    const event<vec> lost{[](const vec& u, double) { return std::sqrt(1 - u[0]) + 1; }};
    const auto alarm = [](double when) {
        return event<vec>{[=](const vec&, double t) { return t - when; }};
    };
    BOOST_TEST(std::abs(stop_of({lost, alarm(0.999)}) - 0.999) < 1e-13);
    BOOST_TEST(std::abs(stop_of({alarm(0.999), lost}) - 0.999) < 1e-13);
    BOOST_TEST(fails("at t = 1 ", [&] { stop_of({lost, alarm(1.001)}); }));
    BOOST_TEST(fails("(event 1)", [&] { stop_of({alarm(1.001), lost}); }));
    BOOST_TEST(
        fails("at t = 0 ", [] { stop_of({{[](const vec&, double t) { return 1 / t - 1; }}}); }));
}

/// Noise of this size, which is the same whenever t is.
double noise(double t, double size) {
    return size * std::remainder(1e9 * std::sin(1e7 * t), 2.0);
}

BOOST_AUTO_TEST_CASE(
    a_noisy_condition_stops_a_run_within_its_noise_or_is_an_error_in_bounded_work) {
    long calls = 0;
    const auto decay = [&](double level, double size) {
        calls = 0;
        return event_list{{[=, &calls](const vec&, double t) {
            ++calls;
            return std::exp(-3 * t) + std::abs(noise(t, size)) - level;
        }}};
    };
    for (const double size : {1e-12, 1e-9, 1e-8}) {
        BOOST_TEST(std::abs(std::exp(-3 * stop_of(decay(1e-6, size), 0.1)) - 1e-6) < 1.01 * size);
        BOOST_TEST(calls < 20000);
    }
    for (const double end : {7.0, 8.0, 9.0}) {
        BOOST_TEST(on_ramp(decay(-1e-7, 1e-8), {0, end}).empty());
        BOOST_TEST(calls < 20000);
    }
    BOOST_TEST(fails("within its noise", [&] { on_ramp(decay(0, 1e-8), {7, 9}); }));
    BOOST_TEST(calls < 300000);
    BOOST_TEST(fails("within its noise", [&] { on_ramp(decay(1e-6, 2e-6), {4, 9}); }));
    BOOST_TEST(calls < 300000);
}

BOOST_AUTO_TEST_CASE(a_fast_ripple_is_not_noise) {
    const condition ripple = [](const vec&, double t) {
        return 0.005 - t + 1e-3 * std::cos(2e5 * pi * t);
    };
    vec u = values({0});
    const double time = integrate_until(stepper, ramp, u, 0.0, 1.0, 1.0, ripple).time;
    BOOST_TEST((time > 0.004 && time < 0.004005)); // in the first trough that reaches zero
}

BOOST_AUTO_TEST_CASE(a_narrow_dip_is_found_from_its_flank) {
    for (const double at : {0.13, 0.37, 0.71}) {
        const condition dip = [=](const vec&, double t) {
            return 1 - 2 / (1 + std::pow((t - at) / 2e-3, 2));
        };
        BOOST_TEST(gap(crossings(dip, crossing::either, 1), values({at - 2e-3, at + 2e-3})) <
                   1e-13);
    }
}

BOOST_AUTO_TEST_CASE(bad_input_leaves_the_state_alone) {
    vec u = mild.exact(0);
    BOOST_TEST(refused("dt = -0.1",
                       [&] { integrate_until(stepper, mild.system(), u, 0.0, 1.0, -0.1, first); }));
    BOOST_TEST(fails("condition is", [&] {
        integrate_until(stepper, mild.system(), u, 0.0, 2.0, 0.1,
                        condition([](const vec&, double t) { return std::sqrt(1 - t) + 1e-5; }));
    }));
    BOOST_TEST(gap(u, mild.exact(0)) == 0);
}

BOOST_AUTO_TEST_SUITE_END()
