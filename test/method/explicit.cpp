// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

#include <algorithm>
#include <numeric>
#include <vector>

// The steps that need no set-up: the first of a run, and Nystrom's.

BOOST_AUTO_TEST_SUITE(explicit_steps)

/// Options that note each accepted step.
adaptive_options noting(std::vector<step_report>& steps, method wanted = method::automatic) {
    adaptive_options options;
    options.method = wanted;
    options.on_step = [&steps](const step_report& step) {
        if (step.accepted) {
            steps.push_back(step);
        }
    };
    return options;
}

const fn decay = [](const vec& u, vec& f, double) { f = -u; };

BOOST_AUTO_TEST_CASE(a_first_step_that_is_far_too_short_costs_a_few_calls) {
    for (const double sign : {1.0, -1.0}) {
        const auto calls_from = [&](double dt) {
            vec u = values({1});
            const step_statistics counts = run_adaptive(decay, u, sign, 1e-6, 1e-6, sign * dt);
            BOOST_TEST(std::abs(u[0] - std::exp(-sign)) < 1e-6);
            return counts.g_calls;
        };
        for (const double dt : {1e-4, 1e-7, 1e-10}) {
            BOOST_TEST(calls_from(dt) <= calls_from(0.25) + 32, "dt = " << dt);
        }
    }
}

