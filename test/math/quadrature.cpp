// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"
#include "support/precise.hpp"

BOOST_AUTO_TEST_SUITE(quadratures)

template <class Rule, class Real>
void check_exactness() {
    using std::abs;
    const auto c = Rule::template nodes<Real>();
    auto term = Rule::template weights<Real>();
    BOOST_TEST(std::is_sorted(c.begin(), c.end()));
    for (std::size_t degree = 0; degree < Rule::order; ++degree) {
        Real sum = 0;
        for (std::size_t l = 0; l < Rule::size; ++l) {
            sum += term[l];
            term[l] *= c[l];
        }
        const Real error = abs(sum - 1 / Real(degree + 1)) / std::numeric_limits<Real>::epsilon();
        BOOST_TEST(static_cast<double>(error) < 16,
                   "k = " << Rule::size << ", degree " << degree << ": " << error);
    }
}

template <class Real, std::size_t... K>
void check_sizes() {
    (check_exactness<gauss_legendre<K>, Real>(), ...);
    (check_exactness<radau_right<K>, Real>(), ...);
    (check_exactness<lobatto<K + 1>, Real>(), ...);
}

BOOST_AUTO_TEST_CASE(rules_have_their_order_to_the_precision_of_the_type) {
    check_sizes<double, 1, 2, 3, 7, 16, 31>();
    check_sizes<float, 16>();
    check_sizes<long double, 16>();
    check_sizes<precise, 3, 16>();
}

BOOST_AUTO_TEST_CASE(small_rules_match_their_closed_forms) {
    const double r3 = std::sqrt(3.0);
    const double r6 = std::sqrt(6.0);
    BOOST_TEST(gap(gauss_legendre<2>::nodes<double>(), values({(3 - r3) / 6, (3 + r3) / 6})) <
               2e-16);
    BOOST_TEST(gap(radau_right<3>::nodes<double>(), values({(4 - r6) / 10, (4 + r6) / 10, 1})) <
               2e-16);
    BOOST_TEST(gap(lobatto<3>::nodes<double>(), values({0, 0.5, 1})) < 2e-16);
    BOOST_TEST(gap(lobatto<3>::weights<double>(), values({1.0 / 6, 2.0 / 3, 1.0 / 6})) < 2e-16);
}

BOOST_AUTO_TEST_SUITE_END()
