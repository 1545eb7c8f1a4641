// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_EVENTS_EVENT_RUN_HPP
#define BOOST_EFCM_ODEINT_EVENTS_EVENT_RUN_HPP

#include <boost_efcm/core/clock.hpp>
#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/math/roots/zero_scanner.hpp>
#include <boost_efcm/odeint/dense_output.hpp>
#include <boost_efcm/odeint/events/change_watch.hpp>
#include <boost_efcm/odeint/events/close_in.hpp>
#include <boost_efcm/odeint/events/zeno_guard.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <deque>
#include <optional>
#include <type_traits>
#include <vector>

namespace boost_efcm::detail {

template <class Stepper>
using reset_of = decltype(std::declval<Stepper&>().reset());

/// A run of a dense-output stepper that looks for the zeros of some conditions, in the order of
/// time.
template <class Stepper, class Time>
class event_run {
public:
    using state = std::decay_t<decltype(std::declval<Stepper&>().current_state())>;

    struct terms {
        std::size_t conditions;
        function_ref<Time(std::size_t, const state&, const Time&)> value;
        /// Whether a zero of that condition, after which it has this sign, is a crossing.
        function_ref<bool(std::size_t, int)> counts;
        /// Is shown each crossing.
        function_ref<reaction(state&, const Time&, std::size_t)> observe;
        /// Whether that may change the state or the system, so that the run must start anew.
        bool may_change;
    };

    /// The stepper has been initialized.
    event_run(Stepper& stepper, const terms& given, const Time& end, const Time& forward)
        : here(stepper.current_state()), time(stepper.current_time()), m_stepper(stepper),
          m_terms(given), m_end(end), m_forward(forward),
          m_watches(given.conditions, {{}, zeno_guard<Time>(time), time}) {}

    /// Goes on to the end, or until the observer stops it.
    template <class System>
    void run(System& system) {
        for (m_start = time; !is_at_end(m_start); m_start = m_stepper.current_time()) {
            if (magnitude<Time>(m_stepper.current_time_step()) > magnitude<Time>(m_end - m_start)) {
                m_stepper.initialize(m_stepper.current_state(), m_start, Time(m_end - m_start));
            }
            m_stepper.do_step(system);
            m_step = m_stepper.current_time() - m_start;
            if (is_unseen(m_start, m_step) && !is_at_end(m_stepper.current_time())) {
                keep_signs();
                continue;
            }
            if (const std::optional<zero> found = search(); found && !restart(*found)) {
                return;
            }
        }
        here = m_stepper.current_state();
        time = m_end;
    }

    state here;
    Time time;
    std::size_t crossings = 0;

private:
    using scanner = zero_scanner<Time>;

    /// As a scanner reports it.
    struct zero {
        Time before;
        Time x;
        int sign;
        std::size_t which;
    };

    /// Where the search of a condition had to end.
    struct obstacle {
        Time x;
        typename scanner::status cause;
        std::size_t which;
    };

    struct watch {
        scanner zeros;
        zeno_guard<Time> zeno;
        Time last_zero;
    };

    bool is_at_end(const Time& t) const {
        return m_forward * (m_end - t) <= clock_error(t, Time(0));
    }

    Time time_at(const Time& x) const {
        return x == magnitude(m_step) ? Time(m_stepper.current_time())
                                      : Time(m_start + m_forward * x);
    }

    Time resolution() const { return clock_error(m_start, m_step) / 2; }

    /// It is empty if the condition is not finite, on any rank.
    std::optional<Time> finite_value(std::size_t which, const state& u, const Time& t) const {
        const Time y = m_terms.value(which, u, t);
        std::array<Time, 3> range{Time(0), Time(0), Time(1)};
        if (is_finite(y)) {
            range = {y, Time(-y), Time(0)};
        }
        processes_of(u).maximum(range.data(), 3);
        if (range[2] > 0) {
            return std::nullopt;
        }
        if (range[0] > -range[1]) {
            refuse("the event condition is from ", Time(-range[1]), " to ", range[0],
                   ", but must be the same on all ranks");
        }
        return y;
    }

    Time value(std::size_t which, const state& u, const Time& t) const {
        const std::optional<Time> y = finite_value(which, u, t);
        if (!y) {
            report_failure(which, t, scanner::status::not_finite);
        }
        return *y;
    }

    /// The same at the distance x into the last step, where it puts `here`.
    std::optional<Time> value_at(std::size_t which, const Time& x) {
        m_stepper.calc_state(time_at(x), here);
        return finite_value(which, here, time_at(x));
    }

