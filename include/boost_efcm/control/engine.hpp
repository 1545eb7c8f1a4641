// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_ENGINE_HPP
#define BOOST_EFCM_CONTROL_ENGINE_HPP

#include <boost_efcm/control/selector.hpp>
#include <boost_efcm/error/diagnosis.hpp>
#include <boost_efcm/method/explicit/opening.hpp>
#include <boost_efcm/step/method.hpp>

#include <array>
#include <memory>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// What makes each of the methods for an equation, or null for one that cannot take it.
template <class Real, class Time>
using method_makers = std::array<method_maker<Real, Time>, method_count>;

/// Holds the methods and the vectors for one equation and one shape of state, and knows how each
/// step stands to the last. It leaves a result in its own storage, so that the caller's state is
/// safe whatever is thrown.
template <class Real, class Time>
class engine {
    using step_type = work_t<Real>;
    using request = step_request<Real, Time>;

public:
    explicit engine(boxed<space<Real>> vectors)
        : m_space(std::move(vectors)), m_result(m_space->take(extent::state)) {}

    /// Has the next steps use these methods, and returns whether that is a change.
    bool use(const scheme<step_type>& table, const method_makers<Real, Time>& makers) {
        const bool is_new = &table != m_scheme || makers != m_makers;
        if (is_new) {
            m_scheme = &table;
            m_makers = makers;
            restart();
        }
        return is_new;
    }

    /// Forgets all steps, and keeps only the vectors.
    void restart() {
        m_space->reclaim_after(m_result);
        m_space->report = {};
        forget_rates();
        m_methods = {};
        m_last = {};
    }

    /// The request for a step from the vector `initial`, which the caller has pointed at its state.
    request begin(const equation<Real, Time>& system, step_statistics& statistics, const Time& t,
                  const Time& dt, const stage_goal<Real>& goal);

    /// Takes a step that is zero but for rounding, as odeint's drivers make them, with no method
    /// set up for it. Returns whether it is one, and that has served.
    bool nudge(const request& step);

    /// The same for a first step that is far shorter than it need be, if it is one.
    std::optional<step_result> open(const request& step) {
        std::optional<step_result> result = open_run(step, m_result);
        if (result) {
            if (m_last.h != 0) {
                current().retire(*m_space);
            }
            m_last = {by_explicit_pair, result->order, 0, step.h};
            step.statistics.way = step.linear->is_zero() ? "none" : "with g";
        }
        return result;
    }

    step_result attempt(const request& step, method_id kind);

    /// What an explicit method could do in place of the last attempt.
    explicit_offer offer(const request& step, method_id kind) {
        if (m_last.is_guide && !std::exchange(m_last.is_surveyed, true)) {
            const std::optional<explicit_rates> found = current().rates(step, m_result);
            m_last.has_rates = found.has_value();
            m_seen = found.value_or(m_seen);
        }
        return m_last.has_rates ? at(kind).offer(step) : explicit_offer();
    }

    /// Takes a step that may not fail, by the first method.
    void step(const equation<Real, Time>& system, step_statistics& statistics, const Time& t,
              const Time& dt, const stage_goal<Real>& goal);

    /// Ends a step, whose result is the start of the next if it `is_accepted`.
    void end(const request& step, bool is_accepted) {
        m_last.start = step.t;
        m_last.end = step.time_at(1);
        m_last.calls = step.calls();
        m_last.retries = is_accepted ? 0 : step.retries + 1;
        m_last.is_first = step.is_first && !is_accepted;
        m_last.may_go_on = is_accepted;
        m_last.was_planned = step.goal->is_planned;
    }

    /// Says that the last step is no guide to the next, since its result has been moved.
    void spoil_guide() { m_last.is_guide = false; }
    /// Says that the equation changes at the end of the last step.
    void break_off() { m_last.may_go_on = false; }

