// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"

// Under a tolerance each kind of A gets its way of solving, and that way meets the tolerance.

BOOST_AUTO_TEST_SUITE(ways)

/// The counts of a run on the manufactured problem with the matrix `a`, given as `op`.
template <class Operator>
step_statistics checked_run(const mat& a, const Operator& op, double end = 2) {
    const manufactured problem{a};
    const auto system = semilinear(op, problem.g());
    const auto run = [&](auto stepper) {
        vec u = problem.exact(0);
        odeint::integrate_const(std::ref(stepper), system, u, 0.0, end, end / 16,
                                [&](const vec& x, double t) {
                                    BOOST_TEST(gap(x, problem.exact(t)) < 1e-7,
                                               stepper.statistics().way << " at " << t);
                                });
        return stepper.statistics();
    };
    const step_statistics counts = run(
        adaptive_efcm_dense_out<vec>(1e-8, 1e-8, adaptive_options{0, 0, 0, method::collocation}));
    const step_statistics controlled = run(odeint::make_controlled(1e-8, 1e-8, efcm<4, 4, vec>()));
    // A dense A may change its way in a run.
    BOOST_TEST((controlled.way == counts.way || (controlled.solves > 0U && counts.solves > 0U)));
    return counts;
}

/// Upwind differences with an inflow, and so one Jordan block.
mat upwind(long n, double speed) {
    mat a = speed * mat::Identity(n, n);
    a.diagonal(-1).setConstant(-speed);
    return a;
}

/// [0 -I; M 0]
mat first_order(const mat& m) {
    const long n = m.rows();
    mat a = mat::Zero(2 * n, 2 * n);
    a.topRightCorner(n, n).diagonal().setConstant(-1);
    a.bottomLeftCorner(n, n) = m;
    return a;
}

/// The Laplacian on n x n points.
mat plate(long n, double scale) {
    mat a = laplacian(n * n, scale) + 2 * scale * mat::Identity(n * n, n * n);
    a.diagonal(n).setConstant(-scale);
    a.diagonal(-n).setConstant(-scale);
    return a;
}

BOOST_AUTO_TEST_CASE(eigenvectors_are_right_for_real_and_complex_matrices) {
    const auto check = [](const auto& a) {
        using scalar = typename std::decay_t<decltype(a)>::Scalar;
        const detail::eigenvectors<scalar> found{detail::matrix<scalar>(a)};
        BOOST_TEST(found.condition < 1e3);
        for (long j = 0; j < a.rows(); j += found.columns_from(j)) {
            cvec x = found.vectors.col(j).template cast<cplx>();
            x -= cplx(0, 1) * (found.columns_from(j) - 1.0) *
                 found.vectors.col(j + found.columns_from(j) - 1);
            BOOST_TEST(gap(times(a, x), cvec(found.values[j] * x)) <= 1e-13 * a.norm() * x.norm());
        }
    };
    for (unsigned n = 1; n < 20; n += 1 + n / 4) {
        check(seeded(n).matrix(n, n));
        check(seeded(n).matrix<cmat>(n, n));
        mat cycle = mat::Zero(n, n); // on which the usual shifts make no progress
        for (unsigned i = 0; i < n; ++i) {
            cycle((i + 1) % n, i) = 1;
        }
        check(cycle);
        check(mat(cycle - cycle.transpose()));
    }
}

BOOST_AUTO_TEST_CASE(a_dense_matrix_is_decomposed_once) {
    const mat a = laplacian(24, 300) + 20 * seeded(1).matrix(24, 24) / 24;
    BOOST_TEST(checked_run(a, a, 0.01).solves > 0U);
    BOOST_TEST(checked_run(a, a, 20).way == "eigenvectors");
    const mat waves = first_order(laplacian(12, 400));
    const step_statistics counts = checked_run(waves, waves);
    BOOST_TEST((counts.way == "eigenvectors" && counts.factorisations == 1U));
    BOOST_TEST(checked_run(upwind(24, 50), upwind(24, 50)).way == "shifted solves");
    BOOST_TEST(checked_run(upwind(3, 50), upwind(3, 50)).way == "shifted solves");
    // It is defective, and oscillates.
    const mat resonant = first_order(mat{{400, 1}, {0, 400}}) + 4 * mat::Identity(4, 4);
    BOOST_TEST(checked_run(resonant, resonant).way == "matrix functions");
}

BOOST_AUTO_TEST_CASE(eigenvectors_that_are_ill_conditioned_serve_only_where_they_are_accurate) {
    int served = 0;
    for (const long n : {12, 18, 24}) {
        for (const double drift : {14, 18, 24, 28, 36}) {
            const mat flow = upwind(n, drift);
            const manufactured problem{laplacian(n, 20) + flow - flow.transpose()};
            for (const double tolerance : {1e-4, 1e-6, 1e-9}) {
                vec u = problem.exact(0);
                adaptive_efcm<vec> stepper(tolerance, tolerance);
                odeint::integrate_const(std::ref(stepper), problem.system(), u, 0.0, 1.0, 0.125,
                                        [&](const vec& x, double t) {
                                            BOOST_TEST(gap(x, problem.exact(t)) < 10 * tolerance);
                                        });
                served += stepper.statistics().way == "eigenvectors" ? 1 : 0;
            }
        }
    }
    BOOST_TEST(served >= 10);
}

