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
        for (const auto& [da, du] : {std::pair{a, 0.0}, {mat::Zero(n, n), 1.0}, {lower, 0.0}}) {
            const auto run = [&, da = da, du = du](cplx p, auto make) {
                return solved(make(cmat(a + p * da)), cvec::Constant(n, 1.0 + p * du));
            };
            const auto dense = [](const cmat& m) { return m; };
            const vec difference = (run(1e-5, dense) - run(-1e-5, dense)).real() / 2e-5;
            BOOST_TEST(gap(vec(run({0, tiny}, dense).imag() / tiny), difference) < 1e-8);
        }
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
