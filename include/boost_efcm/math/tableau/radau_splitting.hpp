// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_TABLEAU_RADAU_SPLITTING_HPP
#define BOOST_EFCM_MATH_TABLEAU_RADAU_SPLITTING_HPP

#include <boost_efcm/linalg/dense/inverse.hpp>
#include <boost_efcm/math/tableau/radau_table.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace boost_efcm::detail {

/// Lets one real shift serve all the stages of Radau's method, whose matrix is A. In a basis S,
/// S^-1 A S is near gamma (1 + L), with L strictly lower triangular. So where M w' - V w = r at the
/// nodes, roughly
///
///     (M - gamma V) x_l = (load r)_l + sum_(m<l) L_lm gamma V x_m,     z = respond x,
///
/// with load = S^-1 A and respond = S. This is the iteration of Gonzalez-Pinto, Montijano and
/// Perez-Rodriguez. S is orthogonal under the quadrature, so it magnifies no error of a solve.
template <class Real>
class radau_splitting {
public:
    /// More converge too slowly to gain anything.
    static constexpr index most_stages = std::min<index>(most_radau_stages<Real>, 6);

    double gamma = 0;
    simd_matrix<Real> load;
    simd_matrix<Real> respond;
    matrix<Real> lower;

    /// Each is built once.
    static const radau_splitting& of(index stages) {
        return lasting_for<most_stages / 2 + 1>(stages / 2, [stages] {
            radau_splitting made{};
            made.build(stages);
            return made;
        });
    }

private:
    // Each table has gamma on its diagonal, L below, and above it the angles of the plane rotations
    // whose product is S. They set only the speed of the iteration, whose matrix for V = z is
    // E = 1 - (1 - z gamma (1 + L))^-1 (1 - z S^-1 A S). They minimise the squares of E, E^2 and
    // E^3, weighted 1 : 30 : 1000, on the negative real axis and at 45 degrees to it, under a
    // penalty on S - 1. On that axis the spectral radius of E is then at most 0.13.

    // clang-format off
    static constexpr std::array<double, 16> four{
         0.1837,  0.3148, -0.1205,  0.0822,
         1.6695,  0.1837, -0.1411,  0.2546,
         1.7180,  1.1664,  0.1837, -0.5825,
         1.5491,  1.3610,  1.5890,  0.1837,
    };
    static constexpr std::array<double, 36> six{
         0.1194,  0.5090, -0.0942,  0.0231, -0.0233,  0.0404,
         1.8891,  0.1194,  0.2833, -0.0374,  0.0114, -0.0129,
         1.7645,  1.6663,  0.1194,  0.0010,  0.1020, -0.2348,
         1.4261,  1.3778,  1.2014,  0.1194, -0.5557,  0.5567,
         1.7119,  1.6273,  1.7749,  1.7306,  0.1194, -0.5742,
         1.6138,  1.5548,  1.5173,  1.2824,  1.6015,  0.1194,
    };
    // clang-format on

    void build(index s) {
        const double* table = s == 4 ? four.data() : six.data();
        const radau_table<double>& method = radau_table<double>::of(s);
        const std::vector<double> weights = christoffel_weights(method.nodes);
        matrix<double> basis = tabulate<double>(
            s, s, [&](index i, index j) { return i == j ? 1 / std::sqrt(weights[i]) : 0; });
        for (index i = 0; i < s; ++i) {
            for (index j = i + 1; j < s; ++j) {
                const double cosine = std::cos(table[i * s + j]);
                const double sine = std::sin(table[i * s + j]);
                for (index k = 0; k < s; ++k) {
                    const double first = basis(k, i);
                    basis(k, i) = cosine * first + sine * basis(k, j);
                    basis(k, j) = cosine * basis(k, j) - sine * first;
                }
            }
        }
        const double scale = 1 / std::sqrt(static_cast<double>(s)); // so that x is as large as z
        const matrix<double> loads = inverse_of(tabulate<double>(s, s, [&](index i, index j) {
            double sum = 0;
            for (index k = 0; k < s; ++k) {
                sum += method.differentiate(i, k) * basis(k, j) * scale;
            }
            return sum;
        }));
        gamma = table[0];
        load = {s, [&](index i, index l) { return i < s ? loads(i, l) : 0; }};
        respond = {s, [&](index i, index l) { return i < s ? basis(i, l) * scale : 0; }};
        lower = tabulate<Real>(
            s, s, [&](index l, index m) { return Real(m < l ? table[l * s + m] : 0); });
    }
};

} // namespace boost_efcm::detail

#endif
