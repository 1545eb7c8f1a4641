// SPDX-License-Identifier: BSL-1.0

// A tolerance for each entry.

#include <support/common.hpp>

#include <list>

BOOST_AUTO_TEST_SUITE(tolerances_by_entry)

/// A large entry that decays, and a tiny one that turns.
template <class State>
void check_tolerance_for_each_entry() {
    const function_of<State> f = [](const State& u, State& dudt, double t) {
        dudt = {-*u.begin(), 2e-8 * std::cos(20 * t)};
    };
    const auto error = [&](auto stepper) {
        State u{1, 0};
        odeint::integrate_adaptive(stepper, f, u, 0.0, 3.0, 0.1);
        return std::abs(*std::next(u.begin()) - 1e-9 * std::sin(60.0));
    };
    BOOST_TEST(error(adaptive_efcm<State>(State{1e-4, 1e-4}, 0)) > 1e-12);
    BOOST_TEST(error(adaptive_efcm<State>(State{1e-4, 1e-16}, 0)) < 1e-16);
    BOOST_TEST(error(adaptive_efcm_dense_out<State>(State{1e-4, 1e-16}, 0)) < 1e-16);
}

BOOST_AUTO_TEST_CASE(each_entry_may_have_its_own_absolute_tolerance) {
    check_tolerance_for_each_entry<std::vector<double>>();
    check_tolerance_for_each_entry<std::array<double, 2>>();
    check_tolerance_for_each_entry<std::list<double>>();
}

/// The same with the relative tolerance, where the second entry is as large as the first.
template <class State>
void check_relative_tolerances(method which) {
    const function_of<State> f = [](const State& u, State& dudt, double t) {
        dudt = {-*u.begin(), 10 * std::cos(20 * t)};
    };
    const auto error = [&](const State& rel) {
        State u{1, 1};
        odeint::integrate_adaptive(adaptive_efcm<State>(0, rel, adaptive_options{0, 0, 0, which}),
                                   f, u, 0.0, 3.0, 0.1);
        return std::abs(*std::next(u.begin()) - 1 - std::sin(60.0) / 2);
    };
    BOOST_TEST(error({1e-2, 1e-11}) < 1e-10);
    BOOST_TEST(error({1e-2, 1e-2}) > 1e-10);
}

BOOST_AUTO_TEST_CASE(and_its_own_relative_one) {
    for (const method which : {method::collocation, method::radau, method::explicit_rk}) {
        check_relative_tolerances<std::vector<double>>(which);
        check_relative_tolerances<std::array<double, 2>>(which);
    }
    check_relative_tolerances<std::list<double>>(method::automatic);
}

BOOST_AUTO_TEST_CASE(a_loose_one_frees_the_steps_from_its_entry) {
    const fn f = [](const vec& u, vec& out, double t) {
        out = values({-u[0], 1e-4 * std::cos(200 * t)});
    };
    const auto calls = [&](const vec& abs, const vec& rel) {
        adaptive_efcm<vec> stepper(abs, rel);
        vec u = vec::Ones(2);
        odeint::integrate_adaptive(std::ref(stepper), f, u, 0.0, 3.0, 0.1);
        BOOST_TEST(std::abs(u[0] - std::exp(-3.0)) < 1e-10);
        return stepper.statistics().g_calls;
    };
    BOOST_TEST(4 * calls(values({1e-11, 0}), values({0, 1e-2})) <
               calls(values({1e-11, 0}), values({0, 1e-11})));
}

BOOST_AUTO_TEST_CASE(bad_ones_are_refused) {
    using chooser = adaptive_efcm<vec>;
    for (const vec& rel : {values({1, -1}), values({1, not_a_number}), values({1, 0})}) {
        BOOST_TEST(refused("each relative tolerance", [&] { chooser(0, rel); }));
    }
    BOOST_TEST(refused("not zero if", [] { chooser(values({1, 0}), values({1, 0})); }));
    vec u = mild.exact(0);
    BOOST_TEST(refused("relative tolerances differ in size", [&] {
        odeint::integrate_adaptive(chooser(1e-6, values({1, 1, 1})), mild.system(), u, 0.0, 1.0,
                                   0.1);
    }));
    BOOST_TEST(fails("rounding error of entry 1", [&] {
        odeint::integrate_adaptive(chooser(0, values({1e-3, 1e-20})), mild.system(), u, 0.0, 1.0,
                                   0.1);
    }));
}

BOOST_AUTO_TEST_SUITE_END()
