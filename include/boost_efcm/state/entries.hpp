// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ENTRIES_HPP
#define BOOST_EFCM_CORE_ENTRIES_HPP

#include <boost_efcm/state/layout.hpp>

#include <iterator>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

template <class Range>
using iterator_of = decltype(std::begin(std::declval<Range&>()));

template <class Range>
using element_of =
    std::remove_cv_t<std::remove_reference_t<decltype(*std::begin(std::declval<Range&>()))>>;

/// Whether T can be iterated. Eigen's matrices have a begin() that must not be touched.
template <class T>
constexpr bool is_range() {
    if constexpr (is_eigen_dense<std::remove_const_t<T>>) {
        return T::IsVectorAtCompileTime;
    } else {
        return can<element_of, T>;
    }
}

/// The entries of a nested container are its innermost things: scalars, or points that show none.
template <class T, bool = !is_contiguous<T> && is_range<T>(), bool = is_contiguous<T>>
struct entry_of {
    using type = T;
};

template <class T>
struct entry_of<T, false, true> {
    using type = scalar_of<T>;
};

template <class T>
struct entry_of<T, true, false> : entry_of<element_of<T>> {};

/// Calls `visit` on corresponding entries of things that are nested alike.
template <class Visit, class First, class... Rest>
void for_each_entry(Visit& visit, First& first, Rest&... rest) {
    if constexpr (std::is_same_v<typename entry_of<std::remove_const_t<First>>::type,
                                 std::remove_const_t<First>>) {
        visit(first, rest...);
    } else if constexpr (is_contiguous<First>) {
        for (index i = 0; i < size_of(first); ++i) {
            visit(data_of(first)[i], data_of(rest)[i]...);
        }
    } else {
        [&](auto... others) {
            for (auto&& element : first) {
                [&](auto&&... beside) { for_each_entry(visit, element, beside...); }(*others++...);
            }
        }(std::begin(rest)...);
    }
}

/// An odeint algebra that goes on into the elements which it visits, down to their entries.
template <class Algebra>
struct deep_algebra {
    Algebra outer;

    template <class A, class Visit>
    void for_each1(A& a, Visit visit) {
        outer.for_each1(a, descend(visit));
    }

    template <class A, class B, class Visit>
    void for_each2(A& a, B& b, Visit visit) {
        outer.for_each2(a, b, descend(visit));
    }

    template <class A, class B, class C, class Visit>
    void for_each3(A& a, B& b, C& c, Visit visit) {
        outer.for_each3(a, b, c, descend(visit));
    }

private:
    template <class Visit>
    static auto descend(Visit& visit) {
        return [&visit](auto&&... elements) -> void { for_each_entry(visit, elements...); };
    }
};

} // namespace boost_efcm::detail

#endif
