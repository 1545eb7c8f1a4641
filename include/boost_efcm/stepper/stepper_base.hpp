// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_STEPPER_BASE_HPP
#define BOOST_EFCM_STEPPER_STEPPER_BASE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/spaces.hpp>
#include <boost_efcm/stepper/arguments.hpp>
#include <boost_efcm/stepper/engine/engine.hpp>
#include <boost_efcm/stepper/odeint_types.hpp>
#include <boost_efcm/stepper/options.hpp>
#include <boost_efcm/system/unsplit.hpp>

#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <any>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// Where the results of a step go. Any but the state may be `unwanted`.
template <class Out, class Slope, class Error>
struct results {
    Out& state;
    Slope& slope; ///< u' at the end
    Error& error;
    /// The length of the range that was given, if it is only a part of a state.
    index part;

    static constexpr bool has_error = !std::is_same_v<Error, const unwanted>;
    static constexpr bool has_slope = !std::is_same_v<Slope, const unwanted>;
};

inline constexpr unwanted nothing{};

template <class State, class In, class Out, class Slope, class Error>
results<Out, Slope, Error> results_of(const In& in, Out& out, Slope& slope, Error& error) {
    return {out, slope, error, part_length<State>(in)};
}

/// A derivative that is passed for a step in place is brought up to date, as by dopri5, unless it
/// is constant.
template <class Deriv>
auto& if_writable(Deriv& dxdt) {
    if constexpr (std::is_const_v<Deriv>) {
        return nothing;
    } else {
        return dxdt;
    }
}

/// What all steppers share: odeint's Stepper interface, over `Derived::advance`, and the engine.
/// Its type depends on the system, of which a stepper knows nothing until it takes a step.
template <class Derived, class Types>
class stepper_base : public Types {
    using state = typename Types::state_type;
    using time = typename Types::time_type;

protected:
    /// A real scalar state looks like a time, so the forms that would be ambiguous are left out.
    template <class Deriv>
    using unless_time = std::enable_if_t<!std::is_convertible_v<Deriv, time>>;

public:
    using stepper_type = Derived;

    /// Advances `u` from t to t + dt.
    ///
    /// Throws std::invalid_argument if dt is not finite or the system does not fit the state, and
    /// convergence_error if the step fails. Whatever is thrown, `u` is unchanged.
    template <class System, class StateInOut>
    void do_step(System&& system, StateInOut&& u, time t, time dt) {
        step(system, u, t, dt, u, nothing, nothing);
    }

    /// The same, from `in` to `out`.
    template <class System, class StateIn, class StateOut,
              class = std::enable_if_t<!std::is_convertible_v<StateOut, time> ||
                                       std::is_same_v<StateOut, state&>>>
    void do_step(System&& system, const StateIn& in, time t, StateOut&& out, time dt) {
        step(system, in, t, dt, out, nothing, nothing);
    }

    // The forms of odeint's Runge-Kutta steppers that take the derivative. Its value at the start
    // is of no use here, and the one at the end costs a call of the system.

    template <class System, class StateInOut, class Deriv, class = unless_time<Deriv>>
    void do_step(System&& system, StateInOut&& u, Deriv&& dxdt, time t, time dt) {
        step(system, u, t, dt, u, if_writable(dxdt), nothing);
    }

    template <class System, class StateIn, class Deriv, class StateOut, class = unless_time<Deriv>>
    void do_step(System&& system, const StateIn& in, const Deriv& /*dxdt*/, time t, StateOut&& out,
                 time dt) {
        step(system, in, t, dt, out, nothing, nothing);
    }

    template <class System, class StateIn, class DerivIn, class StateOut, class DerivOut>
    void do_step(System&& system, const StateIn& in, const DerivIn& /*dxdt_in*/, time t,
                 StateOut&& out, DerivOut&& dxdt_out, time dt) {
        step(system, in, t, dt, out, dxdt_out, nothing);
    }

    /// Forgets the last step, so that the next is as on a new stepper. The statistics go on.
    void reset() { m_engine.reset(); }

    /// The same. dopri5 takes up a derivative here, which these steppers do not need.
    template <class Deriv>
    void initialize(const Deriv& /*dxdt*/) {
        reset();
    }

    template <class System, class StateIn>
    void initialize(System&& /*system*/, const StateIn& /*u*/, time /*t*/) {
        reset();
    }

    /// A stepper is always ready for a step.
    bool is_initialized() const { return true; }

    /// Drops the work space. The next step sizes it anew, as any step does whose state has changed
    /// size, whatever the Resizer.
    template <class StateIn>
    void adjust_size(const StateIn& /*u*/) {
        reset();
    }

    typename Types::algebra_type& algebra() { return m_algebra; }
    const typename Types::algebra_type& algebra() const { return m_algebra; }
    const step_statistics& statistics() const { return m_statistics; }

protected:
    using real_type = typename precision_of<Types>::type;

    stepper_base() = default;
    explicit stepper_base(const typename Types::algebra_type& algebra) : m_algebra(algebra) {}

