// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_ODEINT_TYPES_HPP
#define BOOST_EFCM_ODEINT_ODEINT_TYPES_HPP

#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/state/traits.hpp>

#include <boost/numeric/odeint/algebra/algebra_dispatcher.hpp>
#include <boost/numeric/odeint/algebra/operations_dispatcher.hpp>
#include <boost/numeric/odeint/external/eigen/eigen.hpp>
#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/util/resizer.hpp>
#include <boost/numeric/odeint/util/state_wrapper.hpp>

#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// odeint's template parameters, with its defaults.
template <class State, class Value, class Deriv = State, class Time = Value,
          class Algebra = typename odeint::algebra_dispatcher<State>::algebra_type,
          class Operations = typename odeint::operations_dispatcher<State>::operations_type,
          class Resizer = odeint::initially_resizer>
struct odeint_types {
    using odeint_typedefs = odeint_types;
    using state_type = State;
    using value_type = Value;
    using deriv_type = Deriv;
    using time_type = Time;
    using algebra_type = Algebra;
    using operations_type = Operations;
    using resizer_type = Resizer;
    using wrapped_state_type = odeint::state_wrapper<State>;
    using wrapped_deriv_type = odeint::state_wrapper<Deriv>;
    using order_type = unsigned short;
};

/// The precision of a method: that of the state where it shows, and otherwise odeint's Value.
template <class Types, bool = is_contiguous<typename Types::state_type>>
struct precision_of {
    using type = typename Types::value_type;
};

template <class Types>
struct precision_of<Types, true> {
    using type = real_t<scalar_of<typename Types::state_type>>;
};

enum class type_fault { none, pointer, numbers, algebra };

/// What keeps the steppers from working with these types.
template <class Types>
constexpr type_fault fault_of() {
    using state = typename Types::state_type;
    using algebra = typename Types::algebra_type;
    using real = typename precision_of<Types>::type;
    if constexpr (std::is_pointer_v<state>) {
        return type_fault::pointer;
    } else if constexpr (!is_real<real> || !is_real<typename Types::time_type>) {
        return type_fault::numbers;
    } else if constexpr (is_contiguous<state>) {
        return type_fault::none;
    } else if constexpr (!is_complete<algebra, state>()) {
        return type_fault::algebra;
    } else if constexpr (is_stock<algebra>) {
        return is_usable_entry<typename entry_of<state>::type, real>() ? type_fault::none
                                                                       : type_fault::numbers;
    } else if constexpr (std::is_same_v<algebra, odeint::vector_space_algebra>) {
        return is_usable_entry<state, real>() ? type_fault::none : type_fault::numbers;
    } else {
        return type_fault::none;
    }
}

template <class Types>
using if_faulty = std::enable_if_t<fault_of<Types>() != type_fault::none>;

template <class Types>
void explain() {
    constexpr type_fault fault = fault_of<Types>();
    static_assert(
        fault != type_fault::pointer,
        "boost_efcm: a state must own its entries. For a gsl_vector, take std::vector<double> "
        "as the state, and look at it through gsl_vector_view_array.");
    static_assert(
        fault != type_fault::numbers,
        "boost_efcm: entries, Value and Time must be floating-point or multiprecision numbers, or "
        "points with a norm. Strip units with value(), and take derivatives by a complex step.");
    static_assert(fault != type_fault::algebra, "boost_efcm: this state needs an algebra that runs "
                                                "on the host, with for_each2, for_each3 and "
                                                "norm_inf; or vector_space_algebra, and a "
                                                "specialisation of odeint::vector_space_norm_inf.");
}

/// Stands in for a stepper of the given category on types that have a fault. It takes every call
/// that a program might make, so that one assertion is all that the user has to read.
template <class Types, class Category>
class refusing_stepper : public Types {
    using state = typename Types::state_type;
    using time = typename Types::time_type;

public:
    using stepper_category = Category;

    template <class... Arguments>
    refusing_stepper(const Arguments&... /*arguments*/) {
        explain<Types>();
    }

    template <class... Arguments>
    std::pair<time, time> do_step(Arguments&&... /*arguments*/) {
        return {};
    }

    template <class... Arguments>
    odeint::controlled_step_result try_step(Arguments&&... /*arguments*/) {
        return {};
    }

    template <class... Arguments>
    void initialize(Arguments&&... /*arguments*/) {}

    template <class... Arguments>
    void calc_state(Arguments&&... /*arguments*/) const {}

    template <class... Arguments>
    void adjust_size(Arguments&&... /*arguments*/) {}

    void reset() {}
    const state& current_state() const { return m_state; }
    time current_time() const { return {}; }
    time current_time_step() const { return {}; }

private:
    state m_state;
};

/// `Stepper`, or its stand-in.
template <class Stepper, class Types, class Category>
using unless_faulty = std::conditional_t<fault_of<Types>() == type_fault::none, Stepper,
                                         refusing_stepper<Types, Category>>;

} // namespace boost_efcm::detail

#endif
