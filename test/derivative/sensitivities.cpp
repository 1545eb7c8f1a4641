// SPDX-License-Identifier: BSL-1.0

#include "support/linear_model.hpp"

BOOST_AUTO_TEST_SUITE(forward_derivatives)

/// Checks the derivatives by the four parameters, and by a fifth that scales the start.
template <class Scalar, class Model>
void check_linear(const linear_model<Scalar>& given, Model model,
                  std::initializer_list<method> ways = {method::automatic}) {
    using state = typename linear_model<Scalar>::state;
    typename linear_model<Scalar>::matrix exact(given.start.size(), 5);
    for (int j = 0; j < 5; ++j) {
        exact.col(j) =
            given.derivative(0.7, vec::Unit(5, j), state(given.start * (j == 4 ? 1 : 0)));
    }
    vec p = vec::Ones(5);
    p.head(4) = given.p;
    for (const method way : ways) {
        for (const double tolerance : {1e-4, 1e-8}) {
            adaptive_options options;
            options.method = way;
            state u = given.start;
            decltype(exact) s = 0 * exact;
            s.col(4) = u;
            integrate_sensitivities(adaptive_efcm<state>(tolerance, tolerance, options), model, p,
                                    u, s, {0.0, 0.7}, 1e-3);
            BOOST_TEST(in_tolerances(s.reshaped(), exact.reshaped(), tolerance) < 10,
                       way << " at " << tolerance);
        }
    }
}

const auto every_way = {method::automatic, method::collocation, method::radau, method::explicit_rk};

BOOST_AUTO_TEST_CASE(a_parameter_may_enter_the_operator_the_function_or_the_start) {
    const linear_model<double> x(3);
    check_linear(
        x, [&](const vec& p) { return semilinear(x.k(p), x.function(p)); }, every_way);
    check_linear(x, [&](const vec& p) { return semilinear_from_rhs(x.k(p), x.function(p, true)); });
    check_linear(
        x, [&](const vec& p) { return x.function(p, true); }, every_way);
    check_linear(
        x, [&](const vec& p) { return linearized(x.function(p, true)); }, every_way);
    check_linear(x, [&](const vec& p) { return semilinear(free_of(x.k(p)), x.function(p)); });
    const linear_model<cplx> z(3);
    check_linear(
        z, [&](const vec& p) { return semilinear(z.k(p), z.function(p)); }, every_way);
}

BOOST_AUTO_TEST_CASE(or_a_mass_matrix) {
    const auto x = linear_model<double>(3).with_mass();
    check_linear(x, [&](const vec& p) { return semilinear(mass(x.m(p)), x.k(p), x.function(p)); });
    check_linear(
        x, [&](const vec& p) { return linearized(mass(x.m(p)), x.function(p, true)); }, every_way);
}

BOOST_AUTO_TEST_CASE(and_the_equation_may_be_of_the_second_order) {
    linear_model<double> x(3, 2);
    check_linear(
        x, [&](const vec& p) { return second_order(x.k(p), x.function(p)); }, every_way);
    x.with_mass().with_damping();
    check_linear(x, [&](const vec& p) {
        return second_order(mass(x.m(p)), damping(x.c), x.k(p), x.function(p));
    });
}

using scalar_model = std::function<fn(const vec&)>;

/// du/dp at t1, for one unknown and one parameter.
double slope_of(const scalar_model& model, double p, double u0, double t1,
                double tolerance = 1e-8) {
    vec u = values({u0});
    mat s = mat::Zero(1, 1);
    integrate_sensitivities(adaptive_efcm<vec>(tolerance, tolerance), model, values({p}), u, s,
                            {0.0, t1}, 1e-6 * t1);
    return s(0, 0);
}

scalar_model of_scalars(const std::function<double(double u, double p, double t)>& f) {
    return [f](const vec& p) -> fn {
        return [f, &p](const vec& u, vec& out, double t) { out[0] = f(u[0], p[0], t); };
    };
}

