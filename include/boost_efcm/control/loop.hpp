// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_LOOP_HPP
#define BOOST_EFCM_CONTROL_LOOP_HPP

#include <boost_efcm/control/controller.hpp>
#include <boost_efcm/control/engine.hpp>
#include <boost_efcm/control/follower.hpp>
#include <boost_efcm/control/menu.hpp>
#include <boost_efcm/control/run_clock.hpp>
#include <boost_efcm/control/selector.hpp>
#include <boost_efcm/error/diagnosis.hpp>
#include <boost_efcm/error/face_guard.hpp>
#include <boost_efcm/error/leap_guard.hpp>
#include <boost_efcm/error/stall_guard.hpp>
#include <boost_efcm/step/options.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// What a stepper asks of its loop, beside the tolerances and the longest step.
struct loop_manner {
    adaptive_options options;
    /// The stages are solved this many times more accurately than the tolerance.
    int stage_margin;
    /// Whether it takes any step that the caller offers, or at most the one that it has planned.
    bool takes_offer;
};

/// The loop of all controlled steppers: it plans a step, has a method attempt it, and judges it.
/// It outlives an engine, and so an exception.
template <class Real, class Time>
class step_loop {
    using request = step_request<Real, Time>;

public:
    /// `stages` is the stepper's own goal, whose tolerances count only where they are tighter.
    step_loop(const Real& abs, const Real& rel, const Time& max_dt, loop_manner manner,
              const stage_goal<Real>& stages, bool is_shared)
        : m_terms{std::move(manner), abs, rel, magnitude(max_dt)}, m_goal(stages) {
        m_terms.options.min_dt = std::abs(m_terms.options.min_dt);
        m_goal.fault.note(is_shared, [this] { validate(); });
        const bool is_given = stages.abs > 0 || stages.rel > 0;
        const auto for_stages = [&](const Real& given, const Real& ours) {
            return std::min<Real>(is_given ? given : ours, ours / m_terms.stage_margin);
        };
        m_goal.abs = m_stage_abs = for_stages(stages.abs, m_terms.abs);
        m_goal.rel = for_stages(stages.rel, m_terms.rel);
        m_goal.options.stop = stage_options::test::estimated_error;
        m_goal.controlled = true;
        m_goal.step_abs = m_terms.abs;
        m_goal.step_rel = m_terms.rel;
    }

    /// The step to take from t, where the caller offers dt.
    Time aim(const Time& t, const Time& dt) {
        const bool has_moved = !is_at(t);
        if (!m_run.clock.resume(t)) {
            reset();
            m_run.clock.resume(t);
        } else if (has_moved) {
            m_run.next = 0;
        }
        const Time planned = magnitude(m_run.next);
        const bool is_capped =
            !m_terms.takes_offer && planned > 0 &&
            (dt == next_step() || static_cast<Time>(tuned::cut) * magnitude(dt) > planned);
        const Time h = bounded(is_capped ? Time(dt > 0 ? planned : Time(-planned)) : dt);
        m_goal.age = static_cast<double>(m_run.clock.age());
        m_goal.is_planned = (m_terms.takes_offer ? magnitude(h) == planned : is_capped) &&
                            planned != m_terms.max_dt;
        return magnitude(h) == planned ? h : m_run.clock.step_to_cover(h);
    }

    /// Attempts that step, and returns whether it is accepted. Throws convergence_error if no step
    /// will do.
    bool try_step(engine<Real, Time>& methods, const equation<Real, Time>& system,
                  step_statistics& statistics, const Time& t, const Time& h);

    /// Says that the next step goes to a new engine, on which no plan holds.
    void forget_plan() { m_run.has_plan = false; }
    void reset() { m_run = {}; }

    /// Has the next steps shown to a follower, or to none.
    void lead(step_follower<Real, Time>* follower) { m_follower = follower; }

