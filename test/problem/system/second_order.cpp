// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"

BOOST_AUTO_TEST_SUITE(second_order_systems)

struct coupled_force {
    template <class Position, class Force>
    void operator()(const Position& q, Force& f, double t) const {
        for (long i = 0; i < q.size(); ++i) {
            f[i] = std::cos(t) - q[i] * q[(i + 1) % q.size()];
        }
    }
};

const coupled_force force;

/// The same equation, as u' + [0 -I; M 0] u = [0; f].
template <class State, class Matrix>
auto block_form(const Matrix& m) {
    const long d = m.rows();
    Matrix a = Matrix::Zero(2 * d, 2 * d);
    for (long i = 0; i < d; ++i) {
        a(i, d + i) = -1;
        for (long j = 0; j < d; ++j) {
            a(d + i, j) = m(i, j);
        }
    }
    return semilinear(a, function_of<State>([d](const State& u, State& g, double t) {
                          State f(d);
                          force(State(u.head(d)), f, t);
                          g.setZero();
                          g.tail(d) = f;
                      }));
}

template <class State, class Operator, class Matrix>
void check(const Operator& op, const Matrix& m, double tolerance = 1e-13) {
    const State u0 = seeded(1).matrix<Matrix>(2 * m.rows(), 1) / 4;
    const auto system = second_order(op, force);
    const auto block = block_form<State>(m);
    const auto same = [&](auto stepper) {
        return gap(stepped(stepper, system, u0, 0.6, 2), stepped(stepper, block, u0, 0.6, 2));
    };
    BOOST_TEST(same(efcm<3, 3, State>()) < tolerance);
    if constexpr (std::is_same_v<State, vec>) {
        BOOST_TEST(same(eerk5s4<vec>()) < tolerance);
        BOOST_TEST(same(odeint::runge_kutta4<vec>()) < 1e-8);
        auto dense = odeint::make_dense_output(1e-8, 1e-8, efcm<3, 3, vec>());
        dense.initialize(u0, 0.0, 0.02);
        const double t = 0.7 * dense.do_step(system).second;
        vec u;
        dense.calc_state(t, u);
        BOOST_TEST(gap(u, stepped(efcm<3, 3, vec>(), block, u0, t, 4)) < 1e-7);
    }
}

BOOST_AUTO_TEST_CASE(tfcm_is_efcm_on_the_block_form_for_every_operator) {
    for (const vec& m : {values({0, 1e-20, 400}), values({-4, 0, 9})}) {
        check<vec>(diagonal(m), mat(m.asDiagonal()));
        check<vec>(mat(m.asDiagonal()), mat(m.asDiagonal()));
    }
    for (const mat& m : {mat{{0, 1}, {0, 0}}, mat{{30, -2}, {5, 1}}, laplacian(18, 10, true)}) {
        check<vec>(m, m);
        check<vec>(sparse_of(m), m, 1e-12);
        check<vec>(free_of(m), m, 1e-12);
    }
    const cvec damped{{cplx(9, 1), cplx(0, -2)}};
    check<cvec>(diagonal(damped), cmat(damped.asDiagonal()));
}

BOOST_AUTO_TEST_CASE(small_fixed_states_agree_with_dynamic_ones) {
    using small = std::array<double, 4>;
    const auto check_packed = [](const auto& system) {
        const small u0{0.3, -0.2, 0.1, 0.4};
        const vec v0 = values({0.3, -0.2, 0.1, 0.4});
        BOOST_TEST(gap(stepped(efcm<3, 3, small>(), system, u0, 1, 5),
                       stepped(efcm<3, 3, vec>(), system, v0, 1, 5)) < 1e-14);
        small u = u0;
        odeint::integrate_const(
            odeint::make_dense_output(1e-9, 1e-9, efcm<3, 3, small>()), system, u, 0.0, 1.0, 0.125,
            [&](const small& x, double t) {
                BOOST_TEST(gap(x, stepped(efcm<3, 3, vec>(), system, v0, t, 50)) < 1e-7);
            });
    };
    check_packed(second_order(diagonal(values({0, 30})), force));
    check_packed(second_order(mat{{30, -2}, {5, 1}}, force));
    const auto g = [](const auto& u, auto& out, double t) {
        for (int i = 0; i < 4; ++i) {
            out[i] = t - u[i] * u[3 - i];
        }
    };
    check_packed(semilinear(mat{{1, 0, 7, 0}, {0, 1, 0, 7}, {-7, 0, 0, 0}, {0, -7, 0, 0}}, g));
    check_packed(semilinear(diagonal(values({1, 0, 70, -1})), g));
    BOOST_TEST(fails("not finite", [&] {
        stepped(efcm<3, 3, small>(), semilinear(diagonal(values({1, 0, 70, -1})), g),
                small{1e200, 0, 0, 1e200}, 1);
    }));
}

BOOST_AUTO_TEST_CASE(a_free_fall_and_a_stiff_spring_are_exact) {
    const auto gravity = [](const Eigen::Ref<const vec>&, Eigen::Ref<vec> f, double) {
        f.setConstant(-2);
    };
    const std::array<double, 4> u = stepped(efcm<3, 3, std::array<double, 4>>(),
                                            second_order(diagonal(values({0, 1e6})), gravity),
                                            std::array<double, 4>{5, 0, 1, 1}, 3);
    BOOST_TEST(gap(u, values({-1, 2e-6 * (std::cos(3e3) - 1) + std::sin(3e3) / 1e3, -5,
                              std::cos(3e3) - 2e-3 * std::sin(3e3)})) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_state_that_is_not_twice_as_long_is_refused) {
    BOOST_TEST(refused("twice", [] {
        stepped(efcm<3, 3, vec>(), second_order(mild.a, force), values({1, 2}), 1);
    }));
    BOOST_TEST(refused("3 entries", [] {
        stepped(efcm<3, 3, vec>(), second_order(free_of(mild.a), force), values({1, 2, 3}), 1);
    }));
}

BOOST_AUTO_TEST_SUITE_END()
