// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_TABLEAU_NYSTROM_HPP
#define BOOST_EFCM_MATH_TABLEAU_NYSTROM_HPP

#include <array>
#include <cstddef>

namespace boost_efcm::detail {

/// The method RKN8(6)9FM for q'' = a(t, q), with the figures of Dormand, El-Mikkawy and Prince,
/// "High-order embedded Runge-Kutta-Nystrom formulae". It errs half as much as DOP853 in a step of
/// the same length, and takes eight calls for twelve.
///
/// Its sums have the names and about the sizes of those of dormand_prince. Each has a part for q,
/// which is h^2 times a sum of the accelerations, and one for q', which is h times one.
struct nystrom {
    static constexpr int order = 8;
    static constexpr int dense_degree = 8;
    static constexpr std::size_t result = 8;
    /// It is stable up to this many radians.
    static constexpr double stable_reach = 3.1;
    static constexpr std::size_t stages = 9;
    using row = std::array<double, stages>;

    static constexpr row nodes{0, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1, 1};

    static constexpr std::array<row, stages> rows{
        {{},
         {1.0 / 800},
         {1.0 / 600, 1.0 / 300},
         {9.0 / 200, -9.0 / 100, 9.0 / 100},
         {-66701.0 / 197352, 28325.0 / 32892, -2665.0 / 5482, 2170.0 / 24669},
         {227015747.0 / 304251000, -54897451.0 / 30425100, 12942349.0 / 10141700, -9499.0 / 304251,
          539.0 / 9250},
         {-1131891597.0 / 901789000, 41964921.0 / 12882700, -6663147.0 / 3220675, 270954.0 / 644135,
          -108.0 / 5875, 114.0 / 1645},
         {13836959.0 / 3667458, -17731450.0 / 1833729, 1063919505.0 / 156478208,
          -33213845.0 / 39119552, 13335.0 / 28544, -705.0 / 14272, 1645.0 / 57088},
         {223.0 / 7938, 0, 1175.0 / 8064, 925.0 / 6048, 41.0 / 448, 925.0 / 14112,
          1175.0 / 72576}}};

    /// The weights for q' of the result, and of that of order 6.
    static constexpr row speeds{223.0 / 7938,   0,           5875.0 / 36288,
                                4625.0 / 21168, 41.0 / 224,  4625.0 / 21168,
                                5875.0 / 36288, 223.0 / 7938};
    static constexpr row sixth{7987313.0 / 109941300,
                               0,
                               1610737.0 / 40207104,
                               10023263.0 / 23454144,
                               -497221.0 / 6204800,
                               10023263.0 / 23454144,
                               1610737.0 / 40207104,
                               -4251941.0 / 54970650,
                               3.0 / 20};

    enum : std::size_t {
        /// A quarter of the difference from order 6, which even a jump hardly passes.
        from_fifth = stages,
        from_third, ///< a third difference
        change,     ///< by the midpoint rule
        last_stages,
        last_derivatives,
        last_correction ///< 120 times the error inside the step
    };

    enum part : std::size_t { q, speed };

    /// The time for which the q of a sum moves at the initial speed too, in steps.
    static constexpr double drift(std::size_t sum) {
        return sum < stages ? nodes[sum] : sum == change ? 1 : 0;
    }

    /// Those of the accelerations in a part of a stage, or of one of these.
    static constexpr row weights(std::size_t sum, std::size_t of) {
        row w{};
        for (std::size_t l = 0; l < stages; ++l) {
            const double difference = (speeds[l] - sixth[l]) * (of == q ? 1 - nodes[l] : 1);
            switch (sum) {
            case from_fifth:
                w[l] = difference / 4;
                break;
            case from_third:
                w[l] = of == q ? 0 : row{-0.12, 0, 0, 0.3, 0, -0.3, 0, 0, 0.12}[l];
                break;
            case change:
                w[l] = nodes[l] == 0.5 ? (of == q ? 0.5 : 1) : 0;
                break;
            case last_stages:
                w[l] = of == q ? rows[result][l] - rows[result - 1][l] : 0;
                break;
            case last_derivatives: // whose ratio to that is (h omega)^2, but for the share
                w[l] = of == q ? row{0, 0, 0, 0, 0, 0, 0, -0.6, 0.6}[l] : 0;
                break;
            case last_correction:
                w[l] = 120 * difference;
                break;
            default:
                w[l] = of == q ? rows[sum][l] : speeds[l];
            }
        }
        return w;
    }

    /// Those of the solution at the time s h. They integrate the polynomial through the
    /// accelerations that the result takes, and so reach it at s = 1.
    static std::array<row, 2> at(double s) {
        std::array<row, 2> w{};
        for (std::size_t l = 0; l < stages; ++l) {
            if (speeds[l] == 0) {
                continue;
            }
            row lagrange{1}; // by powers of the time
            for (std::size_t j = 0; j < stages; ++j) {
                for (std::size_t m = stages; j != l && speeds[j] != 0 && m-- > 0;) {
                    lagrange[m] = ((m > 0 ? lagrange[m - 1] : 0) - nodes[j] * lagrange[m]) /
                                  (nodes[l] - nodes[j]);
                }
            }
            for (std::size_t m = stages; m-- > 0;) {
                const double integral = lagrange[m] / static_cast<double>(m + 1);
                w[speed][l] = s * (w[speed][l] + integral);
                w[q][l] = s * (w[q][l] + s * integral / static_cast<double>(m + 2));
            }
        }
        return w;
    }
};

} // namespace boost_efcm::detail

#endif
