// SPDX-License-Identifier: BSL-1.0

#include "problems/henon_heiles.hpp"
#include "support/common.hpp"
#include "support/precise.hpp"
#include "support/reference.hpp"

BOOST_AUTO_TEST_SUITE(multiprecision)

using state = std::vector<precise>;
using problem = problems::henon_heiles;

template <class Rule, std::size_t N, class System>
double one_step_error(System system, const reference::one_step& expected) {
    state u{sqrt(precise(11) / 96), 0, 0, precise(1) / 4};
    basic_efcm<Rule, N, state, precise>().do_step(system, u, precise(0), precise(1) / 2);
    return gap(u, state(expected.begin(), expected.end()));
}

BOOST_AUTO_TEST_CASE(one_step_matches_the_reference_to_45_digits) {
    const auto system = semilinear(mat(problem::matrix()), problem::g());
    BOOST_TEST((one_step_error<gauss_legendre<2>, 2>(system, reference::gauss_legendre_2_2)) <
               1e-45);
    BOOST_TEST((one_step_error<gauss_legendre<4>, 2>(system, reference::gauss_legendre_4_2)) <
               1e-45);
    BOOST_TEST((one_step_error<gauss_legendre<6>, 6>(system, reference::gauss_legendre_6_6)) <
               1e-45);
    BOOST_TEST((one_step_error<radau_right<3>, 3>(system, reference::radau_right_3_3)) < 1e-45);
    BOOST_TEST((one_step_error<lobatto<5>, 2>(system, reference::lobatto_5_2)) < 1e-45);
    BOOST_TEST((one_step_error<gauss_legendre<6>, 6>(problem::second_order(),
                                                     reference::gauss_legendre_6_6)) < 1e-45);
}

const auto square = [](const auto& u, auto& g, const precise&) { g[0] = u[0] * u[0]; };

BOOST_AUTO_TEST_CASE(the_order_is_32_at_n_16) {
    const auto system = semilinear(
        diagonal(state{1}), [](const state& u, state& g, const precise&) { g[0] = -5 * u[0]; });
    const auto error = [&](int count) {
        state u{1};
        odeint::integrate_n_steps(efcm<16, 16, state, precise>(), system, u, precise(0),
                                  precise(precise(1) / count), count);
        return gap(u, state{exp(precise(-6))});
    };
    const double seen = std::log2(error(1) / error(2));
    BOOST_TEST(std::abs(seen - 32) < 0.5, "saw " << seen);
}

BOOST_AUTO_TEST_CASE(a_stiff_band_reaches_30_digits) {
    // Both entries solve u' + u = u^2, and the second is held to the first.
    const auto f = [](const state& u, state& out, const precise&) {
        out[0] = u[0] * (u[0] - 1);
        out[1] = out[0] + 1e12 * (u[0] - u[1]);
    };
    const auto check = [&](auto stepper, const precise& end) {
        state u{0.5, 0.5};
        BOOST_TEST(odeint::integrate_adaptive(stepper, linearized(f, banded(1, 0)), u, precise(0),
                                              end, precise(0.0625)) < 10U);
        BOOST_TEST(gap(u, state(2, bernoulli<precise>(1, end))) < 1e-29);
    };
    check(adaptive_efcm<state, precise>(1e-30, 1e-30), 0.5);
    check(efcm<12, 12, state, precise>(), 0.0625);
}

BOOST_AUTO_TEST_CASE(control_and_dense_output_reach_30_digits) {
    const precise tolerance = 1e-30;
    const efcm<12, 12, state, precise> stepper;
    state u{0.5};
    odeint::integrate_adaptive(
        odeint::make_controlled(tolerance, tolerance, stepper),
        linearized([](const state& x, state& f, const precise&) { f[0] = x[0] * (x[0] - 1); }), u,
        precise(0), precise(0.5), precise(0.25));
    BOOST_TEST(gap(u, state{bernoulli<precise>(1, 0.5)}) < 1e-28);

    u = {0.5};
    odeint::integrate_adaptive(adaptive_efcm<state, precise>(tolerance, tolerance),
                               semilinear(diagonal(state{1}), square), u, precise(0), precise(0.5),
                               precise(0.25));
    BOOST_TEST(gap(u, state{bernoulli<precise>(1, 0.5)}) < 1e-28);

    u = {0.5};
    int seen = 0;
    odeint::integrate_const(odeint::make_dense_output(tolerance, tolerance, stepper),
                            semilinear(diagonal(state{1}), square), u, precise(0), precise(0.25),
                            precise(0.0625), [&](const state& x, const precise& t) {
                                BOOST_TEST(gap(x, state{bernoulli<precise>(1, t)}) < 1e-28);
                                ++seen;
                            });
    BOOST_TEST(seen == 5);
}

BOOST_AUTO_TEST_CASE(complex_states_are_controlled_too) {
    using number = std::complex<precise>;
    const number a(1, 3);
    std::vector<number> u{number(0.5)};
    odeint::integrate_adaptive(
        odeint::make_controlled(precise(1e-25), precise(1e-25),
                                efcm<12, 12, std::vector<number>, precise>()),
        semilinear(diagonal(std::vector<number>{a}), square), u, precise(0), precise(0.5),
        precise(0.25));
    BOOST_TEST(gap(u, std::vector<number>{bernoulli(a, 0.5)}) < 1e-23);
}

BOOST_AUTO_TEST_CASE(double_agrees_with_fifty_digits_on_random_operators) {
    seeded random(7);
    const auto g = [](const auto& u, auto& out, const auto& t) {
        for (std::size_t i = 0; i < u.size(); ++i) {
            out[i] = (t - u[i] * u[i]) / 8;
        }
    };
    for (int trial = 0; trial < 12; ++trial) {
        const long d = 1 + trial % 4;
        const double norm = std::pow(10.0, trial % 3);
        mat a = random.matrix(d, d) * norm;
        for (long i = 0; i < d; ++i) { // damped or defective, so that the solution stays bounded
            a(i, i) = static_cast<double>(d) * norm;
            if (trial % 2 == 1) {
                a.row(i).head(i).setZero();
            }
        }
        const double h = 0.3 + random() / 4;
        std::vector<double> u(d, 0.75);
        state exact(d, 0.75);
        efcm<4, 2, std::vector<double>>().do_step(semilinear(a, g), u, 0.0, h);
        efcm<4, 2, state, precise>().do_step(semilinear(a, g), exact, precise(0), precise(h));
        BOOST_TEST(gap(exact, state(u.begin(), u.end())) < 2e-15, "trial " << trial);
    }
}

BOOST_AUTO_TEST_SUITE_END()