BOOST_AUTO_TEST_CASE(its_dense_output_is_within_the_tolerance) {
    adaptive_efcm_dense_out<vec> stepper(1e-6, 1e-6);
    stepper.initialize(values({1}), 0, 1e-3);
    const double end = stepper.do_step(decay).second;
    vec u(1);
    for (const double share : {0.0, 0.3, 0.5, 1.0}) {
        stepper.calc_state(share * end, u);
        BOOST_TEST(std::abs(u[0] - std::exp(-share * end)) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(it_passes_over_no_jump) {
    for (const double share : {0.1, 0.5, 0.7, 0.99}) {
        const fn f = [=](const vec& u, vec& out, double t) {
            out = (t < share * 1e-3 ? 0 : 1) - u.array();
        };
        vec u = values({1});
        run_adaptive(f, u, 1e-3, 1e-6, 1e-6, 1e-3);
        BOOST_TEST(std::abs(u[0] - std::exp(-1e-3) + std::expm1((share - 1) * 1e-3)) < 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(a_method_that_is_fixed_takes_the_first_step_too) {
    for (const method wanted : {method::collocation, method::radau, method::explicit_rk}) {
        std::vector<step_report> steps;
        vec u = values({1});
        odeint::integrate_adaptive(adaptive_efcm<vec>(1e-6, 1e-6, noting(steps, wanted)), decay, u,
                                   0.0, 1.0, 1e-6);
        BOOST_TEST((steps.front().method == wanted && steps.front().order > 2));
    }
}

BOOST_AUTO_TEST_CASE(a_dense_a_is_decomposed_only_in_a_run_that_repays_it) {
    const manufactured given{laplacian(30, 100) + seeded(1).matrix(30, 30)};
    const auto counts_to = [&](double end) {
        vec u = given.exact(0);
        const step_statistics counts = run_adaptive(given.system(), u, end, 1e-6, 1e-6);
        BOOST_TEST(gap(u, given.exact(end)) < 1e-5);
        return counts;
    };
    BOOST_TEST(counts_to(0.01).propagators_built == 0U);
    // Stability would hold explicit steps to 600 or more.
    BOOST_TEST(counts_to(10).steps < 100U);
}

BOOST_AUTO_TEST_CASE(nor_is_a_sparse_one_or_a_band_factored_sooner) {
    for (const double rate : {1.0, 1e6}) {
        const on_grid given(300, 1, rate);
        const fn f = given.f();
        const auto check = [&](const auto& system) {
            vec u = given.exact(0);
            const step_statistics counts = run_adaptive(system, u, 0.05, 1e-6, 1e-6, 0.01);
            BOOST_TEST(gap(u, given.exact(0.05)) < 1e-5);
            BOOST_TEST((counts.factorisations == 0U) == (rate == 1));
            BOOST_TEST(counts.steps + counts.rejections < 20U);
        };
        check(linearized(f, banded(1, 1)));
        check(semilinear(given.a, fn([&](const vec& u, vec& out, double t) {
                             f(u, out, t);
                             out += given.a * u;
                         })));
    }
}

BOOST_AUTO_TEST_CASE(efcm_takes_over_where_min_dt_leaves_them_no_step) {
    adaptive_options options;
    options.min_dt = 1e-4;
    vec u = values({1, 0});
    odeint::integrate_adaptive(adaptive_efcm<vec>(1e-6, 1e-6, options),
                               semilinear(mat{{1e5, 0}, {-1e5, 0.2}}, no_force), u, 0.0, 1.0, 1e-4);
    BOOST_TEST(std::abs(u[1] - std::exp(-0.2) / (1 - 2e-6)) < 1e-5);
}

BOOST_AUTO_TEST_CASE(nystroms_weights_integrate_polynomials_at_any_time) {
    using tableau = detail::nystrom;
    const auto moment = [](const tableau::row& w, int power) {
        return std::inner_product(w.begin(), w.end(), tableau::nodes.begin(), 0.0, std::plus<>(),
                                  [=](double x, double c) { return x * std::pow(c, power); });
    };
    for (std::size_t i = 0; i < tableau::stages; ++i) {
        BOOST_TEST(std::abs(moment(tableau::rows[i], 0) - std::pow(tableau::nodes[i], 2) / 2) <
                   1e-14);
    }
    for (int p = 0; p < 7; ++p) {
        BOOST_TEST(std::abs(moment(tableau::speeds, p + 1) - 1.0 / (p + 2)) < 1e-15);
        BOOST_TEST((std::abs(moment(tableau::sixth, p) - 1.0 / (p + 1)) < 1e-15) == (p < 6));
        for (const double s : {0.3, 1.0}) {
            const double speed = std::pow(s, p + 1) / (p + 1);
            BOOST_TEST(std::abs(moment(tableau::at(s)[tableau::speed], p) - speed) < 1e-13);
            BOOST_TEST(std::abs(moment(tableau::at(s)[tableau::q], p) - speed * s / (p + 2)) <
                       1e-13);
        }
    }
}

/// Planets on circles of the radii 1, 2, ..., where K = 1 and f takes that back.
struct planets {
    long count;

    vec exact(double t) const {
        vec u(4 * count);
        for (long i = 0; i < count; ++i) {
            const auto radius = static_cast<double>(i + 1);
            const double rate = std::pow(radius, -1.5);
            const cplx place = std::polar(radius, rate * t);
            u.segment(2 * i, 2) << place.real(), place.imag();
            u.segment(2 * (count + i), 2) << -rate * place.imag(), rate * place.real();
        }
        return u;
    }

    auto system() const {
        return second_order(diagonal(vec::Ones(2 * count)), [](const auto& q, auto& f, double) {
            for (long i = 0; i < q.size(); ++i) {
                f[i] = q[i] - q[i] * std::pow(q[i] * q[i] + q[i ^ 1] * q[i ^ 1], -1.5);
            }
        });
    }
};

BOOST_AUTO_TEST_CASE(an_equation_of_second_order_takes_eight_calls_for_order_eight) {
    const planets given{1};
    const auto error_in = [&](int count) {
        std::vector<step_report> steps;
        adaptive_options options = noting(steps, method::explicit_rk);
        options.max_dt = 4.0 / count;
        adaptive_efcm<vec> stepper(1e-2, 1e-2, options);
        vec u = given.exact(0);
        odeint::integrate_adaptive(std::ref(stepper), given.system(), u, 0.0, 4.0, 4.0 / count);
        BOOST_TEST(static_cast<int>(steps.size()) == count);
        BOOST_TEST(stepper.statistics().g_calls <= 9 * steps.size());
        return gap(u, given.exact(4));
    };
    BOOST_TEST(std::log2(error_in(8) / error_in(16)) > 7.5);
}

BOOST_AUTO_TEST_CASE(its_outputs_are_within_the_tolerance_in_both_directions) {
    adaptive_options options;
    options.method = method::explicit_rk;
    for (const long count : {1, 3, 11}) {
        for (const double tolerance : {1e-3, -1e-6, 1e-10}) { // backward if negative
            const planets given{count};
            const double size = std::abs(tolerance);
            vec u = given.exact(0);
            odeint::integrate_const(
                adaptive_efcm_dense_out<vec>(size, size, options), given.system(), u, 0.0,
                4 * tolerance / size, tolerance / size / 16,
                [&](const vec& x, double t) { BOOST_TEST(gap(x, given.exact(t)) < 10 * size); });
        }
    }
}

BOOST_AUTO_TEST_CASE(and_it_finds_a_jump_in_the_force) {
    adaptive_options options;
    options.method = method::explicit_rk;
    for (double at = 0.1; at < 3; at += 0.137) {
        const auto system = second_order(diagonal(values({1})),
                                         [at](const auto&, auto& f, double t) { f[0] = t > at; });
        vec u = values({1, 0});
        odeint::integrate_adaptive(adaptive_efcm<vec>(1e-6, 1e-6, options), system, u, 0.0, 3.0,
                                   0.1);
        BOOST_TEST(std::abs(u[0] - std::cos(3.0) - 1 + std::cos(3 - at)) < 5e-5, "at " << at);
    }
}

BOOST_AUTO_TEST_CASE(however_long_the_run_before_it_has_been) {
    adaptive_options options;
    options.method = method::explicit_rk;
    const mat four{{4}};
    for (double at = 20; at < 23; at += 0.411) {
        const auto system = second_order(
            mass(four), four, [at](const auto&, auto& f, double t) { f[0] = 4 * (t > at); });
        vec u = values({1, 0});
        odeint::integrate_adaptive(adaptive_efcm<vec>(1e-3, 1e-3, options), system, u, 0.0, 25.0,
                                   0.1);
        BOOST_TEST(std::abs(u[0] - std::cos(25.0) - 1 + std::cos(25 - at)) < 5e-2, "at " << at);
    }
}

BOOST_AUTO_TEST_SUITE_END()
