// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

#include <array>
#include <list>

/// A state in two pieces, which is no range.
struct pair_state {
    std::vector<double> left;
    std::list<double> right;
};

/// Its algebra, which visits the right piece first.
struct pair_algebra {
    template <class Op, class... S>
    static void each(Op op, S&... s) {
        visit(op, s.right...);
        visit(op, s.left...);
    }

    template <class Op, class First, class... Rest>
    static void visit(Op& op, First& first, Rest&... rest) {
        long i = 0;
        for (auto& entry : first) {
            op(entry, *std::next(rest.begin(), i)...);
            ++i;
        }
    }

    template <class A, class Op>
    static void for_each1(A& a, Op op) {
        each(op, a);
    }

    template <class A, class B, class Op>
    static void for_each2(A& a, B& b, Op op) {
        each(op, a, b);
    }

    template <class A, class B, class C, class Op>
    static void for_each3(A& a, B& b, C& c, Op op) {
        each(op, a, b, c);
    }

    static double norm_inf(const pair_state& s) {
        double norm = 0;
        each([&](double x) { norm = std::max(norm, std::abs(x)); }, s);
        return norm;
    }
};

/// A state with only the operators of a vector space.
struct point {
    double x;
    double y;
    friend point operator+(const point& a, const point& b) { return {a.x + b.x, a.y + b.y}; }
    friend point operator*(double s, const point& a) { return {s * a.x, s * a.y}; }
};

template <>
struct odeint::vector_space_norm_inf<point> {
    using result_type = double;
    double operator()(const point& p) const { return std::hypot(p.x, p.y); }
};

BOOST_AUTO_TEST_SUITE(states)

const auto square = [](const auto& u, auto& g, auto) {
    auto out = std::begin(g);
    for (const auto& entry : u) {
        *out++ = entry * entry;
    }
};

template <class State, class Value = double, class Scalar>
void check(State u0, std::array<Scalar, 2> a, double tolerance) {
    using entry = std::decay_t<decltype(*std::begin(u0))>;
    std::fill(std::begin(u0), std::end(u0), entry(0.5));
    const auto system = semilinear(diagonal(a), square);
    const auto error = [&](const State& u) {
        return gap(std::vector<entry>(std::begin(u), std::end(u)),
                   std::vector<entry>{entry(bernoulli(a[0])), entry(bernoulli(a[1]))});
    };
    const efcm<6, 6, State, Value> stepper;
    BOOST_TEST(error(stepped(efcm<6, 6, State, Value>(), system, u0, 1, 32)) < tolerance);
    const auto allowed = static_cast<Value>(tolerance);
    odeint::integrate_adaptive(odeint::make_controlled(allowed, allowed, stepper), system, u0,
                               Value(0), Value(1), Value(0.5));
    BOOST_TEST(error(u0) < 10 * tolerance);
}

BOOST_AUTO_TEST_CASE(real_containers) {
    const std::array<double, 2> a{1, 3};
    check(std::array<double, 2>(), a, 1e-14);
    check(std::vector<double>(2), a, 1e-14);
    check(Eigen::Array2d(0, 0), a, 1e-14);
    check(Eigen::ArrayXd(2), a, 1e-14);
    check(boost::numeric::ublas::vector<double>(2), a, 1e-14);
    check(std::list<double>(2), a, 1e-14);
    check<std::vector<float>, float>(std::vector<float>(2), a, 1e-6);
}

BOOST_AUTO_TEST_CASE(complex_containers) {
    const std::array<cplx, 2> a{cplx(1, 2), cplx(0, -3)};
    check(cvec(2), a, 1e-14);
    check(cvec(2), std::array<double, 2>{1, 3}, 1e-14);
    check(Eigen::Vector2cd(0, 0), a, 1e-14);
    check(boost::numeric::ublas::vector<cplx>(2), a, 1e-14);
    check(std::list<cplx>(2), a, 1e-14);
    using wide = std::complex<long double>;
    check<std::vector<wide>, long double>(std::vector<wide>(2), std::array<wide, 2>{a[0], a[1]},
                                          5e-18);
}

