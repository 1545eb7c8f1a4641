// SPDX-License-Identifier: BSL-1.0

// An error names the cause that was seen, and its entry.

#include <support/common.hpp>

BOOST_AUTO_TEST_SUITE(diagnoses)

/// The message of a run in which only entry 1 has this right-hand side.
std::string message_of(double start, const std::function<double(double, double)>& rate,
                       method which) {
    const fn f = [&](const vec& u, vec& out, double t) { out = values({-u[0], rate(u[1], t), 1}); };
    vec u = values({1, start, 0});
    std::string text = thrown<convergence_error>([&] {
        odeint::integrate_adaptive(adaptive_efcm<vec>(1e-6, 1e-6, adaptive_options{0, 0, 0, which}),
                                   f, u, 0.0, 2.0, 0.01);
    });
    BOOST_TEST(u.allFinite());
    return text;
}

BOOST_AUTO_TEST_CASE(each_cause_has_its_own_message_under_each_method) {
    const std::vector<std::string> causes{"blow-up", "overflow", "pole", "at this state",
                                          "just past this state"};
    for (const method which :
         {method::automatic, method::collocation, method::radau, method::explicit_rk}) {
        const std::vector<std::string> texts{
            message_of(
                1, [](double u, double) { return u * u; }, which),
            message_of(
                1, [](double u, double) { return 1000 * u; }, which),
            message_of(
                1, [](double u, double) { return 1 / (2 - u); }, which),
            message_of(
                -1, [](double u, double) { return std::sqrt(u); }, which),
            message_of(
                1, [](double, double t) { return std::sqrt(1 - t); }, which)};
        for (std::size_t i = 0; i < texts.size(); ++i) {
            BOOST_TEST_INFO_SCOPE(which);
            BOOST_TEST(has(texts[i], "entry 1"));
            BOOST_TEST(has(texts[i], " with h = "));
            for (std::size_t j = 0; j < causes.size(); ++j) {
                BOOST_TEST((texts[i].find(causes[j]) != std::string::npos) == (i == j), texts[i]);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(a_run_that_chatters_about_a_pole_ends_at_any_tolerance) {
    for (const double tolerance : {1e-4, 1e-5}) {
        vec u = values({1, 1, 0});
        const fn f = [](const vec& x, vec& out, double) {
            out = values({-x[0], 1 / (2 - x[1]), 1});
        };
        BOOST_TEST(fails("pole", [&] {
            odeint::integrate_adaptive(
                adaptive_efcm<vec>(tolerance, tolerance, adaptive_options{0, 0, 200000}), f, u, 0.0,
                2.0, 0.01);
        }));
    }
}

BOOST_AUTO_TEST_CASE(no_run_comes_to_rest_where_a_difference_of_f_reaches_a_pole) {
    // u = 2 - cbrt(1 - 3 t) goes through the pole, so a run may follow it or fail.
    const fn f = [](const vec& u, vec& out, double) { out[0] = 1 / std::pow(2 - u[0], 2); };
    for (const double dt : {0.1, 3.0}) {
        for (const double tolerance : {1e-6, 1e-9}) {
            vec u = values({1});
            bool has_failed = false;
            try {
                odeint::integrate_adaptive(
                    adaptive_efcm<vec>(tolerance, tolerance, adaptive_options{0, 0, 5000}),
                    linearized(f), u, 0.0, 3.0, dt);
            } catch (const convergence_error&) {
                has_failed = true;
            }
            BOOST_TEST((has_failed || std::abs(u[0] - 4) < 100 * tolerance));
        }
    }
}

BOOST_AUTO_TEST_CASE(a_limit_names_the_entry_that_held_the_steps_back) {
    const fn f = [](const vec& u, vec& out, double t) {
        out = values({-u[0], 1e6, std::cos(300 * t)});
    };
    for (const method which : {method::collocation, method::radau, method::explicit_rk}) {
        vec u = vec::Ones(3);
        BOOST_TEST(fails("entry 2 holds it back", [&] {
            odeint::integrate_adaptive(
                adaptive_efcm<vec>(1e-9, 1e-9, adaptive_options{0, 0, 30, which}), f, u, 0.0, 100.0,
                1e-3);
        }));
    }
}

BOOST_AUTO_TEST_SUITE_END()
