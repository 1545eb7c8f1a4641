// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_SHAPE_HPP
#define BOOST_EFCM_CORE_SHAPE_HPP

#include <boost_efcm/state/entries.hpp>
#include <boost_efcm/state/layout.hpp>

#include <boost/numeric/odeint/util/detail/is_range.hpp>
#include <boost/numeric/odeint/util/is_resizeable.hpp>
#include <boost/numeric/odeint/util/same_size.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <iterator>
#include <string>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

namespace odeint = boost::numeric::odeint;

/// One direction of a contiguous state. The stride is zero where it is unknown or does not matter.
struct axis {
    index extent;
    index stride;

    template <class Extent, class Stride>
    axis(Extent count, Stride step)
        : extent(static_cast<index>(count)), stride(count > 1 ? static_cast<index>(step) : 0) {}

    friend bool operator==(const axis& a, const axis& b) {
        return a.extent == b.extent && a.stride == b.stride;
    }
};

template <class T>
using rows_and_cols = decltype(std::declval<const T&>().rows() * std::declval<const T&>().cols());

template <class T>
using two_sizes = decltype(std::declval<const T&>().size1() * std::declval<const T&>().size2());

template <class T>
using extents_and_strides =
    decltype(std::declval<const T&>().shape()[T::dimensionality - 1] *
             std::declval<const T&>().strides()[0] * std::declval<const T&>().index_bases()[0]);

template <class T, std::size_t... I>
std::array<axis, sizeof...(I)> multi_array_axes(const T& x, std::index_sequence<I...> /*axes*/) {
    return {axis(x.shape()[I], x.strides()[I])...};
}

template <class T, class Order, class Storage>
std::array<axis, 2> axes_of(const boost::numeric::ublas::matrix<T, Order, Storage>& x) {
    const bool by_rows = std::is_same_v<Order, boost::numeric::ublas::row_major>;
    return {axis(x.size1(), by_rows ? x.size2() : 1), axis(x.size2(), by_rows ? 1 : x.size1())};
}

/// The axes of a contiguous state, as far as its members tell.
template <class T>
auto axes_of(const T& x) {
    if constexpr (is_eigen_dense<T>) {
        return std::array{axis(x.rows(), x.rowStride()), axis(x.cols(), x.colStride())};
    } else if constexpr (can<extents_and_strides, T>) {
        return multi_array_axes(x, std::make_index_sequence<T::dimensionality>());
    } else if constexpr (can<rows_and_cols, T>) {
        return std::array{axis(x.rows(), 0), axis(x.cols(), 0)};
    } else if constexpr (can<two_sizes, T>) {
        return std::array{axis(x.size1(), 0), axis(x.size2(), 0)};
    } else {
        return std::array{axis(size_of(x), 1)};
    }
}

/// Whether two containers, perhaps of different types, agree in size as far as odeint can tell.
template <class A, class B>
bool sizes_agree(const A& a, const B& b) {
    if constexpr ((std::is_same_v<A, B> && odeint::is_resizeable<A>::value) ||
                  (odeint::detail::is_range<A>::value && odeint::detail::is_range<B>::value)) {
        return odeint::same_size(a, b);
    } else {
        return true;
    }
}

/// Whether work space that was made for the state a serves b, on this process.
template <class State>
bool same_shape(const State& a, const State& b) {
    if constexpr (is_contiguous<State>) {
        if constexpr (can<extents_and_strides, State>) {
            if (!std::equal(a.index_bases(), a.index_bases() + State::dimensionality,
                            b.index_bases())) {
                return false;
            }
        }
        return size_of(a) == size_of(b) && axes_of(a) == axes_of(b);
    } else if constexpr (is_range<const State>()) {
        if constexpr (!is_scalar<element_of<const State>>) {
            return std::equal(std::begin(a), std::end(a), std::begin(b), std::end(b),
                              [](const auto& x, const auto& y) { return same_shape(x, y); });
        } else {
            return sizes_agree(a, b);
        }
    } else {
        return sizes_agree(a, b);
    }
}

/// The sizes of two states, for a message, if their type shows them.
template <class State>
std::string counts_of([[maybe_unused]] const State& a, [[maybe_unused]] const State& b) {
    if constexpr (is_contiguous<State>) {
        return message(": they have ", size_of(a), " and ", size_of(b), " entries");
    } else {
        return {};
    }
}

} // namespace boost_efcm::detail

#endif