    /// u = the solution of the last step, `elapsed` after its start at `initial`. It had this goal.
    void evaluate(const step_type& elapsed, vector_id u, const limits& bounds,
                  const stage_goal<Real>& goal) {
        if (m_last.nudge != 0) {
            const auto s = static_cast<Real>(step_type(elapsed / m_last.nudge));
            return m_space->mix(u, 1 - s, vector_id::initial, s, m_result);
        }
        current().evaluate(*m_space, elapsed, u, bounds, goal);
    }

    /// The same for a step that is still at hand, with its ends as they are.
    void evaluate(const request& step, const step_type& elapsed, vector_id u) {
        if (elapsed == 0 || magnitude(elapsed) >= magnitude(step.h)) {
            return m_space->copy(u, elapsed == 0 ? vector_id::initial : m_result);
        }
        evaluate(elapsed, u, step.system.bounds, *step.goal);
    }

    /// The same for a stage v, at one of several such times.
    void evaluate_stage(const request& step, const step_type& elapsed, vector_id v) {
        if (elapsed == 0 || magnitude(elapsed) >= magnitude(step.h)) {
            return evaluate(step, elapsed, v);
        }
        if (m_last.nudge == 0 && current().find_stage(*m_space, elapsed, v)) {
            return;
        }
        degree(step);
        if (m_space->order() == 1) {
            return evaluate(step, elapsed, v);
        }
        const scratch<Real> u(*m_space, extent::state);
        evaluate(step, elapsed, u);
        m_space->copy(v, u);
    }

    /// Prepares for many outputs in that step, and returns their degree as `step_method` does.
    index degree(const request& step) { return m_last.nudge != 0 ? 1 : current().degree(step); }

    step_method<Real, Time>& at(method_id kind) {
        boxed<step_method<Real, Time>>& held = m_methods[kind];
        if (!held) {
            held = m_makers[kind](*m_scheme);
        }
        return *held;
    }

    const outlook& foreseen() const { return m_outlook; }
    bool has(method_id kind) const { return m_makers[kind] != nullptr; }
    step_method<Real, Time>& current() { return at(m_last.kind); }
    /// Those of the last step that a method took.
    method_id kind() const { return m_last.kind; }
    int order() const { return m_last.order; }
    vector_id result() const { return m_result; }
    /// The estimated error of the last attempt, which may be in `spare`. One that no method took
    /// has none to speak of.
    vector_id error_of(const request& step, vector_id spare) {
        return m_last.nudge != 0 ? vector_id::zero_state : current().error(step, spare);
    }
    /// That of a step that may not fail.
    vector_id error() const { return m_error; }
    space<Real>& vectors() const { return *m_space; }

private:
    struct last_step {
        method_id kind = by_collocation;
        int order = 0;
        step_type h = 0;     ///< of the last that a method took
        step_type nudge = 0; ///< that of the very last, if no method took it
        Time start = 0;
        Time end = 0;
        std::size_t calls = 0; ///< in the run
        int retries = 0;
        bool is_first = true;
        bool may_go_on = false;
        bool was_planned = false;
        bool is_guide = false;    ///< whether its method has a solution to extrapolate
        bool is_surveyed = false; ///< for its rates
        bool has_rates = false;
    };

    bool continues(const Time& t) {
        const Time slack = magnitude(static_cast<Time>(m_last.h)) / 1024 + clock_error(t, Time(0));
        return m_last.may_go_on && !m_scheme->is_explicit() &&
               magnitude<Time>(t - m_last.end) <= slack &&
               m_space->equal(vector_id::initial, m_result);
    }

    void take_up(request& step) {
        m_linear = step.system.linear(*m_space);
        m_outlook = m_linear->foresee();
        auto reals = Real(static_cast<double>(m_space->length(vector_id::zero_state)));
        m_space->processes().sum(&reals, 1);
        m_loop_cost = static_cast<double>(reals) / 2 + cycles::loop_overhead;
        forget_rates();
    }

