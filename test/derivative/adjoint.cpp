// SPDX-License-Identifier: BSL-1.0

#include "support/linear_model.hpp"

BOOST_AUTO_TEST_SUITE(adjoints)

/// Checks dJ/du(0) and dJ/dp for J = Re(w^H u(0.7)), and returns what the two runs have done.
template <class Scalar, class System>
step_statistics check_linear(const linear_model<Scalar>& given, const System& system,
                             bool is_whole = false, method way = method::automatic) {
    using state = typename linear_model<Scalar>::state;
    seeded random(3);
    const auto w = random.matrix<state>(given.start.size(), 1);
    const auto move = random.matrix<state>(given.start.size(), 1);
    adaptive_options options;
    options.method = way;
    adaptive_efcm<state> stepper(1e-9, 1e-9, options);
    state u = given.start;
    const auto path = integrate_recorded(std::ref(stepper), system, u, 0.0, 0.7, 1e-3);
    state lambda = w;
    vec gradient = vec::Ones(4);
    integrate_adjoint(std::ref(stepper), system, path, given.pullback(is_whole), lambda, gradient,
                      0.7, 0.0, -1e-3);
    const vec along = values({1, 0, -2, 3});
    const double by_p = std::real(w.dot(given.derivative(0.7, along, 0 * move)));
    const double by_start = std::real(w.dot(given.derivative(0.7, 0 * along, move)));
    BOOST_TEST(std::abs(along.dot(gradient) - along.sum() - by_p) < 1e-7);
    BOOST_TEST(std::abs(std::real(lambda.dot(move)) - by_start) < 1e-7);
    return stepper.statistics();
}

BOOST_AUTO_TEST_CASE(the_gradient_is_exact_for_every_kind_of_system) {
    linear_model<double> x(3);
    for (const method way :
         {method::automatic, method::collocation, method::radau, method::explicit_rk}) {
        check_linear(x, semilinear(x.k(x.p), x.function(x.p)), false, way);
    }
    check_linear(x, semilinear_from_rhs(x.k(x.p), x.function(x.p, true)), true);
    check_linear(x, x.function(x.p, true), true);
    check_linear(x, linearized(x.function(x.p, true)), true);
    x.with_mass();
    check_linear(x, semilinear(mass(x.m(x.p)), x.k(x.p), x.function(x.p)));
    check_linear(x, linearized(mass(x.m(x.p)), x.function(x.p, true)), true);

    linear_model<double> y(3, 2);
    check_linear(y, second_order(y.k(y.p), y.function(y.p)));
    y.with_mass();
    check_linear(y, second_order(mass(y.m(y.p)), y.k(y.p), y.function(y.p)));
    y.with_damping();
    check_linear(y, second_order(mass(y.m(y.p)), damping(y.c), y.k(y.p), y.function(y.p)));

    const auto z = linear_model<cplx>(3).with_mass();
    check_linear(z, linearized(mass(z.m(z.p)), z.function(z.p, true)), true);
}

/// A model whose K is `a`.
template <class Matrix>
linear_model<typename Matrix::Scalar> with_operator(const Matrix& a) {
    linear_model<typename Matrix::Scalar> x(a.rows());
    x.p[0] = 0;
    x.k0 = a;
    return x;
}

BOOST_AUTO_TEST_CASE(a_dense_matrix_is_decomposed_once_for_both_runs) {
    const auto check = [](const auto& a) {
        const auto x = with_operator(a);
        BOOST_TEST(check_linear(x, semilinear(a, x.function(x.p)), false, method::collocation)
                       .factorisations == 1U);
    };
    seeded random(5);
    const mat real = random.matrix(17, 17);
    const cmat complex = random.matrix<cmat>(17, 17);
    check(real);
    check(mat(real + real.transpose()));
    check(mat(real - real.transpose()));
    check(complex);
    check(cmat(complex - complex.adjoint()));
}

