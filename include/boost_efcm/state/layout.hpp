// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_LAYOUT_HPP
#define BOOST_EFCM_CORE_LAYOUT_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/processes.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <Eigen/Core>
#include <boost/array.hpp>
#include <boost/mp11/utility.hpp>
#include <boost/numeric/ublas/fwd.hpp>

#include <array>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

template <template <class> class Base, class Derived>
std::true_type derives_from(const Base<Derived>*);

template <template <class> class Base>
std::false_type derives_from(const void*);

/// Whether T derives from some Base<Derived>, as Eigen's expressions do.
template <template <class> class Base, class T>
inline constexpr bool is_kind_of = decltype(derives_from<Base>(std::declval<T*>()))::value;

template <class T>
inline constexpr bool is_eigen_dense = is_kind_of<Eigen::DenseBase, T>;

/// Whether the expression `Operation<Types...>` is well formed.
template <template <class...> class Operation, class... Types>
inline constexpr bool can = boost::mp11::mp_valid<Operation, Types...>::value;

/// Says where the scalars of a state are, if they lie in one array.
template <class State, class = void>
struct layout {
    static constexpr bool contiguous = false;
};

template <class Scalar, int Size>
struct contiguous_layout {
    using scalar_type = Scalar;
    using processes = single_process;
    static constexpr bool contiguous = is_scalar<Scalar>;
    static constexpr int static_size = Size;
};

template <class Scalar>
struct layout<Scalar, std::enable_if_t<is_scalar<Scalar>>> : contiguous_layout<Scalar, 1> {
    static const Scalar* data(const Scalar& x) { return &x; }
    static index size(const Scalar& /*x*/) { return 1; }
};

template <class State, class = void>
inline constexpr int static_size_of = Eigen::Dynamic;

template <class T, std::size_t Size>
inline constexpr int static_size_of<std::array<T, Size>> = Size;

template <class T, std::size_t Size>
inline constexpr int static_size_of<boost::array<T, Size>> = Size;

template <class State>
inline constexpr int static_size_of<State, std::enable_if_t<is_eigen_dense<State>>> =
    State::SizeAtCompileTime;

template <class State>
constexpr bool has_gaps() {
    if constexpr (is_eigen_dense<State>) {
        return State::InnerStrideAtCompileTime != 1 ||
               !(State::IsVectorAtCompileTime ||
                 std::is_same_v<State, typename State::PlainObject>);
    } else {
        return false;
    }
}

template <class State>
using data_pointer = decltype(std::declval<const State&>().data() + std::declval<State&>().size());

template <class State>
using pointee = std::remove_cv_t<std::remove_pointer_t<data_pointer<State>>>;

template <class State>
using element_count = decltype(std::declval<const State&>().num_elements());

/// A user's type may have these members and still not be flat; `require_flat` looks into that.
template <class State>
struct layout<State, std::enable_if_t<std::is_pointer_v<data_pointer<State>>>>
    : contiguous_layout<pointee<State>, static_size_of<State>> {
    static constexpr bool contiguous = is_scalar<pointee<State>> && !has_gaps<State>();
    static const pointee<State>* data(const State& x) { return x.data(); }
    static const pointee<State>* data(State& x) { return x.data(); } // may have to copy on write

    static index size(const State& x) {
        if constexpr (can<element_count, State>) { // a multi_array's size() counts its rows
            return static_cast<index>(x.num_elements());
        } else {
            return static_cast<index>(x.size());
        }
    }
};

template <class T, class Storage>
struct layout<boost::numeric::ublas::vector<T, Storage>> : contiguous_layout<T, Eigen::Dynamic> {
    using state_type = boost::numeric::ublas::vector<T, Storage>;
    static const T* data(const state_type& x) { return x.empty() ? nullptr : &x[0]; }
    static index size(const state_type& x) { return static_cast<index>(x.size()); }
};

template <class T, class Order, class Storage>
struct layout<boost::numeric::ublas::matrix<T, Order, Storage>>
    : contiguous_layout<T, Eigen::Dynamic> {
    using state_type = boost::numeric::ublas::matrix<T, Order, Storage>;
    static const T* data(const state_type& x) { return size(x) == 0 ? nullptr : &x.data()[0]; }
    static index size(const state_type& x) { return static_cast<index>(x.size1() * x.size2()); }
};

template <class State>
inline constexpr bool is_contiguous = layout<std::remove_const_t<State>>::contiguous;

template <class State>
using scalar_of = typename layout<std::remove_const_t<State>>::scalar_type;

template <class State>
index size_of(const State& x) {
    return layout<State>::size(x);
}

template <class State>
const scalar_of<State>* data_of(const State& x) {
    return layout<State>::data(x);
}

template <class State, class = std::enable_if_t<!std::is_const_v<State>>>
scalar_of<State>* data_of(State& x) {
    return const_cast<scalar_of<State>*>(layout<State>::data(x));
}

/// The processes that share the state u.
template <class State>
auto processes_of(const State& u) {
    if constexpr (is_contiguous<State>) {
        return typename layout<State>::processes(u);
    } else {
        return single_process(u);
    }
}

/// Whether several processes may share a state of this type.
template <class State>
inline constexpr bool is_shared =
    !std::is_same_v<decltype(processes_of(std::declval<const State&>())), single_process>;

/// The reals in a state of built-in numbers, if that is known at compile time, or else less than 1.
template <class State>
constexpr int small_size() {
    if constexpr (is_contiguous<State>) {
        return std::is_floating_point_v<real_t<scalar_of<State>>>
                   ? layout<State>::static_size * width<scalar_of<State>>
                   : -1;
    } else {
        return -1;
    }
}

/// The size of a stage, or Dynamic if that is not known at compile time.
template <class State, int Order>
inline constexpr int static_stage_size =
    layout<State>::static_size == Eigen::Dynamic ? Eigen::Dynamic
                                                 : layout<State>::static_size / Order;

template <class From, class To>
using same_const = std::conditional_t<std::is_const_v<From>, const To, To>;

/// A contiguous state as an Eigen column vector.
template <class State>
auto as_vector(State& x) {
    using plain =
        Eigen::Matrix<scalar_of<State>, layout<std::remove_const_t<State>>::static_size, 1>;
    return Eigen::Map<same_const<State, plain>>(data_of(x), size_of(x));
}

/// What g reads and writes: the state, or for q'' + K q = f a vector as long as q.
template <class State, int Order>
struct stage_of {
    using type = State;
};

template <class State>
struct stage_of<State, 2> {
    using type = Eigen::Matrix<scalar_of<State>, static_stage_size<State, 2>, 1>;
};

/// Throws unless the state u has `order` parts of the `expected` size.
template <class State>
void require_size(const State& u, index expected, int order) {
    if (size_of(u) != expected * order) {
        refuse("the state has ", size_of(u), " entries, but ", order == 1 ? "A" : "K", " has size ",
               expected, order == 1 ? "" : ", and [q; p] must be twice that");
    }
}

} // namespace boost_efcm::detail

#endif
