// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_EVENTS_ZENO_GUARD_HPP
#define BOOST_EFCM_ODEINT_EVENTS_ZENO_GUARD_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <utility>

namespace boost_efcm::detail {

/// Notices where the bounces off the zero of a condition pile up. They soon become too short to be
/// found, and the run would then pass through the zero in silence, or never end.
template <class Time>
class zeno_guard {
public:
    explicit zeno_guard(const Time& start) : m_last(start) {}

    /// The time between the last two crossings at which the run restarted.
    const Time& gap() const { return m_gap; }

    /// Takes in a zero of either direction. Two in a row to one side mean a bounce between them.
    void see(int sign) {
        m_bounces = std::exchange(m_sign, sign) == sign || m_bounces;
        m_may_be_lost = false;
    }

    /// Takes in a restart at the last of those, where the observer may have `turned` the state
    /// round on the zero. Returns whether they come so fast that the run would not end: as close as
    /// t can tell, or after they have shrunk a millionfold one by one.
    bool restarts(const Time& t, bool turned, const Time& resolution) {
        const Time before = std::exchange(m_gap, magnitude<Time>(t - std::exchange(m_last, t)));
        m_longest = (std::max)(m_longest, m_gap);
        m_head = m_gap < before ? (std::max)(m_head, m_gap) : Time(0);
        m_floor = 1000000 * m_gap < m_head ? Time(m_head / 1000000) : m_floor;
        const bool is_bounce = turned && m_bounces;
        m_may_be_lost = is_bounce && 1000 * m_gap < m_longest;
        const bool is_tiny =
            m_gap <= resolution + m_longest * Time(1e-10) || (is_bounce && m_gap < m_floor);
        m_tiny_gaps = is_tiny ? m_tiny_gaps + 1 : 0;
        return m_tiny_gaps >= 8;
    }

    /// Whether a bounce has been lost, where a whole step with no zero has ended with this sign.
    bool is_lost(int sign) { return std::exchange(m_may_be_lost, false) && sign == m_sign; }

private:
    Time m_last;
    Time m_gap = 0;
    Time m_longest = 0;
    Time m_head = 0; // of the gaps that have each been less than the one before
    Time m_floor = 0;
    int m_sign = 0;
    int m_tiny_gaps = 0; // in a row
    bool m_bounces = false;
    bool m_may_be_lost = false;
};

} // namespace boost_efcm::detail

#endif