    /// Takes over what must outlast a change of the state from the loop of the same run.
    void inherit(step_loop&& other) {
        m_run.faces = std::move(other.m_run.faces);
        m_run.attempts = other.m_run.attempts;
        m_run.clock.resume(other.m_run.clock.now());
    }

    /// Whether its last try left the run at t.
    bool is_at(const Time& t) const {
        return m_run.next != 0 &&
               magnitude<Time>(t - m_run.clock.now()) <= clock_error(t, m_run.next);
    }

    bool is_retrying(const Time& t) const { return m_run.control.rejections() > 0 && is_at(t); }

    stage_goal<Real>& goal() { return m_goal; }
    const Real& abs() const { return m_terms.abs; }
    const Real& rel() const { return m_terms.rel; }
    const Time& max_dt() const { return m_terms.max_dt; }
    const adaptive_options& options() const { return m_terms.options; }
    const run_clock<Time>& clock() const { return m_run.clock; }
    /// The step to offer next, or zero before the first. Where the loop takes at most its plan,
    /// that is a millionth longer. A driver that stops for an output at the end of the plan then
    /// shows. An explicit step would else reuse a call from before an observer changed the
    /// function.
    Time next_step() const {
        return m_terms.takes_offer ? m_run.next : bounded(m_run.next + m_run.next / (1 << 20));
    }

private:
    struct terms : loop_manner {
        Real abs;
        Real rel;
        Time max_dt;
    };

    struct run {
        run_clock<Time> clock;
        controller control;
        selector choice;
        face_guard<Real, Time> faces;
        leap_guard leaps;
        stall_guard<Real, Time> stalls;
        Time next = 0;
        std::size_t attempts = 0;
        int stiff_steps = 0; // in a row
        bool has_plan = false;
    };

    void validate() const {
        const Real& abs = m_terms.abs;
        const Real& rel = m_terms.rel;
        const Time& max_dt = m_terms.max_dt;
        const adaptive_options& options = m_terms.options;
        if (!is_finite<Real>(abs + rel) || abs < 0 || rel < 0 || abs + rel == 0) {
            refuse("tolerances must be finite, not negative and not both zero, but abs is ", abs,
                   " and rel is ", rel);
        }
        if (is_nan(max_dt)) {
            refuse("max_dt is ", max_dt);
        }
        if (!is_finite(options.min_dt) ||
            (max_dt > 0 && options.min_dt > static_cast<double>(max_dt))) {
            refuse("min_dt must be finite and within any max_dt, but is ", options.min_dt);
        }
        if (static_cast<unsigned>(options.method) > static_cast<unsigned>(method::explicit_rk)) {
            refuse("there is no method ", options.method);
        }
    }

    /// dt, or max_dt in its direction if that is shorter.
    Time bounded(const Time& dt) const {
        const Time limit =
            m_terms.max_dt > 0 ? m_terms.max_dt : Time((std::numeric_limits<Time>::max)() / 4);
        return std::clamp<Time>(dt, -limit, limit);
    }

    /// The request for a step, by the plan and at the tolerance that the guards allow.
    request begin(engine<Real, Time>& methods, const equation<Real, Time>& system,
                  step_statistics& statistics, const Time& t, const Time& h) {
        if (!m_run.has_plan) {
            methods.restart();
        }
        request step = methods.begin(system, statistics, t, h, m_goal);
        if (!m_run.has_plan) {
            m_run.choice = first_choice(step, methods, m_terms.options.method);
            m_run.stalls = {};
            m_run.has_plan = true;
        }
        if (step.begins_anew) {
            m_run.control = {};
            m_run.choice.restart();
            m_run.faces.restart();
        }
        const step_plan& plan = m_run.choice.plan();
        step.stages = plan.stages;
        step.has_jacobian =
            plan.kind == by_radau || (plan.kind == by_collocation && system.follows_solution);
        Real caution = m_run.faces.caution();
        if (m_follower != nullptr) {
            m_goal.is_dense = m_follower->needs_dense_output(plan.kind);
            caution *= Real(m_follower->caution());
        }
        m_goal.abs = m_stage_abs * caution;
        m_goal.step_abs = m_terms.abs * caution;
        return step;
    }