/// Both entries solve u' + a u = u^2, and the second is held to the first.
template <class State, class Value, class... Extras>
void check_stiff(State u, typename State::value_type a, Value tolerance, const Extras&... extras) {
    const auto f = [a](const State& x, State& out, Value) {
        out[0] = x[0] * (x[0] - a);
        out[1] = out[0] + Value(1e5) * (x[0] - x[1]);
    };
    BOOST_TEST(odeint::integrate_adaptive(adaptive_efcm<State, Value>(tolerance, tolerance),
                                          linearized(f, extras...), u, Value(0), Value(1),
                                          Value(0.125)) < 40U);
    BOOST_TEST(gap(u, std::vector(2, bernoulli(a))) < 3 * tolerance);
}

BOOST_AUTO_TEST_CASE(stiff_systems_of_other_numbers) {
    using wide = std::complex<long double>;
    check_stiff(std::vector<float>(2, 0.5), 2, 1e-5F, banded(1, 0));
    check_stiff(std::vector<wide>(2, 0.5), {1, 2}, 1e-17L, sparsity(mat::Ones(2, 2).sparseView()));
    check_stiff(Eigen::Vector2cd(0.5, 0.5), {1, 2}, 1e-12);
}

BOOST_AUTO_TEST_CASE(a_small_complex_state_under_a_dense_a_or_none) {
    using pair = Eigen::Vector2cd;
    const Eigen::Matrix2cd a{{cplx(0, 1), cplx(0, 2)}, {0, cplx(0, -1)}};
    const pair exact(std::polar(1.0, -1.0) - cplx(0, 2) * std::sin(1.0), std::polar(1.0, 1.0));
    const Eigen::Matrix2cd most = a * 0.75;
    const auto system = semilinear(
        most, function_of<pair>([&](const pair& u, pair& g, double) { g = -0.25 * times(a, u); }));
    BOOST_TEST(gap(stepped(efcm<6, 6, pair>(), system, pair(1, 1), 1, 2), exact) < 1e-14);
    BOOST_TEST(gap(stepped(hbvm<6, 6, pair>(), system, pair(1, 1), 1, 4), exact) < 1e-14);
    BOOST_TEST(gap(stepped(etdrk4<pair>(), system, pair(1, 1), 1, 64), exact) < 1e-9);
}

