// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_SELECTOR_HPP
#define BOOST_EFCM_CONTROL_SELECTOR_HPP

#include <boost_efcm/control/step_choice.hpp>
#include <boost_efcm/core/erasure.hpp>

#include <algorithm>
#include <array>
#include <utility>

namespace boost_efcm::detail {

/// Chooses the method, the stages and the size of the next step, for the least work within what the
/// controller allows. One rule decides each change: it is made once the work that it would have
/// saved pays for it. That loses at most a factor of 2, however long the run turns out to be.
///
/// A step_choice plans within a method. Another method is known by what it cost when it last ran.
/// So that this is checked, a share of what it might save at best counts too, and that share
/// shrinks with each trial.
///
/// The length of the first step is kept for the method that follows an explicit start, and counts
/// as work to come. On a fine grid the steps would else shrink to the limit of stability, and grow
/// back through five decades.
class selector {
public:
    /// What a first step of each method would cost, or `boundless` for one that is not offered.
    using cost_list = std::array<double, method_count>;

    /// What it may ask about another method.
    struct inquiry {
        /// What an explicit one could do in place of the last step.
        function_ref<explicit_offer(method_id)> offer;
        /// What one needs for setting up, more exactly. It is asked at most once for each.
        function_ref<double(method_id)> set_up;
    };

    selector() = default;

    selector(method_id first, const cost_list& costs) : m_plan{first} {
        for (unsigned i = 0; i < method_count; ++i) {
            m_methods[i] = {{static_cast<method_id>(i)}, costs[i]};
            m_has_rivals = m_has_rivals || costs[i] < boundless;
        }
    }

    const step_plan& plan() const { return m_plan; }

    /// Sets the length of the next step, where no method has had a say in it.
    void start_with(double length) { m_plan.length = step_size(m_plan.kind, length); }

    /// Leaves the next length to the caller, who has changed the state.
    void restart() {
        m_plan.length = 0;
        m_steps.restart();
    }

    /// Takes in an attempt of length h by the plan.
    void update(double h, const step_result& result, const verdict& allowed, const inquiry& ask) {
        m_steps.update(h, result, allowed, m_plan);
        // The first rest makes a rival of Radau's method.
        if (result.is_at_rest && m_methods[by_radau].cost == boundless) {
            m_methods[m_plan.kind].cost = m_methods[by_radau].cost = work_of(result);
            m_has_rivals = m_has_begun = true;
            m_stay = {work_of(result), h};
            return change_to(m_methods[by_radau], h);
        }
        if (!m_has_rivals) {
            return;
        }
        if (!std::exchange(m_has_begun, true)) { // stiffness would not cut their first step
            m_methods[by_collocation].plan.length = m_methods[by_radau].plan.length = h;
        }
        m_stuck = allowed.is_accepted ? 0 : m_stuck;
        if (!is_telling(h, result)) {
            m_stay = {};
            return;
        }
        m_recent.work += work_of(result);
        m_recent.time += allowed.is_accepted ? h : 0;
        if (result.is_stiff || result.end != outcome::done ||
            (allowed.is_accepted && m_recent.work >= tuned::review_work)) {
            compete(h, result, allowed, ask);
            m_recent = {};
        }
    }

    /// Turns to a method that has not been tried since the last good step, if there is one.
    bool resort() {
        m_stuck |= 1U << m_plan.kind;
        for (standing& other : m_methods) {
            if ((m_stuck >> other.plan.kind & 1U) == 0 && other.cost < boundless) {
                change_to(other, m_plan.length);
                return true;
            }
        }
        return false;
    }

private:
    struct tally {
        double work = 0;
        double time = 0;
    };

    struct standing {
        step_plan plan{};        ///< its last
        double cost = boundless; ///< of taking it up, until it has settled
        double rate = boundless; ///< its work for unit time, when it last ran
        double patience = 1;
        double savings = 0;
        bool is_appraised = false;
    };

    /// The least work for unit time that a method could have, and the length to try it with.
    struct prospect {
        double rate;
        double length;
    };

    /// Those that a method needs to settle. Without them methods change too often, and lattices
    /// take a tenth more calls.
    static int first_steps(method_id kind) {
        return takes_no_sweeps(kind) ? 1 : tuned::settling_steps;
    }

    /// That of a step like this one. Steps that are cut may each need a set-up.
    double work_of(const step_result& result) const {
        return m_steps.cuts() > 1 ? result.work.spent : result.work.repeated();
    }

    /// A step tells nothing of its method while that is still finding its size or its stages.
    bool is_telling(double h, const step_result& result) {
        if (!result.is_good() || result.is_at_rest) {
            return true;
        }
        const bool is_new = m_first_steps > 0;
        m_first_steps -= is_new ? 1 : 0;
        const bool has_new_stages = m_plan.stages != 0 && m_plan.stages != result.work.stages;
        return !is_new && !has_new_stages &&
               (m_plan.length <= tuned::settled_growth * h || m_steps.cuts() > 0);
    }

