// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_TABLEAU_SUM_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_TABLEAU_SUM_HPP

#include <boost_efcm/core/scalar.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

template <class Work, std::size_t... L>
EIGEN_ALWAYS_INLINE void for_each_of(Work work, std::index_sequence<L...> /*all*/) {
    (work(std::integral_constant<std::size_t, L>()), ...);
}

/// Calls `work(l)` for each stage of an explicit method, with l as a constant.
template <class Tableau, class Work>
EIGEN_ALWAYS_INLINE void for_each_stage(Work work) {
    for_each_of(work, std::make_index_sequence<Tableau::stages>());
}

/// The place of the first weight that is not zero, or their number.
template <class Row>
constexpr std::size_t first_term(const Row& weights) {
    std::size_t l = 0;
    for (; l < weights.size() && weights[l] == 0; ++l) {
    }
    return l;
}

/// The sum of `derivative(l)` with the tableau's `weights(Which...)`. They are compiled in, and
/// those that are zero cost nothing.
template <class Tableau, class Real, class Total, std::size_t... Which, class Derivative>
EIGEN_ALWAYS_INLINE Total tableau_sum([[maybe_unused]] Derivative derivative) {
    static constexpr typename Tableau::row weights = Tableau::weights(Which...);
    constexpr std::size_t first = first_term(weights);
    if constexpr (first == Tableau::stages) {
        if constexpr (std::is_same_v<Total, Real>) {
            return Real(0);
        } else {
            return Total::Zero();
        }
    } else {
        Total total = static_cast<Real>(weights[first]) * derivative(first);
        for_each_stage<Tableau>([&](auto l) {
            if constexpr (l > first && weights[l] != 0) {
                total += static_cast<Real>(weights[l]) * derivative(l);
            }
        });
        return total;
    }
}

} // namespace boost_efcm::detail

#endif
