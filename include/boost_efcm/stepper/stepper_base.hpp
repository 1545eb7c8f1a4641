// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_STEPPER_BASE_HPP
#define BOOST_EFCM_STEPPER_STEPPER_BASE_HPP

#include <boost_efcm/core/algebra_space.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/flat_space.hpp>
#include <boost_efcm/stepper/engine/engine.hpp>
#include <boost_efcm/stepper/options.hpp>
#include <boost_efcm/system/unsplit.hpp>

#include <boost/numeric/odeint/algebra/algebra_dispatcher.hpp>
#include <boost/numeric/odeint/algebra/operations_dispatcher.hpp>
#include <boost/numeric/odeint/external/eigen/eigen.hpp>
#include <boost/numeric/odeint/stepper/stepper_categories.hpp>
#include <boost/numeric/odeint/util/copy.hpp>
#include <boost/numeric/odeint/util/resizer.hpp>
#include <boost/numeric/odeint/util/state_wrapper.hpp>

#include <any>
#include <type_traits>
#include <utility>

namespace boost::numeric::odeint {
struct openmp_range_algebra;
} // namespace boost::numeric::odeint

namespace boost_efcm::detail {

namespace odeint = boost::numeric::odeint;

template <class State>
using default_algebra = typename odeint::algebra_dispatcher<State>::algebra_type;

template <class State>
using default_operations = typename odeint::operations_dispatcher<State>::operations_type;

/// odeint's template parameters, with its defaults.
template <class State, class Value, class Deriv = State, class Time = Value,
          class Algebra = default_algebra<State>, class Operations = default_operations<State>,
          class Resizer = odeint::initially_resizer>
struct odeint_types {
    using odeint_typedefs = odeint_types;
    using state_type = State;
    using value_type = Value;
    using deriv_type = Deriv;
    using time_type = Time;
    using algebra_type = Algebra;
    using operations_type = Operations;
    using resizer_type = Resizer;
    using wrapped_state_type = odeint::state_wrapper<State>;
    using wrapped_deriv_type = odeint::state_wrapper<Deriv>;
    using order_type = unsigned short;
};

/// The precision of a method: that of the state where it shows, and otherwise odeint's Value.
template <class Types, bool = is_contiguous<typename Types::state_type>>
struct precision_of {
    using type = typename Types::value_type;
};

template <class Types>
struct precision_of<Types, true> {
    using type = real_t<scalar_of<typename Types::state_type>>;
};

/// Copies a range or an expression into a state, as odeint's steppers accept those too.
template <class State, class Given>
decltype(auto) as_state(const Given& given) {
    if constexpr (std::is_same_v<Given, State>) {
        return (given);
    } else if constexpr (is_eigen_dense<Given> && is_eigen_dense<State>) {
        return State(given);
    } else {
        State copy{};
        if constexpr (odeint::is_resizeable<State>::value) {
            odeint::resize(copy, given);
        }
        if (!sizes_agree(copy, given)) {
            refuse("the range that was given differs in size from the stepper's state type");
        }
        odeint::copy(given, copy);
        return copy;
    }
}

template <class State, class Out>
void write_state(const State& from, Out& to) {
    if constexpr (std::is_same_v<State, Out>) {
        to = from;
    } else if constexpr (is_eigen_dense<Out> && is_eigen_dense<State>) {
        if (!is_kind_of<Eigen::PlainObjectBase, Out> && to.size() != from.size()) {
            refuse("the output has ", to.size(), " entries, but the state has ", from.size());
        }
        to = from;
    } else {
        if (!sizes_agree(from, to)) {
            refuse("the output differs in size from the state");
        }
        odeint::copy(from, to);
    }
}

/// What all steppers share: odeint's Stepper interface, over `Derived::advance`, and the engine.
/// Its type depends on the system, of which a stepper knows nothing until it takes a step.
template <class Derived, class Types>
class stepper_base : public Types {
    using state = typename Types::state_type;
    using time = typename Types::time_type;

public:
    using stepper_type = Derived;

