// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_STATE_CHECKS_HPP
#define BOOST_EFCM_CORE_STATE_CHECKS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/state/entries.hpp>
#include <boost_efcm/state/shape.hpp>
#include <boost_efcm/state/traits.hpp>

#include <algorithm>
#include <atomic>
#include <functional>
#include <memory>
#include <type_traits>

// What a state's type cannot show is checked on its value.

namespace boost_efcm::detail {

/// Throws if a copy of u shares its entries, since the stages are made by copying.
template <class State>
void require_own_entries(const State& u) {
    State copy = u;
    bool is_aliased = false;
    const auto compare = [&](const auto& a, const auto& b) {
        is_aliased = is_aliased || std::addressof(a) == std::addressof(b);
    };
    if constexpr (is_contiguous<State>) {
        is_aliased = size_of(u) > 0 && data_of(copy) == data_of(u);
    } else {
        for_each_entry(compare, copy, u);
    }
    if (is_aliased) {
        refuse(
            "a copy of the state shares its entries; name a type that owns them as the stepper's "
            "State, and pass your view to do_step or to the driver");
    }
}

/// Whether `walk(visit)` visits just the entries that data() and size() of u span.
template <class State, class Walk>
bool walks_flat(const State& u, Walk walk) {
    const std::less<const void*> before;
    const scalar_of<State>* first = data_of(u);
    std::atomic<index> count{0};
    std::atomic<bool> is_inside{true};
    walk([&](auto&& entry) {
        ++count;
        if constexpr (std::is_lvalue_reference_v<decltype(entry)>) {
            if (before(std::addressof(entry), first) ||
                !before(std::addressof(entry), first + size_of(u))) {
                is_inside = false;
            }
        }
    });
    return is_inside && count == size_of(u);
}

/// Calls `visit` on what iterating finds in x, at any depth.
template <class T, class Visit>
void iterate_deeply(T&& x, Visit& visit) {
    if constexpr (is_range<std::remove_reference_t<T>>()) {
        for (auto&& element : x) {
            iterate_deeply(std::forward<decltype(element)>(element), visit);
        }
    } else {
        visit(std::forward<T>(x));
    }
}

/// Throws if the shape, the iterators or the algebra of a contiguous state know of other entries
/// than data() and size() do.
template <class State, class Algebra>
void require_flat([[maybe_unused]] const State& u, [[maybe_unused]] Algebra& algebra) {
    if constexpr (!is_surely_flat<State>) {
        index count = 1;
        for (const axis& one : axes_of(u)) {
            count *= one.extent;
        }
        bool is_flat = count == size_of(u);
        if constexpr (is_range<const State>()) {
            is_flat = is_flat && walks_flat(u, [&](auto visit) { iterate_deeply(u, visit); });
        }
        if constexpr (is_users_own<Algebra, State>) {
            State copy = u;
            std::fill_n(data_of(copy), size_of(copy), scalar_of<State>(0));
            if constexpr (shows_entries<Algebra> && can<visits_one, Algebra, State>) {
                is_flat = is_flat && walks_flat(copy, [&](auto visit) {
                              algebra.for_each1(copy, [&](auto&& x) {
                                  iterate_deeply(std::forward<decltype(x)>(x), visit);
                              });
                          });
            } else if constexpr (can<norm_by, Algebra, State>) {
                is_flat = magnitude(algebra.norm_inf(std::as_const(copy))) == 0 && is_flat;
            }
        }
        if (!is_flat) {
            refuse("the state has other entries than the ", size_of(u),
                   " that data() and size() show; make those cover all of it, or take them away "
                   "and give it an algebra");
        }
    }
}

} // namespace boost_efcm::detail

#endif
