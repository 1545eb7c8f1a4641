// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_EXPLICIT_STEPPER_HPP
#define BOOST_EFCM_ODEINT_EXPLICIT_STEPPER_HPP

#include <boost_efcm/math/tableau/explicit_schemes.hpp>
#include <boost_efcm/method/collocation/exponential.hpp>
#include <boost_efcm/method/collocation/exponential_rk.hpp>
#include <boost_efcm/method/collocation/packed_stages.hpp>
#include <boost_efcm/odeint/stepper_base.hpp>

#include <cstddef>
#include <type_traits>

namespace boost_efcm {
namespace detail {

template <std::size_t K>
struct explicit_family {
    static constexpr bool uses_linear_part = true;
    static constexpr bool takes_modes = true;

    template <class Equation, bool HasError, class Real = typename Equation::real_type,
              class Time = typename Equation::time_type>
    static method_makers<Real, Time> makers() {
        using stages = std::conditional_t<Equation::is_packed, packed_stages<Equation, K>,
                                          explicit_stages<Real, Time>>;
        return {make_method<fixed_method<explicit_steps<stages>>>};
    }
};

template <class Tableau, class Types>
using explicit_base =
    stepper_base<Types,
                 explicit_family<packed_count<typename Types::state_type>(Tableau::c.size() - 1)>>;

/// The explicit exponential Runge-Kutta steppers, all of order 4.
template <class Tableau, class Types, class = void>
class explicit_stepper : public explicit_base<Tableau, Types> {
public:
    using stepper_category = odeint::stepper_tag;
    using order_type = typename Types::order_type;

    static constexpr order_type order_value = 4;

    explicit_stepper() : explicit_stepper(typename Types::algebra_type()) {}

    explicit explicit_stepper(const typename Types::algebra_type& algebra)
        : explicit_base<Tableau, Types>(scheme_of<Tableau, typename precision_of<Types>::type>, {},
                                        algebra) {}

    order_type order() const { return order_value; }
};

template <class Tableau, class Types>
class explicit_stepper<Tableau, Types, if_faulty<Types>>
    : public refusing_stepper<Types, odeint::stepper_tag> {
public:
    using refusing_stepper<Types, odeint::stepper_tag>::refusing_stepper;
};

} // namespace detail

/// Cox and Matthews' ETDRK4: four calls of g a step. On stiff problems its order may fall to 2.
template <class State, class Value = double, class... Rest>
class etdrk4 : public detail::explicit_stepper<detail::cox_matthews_tableau,
                                               detail::odeint_types<State, Value, Rest...>> {
public:
    using stepper_type = etdrk4;
    using detail::explicit_stepper<detail::cox_matthews_tableau,
                                   detail::odeint_types<State, Value, Rest...>>::explicit_stepper;
};

/// Krogstad's method: four calls of g a step. On stiff problems its order may fall to 3.
template <class State, class Value = double, class... Rest>
class krogstad4 : public detail::explicit_stepper<detail::krogstad_tableau,
                                                  detail::odeint_types<State, Value, Rest...>> {
public:
    using stepper_type = krogstad4;
    using detail::explicit_stepper<detail::krogstad_tableau,
                                   detail::odeint_types<State, Value, Rest...>>::explicit_stepper;
};

/// Hochbruck and Ostermann's method: five calls of g a step, and order 4 on parabolic problems.
template <class State, class Value = double, class... Rest>
class eerk5s4 : public detail::explicit_stepper<detail::hochbruck_ostermann_tableau,
                                                detail::odeint_types<State, Value, Rest...>> {
public:
    using stepper_type = eerk5s4;
    using detail::explicit_stepper<detail::hochbruck_ostermann_tableau,
                                   detail::odeint_types<State, Value, Rest...>>::explicit_stepper;
};

} // namespace boost_efcm

#endif