    template <class System, class In, class Out, class Slope, class Error>
    void step(System& system, const In& in, const time& t, const time& dt, Out& out, Slope& slope,
              Error& error) {
        static_cast<Derived&>(*this).advance(system, as_state<state>(in), t, dt,
                                             results_of<state>(in, out, slope, error));
    }

    /// Tries a step with the `Core` of `Method`. If `accepts(engine, outcome)`, it writes the
    /// results.
    template <template <class, class, class> class Core, class Method, bool UsesLinearPart,
              class Given, class Results, class Accepts>
    void attempt(Given& given, const state& u, const time& t, const time& dt,
                 const stage_goal<real_type>& goal, const Results& to, Accepts accepts) {
        if constexpr (std::is_const_v<Given> && !std::is_base_of_v<system_tag, Given>) {
            auto copy = given; // its call operator need not be const
            attempt<Core, Method, UsesLinearPart>(copy, u, t, dt, goal, to, accepts);
        } else {
            const auto& system = split<UsesLinearPart>(given);
            using system_type = std::decay_t<decltype(system)>;
            if constexpr (system_type::template fits<state, typename Types::algebra_type>()) {
                processes_of(u).together([&] { check_arguments<system_type>(u, t, dt, goal, to); });
                auto& engine = engine_for<Core, Method>(system, u, t, dt);
                if (accepts(engine, step_or_drop(engine, system, u, t, dt, goal))) {
                    deliver(engine, system, time(t + dt), to);
                }
            }
        }
    }

    /// The same, for a step that may not fail.
    template <template <class, class, class> class Core, class Method, bool UsesLinearPart,
              class Given, class Results>
    void insist(Given& given, const state& u, const time& t, const time& dt,
                const stage_goal<real_type>& goal, const Results& to) {
        attempt<Core, Method, UsesLinearPart>(given, u, t, dt, goal, to,
                                              [&](const auto& /*engine*/, outcome end) {
                                                  if (end != outcome::done) {
                                                      report(end, t, dt, goal.options);
                                                  }
                                                  return true;
                                              });
    }

    step_statistics& counts() { return m_statistics; }
    std::any& stored_engine() { return m_engine; }

private:
    template <class System, class Results>
    static void check_arguments(const state& u, const time& t, const time& dt,
                                const stage_goal<real_type>& goal, const Results& to) {
        if (!is_finite(t) || !is_finite(dt) || !is_finite(time(t + dt))) {
            refuse("a step needs a finite time and size, but has t = ", t, " and dt = ", dt);
        }
        if (goal.controlled && dt == 0) {
            refuse("a controlled step needs a size, but has dt = 0");
        }
        if (System::is_sized && to.part != whole_state) {
            refuse("the range has ", to.part,
                   " entries, but A acts on the whole of the stepper's state type");
        }
        require_room(u, to.state, to.part);
        require_room(u, to.slope, to.part);
        require_room(u, to.error, to.part);
    }

    template <class Engine, class System, class Results>
    void deliver(Engine& engine, const System& system, const time& end, const Results& to) {
        const state& result = engine.result();
        if constexpr (Results::has_slope) {
            state slope = zero_stages<1, 1>(engine.space(), result)[0];
            ++m_statistics.g_calls;
            system.slope(result, slope, end, m_algebra);
            write_state(slope, to.slope);
        }
        if constexpr (Results::has_error) {
            write_state(engine.was_sliver() ? zero_stages<1, 1>(engine.space(), result)[0]
                                            : engine.core().error(),
                        to.error);
        }
        write_state(result, to.state);
        ++m_statistics.steps;
    }

    template <template <class, class, class> class Core, class Method, class System>
    auto& engine_for(const System& system, const state& u, const time& t, const time& dt) {
        const auto new_space = [&] {
            return make_space<real_type, typename Types::operations_type, System::needs>(u,
                                                                                         m_algebra);
        };
        using space_type = decltype(new_space());
        using linear = typename System::template linear_part<space_type>;
        using engine_type = engine<linear, space_type, time, Core<linear, space_type, Method>>;
        engine_type* held = std::any_cast<engine_type>(&m_engine);
        if (held != nullptr && held->serves(system, u)) {
            return *held;
        }
        space_type space = new_space();
        if (!space.finite(u)) {
            fail_step(t, dt, "the state is not finite");
        }
        return m_engine.emplace<engine_type>(system, space, u);
    }

    /// A user's function that throws may have spoiled the work space, so it is dropped.
    template <class Engine, class System>
    outcome step_or_drop(Engine& engine, const System& system, const state& u, const time& t,
                         const time& dt, const stage_goal<real_type>& goal) {
        try {
            return engine.step(system, m_algebra, m_statistics, u, t, dt, goal);
        } catch (...) {
            m_engine.reset();
            throw;
        }
    }

    typename Types::algebra_type m_algebra{};
    step_statistics m_statistics;
    std::any m_engine;
};

} // namespace boost_efcm::detail

#endif