    /// A Jacobian says that explicit steps are unstable, and a trace of such a mode would go
    /// unseen.
    bool may_open(const engine<Real, Time>& methods, const request& step) const {
        return m_terms.options.method == method::automatic && methods.has(by_explicit_pair) &&
               !step.system.follows_solution;
    }

    void follow(engine<Real, Time>& methods, const request& step, step_result& result) {
        if (m_follower != nullptr && result.is_good()) {
            m_follower->judge(methods, step, result);
        }
    }

    void advance(engine<Real, Time>& methods, const request& step, const Time& h) {
        if (m_follower != nullptr) {
            m_follower->accept(methods, step);
        }
        m_run.clock.advance(h);
    }

    /// Takes a first step by no method, if it is short enough, and returns whether it has. The next
    /// is then as the first.
    bool open(engine<Real, Time>& methods, const request& step) {
        std::optional<step_result> result = methods.open(step);
        if (result) {
            m_run.faces.judge(step, methods.result(), *result);
            follow(methods, step, *result);
        }
        if (!result || !result->is_good()) {
            return false;
        }
        count(methods, step, *result);
        report(methods, step, *result);
        m_run.choice.start_with(result->longest);
        propose(methods, step, *result);
        m_run.faces.hold(step, methods.result());
        methods.end(step, true);
        methods.break_off();
        return true;
    }

    /// Refuses a step that would leap over a change in the function, and returns whether it has.
    bool refuse_leap(engine<Real, Time>& methods, const request& step) {
        const double longest = (std::max)(m_run.leaps.longest(step), m_terms.options.min_dt);
        if (longest >= step.length()) {
            return false;
        }
        const step_result result{outcome::too_slow};
        count(methods, step, result);
        report(methods, step, result);
        m_run.choice.start_with(longest);
        m_run.next = static_cast<Time>(step.h > 0 ? longest : -longest);
        return true;
    }

    /// Sets the next step, or throws if the run cannot go on after the one that ended so.
    void propose(engine<Real, Time>& methods, const request& step, const step_result& result) {
        const double least = m_terms.options.min_dt;
        const bool is_too_short =
            !result.is_good() && step.length() <= least * (1 + 1e-6) && !m_run.choice.resort();
        double length = (std::max)(m_run.choice.plan().length, least);
        // A driver that has cut a step to reach a time does not cut the next try.
        length = result.is_good() ? length : (std::min)(length, step.length());
        const auto h = static_cast<Time>(step.h);
        const auto why = [&] { return diagnose(methods, step, result); };
        if (result.end != outcome::done &&
            (step.retries == 4 ||
             step.vectors.norm(vector_id::initial) * epsilon<Real>() * epsilon<Real>() > 1)) {
            why().require_finite();
        }
        if (is_too_short) {
            why().fail_at_limit(result,
                                message("the step would have to be shorter than min_dt = ", least));
        }
        if (m_run.control.rejections() > tuned::most_rejections ||
            m_run.clock.has_stopped(static_cast<Time>(length), h) ||
            (m_goal.is_planned && is_unseen(step.t, h) && is_lost_in_t(step))) {
            why().fail_to_shrink(result);
        }
        if (m_terms.max_dt > 0 && 2 * m_terms.max_dt <= epsilon<Time>() * magnitude(step.t)) {
            fail_step(step.t, h, "max_dt is too small to advance t; raise it");
        }
        if (const char* stall = m_run.stalls.cause()) {
            why().fail_stalled(result, stall);
        }
        m_run.stiff_steps =
            result.is_stiff ? m_run.stiff_steps + 1 : (std::max)(m_run.stiff_steps - 1, 0);
        if (m_run.stiff_steps == tuned::most_stiff_steps) {
            require_room_for_jacobian(step, methods, m_terms.options.method);
        }
        m_run.next = bounded(static_cast<Time>(h > 0 ? length : -length));
    }

