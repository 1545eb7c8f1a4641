// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"

// No shortcut may round away a small part of A, or of the state.

BOOST_AUTO_TEST_SUITE(structure)

constexpr double tiny = 1e-20;

/// u(1) for u' + A u = 2 cos t - u^3.
template <class Operator>
cvec solved(const Operator& a, cvec u) {
    const cfn g = [](const cvec& x, cvec& out, double t) {
        out = 2 * std::cos(t) - x.array().cube();
    };
    return stepped(efcm<3, 3, cvec>(), semilinear(a, g), u, 1, 32);
}

BOOST_AUTO_TEST_CASE(a_complex_step_in_a_gives_the_derivative) {
    const cfn g = [](const cvec& x, cvec& out, double t) {
        out = 2 * std::cos(t) - x.array().cube();
    };
    cvec u = cvec::Ones(16);
    odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, efcm<3, 3, cvec>()),
                               semilinear(sparse_of(cmat(laplacian(16, 100) * cplx(1, tiny))), g),
                               u, 0.0, 1.0, 0.01);
    BOOST_TEST(std::abs(u[8].imag() / tiny + 0.4616821573) < 1e-7);
}

BOOST_AUTO_TEST_CASE(whatever_the_structure_of_a_and_wherever_the_step_is) {
    const long n = 18; // large enough for an eigenbasis
    const mat lower = mat(laplacian(n, 3).triangularView<Eigen::StrictlyLower>());
    for (const mat& a :
         {laplacian(n, 3), mat(lower - lower.transpose()), mat(mat::Identity(n, n))}) {
        // The parameter moves A along `da`, and u0 along `du`.
        for (const auto& move : {std::pair{a, 0.0}, {mat::Zero(n, n), 1.0}, {lower, 0.0}}) {
            const auto run = [&](cplx p, auto make) {
                const auto& [da, du] = move;
                return solved(make(cmat(a + p * da)), cvec::Constant(n, 1.0 + p * du));
            };
            const auto dense = [](const cmat& m) { return m; };
            const vec difference = (run(1e-5, dense) - run(-1e-5, dense)).real() / 2e-5;
            BOOST_TEST(gap(vec(run({0, tiny}, dense).imag() / tiny), difference) < 1e-8);
            BOOST_TEST(gap(vec(run({0, tiny}, sparse_of<cmat>).imag() / tiny), difference) < 1e-8);
        }
    }
}

BOOST_AUTO_TEST_CASE(a_mode_of_a_sparse_a_has_a_derivative_outside_its_own_krylov_space) {
    // With A = I + p N and N nilpotent, u(1) = (I - p N + ...) u0 / e.
    const cmat a{{1, 0}, {cplx(0, tiny), 1}};
    const cvec u = stepped(efcm<3, 3, cvec>(), semilinear(sparse_of(a), no_complex_force),
                           cvec(cvec::Unit(2, 0)), 1);
    BOOST_TEST(std::abs(u[1].imag() / tiny + std::exp(-1.0)) < 1e-14);
}

BOOST_AUTO_TEST_CASE(so_does_a_complex_step_in_m) {
    // q'' + m q = 1 from q = 1 at rest has q = cos(w t) + (1 - cos(w t)) / m, with w^2 = m.
    const auto push = [](const auto&, auto& f, double) { f.setOnes(); };
    for (const double m : {400.0, 4.0, 0.0, -4.0}) {
        const cplx w = std::sqrt(cplx(m));
        const double expected =
            m == 0
                ? -0.5 - 1.0 / 24
                : std::real(-std::sin(w) / (2.0 * w) * (1 - 1 / m) - (1.0 - std::cos(w)) / (m * m));
        const cmat stepped_m{{cplx(m, tiny)}};
        const auto error = [&](const auto& op) {
            return std::abs(
                stepped(efcm<3, 3, cvec>(), second_order(op, push), cvec(cvec::Unit(2, 0)), 1, 8)[0]
                        .imag() /
                    tiny -
                expected);
        };
        BOOST_TEST(error(stepped_m) < 1e-9);
        BOOST_TEST(error(sparse_of(stepped_m)) < 1e-12);
    }
}

BOOST_AUTO_TEST_CASE(a_weak_one_way_coupling_beside_large_entries_is_kept) {
    mat a = mat::Identity(18, 18);
    a(2, 3) = a(3, 2) = 0.5;
    a(1, 0) = -tiny;
    const vec u = stepped(efcm<3, 3, vec>(), semilinear(a, no_force), vec(vec::Unit(18, 0)), 1);
    BOOST_TEST(std::abs(u[1] / tiny - std::exp(-1.0)) < 1e-14);
}

BOOST_AUTO_TEST_SUITE_END()
