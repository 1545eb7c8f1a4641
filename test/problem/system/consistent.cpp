// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

BOOST_AUTO_TEST_SUITE(consistent_states)

/// x' = z, and 0 = c(x, z, t)
auto constrained_by(const std::function<double(double, double, double)>& c) {
    return linearized(mass(diagonal(values({1, 0}))), fn([c](const vec& u, vec& f, double t) {
                          f = values({u[1], c(u[0], u[1], t)});
                      }));
}

BOOST_AUTO_TEST_CASE(a_start_that_is_refused_can_be_mended) {
    const auto system =
        linearized(mass(diagonal(values({1, 0}))), fn([](const vec& u, vec& f, double t) {
                       f = values({u[0] + u[1], u[0] + u[1] - std::sin(t)});
                   }));
    vec u = values({1, 2});
    BOOST_TEST(refused("equation 1 has a residual of 3; call make_consistent",
                       [&] { run_adaptive(system, u, 10, 1e-6, 1e-6); }));
    make_consistent(system, u, 0.0);
    BOOST_TEST((u[0] == 1 && std::abs(u[1] + 1) < 1e-14));
    run_adaptive(system, u, 10, 1e-6, 1e-6);
    BOOST_TEST(std::abs(u[0] - (2 - std::cos(10.0))) < 1e-5);
}

BOOST_AUTO_TEST_CASE(the_refusal_is_readable_where_the_jacobian_is_singular) {
    vec u = values({1, 0});
    BOOST_TEST(refused("equation 1 has a residual of -4;", [&] {
        run_adaptive(constrained_by([](double, double z, double) { return z * z - 4; }), u, 1, 1e-6,
                     1e-6);
    }));
}

BOOST_AUTO_TEST_CASE(the_guess_may_be_poor) {
    const auto check = [](double (*c)(double), double guess, double root) {
        vec u = values({1, guess});
        make_consistent(constrained_by([c](double, double z, double) { return c(z); }), u, 0.0);
        BOOST_TEST((u[0] == 1 && std::abs(std::abs(u[1]) - root) < 1e-12), "from " << guess);
    };
    for (const double guess : {0.0, -7.0, 5.0, 100.0}) {
        check([](double z) { return std::atan(z - 1); }, guess, 1);
        check([](double z) { return z * z - 4; }, guess, 2);
        check([](double z) { return std::log(z) - 1; }, guess, std::exp(1.0));
        check([](double z) { return std::exp(40 * (z - 0.5)) + z - 1.5; }, guess, 0.5);
        check([](double z) { return std::log(z) + 20; }, guess, std::exp(-20.0));
        check([](double z) { return std::exp(40 * (z - 0.5)) - 1; }, guess, 0.5);
        check([](double z) { return z * z * z - 2 * z + 4; }, guess, 2);
        check([](double z) { return std::sqrt(z) - 2; }, guess, 4);
        check([](double z) { return std::cbrt(z) - 2; }, guess, 8);
        check([](double z) { return 1 / z - 4; }, guess + 1e-7, 0.25);
    }
}

BOOST_AUTO_TEST_CASE(an_amount_does_not_leap_a_pole_to_a_negative_root) {
    for (const double k : {1.0, 1e-2, 1e-6}) {
        // z is the free part of a total that falls at t = 1. Up to 10 of that can be bound.
        const auto free_part = [k](double total) {
            const double b = total - 10 - k;
            return 2 * k * total / (std::sqrt(b * b + 4 * k * total) - b);
        };
        const auto binding = constrained_by(
            [k](double, double z, double t) { return z + 10 * z / (k + z) - (t < 1 ? 20 : 2); });
        vec u = values({0, 100});
        make_consistent(binding, u, 0.0);
        BOOST_TEST(std::abs(u[1] / free_part(20) - 1) < 1e-8);
        run_adaptive(with_jumps(binding, {1.0}), u, 2, 1e-12, 1e-9);
        BOOST_TEST(std::abs(u[1] / free_part(2) - 1) < 1e-5);

        // The charges in water balance, and the pole is at zero itself.
        u = values({0, 1});
        make_consistent(constrained_by([k](double, double z, double) { return z - k / z + 1; }), u,
                        0.0);
        BOOST_TEST(std::abs(u[1] * (1 + u[1]) / k - 1) < 1e-8);
        BOOST_TEST(u[1] > 0);
    }
}

BOOST_AUTO_TEST_CASE(m_may_be_singular_in_any_basis_dense_or_sparse) {
    // M = P diag(1, 1, 0, 0) Q, and the equations are mixed by P.
    for (unsigned seed = 0; seed < 20; ++seed) {
        seeded random(seed);
        const mat p = random.matrix(4, 4) + 3 * mat::Identity(4, 4);
        const mat q = random.matrix(4, 4) + 3 * mat::Identity(4, 4);
        const mat m = p.leftCols(2).lazyProduct(q.topRows(2));
        const fn f = [&](const vec& u, vec& out, double) {
            const vec y = times(q, u);
            out = times(p, values({y[3], y[2], y[2] * (1 + y[2] * y[2]) - 2, y[3] - y[0]}));
        };
        const vec guess = 10 * random.matrix(4, 1);
        const vec y = times(q, guess);
        vec u = guess;
        seed % 2 == 0 ? make_consistent(linearized(mass(m), f), u, 0.0)
                      : make_consistent(linearized(mass(sparse(m.sparseView())), f), u, 0.0);
        BOOST_TEST(gap(times(q, u), values({y[0], y[1], 1, y[0]})) < 1e-11, "seed " << seed);
    }
}

