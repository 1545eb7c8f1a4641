// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_QUADRATURE_LEGENDRE_HPP
#define BOOST_EFCM_MATH_QUADRATURE_LEGENDRE_HPP

#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <array>
#include <cmath>
#include <cstddef>

namespace boost_efcm::detail {

/// The most nodes that a quadrature may have.
inline constexpr std::size_t max_nodes = 32;

/// The most Legendre terms in use: an error estimate takes one more than the method, and the
/// moments of a second-order equation one more again.
inline constexpr index max_terms = max_nodes + 2;

/// sqrt(2j + 1) = P_j(1), for j up to max_terms.
template <class Real>
const std::array<Real, max_terms + 1>& legendre_scales() {
    return lasting([] {
        using std::sqrt;
        std::array<Real, max_terms + 1> roots{};
        for (index j = 0; j <= max_terms; ++j) {
            roots[j] = sqrt(Real(2 * j + 1));
        }
        return roots;
    });
}

/// values_j = P_j(s) for j < n: the shifted Legendre polynomials, orthonormal on [0, 1].
template <class Real>
void legendre(const Real& s, index n, Real* values) {
    const std::array<Real, max_terms + 1>& scale = legendre_scales<Real>();
    const Real x = 2 * s - 1;
    Real previous = 0;
    Real current = 1;
    for (index j = 0; j < n; ++j) {
        values[j] = scale[j] * current;
        const Real next = (Real(2 * j + 1) * x * current - Real(j) * previous) * (1 / Real(j + 1));
        previous = current;
        current = next;
    }
}

/// D, with P_j' = sum_m D_jm P_m.
template <class Real>
matrix<Real> legendre_derivative(index n) {
    const std::array<Real, max_terms + 1>& scale = legendre_scales<Real>();
    matrix<Real> d = zeros<Real>(n, n);
    for (index j = 1; j < n; ++j) {
        for (index m = j - 1; m >= 0; m -= 2) {
            d(j, m) = 2 * scale[j] * scale[m];
        }
    }
    return d;
}

/// xi_j, with int_0^s P_j = xi_{j+1} P_{j+1} - xi_j P_{j-1} for j > 0, and xi_1 P_1 + P_0 / 2 for
/// j = 0.
template <class Real>
Real legendre_integral(index j) {
    const std::array<Real, max_terms + 1>& scale = legendre_scales<Real>();
    return 1 / (2 * scale[j] * scale[j - 1]);
}

} // namespace boost_efcm::detail

#endif