BOOST_AUTO_TEST_CASE(eigenvectors_that_are_useless_still_bound_the_frequency) {
    for (const long n : {40, 50, 60, 70}) {
        const mat flow = upwind(n, 60);
        const mat a = laplacian(n, 73) + flow - flow.transpose();
        const detail::block_basis<double, double> basis(
            detail::coupled_sets(detail::matrix<double>(a)),
            [&](const auto& /*set*/) { return detail::matrix<double>(a); });
        // That is the norm of the skew part.
        BOOST_TEST((basis.error(0.01, 1) > 1e-6 && basis.frequency() <= 120));
    }
}

BOOST_AUTO_TEST_CASE(the_slow_mode_of_a_very_stiff_matrix_keeps_its_digits) {
    // The second entry follows the first as -1e-9 of it, and so slows its decay by that much.
    vec u = values({1, 0});
    odeint::integrate_adaptive(adaptive_efcm<vec>(1e-8, 1e-8),
                               semilinear(mat{{1, 1}, {1e3, 1e12}}, no_force), u, 0.0, 1.0, 0.1);
    BOOST_TEST(std::abs(u[0] - std::exp(1e-9 - 1)) < 1e-12);
}

BOOST_AUTO_TEST_CASE(a_sparse_matrix_that_is_small_or_of_blocks_or_a_band_is_noticed) {
    BOOST_TEST(checked_run(mild.a, sparse_of(mild.a)).way == "eigenvectors");
    mat blocks = mat::Zero(42, 42);
    for (long i = 0; i < 14; ++i) {
        blocks(Eigen::seqN(i, 3, 14), Eigen::seqN(i, 3, 14)) =
            9 * seeded(i).matrix(3, 3) + 40 * mat::Identity(3, 3);
    }
    BOOST_TEST(checked_run(blocks, sparse_of(blocks)).way == "eigenvectors of blocks");
    mat ring = laplacian(60, 1e4);
    ring(0, 59) = ring(59, 0) = -1e4;
    for (const mat& a : {ring, mat(laplacian(60, 1e4) + upwind(60, 300))}) {
        const step_statistics counts = checked_run(a, sparse_of(a));
        BOOST_TEST(
            (counts.way == "shifted solves" && counts.products == 0U && counts.solves < 2000U));
    }
}

BOOST_AUTO_TEST_CASE(shifted_solves_follow_a_rough_start_and_both_parts_of_a_complex_state) {
    const mat a = laplacian(50, 2000);
    const cvec u0 = seeded(1).matrix<cmat>(50, 1);
    cvec u = u0;
    adaptive_efcm_dense_out<cvec> stepper(1e-7, 1e-7);
    const auto exact = semilinear(a, no_complex_force);
    odeint::integrate_times(
        std::ref(stepper), semilinear(sparse_of(a), no_complex_force), u,
        std::vector<double>{0, 1e-5, 1e-3, 0.02, 0.3}, 0.1, [&](const cvec& x, double t) {
            BOOST_TEST(gap(x, stepped(efcm<3, 3, cvec>(), exact, u0, t)) < 1e-6);
        });
    BOOST_TEST((stepper.statistics().way == "shifted solves" && stepper.statistics().steps < 60U));
}

BOOST_AUTO_TEST_CASE(waves_cost_what_their_spectrum_demands_however_they_are_scaled) {
    for (const double omega : {1e-3, 1.0, 1e5}) {
        const mat m = laplacian(20, omega * omega / 4);
        const vec u0 = seeded(1).matrix(40, 1).cwiseProduct(
            vec::LinSpaced(40, 0, 1).unaryExpr([&](double x) { return x < 0.5 ? 1 : omega; }));
        const double end = 300 / omega;
        const auto no_push = [](const auto&, auto& f, double) { f.setZero(); };
        const vec exact = stepped(efcm<3, 3, vec>(), second_order(m, no_push), u0, end);
        const auto check = [&](const auto& system) {
            vec u = u0;
            adaptive_efcm<vec> stepper(1e-8 * std::min(omega, 1.0), 1e-8);
            odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, end, end);
            BOOST_TEST(gap(u.head(20), exact.head(20)) < 1e-8);
            BOOST_TEST(gap(u.tail(20), exact.tail(20)) < 1e-8 * omega);
            BOOST_TEST(stepper.statistics().way == "Chebyshev series");
            BOOST_TEST(stepper.statistics().products < 600U);
        };
        check(semilinear(sparse_of(first_order(m)), no_force));
        check(semilinear(free_of(first_order(m)), no_force));
        check(second_order(free_of(m), no_push));
    }
}