    /// Credits the other methods with what they would have saved, and turns to the most promising
    /// of those that have saved enough.
    void compete(double h, const step_result& result, const verdict& allowed, const inquiry& ask) {
        m_stay = {tuned::memory * m_stay.work + m_recent.work,
                  tuned::memory * m_stay.time + m_recent.time};
        standing& own = m_methods[m_plan.kind];
        own.cost = first_steps(m_plan.kind) * work_of(result);
        const double time = (std::max)(m_recent.time, h);
        const double rate = m_recent.work / time;
        standing* chosen = nullptr;
        prospect best{rate, 0};
        for (standing& other : m_methods) {
            if (&other == &own || other.cost == boundless) {
                continue;
            }
            const prospect hope =
                takes_no_sweeps(other.plan.kind)
                    ? foreseen(other, h, rate, ask.offer(other.plan.kind), result, allowed)
                    : hoped(other, h, rate, result);
            const bool is_freed = other.plan.kind == by_collocation && result.is_stiff;
            credit(other,
                   (m_recent.work - hope.rate * time) * (is_freed ? tuned::stiff_outlook : 1));
            // Where stiffness sets the step, an explicit method that has not run is foreseen well.
            // Waiting for a trial would cost Navier-Stokes 1.15 times the calls.
            const double expected =
                other.plan.length == 0 && takes_no_sweeps(other.plan.kind) && result.is_stiff
                    ? hope.rate
                    : (std::max)(other.rate, hope.rate);
            const double length = (std::max)(other.plan.length, h);
            // Only now is the stiffness of a Jacobian known, and so the cost of the first length.
            const bool is_overdue =
                other.plan.kind == by_radau && other.rate == boundless && result.is_stiff;
            const double coming = is_overdue
                                      ? (length - h) * rate
                                      : tuned::horizon * length * (std::max)(0.0, rate - expected);
            const auto is_paid = [&] {
                return hope.rate < best.rate && other.savings + coming > other.cost + own.cost;
            };
            if (is_paid() && !std::exchange(other.is_appraised, true)) {
                other.cost = (std::min)(other.cost + ask.set_up(other.plan.kind), boundless);
            }
            if (is_paid()) {
                chosen = &other;
                best = hope;
            }
        }
        if (chosen != nullptr) {
            change_to(*chosen, best.length);
        }
    }

    /// Adds what a method is known to save on the recent steps, or its share of the `most` that
    /// it might.
    void credit(standing& other, double most) const {
        const double known =
            other.rate < boundless ? m_recent.work - other.rate * m_recent.time : 0;
        other.savings = (std::max)(
            0.0, other.savings + (std::min)(most, (std::max)(known, most / other.patience)));
        other.patience =
            most > 0 ? other.patience : (std::max)(1.0, tuned::memory * other.patience);
    }

    /// Beside the present `rate`. Where stiffness holds steps down, a method that solves for it may
    /// gain any amount; and so may Radau's at rest.
    prospect hoped(const standing& other, double h, double rate, const step_result& result) const {
        const double share = other.plan.kind == by_collocation ? tuned::hope : tuned::hopeless;
        // One that has run keeps its own length after a failure, and after Radau's long steps.
        const bool keeps_length =
            other.rate < boundless && (!result.is_good() || m_plan.kind == by_radau);
        return {result.is_stiff || result.is_at_rest ? 0 : share * rate,
                keeps_length ? other.plan.length : (std::max)(other.plan.length, h)};
    }

    /// The same for an explicit method.
    prospect foreseen(const standing& other, double h, double rate, const explicit_offer& offer,
                      const step_result& result, const verdict& allowed) const {
        const bool is_cut = m_steps.cuts() > 1;
        const double x =
            is_cut ? 0
            : offer.like_stages > 0
                ? (std::min)(forecast(result, allowed.room).reach(offer.like_stages), 1.0)
                : 1;
        const double length =
            (std::min)(offer.longest, (std::max)(h * from_bits(x), is_cut ? 0 : other.plan.length));
        const double work =
            offer.work + (work_of(result) > result.work.repeated() ? offer.set_up : 0);
        return {work < tuned::hopeless * rate * length ? work / length : tuned::hopeless * rate,
                length};
    }

    void change_to(standing& other, double length) {
        standing& own = m_methods[m_plan.kind];
        own.plan = m_plan;
        own.rate = m_stay.time > 0 ? m_stay.work / m_stay.time : boundless;
        own.is_appraised = true;
        if (other.rate < own.rate) {
            own.patience = (std::min)(tuned::back_off * own.patience, tuned::most_patience);
        }
        for (standing& each : m_methods) {
            each.savings = 0;
        }
        m_plan = {other.plan.kind, other.plan.stages, step_size(other.plan.kind, length)};
        m_steps.restart();
        m_stay = m_recent = {};
        m_first_steps = first_steps(m_plan.kind);
    }

    step_plan m_plan;
    step_choice m_steps;
    std::array<standing, method_count> m_methods;
    tally m_recent;       // since the methods were last weighed
    tally m_stay;         // of this method, the latest most
    unsigned m_stuck = 0; // the methods that have found no step from this state, as bits
    bool m_has_rivals = false;
    bool m_has_begun = false;
    int m_first_steps = 0; // of a new method, that are still to come
};

} // namespace boost_efcm::detail

#endif