BOOST_AUTO_TEST_CASE(every_other_operator_has_its_adjoint_too) {
    const auto check = [](const auto& dense, const auto& a) {
        const auto x = with_operator(dense);
        check_linear(x, semilinear(a, x.function(x.p)), false, method::collocation);
    };
    seeded random(5);
    const cvec rates = random.matrix<cvec>(3, 1);
    check(cmat(rates.asDiagonal()), diagonal(rates));
    for (const int side : {2, 6}) {
        check(mat(five_points(side, 2, 0.5)), five_points(side, 2, 0.5));
    }
    const cmat left = random.matrix<cmat>(2, 2);
    const cmat right = random.matrix<cmat>(2, 2);
    cmat both = cmat::Zero(4, 4);
    both.topLeftCorner(2, 2) = both.bottomRightCorner(2, 2) = left;
    check(both, each_column(left));
    check(both, each_column(sparse_of(left)));
    for (int i = 0; i < 4; ++i) {
        both.block(2 * (i / 2), 2 * (i % 2), 2, 2).diagonal().array() += right(i % 2, i / 2);
    }
    check(both, sylvester(left, right));
    const mat real = random.matrix(3, 3);
    for (const double sign : {1, -1}) {
        const mat a = real + sign * real.transpose();
        check(a, free_of(a, symmetry::hermitian));
    }
}

/// A user's own operator, a multiple of the identity.
struct own_multiple {
    cplx rate;

    void apply(const cvec& u, cvec& out) const { out = rate * u; }

    auto propagator(double h, std::size_t n) const {
        return [h, n, z = h * rate](const cvec& u0, const std::vector<cvec>& kappa, double c,
                                    cvec& v) {
            const std::vector<cplx> moments = exponential_moments(z, n, c);
            v = std::exp(-c * z) * u0;
            for (std::size_t j = 0; j < n; ++j) {
                v += c * h * moments[j] * kappa[j];
            }
        };
    }
};

BOOST_AUTO_TEST_CASE(an_operator_of_the_users_own_must_be_hermitian) {
    const auto check = [](cplx rate) {
        const auto x = with_operator(cmat(rate * cmat::Identity(3, 3)));
        check_linear(x, semilinear(own_multiple{rate}, x.function(x.p)), false,
                     method::collocation);
    };
    check(2);
    BOOST_TEST(refused("only if it is Hermitian", [&] { check({2, 1}); }));
}

BOOST_AUTO_TEST_CASE(a_band_is_turned_round) {
    auto x = with_operator(mat(mat(laplacian(20, 3)).triangularView<Eigen::Lower>()));
    x.g.setZero();
    check_linear(x, linearized(x.function(x.p, true), banded(1, 0)), true);
}

using pulled = std::function<void(const vec&, const vec&, double, vec&, vec&)>;

BOOST_AUTO_TEST_CASE(it_agrees_with_the_forward_derivatives_of_a_stiff_model_at_several_times) {
    const vec p = values({0.04, 1e4, 3e7}); // Robertson's reaction
    const auto model = [](const vec& k) {
        return linearized(fn([k](const vec& y, vec& f, double) {
            const double back = k[1] * y[1] * y[2] - k[0] * y[0];
            f << back, -back - k[2] * y[1] * y[1], k[2] * y[1] * y[1];
        }));
    };
    const pulled pullback = [&](const vec& y, const vec& l, double, vec& du, vec& dp) {
        du << -p[0] * (l[0] - l[1]), p[1] * y[2] * (l[0] - l[1]) + 2 * p[2] * y[1] * (l[2] - l[1]),
            p[1] * y[1] * (l[0] - l[1]);
        dp << -y[0] * (l[0] - l[1]), y[1] * y[2] * (l[0] - l[1]), y[1] * y[1] * (l[2] - l[1]);
    };
    const adaptive_efcm<vec> stepper(1e-12, 1e-8);
    const std::vector<double> stops{0, 1, 100, 1e4};
    vec u = values({1, 0, 0});
    mat s = mat::Zero(3, 3);
    vec forward = vec::Zero(3); // of the sum of y_0^2 / 2
    integrate_sensitivities(
        stepper, model, p, u, s, stops, 1e-6,
        [&](const vec& y, const mat& dy, double) { forward += y[0] * dy.row(0).transpose(); });

    u = values({1, 0, 0});
    const auto path = integrate_recorded(stepper, model(p), u, 0.0, stops.back(), 1e-6);
    for (const double scale : {1e-12, 1.0, 1e12}) { // of the cost, which changes nothing
        vec lambda = vec::Zero(3);
        vec gradient = vec::Zero(3);
        for (std::size_t i = stops.size() - 1; i > 0; --i) {
            lambda[0] += scale * path(stops[i])[0];
            integrate_adjoint(stepper, model(p), path, pullback, lambda, gradient, stops[i],
                              stops[i - 1], -1e-6);
        }
        BOOST_TEST(gap(vec(gradient.cwiseQuotient(forward) / scale), vec::Ones(3)) < 1e-6);
    }
}