BOOST_AUTO_TEST_CASE(the_value_of_a_parameter_need_not_tell_its_scale) {
    // With k = rate(p / unit), u' = -k u^2 has du/dk = -t / (1 + k t)^2 from u = 1.
    for (const double unit : {1e-12, 1.0, 1e12}) {
        const auto check = [&](double x, double k, double slope,
                               const std::function<double(double)>& rate) {
            const double found = slope_of(
                of_scalars([&](double u, double p, double) { return -rate(p / unit) * u * u; }),
                x * unit, 1, 2);
            BOOST_TEST(found * unit == -2 * slope / std::pow(1 + 2 * k, 2),
                       boost::test_tools::tolerance(1e-6));
        };
        check(1, 1, 1, [](double x) { return x; });
        check(2, 0.5, -0.25, [](double x) { return 1 / x; });
        check(4, 2, 0.25, [](double x) { return std::sqrt(x); });
        if (unit <= 1) {
            check(0, 1, 1, [](double x) { return 1 + std::tanh(x); });
            check(1e-12, 1, 1, [](double x) { return std::exp(x); });
        }
    }
}

BOOST_AUTO_TEST_CASE(a_tiny_parameter_keeps_its_sign_if_the_model_needs_that) {
    const auto model = [](const vec& p) {
        return semilinear(mat{{1e6 * std::sqrt(p[0])}}, no_force);
    };
    vec u = values({1});
    mat s = mat::Zero(1, 1);
    integrate_sensitivities(adaptive_efcm<vec>(1e-8, 1e-8), model, values({1e-12}), u, s,
                            {0.0, 1.0}, 1e-3);
    BOOST_TEST(s(0, 0) == -5e11 * std::exp(-1), boost::test_tools::tolerance(1e-6));
}

BOOST_AUTO_TEST_CASE(a_derivative_that_moves_where_the_state_rests_is_under_control) {
    const double w = 40;
    for (const double k : {1.0, 1e6}) {
        const double found = slope_of(
            of_scalars([&](double u, double p, double t) { return k * (p * std::sin(w * t) - u); }),
            0, 0, 5);
        const double exact = k *
                             (k * std::sin(5 * w) - w * std::cos(5 * w) + w * std::exp(-5 * k)) /
                             (k * k + w * w);
        BOOST_TEST(std::abs(found - exact) < 1e-7);
    }
}

BOOST_AUTO_TEST_CASE(a_model_that_bends_within_a_difference_gets_a_smaller_one) {
    const double fast =
        slope_of(of_scalars([](double, double p, double t) { return std::cos(p * t); }), 50, 0, 20);
    BOOST_TEST(std::abs(fast - (20 * std::cos(1000.0) / 50 - std::sin(1000.0) / 2500)) < 1e-6);

    // u + K ln u = 1 - p t, where u comes down to about K.
    const double k = 1e-6;
    const double t1 = 1 - k - k * std::log(k);
    const double knee = slope_of(
        of_scalars([&](double u, double p, double) { return -p * u / (k + u); }), 1, 1, t1, 1e-12);
    BOOST_TEST(std::abs(knee + t1 / 2) < 1e-3);
}

BOOST_AUTO_TEST_CASE(so_does_one_whose_whole_feature_the_first_difference_overshoots) {
    for (const double tolerance : {1e-4, 1e-8}) {
        const auto check = [&](double exact, double p, double u0, double t1, auto f) {
            BOOST_TEST(slope_of(of_scalars(f), p, u0, t1, tolerance) == exact,
                       boost::test_tools::tolerance(100 * tolerance));
        };
        check(2e12 * std::exp(-2), 1e-12, 1, 2e-12,
              [](double u, double p, double) { return -u / p; });
        check(5e11 * std::sqrt(pi), 1e-12, 0, 5e-12,
              [](double, double p, double t) { return 1e12 * std::exp(-t * t / (p * p)); });
        check(std::exp(-4) - std::exp(-1), 1e6 + 2, 0, 3,
              [](double, double p, double t) { return std::exp(-std::pow(1e6 + t - p, 2)); });
        check(1, 1e-12, 1, 1, [](double, double p, double) { return std::abs(p); });
        check(1, 1e9, 1, 1, [](double, double p, double) { return std::sin(p - 1e9); });
        check(1 - std::exp(-10), 0, 0, 10,
              [](double u, double p, double) { return p - u - 1e8 * u * u * u; });
    }
}

