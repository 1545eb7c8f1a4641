// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

#include <cmath>

// A run that starts quietly lets its steps grow a thousandfold at once. A forcing that sets in
// within such a step must still be seen.

BOOST_AUTO_TEST_SUITE(leaps)

constexpr double leak = 0.01;
constexpr int periods = 20;

/// Runs u' + leak u = force(t) from u = 1, where one period from u = 0 would end at `gain`.
void check_periodic(double (*force)(double), double gain) {
    const double exact =
        std::exp(-leak * periods) + gain * std::expm1(-leak * periods) / std::expm1(-leak);
    const fn g = [=](const vec&, vec& out, double t) { out[0] = force(t); };
    const fn plain = [=](const vec& u, vec& out, double t) { out[0] = force(t) - leak * u[0]; };
    for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
        for (const double dt : {1e-6, 1e-4}) {
            const auto error_of = [&](const auto& system) {
                vec u = values({1});
                run_adaptive(system, u, periods, tolerance, tolerance, dt);
                return std::abs(u[0] / exact - 1) / tolerance;
            };
            BOOST_TEST_CONTEXT("tolerance " << tolerance << ", dt " << dt) {
                BOOST_TEST(error_of(plain) < 100);
                BOOST_TEST(error_of(semilinear(diagonal(values({leak})), g)) < 100);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_square_wave_is_seen) {
    check_periodic([](double t) { return std::abs(t - std::floor(t) - 0.5) < 0.25 ? 1.0 : 0.0; },
                   (std::exp(-0.25 * leak) - std::exp(-0.75 * leak)) / leak);
}

BOOST_AUTO_TEST_CASE(so_is_a_smooth_wave_that_starts_flat) {
    // 128 sin^8(x) = 35 - 56 cos(2x) + 28 cos(4x) - 8 cos(6x) + cos(8x)
    double gain = 0;
    double frequency = 0;
    for (const double weight : {35, -56, 28, -8, 1}) {
        gain -= weight / 128 * std::expm1(-leak) * leak / (leak * leak + frequency * frequency);
        frequency += 2 * pi;
    }
    check_periodic([](double t) { return std::pow(std::sin(pi * t), 8); }, gain);
}

BOOST_AUTO_TEST_CASE(and_an_early_pulse_on_a_spring_at_rest) {
    const double width = 0.01;
    const auto system = second_order(diagonal(values({1})), [=](const auto&, auto& f, double t) {
        f[0] = std::exp(-std::pow((t - 0.1) / width, 2)) / width;
    });
    const double exact = std::sqrt(pi) * std::exp(-width * width / 4) * std::sin(1.9);
    for (const double dt : {2e-12, 2e-9, 2e-6}) {
        vec u = values({0, 0});
        run_adaptive(system, u, 2, 1e-8, 1e-8, dt);
        BOOST_TEST(std::abs(u[0] - exact) < 1e-6, "dt = " << dt);
    }
}

BOOST_AUTO_TEST_CASE(a_step_that_is_refused_for_it_is_reported_and_counted) {
    std::size_t refused = 0;
    adaptive_options options;
    options.on_step = [&](const step_report& step) { refused += step.accepted ? 0 : 1; };
    const fn f = [](const vec&, vec& out, double t) { out[0] = t > 1e-4 && t < 5e-4 ? 1e3 : 0; };
    adaptive_efcm_dense_out<vec> stepper(1e-6, 1e-6, options);
    vec u = values({1});
    odeint::integrate_adaptive(std::ref(stepper), f, u, 0.0, 1.0, 1e-6);
    BOOST_TEST(std::abs(u[0] - 1.4) < 1e-4);
    BOOST_TEST(stepper.statistics().rejections == refused);
}

BOOST_AUTO_TEST_SUITE_END()
