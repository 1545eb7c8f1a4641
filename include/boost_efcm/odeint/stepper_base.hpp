// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_STEPPER_BASE_HPP
#define BOOST_EFCM_ODEINT_STEPPER_BASE_HPP

#include <boost_efcm/control/engine.hpp>
#include <boost_efcm/control/loop.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/jacobian/consistent_state.hpp>
#include <boost_efcm/odeint/arguments.hpp>
#include <boost_efcm/odeint/bound_system.hpp>
#include <boost_efcm/odeint/odeint_types.hpp>
#include <boost_efcm/problem/system/jumps.hpp>
#include <boost_efcm/problem/system/unsplit.hpp>
#include <boost_efcm/state/spaces.hpp>
#include <boost_efcm/step/stage_options.hpp>

#include <boost/numeric/odeint/stepper/stepper_categories.hpp>

#include <cstddef>
#include <memory>
#include <optional>
#include <type_traits>
#include <typeinfo>
#include <utility>

namespace boost_efcm {

template <class Stepper>
class controlled_efcm;

template <class Stepper>
class dense_output_efcm;

namespace detail {

/// Where the results of a step go. Any but the state may be `unwanted`.
template <class Out, class Derivative, class Error>
struct results {
    Out& state;
    Derivative& derivative; ///< u' at the end
    Error& error;
    /// The length of the range that was given, if it is only a part of a state.
    index part;

    static constexpr bool has_error = !std::is_same_v<Error, const unwanted>;
    static constexpr bool has_derivative = !std::is_same_v<Derivative, const unwanted>;
};

inline constexpr unwanted nothing{};

/// A step in place brings its derivative up to date, as dopri5 does, unless that is constant.
template <class Deriv>
auto& if_writable(Deriv& dxdt) {
    if constexpr (std::is_const_v<Deriv>) {
        return nothing;
    } else {
        return dxdt;
    }
}

/// The stages of a method, where a small state needs them at compile time. For all others the order
/// is only data, and one instance of the code serves every order.
template <class State>
constexpr std::size_t packed_count(std::size_t stages) {
    return is_small<State>(1) || is_small<State>(2) ? stages : 0;
}

/// Gives a space of vectors like u the shares that the entries have of the absolute and the
/// relative tolerance, where those are not null. Throws std::invalid_argument unless they fit.
template <class Real, class State>
void share_out(space<Real>& vectors, const State& u,
               const std::array<std::shared_ptr<const State>, 2>& shares) {
    const auto give = [&](const State* given, std::optional<vector_id>& to, const char* kind) {
        if (given != nullptr) {
            processes_of(u).together([&] {
                if (!same_shape(u, *given)) {
                    refuse("the ", kind, " tolerances differ in size or shape from the state",
                           counts_of(*given, u));
                }
            });
            modify<State>(vectors, to.emplace(vectors.take(extent::state)),
                          [&](State& own) { own = *given; });
        }
    };
    give(shares[0].get(), vectors.abs_shares, "absolute");
    give(shares[1].get(), vectors.rel_shares, "relative");
}

/// What all steppers share: odeint's Stepper interface, over an engine. A `Family` says whether it
/// `uses_linear_part` and `takes_modes` of a Jacobian, and gives the `makers<Equation, HasError>()`
/// of its methods.
template <class Types, class Family>
class stepper_base : public Types {
    using state = typename Types::state_type;
    using time = typename Types::time_type;

protected:
    /// A real scalar state looks like a time, so the forms that would be ambiguous are left out.
    template <class Deriv>
    using unless_time = std::enable_if_t<!std::is_convertible_v<Deriv, time>>;

public:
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
    using loop_type = step_loop<real_type, time>;
    /// Gives the scheme, with or without a probe for dense output.
    using scheme_source = const scheme<work_t<real_type>>& (*)(bool);

    stepper_base(scheme_source source, const stage_options& options,
                 const typename Types::algebra_type& algebra)
        : m_scheme(source), m_goal(options), m_algebra(algebra) {
        m_goal.fault.note(is_shared<state>, [&] { validate(options); });
    }

    template <class System, class In, class Out, class Derivative, class Error>
    void step(System& system, const In& in, const time& t, const time& dt, Out& out,
              Derivative& derivative, Error& error) {
        using to = results<Out, Derivative, Error>;
        const to all{out, derivative, error, part_length<state>(in)};
        if constexpr (has_jumps<System>) {
            if (jump_inside(system, t, dt)) {
                return step_in_pieces(system, as_state<state>(in), t, time(t + dt), all);
            }
        }
        attempt<to::has_error>(system, as_state<state>(in), t, dt, all, nullptr);
    }

    /// The shares that the entries have of the absolute and the relative tolerance, or null.
    std::array<std::shared_ptr<const state>, 2> m_shares;

