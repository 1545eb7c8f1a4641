// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_ADAPTIVE_HPP
#define BOOST_EFCM_ODEINT_ADAPTIVE_HPP

#include <boost_efcm/method/collocation/krogstad.hpp>
#include <boost_efcm/method/collocation/variable_order.hpp>
#include <boost_efcm/method/explicit/accelerations.hpp>
#include <boost_efcm/method/explicit/explicit_pair.hpp>
#include <boost_efcm/method/explicit/stages.hpp>
#include <boost_efcm/method/radau/radau.hpp>
#include <boost_efcm/odeint/collocation_stepper.hpp>
#include <boost_efcm/odeint/controlled.hpp>
#include <boost_efcm/odeint/dense_output.hpp>
#include <boost_efcm/odeint/tolerances.hpp>
#include <boost_efcm/step/options.hpp>

#include <atomic>
#include <type_traits>

namespace boost_efcm {

namespace detail {

struct adaptive_family {
    static constexpr bool uses_linear_part = true;
    static constexpr bool takes_modes = false;

    template <class Equation, bool HasError, class Real = typename Equation::real_type,
              class Time = typename Equation::time_type>
    static method_makers<Real, Time> makers() {
        method_makers<Real, Time> all{};
        if constexpr (Equation::is_packed && !Equation::is_unsplit) {
            all[by_collocation] = make_method<
                variable_order<packed_stages<Equation, fewest_stages>, packed_stages<Equation, 8>>>;
        } else {
            all[by_collocation] = make_method<variable_order<collocation<Real, Time>>>;
            all[by_krogstad] =
                Equation::is_unsplit ? nullptr : make_method<krogstad_pair<Real, Time>>;
        }
        if constexpr (Equation::takes_newton) {
            all[by_radau] = make_method<sized_radau<Real, Time, Equation::small_reals>>;
        }
        if constexpr (std::numeric_limits<Real>::digits <= std::numeric_limits<double>::digits &&
                      std::is_floating_point_v<Real>) {
            using unpacked =
                std::conditional_t<Equation::order == 2, acceleration_store<Real, Time>,
                                   derivative_store<Real, Time, Equation::is_flat>>;
            all[by_explicit_pair] = make_method<explicit_pair<
                std::conditional_t<Equation::is_packed, packed_derivatives<Equation>, unpacked>>>;
        }
        return all;
    }
};

/// What the two adaptive steppers control. It takes no steps of its own.
template <class Types>
class adaptive_stepper : public stepper_base<Types, adaptive_family> {
    using base = stepper_base<Types, adaptive_family>;
    using given = tolerance<Types>;

public:
    adaptive_stepper() : base(first_scheme, {}, {}) {}

    adaptive_stepper(const given& abs, const given& rel, adaptive_options options)
        : adaptive_stepper() {
        m_options = std::move(options);
        this->check_later_if_shared([&] { given::validate(abs, rel); });
        this->m_shares = {abs.shares(1), rel.shares(rel.as_relative())};
    }

private:
    template <class>
    friend class boost_efcm::controlled_efcm;

    /// The stages are solved this many times more accurately than the tolerance, as what is left
    /// adds up over the steps and is in no estimate.
    static constexpr int stage_margin = 100;

    loop_manner manner() const { return {m_options, stage_margin, false}; }

    static const scheme<work_t<typename base::real_type>>& first_scheme(bool /*has_probe*/) {
        return lobatto_scheme<typename base::real_type>(fewest_stages);
    }

    adaptive_options m_options;
};

/// Gives a `Wrapper`, controlled_efcm or dense_output_efcm, the constructors of bulirsch_stoer.
template <template <class> class Wrapper, class Types>
class adaptive_base : public Wrapper<adaptive_stepper<Types>> {
    using base = Wrapper<adaptive_stepper<Types>>;
    using state = typename Types::state_type;
    using value = typename Types::value_type;
    using time = typename Types::time_type;
    using given = tolerance<Types>;

    template <class Abs, class Rel>
    using if_tolerances =
        std::enable_if_t<(std::is_convertible_v<Abs, value> || std::is_convertible_v<Abs, state>)&&(
            std::is_convertible_v<Rel, value> || std::is_convertible_v<Rel, state>)>;

public:
    /// No step is longer than |max_dt|, unless that is zero. Throws std::invalid_argument if a
    /// tolerance is negative or not finite, or both are zero.
    adaptive_base(const value& abs = value(1e-6), const value& rel = value(1e-6),
                  const time& max_dt = time(0))
        : base(abs, rel, max_dt) {}

    /// The same, where either tolerance may be a state, with one for each entry.
    template <class Abs = state, class Rel = state, class = if_tolerances<Abs, Rel>,
              class = std::enable_if_t<!std::is_convertible_v<Abs, value> ||
                                       !std::is_convertible_v<Rel, value>>>
    adaptive_base(const Abs& abs, const Rel& rel, const time& max_dt = time(0))
        : adaptive_base(given(abs), given(rel), max_dt, {}) {}

    /// The same, with options. Throws std::invalid_argument if they are bad too.
    template <class Abs = state, class Rel = state, class = if_tolerances<Abs, Rel>>
    adaptive_base(const Abs& abs, const Rel& rel, const adaptive_options& options)
        : adaptive_base(given(abs), given(rel), static_cast<time>(options.max_dt), options) {}

private:
    adaptive_base(const given& abs, const given& rel, const time& max_dt,
                  const adaptive_options& options)
        : base(abs.as_absolute(), rel.as_relative(), max_dt, {abs, rel, options}) {}
};

template <template <class> class Wrapper, class Category, class... Parameters>
using adaptive = unless_faulty<adaptive_base<Wrapper, odeint_types<Parameters...>>,
                               odeint_types<Parameters...>, Category>;

} // namespace detail

/// A ControlledStepper that needs only tolerances: it chooses the order, the steps and the solver
/// for the linear part, for any system.
///
///     adaptive_efcm<state> stepper(1e-8, 1e-8); // abs, rel[, max_dt]
///     odeint::integrate_adaptive(std::ref(stepper), semilinear(A, g), u, 0.0, 10.0, 1e-3);
///
/// After `Value` come odeint's Deriv, Time, Algebra, Operations and Resizer, with its defaults.
template <class State, class Value = double, class... Rest>
class adaptive_efcm
    : public detail::adaptive<controlled_efcm, detail::odeint::controlled_stepper_tag, State, Value,
                              Rest...> {
    using base = detail::adaptive<controlled_efcm, detail::odeint::controlled_stepper_tag, State,
                                  Value, Rest...>;

public:
    using base::base;
};

/// The same as a DenseOutputStepper, for outputs at many times, and for `integrate_until`.
template <class State, class Value = double, class... Rest>
class adaptive_efcm_dense_out
    : public detail::adaptive<dense_output_efcm, detail::odeint::dense_output_stepper_tag, State,
                              Value, Rest...> {
    using base = detail::adaptive<dense_output_efcm, detail::odeint::dense_output_stepper_tag,
                                  State, Value, Rest...>;

public:
    using base::base;
};

} // namespace boost_efcm

#endif
