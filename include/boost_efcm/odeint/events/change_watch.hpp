// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_EVENTS_CHANGE_WATCH_HPP
#define BOOST_EFCM_ODEINT_EVENTS_CHANGE_WATCH_HPP

#include <boost_efcm/odeint/dense_output.hpp>
#include <boost_efcm/problem/system/jumps.hpp>

#include <algorithm>
#include <optional>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// What an observer has made of a crossing.
enum class reaction { none, change, stop };

/// Whether two states are known to be the same, on all ranks.
template <class State>
bool are_same([[maybe_unused]] const State& a, [[maybe_unused]] const State& b) {
    int differs = 1;
    if constexpr (is_contiguous<State>) {
        differs =
            std::equal(data_of(a), data_of(a) + size_of(a), data_of(b), data_of(b) + size_of(b))
                ? 0
                : 1;
        processes_of(a).maximum(&differs, 1);
    }
    return differs == 0;
}

/// Whether a change_watch can see what becomes of a system. One with an M may have no u'.
template <class System, class State, class Time>
inline constexpr bool can_be_watched =
    is_contiguous<State> && !may_have_constraints<System> &&
    std::is_invocable_v<decltype(unwrap(without_jumps(std::declval<System&>()))), const State&,
                        State&, const Time&>;

/// Sees whether an observer changes the system or the condition, by their values at the crossing
/// and at the end of its step. That takes three calls for a crossing, and one for a step.
template <class Stepper, class State, class Time>
class change_watch {
public:
    explicit change_watch(Stepper& stepper) : m_stepper(stepper) {}

    /// Calls `act()` at the crossing (u, t). Where that says `change`, the answer may be `none`.
    template <class System, class Condition, class Act>
    reaction around(System& system, const Condition& condition, const State& u, const Time& t,
                    const Act& act) {
        const auto look = [&](const State& x, const Time& s) {
            sample seen{s, x, condition(x, s),
                        jump_inside(system, s, Time(m_stepper.current_time() - s))};
            unwrap(without_jumps(system))(x, seen.derivative, s);
            if constexpr (is_kind_of<dense_output_efcm, Stepper>) {
                ++stepper_access::statistics(stepper_access::controlled(m_stepper)).g_calls;
            }
            return seen;
        };
        const Time end = m_stepper.current_time();
        if (!m_at_end || m_at_end->time != end) {
            m_at_end = look(m_stepper.current_state(), end);
        }
        const sample before = look(u, t);
        const reaction said = act();
        if (said == reaction::change && look(u, t) == before &&
            look(m_stepper.current_state(), end) == *m_at_end) {
            return reaction::none;
        }
        m_at_end.reset();
        return said;
    }

private:
    struct sample {
        Time time;
        State derivative;
        Time condition;
        std::optional<Time> next_jump; // within the step

        bool operator==(const sample& other) const {
            return are_same(derivative, other.derivative) && condition == other.condition &&
                   next_jump == other.next_jump;
        }
    };

    Stepper& m_stepper;
    std::optional<sample> m_at_end;
};

} // namespace boost_efcm::detail

#endif
