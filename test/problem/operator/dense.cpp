// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

BOOST_AUTO_TEST_SUITE(dense_matrices)

template <class Matrix, class State>
State flow(const Matrix& a, const State& u0, double t, int steps = 1) {
    const function_of<State> none = [](const State&, State& g, double) { g.setZero(); };
    return stepped(efcm<3, 3, State>(), semilinear(a, none), u0, t, steps);
}

double relative_gap(const vec& u, const vec& exact) {
    return gap(u.cwiseQuotient(exact), vec::Ones(u.size()));
}

BOOST_AUTO_TEST_CASE(zero_nilpotent_and_singular_matrices_give_the_exact_solution) {
    const auto forced = [](const mat& a) {
        return stepped(efcm<3, 3, vec>(), semilinear(a, fn([](const vec&, vec& g, double) {
                                                         g = values({1, 2});
                                                     })),
                       values({3, 4}), 2);
    };
    BOOST_TEST(gap(forced(mat::Zero(2, 2)), values({5, 8})) < 2e-15);
    BOOST_TEST(gap(forced(mat{{0, -1}, {0, 0}}), values({17, 8})) < 8e-15);
    const double difference = -0.5 - 0.5 * std::exp(-4.0);
    BOOST_TEST(gap(forced(mat{{1, -1}, {-1, 1}}),
                   values({(13 + difference) / 2, (13 - difference) / 2})) < 4e-15);
}

BOOST_AUTO_TEST_CASE(badly_scaled_matrices_are_right_to_rounding) {
    const mat wild{{0, 1e-8, 0}, {-(2e10 + 4e8 / 6), -3, 2e10}, {200.0 / 3, 0, -200.0 / 3}};
    BOOST_TEST(relative_gap(flow(mat(-wild), values({1, 0, 0}), 1),
                            values({0.44684946828317479, -5743067.7794794738,
                                    0.44772297784949427})) < (has_guard_digits ? 2e-13 : 4e-13));
    BOOST_TEST(gap(flow(mat{{-1, -1e17}, {0, 1}}, values({1, 0}), 1), values({std::exp(1.0), 0})) <
               2e-15);
    BOOST_TEST(gap(flow(mat{{1, 1}, {0, 1e8}}, values({1, 0}), 1), values({std::exp(-1.0), 0})) <
               3e-16);
}

/// The error under control where row i of `a` is replaced by penalty (u_i - share u_j). The truth
/// is Taylor's series for the limit, in which u_i = share u_j.
double error_with_penalty(mat a, long i, long j, double share, double penalty) {
    a.row(i) = share * a.row(j);
    vec u = vec::LinSpaced(a.rows(), 1, 2);
    u[i] = share * u[j];
    vec exact = u;
    vec term = u;
    for (int m = 1; m < 50; ++m) {
        term = times(a, term) / -m;
        exact += term;
    }
    a.row(i).setZero();
    a(i, i) = penalty;
    a(i, j) = -share * penalty;
    const double slow = 1e-3; // changes the unit of time
    odeint::integrate_adaptive(adaptive_efcm<vec>(1e-8, 1e-8), semilinear(mat(slow * a), no_force),
                               u, 0.0, 1 / slow, 0.01);
    return gap(u, exact);
}

