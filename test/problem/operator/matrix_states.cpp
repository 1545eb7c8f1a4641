// SPDX-License-Identifier: BSL-1.0

#include "support/every_stepper.hpp"
#include "support/operators.hpp"

BOOST_AUTO_TEST_SUITE(matrix_states)

/// The other order than the default, so that both are tried.
using flipped = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic,
                              mat::IsRowMajor ? Eigen::ColMajor : Eigen::RowMajor>;

/// Checks the operator `a`, which is U -> L U + U R, on the solution U_ij = cos(t + i - 2 j).
template <class State, class Operator, class Matrix>
std::string check(const Operator& a, const Matrix& left, const Matrix& right) {
    const auto exact = [&](double t) {
        State u(left.rows(), right.rows());
        for (long e = 0; e < u.size(); ++e) {
            const long j = e / u.rows();
            u(e % u.rows(), j) = std::cos(t + static_cast<double>(e % u.rows() - 2 * j));
        }
        return u;
    };
    const function_of<State> g = [&](const State& u, State& out, double t) {
        const State x = exact(t);
        out = exact(t + pi / 2);
        for (long j = 0; j < u.cols(); ++j) {
            for (long i = 0; i < u.rows(); ++i) {
                out(i, j) += (x(i, j) * x(i, j) - u(i, j) * u(i, j)) / 8.0;
                for (long m = 0; m < u.rows(); ++m) {
                    out(i, j) += left(i, m) == 0.0 ? 0 : left(i, m) * x(m, j);
                }
                for (long m = 0; m < u.cols(); ++m) {
                    out(i, j) += x(i, m) * right(m, j);
                }
            }
        }
    };
    return check_steppers<State>(semilinear(a, g), exact);
}

const mat ringing{{1, -20, 0}, {30, 2, 1}, {0, 4, 900}};
const mat defective{{50, 0, 0}, {-50, 50, 0}, {0, -50, 50}};
const mat lopsided{{1, 70}, {0.5, 200}};
const mat none = mat::Zero(2, 2);

using orders = std::tuple<mat, flipped>;

BOOST_AUTO_TEST_CASE_TEMPLATE(each_column_takes_any_dense_matrix, State, orders) {
    BOOST_TEST(check<State>(each_column(laplacian(5, 1e3)), laplacian(5, 1e3), none) ==
               "eigenvectors");
    BOOST_TEST(check<State>(each_column(ringing), ringing, none) == "eigenvectors");
    BOOST_TEST(check<State>(each_column(defective), defective, none) == "matrix functions");
}

BOOST_AUTO_TEST_CASE_TEMPLATE(and_any_sparse_one, State, orders) {
    const vec rates = vec::LinSpaced(33, 0, 50);
    check<State>(each_column(diagonal(rates)), mat(rates.asDiagonal()), none);
    check<State>(each_column(sparse_of(ringing)), ringing, none);
    BOOST_TEST(check<State>(each_column(sparse_of(laplacian(33, 5))), laplacian(33, 5), none) ==
               "Chebyshev series");
    BOOST_TEST(check<State>(each_column(sparse_of(laplacian(33, 1e5))), laplacian(33, 1e5), none) ==
               "shift-and-invert Krylov");
}

BOOST_AUTO_TEST_CASE_TEMPLATE(sylvester_takes_any_two, State, orders) {
    BOOST_TEST(check<State>(sylvester(laplacian(3, 1e3), lopsided), laplacian(3, 1e3), lopsided) ==
               "eigenvectors");
    BOOST_TEST(check<State>(sylvester(lopsided, sparse_of(ringing)), lopsided, ringing) ==
               "eigenvectors");
    check<State>(sylvester(diagonal(values({3, 4})), ringing), mat{{3, 0}, {0, 4}}, ringing);
    BOOST_TEST(check<State>(sylvester(lopsided, defective), lopsided, defective) ==
               "matrix functions");
    BOOST_TEST(check<State>(sylvester(laplacian(13, 1), defective), laplacian(13, 1), defective) ==
               "Chebyshev series");
}

BOOST_AUTO_TEST_CASE(their_indices_need_not_be_sorted) {
    check<mat>(each_column(unsorted(laplacian(33, 5))), laplacian(33, 5), none);
    check<mat>(sylvester(unsorted(lopsided), unsorted(ringing)), lopsided, ringing);
}

BOOST_AUTO_TEST_CASE(a_gate_and_a_density_matrix_turn_as_they_must) {
    const cmat a =
        cplx(0, 1) * cmat{{0, cplx(0, -3)}, {cplx(0, 3), 0}} + cplx(0, 4) * cmat{{1, 0}, {0, -1}};
    const cmat gate = std::cos(5.0) * cmat::Identity(2, 2) - std::sin(5.0) / 5 * a; // as a^2 = -25
    const function_of<cmat> no_drive = [](const cmat&, cmat& g, double) { g.setZero(); };
    const cmat found = stepped(efcm<6, 6, cmat>(), semilinear(each_column(a), no_drive),
                               cmat(cmat::Identity(2, 2)), 1);
    BOOST_TEST(gap(found.reshaped(), gate.reshaped()) < 1e-14);
    const cmat rho = stepped(efcm<6, 6, cmat>(), semilinear(sylvester(a, a.adjoint()), no_drive),
                             cmat{{1, 0}, {0, 0}}, 1);
    BOOST_TEST(std::abs(rho(0, 1) - gate(0, 0) * std::conj(gate(1, 0))) < 1e-14);
}

BOOST_AUTO_TEST_CASE(one_set_up_serves_any_number_of_columns_in_a_vector_too) {
    const auto system = semilinear(each_column(mat{{0, -2}, {2, 0}}), no_force);
    efcm<6, 6, vec> stepper;
    for (const long columns : {1, 7}) {
        const vec u = stepped(stepper, system, vec(values({1, 0}).replicate(columns, 1)), 1);
        BOOST_TEST(gap(u, vec(values({std::cos(2.0), -std::sin(2.0)}).replicate(columns, 1))) <
                   1e-14);
    }
    BOOST_TEST(stepper.statistics().factorisations == 1U);
}

BOOST_AUTO_TEST_CASE(wrong_sizes_are_refused_and_the_state_is_kept) {
    mat u = mat::Ones(2, 3);
    const auto step = [&](const auto& a) {
        efcm<6, 6, mat>().do_step(
            semilinear(a, function_of<mat>([](const mat& x, mat& g, double) { g = x; })), u, 0.0,
            0.1);
    };
    BOOST_TEST(refused("2 x 3, but A has size 3", [&] { step(each_column(ringing)); }));
    BOOST_TEST(refused("2 x 3, but A has size 3", [&] { step(each_column(sparse_of(ringing))); }));
    BOOST_TEST(refused("L has size 3", [&] { step(sylvester(ringing, lopsided)); }));
    BOOST_TEST(refused("R has size 2", [&] { step(sylvester(lopsided, lopsided)); }));
    BOOST_TEST(refused("R is 2 x 3", [&] { sylvester(lopsided, u); }));
    BOOST_TEST(refused("of L is", [&] { sylvester(mat{{infinite}}, lopsided); }));
    BOOST_TEST(u.isOnes(0));
}

BOOST_AUTO_TEST_SUITE_END()
