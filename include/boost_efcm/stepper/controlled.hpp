// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_CONTROLLED_HPP
#define BOOST_EFCM_STEPPER_CONTROLLED_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/stepper/collocation_stepper.hpp>
#include <boost_efcm/stepper/step_control.hpp>

#include <boost/numeric/odeint/stepper/controlled_step_result.hpp>
#include <boost/numeric/odeint/stepper/generation/make_controlled.hpp>

#include <algorithm>
#include <any>
#include <cstddef>
#include <optional>
#include <type_traits>

namespace boost_efcm::detail {

/// odeint's ControlledStepper for the implicit steppers; `odeint::make_controlled` makes it.
/// It keeps the estimated error of each entry within abs + rel |u_i|: at the end of each step and,
/// if `Dense`, inside it too.
template <class Stepper, bool Dense>
class controlled_stepper : public Stepper::odeint_typedefs {
    using real_type = typename Stepper::real_type;

    /// Whether an argument is a scalar state that cannot be told from a time.
    template <class Argument>
    static constexpr bool is_like_time = std::is_same_v<Argument, typename Stepper::time_type&>;

public:
    using stepper_type = Stepper;
    using state_type = typename Stepper::state_type;
    using value_type = typename Stepper::value_type;
    using time_type = typename Stepper::time_type;
    using stepper_category = odeint::controlled_stepper_tag;

    controlled_stepper() : controlled_stepper(value_type(1e-6), value_type(1e-6), Stepper()) {}

    controlled_stepper(const value_type& abs, const value_type& rel, const Stepper& stepper)
        : controlled_stepper(abs, rel, time_type(0), stepper) {}

    /// No step is longer than |max_dt|, unless that is zero. Throws std::invalid_argument if a
    /// tolerance is negative or not finite, or both are zero.
    controlled_stepper(const value_type& abs, const value_type& rel, const time_type& max_dt,
                       const Stepper& stepper)
        : m_stepper(stepper), m_abs(static_cast<real_type>(abs)),
          m_rel(static_cast<real_type>(rel)), m_max_dt(magnitude(max_dt)), m_goal(stepper.m_goal),
          m_control(Stepper::error_order_value + 1,
                    std::min<int>(Stepper::terms, Stepper::error_order_value) + 1) {
        if (!(m_abs >= 0 && m_rel >= 0 && m_abs + m_rel > 0) ||
            !is_finite<real_type>(m_abs + m_rel)) {
            refuse("tolerances must be finite, not negative and not both zero, but abs is ", abs,
                   " and rel is ", rel);
        }
        if (is_nan(max_dt)) {
            refuse("max_dt is ", max_dt);
        }
        // Stage tolerances that the user gave count only where they are tighter.
        const bool is_given = m_goal.abs > 0 || m_goal.rel > 0;
        m_goal.abs = is_given ? std::min<real_type>(m_goal.abs, m_abs / stage_margin)
                              : real_type(m_abs / stage_margin);
        m_goal.rel = is_given ? std::min<real_type>(m_goal.rel, m_rel / stage_margin)
                              : real_type(m_rel / stage_margin);
        m_goal.options.stop = stage_options::test::estimated_error;
        m_goal.controlled = true;
        m_goal.step_abs = m_abs;
        m_goal.step_rel = m_rel;
    }

    /// Tries a step of dt, or of max_dt if that is shorter. On success advances `u` and t. Either
    /// way sets dt to the step to try next.
    ///
    /// Throws std::invalid_argument if dt is zero or not finite, and convergence_error if no step
    /// size can succeed. Whatever is thrown, the arguments are unchanged.
    template <class System, class StateInOut>
    odeint::controlled_step_result try_step(System&& system, StateInOut&& u, time_type& t,
                                            time_type& dt) {
        return attempt(system, u, t, dt, u, nothing);
    }

    /// The same, from `in` to `out`.
    template <class System, class StateIn, class StateOut,
              class = std::enable_if_t<!is_like_time<StateIn>>>
    odeint::controlled_step_result try_step(System&& system, StateIn&& in, time_type& t,
                                            StateOut&& out, time_type& dt) {
        return attempt(system, in, t, dt, out, nothing);
    }

    // The forms that take the derivative, as in the stepper's do_step.