BOOST_AUTO_TEST_CASE(a_mass_of_next_to_nothing_may_be_a_parameter) {
    // x' = -y and p y' = x - y have x = exp(-(1 + p) t), to the first order in p.
    const auto model = [](const vec& p) {
        return linearized(mass(mat{{1, 0}, {0, p[0]}}),
                          fn([](const vec& u, vec& f, double) { f << -u[1], u[0] - u[1]; }));
    };
    vec u = values({1, 1});
    mat s = mat::Zero(2, 1);
    BOOST_TEST(integrate_sensitivities(adaptive_efcm<vec>(1e-8, 1e-8), model, values({1e-12}), u, s,
                                       {0.0, 0.9}, 1e-3) < 500U);
    BOOST_TEST(std::abs(s(0, 0) + 0.9 * std::exp(-0.9)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_kink_is_crossed_and_a_jump_that_moves_is_an_error) {
    // u' = p max(u, 1) from u = 0 has u = exp(p t - 1) once it is past 1.
    const scalar_model kink =
        of_scalars([](double u, double p, double) { return p * std::max(u, 1.0); });
    const scalar_model by_state =
        of_scalars([](double u, double p, double) { return u < 1 ? p : 3; });
    const scalar_model by_time =
        of_scalars([](double, double p, double t) { return t < p ? 1 : 3; });
    for (const double tolerance : {1e-5, 1e-8}) {
        BOOST_TEST(std::abs(slope_of(kink, 0.9, 0, 2, tolerance) - 2 * std::exp(0.8)) <
                   100 * tolerance);
        BOOST_TEST(fails("has a jump", [&] { slope_of(by_state, 0.9, 0, 2, tolerance); }));
        BOOST_TEST(fails("has a jump", [&] { slope_of(by_time, 0.9, 0, 2, tolerance); }));
    }
}

BOOST_AUTO_TEST_CASE(the_observer_sees_each_time_with_algebraic_entries_solved_and_jumps_crossed) {
    // p_0 x' = y - x, and y = p_1^2 before t = 1 and zero after it.
    const auto model = [](const vec& p) {
        const fn f = [p](const vec& u, vec& out, double t) {
            out << u[1] - u[0], (t < 1 ? p[1] * p[1] : 0) - u[1];
        };
        return with_jumps(linearized(mass(diagonal(values({p[0], 0}))), f), {1.0});
    };
    const std::vector<double> stops{0, 0, 0.5, 1, 1.5, 3};
    std::vector<double> seen;
    const auto observer = [&](const vec& u, const mat& s, double t) {
        const double late = std::max(t - 1, 0.0);
        const double x = std::exp(-late / 2) - std::exp(-t / 2);
        const double y = t <= 1 ? 1 : 0;
        const mat exact{{9 * (late * std::exp(-late / 2) - t * std::exp(-t / 2)) / 4, 6 * x},
                        {0, 6 * y}};
        BOOST_TEST(gap(u, values({9 * x, 9 * y})) < 1e-7);
        BOOST_TEST(gap(s.reshaped(), exact.reshaped()) < 1e-7, "at t = " << t);
        seen.push_back(t);
    };
    vec u = values({0, 9});
    mat s = mat::Zero(2, 2);
    integrate_sensitivities(adaptive_efcm<vec>(1e-8, 1e-8), model, values({2, 3}), u, s, stops, 0.1,
                            observer);
    BOOST_TEST(seen == stops);
}

BOOST_AUTO_TEST_CASE(a_run_may_go_backward_on_a_small_state_with_a_tolerance_for_each_entry) {
    using state = std::array<double, 2>;
    const auto model = [](const std::vector<double>& p) {
        return semilinear(Eigen::Matrix2d{{0, -p[0]}, {p[0], 0}},
                          [](const state&, state&, double) {});
    };
    state u{1, 0};
    mat s = mat::Zero(2, 3);
    integrate_sensitivities(adaptive_efcm<state>(state{1e-9, 1e-8}, 1e-9), model, std::vector{3.0},
                            u, s.col(1), {0.0, -2.0}, -0.1);
    BOOST_TEST(gap(s.col(1), values({-2 * std::sin(6.0), 2 * std::cos(6.0)})) < 1e-7);
}

BOOST_AUTO_TEST_CASE(more_parameters_need_no_more_propagators_or_factors) {
    const auto counts = [](const auto& model, long parameters) {
        adaptive_efcm<vec> stepper(1e-6, 1e-6);
        vec u = vec::Ones(20);
        mat s = mat::Zero(20, parameters);
        integrate_sensitivities(std::ref(stepper), model, vec::Ones(parameters), u, s, {0.0, 1.0},
                                1e-3);
        return stepper.statistics();
    };
    const mat a = laplacian(20, 1e3);
    const auto reaction = [](const vec& p) -> fn {
        return
            [rate = p.mean()](const vec& u, vec& g, double) { g = 1 - rate * u.array().square(); };
    };
    const auto split = [&](const vec& p) { return semilinear(a, reaction(p)); };
    const auto whole = [&](const vec& p) {
        return linearized(fn([&, g = reaction(p)](const vec& u, vec& f, double t) {
            g(u, f, t);
            f -= times(a, u);
        }));
    };
    BOOST_TEST(counts(split, 8).propagators_built <= 2 * counts(split, 1).propagators_built);
    BOOST_TEST(counts(whole, 8).factorisations <= 2 * counts(whole, 1).factorisations);
}

BOOST_AUTO_TEST_CASE(bad_input_is_refused_and_the_arguments_are_kept) {
    vec u = values({1});
    mat s = mat::Ones(1, 1);
    const auto run = [&](const auto& model, const vec& p, const std::vector<double>& stops) {
        return [&, model, p, stops] {
            integrate_sensitivities(adaptive_efcm<vec>(), model, p, u, s, stops, 0.1,
                                    [](const vec&, const mat&, double t) {
                                        if (t == 7) {
                                            throw std::invalid_argument("from the observer");
                                        }
                                    });
        };
    };
    const scalar_model decay = of_scalars([](double x, double p, double) { return -p * x; });
    BOOST_TEST(
        refused("s is 1 x 1, but u has 1 entries and p has 2", run(decay, values({1, 2}), {0, 1})));
    BOOST_TEST(refused("must be finite", run(decay, values({not_a_number}), {0, 1})));
    BOOST_TEST(refused("is empty", run(decay, values({1}), {})));
    BOOST_TEST(refused("does not lead from t = 2 to t = 1", run(decay, values({1}), {0, 2, 1})));
    BOOST_TEST(refused("from the observer", run(decay, values({1}), {0, 7, 8})));
    const auto moving = [&](const vec& p) { return with_jumps(decay(p), {p[0]}); };
    BOOST_TEST(refused("moves the time of a jump", run(moving, values({0.5}), {0, 1})));
    const scalar_model root = of_scalars([](double, double p, double) { return std::sqrt(p); });
    BOOST_TEST(fails("not finite on both sides", run(root, values({0}), {0, 1})));
    BOOST_TEST((u[0] == 1 && s(0, 0) == 1));
    s(0, 0) = not_a_number;
    BOOST_TEST(refused("column 0 of s", run(decay, values({1}), {0, 1})));
}

BOOST_AUTO_TEST_CASE(a_parameter_that_turns_the_algebraic_unknowns_cannot_cross_a_jump) {
    const auto model = [](const vec& p) {
        const fn f = [](const vec& u, vec& out, double t) { out << -u[0], (t < 1 ? 0 : 1) - u[1]; };
        return with_jumps(linearized(mass(mat{{1, p[0]}, {0, 0}}), f), {1.0});
    };
    vec u = values({1, 0});
    mat s = mat::Zero(2, 1);
    BOOST_TEST(refused("changes which unknowns are algebraic", [&] {
        integrate_sensitivities(adaptive_efcm<vec>(), model, values({1}), u, s, {0.0, 2.0}, 0.1);
    }));
}

BOOST_AUTO_TEST_SUITE_END()
