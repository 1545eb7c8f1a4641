// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

#include <boost_efcm/math/rough_powers.hpp>

BOOST_AUTO_TEST_CASE(rough_powers_have_three_digits_and_are_exact_at_powers_of_two) {
    for (int i = -3000; i <= 3000; ++i) {
        const double x = i / 32.0;
        const double allowed = i % 32 == 0 ? 0 : 1e-3;
        BOOST_TEST(std::abs(detail::from_bits(x) / std::exp2(x) - 1) <= allowed);
        BOOST_TEST(std::abs(detail::bits_in(std::exp2(x)) - x) <= allowed);
    }
}
