// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_SELECTOR_HPP
#define BOOST_EFCM_CONTROL_SELECTOR_HPP

#include <boost_efcm/control/controller.hpp>
#include <boost_efcm/control/forecast.hpp>
#include <boost_efcm/core/erasure.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>

namespace boost_efcm::detail {

/// The methods. Krogstad's is an explicit one that solves for A, as collocation does.
enum method_id : unsigned { by_collocation, by_radau, by_dop853, by_krogstad, method_count };

/// The step to take next.
struct step_plan {
    method_id kind = by_collocation;
    int stages = 0;    ///< zero leaves that to the method
    double length = 0; ///< zero leaves that to the caller
};

/// The next size at or below this length that steps of a method have. It has few bits, so that
/// adding it to a time seldom rounds. Exponential methods have four in a factor of 2, so that few
/// propagators serve a run.
inline double step_size(method_id kind, double length) {
    const unsigned dropped = std::numeric_limits<double>::digits -
                             (kind == by_collocation || kind == by_krogstad ? 3 : 6);
    std::uint64_t bits = 0;
    length *= 1 + 1e-5;
    std::memcpy(&bits, &length, sizeof(bits));
    bits = bits >> dropped << dropped;
    std::memcpy(&length, &bits, sizeof(bits));
    return length;
}

/// Chooses the method, the stages and the size of the next step, for the least work within what the
/// controller allows. One rule decides each change: it is made once the work that it would have
/// saved pays for it. That loses at most a factor of 2, however long the run turns out to be.
///
/// Within a method the savings come from a forecast, which is believed less for a number of stages
/// that has cost more than was foreseen. Another method is known only by what it cost when it last
/// ran. So that this is checked, a share of what it might save at best counts too, and that share
/// shrinks with each trial.
class selector {
public:
    /// What a first step of each method would cost, or `boundless` for one that is not offered.
    using cost_list = std::array<double, method_count>;
    /// Finds out more exactly what a method needs for setting up. It is asked at most once for
    /// each.
    using appraiser = function_ref<double(method_id)>;

    selector() = default;

    selector(method_id first, const cost_list& costs) : m_plan{first} {
        for (unsigned i = 0; i < method_count; ++i) {
            m_methods[i] = {{static_cast<method_id>(i)}, costs[i]};
            m_has_rivals = m_has_rivals || costs[i] < boundless;
        }
    }

    const step_plan& plan() const { return m_plan; }

    /// Leaves the next length to the caller, who has changed the state.
    void restart() {
        m_plan.length = 0;
        m_wait = 1;
    }

    /// Takes in an attempt of length h by the plan.
    void update(double h, const step_result& result, const verdict& allowed, appraiser appraise) {
        m_recent = {m_recent.work + result.work.spent,
                    m_recent.time + (allowed.is_accepted ? h : 0), m_recent.steps + 1,
                    std::min(m_recent.room, allowed.room)};
        m_steps += 1;
        m_cuts = h < 0.99 * m_plan.length ? m_cuts + 1 : 0;
        m_wait = m_cuts == 2 ? 1 : m_wait;
        m_stuck = allowed.is_accepted ? 0 : m_stuck;
        m_roomy_steps = allowed.room > result.error.order && allowed.longest >= 2 * h && m_cuts == 0
                            ? m_roomy_steps + 1
                            : 0;
        const bool is_forced =
            !allowed.will_do || (m_cuts == 0 && (result.work.set_up == 0 || h != m_plan.length));
        const bool is_roomy = m_roomy_steps >= (m_wait > 1 ? 2 + m_wait / 16 : 1);
        if (!is_forced && !is_roomy &&
            (m_recent.work < tuned::review_work || m_recent.steps < m_wait)) {
            return;
        }
        // Errors that swing are judged by their peak, over more steps the more often they have hit
        // the bound.
        const forecast ahead(result, is_forced || is_roomy ? allowed.room : m_recent.room);
        m_wait = !allowed.will_do && m_plan.kind != by_radau
                     ? std::min(2 * m_wait, tuned::most_wait)
                     : m_wait;
        if (result.end != outcome::done) {
            m_plan.length = step_size(m_plan.kind, allowed.longest);
        } else if (is_forced || m_cuts != 1) { // one cut says nothing of the next
            resize(h, result.work, allowed, ahead, is_forced);
        }
        if (m_has_rivals) {
            compete(h, result, ahead, appraise);
        }
        m_recent = {};
        m_roomy_steps = 0;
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
        double steps = 0;
        double room = boundless; ///< the least
    };