    /// Counts an attempt that ended so, and throws if it is one too many.
    void count(engine<Real, Time>& methods, const request& step, const step_result& result) {
        const std::size_t most = m_terms.options.max_steps;
        if (++m_run.attempts > most && most > 0) {
            m_run.attempts = 0; // so that the caller may go on
            diagnose(methods, step, result)
                .fail_at_limit(result,
                               message("the run needs more than max_steps = ", most, " attempts"));
        }
    }

    diagnosis<Real, Time> diagnose(engine<Real, Time>& methods, const request& step,
                                   const step_result& result) {
        return {step, methods.result(), worst_entry(methods, step, result)};
    }

    index worst_entry(engine<Real, Time>& methods, const request& step, const step_result& result) {
        if (result.end != outcome::done) {
            return -1;
        }
        const scratch<Real> spare(step.vectors, extent::state);
        const index stray = m_run.faces.refused_entry(step);
        return stray >= 0 && result.worst() > 1
                   ? stray
                   : largest_entry_of(step,
                                      result.worst() > 0 ? methods.error_of(step, spare)
                                                         : vector_id::zero_state,
                                      methods.result());
    }

    void report(engine<Real, Time>& methods, const request& step, const step_result& result) {
        if (m_terms.options.on_step) {
            const step_report shown{
                static_cast<double>(step.t),
                static_cast<double>(step.h),
                result.is_good(),
                name_of(methods.kind()),
                methods.order(),
                result.end == outcome::done ? result.worst() : (std::numeric_limits<double>::max)(),
                worst_entry(methods, step, result)};
            step.vectors.processes().together([&] { m_terms.options.on_step(shown); });
        }
    }

    terms m_terms;
    stage_goal<Real> m_goal;
    Real m_stage_abs = 0;
    run m_run;
    step_follower<Real, Time>* m_follower = nullptr;
};

template <class Real, class Time>
bool step_loop<Real, Time>::try_step(engine<Real, Time>& methods,
                                     const equation<Real, Time>& system,
                                     step_statistics& statistics, const Time& t, const Time& h) {
    const request step = begin(methods, system, statistics, t, h);
    const method_id kind = m_run.choice.plan().kind;
    if (m_run.next == 0 && may_open(methods, step) && open(methods, step)) {
        advance(methods, step, h);
        return true;
    }
    if (!m_terms.takes_offer && refuse_leap(methods, step)) {
        return false;
    }
    const bool is_nudged = m_run.next != 0 && methods.nudge(step);
    step_result result = is_nudged ? step_result() : methods.attempt(step, kind);
    if (!is_nudged) {
        m_run.faces.judge(step, methods.result(), result);
        m_run.stalls.judge(step, methods.result(), result);
        follow(methods, step, result);
        result.is_at_rest =
            result.is_good() && is_costly_rest(step, methods, result.work, m_terms.options.method);
    }
    count(methods, step, result);
    report(methods, step, result);
    if (!is_nudged) {
        const verdict allowed = m_run.control.judge(step.length(), result);
        m_run.choice.update(step.length(), result, allowed,
                            {[&](method_id other) { return methods.offer(step, other); },
                             [&](method_id other) { return methods.at(other).appraise(step); }});
        propose(methods, step, result);
        if (m_run.choice.plan().kind != kind) {
            m_run.control.change_method();
        }
        if (allowed.is_accepted && m_run.faces.hold(step, methods.result())) {
            methods.spoil_guide();
        }
        methods.end(step, allowed.is_accepted);
    }
    if (result.is_good()) {
        advance(methods, step, h);
    }
    return result.is_good();
}

} // namespace boost_efcm::detail

#endif