    template <class System, class StateInOut, class Deriv,
              class = std::enable_if_t<!std::is_convertible_v<Deriv, time_type> ||
                                       is_like_time<StateInOut>>>
    odeint::controlled_step_result try_step(System&& system, StateInOut&& u, Deriv&& dxdt,
                                            time_type& t, time_type& dt) {
        if constexpr (is_like_time<StateInOut> && is_like_time<Deriv>) {
            if (!takes_derivative(system, u, dxdt, t)) {
                return attempt(system, u, dxdt, dt, t, nothing);
            }
        }
        return attempt(system, u, t, dt, u, if_writable(dxdt));
    }

    template <class System, class StateIn, class Deriv, class StateOut>
    odeint::controlled_step_result try_step(System&& system, const StateIn& in,
                                            const Deriv& /*dxdt*/, time_type& t, StateOut&& out,
                                            time_type& dt) {
        return attempt(system, in, t, dt, out, nothing);
    }

    template <class System, class StateIn, class DerivIn, class StateOut, class DerivOut>
    odeint::controlled_step_result try_step(System&& system, const StateIn& in,
                                            const DerivIn& /*dxdt_in*/, time_type& t,
                                            StateOut&& out, DerivOut&& dxdt_out, time_type& dt) {
        return attempt(system, in, t, dt, out, dxdt_out);
    }

    /// The step to try next, or zero before the first. odeint's drivers keep their own dt, so pass
    /// them std::ref(stepper) to read this afterwards.
    time_type current_time_step() const { return m_next_dt; }

