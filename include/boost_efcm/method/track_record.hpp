// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_TRACK_RECORD_HPP
#define BOOST_EFCM_METHOD_TRACK_RECORD_HPP

#include <boost_efcm/method/step_record.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace boost_efcm::detail {

/// How the work of each kind of step, or number of stages, has compared with what was promised for
/// it by steps of another. That keeps a run from swinging between two that each praise the other.
class track_record {
public:
    /// Takes in that a change is made to these stages, for this work in unit time.
    void promise(int stages, double work_rate) {
        m_stages = stages;
        m_promised = work_rate;
    }

    /// Takes in what a step has turned out to need. Only the first after a change counts.
    void settle(int stages, double work_rate) {
        if (stages == m_stages && m_promised > 0) {
            double& known = m_excess[static_cast<std::size_t>(stages)];
            known = std::sqrt(known) * std::clamp(work_rate / m_promised, 1.0, 4.0);
        }
        m_promised = 0;
    }

    /// The factor by which to raise a promise.
    double excess(int stages) const { return m_excess[static_cast<std::size_t>(stages)]; }

    track_record() { m_excess.fill(1); }

private:
    std::array<double, 33> m_excess{};
    int m_stages = 0;
    double m_promised = 0;
};

} // namespace boost_efcm::detail

#endif
