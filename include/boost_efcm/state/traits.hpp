// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_STATE_TRAITS_HPP
#define BOOST_EFCM_CORE_STATE_TRAITS_HPP

#include <boost_efcm/state/entries.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/state/shape.hpp>

#include <boost/numeric/odeint/algebra/array_algebra.hpp>
#include <boost/numeric/odeint/algebra/range_algebra.hpp>
#include <boost/numeric/odeint/algebra/vector_space_algebra.hpp>

#include <cmath>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

// What a state and its algebra can do.

namespace boost::numeric::odeint {
struct compute_algebra;
struct multi_array_algebra;
struct openmp_range_algebra;
struct thrust_algebra;
template <class InnerAlgebra>
struct openmp_nested_algebra;
template <class InnerAlgebra>
struct mpi_nested_algebra;
} // namespace boost::numeric::odeint

namespace boost_efcm::detail {

template <class T, class... Candidates>
inline constexpr bool is_one_of = (std::is_same_v<T, Candidates> || ...);

/// One of odeint's own algebras that visit a container's elements, and do nothing else.
template <class Algebra>
inline constexpr bool is_stock =
    is_one_of<Algebra, odeint::range_algebra, odeint::array_algebra, odeint::multi_array_algebra,
              odeint::openmp_range_algebra>;

template <class Inner>
inline constexpr bool is_stock<odeint::mpi_nested_algebra<Inner>> =
    is_stock<Inner> || std::is_same_v<Inner, odeint::vector_space_algebra>;

template <class Algebra>
inline constexpr bool is_threaded = std::is_same_v<Algebra, odeint::openmp_range_algebra>;

template <class Inner>
inline constexpr bool is_threaded<odeint::openmp_nested_algebra<Inner>> = true;

/// These take no host functions, and so work only where they can be passed by.
template <class Algebra>
inline constexpr bool is_for_devices =
    is_one_of<Algebra, odeint::thrust_algebra, odeint::compute_algebra>;

/// A vector space algebra shows no entries, so there a state counts as a single one.
template <class Algebra>
inline constexpr bool shows_entries = !std::is_base_of_v<odeint::vector_space_algebra, Algebra>;

struct any_visit {
    template <class... Entries>
    void operator()(Entries&&... /*entries*/) const {}
};

template <class Algebra, class State>
using visits_one =
    decltype(std::declval<Algebra&>().for_each1(std::declval<State&>(), any_visit()));

template <class Algebra, class State>
using visits_more =
    decltype(std::declval<Algebra&>().for_each2(std::declval<State&>(),
                                                std::declval<const State&>(), any_visit()),
             std::declval<Algebra&>().for_each3(std::declval<State&>(),
                                                std::declval<const State&>(),
                                                std::declval<const State&>(), any_visit()));

template <class Algebra, class State>
using norm_by = decltype(std::declval<Algebra&>().norm_inf(std::declval<const State&>()));

template <class State, class Real>
using linear_combination = decltype(std::declval<State&>() = Real() * std::declval<const State&>() +
                                                             Real() * std::declval<const State&>());

// A point is an entry that is no scalar. It has the operators of a vector space, and a size.

template <class Point>
using vector_space_norm = typename odeint::vector_space_norm_inf<Point>::result_type;

template <class Point, class Real>
using point_abs =
    std::enable_if_t<std::is_convertible_v<decltype(abs(std::declval<const Point&>())), Real>>;

template <class T>
using backend_of = typename T::backend_type;

/// A built-in floating-point type, or one of Boost.Multiprecision.
template <class T>
inline constexpr bool is_real = std::is_floating_point_v<T> ||
                                (can<backend_of, T> && is_scalar<T> &&
                                 !std::numeric_limits<T>::is_integer);

template <class Entry, class Real>
constexpr bool is_usable_entry() {
    if constexpr (is_scalar<Entry>) {
        return is_real<real_t<Entry>>;
    } else if constexpr (can<vector_space_norm, Entry>) {
        return is_real<real_t<vector_space_norm<Entry>>>;
    } else {
        return can<point_abs, Entry, Real>;
    }
}

/// Whether an algebra has all that an algebra_space needs for this state.
template <class Algebra, class State>
constexpr bool is_complete() {
    if constexpr (is_for_devices<Algebra>) {
        return false;
    } else if constexpr (is_one_of<Algebra, odeint::range_algebra, odeint::openmp_range_algebra>) {
        return odeint::detail::is_range<State>::value;
    } else if constexpr (is_stock<Algebra>) {
        return true;
    } else {
        return can<visits_more, Algebra, State> && can<norm_by, Algebra, State>;
    }
}

template <class T>
struct is_ublas : std::false_type {};

template <class T, class Storage>
struct is_ublas<boost::numeric::ublas::vector<T, Storage>> : std::true_type {};

template <class T, class Order, class Storage>
struct is_ublas<boost::numeric::ublas::matrix<T, Order, Storage>> : std::true_type {};

template <class Iterator>
using wrapped_pointer =
    std::enable_if_t<std::is_pointer_v<std::decay_t<decltype(std::declval<Iterator>().base())>>>;

/// A contiguous state that is known to be as flat as it looks.
template <class State>
inline constexpr bool is_surely_flat =
    is_scalar<State> || is_eigen_dense<State> || is_ublas<State>::value ||
    can<extents_and_strides, State> || static_size_of<State> != Eigen::Dynamic;

template <class T, class Allocator>
inline constexpr bool is_surely_flat<std::vector<T, Allocator>> = true;

/// Whether the user has an algebra of their own for this state, however they named it.
template <class Algebra, class State>
inline constexpr bool is_users_own =
    !is_stock<Algebra> && !is_for_devices<Algebra> &&
    !(std::is_same_v<Algebra, odeint::vector_space_algebra> && is_surely_flat<State>);

/// odeint's own algebras are not even asked for a norm: that is an error on some states.
template <class Algebra, class State>
constexpr bool has_own_norm() {
    if constexpr (is_users_own<Algebra, State>) {
        return can<norm_by, Algebra, State>;
    } else {
        return false;
    }
}

/// Whether a state with data() and size() has iterators that might not just walk through those.
template <class State>
constexpr bool has_own_iterators() {
    if constexpr (is_surely_flat<State> || !is_range<State>()) {
        return false;
    } else {
        return is_scalar<element_of<State>> && !std::is_pointer_v<iterator_of<State>> &&
               !can<wrapped_pointer, iterator_of<State>>;
    }
}

} // namespace boost_efcm::detail

#endif