    /// After a step too short to search, leaves any change of sign in it to the start of the next.
    /// Before the first search `here` is still the start of the run.
    void keep_signs() {
        for (std::size_t which = 0; which < m_watches.size(); ++which) {
            scanner& zeros = m_watches[which].zeros;
            zeros = scanner(m_has_searched ? zeros.last_sign() : sign_of(value(which, here, time)));
        }
    }

    /// Takes the zeros of the last step in order, and returns the one that ends it early, if any.
    /// A step may hold very many, so those of the last condition are taken as they are found. An
    /// obstacle is an error only if the run gets so far.
    std::optional<zero> search() {
        m_has_searched = true;
        m_waiting.clear();
        m_obstacle.reset();
        std::optional<zero> last;
        const auto take_up_to = [&](const Time& x) {
            while (!last && !m_waiting.empty() && m_waiting.front().x <= x &&
                   (!m_obstacle || m_waiting.front().x <= m_obstacle->x)) {
                const zero next = m_waiting.front();
                m_waiting.pop_front();
                last = goes_past(next) ? std::nullopt : std::optional(next);
            }
            return !last;
        };
        for (std::size_t which = 0; which < m_watches.size(); ++which) {
            scan(which,
                 [&](const Time& x) { return which + 1 < m_watches.size() || take_up_to(x); });
        }
        if (take_up_to(magnitude(m_step)) && m_obstacle) {
            report_failure(m_obstacle->which, time_at(m_obstacle->x), m_obstacle->cause);
        }
        return last;
    }

    /// Adds the zeros of a condition to those that wait, for as long as `goes_on(x)`.
    template <class GoesOn>
    void scan(std::size_t which, GoesOn goes_on) {
        watch& own = m_watches[which];
        bool has_zero = false;
        const auto at = [&](const Time& x) { return value_at(which, x); };
        const auto report = [&](const Time& before, const Time& x, int sign) {
            has_zero = true;
            const auto is_later = [&](const zero& other) { return other.x > x; };
            m_waiting.insert(std::find_if(m_waiting.begin(), m_waiting.end(), is_later),
                             {before, x, sign, which});
            return goes_on(x);
        };
        const Time length = magnitude(m_step);
        const auto status = own.zeros.scan(at, length, resolution(), report);
        if (status == scanner::status::finished) {
            if (is_at_end(m_stepper.current_time()) &&
                (own.zeros.ends_on_zero() || jumps_after_step(which))) {
                report(length, length, -own.zeros.last_sign());
            }
        } else if (status != scanner::status::stopped &&
                   (!m_obstacle || own.zeros.position() < m_obstacle->x)) {
            m_obstacle = {own.zeros.position(), status, which};
        }
        if (!has_zero && own.zeno.is_lost(own.zeros.last_sign())) {
            report_zeno(which);
        }
    }

    /// Whether a condition that is constant at the end of the last step changes sign within
    /// rounding after it, as t > t1 does. A run from there would take that for a zero at its start.
    bool jumps_after_step(std::size_t which) {
        const state& last = m_stepper.current_state();
        const Time end = m_stepper.current_time();
        const Time span = std::min<Time>(32 * resolution(), magnitude(m_step));
        const std::optional<Time> y = finite_value(which, last, end);
        if (!y || value_at(which, magnitude(m_step) - span) != y) {
            return false;
        }
        set_along<Stepper>(here, here, last, 2);
        const std::optional<Time> next = finite_value(which, here, end + m_forward * span);
        return next && sign_of(*next) * sign_of(*y) < 0;
    }

    /// Whether the step is good past a zero. If not, `here` is just past that.
    bool goes_past(zero found) {
        watch& own = m_watches[found.which];
        own.last_zero = time_at(found.x);
        own.zeno.see(found.sign);
        if (!m_terms.counts(found.which, found.sign)) {
            return true;
        }
        ++crossings;
        time = own.last_zero;
        m_stepper.calc_state(time, here);
        if (!m_terms.may_change && observe(found.which) == reaction::none) {
            return true;
        }
        if (m_terms.may_change && value(found.which, here, time) == 0) {
            found.x = strictly_past(found);
            time = time_at(found.x);
            m_stepper.calc_state(time, here);
        }
        if (found.before < found.x) {
            state short_of = here;
            m_stepper.calc_state(time_at(found.before), short_of);
            close_in<Stepper>(short_of, time_at(found.before), here, time,
                              [&](const state& u, const Time& t) {
                                  return found.sign * value(found.which, u, t) > 0;
                              });
        }
        return m_terms.may_change && let_act(found.which) == reaction::none;
    }

    reaction observe(std::size_t which) { return m_reaction = m_terms.observe(here, time, which); }