BOOST_AUTO_TEST_CASE(capacitors_of_very_different_sizes_may_float_together) {
    const double large = 1e-4 / 3;
    const double small = 1e-12 / 7;
    const mat m{{large, -large, 0}, {-large, large + small, -small}, {0, -small, small}};
    vec u = vec::Zero(3);
    make_consistent(linearized(mass(m), fn([](const vec& v, vec& f, double) {
                                   f = values({3 - v[0], -v[1], -v[2]});
                               })),
                    u, 0.0);
    BOOST_TEST(gap(u, vec::Ones(3)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(rows_that_mix_very_different_rates_have_index_one_in_any_order) {
    // x' = -x, 0 = y - x, and 0 = 1e10 (z - x) + y - z. So all three are exp(-t).
    std::array<long, 3> at{0, 1, 2};
    do {
        const fn f = [=](const vec& u, vec& out, double) {
            out[at[0]] = -u[at[0]];
            out[at[1]] = u[at[1]] - u[at[0]];
            out[at[2]] = 1e10 * (u[at[2]] - u[at[0]]) + u[at[1]] - u[at[2]];
        };
        vec m = vec::Zero(3);
        m[at[0]] = 1;
        vec u = vec::Ones(3);
        run_adaptive(linearized(mass(diagonal(m)), f), u, 1, 1e-6, 1e-6);
        BOOST_TEST(gap(u, vec::Constant(3, std::exp(-1.0))) < 1e-6);
    } while (std::next_permutation(at.begin(), at.end()));
}

BOOST_AUTO_TEST_CASE(what_cannot_be_solved_is_refused_and_the_state_is_kept) {
    vec u = values({1, 2});
    const auto is_refused = [&](const std::string& part, double (*c)(double, double, double),
                                double t = 0, double abs = 1e-6) {
        return refused(part, [&] { make_consistent(constrained_by(c), u, t, abs, 0.0); });
    };
    const auto easy = [](double x, double z, double) { return z - x; };
    BOOST_TEST(is_refused("no solution", [](double, double z, double) { return z * z + 1; }));
    BOOST_TEST(is_refused("index is above 1", [](double x, double, double) { return x - 2; }));
    BOOST_TEST(is_refused("finite time", easy, not_a_number));
    BOOST_TEST(is_refused("tolerances", easy, 0, -1));
    BOOST_TEST(gap(u, values({1, 2})) == 0);
    BOOST_TEST(refused("M has size 2",
                       [&] { make_consistent(constrained_by(easy), u = vec::Ones(3), 0.0); }));
}

BOOST_AUTO_TEST_CASE(a_listed_jump_may_move_the_algebraic_unknowns) {
    const auto system = with_jumps(constrained_by([](double, double z, double t) {
                                       return z - (t < 0.3 ? 1 : -1) * std::sin(t);
                                   }),
                                   {0.3});
    const auto exact = [](double t) {
        return t < 0.3 ? values({1 - std::cos(t), std::sin(t)})
                       : values({1 - 2 * std::cos(0.3) + std::cos(t), -std::sin(t)});
    };
    const auto check = [&](const vec& u, double t) { BOOST_TEST(gap(u, exact(t)) < 1e-6); };
    vec u = vec::Zero(2);
    odeint::integrate_times(adaptive_efcm_dense_out<vec>(), system, u,
                            std::vector<double>{0, 0.29, 0.3001, 0.6}, 0.01, check);
    odeint::integrate_times(adaptive_efcm<vec>(), system, u, std::vector<double>{0.6, 0.4, 0.2, 0},
                            -0.01, check);
}

BOOST_AUTO_TEST_CASE(and_so_may_the_observer_of_an_event) {
    // z = -x, and each time that it has risen to -1/2, x is put back to 1.
    vec u = values({1, -1});
    const auto system = constrained_by([](double x, double z, double) { return z + x; });
    const auto half = [](const vec& x, double) { return x[1] + 0.5; };
    BOOST_TEST(integrate_until(adaptive_efcm_dense_out<vec>(1e-8, 1e-8), system, u, 0.0, 3.0, 0.01,
                               half, crossing::rising, [](vec& x, double) { x[0] = 1; })
                   .crossings == 4U);
    const double x = 16 * std::exp(-3.0);
    BOOST_TEST(gap(u, values({x, -x})) < 1e-6);
}

BOOST_AUTO_TEST_SUITE_END()
