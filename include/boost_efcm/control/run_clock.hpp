// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_RUN_CLOCK_HPP
#define BOOST_EFCM_CONTROL_RUN_CLOCK_HPP

#include <boost_efcm/core/clock.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/step/tuning.hpp>

#include <algorithm>

namespace boost_efcm::detail {

/// The time of a run, so that its origin does not matter. Far from zero, t cannot hold a short
/// step, and the state leads it by what was rounded off, as in Kahan's summation. A step may thus
/// leave t as it was.
template <class Time>
class run_clock {
public:
    /// Goes on from t, and returns whether that continues the run: whether it lies in the last
    /// step.
    bool resume(const Time& t) {
        if (m_is_running && t == m_now) {
            return true;
        }
        const Time slack = clock_error(t, age());
        const bool continues = m_is_running && t != m_origin &&
                               t >= (std::min)(m_before, m_now) - slack &&
                               t <= (std::max)(m_before, m_now) + slack;
        m_origin = continues ? m_origin : t;
        m_is_running = true;
        m_before = m_now = t;
        m_lead = 0;
        m_unseen_steps = 0;
        return continues;
    }

    void advance(const Time& h) {
        const Time sum = h + m_lead;
        m_before = m_now;
        m_now += sum;
        m_previous_lead = m_lead;
        m_lead = sum - (m_now - m_before);
        m_lead = magnitude(m_lead) > clock_error(age(), Time(0)) ? m_lead : Time(0);
        if (is_unseen(m_now, h)) {
            m_unseen_since = m_unseen_steps++ == 0 ? m_now : m_unseen_since;
        } else if (m_unseen_steps > 0 && magnitude<Time>(m_now - m_unseen_since) >
                                             static_cast<Time>(tuned::progress) * age()) {
            m_unseen_steps = 0;
        }
    }

    const Time& now() const { return m_now; }
    Time age() const { return magnitude<Time>(m_now - m_origin); }
    /// By how much the state led t at the start of the last step.
    const Time& previous_lead() const { return m_previous_lead; }

    /// The step that takes the state to t + dt.
    Time step_to_cover(const Time& dt) const {
        return 2 * magnitude(dt) > 3 * magnitude(m_lead) ? Time(dt - m_lead) : dt;
    }

    /// Whether the run has stopped, where `next` is to follow the step h: it has taken more unseen
    /// steps than any transient needs, with no progress between them, or even the
    /// lead could not hold the next.
    bool has_stopped(const Time& next, const Time& h) const {
        return m_unseen_steps >= tuned::most_unseen_steps ||
               (next < magnitude(h) && next <= epsilon<Time>() * clock_error(age(), Time(0)));
    }

private:
    Time m_origin = 0;
    Time m_before = 0; // the start of the last step
    Time m_now = 0;
    Time m_lead = 0;
    Time m_previous_lead = 0;
    Time m_unseen_since = 0;
    int m_unseen_steps = 0;
    bool m_is_running = false;
};

} // namespace boost_efcm::detail

#endif
