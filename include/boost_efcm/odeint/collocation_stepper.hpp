// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_COLLOCATION_STEPPER_HPP
#define BOOST_EFCM_ODEINT_COLLOCATION_STEPPER_HPP

#include <boost_efcm/math/quadrature/quadrature.hpp>
#include <boost_efcm/math/tableau/collocation_schemes.hpp>
#include <boost_efcm/method/collocation/collocation.hpp>
#include <boost_efcm/method/collocation/embedded_pair.hpp>
#include <boost_efcm/method/collocation/iteration.hpp>
#include <boost_efcm/method/collocation/packed_stages.hpp>
#include <boost_efcm/odeint/stepper_base.hpp>
#include <boost_efcm/step/stage_options.hpp>

#include <algorithm>
#include <cstddef>
#include <type_traits>

namespace boost_efcm {
namespace detail {

template <class Equation, std::size_t K>
using stages_for =
    std::conditional_t<Equation::is_packed, packed_stages<Equation, K>,
                       collocation<typename Equation::real_type, typename Equation::time_type>>;

template <bool UsesLinearPart, std::size_t K, std::size_t EmbeddedK>
struct implicit_family {
    static constexpr bool uses_linear_part = UsesLinearPart;
    static constexpr bool takes_modes = true;

    template <class Equation, bool HasError>
    static method_makers<typename Equation::real_type, typename Equation::time_type> makers() {
        using stages = stages_for<Equation, K>;
        return {make_method<
            std::conditional_t<HasError, embedded_pair<stages, stages_for<Equation, EmbeddedK>>,
                               fixed_method<iteration<stages>>>>};
    }
};

template <class Quadrature, std::size_t N>
inline constexpr std::size_t order_of = std::min<std::size_t>(Quadrature::order, 2 * N);

template <class Quadrature, std::size_t N, bool UsesLinearPart, class Types,
          class State = typename Types::state_type>
using implicit_base =
    stepper_base<Types,
                 implicit_family<UsesLinearPart, packed_count<State>(Quadrature::size),
                                 packed_count<State>(embedded_stages(order_of<Quadrature, N>))>>;

/// The implicit steppers: odeint's ErrorStepper.
template <class Quadrature, std::size_t N, bool UsesLinearPart, class Types, class = void>
class collocation_stepper : public implicit_base<Quadrature, N, UsesLinearPart, Types> {
    using base = implicit_base<Quadrature, N, UsesLinearPart, Types>;
    using state = typename Types::state_type;
    using time = typename Types::time_type;

    template <class Deriv>
    using unless_time = typename base::template unless_time<Deriv>;

    /// Whether an argument can take a result. A constant or temporary one may be a view.
    template <class Argument>
    static constexpr bool is_writable = !std::is_convertible_v<Argument, time> ||
                                        (std::is_lvalue_reference_v<Argument> &&
                                         !std::is_const_v<std::remove_reference_t<Argument>>);

public:
    using stepper_category = odeint::error_stepper_tag;
    using order_type = typename Types::order_type;

    static constexpr order_type order_value = order_of<Quadrature, N>;
    static constexpr order_type stepper_order_value = order_value;
    static constexpr order_type error_order_value = (std::max)(order_value - 1, 1);

    collocation_stepper() : collocation_stepper(stage_options()) {}

    /// Throws std::invalid_argument on a negative or non-finite tolerance, or no sweeps.
    explicit collocation_stepper(const stage_options& options,
                                 const typename Types::algebra_type& algebra = {})
        : base(checked_scheme(), options, algebra) {}

    template <class Algebra,
              class = std::enable_if_t<std::is_same_v<Algebra, typename Types::algebra_type>>>
    explicit collocation_stepper(const Algebra& algebra)
        : collocation_stepper(stage_options(), algebra) {}

    order_type order() const { return order_value; }
    order_type stepper_order() const { return stepper_order_value; }
    order_type error_order() const { return error_order_value; }

    using base::do_step;

    /// Advances `u`, and sets `error` to its difference from a solution of one order less.
    template <class System, class StateInOut, class Step, class Error,
              class = std::enable_if_t<std::is_convertible_v<Step, time> &&
                                       is_writable<StateInOut> && is_writable<Error>>>
    void do_step(System&& system, StateInOut&& u, time t, Step&& dt, Error&& error) {
        static_assert(!std::is_same_v<Step, state&>,
                      "boost_efcm: with a scalar state, do_step(system, a, t, b, c) could mean "
                      "(in, t, out, dt) or (u, t, dt, error), so make dt const.");
        this->step(system, u, t, dt, u, nothing, error);
    }

    /// The same, from `in` to `out`.
    template <class System, class StateIn, class StateOut, class Error>
    void do_step(System&& system, const StateIn& in, time t, StateOut&& out, time dt,
                 Error&& error) {
        this->step(system, in, t, dt, out, nothing, error);
    }

