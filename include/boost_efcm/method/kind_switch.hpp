// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_KIND_SWITCH_HPP
#define BOOST_EFCM_METHOD_KIND_SWITCH_HPP

#include <boost_efcm/method/work_model.hpp>

#include <algorithm>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// Chooses between iterated steps and the two explicit kinds, by these rules:
///
/// 1. It tries the explicit kind that promises least work, if that is less than now: much less, if
///    it needs propagators.
/// 2. It goes back if that turns out to cost more, and now and then to compare: soon, if it
///    changed in a first transient, or if a method of order 4 seems too good to be true.
/// 3. Each time it waits longer before it tries that kind again.
class kind_switch {
    using choice = work_model::choice;

public:
    /// Takes in an accepted step.
    void count(double h) {
        ++m_steps;
        m_joined.wait -= 1;
        m_exponential.wait -= 1;
        m_time += h;
    }

    /// The step of another kind to take, if any, where `best` is of the `last` one's kind.
    std::optional<choice> other_than(const choice& best, const work_model& last) {
        const std::optional<choice> other =
            last.is_explicit() ? back_from(best, last) : away_from(best, last);
        if (other) {
            m_before += m_time;
            m_steps = m_time = 0;
        }
        return other;
    }

private:
    struct standing {
        double patience = 2;
        double wait = 2; ///< steps until it may be tried
    };

    standing& standing_of(int kind) { return kind == joined_step ? m_joined : m_exponential; }

    std::optional<choice> away_from(const choice& best, const work_model& last) {
        std::optional<choice> found;
        for (const auto& [kind, most] : {std::pair{joined_step, 0.9}, {explicit_step, 0.7}}) {
            if (standing_of(kind).wait <= 0 && best.length <= 1.5 * last.length) {
                const choice other = last.best_explicit(kind);
                if (other.work_rate < most * best.work_rate &&
                    (!found || other.work_rate < found->work_rate)) {
                    found = other;
                }
            }
        }
        m_iterated = {best.length, best.stages, std::max(best.work_rate, last.spent_rate())};
        return found;
    }

    std::optional<choice> back_from(const choice& best, const work_model& last) {
        const double mean = last.work_rate() * last.length * (m_steps + 1) / (m_time + best.length);
        const double rate = m_steps > 0 ? std::min(best.work_rate, mean) : last.fitting_rate();
        const bool is_cheaper = rate < m_iterated.work_rate;
        standing& kind = standing_of(best.stages);
        const bool is_dated =
            m_steps >= 64 * kind.patience || (m_steps >= 24 && m_time > 16 * m_before);
        const bool is_suspect = best.stages == explicit_step && 8 * rate < m_iterated.work_rate;
        if (is_cheaper && !is_dated && !is_suspect) {
            return {};
        }
        kind.patience *= is_cheaper ? 2 : 4;
        kind.wait = is_cheaper ? 4 : kind.patience;
        return choice{std::max(m_iterated.length, best.length), m_iterated.stages, 0};
    }

    double m_steps = 0;  // since the last change
    double m_time = 0;   // likewise
    double m_before = 0; // the time up to it
    /// The step that explicit ones replaced. A run that is begun anew among them goes back at once.
    choice m_iterated{0, fewest_stages, 0};
    standing m_joined;
    standing m_exponential;
};

} // namespace boost_efcm::detail

#endif
