// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_PLANNER_HPP
#define BOOST_EFCM_METHOD_PLANNER_HPP

#include <boost_efcm/method/error_watch.hpp>
#include <boost_efcm/method/kind_switch.hpp>
#include <boost_efcm/method/step_control.hpp>
#include <boost_efcm/method/step_record.hpp>
#include <boost_efcm/method/work_model.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// Chooses the lengths of steps and their stages, by these rules:
///
/// 1. Lengths lie on the ladder of step_control.
/// 2. Of the steps whose error should be a quarter of the tolerance, it takes the one with the
///    least work for unit time.
/// 3. It stays with a step that will do until a change repays its set-up, within as many steps as
///    the run has had.
/// 4. It looks when an error_watch says so, and discounts promises by a track_record.
/// 5. After a failure of the iteration, or of an explicit_pair, it stays below a ceiling that rises
///    ever faster, and from then on a step at most doubles.
/// 6. A step that a driver cut short takes the stages that suit it, and changes no plan.
/// 7. A kind_switch may turn to explicit steps, and back.
/// 8. Where g shows no pace of its own, or has had a surprise, a step is at most twice the longest
///    stretch without a rejection. Its nodes then miss no pulse that lasts as long.
class planner {
public:
    /// The stages are solved this many times more accurately than the tolerance.
    static constexpr int stage_margin = 100;

    /// The length to take, where a driver offers h. Some drivers never shorten their offer.
    double aim(double h) const { return m_length > 0 && h > 1.01 * m_length ? m_length : h; }

    int stages_for(double h) const {
        return is_cut(h) && m_last.length > 0 ? m_last.best_stages(h, m_stages) : m_stages;
    }

    /// The next step, after one of length h was accepted. `method.work()` is what it took.
    template <class Method>
    double after_success(double h, const step_errors& errors, const Method& method) {
        m_rejections = 0;
        ++m_steps;
        m_quiet += h;
        m_kinds.count(h);
        if (is_cut(h)) {
            m_last = model(h, errors, method.work());
            return m_length;
        }
        m_watch.count(h, work_model::order_of(m_stages), errors);
        m_ceiling += m_recovery = std::min(1.1 * m_recovery, 100.0);
        if (!m_watch.is_due() && h == m_length) {
            return m_length;
        }
        m_last = model(h, m_watch.errors(), method.work());
        if (m_stages == explicit_step && m_watch.is_urgent()) {
            lower_ceiling(h, 1);
        }
        const bool is_wary = m_stretch > 0 || !m_last.has_pace();
        const double ceiling =
            std::min(m_ceiling, is_wary ? rung_of(2 * std::max(m_stretch, m_quiet)) : m_ceiling);
        m_past.settle(m_last.stages(), m_last.is_explicit() ? 0 : m_last.spent_rate());
        const work_model::choice best = either_kind(
            m_last.best(std::min(ceiling - rung_of(h), m_recovery > 0 ? rungs : 1e9), m_past));
        const double gain = (m_last.work_rate() - best.work_rate) * best.length;
        if (m_watch.is_urgent() || h != m_length || is_other_kind(best) ||
            (best.work_rate < 0.92 * m_last.work_rate() &&
             gain * (m_steps + 4) > m_last.set_up(best.stages))) {
            if (best.stages != m_stages) {
                m_past.promise(best.stages, best.work_rate / m_past.excess(best.stages));
            }
            return propose(best.length, best.stages,
                           best.length > h || m_stages == joined_step ? 0.25 : 0.5);
        }
        return propose(h, m_stages, 2);
    }

    /// The same, after a step too short to tell anything.
    double after_sliver(double h) {
        return m_length > h ? m_length : propose(on_ladder(16 * h), m_stages);
    }

    /// The next try, after a step of length h had errors that are too large.
    template <class Method>
    double after_rejection(double h, const step_errors& errors, const Method& method) {
        m_last = model(h, errors, method.work());
        work_model::choice best = m_last.best(-1, m_past);
        if (m_last.is_explicit()) {
            if (m_last.stages() == explicit_step) {
                lower_ceiling(h, 1);
            }
            best = either_kind(best);
        } else {
            m_past.settle(m_last.stages(), m_last.spent_rate() + best.work_rate);
        }
        if (is_other_kind(best)) {
            return propose(best.length, best.stages);
        }
        // A jump in g lowers the order, which a second rejection shows.
        const double shortest = h * (m_rejections == 0 ? 1 : std::max(0.125, 0.5 / errors.worst()));
        return shrink(std::min(best.length, on_ladder(shortest)), best.stages);
    }

    /// The next try, after a step of length h could not be solved.
    double after_failure(double h) {
        if (m_steps > 0) {
            lower_ceiling(h, 3);
        }
        return shrink(on_ladder(h / (m_rejections == 0 ? 2 : 8)), m_stages);
    }

    /// Takes up the length that a method has planned itself. The rules start afresh after that.
    double follow(double length, bool was_accepted) {
        const int rejections = was_accepted ? 0 : m_rejections + 1;
        if (m_steps > 0) {
            forget();
        }
        m_rejections = rejections;
        return m_length = length;
    }

    /// The rung at or below this length, whatever the rules.
    double force(double length) { return propose(on_ladder(length), m_stages); }

    int consecutive_rejections() const { return m_rejections; }
    void forget() { *this = planner(); }

private:
    bool is_cut(double h) const { return h < 0.99 * m_length; }

    /// A step of few sweeps shows no contraction, and the last that was seen stands in, and fades.
    work_model model(double h, const step_errors& errors, step_work work) {
        const double share = h / work.stages;
        const double fading = work.stages <= explicit_step ? 1 : 0.7;
        m_stiffness = work.contraction > 0 ? work.contraction / share : m_stiffness * fading;
        work.contraction = m_stiffness * share;
        return {h, errors, work};
    }

    void lower_ceiling(double h, double descent) {
        m_ceiling = rung_of(h) - descent;
        m_recovery = 0.05;
    }

    /// The `best` step of the last one's kind, or one of the other kind.
    work_model::choice either_kind(const work_model::choice& best) {
        const std::optional<work_model::choice> other = m_kinds.other_than(best, m_last);
        if (other) {
            m_ceiling = 1e9;
            m_watch.restart(0);
        }
        return other.value_or(best);
    }

    bool is_other_kind(const work_model::choice& next) const {
        return (next.stages <= explicit_step) != m_last.is_explicit();
    }

    double shrink(double length, int stages) {
        m_stretch = std::max(m_stretch, std::exchange(m_quiet, 0));
        return propose(length, stages, m_rejections++ == 0 ? 2 : 1);
    }

    double propose(double length, int stages, double wait = 1) {
        m_watch.restart(wait);
        m_stages = stages;
        return m_length = length;
    }

    double m_length = 0;
    int m_stages = fewest_stages;
    double m_ceiling = 1e9; // a rung
    double m_recovery = 0;  // in a step
    double m_stiffness = 0; // the contraction for a unit of time between stages
    double m_steps = 0;
    double m_quiet = 0;   // the time since the last rejection
    double m_stretch = 0; // the longest such before
    kind_switch m_kinds;
    track_record m_past;
    int m_rejections = 0; // in a row
    error_watch m_watch;
    work_model m_last;
};

} // namespace boost_efcm::detail

#endif