    void forget_rates() {
        m_seen = {};
        m_seen.product = m_outlook.product * m_loop_cost;
        m_seen.is_sparse = m_outlook.is_sparse;
    }

    boxed<space<Real>> m_space;
    vector_id m_result;
    vector_id m_error = vector_id::zero_state;
    const scheme<step_type>* m_scheme = nullptr;
    method_makers<Real, Time> m_makers{};
    std::array<boxed<step_method<Real, Time>>, method_count> m_methods;
    std::shared_ptr<const linear_part<Real>> m_linear; // zero, if A follows the solution
    outlook m_outlook;
    double m_loop_cost = 0;
    explicit_rates m_seen;
    last_step m_last;
};

template <class Real, class Time>
step_request<Real, Time> engine<Real, Time>::begin(const equation<Real, Time>& system,
                                                   step_statistics& statistics, const Time& t,
                                                   const Time& dt, const stage_goal<Real>& goal) {
    m_space->statistics = &statistics;
    request step(system, *m_space, statistics, goal, t, static_cast<step_type>(dt));
    if (!m_linear) {
        take_up(step);
    }
    step.linear = m_linear.get();
    step.loop_cost = m_loop_cost;
    step.seen = &m_seen;
    step.earlier_calls = statistics.g_calls - m_last.calls;
    const bool is_onward = (step.h > 0) == (m_last.h > 0);
    step.retries = is_onward && t == m_last.start ? m_last.retries : 0;
    step.begins_anew = step.retries == 0 && !(is_onward && continues(t));
    step.is_first = step.begins_anew || m_last.is_first;
    if (!step.begins_anew && m_last.is_guide) {
        step.past = step.retries > 0 ? relation::retry : relation::sequel;
        step.keeps_last_call = step.retries == 0 && m_last.was_planned;
    }
    return step;
}

template <class Real, class Time>
bool engine<Real, Time>::nudge(const request& step) {
    const step_type length = magnitude(step.h);
    if (64 * length > magnitude(m_last.h) || step.retries > 0 ||
        length > step_method<Real, Time>::rounding_in(step.t, m_last.h)) {
        return false;
    }
    m_space->copy(m_result, vector_id::initial);
    if (length == 0 ? !m_space->finite(m_result)
                    : !current().nudge(step, step.t, step.h, m_result)) {
        return false;
    }
    m_last.nudge = step.h;
    m_last.is_guide = step.past == relation::sequel;
    m_error = vector_id::zero_state;
    end(step, true);
    m_last.may_go_on = !step.begins_anew;
    return true;
}

template <class Real, class Time>
step_result engine<Real, Time>::attempt(const request& step, method_id kind) {
    const auto run = [&](const request& given) {
        m_last.kind = kind;
        m_last.h = step.h;
        m_last.nudge = 0;
        m_last.is_surveyed = m_last.has_rates = false;
        step_result result = at(kind).attempt(given, m_result);
        m_last.order = result.order;
        m_last.is_guide = result.end == outcome::done;
        return result;
    };
    if (kind == m_last.kind || m_last.h == 0) {
        return run(step);
    }

    current().retire(*m_space);
    request cold = step;
    cold.past = relation::none;
    cold.begins_anew = true;
    cold.keeps_last_call = false;
    cold.retries = 0;
    return run(cold);
}

template <class Real, class Time>
void engine<Real, Time>::step(const equation<Real, Time>& system, step_statistics& statistics,
                              const Time& t, const Time& dt, const stage_goal<Real>& goal) {
    const request step = begin(system, statistics, t, dt, goal);
    if (nudge(step)) {
        return;
    }
    if (const outcome found = step.h == 0 ? outcome::not_finite : attempt(step, by_collocation).end;
        found != outcome::done) {
        diagnosis<Real, Time>(step, m_result).fail_fixed(found);
    }
    m_error = current().error(step, vector_id::zero_state);
    end(step, true);
}

} // namespace boost_efcm::detail

#endif
