// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_ITERATION_MONITOR_HPP
#define BOOST_EFCM_STEPPER_ENGINE_ITERATION_MONITOR_HPP

#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/stepper/engine/step_request.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>

namespace boost_efcm::detail {

/// Decides, from the change that each sweep makes, when the stage iteration is over.
///
/// With no tolerance given, the goal is the rounding level of the largest entry, and four digits
/// less than their own for small entries. In a spectral state the small entries are noise and
/// cannot have that; once they have stalled, some steps go by the largest entry alone.
template <class Real>
class iteration_monitor {
public:
    /// Begins a step. `rate` is the contraction to expect until one is measured.
    void begin(const stage_goal<Real>& goal, const Real& rate) {
        m_goal = &goal;
        m_to_rounding = goal.abs == 0 && goal.rel == 0;
        m_noisy_steps -= m_noisy_steps > 0 ? 1 : 0;
        m_rate = rate;
        m_earlier_rate = 0;
        m_changes = 0;
        m_since_best = 0;
        m_best = infinity<Real>();
    }

    void forget() { m_noisy_steps = 0; }

    /// The tolerances with which to measure a change.
    Real abs() const { return by_entry() ? m_goal->abs : std::numeric_limits<Real>::max(); }
    Real rel() const {
        return m_to_rounding ? Real(10000 * rounding()) : std::max(m_goal->rel, rounding());
    }

    /// The contraction in the last sweeps that were above rounding.
    Real rate() const { return std::max(m_rate, m_earlier_rate); }

    /// The mean contraction of the step, or zero if it took too few sweeps to tell.
    double mean_rate() const {
        return m_changes < 3 || m_since_best > 0
                   ? 0
                   : std::pow(static_cast<double>(Real(m_change / m_first_change)),
                              1 / static_cast<double>(m_changes - 1));
    }

    /// The end of the iteration, if it has come. `initial_size()` gives the norm of u0.
    template <class InitialSize>
    std::optional<outcome> assess(const gauge<Real>& found, InitialSize initial_size) {
        if (!is_finite(found.size)) {
            return m_changes > 1 ? outcome::diverged : outcome::not_finite;
        }
        if (m_goal->options.stop == stage_options::test::none) {
            return {};
        }
        if (found.change == 0) {
            return outcome::done;
        }
        const Real excess = m_to_rounding
                                ? std::max<Real>(found.ratio, found.change / (rounding() * found.size))
                                : found.ratio;
        record(found.change, excess);
        if (excess <= 1 || (m_goal->options.stop == stage_options::test::estimated_error &&
                            excess * rate() <= 1 - rate())) {
            return outcome::done;
        }
        if (m_since_best == 0 && m_changes < 4) {
            return {};
        }
        const Real level = found.change / (m_since_best > 0 ? std::max<Real>(found.size, initial_size())
                                                            : found.size);
        if (level <= noise()) {
            if (m_since_best >= (level <= 50 * rounding() ? 2 : 4)) {
                m_noisy_steps = 32;
                return outcome::done;
            }
            return {};
        }
        // Picard's iteration may grow for some sweeps before it contracts.
        if (found.change * epsilon<Real>() > m_first_change * noise() * 10) {
            return outcome::diverged;
        }
        if (m_goal->controlled && m_changes >= 4 && 2 * found.change > m_older_changes[1]) {
            return outcome::too_slow;
        }
        return {};
    }

private:
    static Real rounding() { return 2 * epsilon<Real>(); }

    /// Below this relative change, an iteration that stalls has met the rounding errors of g.
    static const Real& noise() {
        using std::pow;
        static const Real level = pow(epsilon<Real>(), Real(2) / 3);
        return level;
    }

    bool by_entry() const { return !m_to_rounding || m_noisy_steps == 0; }

    void record(const Real& change, const Real& excess) {
        if (m_changes == 0) {
            m_first_change = change;
        } else {
            m_earlier_rate = m_changes > 1 ? m_rate : Real(0);
            m_rate = std::max<Real>(change / m_change, excess / m_excess);
        }
        m_since_best = excess < m_best ? 0 : m_since_best + 1;
        m_best = std::min(m_best, excess);
        m_older_changes = {m_change, m_older_changes[0]};
        m_change = change;
        m_excess = excess;
        ++m_changes;
    }

    const stage_goal<Real>* m_goal = nullptr; // valid during a step
    bool m_to_rounding = true;
    int m_noisy_steps = 0;
    int m_changes = 0;
    int m_since_best = 0;
    Real m_rate = 0;
    Real m_earlier_rate = 0;
    Real m_first_change = 0;
    Real m_change = 0;
    std::array<Real, 2> m_older_changes{};
    Real m_excess = 0;
    Real m_best = 0;
};

} // namespace boost_efcm::detail

#endif