BOOST_AUTO_TEST_CASE(steps_stay_long_where_only_the_gradient_is_hard_to_integrate) {
    // u' + i w u = p_0, or p_1 after t = 3.3, with no list of jumps.
    const double w = 200;
    const auto system = semilinear(diagonal(cvec::Constant(1, cplx(0, w))), no_complex_force);
    const adaptive_efcm<cvec> stepper(1e-9, 1e-9);
    cvec u = cvec::Ones(1);
    const auto path = integrate_recorded(stepper, system, u, 0.0, 5.0, 0.1);
    cvec lambda = cvec::Ones(1);
    vec gradient = vec::Zero(2);
    const auto pullback = [](const cvec&, const cvec& l, double t, cvec&, vec& dp) {
        dp[t < 3.3 ? 0 : 1] = l[0].real();
    };
    BOOST_TEST(
        integrate_adjoint(stepper, system, path, pullback, lambda, gradient, 5.0, 0.0, -0.1) < 20U);
    BOOST_TEST(gap(gradient, values({(std::sin(5 * w) - std::sin(1.7 * w)) / w,
                                     std::sin(1.7 * w) / w})) < 1e-7);
}

/// dJ/dp for J = u(t1), where u' = a(t) u + p b(u, t) and p = 0.
double gradient_of(const std::function<double(double)>& a,
                   const std::function<double(double, double)>& b, double u0, double t1) {
    const fn f = [&](const vec& u, vec& out, double t) { out = a(t) * u; };
    const pulled pullback = [&](const vec& u, const vec& l, double t, vec& du, vec& dp) {
        du = a(t) * l;
        dp = b(u[0], t) * l;
    };
    const adaptive_efcm<vec> stepper(1e-6, 1e-6);
    vec u = values({u0});
    const auto path = integrate_recorded(stepper, f, u, 0, t1, 0.01);
    vec lambda = values({1});
    vec gradient = vec::Zero(2);
    integrate_adjoint(stepper, f, path, pullback, lambda, gradient.tail(1), t1, 0, -0.01);
    return gradient[1];
}

const auto unit_decay = [](double) { return -1.0; };

BOOST_AUTO_TEST_CASE(a_lambda_that_has_shrunk_to_nothing_may_still_count,
                     *boost::unit_test::tolerance(1e-4)) {
    const auto rate = [](double u, double) { return u; };
    BOOST_TEST(gradient_of(unit_decay, rate, 1e20, 40) == 40e20 * std::exp(-40));
    BOOST_TEST(gradient_of([](double t) { return 30 * std::cos(t); }, rate, 1, pi) == pi);
}

BOOST_AUTO_TEST_CASE(the_gradient_is_resolved_in_any_units_unless_it_is_mere_rounding) {
    const auto drive = [](double, double t) { return 1e-12 * std::cos(200 * t); };
    BOOST_TEST(4.0001e16 * gradient_of(unit_decay, drive, 1, 1) ==
                   std::cos(200) + 200 * std::sin(200) - std::exp(-1),
               boost::test_tools::tolerance(1e-4));
    int calls = 0;
    const auto nothing = [&](double, double t) {
        ++calls;
        return std::pow(std::sin(t), 2) + std::pow(std::cos(t), 2) - 1;
    };
    BOOST_TEST(std::abs(gradient_of(unit_decay, nothing, 1, 5)) < 1e-15);
    BOOST_TEST(calls < 20000);
}

