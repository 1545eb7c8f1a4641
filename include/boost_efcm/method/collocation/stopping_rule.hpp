// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_STOPPING_RULE_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_STOPPING_RULE_HPP

#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <array>
#include <cmath>

namespace boost_efcm::detail {

/// Of a sweep, as multiples of what is allowed.
template <class Real>
struct undamped_change {
    Real excess = 0; ///< that its change in g would make with no A; zero unless that is the larger
    Real leeway = 0; ///< the error that may be left
    bool pushes = false; ///< whether g has changed the way that the stage has
};

/// Judges the stage iteration of one step by the change that each sweep makes. It is
///
/// 1. done if the change, or the error left after it, is within what is allowed;
/// 2. done if the change has stalled at the rounding errors of g;
/// 3. diverged if the change has grown by a third of the digits;
/// 4. too slow, if a controller stands by, when two sweeps fail to halve the change.
///
/// Where a stiff g cancels A, the sweeps stagnate, and A hides that by damping each change. So for
/// a stiff g the first rule holds only if the undamped change is small too, or shows how fast they
/// contract. And well above rounding, the second does not hold if g has pushed in every sweep.
template <class Real>
class stopping_rule {
public:
    /// Begins a step. `rate` is the contraction to expect until one is measured. Where the entries
    /// `have_units` of their own, only the excesses of two sweeps can be compared.
    void begin(bool credits_contraction, bool is_impatient, const Real& rate,
               bool have_units = false) {
        m_have_units = have_units;
        m_credits_contraction = credits_contraction;
        m_is_impatient = is_impatient;
        m_rate = rate;
        m_count = m_since_best = m_pushes = 0;
    }

    /// `excess` is the change over what is allowed, and `size()` that of the state.
    template <class Size>
    EIGEN_ALWAYS_INLINE outcome assess(const Real& change, const Real& excess, Size size,
                                       const undamped_change<Real>& bare = {}) {
        const Real measure = m_have_units ? excess : change;
        record(measure, excess);
        const Real fall = m_count > 1 ? Real(m_undamped - bare.excess) : Real(0);
        m_undamped = bare.excess;
        m_pushes = bare.pushes ? m_pushes + 1 : 0;
        if ((excess <= 1 || (m_credits_contraction && excess * m_rate <= 1 - m_rate)) &&
            (bare.excess <= bare.leeway || excess * bare.excess <= bare.leeway * fall)) {
            return outcome::done;
        }
        const bool is_too_slow = m_is_impatient && m_count >= 4 && 2 * measure > recent(2).change;
        if (!has_stalled() && !is_too_slow) {
            return outcome::pending;
        }
        const Real level = change / size();
        const bool is_rounding = level <= 100 * epsilon<Real>();
        if (is_rounding || (level <= noise() && m_pushes < (std::max)(m_count, 4))) {
            return m_since_best < (is_rounding ? 2 : 4) ? outcome::pending : outcome::done;
        }
        if (measure * epsilon<Real>() > m_first_change * noise() * 10) {
            return outcome::diverged;
        }
        return is_too_slow ? outcome::too_slow : outcome::pending;
    }

    int sweeps() const { return m_count; }
    bool has_stalled() const { return m_since_best > 0; }
    /// Whether the last change that it saw was far from what is allowed.
    bool is_far_off() const { return m_count > 0 && recent(0).excess > 100; }

    /// Whether it was done by the second rule.
    bool has_met_noise() const { return m_since_best > 1 && recent(0).excess > 1; }

    /// The larger contraction of the last two sweeps.
    const Real& rate() const { return m_rate; }

    /// The contraction, as well as it is known, or zero if it is not.
    double known_rate() const {
        return m_count == 2      ? static_cast<double>(m_rate)
               : has_met_noise() ? 0
                                 : mean_rate_so_far();
    }

private:
    double mean_rate_so_far() const {
        return m_count < 3
                   ? 0
                   : rough_power(static_cast<double>(Real(recent(0).change / m_first_change)),
                                 1.0 / (m_count - 1));
    }

    struct sweep {
        Real change = 0;
        Real excess = 0;
        Real rate = 0;
    };

    /// Below this relative change, an iteration that stalls has met the rounding errors of g.
    static const Real& noise() { return above_rounding<Real>(); }

    EIGEN_ALWAYS_INLINE void record(const Real& change, const Real& excess) {
        Real rate = 0;
        if (m_count == 0) {
            m_first_change = change;
        } else {
            rate = std::max<Real>(change / recent(0).change, excess / recent(0).excess);
            m_rate = (std::max)(rate, recent(0).rate);
        }
        m_since_best = m_count == 0 || excess < m_best ? 0 : m_since_best + 1;
        m_best = m_since_best == 0 ? excess : m_best;
        m_recent[++m_count % 4U] = {change, excess, rate};
    }

    const sweep& recent(unsigned back) const { return m_recent[(m_count - back) % 4U]; }

    bool m_credits_contraction = false;
    bool m_is_impatient = false;
    bool m_have_units = false;
    int m_pushes = 0; // in a row
    int m_count = 0;
    int m_since_best = 0;
    Real m_rate = 1;
    Real m_first_change = 0;
    Real m_undamped = 0; // of the last sweep
    Real m_best = 0;     // of the excesses
    std::array<sweep, 4> m_recent;
};

} // namespace boost_efcm::detail

#endif
