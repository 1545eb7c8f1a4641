// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_ERROR_WATCH_HPP
#define BOOST_EFCM_METHOD_ERROR_WATCH_HPP

#include <boost_efcm/method/step_record.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// Follows the errors of accepted steps, and says when a plan is worth another look:
///
/// 1. at once, if the next error should come near the tolerance;
/// 2. after a few steps in a row whose errors are far too small;
/// 3. otherwise after a wait, which grows while nothing changes, and after rejections.
class error_watch {
public:
    /// Takes in a step of length h, whose errors grow like h^order.
    void count(double h, double order, const step_errors& errors) {
        double trend = order == m_order ? errors.worst() / m_last : 1;
        trend *= h == m_length || order != m_order ? 1 : std::pow(m_length / h, order);
        trend = std::clamp(trend, 1.0, 4.0);
        m_length = h;
        m_order = order;
        m_last = std::max(errors.worst(), 1e-30);
        const auto include = [&](step_errors& worst) {
            worst = {std::max(worst.end, errors.end * trend),
                     std::max(worst.interior, errors.interior * trend)};
        };
        include(m_worst);
        ++m_seen;
        m_calm = m_calm_steps == 0 ? step_errors() : m_calm;
        include(m_calm);
        m_calm_steps = m_calm.worst() < calm_error ? m_calm_steps + 1 : 0;
    }

    bool is_urgent() const { return m_worst.worst() > 0.9; }
    bool is_due() const { return is_urgent() || is_calm() || m_seen >= m_wait; }

    /// The errors to plan by: the worst since the last look, or since they have been small.
    const step_errors& errors() const { return is_calm() && !is_urgent() ? m_calm : m_worst; }

    /// Begins the next wait, which is `factor` times the last.
    void restart(double factor) {
        m_wait = std::clamp(static_cast<int>(m_wait * factor), 1, 64);
        m_seen = m_calm_steps = 0;
        m_worst = {};
    }

private:
    static constexpr double calm_error = 0.005;

    bool is_calm() const { return m_calm_steps >= 2 + m_wait / 16; }

    int m_wait = 1;
    int m_seen = 0; // since the last look
    int m_calm_steps = 0;
    step_errors m_worst;
    step_errors m_calm;
    double m_length = 0; // of the last step
    double m_order = 0;
    double m_last = 1; // its error
};

} // namespace boost_efcm::detail

#endif
