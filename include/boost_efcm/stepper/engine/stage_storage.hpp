// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_STAGE_STORAGE_HPP
#define BOOST_EFCM_STEPPER_ENGINE_STAGE_STORAGE_HPP

#include <boost_efcm/core/layout.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

template <class Stage, std::size_t... I>
std::array<Stage, sizeof...(I)> copies([[maybe_unused]] const Stage& stage,
                                       std::index_sequence<I...> /*places*/) {
    return {(static_cast<void>(I), stage)...};
}

template <class T>
using member_swap = decltype(std::declval<T&>().swap(std::declval<T&>()));

/// to = from, by whichever of copying and swapping is cheaper. `from` keeps its size.
template <class T>
EIGEN_ALWAYS_INLINE void take(T& to, T& from) {
    if constexpr (std::is_trivially_destructible_v<T> ||
                  !(std::is_nothrow_move_assignable_v<T> || can<member_swap, T>)) {
        to = from;
    } else {
        using std::swap;
        swap(to, from);
    }
}

/// out = a x + b y, where `out` may be x.
template <class Space, class V>
void mix(Space& space, V& out, const typename Space::real_type& a, const V& x,
         const typename Space::real_type& b, const V& y) {
    space.combine(out, std::array<typename Space::real_type, 2>{a, b},
                  std::array<const V*, 2>{&x, &y});
}

/// `Count` zero stages for the finite state u.
template <std::size_t Count, int Order, class Space>
auto zero_stages(Space space, const typename Space::state_type& u) {
    using real = typename Space::real_type;
    using stage = typename stage_of<typename Space::state_type, Order>::type;
    stage zero = stage_of<typename Space::state_type, Order>::from(u);
    space.combine(zero, std::array<real, 1>{real(0)}, std::array<const stage*, 1>{&zero});
    return copies(zero, std::make_index_sequence<Count>());
}

} // namespace boost_efcm::detail

#endif
