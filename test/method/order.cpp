// SPDX-License-Identifier: BSL-1.0

#include "problems/henon_heiles.hpp"
#include "support/common.hpp"
#include "support/reference.hpp"

BOOST_AUTO_TEST_SUITE(order)

/// Simpson's 3/8 rule, as a user would write it.
template <std::size_t Order>
struct three_eighths {
    static constexpr std::size_t size = 4;
    static constexpr std::size_t order = Order;

    template <class Real>
    static std::array<Real, 4> nodes() {
        return {0, Real(1) / 3, Real(2) / 3, 1};
    }

    template <class Real>
    static std::array<Real, 4> weights() {
        return {0.125, 0.375, 0.375, 0.125};
    }
};

template <class Stepper>
void check_order(int expected, int steps) {
    BOOST_TEST(Stepper::order_value == expected);
    BOOST_TEST(Stepper().order() == expected);
    const double seen = observed_order(Stepper(), mild.system(), steps);
    BOOST_TEST(std::abs(seen - expected) < 0.35, "expected " << expected << ", saw " << seen);
}

BOOST_AUTO_TEST_CASE(the_order_is_the_lesser_of_m_and_2n) {
    check_order<efcm<1, 1, vec>>(2, 32);
    check_order<efcm<2, 2, vec>>(4, 16);
    check_order<efcm<4, 2, vec>>(4, 16);
    check_order<efcm<3, 3, vec>>(6, 8);
    check_order<efcm<4, 4, vec>>(8, 4);
    check_order<basic_efcm<radau_right<1>, 1, vec>>(1, 64);
    check_order<basic_efcm<radau_right<3>, 2, vec>>(4, 32);
    check_order<basic_efcm<radau_right<3>, 3, vec>>(5, 16);
    check_order<basic_efcm<lobatto<3>, 3, vec>>(4, 16);
    check_order<basic_efcm<lobatto<4>, 3, vec>>(6, 8);
    check_order<basic_efcm<lobatto<5>, 2, vec>>(4, 16);
    check_order<basic_efcm<three_eighths<4>, 3, vec>>(4, 16);
}

BOOST_AUTO_TEST_CASE(the_rivals_have_order_four) {
    check_order<hbvm<2, 2, vec>>(4, 16);
    check_order<epcm5s4<vec>>(4, 16);
    check_order<etdrk4<vec>>(4, 32);
    check_order<krogstad4<vec>>(4, 32);
    check_order<eerk5s4<vec>>(4, 32);
}

BOOST_AUTO_TEST_CASE(a_rule_that_claims_too_much_is_refused) {
    BOOST_TEST(refused("degree 4", [] {
        stepped(basic_efcm<three_eighths<5>, 3, vec>(), mild.system(), mild.exact(0), 0.1);
    }));
}

BOOST_AUTO_TEST_CASE(the_order_does_not_depend_on_where_the_linear_term_is) {
    const fn square = [](const vec& u, vec& g, double) { g[0] = u[0] * u[0]; };
    const fn whole = [](const vec& u, vec& f, double) { f[0] = u[0] * u[0] - u[0]; };
    const auto seen = [](auto system) {
        const auto error = [&](int steps) {
            return gap(stepped(efcm<2, 2, vec>(), system, values({0.5}), 2, steps),
                       values({1 / (1 + std::exp(2.0))}));
        };
        return std::log2(error(16) / error(32));
    };
    BOOST_TEST(std::abs(seen(semilinear(mat{{1}}, square)) - 4) < 0.1);
    BOOST_TEST(std::abs(seen(semilinear(mat{{0}}, whole)) - 4) < 0.1);
    BOOST_TEST(std::abs(seen(semilinear_from_rhs(mat{{1}}, whole)) - 4) < 0.1);
    BOOST_TEST(std::abs(seen(whole) - 4) < 0.1);
}

/// u = (s^degree, 1 - s^degree) with s = t / 2 makes g a polynomial of that degree.
template <class Stepper>
void check_exactness(int degree) {
    const auto exact = [=](double t) {
        return values({std::pow(t / 2, degree), 1 - std::pow(t / 2, degree)});
    };
    for (const mat& a : {mat{{0.5, -30}, {30, 0}}, mat{{1e4, 0}, {0, 1e-9}}}) {
        const fn g = [&](const vec&, vec& out, double t) {
            const double slope = degree == 0 ? 0 : degree * std::pow(t / 2, degree - 1) / 2;
            out = times(a, exact(t)) + values({slope, -slope});
        };
        BOOST_TEST(gap(stepped(Stepper(), semilinear(a, g), exact(0), 2), exact(2)) < 5e-14,
                   "degree " << degree);
    }
}

BOOST_AUTO_TEST_CASE(a_polynomial_forcing_of_degree_below_n_is_exact) {
    check_exactness<efcm<1, 1, vec>>(0);
    check_exactness<efcm<4, 2, vec>>(1);
    check_exactness<efcm<4, 4, vec>>(3);
    check_exactness<efcm<16, 16, vec>>(15);
    check_exactness<basic_efcm<radau_right<3>, 3, vec>>(2);
    check_exactness<basic_efcm<lobatto<4>, 3, vec>>(2);
}

BOOST_AUTO_TEST_CASE(henon_heiles_matches_the_reference) {
    using problem = problems::henon_heiles;
    const auto system = semilinear(mat(problem::matrix()), fn(problem::g()));
    const auto one_step = [&](auto stepper, const reference::one_step& expected) {
        return gap(stepped(stepper, system, vec(problem::initial()), 0.5),
                   values({std::stod(expected[0]), std::stod(expected[1]), std::stod(expected[2]),
                           std::stod(expected[3])}));
    };
    BOOST_TEST(one_step(efcm<2, 2, vec>(), reference::gauss_legendre_2_2) < 3e-16);
    BOOST_TEST(one_step(efcm<4, 2, vec>(), reference::gauss_legendre_4_2) < 3e-16);
    BOOST_TEST(one_step(basic_efcm<radau_right<3>, 3, vec>(), reference::radau_right_3_3) < 3e-16);
    BOOST_TEST(one_step(basic_efcm<lobatto<5>, 2, vec>(), reference::lobatto_5_2) < 3e-16);
    BOOST_TEST(gap(stepped(efcm<16, 16, vec>(), system, vec(problem::initial()), 10, 5),
                   problem::at_10()) < 1e-14);
}

BOOST_AUTO_TEST_SUITE_END()
