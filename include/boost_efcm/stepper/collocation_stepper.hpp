// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_COLLOCATION_STEPPER_HPP
#define BOOST_EFCM_STEPPER_COLLOCATION_STEPPER_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/basis/quadrature.hpp>
#include <boost_efcm/stepper/engine/collocation.hpp>
#include <boost_efcm/stepper/engine/embedded_pair.hpp>
#include <boost_efcm/stepper/options.hpp>
#include <boost_efcm/stepper/stepper_base.hpp>

#include <algorithm>
#include <cstddef>
#include <type_traits>

namespace boost_efcm {
namespace detail {

template <class Stepper, bool Dense>
class controlled_stepper;

/// The implicit steppers: odeint's ErrorStepper over the collocation engine.
template <class Quadrature, std::size_t N, bool UsesLinearPart, class Types, class = void>
class collocation_stepper
    : public stepper_base<collocation_stepper<Quadrature, N, UsesLinearPart, Types>, Types> {
    using base = stepper_base<collocation_stepper, Types>;
    using state = typename Types::state_type;
    using time = typename Types::time_type;
    using real_type = typename base::real_type;

    template <bool Probe>
    using method = collocation_method<Quadrature, N, Probe>;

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

    static constexpr order_type order_value = method<false>::order;
    static constexpr order_type stepper_order_value = order_value;
    static constexpr order_type error_order_value = std::max(order_value - 1, 1);

    collocation_stepper() = default;

    /// Throws std::invalid_argument on a negative or non-finite tolerance, or no sweeps.
    explicit collocation_stepper(const stage_options& options,
                                 const typename Types::algebra_type& algebra = {})
        : base(algebra), m_goal(checked_goal(options)) {}

    template <class Algebra,
              class = std::enable_if_t<std::is_same_v<Algebra, typename Types::algebra_type>>>
    explicit collocation_stepper(const Algebra& algebra) : base(algebra) {}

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
    friend base;
    friend class controlled_stepper<collocation_stepper, false>;
    friend class controlled_stepper<collocation_stepper, true>;

    static constexpr std::size_t terms = N;

    template <class System, class Results>
    void advance(System& system, const state& u, const time& t, const time& dt, const Results& to) {
        if constexpr (Results::has_error) {
            this->template insist<embedded_pair, method<false>, UsesLinearPart>(system, u, t, dt,
                                                                                m_goal, to);
        } else {
            this->template insist<collocation, method<false>, UsesLinearPart>(system, u, t, dt,
                                                                              m_goal, to);
        }
    }

    template <bool Probe, class System, class Results, class Accepts>
    void attempt_with_error(System& system, const state& u, const time& t, const time& dt,
                            const stage_goal<real_type>& goal, const Results& to, Accepts accepts) {
        this->template attempt<embedded_pair, method<Probe>, UsesLinearPart>(system, u, t, dt, goal,
                                                                             to, accepts);
    }

    /// In the class itself, a failed assertion would bring more errors after it.
    static stage_goal<real_type> checked_goal(const stage_options& options) {
        static_assert(N >= 1 && N <= Quadrature::size, "boost_efcm: EFCM(k, n) needs 1 <= n <= k.");
        static_assert(Quadrature::size <= max_nodes, "boost_efcm: k may be at most 32.");
        static_assert(Quadrature::order >= Quadrature::size,
                      "boost_efcm: a quadrature's order must be at least its size.");
        return stage_goal<real_type>(validated(options));
    }

    stage_goal<real_type> m_goal = checked_goal({});
};

template <class Quadrature, std::size_t N, bool UsesLinearPart, class Types>
class collocation_stepper<Quadrature, N, UsesLinearPart, Types, if_faulty<Types>>
    : public refusing_stepper<Types, odeint::error_stepper_tag> {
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
using basic_efcm =
    detail::collocation_stepper<Quadrature, N, true, detail::odeint_types<State, Value, Rest...>>;

/// EFCM(K, N) on Gauss-Legendre nodes, of order 2N.
template <std::size_t K, std::size_t N, class State, class Value = double, class... Rest>
using efcm = detail::collocation_stepper<gauss_legendre<K>, N, true,
                                         detail::odeint_types<State, Value, Rest...>>;

/// The Hamiltonian boundary value method HBVM(K, N): EFCM with the whole right-hand side as g.
/// It conserves a polynomial energy of degree up to 2K/N, but its iteration needs a small h |A|.
template <std::size_t K, std::size_t N, class State, class Value = double, class... Rest>
using hbvm = detail::collocation_stepper<gauss_legendre<K>, N, false,
                                         detail::odeint_types<State, Value, Rest...>>;

/// The energy-preserving collocation method of order 4, on five Lobatto nodes.
template <class State, class Value = double, class... Rest>
using epcm5s4 =
    detail::collocation_stepper<lobatto<5>, 2, false, detail::odeint_types<State, Value, Rest...>>;

} // namespace boost_efcm

#endif
