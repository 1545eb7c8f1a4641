// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_EXPLICIT_STEPPER_HPP
#define BOOST_EFCM_STEPPER_EXPLICIT_STEPPER_HPP

#include <boost_efcm/basis/explicit_schemes.hpp>
#include <boost_efcm/stepper/engine/explicit_stages.hpp>
#include <boost_efcm/stepper/stepper_base.hpp>

namespace boost_efcm {
namespace detail {

/// The explicit exponential Runge-Kutta steppers, all of order 4.
template <class Tableau, class Types, class = void>
class explicit_stepper : public stepper_base<explicit_stepper<Tableau, Types>, Types> {
    using base = stepper_base<explicit_stepper, Types>;
    using time = typename Types::time_type;

public:
    using stepper_category = odeint::stepper_tag;
    using order_type = typename Types::order_type;

    static constexpr order_type order_value = 4;

    explicit_stepper() = default;
    explicit explicit_stepper(const typename Types::algebra_type& algebra) : base(algebra) {}

    order_type order() const { return order_value; }

private:
    friend base;

    template <class System, class Results>
    void advance(System& system, const typename Types::state_type& u, const time& t, const time& dt,
                 const Results& to) {
        this->template insist<explicit_stages, explicit_method<Tableau>, true>(system, u, t, dt, {},
                                                                               to);
    }
};

template <class Tableau, class Types>
class explicit_stepper<Tableau, Types, if_faulty<Types>>
    : public refusing_stepper<Types, odeint::stepper_tag> {
    using refusing_stepper<Types, odeint::stepper_tag>::refusing_stepper;
};

} // namespace detail

/// Cox and Matthews' ETDRK4: four calls of g a step. On stiff problems its order may fall to 2.
template <class State, class Value = double, class... Rest>
using etdrk4 = detail::explicit_stepper<detail::cox_matthews_tableau,
                                        detail::odeint_types<State, Value, Rest...>>;

/// Krogstad's method: four calls of g a step. On stiff problems its order may fall to 3.
template <class State, class Value = double, class... Rest>
using krogstad4 =
    detail::explicit_stepper<detail::krogstad_tableau, detail::odeint_types<State, Value, Rest...>>;

/// Hochbruck and Ostermann's method: five calls of g a step, and order 4 on parabolic problems.
template <class State, class Value = double, class... Rest>
using eerk5s4 = detail::explicit_stepper<detail::hochbruck_ostermann_tableau,
                                         detail::odeint_types<State, Value, Rest...>>;

} // namespace boost_efcm

#endif
