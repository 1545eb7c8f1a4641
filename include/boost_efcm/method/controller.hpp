// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_CONTROLLER_HPP
#define BOOST_EFCM_METHOD_CONTROLLER_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/method/engine.hpp>
#include <boost_efcm/method/run_clock.hpp>
#include <boost_efcm/method/step_control.hpp>

#include <algorithm>
#include <limits>
#include <string>

namespace boost_efcm::detail {

/// Accepts the steps of an engine whose estimated error is within abs + rel |u_i| in each entry,
/// and says what to try next, or that nothing will do. `Lengths` is step_control, or a planner.
template <class Real, class Time, class Lengths>
class controller {
public:
    /// `stages` is the stepper's own goal, whose tolerances count only where they are tighter.
    controller(const Real& abs, const Real& rel, const Time& max_dt, const stage_goal<Real>& stages,
               const Lengths& lengths, bool is_shared)
        : m_max_dt(magnitude(max_dt)), m_goal(stages), m_lengths(lengths) {
        m_goal.fault.note(is_shared, [&] {
            if (!is_finite<Real>(abs + rel) || abs < 0 || rel < 0 || abs + rel == 0) {
                refuse("tolerances must be finite, not negative and not both zero, but abs is ",
                       abs, " and rel is ", rel);
            }
            if (is_nan(max_dt)) {
                refuse("max_dt is ", max_dt);
            }
        });
        const bool is_given = stages.abs > 0 || stages.rel > 0;
        m_goal.abs = std::min<Real>(is_given ? stages.abs : abs, abs / Lengths::stage_margin);
        m_goal.rel = std::min<Real>(is_given ? stages.rel : rel, rel / Lengths::stage_margin);
        m_goal.options.stop = stage_options::test::estimated_error;
        m_goal.controlled = true;
        m_goal.step_abs = abs;
        m_goal.step_rel = rel;
    }

    stage_goal<Real>& goal() { return m_goal; }
    /// It outlives an engine, so that a stray is still one after an exception.
    face_guard<Real, Time>& faces() { return m_faces; }

    /// The step to take from t, where a driver offers dt. Its stages are put in the goal.
    Time aim(const Time& t, const Time& dt) {
        const Time h = bounded(dt);
        const auto offered = static_cast<double>(magnitude(h));
        if (!is_at(t)) {
            forget();
        }
        m_clock.resume(t);
        m_goal.age = static_cast<double>(m_clock.age());
        const double length = m_lengths.aim(offered);
        m_goal.is_one_off = m_cuts.is_one_off(length, static_cast<double>(magnitude(m_next)));
        m_goal.stages = m_lengths.stages_for(length);
        m_goal.is_planned = length != offered || (h == m_next && magnitude(h) != m_max_dt);
        if (length != offered) {
            return static_cast<Time>(h > 0 ? length : -length);
        }
        return h == m_next ? h : m_clock.step_to_cover(h);
    }

    const run_clock<Time>& clock() const { return m_clock; }

    /// Whether its last try left the run at t.
    bool is_at(const Time& t) const {
        return m_next != 0 && magnitude<Time>(t - m_clock.now()) <= clock_error(t, m_next);
    }

    /// Whether to accept the step h from t that ended so. Throws convergence_error if no step size
    /// can succeed.
    bool accepts(engine<Real, Time>& stepper, outcome end, const Time& t, const Time& h);

    /// The step to try next, or zero before the first.
    const Time& next_step() const { return m_next; }

    void forget() {
        m_lengths.forget();
        m_noise = {};
        m_cuts = {};
        m_next = 0;
    }

    void reset() {
        forget();
        m_clock = {};
        m_faces = {};
    }

    /// Says that the step which was aimed at goes to a new engine, on which no plan holds.
    void forget_plan() {
        forget();
        m_goal.is_one_off = false;
        m_goal.stages = m_lengths.stages_for(0);
    }

private:
    static constexpr int max_rejections = 100;

    /// dt, or max_dt in its direction if that is shorter.
    Time bounded(const Time& dt) const {
        const Time limit = m_max_dt > 0 ? m_max_dt : Time(std::numeric_limits<Time>::max() / 4);
        return std::clamp<Time>(dt, -limit, limit);
    }

