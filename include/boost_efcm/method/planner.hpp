// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_PLANNER_HPP
#define BOOST_EFCM_METHOD_PLANNER_HPP

#include <boost_efcm/method/step_control.hpp>
#include <boost_efcm/method/step_record.hpp>
#include <boost_efcm/method/work_model.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Chooses the lengths of steps and their stages, by these rules:
///
/// 1. Lengths lie on the ladder of step_control.
/// 2. Of the steps whose error should be a quarter of the tolerance, it takes the one with the
///    least work for unit time.
/// 3. It stays with a step that will do until a change repays its set-up, within as many steps as
///    the run has had.
/// 4. It judges by the worst step since it last looked, and looks less often while nothing changes,
///    and after rejections.
/// 5. After a failure of the iteration, or of an explicit step, it stays below a ceiling that rises
///    ever faster, and from then on a step at most doubles.
/// 6. A step that a driver cut short takes the stages that suit it, and changes no plan.
/// 7. It tries explicit steps where they promise much less work. It goes back if they do not keep
///    that promise, or now and then to compare, and each time waits longer before the next change.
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
        m_time_of_kind += h;
        if (is_cut(h)) {
            m_last = model(h, errors, method.work());
            return m_length;
        }
        const double trend = m_seen > 0 ? std::clamp(errors.worst() / m_previous, 1.0, 4.0) : 1;
        m_previous = std::max(errors.worst(), 1e-30);
        m_worst = {std::max(m_worst.end, errors.end * trend),
                   std::max(m_worst.interior, errors.interior * trend)};
        m_ceiling += m_recovery = std::min(1.1 * m_recovery, 100.0);
        const bool must_change = m_worst.worst() > 0.9 || h != m_length;
        if (++m_seen < m_wait && !must_change && m_worst.worst() > 1e-4) {
            return m_length;
        }
        m_last = model(h, m_worst, method.work());
        if (m_last.is_explicit() && m_worst.worst() > 0.9) {
            lower_ceiling(h, 1);
        }
        const bool is_wary = m_stretch > 0 || !m_last.has_pace();
        const double ceiling =
            std::min(m_ceiling, is_wary ? rung_of(2 * std::max(m_stretch, m_quiet)) : m_ceiling);
        const work_model::choice best =
            either_kind(m_last.best(std::min(ceiling - rung_of(h), m_recovery > 0 ? rungs : 1e9)));
        const double gain = (m_last.work_rate() - best.work_rate) * best.length;
        if (must_change || m_steps == m_changed_kind ||
            (best.work_rate < 0.92 * m_last.work_rate() &&
             gain * (m_steps + 4) > m_last.set_up(best.stages))) {
            m_wait = best.length > h ? std::max(1, m_wait / 4) : m_wait;
            return propose(best.length, best.stages);
        }
        m_wait = std::min(max_wait, 2 * m_wait);
        return propose(h, m_stages);
    }

    /// The same, after a step too short to tell anything.
    double after_sliver(double h) {
        return m_length > h ? m_length : propose(on_ladder(16 * h), m_stages);
    }

    /// The next try, after a step of length h had errors that are too large.
    template <class Method>
    double after_rejection(double h, const step_errors& errors, const Method& method) {
        m_last = model(h, errors, method.work());
        if (m_last.is_explicit()) {
            lower_ceiling(h, 1);
        }
        const work_model::choice best =
            m_last.is_explicit() ? either_kind(m_last.best(-1)) : m_last.best(-1);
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

    /// The rung at or below this length, whatever the rules.
    double force(double length) { return propose(on_ladder(length), m_stages); }

    int consecutive_rejections() const { return m_rejections; }
    void forget() { *this = planner(); }

private:
    static constexpr int max_wait = 64;

    bool is_cut(double h) const { return h < 0.99 * m_length; }

    /// A step of few sweeps shows no contraction, and the last that was seen stands in, and fades.
    work_model model(double h, const step_errors& errors, step_work work) {
        const double share = h / work.stages;
        const double fading = work.stages == explicit_step ? 1 : 0.7;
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
        const double waited = m_steps - m_changed_kind;
        work_model::choice other = m_iterated;
        if (m_last.is_explicit()) {
            const double mean_rate =
                m_last.work_rate() * m_last.length * (waited + 1) / (m_time_of_kind + best.length);
            const bool is_cheaper = std::min(best.work_rate, mean_rate) < other.work_rate;
            if (is_cheaper && waited < 64 * m_patience) {
                return best;
            }
            other.length = std::max(other.length, best.length);
            m_patience *= is_cheaper ? 2 : 4;
        } else {
            other = m_last.best_explicit();
            if (waited < m_patience || best.length > 1.5 * m_last.length ||
                other.work_rate > 0.7 * best.work_rate) {
                return best;
            }
            m_iterated = {best.length, best.stages, std::max(best.work_rate, m_last.work_rate())};
        }
        m_changed_kind = m_steps;
        m_time_of_kind = 0;
        m_ceiling = 1e9;
        m_wait = 1;
        return other;
    }

    double shrink(double length, int stages) {
        m_stretch = std::max(m_stretch, std::exchange(m_quiet, 0));
        m_wait = m_rejections++ == 0 ? std::min(max_wait, 2 * m_wait) : m_wait;
        return propose(length, stages);
    }

    double propose(double length, int stages) {
        m_seen = 0;
        m_worst = {};
        m_stages = stages;
        return m_length = length;
    }

    double m_length = 0;
    int m_stages = 4;
    double m_ceiling = 1e9; // a rung
    double m_recovery = 0;  // in a step
    double m_stiffness = 0; // the contraction for a unit of time between stages
    double m_steps = 0;
    double m_quiet = 0;        // the time since the last rejection
    double m_stretch = 0;      // the longest such before
    double m_changed_kind = 0; // after so many steps
    double m_time_of_kind = 0; // since then
    double m_patience = 2;
    work_model::choice m_iterated{}; // the step that explicit ones replaced
    int m_rejections = 0;            // in a row
    int m_wait = 1;                  // steps from one look to the next
    int m_seen = 0;                  // since the last
    step_errors m_worst;             // of those
    double m_previous = 1;
    work_model m_last;
};

} // namespace boost_efcm::detail

#endif