BOOST_AUTO_TEST_CASE(a_row_with_a_penalty_leaves_the_slow_modes_right) {
    for (const double penalty : {1e12, 1e18, 1e30, 1e33, 1e40}) {
        for (const long n : {3, 4, 8}) {
            for (const long i : {1L, n - 2}) {
                const mat random = seeded(n + i).matrix(n, n) / 2 + mat::Identity(n, n);
                for (const double share : {0, 1}) {
                    BOOST_TEST_INFO_SCOPE(penalty << " in row " << i << " of " << n << ", share "
                                                  << share);
                    BOOST_TEST(error_with_penalty(laplacian(n, 1), i, i + 1, share, penalty) <
                               1e-8);
                    BOOST_TEST(error_with_penalty(random, i, i + 1, share, penalty) < 1e-8);
                }
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(so_do_penalties_on_all_unknowns_but_one) {
    for (unsigned seed = 0; seed < 8; ++seed) {
        mat a = seeded(seed).matrix(3, 3);
        a.diagonal() = values({1e30, 1e30, 0.3});
        vec u = values({0, 0, 1});
        odeint::integrate_adaptive(adaptive_efcm<vec>(1e-8, 1e-8), semilinear(a, no_force), u, 0.0,
                                   1.0, 0.01);
        BOOST_TEST(gap(u, values({0, 0, std::exp(-0.3)})) < 1e-8);
    }
}

BOOST_AUTO_TEST_CASE(a_penalty_with_a_load_holds_a_chain_at_that_value) {
    mat a = laplacian(20, 1);
    a(0, 0) = 1e30;
    const fn load = [](const vec&, vec& g, double) { g = 1e30 * vec::Unit(20, 0); };
    const vec steady = vec::LinSpaced(20, 1, 0.05);
    BOOST_TEST(gap(stepped(efcm<3, 3, vec>(), semilinear(a, load), steady, 10), steady) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_free_chain_keeps_its_mean_however_stiff_it_is) {
    mat a = mat::Zero(20, 20);
    for (int i = 0; i < 19; ++i) {
        a.block(i, i, 2, 2) += 1e9 * (i % 3 + 1) * mat{{1, -1}, {-1, 1}};
    }
    const vec ones = vec::Ones(20);
    BOOST_TEST(gap(flow(a, ones, 10), ones) < 1e-10);
}

BOOST_AUTO_TEST_CASE(strongly_damped_modes_keep_their_relative_accuracy) {
    const vec exact = values({(std::exp(-200.0) - std::exp(-50.0)) / 150, std::exp(-200.0)});
    BOOST_TEST(relative_gap(flow(mat{{50, 1}, {0, 200}}, values({0, 1}), 1), exact) < 1e-13);
}

BOOST_AUTO_TEST_CASE(a_rotation_runs_backwards) {
    BOOST_TEST(gap(flow(mat{{0, -50}, {50, 0}}, values({1, 0}), -1),
                   values({std::cos(50.0), std::sin(50.0)})) < 1e-14);
}

BOOST_AUTO_TEST_CASE(half_steps_compose_on_a_chebyshev_laplacian) {
    const int n = 21;
    vec x(n + 1);
    for (int i = 0; i <= n; ++i) {
        x[i] = std::cos(pi * i / n);
    }
    const auto weight = [](int i) { return (i % n == 0 ? 2.0 : 1.0) * (i % 2 == 0 ? 1 : -1); };
    mat d = mat::Zero(n + 1, n + 1);
    for (int i = 0; i <= n; ++i) {
        for (int j = 0; j <= n; ++j) {
            if (i != j) {
                d(i, j) = weight(i) / weight(j) / (x[i] - x[j]);
                d(i, i) -= d(i, j);
            }
        }
    }
    const mat a = -0.01 * d.lazyProduct(d).block(1, 1, n - 1, n - 1);
    const vec u0 = seeded(2).matrix(n - 1, 1);
    BOOST_TEST(gap(flow(a, u0, 0.25), flow(a, u0, 0.25, 2)) < 2e-15);
}

BOOST_AUTO_TEST_CASE(a_hermitian_hamiltonian_keeps_the_norm) {
    for (const long n : {4, 20}) {
        const cmat b = seeded(4).matrix<cmat>(n, n);
        const cmat a = cplx(0, 1) * (b + b.adjoint());
        const cvec u0 = seeded(5).matrix<cmat>(n, 1);
        BOOST_TEST(std::abs(flow(a, u0, 100).norm() / u0.norm() - 1) < 1e-13);
    }
}

BOOST_AUTO_TEST_CASE(a_large_eigenbasis_agrees_with_a_taylor_series_at_any_scale) {
    const long n = 53; // more than one block of reflections
    const cmat b = seeded(7).matrix<cmat>(n, n) / 8;
    const cvec u0 = seeded(8).matrix<cmat>(n, 1);
    cmat apart = b + b.adjoint();
    apart.topRightCorner(20, n - 20).setZero();
    apart.bottomLeftCorner(n - 20, 20).setZero();
    for (const cmat& a :
         {cmat(b + b.adjoint()), cmat(b - b.adjoint()), apart, cmat((b - b.transpose()).real())}) {
        cvec exact = u0;
        cvec term = u0;
        for (int m = 1; m < 30; ++m) {
            term = times(a, term) / -m;
            exact += term;
        }
        for (const double scale : {1.0, 1e-200, 1e200}) {
            BOOST_TEST(gap(flow(cmat(a * scale), u0, 1 / scale), exact) < 1e-13);
        }
    }
}

BOOST_AUTO_TEST_CASE(structure_is_noticed_and_gives_the_same_answer) {
    // The general method would need more memory than this.
    limits bounds;
    bounds.propagator_bytes = 100000;
    const long n = 21;
    const mat b = seeded(6).matrix(n, n);
    BOOST_TEST(refused("bytes", [&] {
        stepped(efcm<6, 6, vec>(), semilinear(b, no_force, bounds), vec::Ones(n).eval(), 1);
    }));
    for (const mat& a : {mat(b + b.transpose() + 5 * mat::Identity(n, n)),
                         mat(5 * (b - b.transpose())), mat(b.diagonal().asDiagonal())}) {
        const manufactured problem{a};
        BOOST_TEST(gap(stepped(efcm<6, 6, vec>(), semilinear(a, problem.g(), bounds),
                               problem.exact(0), 1, 16),
                       problem.exact(1)) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(blocks_that_do_not_touch_turn_each_at_its_own_rate) {
    const vec rates = values({3, 3, 5});
    mat a = mat::Zero(7, 7);
    vec exact = vec::Ones(7);
    for (int i = 0; i < 3; ++i) {
        a(i, i + 4) = -(a(i + 4, i) = rates[i]);
        exact[i] = std::cos(rates[i]) + std::sin(rates[i]);
        exact[i + 4] = std::cos(rates[i]) - std::sin(rates[i]);
    }
    BOOST_TEST(gap(flow(a, vec::Ones(7).eval(), 1), exact) < 2e-15);
}

BOOST_AUTO_TEST_CASE(expressions_and_other_scalars_are_taken) {
    const vec exact = values({std::exp(-2.0), std::exp(-2.0)});
    BOOST_TEST(gap(flow(2 * mat::Identity(2, 2), values({1, 1}), 1), exact) < 2e-16);
    BOOST_TEST(gap(flow(Eigen::MatrixXi{{1, 1}, {1, 1}}, values({1, 1}), 1), exact) < 2e-16);
    BOOST_TEST(gap(flow(values({2, 2}).asDiagonal(), values({1, 1}), 1), exact) < 2e-16);
    BOOST_TEST(gap(flow(mat{{1, 1}, {1, 1}}, cvec(cvec::Constant(2, cplx(0, 1))), 1),
                   cvec(cplx(0, 1) * exact)) < 2e-16);
}

BOOST_AUTO_TEST_SUITE_END()
