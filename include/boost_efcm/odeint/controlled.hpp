// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_CONTROLLED_HPP
#define BOOST_EFCM_ODEINT_CONTROLLED_HPP

#include <boost_efcm/control/loop.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/odeint/collocation_stepper.hpp>
#include <boost_efcm/odeint/relay.hpp>

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/generation/make_controlled.hpp>

#include <cstddef>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm {

namespace detail {

/// Lets the library's own functions at the inside of a stepper.
struct stepper_access {
    template <class Stepper, class... Arguments>
    static void solve_constraints(Stepper& stepper, Arguments&&... arguments) {
        stepper.meet_constraints(arguments...);
    }

    /// Says that the equation may have changed, in the same run.
    template <class Stepper>
    static void break_off(Stepper& stepper) {
        stepper.m_controlled.m_stepper.break_off();
    }

    /// The controlled stepper that a stepper is, or holds.
    template <class Stepper>
    static controlled_efcm<Stepper>& controlled(controlled_efcm<Stepper>& stepper) {
        return stepper;
    }

    template <class Stepper>
    static controlled_efcm<Stepper>& controlled(dense_output_efcm<Stepper>& stepper) {
        return stepper.m_controlled;
    }

    template <class Stepper>
    static auto& loop(controlled_efcm<Stepper>& stepper) {
        return stepper.m_control;
    }

    template <class Stepper>
    static step_statistics& statistics(controlled_efcm<Stepper>& stepper) {
        return stepper.m_stepper.m_statistics;
    }

    /// Those that the entries have of the absolute and the relative tolerance, or null.
    template <class Stepper>
    static auto& shares(controlled_efcm<Stepper>& stepper) {
        return stepper.m_stepper.m_shares;
    }
};

} // namespace detail

/// odeint's ControlledStepper for the implicit steppers; `odeint::make_controlled` makes it.
/// It keeps the estimated error of each step within abs + rel |u_i| in every entry. odeint's own
/// controller would accept a NaN, and does not compile for complex Eigen states.
template <class Stepper>
class controlled_efcm : public Stepper::odeint_typedefs {
    using real_type = typename detail::precision_of<Stepper>::type;
    using result = detail::odeint::controlled_step_result;

    /// Whether an argument is a scalar state that cannot be told from a time.
    template <class Argument>
    static constexpr bool is_like_time = std::is_same_v<Argument, typename Stepper::time_type&>;

public:
    using stepper_type = Stepper;
    using state_type = typename Stepper::state_type;
    using value_type = typename Stepper::value_type;
    using time_type = typename Stepper::time_type;
    using stepper_category = detail::odeint::controlled_stepper_tag;

    controlled_efcm() : controlled_efcm(value_type(1e-6), value_type(1e-6)) {}

    controlled_efcm(const value_type& abs, const value_type& rel, const Stepper& stepper = {})
        : controlled_efcm(abs, rel, time_type(0), stepper) {}

    /// No step is longer than |max_dt|, unless that is zero. Throws std::invalid_argument if a
    /// tolerance is negative or not finite, or both are zero.
    controlled_efcm(const value_type& abs, const value_type& rel, const time_type& max_dt,
                    const Stepper& stepper = {})
        : m_stepper(stepper),
          m_control(static_cast<real_type>(abs), static_cast<real_type>(rel), max_dt,
                    stepper.manner(), stepper.m_goal, detail::is_shared<state_type>) {}

    controlled_efcm(const controlled_efcm&) = default;
    controlled_efcm(controlled_efcm&&) = default; // NOLINT(performance-noexcept-move-constructor)
    controlled_efcm& operator=(const controlled_efcm&) = default;
    controlled_efcm&
    operator=(controlled_efcm&&) = default; // NOLINT(performance-noexcept-move-constructor)

    ~controlled_efcm() {
        m_relay.leave([this] {
            return progress{std::move(m_stepper.m_engine), std::move(m_control)};
        });
    }

    /// Tries a step of dt, or of max_dt if that is shorter. On success advances `u` and t. Either
    /// way sets dt to the step to try next.
    ///
    /// Throws std::invalid_argument if dt is zero or not finite, and convergence_error if no step
    /// size can succeed. Whatever is thrown, the arguments are unchanged.
    template <class System, class StateInOut>
    result try_step(System&& system, StateInOut&& u, time_type& t, time_type& dt) {
        return attempt(system, u, t, dt, u, detail::nothing);
    }

