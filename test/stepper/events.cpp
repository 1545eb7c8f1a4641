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

BOOST_AUTO_TEST_CASE(bad_input_leaves_the_state_alone) {
    vec u = mild.exact(0);
    BOOST_TEST(refused("dt = -0.1",
                       [&] { integrate_until(stepper, mild.system(), u, 0.0, 1.0, -0.1, first); }));
    BOOST_TEST(fails("condition is", [&] {
        integrate_until(stepper, mild.system(), u, 0.0, 2.0, 0.1,
                        condition([](const vec&, double t) { return std::sqrt(1 - t); }));
    }));
    BOOST_TEST(gap(u, mild.exact(0)) == 0);
}

BOOST_AUTO_TEST_SUITE_END()