    /// Forgets the run so far. The statistics go on.
    void reset() {
        m_stepper.reset();
        m_control.forget();
        m_next_dt = 0;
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
    template <class>
    friend class dense_output_stepper;

    /// The stages are solved this many times more accurately than the tolerance.
    static constexpr int stage_margin = 20;
    static constexpr int max_rejections = 100;

    struct verdict {
        bool is_accepted;
        double length;
    };

    template <class System, class In, class Out, class Slope>
    odeint::controlled_step_result attempt(System& system, const In& in, time_type& t,
                                           time_type& dt, Out& out, Slope& slope) {
        return attempt(system, as_state<state_type>(in), t, dt,
                       results_of<state_type>(in, out, slope, nothing));
    }

    template <class System, class Results>
    odeint::controlled_step_result attempt(System& system, const state_type& u, time_type& t,
                                           time_type& dt, const Results& to) {
        const time_type h = is_finite(dt) ? bounded(dt, dt) : dt;
        verdict next{};
        m_stepper.template attempt_with_error<Dense>(system, u, t, h, m_goal, to,
                                                     [&](auto& engine, outcome end) {
                                                         next = judge(engine, end, u, t, h);
                                                         remember<std::decay_t<decltype(engine)>>();
                                                         return next.is_accepted;
                                                     });
        dt = m_next_dt = bounded(static_cast<time_type>(next.length), h);
        if (!next.is_accepted) {
            return odeint::fail;
        }
        t += h;
        return odeint::success;
    }

    /// Four scalars may be (in, t, out, dt) or, as for dopri5, (u, dxdt, t, dt). The first call
    /// tells which, by whether the second is the derivative.
    template <class System>
    bool takes_derivative(const System& system, const state_type& u, const state_type& dxdt,
                          const time_type& t) {
        if (!m_takes_derivative) {
            auto copy = system;
            state_type slope = 0;
            ++m_stepper.counts().g_calls;
            split<false>(copy).slope(u, slope, t, m_stepper.algebra());
            if (slope == 0 && dxdt == 0) {
                refuse(
                    "with these scalars try_step could mean (u, dxdt, t, dt) or (in, t, out, dt); "
                    "leave dxdt out, or make `in` const");
            }
            m_takes_derivative =
                is_finite(slope) && magnitude<state_type>(dxdt - slope) <= magnitude(slope) / 4096;
        }
        return *m_takes_derivative;
    }

    /// |length|, or max_dt if that is less, in the direction of `direction`.
    time_type bounded(const time_type& length, const time_type& direction) const {
        const time_type limit =
            m_max_dt > 0 ? m_max_dt : time_type(std::numeric_limits<time_type>::max() / 4);
        const time_type size = std::min(magnitude(length), limit);
        return direction >= 0 ? size : time_type(-size);
    }

    template <class Engine>
    verdict judge(Engine& engine, outcome end, const state_type& u, const time_type& t,
                  const time_type& h) {
        const auto length = static_cast<double>(magnitude(h));
        if (engine.was_sliver()) {
            if (m_max_dt > 0 && 2 * m_max_dt <= epsilon<time_type>() * magnitude(t)) {
                give_up(t, h, "max_dt is too small to advance t; raise it");
            }
            return {true, m_control.after_sliver(length)};
        }
        if (engine.began_anew()) {
            m_control.forget();
        }
        double next = 0;
        if (end == outcome::done) {
            const step_errors errors = estimate(engine, u, t, h);
            if (errors.worst() <= 1) {
                next = m_control.after_success(length, errors,
                                               [&] { return engine.core().contraction(); });
                require_progress(next, t, h);
                return {true, next};
            }
            next = m_control.after_rejection(length, errors);
        } else {
            next = m_control.after_failure(length);
        }
        ++m_stepper.counts().rejections;
        engine.reject();
        require_progress(next, t, h);
        return {false, next};
    }

    template <class Engine>
    step_errors estimate(Engine& engine, const state_type& u, const time_type& t,
                         const time_type& h) {
        const step_errors& errors = engine.core().errors();
        const real_type& largest = engine.core().size();
        const auto is_below_rounding = [this](const real_type& size) {
            return m_abs + m_rel * size < 4 * epsilon<real_type>() * size;
        };
        // A step that is far too long may have a huge result, which proves nothing.
        if (is_below_rounding(largest) &&
            (errors.worst() <= 1 || is_below_rounding(engine.space().norm(u)))) {
            give_up(t, h, "the tolerances abs = ", m_abs, " and rel = ", m_rel,
                    " are below the rounding error of a state of size ", largest,
                    "; raise them, or use a wider value type");
        }
        return errors;
    }

    void require_progress(double next, const time_type& t, const time_type& h) {
        if (m_control.is_chasing_noise()) {
            give_up(t, h,
                    "the steps are held down by rounding errors in small entries of the "
                    "state; raise the absolute tolerance, which is ",
                    m_abs);
        }
        const auto length = static_cast<time_type>(next);
        if ((length < magnitude(h) && length <= 4 * clock_error(t, length)) ||
            m_control.consecutive_rejections() > max_rejections) {
            give_up(t, h, "the step size can shrink no further; look for a blow-up or a NaN in g, ",
                    sign_hint);
        }
    }

    template <class... Parts>
    [[noreturn]] void give_up(const time_type& t, const time_type& h, const Parts&... parts) {
        m_control.forget();
        fail_step(t, h, parts...);
    }

    /// Dense output has no system from which to find the engine's type, so it is noted here.
    template <class Engine>
    void remember() {
        if constexpr (Dense) {
            m_evaluate = [](std::any& engine, const state_type& u0, const time_type& elapsed,
                            state_type& u) {
                std::any_cast<Engine&>(engine).evaluate(
                    u0, static_cast<typename Engine::step_type>(elapsed), u);
            };
        }
    }

    /// The solution of the last step, which must have been accepted, `elapsed` after its start.
    void evaluate(const state_type& u0, const time_type& elapsed, state_type& u) {
        m_evaluate(m_stepper.stored_engine(), u0, elapsed, u);
    }

    Stepper m_stepper;
    real_type m_abs;
    real_type m_rel;
    time_type m_max_dt;
    time_type m_next_dt = 0;
    stage_goal<real_type> m_goal;
    step_control m_control;
    std::optional<bool> m_takes_derivative;
    void (*m_evaluate)(std::any&, const state_type&, const time_type&, state_type&) = nullptr;
};

} // namespace boost_efcm::detail

namespace boost::numeric::odeint {

template <class Quadrature, std::size_t N, bool UsesLinearPart, class Types>
struct get_controller<
    boost_efcm::detail::collocation_stepper<Quadrature, N, UsesLinearPart, Types>> {
    using type = boost_efcm::detail::unless_faulty<
        boost_efcm::detail::controlled_stepper<
            boost_efcm::detail::collocation_stepper<Quadrature, N, UsesLinearPart, Types>, false>,
        Types, controlled_stepper_tag>;
};

} // namespace boost::numeric::odeint

#endif
