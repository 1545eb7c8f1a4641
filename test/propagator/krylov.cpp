// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"
#include "support/throwing.hpp"

BOOST_AUTO_TEST_SUITE(krylov)

using stepper = efcm<3, 3, vec>;

template <class Operator>
vec flow(const Operator& a, const vec& u0, double t, const limits& bounds = {}) {
    return stepped(stepper(), semilinear(a, no_force, bounds), u0, t);
}

BOOST_AUTO_TEST_CASE(zero_stays_exactly_zero) {
    const vec zero = vec::Zero(8);
    BOOST_TEST(gap(flow(free_of(laplacian(8, 100)), zero, 1), zero) == 0);
    BOOST_TEST(flow(sparse_of(laplacian(40, 100)), vec::Zero(40), 1).isZero(0));
}

BOOST_AUTO_TEST_CASE(a_space_that_closes_at_once_is_exact) {
    const mat a = vec::LinSpaced(50, 1, 50).asDiagonal();
    const vec e1 = vec::Unit(50, 0);
    long products = 0;
    BOOST_TEST(gap(flow(free_of(a, symmetry::none, &products), e1, 2), vec(std::exp(-2.0) * e1)) <
               1e-16);
    BOOST_TEST(products == 1);
    BOOST_TEST(gap(flow(unrelenting(a), e1, 2), vec(std::exp(-2.0) * e1)) < 1e-15);
}

BOOST_AUTO_TEST_CASE(an_indefinite_matrix_agrees_with_the_dense_operator) {
    const mat a = seeded(1).matrix(100, 100) / 2;
    const vec u0 = seeded(2).matrix(100, 1);
    const vec exact = flow(a, u0, 10);
    BOOST_TEST(gap(flow(free_of(a), u0, 10), exact) < 1e-12 * exact.norm());
    BOOST_TEST(gap(flow(sparse_of(a), u0, 10), exact) < 1e-12 * exact.norm());
}

BOOST_AUTO_TEST_CASE(a_schrodinger_operator_agrees_with_the_dense_one) {
    const cmat a = cplx(0, 1) * laplacian(70, 30);
    const cvec u0 = seeded(2).matrix<cmat>(70, 1);
    const auto run = [&](const auto& op) {
        return stepped(efcm<3, 3, cvec>(), semilinear(op, no_complex_force), u0, 1);
    };
    BOOST_TEST(gap(run(free_of(a, symmetry::skew_hermitian)), run(a)) < 1e-12);
    BOOST_TEST(gap(run(sparse_of(a)), run(a)) < 1e-12);
    BOOST_TEST(gap(run(sparse_of(laplacian(70, 30))), run(laplacian(70, 30))) < 1e-13);
}

