// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_ITERATION_MONITOR_HPP
#define BOOST_EFCM_STEPPER_ENGINE_ITERATION_MONITOR_HPP

#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/stepper/engine/step_request.hpp>

#include <algorithm>
#include <array>
#include <cmath>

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
        m_stop = goal.options.stop;
        m_controlled = goal.controlled;
        m_to_rounding = goal.abs == 0 && goal.rel == 0;
        m_noisy_steps -= m_noisy_steps > 0 ? 1 : 0;
        m_by_entry = !m_to_rounding || m_noisy_steps == 0;
        m_abs = m_by_entry ? goal.abs : Real(1);
        m_rel = m_to_rounding ? Real(10000 * rounding()) : std::max(goal.rel, rounding());
        m_rate = rate;
        m_last_rate = 0;
        m_count = 0;
        m_since_best = 0;
        m_best = infinity<Real>();
    }

    void forget() { m_noisy_steps = 0; }

    /// The tolerances with which to measure a change.
    const Real& abs() const { return m_abs; }
    const Real& rel() const { return m_rel; }

    /// The larger contraction of the last two sweeps.
    const Real& rate() const { return m_rate; }

    bool has_stalled() const { return m_since_best > 0; }

    /// The mean contraction of the step, or zero if it took too few sweeps to tell.
    double mean_rate() const {
        return m_count < 3 || m_since_best > 0
                   ? 0
                   : std::pow(static_cast<double>(Real(m_changes[0] / m_first_change)),
                              1.0 / (m_count - 1));
    }

    /// `initial_size()` gives the norm of u0.
    template <class InitialSize>
    EIGEN_ALWAYS_INLINE outcome assess(const gauge<Real>& found, InitialSize initial_size) {
        if (!is_finite(found.size)) {
            return m_count > 1 ? outcome::diverged : outcome::not_finite;
        }
        if (m_stop == stage_options::test::none) {
            return outcome::pending;
        }
        if (found.change == 0) {
            return outcome::done;
        }
        const Real level = found.change / found.size;
        const Real excess =
            std::max<Real>(m_by_entry ? found.ratio : Real(0),
                           m_to_rounding ? Real(level * (1 / rounding())) : Real(0));
        record(found.change, excess);
        if (excess <= 1 ||
            (m_stop == stage_options::test::estimated_error && excess * m_rate <= 1 - m_rate)) {
            return outcome::done;
        }
        if (m_since_best == 0 &&
            (!m_controlled || m_count < 4 || 2 * m_changes[0] <= m_changes[2])) {
            return outcome::pending;
        }
        return assess_stall(found.change / std::max<Real>(found.size, initial_size()));
    }

private:
    static Real rounding() { return 2 * epsilon<Real>(); }

    /// Below this relative change, an iteration that stalls has met the rounding errors of g.
    static const Real& noise() {
        using std::pow;
        static const Real level = pow(epsilon<Real>(), Real(2) / 3);
        return level;
    }

    EIGEN_ALWAYS_INLINE void record(const Real& change, const Real& excess) {
        if (m_count++ == 0) {
            m_first_change = change;
        } else {
            const Real seen = std::max<Real>(change / m_changes[0], excess / m_excess);
            m_rate = std::max(seen, m_last_rate);
            m_last_rate = seen;
        }
        m_since_best = excess < m_best ? 0 : m_since_best + 1;
        m_best = std::min(m_best, excess);
        m_changes = {change, m_changes[0], m_changes[1]};
        m_excess = excess;
    }

    /// Tells stagnation at rounding level from divergence.
    outcome assess_stall(const Real& level) {
        if (level <= noise()) {
            if (m_since_best < (level <= 50 * rounding() ? 2 : 4)) {
                return outcome::pending;
            }
            m_noisy_steps = 32;
            return outcome::done;
        }
        // Picard's iteration may grow for some sweeps before it contracts.
        if (m_changes[0] * epsilon<Real>() > m_first_change * noise() * 10) {
            return outcome::diverged;
        }
        const bool is_slow = m_count >= 4 && 2 * m_changes[0] > m_changes[2];
        return m_controlled && is_slow ? outcome::too_slow : outcome::pending;
    }

    stage_options::test m_stop = stage_options::test::estimated_error;
    bool m_controlled = false;
    bool m_to_rounding = true;
    bool m_by_entry = true;
    int m_noisy_steps = 0;
    int m_count = 0;
    int m_since_best = 0;
    Real m_abs = 0;
    Real m_rel = 0;
    Real m_rate = 0;
    Real m_last_rate = 0;
    Real m_first_change = 0;
    std::array<Real, 3> m_changes{}; // the last first
    Real m_excess = 0;               // the last change over what is allowed
    Real m_best = 0;
};

} // namespace boost_efcm::detail

#endif
