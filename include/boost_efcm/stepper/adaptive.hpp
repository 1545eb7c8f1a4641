// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ADAPTIVE_HPP
#define BOOST_EFCM_STEPPER_ADAPTIVE_HPP

#include <boost_efcm/method/newton/method.hpp>
#include <boost_efcm/method/newton/stiffness_switch.hpp>
#include <boost_efcm/method/planner.hpp>
#include <boost_efcm/method/variable_order.hpp>
#include <boost_efcm/stepper/collocation_stepper.hpp>
#include <boost_efcm/stepper/controlled.hpp>
#include <boost_efcm/stepper/dense_output.hpp>

#include <atomic>
#include <type_traits>

namespace boost_efcm {

namespace detail {

struct adaptive_family {
    static constexpr linear_parts uses = linear_parts::fixed;
    using lengths = planner;

    template <class Equation>
    using sweeps = variable_order<stages_for<Equation, fewest_stages>, stages_for<Equation, 8>>;

    template <class Equation>
    using newton = sized_newton<typename Equation::real_type, typename Equation::time_type,
                                Equation::small_reals>;

    template <class Equation>
    using either =
        std::conditional_t<Equation::may_be_stiff,
                           stiffness_switch<sweeps<Equation>, newton<Equation>>, sweeps<Equation>>;

    template <class Equation, bool HasError>
    using method = std::conditional_t<Equation::is_stiff, newton<Equation>, either<Equation>>;
};

/// What the two adaptive steppers control. It takes no steps of its own.
template <class Types>
class adaptive_stepper : public stepper_base<Types, adaptive_family> {
    using base = stepper_base<Types, adaptive_family>;
    using state = typename Types::state_type;

public:
    adaptive_stepper() : base(first_scheme, {}, {}) {}

    /// With an absolute tolerance for each entry.
    adaptive_stepper(const state& abs, const typename Types::value_type& rel) : adaptive_stepper() {
        this->share_out(abs, [&] {
            std::atomic<bool> is_valid{true};
            const auto check = [&](const auto& entry) {
                if constexpr (is_scalar<std::decay_t<decltype(entry)>>) {
                    const auto value = Eigen::numext::real(entry);
                    if (!is_finite(entry) || value < magnitude(entry) || (value == 0 && rel == 0)) {
                        is_valid = false;
                    }
                }
            };
            if constexpr (is_contiguous<state>) {
                for_each_entry(check, abs);
            } else {
                static_assert(shows_entries<typename Types::algebra_type>,
                              "boost_efcm: a tolerance for each entry needs an algebra that visits "
                              "the entries; give abs as a number.");
                state copy = abs;
                deep_algebra<typename Types::algebra_type>{}.for_each2(
                    copy, abs, [&](auto& /*unused*/, const auto& entry) { check(entry); });
            }
            if (!is_valid) {
                refuse("each absolute tolerance must be real, finite and not negative, and not "
                       "zero if rel is");
            }
        });
    }

private:
    template <class>
    friend class boost_efcm::controlled_efcm;

    static planner new_lengths() { return {}; }

    static const scheme<work_t<typename base::real_type>>& first_scheme(bool /*has_probe*/) {
        return lobatto_scheme<typename base::real_type>(fewest_stages);
    }
};

/// Gives a `Wrapper`, controlled_efcm or dense_output_efcm, the constructors of bulirsch_stoer.
template <template <class> class Wrapper, class Types>
class adaptive_base : public Wrapper<adaptive_stepper<Types>> {
    using base = Wrapper<adaptive_stepper<Types>>;
    using state = typename Types::state_type;
    using value = typename Types::value_type;
    using time = typename Types::time_type;

public:
    /// No step is longer than |max_dt|, unless that is zero. Throws std::invalid_argument if a
    /// tolerance is negative or not finite, or both are zero.
    adaptive_base(const value& abs = value(1e-6), const value& rel = value(1e-6),
                  const time& max_dt = time(0))
        : base(abs, rel, max_dt) {}

    /// The same, with an absolute tolerance for each entry of the state.
    template <class Abs = state, class = std::enable_if_t<!std::is_convertible_v<Abs, value> &&
                                                          std::is_convertible_v<Abs, state>>>
    adaptive_base(const Abs& abs, const value& rel, const time& max_dt = time(0))
        : base(value(1), rel, max_dt, {abs, rel}) {}
};

template <template <class> class Wrapper, class Category, class... Parameters>
using adaptive = unless_faulty<adaptive_base<Wrapper, odeint_types<Parameters...>>,
                               odeint_types<Parameters...>, Category>;

} // namespace detail

/// A ControlledStepper that needs only tolerances: it chooses the order, the steps and the way of
/// solving the linear part, for any system.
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