BOOST_AUTO_TEST_CASE(a_hermitian_matrix_whose_factors_fill_in_agrees_with_the_dense_one) {
    cmat a = laplacian(36, 100);
    for (long i = 0; i < 36; ++i) {
        a(i, i) += 200;
        a(i, (i + 6) % 36) = std::conj(a((i + 6) % 36, i) = cplx(60, 80));
    }
    const cvec u0 = seeded(2).matrix<cmat>(36, 1);
    const auto run = [&](const auto& op) {
        return stepped(efcm<3, 3, cvec>(), semilinear(op, no_complex_force), u0, 0.1);
    };
    BOOST_TEST(gap(run(sparse_of(a)), run(a)) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_neumann_laplacian_keeps_the_mass) {
    const mat a = laplacian(40, 100, true);
    const vec u0 = seeded(3).matrix(40, 1);
    BOOST_TEST(std::abs(flow(sparse_of(a), u0, 1).sum() - u0.sum()) < 1e-12);
    BOOST_TEST(std::abs(flow(free_of(a, symmetry::hermitian), u0, 1).sum() - u0.sum()) < 1e-12);
}

BOOST_AUTO_TEST_CASE(advection_is_right_even_if_it_is_declared_hermitian) {
    mat a = laplacian(40, 2);
    for (long i = 0; i < 40; ++i) {
        a(i, (i + 1) % 40) += 50;
        a((i + 1) % 40, i) -= 50;
    }
    const manufactured problem{a};
    const auto run = [&](const auto& op) {
        return stepped(stepper(), semilinear(op, problem.g()), problem.exact(0), 0.5);
    };
    BOOST_TEST(gap(run(sparse_of(a)), run(a)) < 1e-12);
    BOOST_TEST(gap(run(free_of(a, symmetry::hermitian)), run(a)) < 1e-11);
}

BOOST_AUTO_TEST_CASE(a_badly_scaled_matrix_is_right_in_its_largest_entry) {
    const auto check = [](const mat& a, double t, const vec& exact) {
        BOOST_TEST(gap(flow(sparse_of(a), values({1, 1}), t), exact) < 1e-10 * exact.norm());
        BOOST_TEST(gap(flow(unrelenting(a), vec::Ones(34), t).head(2), exact) <
                   1e-10 * exact.norm());
        BOOST_TEST(gap(flow(free_of(a), values({1, 1}), t), exact) < 1e-10 * exact.norm());
    };
    for (const double w : {1e3, 1e5}) {
        for (const double turn : {1.0, 100.0}) {
            check(
                mat{{0, -1}, {w * w, 0}}, turn / w,
                values({std::cos(turn) + std::sin(turn) / w, std::cos(turn) - w * std::sin(turn)}));
        }
        check(mat{{1, 1 / w}, {-w, 1}}, 2,
              std::exp(-2.0) *
                  values({std::cos(2.0) - std::sin(2.0) / w, std::cos(2.0) + w * std::sin(2.0)}));
    }
}

BOOST_AUTO_TEST_CASE(a_faint_slow_mode_among_stiff_ones_is_not_missed) {
    vec rates = vec::LinSpaced(60, 1e5, 1e6);
    rates[0] = 1;
    vec u0 = vec::Ones(60);
    u0[0] = 1e-10;
    BOOST_TEST(std::abs(flow(unrelenting(mat(rates.asDiagonal())), u0, 1)[0] * 1e10 -
                        std::exp(-1.0)) < 1e-4);
}

BOOST_AUTO_TEST_CASE(a_small_space_takes_substeps_and_too_many_are_refused) {
    const mat a = laplacian(34, 20);
    const vec u0 = seeded(3).matrix(34, 1);
    limits bounds;
    bounds.krylov_dimension = 12;
    BOOST_TEST(gap(flow(free_of(a), u0, 1, bounds), flow(a, u0, 1)) < 1e-13);
    BOOST_TEST(gap(flow(sparse_of(a), u0, 1, bounds), flow(a, u0, 1)) < 1e-13);
    bounds.krylov_substeps = 3;
    BOOST_TEST(
        fails("t = 0 with h = 1, the Krylov solver needs more than limits::krylov_substeps = 3",
              [&] { flow(free_of(a), u0, 1, bounds); }));
    vec u = u0; // a controller takes shorter steps instead
    odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, stepper()),
                               semilinear(free_of(a), no_force, bounds), u, 0.0, 1.0, 1.0);
    BOOST_TEST(gap(u, flow(a, u0, 1)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(the_inner_tolerance_follows_the_steppers) {
    const manufactured problem{laplacian(60, 30)};
    const auto products = [&](double tolerance) {
        long count = 0;
        const vec u =
            stepped(efcm<3, 3, vec>(stage_options{tolerance}),
                    semilinear(free_of(problem.a, symmetry::hermitian, &count), problem.g()),
                    problem.exact(0), 0.1);
        BOOST_TEST(gap(u, problem.exact(0.1)) < 1e-5);
        return count;
    };
    BOOST_TEST(2 * products(1e-6) < products(0));
}

BOOST_AUTO_TEST_CASE(every_stepper_works_with_both) {
    const manufactured problem{laplacian(33, 100)};
    const auto check = [&](const auto& op) {
        const auto system = semilinear(op, problem.g());
        const auto same = [&](auto method) {
            return gap(stepped(method, system, problem.exact(0), 0.4, 2),
                       stepped(method, problem.system(), problem.exact(0), 0.4, 2));
        };
        BOOST_TEST(same(etdrk4<vec>()) < 1e-13);
        BOOST_TEST(same(eerk5s4<vec>()) < 1e-13);
        vec u = problem.exact(0);
        odeint::integrate_times(
            odeint::make_dense_output(1e-5, 1e-5, stepper()), system, u,
            std::vector<double>{0, 0.21, 0.5}, 0.1,
            [&](const vec& x, double t) { BOOST_TEST(gap(x, problem.exact(t)) < 1e-4); });
        odeint::integrate_adaptive(odeint::make_controlled(1e-5, 1e-5, stepper()), system, u, 0.5,
                                   1.0, 0.1);
        BOOST_TEST(gap(u, problem.exact(1)) < 1e-4);
        BOOST_TEST(gap(stepped(odeint::runge_kutta4<vec>(), system, problem.exact(0), 0.02, 20),
                       problem.exact(0.02)) < 1e-7);
    };
    check(sparse_of(problem.a));
    check(free_of(problem.a));
    check_throwing_g(
        stepper(), [](const fn& g) { return semilinear(sparse_of(mild.a), g); }, fixed_step);
}

BOOST_AUTO_TEST_CASE(bad_input_gets_its_error) {
    const vec u0 = seeded(3).matrix(10, 1);
    BOOST_TEST(refused("2 x 3", [] { semilinear(Eigen::SparseMatrix<double>(2, 3), no_force); }));
    BOOST_TEST(refused("is inf", [] { semilinear(sparse_of(mat{{infinite}}), no_force); }));
    BOOST_TEST(refused("A has size 8", [&] { flow(sparse_of(laplacian(8, 1)), u0, 1); }));
    BOOST_TEST(
        refused("A u has 3 entries", [&] { flow(free_of(mat::Ones(3, 10).eval()), u0, 1); }));
    BOOST_TEST(fails("not finite", [&] { flow(free_of(laplacian(10, not_a_number)), u0, 1); }));
    BOOST_TEST(fails("sign of A", [&] { flow(sparse_of(laplacian(10, -1e4)), u0, 1); }));
    BOOST_TEST(fails("sign of A", [&] { flow(sparse_of(laplacian(40, -1e4)), vec::Ones(40), 1); }));
}

BOOST_AUTO_TEST_SUITE_END()
