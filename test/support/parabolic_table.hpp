// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_SUPPORT_PARABOLIC_TABLE_HPP
#define BOOST_EFCM_TEST_SUPPORT_PARABOLIC_TABLE_HPP

#include "problems/parabolic.hpp"
#include "support/common.hpp"

/// Checks the errors of Problem 3 at h = 1/4 to 1/32 against those of an independent
/// implementation of Definition 2.1. `rounding` is what the operator adds.
template <class Stepper, class System>
void check_errors(const System& system, const problems::parabolic& problem,
                  const std::array<double, 4>& expected, double rounding) {
    for (int i = 0; i < 4; ++i) {
        const double error =
            gap(stepped(Stepper(), system, problem.exact(0), 1, 4 << i), problem.exact(1));
        BOOST_TEST(std::abs(error - expected[i]) < expected[i] / 500 + rounding,
                   "expected " << expected[i] << ", saw " << error);
    }
}

template <class System>
void check_table(const System& system, const problems::parabolic& problem, double rounding) {
    check_errors<efcm<2, 2, vec>>(system, problem, {3.024e-4, 3.214e-5, 4.063e-6, 5.055e-7},
                                  rounding);
    check_errors<efcm<3, 3, vec>>(system, problem, {2.747e-6, 1.887e-7, 1.218e-8, 7.635e-10},
                                  rounding);
    check_errors<efcm<4, 4, vec>>(system, problem, {2.969e-8, 1.028e-9, 3.238e-11, 1.02e-12},
                                  rounding);
}

#endif
