// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"
#include "support/stiff.hpp"

BOOST_AUTO_TEST_SUITE(patterns)

const on_grid line(24, 1, 1e6);
const on_grid strip(8, 4, 1e6);

BOOST_AUTO_TEST_CASE(a_band_or_a_pattern_serves_differences_and_functions) {
    BOOST_TEST(line.check(linearized(line.f(), banded(1, 1))).steps < 20U);
    BOOST_TEST(line.check(linearized(line.f(), banded(3, 1))).steps < 20U);
    BOOST_TEST(line.check(linearized(line.f(), line.jacobian(), banded(1, 1))).steps < 20U);
    BOOST_TEST(strip.check(linearized(strip.f(), sparsity(strip.a))).steps < 20U);
    const step_statistics counts =
        strip.check(linearized(strip.f(), strip.jacobian(), sparsity(0 * strip.a)));
    BOOST_TEST((counts.steps < 20U && counts.way == "sparse shifted solves"));
}

BOOST_AUTO_TEST_CASE(the_indices_of_a_pattern_or_a_jacobian_need_not_be_sorted) {
    const sparsity pattern(unsorted(mat(strip.a)));
    const sparse_jacobian assigned = [](const vec& u, sparse& j, double t) {
        strip.jacobian()(u, j, t);
        j = unsorted(mat(j));
    };
    BOOST_TEST(strip.check(linearized(strip.f(), pattern)).steps < 20U);
    BOOST_TEST(strip.check(linearized(strip.f(), assigned, sparsity(strip.a))).steps < 20U);
}

BOOST_AUTO_TEST_CASE(the_calls_for_a_jacobian_do_not_grow_with_the_unknowns) {
    const auto calls = [](int points, bool has_band) {
        const on_grid problem(points, 1, 1e6);
        adaptive_efcm<vec> stepper;
        vec u = problem.exact(0);
        double t = 0;
        double dt = 1e-3;
        stepper.try_step(linearized(problem.f(), has_band ? banded(1, 1) : sparsity(problem.a)), u,
                         t, dt);
        return stepper.statistics().g_calls;
    };
    BOOST_TEST((calls(200, true) == calls(40, true) && calls(200, false) == calls(40, true)));
}

BOOST_AUTO_TEST_CASE(a_tiny_first_step_grows_though_its_factors_are_costly) {
    const on_grid problem(10, 6, 1e3);
    BOOST_TEST(problem.check(linearized(problem.f(), banded(59, 59)), 1e-4, 1e-9).steps < 60U);
    BOOST_TEST(
        problem
            .check(linearized(problem.f(), sparsity(sparse(problem.a * problem.a * problem.a))),
                   1e-4, 1e-9)
            .steps < 60U);
}

BOOST_AUTO_TEST_CASE(steppers_with_a_fixed_scheme_take_them_and_keep_their_order) {
    const auto system = linearized(fn(mild.system()), banded(1, 1));
    BOOST_TEST(std::abs(observed_order(efcm<3, 3, vec>(), system, 16) - 6) < 0.4);
    BOOST_TEST(std::abs(observed_order(krogstad4<vec>(), system, 16) - 4) < 0.3);

    const on_grid problem(6, 1, 1e6);
    vec u = problem.exact(0);
    const auto stepper =
        odeint::make_dense_output(1e-7, 1e-7, basic_efcm<radau_right<4>, 4, vec>());
    odeint::integrate_const(
        stepper, linearized(problem.f(), banded(1, 1)), u, 0.0, 1.0, 0.25,
        [&](const vec& x, double t) { BOOST_TEST(gap(x, problem.exact(t)) < 1e-6); });
}

BOOST_AUTO_TEST_CASE(a_pattern_or_a_jacobian_that_is_wrong_costs_only_time) {
    const on_grid problem(8, 3, 30);
    for (const double dt : {1e-4, 1.0}) {
        problem.check(linearized(problem.f(), banded(1, 1)), 1e-6, dt);
        problem.check(linearized(problem.f(), banded(0, 0)), 1e-6, dt);
    }
    // The second entry creeps under its Jacobian, while the first settles at once.
    const fn f = [](const vec& u, vec& out, double t) {
        out = values({-u[0], std::cos(t) * 1e-3});
    };
    vec u = values({1, 0});
    run_adaptive(linearized(f, dense_jacobian([](const vec&, mat& j, double) {
                                j = mat{{-1, 0}, {0, -1e4}};
                            })),
                 u, 0.05, 1e-6, 0, 0.05);
    BOOST_TEST(gap(u, values({std::exp(-0.05), 1e-3 * std::sin(0.05)})) < 3e-6);
}

