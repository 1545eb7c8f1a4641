// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_STEP_CHOICE_HPP
#define BOOST_EFCM_CONTROL_STEP_CHOICE_HPP

#include <boost_efcm/control/controller.hpp>
#include <boost_efcm/control/forecast.hpp>
#include <boost_efcm/control/plan.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Chooses the size and the stages of the next step of a method, by a forecast from the last. That
/// is believed less for a number of stages that has cost more than was foreseen.
///
/// It reviews the plan when that will not do, when it leaves much room, and else after a wait. The
/// early review saves small kinetics and circuits a factor of 1.4 in calls. The record of costs
/// keeps noise in the last coefficients from misleading the forecast, which would cost
/// Kuramoto-Sivashinsky a tenth.
class step_choice {
public:
    /// Takes in an attempt of length h by the plan, which it may change.
    void update(double h, const step_result& result, const verdict& allowed, step_plan& plan) {
        const step_work& work = result.work;
        m_steps += 1;
        m_cuts = h < tuned::cut * plan.length ? m_cuts + 1 : 0;
        if (work.stages == 0 && result.end == outcome::done) { // only the error counts
            if (!allowed.will_do || m_cuts != 1) {
                plan.length = step_size(
                    plan.kind, (std::min)(allowed.longest,
                                          h * from_bits(allowed.room * (1 / result.error.order))));
            }
            return;
        }
        m_recent = {m_recent.work + work.spent, m_recent.steps + 1,
                    (std::min)(m_recent.room, allowed.room)};
        m_wait = m_cuts == 2 ? 1 : m_wait;
        const bool has_room = allowed.room > result.error.order && allowed.longest >= 2 * h;
        m_doublings = has_room && m_cuts == 0
                          ? m_doublings + (std::min)(allowed.room / result.error.order,
                                                     bits_in(allowed.longest / h))
                          : 0;
        const bool is_forced =
            !allowed.will_do || (m_cuts == 0 && (work.set_up == 0 || h != plan.length));
        const bool is_roomy =
            m_doublings >= (m_wait > 1 ? 2 + m_wait / tuned::wait_for_doubling : 1);
        if (!is_forced && !is_roomy &&
            (m_recent.work < tuned::review_work || m_recent.steps < m_wait)) {
            return;
        }
        // Errors that swing are judged by their peak, over more steps the more often they have hit
        // the bound.
        m_wait = allowed.will_do ? m_wait : (std::min)(2 * m_wait, tuned::most_wait);
        if (result.end != outcome::done) {
            plan.length = step_size(plan.kind, allowed.longest);
        } else if (is_forced || m_cuts != 1) { // one cut says nothing of the next
            const forecast ahead(result, is_forced || is_roomy ? allowed.room : m_recent.room);
            review(h, work, allowed, ahead, is_forced, plan);
        }
        m_recent = {};
        m_doublings = 0;
    }

    /// Says that the last step is no guide to the next.
    void restart() {
        m_wait = 1;
        m_promised = 0;
    }

    /// The steps in a row that the caller has cut short.
    int cuts() const { return m_cuts; }

private:
    static constexpr int most_stages = max_nodes;

    struct tally {
        double work = 0;
        double steps = 0;
        double room = boundless; ///< the least
    };

    /// Whether a set-up is worth saving so much in each step, for as many as are still to come.
    bool repays(double saving, double set_up) const {
        return saving * tuned::outlook * (m_steps + tuned::horizon) > set_up;
    }

    /// The step of the least work, where x is at most `top`. It has other stages only if it
    /// `searches`.
    forecast::step cheapest(const step_work& work, const forecast& ahead, double top,
                            bool searches) const {
        forecast::step best = ahead.cheapest(work.stages, top);
        for (int k = work.stages / 2; searches && k <= (std::min)(2 * work.stages, most_stages);
             ++k) {
            if (k != work.stages && (work.choices >> static_cast<unsigned>(k) & 1U) != 0) {
                forecast::step other = ahead.cheapest(k, top);
                other.rate *= 1 + m_excess[k];
                best = other.rate < best.rate ? other : best;
            }
        }
        return best;
    }

    /// The same, but with the present linear solver unless another repays its set-up. A short run
    /// would else pay for factors or matrix functions that it never earns back.
    forecast::step worthwhile(double h, const step_work& work, const forecast& ahead, double top,
                              bool searches) const {
        const forecast::step best = cheapest(work, ahead, top, searches);
        const double longer = from_bits(best.x);
        if (h * longer <= work.longest_served) {
            return best;
        }
        const forecast::step served =
            cheapest(work, ahead, bits_in(work.longest_served / h), searches);
        return repays((served.rate - best.rate) * longer, work.further_set_up) ? best : served;
    }

    /// Holds the stages that were just taken up to their promise, where they have had this rate.
    void settle(int stages, double rate) {
        const double share = std::clamp(rate / m_promised, 1.0, tuned::most_excess);
        m_excess[stages] = static_cast<float>(std::sqrt(1 + m_excess[stages]) * share - 1);
    }

    /// Whether it is time to weigh other stages. The record of those fades with each search.
    bool searches(const verdict& allowed) {
        m_unsearched += m_recent.work;
        if (!allowed.is_accepted ||
            (m_unsearched < tuned::review_work && allowed.room <= tuned::faint_room)) {
            return false;
        }
        m_unsearched = 0;
        for (float& excess : m_excess) {
            excess *= static_cast<float>(tuned::memory);
        }
        return true;
    }

    void review(double h, const step_work& work, const verdict& allowed, const forecast& ahead,
                bool is_forced, step_plan& plan) {
        const double now = is_forced && m_promised == 0 ? 0 : ahead.rate(work.stages, 0);
        if (m_promised > 0 && m_cuts == 0) {
            settle(work.stages, (allowed.is_accepted ? 1 : 2) * now / h);
        }
        m_promised = 0;
        const bool is_cut = m_cuts > 0 && !is_forced;
        const double top = bits_in(allowed.longest / h);
        const forecast::step best = worthwhile(h, work, ahead, is_cut ? 0 : top, searches(allowed));
        const double x = is_cut ? (std::min)(top, ahead.reach(best.stages)) : best.x;
        const double length = step_size(plan.kind, h * from_bits(x));

        const double longer = is_cut ? 1 : length / h;
        const bool is_alike = best.stages == work.stages;
        const double then = is_forced && is_alike ? 0 : ahead.rate(best.stages, bits_in(longer));
        const double gain = now - then * (is_alike ? 1 : 1 + m_excess[best.stages]);
        if (!is_forced && gain <= tuned::least_gain * now) {
            m_wait = (std::min)(2 * m_wait, tuned::most_wait);
        } else if (is_forced || repays(gain * longer, work.set_up)) {
            plan = {plan.kind, best.stages, length};
            m_promised = is_alike ? 0 : then / h;
            m_wait = length > h ? (std::max)(1.0, m_wait / 2) : m_wait;
        }
    }

    tally m_recent; // since the last review
    double m_steps = 0;
    double m_wait = 1;       // steps between reviews
    double m_unsearched = 0; // the work since other stages were weighed
    double m_promised = 0;   // the work for unit time of the stages that were just taken up
    /// The share by which each number of stages has passed its promise.
    std::array<float, most_stages + 1> m_excess{};
    double m_doublings = 0; // that the last steps in a row could have had
    int m_cuts = 0;
};

} // namespace boost_efcm::detail

#endif
