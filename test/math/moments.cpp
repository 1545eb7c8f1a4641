// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"
#include "support/precise.hpp"
#include "support/reference.hpp"

BOOST_AUTO_TEST_SUITE(moments)

template <class Real>
std::complex<Real> parsed(const char* re, const char* im) {
    return {static_cast<Real>(std::stold(re)), static_cast<Real>(std::stold(im))};
}

/// The largest moment listed for the z and c of a row.
double largest_like(const reference::moment& row) {
    double largest = 0;
    for (const auto& other : reference::moments) {
        if (parsed<double>(other.z_re, other.z_im) == parsed<double>(row.z_re, row.z_im) &&
            other.c == row.c) {
            largest = std::max(largest, std::abs(parsed<double>(other.re, other.im)));
        }
    }
    return largest;
}

template <class Real>
void check_reference(double tolerance) {
    for (const auto& row : reference::moments) {
        const auto z = parsed<Real>(row.z_re, row.z_im);
        const auto expected = parsed<Real>(row.re, row.im);
        // Where z is rounded, so is the phase.
        const double allowed = tolerance * largest_like(row) * (std::abs(z.imag()) > 6 ? 8 : 1);
        for (const std::size_t n : {row.j + 1, std::size_t{16}, std::size_t{33}}) {
            BOOST_TEST_CONTEXT("z = " << z << ", c = " << row.c << ", j = " << row.j
                                      << ", n = " << n) {
                BOOST_TEST(std::abs(exponential_moments(z, n, Real(row.c))[row.j] - expected) <
                           allowed);
                if (z.imag() == 0) {
                    BOOST_TEST(std::abs(exponential_moments(z.real(), n, Real(row.c))[row.j] -
                                        expected) < allowed);
                }
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(scalar_moments_match_the_reference) {
    check_reference<double>(2e-14);
    check_reference<float>(2e-7);
    check_reference<long double>(has_guard_digits ? 1e-16 : 2e-14);
}

BOOST_AUTO_TEST_CASE(matrix_moments_match_the_reference) {
    for (const auto& row : reference::moments) {
        if (row.c == 1) { // z as the real matrix [x -y; y x]
            const cplx z = parsed<double>(row.z_re, row.z_im);
            detail::matrix_moments<double> all(mat{{z.real(), -z.imag()}, {z.imag(), z.real()}},
                                               16);
            const mat blocks = all.at(1).blocks;
            const auto column = static_cast<long>(2 * row.j + 2);
            BOOST_TEST(std::abs(cplx(blocks(0, column), blocks(1, column)) -
                                parsed<double>(row.re, row.im)) <
                           2e-14 * largest_like(row) * std::max(1.0, std::abs(z.imag()) / 4),
                       "z = " << z << ", j = " << row.j);
        }
    }
}

BOOST_AUTO_TEST_CASE(both_recurrences_agree_with_fifty_digit_doubling_across_the_plane) {
    for (const double radius : {0.7, 3.0, 11.0, 13.0, 31.0, 33.0, 120.0, 135.0}) {
        for (const double angle : {0.0, 1.2, pi / 2, 1.7, pi}) {
            const cplx z = std::polar(radius, angle);
            precise_mat real_form(2, 2);
            real_form(0, 0) = real_form(1, 1) = z.real();
            real_form(0, 1) = -(real_form(1, 0) = z.imag());
            const precise_mat exact = detail::matrix_moments<precise>(real_form, 16).at(1).blocks;
            std::vector<cplx> expected;
            for (long j = 0; j < 16; ++j) {
                expected.emplace_back(static_cast<double>(exact(0, 2 * j + 2)),
                                      static_cast<double>(exact(1, 2 * j + 2)));
            }
            const double largest = gap(expected, std::vector<cplx>(16));
            for (const std::size_t n : {16, 6}) {
                expected.resize(n);
                BOOST_TEST(gap(exponential_moments(z, n), expected) < 1e-14 * largest,
                           "z = " << z << ", n = " << n);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(bad_arguments_are_refused) {
    BOOST_TEST(refused("n = 34", [] { exponential_moments(1.0, 34); }));
    BOOST_TEST(refused("c = 2", [] { exponential_moments(1.0, 3, 2.0); }));
}

BOOST_AUTO_TEST_SUITE_END()
