// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

BOOST_AUTO_TEST_SUITE(users_mistakes)

BOOST_AUTO_TEST_CASE(entries_that_g_never_sets_are_zero_under_every_stepper) {
    const mat a{{2, -1}, {-1, 2}};
    const auto check = [](const auto& system) {
        const auto error = [&](auto stepper) {
            vec u = vec::Ones(2);
            odeint::integrate_adaptive(stepper, system, u, 0.0, 2.0, 1.0 / 128);
            return std::abs(u[1] - 0.266759487);
        };
        BOOST_TEST(error(odeint::runge_kutta4<vec>()) < 1e-8);
        BOOST_TEST(error(efcm<4, 4, vec>()) < 1e-8);
        BOOST_TEST(error(hbvm<2, 2, vec>()) < 1e-8);
        BOOST_TEST(error(krogstad4<vec>()) < 1e-8);
        BOOST_TEST(error(odeint::make_controlled(1e-9, 1e-9, efcm<4, 4, vec>())) < 1e-8);
        BOOST_TEST(error(adaptive_efcm<vec>(1e-3, 1e-3)) < 1e-3);
        BOOST_TEST(error(adaptive_efcm_dense_out<vec>(1e-9, 1e-9)) < 1e-8);
    };
    check(semilinear(a,
                     fn([](const vec& u, vec& g, double t) { g[0] = std::sin(t) - u[0] * u[0]; })));
}

BOOST_AUTO_TEST_CASE(the_remedies_for_a_pulse_between_samples_work) {
    const fn dosed = [](const vec&, vec& f, double t) {
        f[0] = std::fmod(t, 24) >= 7 && std::fmod(t, 24) < 8 ? 10 : 0;
    };
    const auto total = [](const auto& system, double max_dt) {
        vec u = vec::Zero(1);
        odeint::integrate_adaptive(adaptive_efcm_dense_out<vec>(1e-6, 1e-6, max_dt), system, u, 0.0,
                                   50.0, 0.05);
        return u[0];
    };
    BOOST_TEST(std::abs(total(with_jumps(dosed, {7.0, 8.0, 31.0, 32.0}), 0) - 20) < 1e-9);
    BOOST_TEST(std::abs(total(dosed, 0.5) - 20) < 1e-3);
}

BOOST_AUTO_TEST_CASE(chattering_and_noise_are_named_within_a_million_calls) {
    std::size_t calls = 0;
    const fn sliding = [&](const vec& u, vec& f, double) {
        ++calls;
        f[0] = u[0] > 0.5 ? -1 : 1;
    };
    const fn in_float = [&](const vec& u, vec& f, double) {
        ++calls;
        f = values({static_cast<float>(u[1]), -std::sin(static_cast<float>(u[0]))});
    };
    vec u = vec::Ones(1);
    BOOST_TEST(fails("chattering", [&] { run_adaptive(sliding, u, 1000, 1e-6, 1e-6, 0.01); }));
    BOOST_TEST((std::exchange(calls, 0) < 1000000U && std::abs(u[0] - 0.5) < 1e-4));
    BOOST_TEST(
        fails("noise", [&] { run_adaptive(in_float, u = vec::Ones(2), 1000, 1e-13, 1e-13); }));
    BOOST_TEST(std::exchange(calls, 0) < 1000000U);
    BOOST_TEST(fails("chattering", [&] {
        run_adaptive(linearized(sliding), u = vec::Ones(1), 1000, 1e-3, 1e-3);
    }));
    BOOST_TEST(calls < 1000000U);
}

BOOST_AUTO_TEST_CASE(but_a_relay_may_switch_as_often_as_it_likes,
                     *boost::unit_test::label("long")) {
    const fn f = [](const vec& u, vec& out, double) {
        out[0] = u[1];
        out[1] = u[0] > 0 ? -1 : 1;
    };
    vec u = values({1, 0});
    BOOST_TEST(run_adaptive(f, u, 5000, 1e-7, 1e-7).g_calls > 700000U); // so it has been watched
    BOOST_TEST(std::abs(std::abs(u[0]) + u[1] * u[1] / 2 - 1) < 0.01);
}

BOOST_AUTO_TEST_SUITE_END()