    /// Advances `u` from t to t + dt.
    ///
    /// Throws std::invalid_argument if dt is not finite or the system does not fit the state, and
    /// convergence_error if the step fails. Whatever is thrown, `u` is unchanged.
    template <class System, class StateInOut>
    void do_step(System&& system, StateInOut&& u, time t, time dt) {
        derived().advance(system, as_state<state>(u), t, dt, u);
    }

    /// The same, from `in` to `out`.
    template <class System, class StateIn, class StateOut,
              class = std::enable_if_t<!std::is_convertible_v<StateOut, time> ||
                                       std::is_same_v<StateOut, state&>>>
    void do_step(System&& system, const StateIn& in, time t, StateOut&& out, time dt) {
        derived().advance(system, as_state<state>(in), t, dt, out);
    }

    /// Drops the work space. The next step sizes it anew, as any step does whose state has changed
    /// size, whatever the Resizer.
    template <class StateIn>
    void adjust_size(const StateIn& /*u*/) {
        m_engine.reset();
    }

    typename Types::algebra_type& algebra() { return m_algebra; }
    const typename Types::algebra_type& algebra() const { return m_algebra; }
    const step_statistics& statistics() const { return m_statistics; }

protected:
    using real_type = typename precision_of<Types>::type;

    stepper_base() = default;
    explicit stepper_base(const typename Types::algebra_type& algebra) : m_algebra(algebra) {}

    /// Tries a step with the `Core` of `Method`, and calls `finish(engine, outcome)`.
    template <template <class, class, class> class Core, class Method, bool UsesLinearPart,
              class Given, class Finish>
    void attempt(Given& given, const state& u, const time& t, const time& dt,
                 const stage_goal<real_type>& goal, Finish finish) {
        if constexpr (std::is_const_v<Given> && !std::is_base_of_v<system_tag, Given>) {
            auto copy = given; // its call operator need not be const
            attempt<Core, Method, UsesLinearPart>(copy, u, t, dt, goal, finish);
        } else {
            const auto& system = split<UsesLinearPart>(given);
            if constexpr (std::decay_t<decltype(system)>::template fits<state>()) {
                if (!is_finite(t) || !is_finite(time(t + dt))) {
                    refuse("a step needs a finite time and size, but has t = ", t,
                           " and dt = ", dt);
                }
                auto& engine = engine_for<Core, Method>(system, u, t, dt);
                finish(engine, step_or_drop(engine, system, u, t, dt, goal));
            }
        }
    }

    /// The result of a step that may not fail.
    template <class Engine>
    const state& accept(const Engine& engine, outcome end, const time& t, const time& dt,
                        const stage_options& options) {
        if (end != outcome::done) {
            report(end, t, dt, options);
        }
        ++m_statistics.steps;
        return engine.result();
    }

    step_statistics& counts() { return m_statistics; }
    std::any& stored_engine() { return m_engine; }

private:
    Derived& derived() { return static_cast<Derived&>(*this); }

    template <class System>
    auto make_space(const state& u) const {
        using given = typename Types::algebra_type;
        constexpr bool threads = std::is_same_v<given, odeint::openmp_range_algebra>;
        constexpr bool is_odeints = threads || std::is_same_v<given, default_algebra<state>> ||
                                    std::is_same_v<given, odeint::range_algebra>;
        constexpr bool is_standard =
            is_odeints &&
            std::is_same_v<typename Types::operations_type, odeint::default_operations>;
        if constexpr (is_contiguous<state> && (is_standard || System::needs_contiguous)) {
            return flat_space<state, threads>(u);
        } else {
            return algebra_space<state, real_type, given, typename Types::operations_type>(
                u, m_algebra);
        }
    }

    template <template <class, class, class> class Core, class Method, class System>
    auto& engine_for(const System& system, const state& u, const time& t, const time& dt) {
        using space_type = decltype(make_space<System>(u));
        using linear = typename System::template linear_part<space_type>;
        using engine_type = engine<linear, space_type, time, Core<linear, space_type, Method>>;
        engine_type* held = std::any_cast<engine_type>(&m_engine);
        if (held != nullptr && held->serves(system, u)) {
            return *held;
        }
        space_type space = make_space<System>(u);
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