BOOST_AUTO_TEST_CASE(a_series_is_right_for_every_shape_of_spectrum) {
    for (const mat& a :
         {laplacian(20, 100), upwind(20, 30), mat(upwind(20, 20) - upwind(20, 20).transpose()),
          mat(2 * seeded(1).matrix(20, 20) + 5 * mat::Identity(20, 20)), mat(mat::Zero(3, 3)),
          mat{{0, 1}, {0, 0}}}) {
        BOOST_TEST(checked_run(a, free_of(a), 1).way == "Chebyshev series");
    }
    const cmat a = cplx(0, 1) * laplacian(30, 50);
    const cvec u0 = seeded(1).matrix<cmat>(30, 1);
    cvec u = u0;
    adaptive_efcm<cvec> stepper(1e-9, 1e-9);
    odeint::integrate_adaptive(std::ref(stepper), semilinear(free_of(a), no_complex_force), u, 0.0,
                               -4.0, -4.0);
    BOOST_TEST(gap(u, stepped(efcm<3, 3, cvec>(), semilinear(a, no_complex_force), u0, -4)) < 1e-9);
    BOOST_TEST(stepper.statistics().products <
               4 * 200U); // half its norm for a unit of time, and the search
}

BOOST_AUTO_TEST_CASE(a_series_does_not_end_where_a_smooth_mode_passes_through_zero) {
    const long n = 60;
    const auto system = semilinear(free_of(laplacian(n, 1000)), no_force);
    const vec mode = vec::LinSpaced(n, pi / (n + 1), pi * n / (n + 1)).array().sin();
    const double rate = 4000 * std::pow(std::sin(pi / (2 * n + 2)), 2);
    for (double h = 0.01; h < 0.5; h *= 1.15) {
        vec u = mode;
        odeint::integrate_adaptive(adaptive_efcm<vec>(1e-6, 1e-6), system, u, 0.0, h, h);
        BOOST_TEST(gap(u, vec(std::exp(-rate * h) * mode)) < 1e-8);
    }
}

BOOST_AUTO_TEST_CASE(a_series_costs_about_the_same_backward_and_late_in_a_run) {
    const auto products = [](double direction, double t0) {
        const fn g = [=](const vec& u, vec& out, double t) {
            out = direction * (std::cos(3 * (t - t0)) + u.array().sin() / 2);
        };
        vec u = vec::Zero(40);
        auto stepper = odeint::make_controlled(1e-4, 1e-4, efcm<4, 4, vec>());
        odeint::integrate_adaptive(std::ref(stepper),
                                   semilinear(free_of(laplacian(40, 300 * direction)), g), u, t0,
                                   t0 + direction, direction / 8);
        return stepper.statistics().products;
    };
    BOOST_TEST(products(-1, 0) < 1.5 * products(1, 0));
    BOOST_TEST(products(1, 1000) < 5 * products(1, 0));
}

BOOST_AUTO_TEST_CASE(a_series_meets_the_tolerance_of_entries_far_below_the_largest) {
    const vec scales = values({1, 1e-14});
    const fn g = [&](const vec&, vec& out, double t) {
        out = values({0, 1e-14 * (30 * std::sin(t) + std::cos(t))});
    };
    vec u = values({1, 0});
    odeint::integrate_adaptive(adaptive_efcm<vec>(vec(1e-7 * scales), 1e-7),
                               semilinear(free_of(mat{{0.1, 0}, {0, 30}}), g), u, 0.0, 2.0, 0.1);
    BOOST_TEST(std::abs(u[1] / 1e-14 - std::sin(2.0)) < 1e-6);
}

BOOST_AUTO_TEST_CASE(strong_diffusion_in_two_dimensions_is_inverted_and_weak_is_not) {
    const long n = 26;
    const vec u0 = vec::Ones(n * n);
    for (const double scale : {10.0, 1e5}) {
        const auto a = sparse_of(plate(n, scale));
        const vec push = a * u0; // so that u = (1 + t) u0
        const fn g = [&](const vec&, vec& out, double t) { out = u0 + (1 + t) * push; };
        vec u = u0;
        adaptive_options options; // on the weak one, rounding decides when explicit steps give way
        options.method = scale > 10 ? method::automatic : method::collocation;
        adaptive_efcm<vec> stepper(1e-7, 1e-7, options);
        odeint::integrate_adaptive(std::ref(stepper), semilinear(a, g), u, 0.0, 1.0, 1.0);
        BOOST_TEST(gap(u, vec(2 * u0)) < 1e-7);
        BOOST_TEST(stepper.statistics().way ==
                   (scale > 10 ? "shift-and-invert Krylov" : "Chebyshev series"));
    }
}

BOOST_AUTO_TEST_CASE(a_product_that_is_not_finite_is_an_error) {
    vec u = vec::Ones(10);
    BOOST_TEST(fails("NaN", [&] {
        odeint::integrate_adaptive(adaptive_efcm<vec>(),
                                   semilinear(free_of(laplacian(10, not_a_number)), no_force), u,
                                   0.0, 1.0, 0.1);
    }));
    BOOST_TEST(gap(u, vec::Ones(10)) == 0);
}

BOOST_AUTO_TEST_SUITE_END()