    template <class Check>
    void check_later_if_shared(Check check) {
        m_goal.fault.note(is_shared<state>, check);
    }

private:
    template <class>
    friend class boost_efcm::controlled_efcm;
    template <class>
    friend class boost_efcm::dense_output_efcm;
    friend struct stepper_access;

    template <class System>
    using space_of = space_for<real_type, state, typename Types::algebra_type,
                               typename Types::operations_type, System::needs, System::order>;

    template <class System, class Times>
    using bound_to = bound_system<System, state, time, typename Types::algebra_type,
                                  space_of<System>, Times, Family::takes_modes>;

    /// An engine, and what it was made for.
    struct bound_engine : engine<real_type, time> {
        const std::type_info* kind;
        std::shared_ptr<const void> source;
        limits bounds;
    };

    void break_off() {
        if (m_engine) {
            m_engine->break_off();
        }
    }

    /// Whether the last step of an engine has ended in u.
    static bool has_ended_in(std::optional<bound_engine>& other, const state& u) {
        int differs =
            !other || !same_shape(u, state_at<state>(other->vectors(), vector_id::zero_state));
        processes_of(u).maximum(&differs, 1);
        if (differs == 0) {
            point_at(other->vectors().at(vector_id::initial), u);
        }
        return differs == 0 && other->vectors().equal(vector_id::initial, other->result());
    }

    /// A step from jump to jump. Its error is that of the worst piece.
    template <class System, class Results>
    void step_in_pieces(System& system, state u, time t, const time& end, const Results& to) {
        const auto error = [this] { return m_engine->error(); };
        state worst = u;
        real_type size = -1;
        while (const std::optional<time> jump = jump_inside(system, t, time(end - t))) {
            attempt<Results::has_error>(
                system, u, t, time(*jump - t),
                results<state, const unwanted, const unwanted>{u, nothing, nothing, whole_state},
                nullptr);
            t = *jump;
            if (const real_type found = m_engine->vectors().norm(error()); found > size) {
                size = found;
                worst = see(error());
            }
        }
        attempt<Results::has_error>(system, u, t, time(end - t), to, nullptr);
        if constexpr (Results::has_error) {
            if (size > m_engine->vectors().norm(error())) {
                write_state(worst, to.error);
            }
        }
    }

    /// Tries a step, and writes its results unless a `loop` rejects it. With none it may not fail.
    template <bool HasError, class Given, class Results, class Times = all_times>
    bool attempt(Given& given, const state& u, const time& t, const time& dt, const Results& to,
                 loop_type* loop, const Times& times = {}) {
        if constexpr (has_jumps<Given>) {
            static_assert(std::is_same_v<Times, all_times>,
                          "boost_efcm: give all jumps in one list.");
            if (unwrap(given).jumps().has_one_at(t)) {
                break_off();
            }
            return attempt<HasError>(unwrap(given).system(), u, t, dt, to, loop,
                                     unwrap(given).jumps().around(t, dt));
        } else if constexpr (std::is_const_v<Given> && !std::is_base_of_v<system_tag, Given>) {
            auto copy = given; // its call operator need not be const
            return attempt<HasError>(copy, u, t, dt, to, loop, times);
        } else {
            const auto& system = split<Family::uses_linear_part>(given);
            using system_type = std::decay_t<decltype(system)>;
            if constexpr (system_type::template fits<state, typename Types::algebra_type>()) {
                using bound = bound_to<system_type, Times>;
                const stage_goal<real_type>& goal = loop != nullptr ? loop->goal() : m_goal;
                processes_of(u).together(
                    [&] { check_arguments(u, t, dt, system_type::is_sized, goal, to); });
                bind<bound>(system, u, t, dt);
                if (m_engine->use(m_scheme(goal.is_dense),
                                  Family::template makers<bound, HasError>()) &&
                    loop != nullptr) {
                    loop->forget_plan();
                }
                if (!run<HasError>(bound(system, m_algebra, times), t, dt, loop)) {
                    ++m_statistics.rejections;
                    return false;
                }
                deliver(system, time(t + dt), to);
            }
            return true;
        }
    }

    template <bool HasError>
    bool run(const equation<real_type, time>& system, const time& t, const time& dt,
             [[maybe_unused]] loop_type* loop) {
        try {
            if constexpr (HasError) {
                if (loop != nullptr) {
                    return loop->try_step(*m_engine, system, m_statistics, t, dt);
                }
            }
            m_engine->step(system, m_statistics, t, dt, m_goal);
            return true;
        } catch (...) { // a user's function that throws may have spoiled the work space
            m_engine.reset();
            throw;
        }
    }