BOOST_AUTO_TEST_CASE(so_does_one_that_hides_a_slow_mode) {
    for (const double k : {1e3, 1e4, 1e5, 1e7, 1e9}) {
        const fn f = [k](const vec& u, vec& out, double) {
            out = values({k * (u[1] - u[0]) - u[0], k * (u[0] - u[1]) - u[1]});
        };
        const auto check = [](const auto& system) {
            vec u = vec::Ones(2);
            BOOST_TEST(run_adaptive(system, u, 1, 1e-3, 1e-3, 0.1).steps < 500U);
            BOOST_TEST(gap(u, vec::Constant(2, std::exp(-1.0))) < 3e-3);
        };
        check(linearized(f, banded(0, 1)));
        check(linearized(
            f, dense_jacobian([k](const vec&, mat& j, double) { j.diagonal().fill(-k - 1); })));
    }
}

BOOST_AUTO_TEST_CASE(a_complex_state_need_not_have_a_holomorphic_f) {
    // u_j = exp(i t) solves u' = i u + 1e6 (1 - |u|^2) u, whatever the diffusion between them.
    const cfn f = [](const cvec& u, cvec& out, double) {
        for (long j = 0; j < u.size(); ++j) {
            out[j] =
                (cplx(0, 1) + 1e6 * (1 - std::norm(u[j]))) * u[j] + (j > 0 ? u[j - 1] - u[j] : 0);
        }
    };
    cvec u = cvec::Ones(3);
    run_adaptive(linearized(f, banded(1, 0)), u, 0.01, 1e-8, 1e-8);
    BOOST_TEST(gap(u, cvec::Constant(3, std::polar(1.0, 0.01))) < 1e-7);

    const cplx a(1e6, 1e5);
    const auto decay = linearized(
        cfn([&](const cvec& x, cvec& out, double) { out << -x[0], a * (x[0] - x[1]) - x[0]; }),
        [&](const cvec&, Eigen::SparseMatrix<cplx>& j, double) {
            j.coeffRef(0, 0) = -1;
            j.coeffRef(1, 0) = a - 1.0;
            j.coeffRef(1, 1) = -a;
        },
        banded(1, 0));
    u = cvec::Constant(2, cplx(1, 2));
    BOOST_TEST(run_adaptive(decay, u, 1, 1e-8, 1e-8).steps < 20U);
    BOOST_TEST(gap(u, cvec::Constant(2, cplx(1, 2) * std::exp(-1.0))) < 1e-8);
}

BOOST_AUTO_TEST_CASE(bad_patterns_are_refused_and_the_state_is_kept) {
    const auto is_refused = [](const std::string& part, const auto& system) {
        vec u = line.exact(0);
        auto found = refused(part, [&] { run_adaptive(system, u, 1, 1e-6, 1e-6); });
        BOOST_TEST(gap(u, line.exact(0)) == 0);
        return found;
    };
    BOOST_TEST(refused("-1 below", [] { banded(-1, 0); }));
    BOOST_TEST(refused("2 x 3", [] { return sparsity(sparse(2, 3)); }));
    BOOST_TEST(is_refused("reaches 24 below", linearized(line.f(), banded(24, 0))));
    BOOST_TEST(is_refused("32 x 32", linearized(line.f(), sparsity(strip.a))));
    BOOST_TEST(is_refused("(1, 0), which is outside",
                          linearized(line.f(), line.jacobian(), banded(0, 1))));
    BOOST_TEST(is_refused(
        "1 x 1",
        linearized(line.f(), sparse_jacobian([](const vec&, sparse& j, double) { j.resize(1, 1); }),
                   banded(1, 1))));
    BOOST_TEST(is_refused("narrower band", linearized(line.f(), banded(1, 1), limits{1000})));
    BOOST_TEST(is_refused("sparsity(pattern)", linearized(line.f(), limits{1000})));
    BOOST_TEST(refused("32 x 32", [] {
        stepped(efcm<2, 2, vec>(), linearized(line.f(), sparsity(strip.a)), line.exact(0), 1);
    }));
}

BOOST_AUTO_TEST_SUITE_END()