    /// The same, from `in` to `out`.
    template <class System, class StateIn, class StateOut,
              class = std::enable_if_t<!is_like_time<StateIn>>>
    result try_step(System&& system, StateIn&& in, time_type& t, StateOut&& out, time_type& dt) {
        return attempt(system, in, t, dt, out, detail::nothing);
    }

    // The forms that take the derivative, as in the stepper's do_step.

    template <class System, class StateInOut, class Deriv,
              class = std::enable_if_t<!std::is_convertible_v<Deriv, time_type> ||
                                       is_like_time<StateInOut>>>
    result try_step(System&& system, StateInOut&& u, Deriv&& dxdt, time_type& t, time_type& dt) {
        if constexpr (is_like_time<StateInOut> && is_like_time<Deriv>) {
            if (!takes_derivative(system, u, dxdt, t)) {
                return attempt(system, u, dxdt, dt, t, detail::nothing);
            }
        }
        return attempt(system, u, t, dt, u, detail::if_writable(dxdt));
    }

    template <class System, class StateIn, class Deriv, class StateOut>
    result try_step(System&& system, const StateIn& in, const Deriv& /*dxdt*/, time_type& t,
                    StateOut&& out, time_type& dt) {
        return attempt(system, in, t, dt, out, detail::nothing);
    }

    template <class System, class StateIn, class DerivIn, class StateOut, class DerivOut>
    result try_step(System&& system, const StateIn& in, const DerivIn& /*dxdt_in*/, time_type& t,
                    StateOut&& out, DerivOut&& dxdt_out, time_type& dt) {
        return attempt(system, in, t, dt, out, dxdt_out);
    }

    /// The step to try next, or zero before the first. odeint's drivers keep their own dt, so pass
    /// them std::ref(stepper) to read this afterwards.
    time_type current_time_step() const { return m_control.next_step(); }

    /// Forgets the run so far. The statistics go on.
    void reset() {
        m_stepper.reset();
        m_control.reset();
        m_relay = {};
    }

    /// The same, whatever derivative, or system, state and time, dopri5 would take up here.
    template <class... Arguments>
    void initialize(const Arguments&... /*arguments*/) {
        reset();
    }

    bool is_initialized() const { return true; }

    template <class StateIn>
    void adjust_size(const StateIn& u) {
        m_stepper.adjust_size(u);
    }

    Stepper& stepper() { return m_stepper; }
    const Stepper& stepper() const { return m_stepper; }
    const step_statistics& statistics() const { return m_stepper.statistics(); }

private:
    friend class dense_output_efcm<Stepper>;
    friend struct detail::stepper_access;

    struct progress {
        decltype(Stepper::m_engine) engine;
        typename Stepper::loop_type control;
    };

    template <class System>
    void meet_constraints(System& system, state_type& u, const time_type& t, const time_type& dt,
                          int leeway) {
        m_stepper.meet_constraints(system, u, t, dt, m_control.goal(), leeway);
    }

    /// `in` with its algebraic equations solved again, if t is that of a listed jump; else null.
    /// That is kept while steps from there are rejected.
    template <class System, class In>
    state_type* after_jump([[maybe_unused]] System& system, [[maybe_unused]] const In& in,
                           [[maybe_unused]] const time_type& t,
                           [[maybe_unused]] const time_type& dt) {
        using namespace detail;
        m_control.goal().is_consistent = false;
        if constexpr (has_jumps<System> && may_have_constraints<System>) {
            if (is_finite(dt) && unwrap(system).jumps().has_one_at(t)) {
                const auto& given = as_state<state_type>(in);
                if (!m_control.is_retrying(t) || m_jumped.size() != 2 ||
                    !same_shape(given, m_jumped[0]) ||
                    !std::equal(data_of(given), data_of(given) + size_of(given),
                                data_of(m_jumped[0]))) {
                    std::vector<state_type> found(2, given);
                    meet_constraints(system, found[1], t, dt, 0);
                    m_jumped.swap(found);
                }
                m_control.goal().is_consistent = true;
                return &m_jumped[1];
            }
        }
        return nullptr;
    }

    template <class System, class In, class Out, class Derivative>
    result attempt(System& system, const In& in, time_type& t, time_type& dt, Out& out,
                   Derivative& derivative) {
        if constexpr (detail::may_have_constraints<System>) {
            if (const state_type* moved = after_jump(system, in, t, dt)) {
                return attempt_from(system, *moved, t, dt, out, derivative);
            }
        }
        return attempt_from(system, in, t, dt, out, derivative);
    }