    struct standing {
        step_plan plan{};        ///< its last
        double cost = boundless; ///< of taking it up
        double rate = boundless; ///< its work for unit time, when it last ran
        double patience = 1;
        double savings = 0;
        bool is_appraised = false;
    };

    /// The step of the least work, where x is at most `top`. A rejection changes only the size.
    forecast::step cheapest(const step_work& work, const forecast& ahead, double top,
                            bool keeps_stages) const {
        forecast::step best = ahead.cheapest(work.stages, top);
        for (int k = work.stages / 2; k <= std::min(2 * work.stages, 32) && !keeps_stages; ++k) {
            if (k != work.stages && (work.choices >> static_cast<unsigned>(k) & 1U) != 0) {
                forecast::step other = ahead.cheapest(k, top);
                other.rate *= 1 + m_excess[k];
                best = other.rate < best.rate ? other : best;
            }
        }
        return best;
    }

    void resize(double h, const step_work& work, const verdict& allowed, const forecast& ahead,
                bool is_forced) {
        const double now = is_forced && m_promised == 0 ? 0 : ahead.rate(work.stages, 0);
        if (const double promised = std::exchange(m_promised, 0); promised > 0 && m_cuts == 0) {
            const double found = (allowed.is_accepted ? 1 : 2) * now / h;
            m_excess[work.stages] = static_cast<float>(
                std::sqrt(1 + m_excess[work.stages]) * std::clamp(found / promised, 1.0, 4.0) - 1);
        }
        const bool is_due = m_plan.kind != by_radau ||
                            (m_unsearched += m_recent.work) >= tuned::search_work ||
                            allowed.room > tuned::faint_room;
        const bool is_cut = m_cuts > 0 && !is_forced;
        const double top = bits_in(allowed.longest / h);
        const forecast::step best =
            cheapest(work, ahead, is_cut ? 0 : top, !allowed.is_accepted || !is_due);
        m_unsearched = is_due ? 0 : m_unsearched;
        const double x = is_cut ? std::min(top, ahead.reach(best.stages)) : best.x;
        const double length = step_size(m_plan.kind, h * from_bits(x));
        if (allowed.is_accepted && m_cuts == 0) { // the method is judged at its best
            m_recent.work = std::min(m_recent.work, best.rate * m_recent.time / h);
        }
        const double longer = is_cut ? 1 : length / h;
        const bool is_alike = best.stages == work.stages;
        const double then = is_forced && is_alike ? 0 : ahead.rate(best.stages, bits_in(longer));
        const double gain = now - then * (is_alike ? 1 : 1 + m_excess[best.stages]);
        if (is_forced ||
            (gain > tuned::least_gain * now &&
             gain * longer * (m_steps - m_changed_at + tuned::horizon) > work.set_up)) {
            m_plan = {m_plan.kind, best.stages, length};
            m_promised = is_alike ? 0 : then / h;
            m_changed_at =
                m_plan.kind == by_radau ? m_steps : 0; // propagators are kept, and serve again
            m_wait = length > h ? std::max(1.0, m_wait / 2) : m_wait;
        } else if (m_plan.kind != by_radau && gain <= tuned::least_gain * now) {
            m_wait = std::min(2 * m_wait, tuned::most_wait);
        }
    }