    void require_above_rounding(engine<Real, Time>& stepper, const Time& t, const Time& h) {
        const auto is_below_rounding = [&](slot u) {
            const gauge<Real> found =
                stepper.vectors().measure(u, u, u, m_goal.step_abs, m_goal.step_rel);
            return 4 * epsilon<Real>() * found.ratio > 1;
        };
        // A step that is far too long may have a huge result, which proves nothing.
        if (m_goal.step_rel < 4 * epsilon<Real>() && is_below_rounding(stepper.result()) &&
            (stepper.method().estimate()->ratios.worst() <= 1 ||
             is_below_rounding(slot::initial))) {
            give_up(t, h, "the tolerances abs = ", absolute(stepper),
                    " and rel = ", m_goal.step_rel,
                    " are below the rounding error of an entry of size ",
                    std::max(stepper.vectors().norm(slot::initial),
                             stepper.vectors().norm(stepper.result())),
                    "; raise them, or use a wider value type");
        }
    }

    std::string absolute(const engine<Real, Time>& stepper) const {
        return stepper.vectors().abs_shares ? "(your state)" : message(m_goal.step_abs);
    }

    void require_progress(const engine<Real, Time>& stepper, const Time& next, const Time& t,
                          const Time& h) {
        if (m_noise.is_chasing_noise()) {
            give_up(t, h,
                    "the steps are held down by rounding errors in small entries of the state; "
                    "raise the absolute tolerance, which is ",
                    absolute(stepper));
        }
        if (m_max_dt > 0 && 2 * m_max_dt <= epsilon<Time>() * magnitude(t)) {
            give_up(t, h, "max_dt is too small to advance t; raise it");
        }
        if ((h == m_next && stepper.is_lost_in_t()) || m_clock.has_stopped(next, h) ||
            m_lengths.consecutive_rejections() > max_rejections) {
            give_up(t, h,
                    "the step size can shrink no further; list any jumps in with_jumps, look for a "
                    "blow-up or a NaN in ",
                    stepper.has_a() ? "g, " : "f, ", last_hint(stepper.has_a()));
        }
    }

    template <class... Parts>
    [[noreturn]] void give_up(const Time& t, const Time& h, const Parts&... parts) {
        forget();
        fail_step(t, h, parts...);
    }

    Time m_max_dt;
    Time m_next = 0;
    run_clock<Time> m_clock;
    stage_goal<Real> m_goal;
    Lengths m_lengths;
    face_guard<Real, Time> m_faces;
    noise_watch m_noise;
    cut_watch m_cuts;
};

template <class Real, class Time, class Lengths>
bool controller<Real, Time, Lengths>::accepts(engine<Real, Time>& stepper, outcome end,
                                              const Time& t, const Time& h) {
    const auto length = static_cast<double>(magnitude(h));
    const auto propose = [&](double next) {
        m_next = bounded(static_cast<Time>(h > 0 ? next : -next));
    };
    if (stepper.was_covered()) {
        m_clock.advance(h);
        return true;
    }
    if (stepper.was_sliver()) {
        const double next = m_lengths.after_sliver(length);
        require_progress(stepper, static_cast<Time>(next), t, h);
        propose(next);
        m_clock.advance(h);
        return true;
    }
    if (stepper.began_anew()) {
        forget();
    }
    if (end == outcome::done) {
        require_above_rounding(stepper, t, h);
    }
    const step_errors& errors = stepper.method().estimate()->ratios;
    const bool is_accepted = end == outcome::done && errors.worst() <= 1;
    double next = 0;
    if (const double advice = stepper.method().advice(); advice > 0) {
        next = m_lengths.follow(advice, is_accepted);
    } else if (is_accepted) {
        next = m_lengths.after_success(length, errors, stepper.method());
    } else {
        next = end == outcome::done ? m_lengths.after_rejection(length, errors, stepper.method())
                                    : m_lengths.after_failure(length);
    }
    if (is_accepted) {
        next = m_noise.wants_short_step(length, errors) ? m_lengths.force(length / 16) : next;
    } else {
        // A driver that has cut a step to reach a time does not cut the next try.
        next = std::min(next, length);
        stepper.reject();
    }
    require_progress(stepper, static_cast<Time>(next), t, h);
    propose(next);
    if (is_accepted) {
        m_clock.advance(h);
    }
    return is_accepted;
}

} // namespace boost_efcm::detail

#endif