    template <class System, class In, class Out, class Derivative>
    result attempt_from(System& system, const In& in, time_type& t, time_type& dt, Out& out,
                        Derivative& derivative) {
        using namespace detail;
        if (const std::unique_ptr<progress> left = m_relay.take()) {
            take_over(*left, as_state<state_type>(in), t);
        }
        const std::optional<time_type> jump = jump_inside(system, t, dt);
        const time_type offered = jump ? time_type(*jump - t) : dt;
        const time_type h = is_finite(dt) ? m_control.aim(t, offered) : dt;
        const results<Out, Derivative, const unwanted> to{out, derivative, nothing,
                                                          part_length<state_type>(in)};
        const bool is_accepted = m_stepper.template attempt<true>(system, as_state<state_type>(in),
                                                                  t, h, to, &m_control);
        if (is_accepted) {
            t = m_control.clock().now();
            t = jump && magnitude<time_type>(*jump - t) <= clock_error(t, h) ? *jump : t;
        }
        dt = m_control.next_step();
        return is_accepted ? result::success : result::fail;
    }

    /// Goes on with the run that another copy has left at t, if that ended in the state u. Where an
    /// observer has changed it in place, only what guards the run is kept.
    void take_over(progress& left, const state_type& u, const time_type& t) {
        if (!left.control.is_at(t)) {
            return;
        }
        if (Stepper::has_ended_in(left.engine, u)) {
            m_stepper.m_engine = std::move(left.engine);
            m_control = std::move(left.control);
        } else {
            m_control.inherit(std::move(left.control));
        }
    }

    /// Four scalars are (in, t, out, dt), but a program for dopri5 means (u, dxdt, t, dt). The
    /// first call shows that if its second scalar is the derivative, and negative. One that is not
    /// might also be the time; such a program then shows itself in the next call, by passing the
    /// same `in`.
    template <class System>
    bool takes_derivative(const System& system, const state_type& u, const state_type& second,
                          const time_type& third) {
        using namespace detail;
        if (!m_first_call) {
            auto copy = system;
            state_type derivative = 0;
            split<false>(copy).rhs(u, derivative, third, m_stepper.algebra());
            ++m_stepper.m_statistics.g_calls;
            m_first_call = {u, second,
                            is_finite(derivative) && magnitude<state_type>(second - derivative) <=
                                                         magnitude(derivative) / 4096};
        } else if (m_first_call->is_derivative && m_first_call->second >= 0 &&
                   u == m_first_call->u && second != m_first_call->second && third != u) {
            refuse("on a scalar state, try_step took its arguments as (in, t, out, dt); if you "
                   "mean (u, dxdt, t, dt), leave dxdt out");
        }
        return m_first_call->is_derivative && m_first_call->second < 0;
    }

    struct scalar_call {
        time_type u;
        time_type second;
        bool is_derivative;
    };

    Stepper m_stepper;
    typename Stepper::loop_type m_control;
    std::vector<state_type> m_jumped; // a state at a jump, and the same after it
    std::optional<scalar_call> m_first_call;
    detail::relay<progress> m_relay;
};

namespace detail {

/// What odeint's factories make of a stepper.
template <template <class> class Wrapper, class Stepper, class Category>
struct wrapped {
    using type = unless_faulty<Wrapper<Stepper>, typename Stepper::odeint_typedefs, Category>;
};

} // namespace detail
} // namespace boost_efcm

namespace boost::numeric::odeint {

template <class Quadrature, std::size_t N, class... Types>
struct get_controller<boost_efcm::basic_efcm<Quadrature, N, Types...>>
    : boost_efcm::detail::wrapped<boost_efcm::controlled_efcm,
                                  boost_efcm::basic_efcm<Quadrature, N, Types...>,
                                  controlled_stepper_tag> {};

template <class Quadrature, std::size_t N, class... Types>
struct get_controller<boost_efcm::basic_hbvm<Quadrature, N, Types...>>
    : boost_efcm::detail::wrapped<boost_efcm::controlled_efcm,
                                  boost_efcm::basic_hbvm<Quadrature, N, Types...>,
                                  controlled_stepper_tag> {};

} // namespace boost::numeric::odeint

#endif