    void compete(double h, const step_result& result, const forecast& ahead, appraiser appraise) {
        const bool is_first = result.is_good() && std::exchange(m_is_new, false);
        if (is_first || (m_plan.length > tuned::settled_growth * h && m_cuts == 0)) {
            m_stay = {};
            return;
        }
        m_stay = {tuned::memory * m_stay.work + m_recent.work,
                  tuned::memory * m_stay.time + m_recent.time};
        standing& own = m_methods[m_plan.kind];
        own.cost = result.work.spent + result.work.set_up;
        const double time = std::max(m_recent.time, h);
        for (standing& other : m_methods) {
            if (&other == &own || other.cost == boundless) {
                continue;
            }
            const double rate = m_recent.work / time;
            double length = 0;
            const double least = at_best(other, h, rate, result, ahead, length);
            const double hoped = m_recent.work - least * time;
            const double known =
                other.rate < boundless ? m_recent.work - other.rate * m_recent.time : 0;
            other.savings = std::max(
                0.0, other.savings + std::min(hoped, std::max(known, hoped / other.patience)));
            other.patience =
                hoped > 0 ? other.patience : std::max(1.0, tuned::memory * other.patience);
            const auto is_paid = [&] {
                return hoped > 0 &&
                       other.savings + tuned::horizon * other.plan.length *
                                           std::max(0.0, rate - std::max(other.rate, least)) >
                           other.cost + own.cost;
            };
            if (is_paid() && !std::exchange(other.is_appraised, true)) {
                other.cost = std::min(other.cost + appraise(other.plan.kind), boundless);
            }
            if (is_paid()) {
                return change_to(other, length);
            }
        }
    }

    /// The least work for unit time that another method could have, beside the present `rate`, and
    /// the length to try it with. Where stiffness holds steps down, a method that solves for it may
    /// gain any amount. DOP853 errs about as six stages do, and Krogstad's method as three.
    double at_best(const standing& other, double h, double rate, const step_result& result,
                   const forecast& ahead, double& length) const {
        const method_id kind = other.plan.kind;
        if (kind == by_collocation || kind == by_radau) {
            length = result.is_good() || other.plan.length == 0 ? std::max(other.plan.length, h)
                                                                : other.plan.length;
            return rate * (result.is_stiff ? 0 : kind == by_collocation ? tuned::hope : 2);
        }
        const explicit_offer& offer = kind == by_dop853 ? result.dop853 : result.krogstad;
        if (offer.work >= 2 * rate * offer.longest) {
            return 2 * rate;
        }
        const double x = m_cuts > 1 ? 0 : kind == by_dop853 ? std::min(ahead.reach(6), 1.0) : 1;
        length = std::min(offer.longest, h * from_bits(x));
        return std::min(offer.work / length, 2 * rate);
    }

    void change_to(standing& other, double length) {
        standing& own = m_methods[m_plan.kind];
        own.plan = m_plan;
        own.rate = m_stay.time > 0 ? m_stay.work / m_stay.time : boundless;
        own.is_appraised = true;
        other.patience = std::min(tuned::back_off * other.patience, tuned::most_patience);
        for (standing& each : m_methods) {
            each.savings = 0;
        }
        m_plan = {other.plan.kind, other.plan.stages, step_size(other.plan.kind, length)};
        m_stay = {};
        m_promised = 0;
        m_wait = 1;
        m_is_new = true;
    }

    step_plan m_plan;
    std::array<standing, method_count> m_methods;
    tally m_recent; // since the last review
    tally m_stay;   // of this method, the latest most
    double m_steps = 0;
    double m_changed_at = 0; // the step from which a set-up is paid off
    double m_unsearched = 0; // the work since the last search for Radau's stages
    bool m_has_rivals = false;
    bool m_is_new = false; // whether the method has yet to take its first step, which tells nothing
    double m_wait = 1;     // steps between reviews
    double m_promised = 0; // the work for unit time of the stages that were just taken up
    std::array<float, 33>
        m_excess{};        // the share by which each number of them has passed its promise
    int m_roomy_steps = 0; // in a row, that could have been twice as long
    int m_cuts = 0;        // steps in a row that the caller has cut short
    unsigned m_stuck = 0;  // the methods that have found no step from this state, as bits
};

} // namespace boost_efcm::detail

#endif