BOOST_AUTO_TEST_CASE(a_scalar_takes_every_form_of_do_step) {
    const auto system = semilinear(2, [](const double& u, double& g, double) { g = u * u; });
    efcm<6, 6, double> stepper;
    const double dt = 0.125;
    const double expected = bernoulli(2.0, dt);
    double u = 0.5;
    double out = 0;
    double error = 1;
    stepper.do_step(system, u, 0.0, out, dt);
    BOOST_TEST((u == 0.5 && std::abs(out - expected) < 1e-15));
    stepper.do_step(system, u, 0.0, out, dt, error);
    BOOST_TEST((u == 0.5 && std::abs(out - expected) < 1e-15 && std::abs(error) < 1e-14));
    error = 1;
    stepper.do_step(system, u, 0.0, dt, error);
    BOOST_TEST((std::abs(u - expected) < 1e-15 && std::abs(error) < 1e-14));
    stepper.do_step(system, u, dt, dt);
    BOOST_TEST(std::abs(u - bernoulli(2.0, 2 * dt)) < 1e-15);

    const auto turning = semilinear(cplx(0, 2), [](const cplx& z, cplx& g, double) { g = z * z; });
    BOOST_TEST(std::abs(stepped(efcm<6, 6, cplx>(), turning, cplx(0.5), 1, 16) -
                        bernoulli(cplx(0, 2))) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_matrix_shaped_state_works_with_a_diagonal) {
    const mat a{{1, 2, 3}, {4, 5, 6}};
    const auto g = [](const mat& u, mat& out, double) { out = u.cwiseAbs2(); };
    const mat u = stepped(efcm<6, 6, mat>(), semilinear(diagonal(a), g),
                          mat::Constant(2, 3, 0.5).eval(), 1, 32);
    BOOST_TEST(std::abs(u(0, 1) - bernoulli(2.0)) + std::abs(u(1, 0) - bernoulli(4.0)) < 1e-14);
    BOOST_TEST(refused("3 x 2", [&] {
        stepped(efcm<6, 6, mat>(), semilinear(diagonal(a), g), mat::Zero(3, 2).eval(), 1);
    }));
}

BOOST_AUTO_TEST_CASE(a_range_steps_in_place_of_the_state_type) {
    std::vector<double> storage{7, 0.5, 7};
    efcm<6, 6, std::vector<double>>().do_step(
        semilinear(diagonal(std::array<double, 1>{2}), square),
        boost::make_iterator_range(storage.begin() + 1, storage.end() - 1), 0.0, 0.125);
    BOOST_TEST(gap(storage, values({7, bernoulli(2.0, 0.125), 7})) < 1e-15);
}

using pair_stepper = efcm<6, 6, pair_state, double, pair_state, double, pair_algebra>;
const pair_state halves{{0.5, 0.5}, {0.5}};

vec flat(const pair_state& u) {
    return values({u.left[0], u.left[1], u.right.front()});
}

const function_of<pair_state> pair_square = [](const pair_state& u, pair_state& g, double) {
    pair_algebra::each([](double& out, double x) { out = x * x; }, g, u);
};

BOOST_AUTO_TEST_CASE(a_users_state_and_algebra_work_with_a_diagonal_or_no_linear_part) {
    const vec expected = values({bernoulli(1.0), bernoulli(2.0), bernoulli(3.0)});
    const auto system = semilinear(diagonal(pair_state{{1, 2}, {3}}), pair_square);
    BOOST_TEST(gap(flat(stepped(pair_stepper(), system, halves, 1, 16)), expected) < 1e-14);
    BOOST_TEST(
        gap(flat(stepped(pair_stepper(), semilinear(diagonal(values({3, 1, 2})), pair_square),
                         halves, 1, 16)),
            expected) < 1e-14);
    BOOST_TEST(gap(flat(stepped(pair_stepper(), pair_square, halves, 1, 16)), values({1, 1, 1})) <
               1e-14);
    BOOST_TEST(gap(flat(stepped(etdrk4<pair_state, double, pair_state, double, pair_algebra>(),
                                system, halves, 1, 100)),
                   expected) < 1e-9);

    auto dense = odeint::make_dense_output(1e-10, 1e-10, pair_stepper());
    dense.initialize(halves, 0.0, 0.1);
    while (dense.current_time() < 1) {
        dense.do_step(system);
    }
    pair_state u = halves;
    dense.calc_state(1.0, u);
    BOOST_TEST(gap(flat(u), expected) < 1e-9);
}

BOOST_AUTO_TEST_CASE(an_algebra_whose_norm_drops_nan_still_gets_the_errors) {
    const function_of<pair_state> spoiled = [](const pair_state& u, pair_state& g, double) {
        g = u;
        g.left[0] = not_a_number;
    };
    BOOST_TEST(fails("not finite", [&] { stepped(pair_stepper(), spoiled, halves, 0.1); }));
    BOOST_TEST(refused("3 entries", [&] {
        stepped(pair_stepper(), semilinear(diagonal(values({1, 2})), pair_square), halves, 0.1);
    }));
}

BOOST_AUTO_TEST_CASE(a_vector_space_state_works_with_no_linear_part) {
    const auto rotation = [](const point& p, point& dpdt, double) { dpdt = {-p.y, p.x}; };
    point p{1, 0};
    odeint::integrate_adaptive(
        odeint::make_controlled(
            1e-12, 1e-12, efcm<6, 6, point, double, point, double, odeint::vector_space_algebra>()),
        rotation, p, 0.0, 3.0, 0.1);
    BOOST_TEST(std::hypot(p.x - std::cos(3.0), p.y - std::sin(3.0)) < 1e-11);
}

BOOST_AUTO_TEST_SUITE_END()
