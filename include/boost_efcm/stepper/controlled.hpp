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
#include <type_traits>

namespace boost_efcm::detail {

/// odeint's ControlledStepper for the implicit steppers; `odeint::make_controlled` makes it.
/// It keeps the estimated error of each entry within abs + rel |u_i|: at the end of each step and,
/// if `Dense`, inside it too.
template <class Stepper, bool Dense>
class controlled_stepper : public Stepper::odeint_typedefs {
    using real_type = typename Stepper::real_type;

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
        if (!(m_max_dt >= 0)) {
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
        return try_step(system, u, t, u, dt);
    }

    /// The same, from `in` to `out`.
    template <class System, class StateIn, class StateOut>
    odeint::controlled_step_result try_step(System&& system, const StateIn& in, time_type& t,
                                            StateOut&& out, time_type& dt) {
        if (dt == 0 || !is_finite(dt)) {
            refuse("a controlled step needs a finite dt that is not zero, but has dt = ", dt);
        }
        const time_type h = bounded(dt, dt);
        const auto& u = as_state<state_type>(in);
        odeint::controlled_step_result result = odeint::fail;
        m_stepper.template attempt_with_error<Dense>(
            system, u, t, h, m_goal, [&](auto& engine, outcome end) {
                const verdict next = judge(engine, end, u, t, h);
                if (next.is_accepted) {
                    write_state(engine.result(), out);
                    ++m_stepper.counts().steps;
                    t += h;
                    result = odeint::success;
                    remember<std::decay_t<decltype(engine)>>();
                }
                dt = bounded(static_cast<time_type>(next.length), h);
            });
        return result;
    }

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

    /// |length|, or max_dt if that is less, in the direction of `direction`.
    time_type bounded(const time_type& length, const time_type& direction) const {
        const time_type limit =
            m_max_dt > 0 ? m_max_dt : time_type(std::numeric_limits<time_type>::max() / 4);
        const time_type size = std::min(magnitude(length), limit);
        return direction > 0 ? size : time_type(-size);
    }

    template <class Engine>
    verdict judge(Engine& engine, outcome end, const state_type& u, const time_type& t,
                  const time_type& h) {
        const auto length = static_cast<double>(magnitude(h));
        if (engine.was_sliver()) {
            if (m_max_dt > 0 && t + bounded(m_max_dt, h) == t) {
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
    stage_goal<real_type> m_goal;
    step_control m_control;
    void (*m_evaluate)(std::any&, const state_type&, const time_type&, state_type&) = nullptr;
};

} // namespace boost_efcm::detail

namespace boost::numeric::odeint {

template <class Quadrature, std::size_t N, bool UsesLinearPart, class Types>
struct get_controller<
    boost_efcm::detail::collocation_stepper<Quadrature, N, UsesLinearPart, Types>> {
    using type = boost_efcm::detail::controlled_stepper<
        boost_efcm::detail::collocation_stepper<Quadrature, N, UsesLinearPart, Types>, false>;
};

} // namespace boost::numeric::odeint

#endif
