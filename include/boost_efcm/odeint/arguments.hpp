// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_ARGUMENTS_HPP
#define BOOST_EFCM_ODEINT_ARGUMENTS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/state/shape.hpp>

#include <boost/numeric/odeint/util/copy.hpp>
#include <boost/numeric/odeint/util/is_resizeable.hpp>
#include <boost/numeric/odeint/util/resize.hpp>
#include <boost/range/begin.hpp>
#include <boost/range/size.hpp>

#include <algorithm>
#include <optional>
#include <type_traits>
#include <utility>

// odeint's steppers take ranges and expressions in place of their state type, and these are copied
// in and out here. A range may be shorter than a state of fixed size. It is then a part of one,
// which is filled up with zeros.

namespace boost_efcm::detail {

/// Stands for a result that the caller has not asked for.
struct unwanted {};

/// The length of a range that is no part of a longer state.
inline constexpr index whole_state = -1;

/// Whether `Other` is copied to and from a contiguous State as a sequence of scalars.
template <class State, class Other>
constexpr bool is_sequence_for() {
    if constexpr (std::is_same_v<State, Other> || !is_contiguous<State> || is_scalar<State>) {
        return false;
    } else if constexpr (is_eigen_dense<Other>) {
        return Other::IsVectorAtCompileTime &&
               (!is_eigen_dense<State> || layout<State>::static_size != Eigen::Dynamic);
    } else {
        return odeint::detail::is_range<Other>::value && !can<extents_and_strides, Other>;
    }
}

template <class State>
constexpr bool is_resizeable() {
    if constexpr (is_eigen_dense<State>) {
        return State::SizeAtCompileTime == Eigen::Dynamic;
    } else {
        return odeint::is_resizeable<State>::value;
    }
}

/// The length of `given` if it is only a part of a State, or else whole_state.
template <class State, class Given>
index part_length([[maybe_unused]] const Given& given) {
    if constexpr (is_sequence_for<State, Given>() && !is_resizeable<State>()) {
        const auto length = static_cast<index>(boost::size(given));
        return length < size_of(State{}) ? length : whole_state;
    } else {
        return whole_state;
    }
}

template <class Matrix, class Other>
bool can_hold(const Matrix& to, const Other& from) {
    const auto fits = [](index given, index now, int fixed) {
        return given == now ||
               (is_kind_of<Eigen::PlainObjectBase, Matrix> && fixed == Eigen::Dynamic);
    };
    if constexpr (Matrix::IsVectorAtCompileTime && Other::IsVectorAtCompileTime) {
        return fits(from.size(), to.size(), Matrix::SizeAtCompileTime);
    } else {
        return fits(from.rows(), to.rows(), Matrix::RowsAtCompileTime) &&
               fits(from.cols(), to.cols(), Matrix::ColsAtCompileTime);
    }
}

/// `given` itself if it is a State, or else a copy.
template <class State, class Given>
decltype(auto) as_state(const Given& given) {
    if constexpr (std::is_same_v<Given, State>) {
        return (given);
    } else {
        State copy{};
        bool fits = true;
        if constexpr (is_sequence_for<State, Given>()) {
            if constexpr (is_resizeable<State>()) {
                odeint::resize(copy, given);
            }
            fits = static_cast<index>(boost::size(given)) <= size_of(copy);
            if (fits) {
                std::fill(std::copy(boost::begin(given), boost::end(given), data_of(copy)),
                          data_of(copy) + size_of(copy), scalar_of<State>(0));
            }
        } else if constexpr (is_eigen_dense<Given> && is_eigen_dense<State>) {
            fits = can_hold(copy, given);
            if (fits) {
                copy = given;
            }
        } else {
            if constexpr (is_resizeable<State>()) {
                odeint::resize(copy, given);
            }
            fits = sizes_agree(copy, given);
            if (fits) {
                odeint::copy(given, copy);
            }
        }
        if (!fits) {
            refuse("the range that was given differs in size from the stepper's state type");
        }
        return copy;
    }
}

/// Throws unless `to` can take a state like `from`, or the `part` of it that was given.
template <class State, class Out>
void require_room([[maybe_unused]] const State& from, [[maybe_unused]] const Out& to,
                  [[maybe_unused]] index part) {
    if constexpr (is_eigen_dense<Out> && is_eigen_dense<State>) {
        if (!can_hold(to, from) && !(is_sequence_for<State, Out>() && to.size() == part)) {
            refuse("the output has ", to.size(), " entries, but the state has ", from.size());
        }
    } else if constexpr (is_sequence_for<State, Out>()) {
        const auto length = static_cast<index>(boost::size(to));
        if (length != size_of(from) && length != part) {
            refuse("the output has ", length, " entries, but the state has ", size_of(from));
        }
    } else if constexpr (!std::is_same_v<Out, State> && !std::is_same_v<Out, unwanted>) {
        if (!sizes_agree(from, to)) {
            refuse("the output differs in size from the state");
        }
    }
}

/// to = from, after require_room. `to` may be a constant view of entries that are not constant.
template <class State, class Out>
void write_state([[maybe_unused]] const State& from, [[maybe_unused]] Out& to) {
    using plain = std::remove_const_t<Out>;
    if constexpr (std::is_same_v<plain, State>) {
        if constexpr (can<extents_and_strides, State> && is_resizeable<State>()) {
            if (!odeint::same_size(to, from)) { // a multi_array is assigned entry by entry
                odeint::resize(to, from);
            }
        }
        to = from;
    } else if constexpr (is_eigen_dense<plain> && is_eigen_dense<State>) {
        if constexpr (is_sequence_for<State, plain>()) {
            if (can_hold(to, from)) {
                to.resize(from.size());
            }
            std::copy_n(data_of(from), to.size(), to.begin());
        } else {
            to = from;
        }
    } else if constexpr (is_sequence_for<State, plain>()) {
        std::copy_n(data_of(from), boost::size(to), boost::begin(to));
    } else if constexpr (!std::is_same_v<plain, unwanted>) {
        odeint::copy(from, to);
    }
}

/// A state that a stepper keeps. Unlike some states, it can be assigned one of another shape.
template <class State>
class kept_state {
public:
    kept_state() = default;
    kept_state(const kept_state&) = default;
    ~kept_state() = default;

    kept_state& operator=(const kept_state& other) {
        if (this != &other) {
            assign(*other);
        }
        return *this;
    }

    void assign(const State& u) {
        if (same_shape(*m_state, u)) {
            *m_state = u;
        } else {
            m_state.emplace(u);
        }
    }

    State& operator*() { return *m_state; }
    const State& operator*() const { return *m_state; }

private:
    std::optional<State> m_state{std::in_place};
};

} // namespace boost_efcm::detail

#endif