BOOST_AUTO_TEST_CASE(a_short_burst_of_the_state_is_not_stepped_over) {
    // x is a narrow pulse, and y' = p x.
    const double width = 0.01;
    const auto bump = [=](double t) { return std::exp(-std::pow((t - 3) / width, 2)); };
    const fn f = [&](const vec& u, vec& out, double t) {
        out << -2 * (t - 3) / (width * width) * bump(t), u[0];
    };
    vec u = vec::Zero(2);
    const auto path =
        integrate_recorded(adaptive_efcm<vec>(1e-10, 1e-10, 0.02), f, u, 0.0, 10.0, 0.01);
    vec lambda = values({0, 1});
    vec gradient = vec::Zero(1);
    const pulled pullback = [](const vec& x, const vec& l, double, vec& du, vec& dp) {
        du[0] = l[1];
        dp[0] = l[1] * x[0];
    };
    integrate_adjoint(adaptive_efcm<vec>(1e-9, 1e-9), f, path, pullback, lambda, gradient, 10.0,
                      0.0, -0.01);
    BOOST_TEST(std::abs(gradient[0] - width * std::sqrt(pi)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(jumps_and_reports_are_in_the_users_time_even_for_a_backward_path) {
    // u' = -p_0 u before t = 1, and -p_1 u after it.
    const fn f = [](const vec& u, vec& out, double t) { out = -(t < 1 ? 2 : 3) * u; };
    const pulled pullback = [](const vec& u, const vec& l, double t, vec& du, vec& dp) {
        du = -(t < 1 ? 2 : 3) * l;
        dp[t < 1 ? 0 : 1] = -u.dot(l);
    };
    for (const double sign : {1, -1}) {
        const double t0 = 1 - sign / 2;
        const double t1 = 1 + sign / 2;
        adaptive_options options;
        double last = t1;
        options.on_step = [&](const step_report& s) {
            BOOST_TEST((sign * s.dt < 0 && std::abs(s.t - last) < 1e-12));
            last += s.accepted ? s.dt : 0;
        };
        vec u = values({1});
        const auto path = integrate_recorded(adaptive_efcm<vec>(1e-10, 1e-10), with_jumps(f, {1.0}),
                                             u, t0, t1, sign * 0.1);
        vec lambda = values({1});
        vec gradient = vec::Zero(2);
        const std::size_t steps =
            integrate_adjoint(adaptive_efcm<vec>(1e-10, 1e-10, options), with_jumps(f, {1.0}), path,
                              pullback, lambda, gradient, t1, t0, -sign * 0.1);
        const double end = std::exp(-sign * 2.5);
        BOOST_TEST((std::abs(lambda[0] - end) < 1e-8 &&
                    gap(gradient, vec::Constant(2, -sign * end / 2)) < 1e-8));
        BOOST_TEST((steps < 40 && std::abs(last - t0) < 1e-12));
    }
}

BOOST_AUTO_TEST_CASE(what_it_cannot_take_is_refused_by_name_and_the_arguments_are_kept) {
    vec u = mild.exact(0);
    const auto path = integrate_recorded(adaptive_efcm<vec>(), mild.system(), u, 0.0, 1.0, 0.1);
    vec lambda = vec::Ones(2);
    vec gradient = vec::Ones(1);
    const pulled plain = [](const vec&, const vec&, double, vec&, vec& dp) { dp[0] = 1; };
    const auto run = [&](const auto& system, const pulled& pullback, double t1 = 1,
                         double dt = -0.1) {
        return [&, system, pullback, t1, dt] {
            integrate_adjoint(adaptive_efcm<vec>(), system, path, pullback, lambda, gradient, t1,
                              0.0, dt);
        };
    };
    BOOST_TEST(refused("outside the trajectory", run(mild.system(), plain, 2)));
    BOOST_TEST(refused("does not lead", run(mild.system(), plain, 1, 0.1)));
    BOOST_TEST(refused(
        "M is singular",
        run(linearized(mass(mat{{1, 0}, {0, 0}}), linear_model<double>(2).function(vec::Ones(4))),
            plain)));
    BOOST_TEST(refused("matrix_free",
                       run(semilinear(free_of(mild.a, symmetry::hermitian), mild.g()), plain)));
    BOOST_TEST(refused("A has size 3", run(semilinear(laplacian(3, 1), mild.g()), plain)));
    BOOST_TEST(
        refused("came with 2 and 1", run(mild.system(), [](const vec&, const vec&, double, vec&,
                                                           vec& dp) { dp = vec::Ones(2); })));
    BOOST_TEST(
        fails("dp is not finite", run(mild.system(), [](const vec&, const vec&, double t, vec&,
                                                        vec& dp) { dp[0] = std::sqrt(t - 0.5); })));
    BOOST_TEST((gap(lambda, vec::Ones(2)) == 0 && gradient[0] == 1));
    BOOST_TEST(refused("dt is zero", run(mild.system(), plain, 1, 0)));
    lambda[1] = not_a_number;
    BOOST_TEST(refused("lambda is not finite", run(mild.system(), plain)));
    lambda = vec::Ones(3);
    BOOST_TEST(refused("lambda differs in size", run(mild.system(), plain)));
}

BOOST_AUTO_TEST_SUITE_END()