    // The same again, in the forms that take the derivative.

    template <class System, class StateInOut, class Deriv, class Error, class = unless_time<Deriv>>
    void do_step(System&& system, StateInOut&& u, Deriv&& dxdt, time t, time dt, Error&& error) {
        this->step(system, u, t, dt, u, if_writable(dxdt), error);
    }

    template <class System, class StateIn, class Deriv, class StateOut, class Error,
              class = unless_time<Deriv>>
    void do_step(System&& system, const StateIn& in, const Deriv& /*dxdt*/, time t, StateOut&& out,
                 time dt, Error&& error) {
        this->step(system, in, t, dt, out, nothing, error);
    }

    template <class System, class StateIn, class DerivIn, class StateOut, class DerivOut,
              class Error>
    void do_step(System&& system, const StateIn& in, const DerivIn& /*dxdt_in*/, time t,
                 StateOut&& out, DerivOut&& dxdt_out, time dt, Error&& error) {
        this->step(system, in, t, dt, out, dxdt_out, error);
    }

private:
    template <class>
    friend class boost_efcm::controlled_efcm;

    /// Under a controller it takes the step that it is offered, and its stages need few more
    /// digits.
    static loop_manner manner() { return {{0, 0, 0, method::collocation}, 20, true}; }

    /// In the class itself, a failed assertion would bring more errors after it.
    static typename base::scheme_source checked_scheme() {
        static_assert(N >= 1 && N <= Quadrature::size, "boost_efcm: EFCM(k, n) needs 1 <= n <= k.");
        static_assert(Quadrature::size <= max_nodes, "boost_efcm: k may be at most 32.");
        static_assert(Quadrature::order >= Quadrature::size,
                      "boost_efcm: a quadrature's order must be at least its size.");
        return scheme_of<Quadrature, N, typename base::real_type>;
    }
};

template <class Quadrature, std::size_t N, bool UsesLinearPart, class Types>
class collocation_stepper<Quadrature, N, UsesLinearPart, Types, if_faulty<Types>>
    : public refusing_stepper<Types, odeint::error_stepper_tag> {
public:
    using refusing_stepper<Types, odeint::error_stepper_tag>::refusing_stepper;
};

} // namespace detail

/// EFCM(k, N) for u' + A u = g, on the k nodes of `Quadrature`: `gauss_legendre<K>`,
/// `radau_right<K>`, `lobatto<K>` or your own. Its order is min(m, 2N) for a rule of order m.
/// It is exact for g = 0, so A puts no bound on the step size.
///
///     auto system = semilinear(A, g);
///     odeint::integrate_const(basic_efcm<radau_right<3>, 3, state>(), system, u, 0.0, 1.0, 0.1);
///
/// After `Value` come odeint's Deriv, Time, Algebra, Operations and Resizer, with its defaults.
template <class Quadrature, std::size_t N, class State, class Value = double, class... Rest>
class basic_efcm : public detail::collocation_stepper<Quadrature, N, true,
                                                      detail::odeint_types<State, Value, Rest...>> {
public:
    using stepper_type = basic_efcm;
    using detail::collocation_stepper<
        Quadrature, N, true, detail::odeint_types<State, Value, Rest...>>::collocation_stepper;
};

/// EFCM(K, N) on Gauss-Legendre nodes, of order 2N.
template <std::size_t K, std::size_t N, class State, class Value = double, class... Rest>
using efcm = basic_efcm<gauss_legendre<K>, N, State, Value, Rest...>;

/// The same methods with the whole right-hand side as g, whatever linear part a system names.
template <class Quadrature, std::size_t N, class State, class Value = double, class... Rest>
class basic_hbvm : public detail::collocation_stepper<Quadrature, N, false,
                                                      detail::odeint_types<State, Value, Rest...>> {
public:
    using stepper_type = basic_hbvm;
    using detail::collocation_stepper<
        Quadrature, N, false, detail::odeint_types<State, Value, Rest...>>::collocation_stepper;
};

/// The Hamiltonian boundary value method HBVM(K, N): EFCM with the whole right-hand side as g.
/// It conserves a polynomial energy of degree up to 2K/N, but its iteration needs a small h |A|.
template <std::size_t K, std::size_t N, class State, class Value = double, class... Rest>
using hbvm = basic_hbvm<gauss_legendre<K>, N, State, Value, Rest...>;

/// The energy-preserving collocation method of order 4, on five Lobatto nodes.
template <class State, class Value = double, class... Rest>
using epcm5s4 = basic_hbvm<lobatto<5>, 2, State, Value, Rest...>;

} // namespace boost_efcm

#endif