    template <class Results>
    static void check_arguments(const state& u, const time& t, const time& dt, bool is_sized,
                                const stage_goal<real_type>& goal, const Results& to) {
        goal.fault.raise();
        if (!is_finite(t) || !is_finite(dt) || !is_finite(time(t + dt))) {
            refuse("a step needs a finite time and size, but has t = ", t, " and dt = ", dt);
        }
        if (goal.controlled && dt == 0) {
            refuse("a controlled step needs a size, but has dt = 0");
        }
        if (is_sized && to.part != whole_state) {
            refuse("the range has ", to.part,
                   " entries, but A acts on the whole of the stepper's state type");
        }
        require_room(u, to.state, to.part);
        require_room(u, to.derivative, to.part);
        require_room(u, to.error, to.part);
    }

    /// Moves u onto the algebraic equations, as a step dt from t would see them. An unknown that
    /// would move by at most `leeway` tolerances stays.
    template <class Given, class Times = all_times>
    void meet_constraints(Given& given, state& u, const time& t, const time& dt,
                          const stage_goal<real_type>& goal, int leeway, const Times& times = {}) {
        if constexpr (has_jumps<Given>) {
            const auto& jumps = unwrap(given).jumps();
            const std::optional<time> next = jumps.inside(t, dt);
            meet_constraints(unwrap(given).system(), u, t, dt, goal, leeway,
                             jumps.around(t, next ? time(*next - t) : dt));
        } else {
            const auto& system = split<Family::uses_linear_part>(given);
            using bound = bound_to<std::decay_t<decltype(system)>, Times>;
            if (!is_finite(t)) {
                refuse("the algebraic equations need a finite time, but have t = ", t);
            }
            const boxed<space<real_type>> vectors = space_like(system, u, t, dt);
            const vector_id found = vectors->take(extent::state);
            point_at(vectors->at(vector_id::initial), u);
            vectors->copy(found, vector_id::initial);
            const bound problem(system, m_algebra, times);
            solve_constraints<real_type, time>({problem, *vectors, m_statistics, goal, t, 0},
                                               real_type(leeway), found, true);
            write_state(state_at<const state>(*vectors, found), u);
        }
    }

    /// Vectors like u. Throws unless it is finite, and fits the system and the tolerances.
    template <class System>
    boxed<space<real_type>> space_like(const System& system, const state& u, const time& t,
                                       const time& dt) const {
        system.check(u);
        boxed<space<real_type>> vectors =
            make_space<space_of<System>, System::order, System::needs>(u, m_algebra);
        if (!vectors->finite(vector_id::zero_state)) { // it is 0 u
            fail_step(t, dt, "the state is not finite");
        }
        share_out(*vectors, u, m_shares);
        return vectors;
    }

    /// Points the engine at u, and makes it anew for another system or another shape of state.
    template <class Bound, class System>
    void bind(const System& system, const state& u, const time& t, const time& dt) {
        int is_stale = !m_engine || m_engine->kind != &typeid(Bound) ||
                       m_engine->source != system.identity() ||
                       !same_limits(m_engine->bounds, system.bounds()) ||
                       !same_shape(u, see(vector_id::zero_state));
        processes_of(u).maximum(&is_stale, 1);
        if (is_stale != 0) {
            m_engine.reset();
            m_engine.emplace(bound_engine{engine<real_type, time>(space_like(system, u, t, dt)),
                                          &typeid(Bound), system.identity(), system.bounds()});
        }
        point_at(m_engine->vectors().at(vector_id::initial), u);
    }

    const state& see(vector_id x) const { return state_at<state>(m_engine->vectors(), x); }

    template <class System, class Results>
    void deliver([[maybe_unused]] const System& system, [[maybe_unused]] const time& end,
                 const Results& to) {
        const state& result = see(m_engine->result());
        if constexpr (Results::has_derivative) {
            state derivative = see(vector_id::zero_state);
            ++m_statistics.g_calls;
            system.rhs(result, derivative, end, m_algebra);
            write_state(derivative, to.derivative);
        }
        if constexpr (Results::has_error) {
            write_state(see(m_engine->error()), to.error);
        }
        write_state(result, to.state);
        ++m_statistics.steps;
        ++m_statistics.steps_of_order[m_engine->order()];
    }

    /// u = the solution of the last step from u0, `elapsed` after its start.
    template <class Out>
    void evaluate(const state& u0, const time& elapsed, Out& u, const stage_goal<real_type>& goal) {
        m_engine->vectors().statistics = &m_statistics;
        const scratch<real_type> found(m_engine->vectors(), extent::state);
        point_at(m_engine->vectors().at(vector_id::initial), u0);
        m_engine->evaluate(static_cast<work_t<real_type>>(elapsed), found, m_engine->bounds, goal);
        write_state(see(found), u);
    }

    scheme_source m_scheme;
    stage_goal<real_type> m_goal;
    typename Types::algebra_type m_algebra;
    step_statistics m_statistics;
    std::optional<bound_engine> m_engine;
};

} // namespace detail
} // namespace boost_efcm

#endif