    /// Observes, and notes what a restart needs to know.
    reaction let_act(std::size_t crossed) {
        m_before.resize(m_watches.size());
        for (std::size_t which = 0; which < m_watches.size(); ++which) {
            m_before[which] = value(which, here, time);
        }
        const state shown = here;
        observe(crossed);
        m_has_moved = !are_same(shown, here);
        if (m_has_moved && m_reaction == reaction::none) {
            m_reaction = reaction::change;
        }
        return m_reaction;
    }

    /// A point just after an exact zero, where an observer that acts can tell the side, if there is
    /// one.
    Time strictly_past(const zero& found) {
        const Time length = magnitude(m_step);
        const Time reach =
            std::min<Time>(scanner::rounding_span(length, resolution()), length - found.x);
        for (Time span = 2 * resolution(); span < reach; span *= 2) {
            if (const std::optional<Time> y = value_at(found.which, found.x + span);
                !y || *y != 0) {
                return y && found.sign * *y > 0 ? Time(found.x + span) : found.x;
            }
        }
        return found.x;
    }

    /// Returns whether the run goes on from the crossing at which the observer has acted.
    ///
    /// Other conditions keep their signs, so that one that is crossing at the same moment is still
    /// found. Those that have just had a zero, or that the observer has moved across, start afresh.
    /// But if the state is as it was, a system that turns back at once has crossed again.
    bool restart(const zero& found) {
        if (m_reaction == reaction::stop) {
            return false;
        }
        if (m_forward * (m_end - time) <= 16 * clock_error(time, m_step)) {
            finish();
            return false;
        }
        const Time moment = 1024 * clock_error(time, m_step);
        Time length = magnitude<Time>(m_stepper.current_time_step());
        for (std::size_t which = 0; which < m_watches.size(); ++which) {
            watch& own = m_watches[which];
            const Time after = value(which, here, time);
            const auto next = std::find_if(m_waiting.begin(), m_waiting.end(),
                                           [&](const zero& other) { return other.which == which; });
            const bool is_fresh = magnitude<Time>(time - own.last_zero) <= moment ||
                                  (after > 0) != (m_before[which] > 0) ||
                                  (after == 0 && m_before[which] != 0);
            own.zeros = scanner(is_fresh                  ? 0
                                : next != m_waiting.end() ? -next->sign
                                                          : own.zeros.last_sign());
            if (which == found.which) {
                own.zeros =
                    !m_has_moved && found.sign * after > 0 ? scanner(found.sign) : own.zeros;
                const bool on_zero = magnitude(after) <= 4 * magnitude(m_before[which]);
                if (own.zeno.restarts(time, on_zero && m_has_moved, moment)) {
                    report_zeno(which);
                }
                length =
                    on_zero ? std::min<Time>(length, 4 * own.zeno.gap() + 1024 * moment) : length;
            }
        }
        // The stepper might take this for the step after its last.
        if constexpr (is_kind_of<dense_output_efcm, Stepper>) {
            stepper_access::break_off(m_stepper);
        } else if constexpr (can<reset_of, Stepper>) {
            m_stepper.reset();
        }
        m_stepper.initialize(here, time, Time(m_forward * length));
        return true;
    }

    /// Shows the other crossings at the very end, which no later step will find.
    void finish() {
        for (const zero& other : m_waiting) {
            const bool counts = m_terms.counts(other.which, other.sign);
            crossings += counts ? 1 : 0;
            if (counts && observe(other.which) == reaction::stop) {
                return;
            }
        }
        time = m_end;
    }

    [[noreturn]] void report_failure(std::size_t which, const Time& t,
                                     typename scanner::status cause) const {
        fail_step(
            t, m_step, "the event condition is ",
            cause == scanner::status::noisy
                ? "too rough to search, as it is within its noise of zero; move its threshold "
                  "away from the noise, or tighten the tolerances"
                : "not finite; end the run before that, or extend the condition's domain",
            " (event ", which, ")");
    }

    [[noreturn]] void report_zeno(std::size_t which) const {
        fail_step(time, m_step, "the crossings of event ", which,
                  " pile up (Zeno behaviour), with the last two ", m_watches[which].zeno.gap(),
                  " apart; have the observer stop the run, or bring the state to rest, before "
                  "that; a relay needs hysteresis");
    }

    Stepper& m_stepper;
    terms m_terms;
    Time m_end;
    Time m_forward;   // 1 or -1
    Time m_start = 0; // of the last step
    Time m_step = 0;
    bool m_has_searched = false;
    std::vector<watch> m_watches;
    std::deque<zero> m_waiting;
    std::optional<obstacle> m_obstacle; // the first in the last step
    reaction m_reaction = reaction::none;
    std::vector<Time> m_before; // the conditions, as the observer found them
    bool m_has_moved = false;   // whether it has changed the state
};

} // namespace boost_efcm::detail

#endif
