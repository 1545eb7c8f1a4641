// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

BOOST_AUTO_TEST_SUITE(origin_of_time)

/// The end of a run of length 1 from t0, and its calls.
template <class Stepper, class System>
std::pair<vec, std::size_t> from(double t0, Stepper stepper, const System& system, vec u) {
    odeint::integrate_adaptive(std::ref(stepper), system, u, t0, t0 + 1, 0.01);
    return {u, stepper.statistics().g_calls};
}

BOOST_AUTO_TEST_CASE(a_stiff_system_takes_the_same_calls_from_any_start) {
    const fn f = [](const vec& u, vec& out, double) {
        out = 1e6 * times(mat{{0, -1, -1}, {-2, -3, -2}, {3, 1, 0}}, u);
    };
    const auto calls = [&](double t0) {
        return from(t0, adaptive_efcm<vec>(), linearized(f), values({-1, 0, 1})).second;
    };
    BOOST_TEST(calls(1) < 2 * calls(0));
    BOOST_TEST(calls(-1e6) < 2 * calls(0));
}

/// The first entry is gone within a few roundings of a t near 1.7e9, and feeds the second.
const fn sudden = [](const vec& u, vec& f, double) {
    f = values({-1e7 * u[0], 1e7 * u[0] * u[0] - u[1]});
};

vec after_sudden(double t) {
    return values({0, std::exp(-t) * 1e7 / (2e7 - 1)});
}

BOOST_AUTO_TEST_CASE(a_transient_may_be_shorter_than_t_can_tell) {
    const auto check = [](const auto& stepper, const auto& system) {
        const auto [u, calls] = from(1.7e9, stepper, system, values({1, 0}));
        BOOST_TEST(gap(u, after_sudden(1)) < 1e-9);
        BOOST_TEST(calls < 2 * from(0, stepper, system, values({1, 0})).second);
    };
    check(adaptive_efcm<vec>(1e-10, 1e-10), sudden);
    check(adaptive_efcm<vec>(1e-10, 1e-10), linearized(sudden));
    check(adaptive_efcm_dense_out<vec>(1e-10, 1e-10), linearized(sudden));
    check(odeint::make_controlled(1e-10, 1e-10, efcm<4, 4, vec>()), linearized(sudden));
}

BOOST_AUTO_TEST_CASE(outputs_and_events_after_it_are_on_time) {
    const double t0 = 1.7e9;
    vec u = values({1, 0});
    odeint::integrate_times(adaptive_efcm_dense_out<vec>(1e-10, 1e-10), linearized(sudden), u,
                            std::vector<double>{t0, t0 + 0.25, t0 + 0.5, t0 + 1}, 0.01,
                            [=](const vec& x, double t) {
                                BOOST_TEST((t == t0 || gap(x, after_sudden(t - t0)) < 1e-9));
                            });
    const auto found = integrate_until(
        adaptive_efcm_dense_out<vec>(1e-10, 1e-10), linearized(sudden), u = values({1, 0}), t0,
        t0 + 1, 0.01, [](const vec& x, double) { return x[1] - 0.25; }, crossing::either,
        [](const vec&, double) {});
    BOOST_TEST(found.crossings == 2U);
}

BOOST_AUTO_TEST_CASE(weak_damping_is_kept_far_from_zero) {
    const auto system = semilinear(mat{{0, -1e4 * pi}, {1e4 * pi, 0}},
                                   fn([](const vec& u, vec& g, double) { g = -u / 100; }));
    for (const double t0 : {0.0, 1e6}) {
        const vec u = from(t0, adaptive_efcm<vec>(1e-5, 1e-5), system, values({1, 0})).first;
        BOOST_TEST(std::abs(u.norm() - std::exp(-0.01)) < 1e-4);
    }
}

BOOST_AUTO_TEST_SUITE_END()
