// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_COVER_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_COVER_HPP

#include <boost_efcm/method/joined_pair.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// Covers a step whose length will not come again, as outputs at irregular times make them, by a
/// few explicit steps under the same tolerances. On a short state a propagator costs far more.
template <class Real, class Time>
class explicit_cover {
public:
    /// Sets u1 to the result of the step, unless that would take too many. Returns whether it did.
    bool try_on(const step_request<Real, Time>& whole, slot u1) {
        const auto span = static_cast<double>(magnitude(whole.h));
        m_length = m_length > 0 ? 1.01 * m_length : span; // so that it tries again some day
        if (!suits(whole) || span > most_steps * m_length) {
            return false;
        }
        step_request<Real, Time> part = whole;
        part.past = relation::none;
        const scratch<Real> start(whole.vectors, extent::state);
        whole.vectors.copy(start, slot::initial);
        work_t<Real> done = 0;
        for (int tries = 0; tries < most_steps; ++tries) {
            const work_t<Real> rest = whole.h - done;
            const double parts = std::ceil(static_cast<double>(magnitude(rest)) / m_length);
            part.t = whole.t + static_cast<Time>(done);
            part.h = rest / work_t<Real>(parts);
            step_estimate<Real> found{};
            const bool is_done = m_pair.step(part, 0, {start, u1}, found) == outcome::done;
            const double error = is_done ? found.ratios.end : 1e30;
            const double fit = static_cast<double>(magnitude(part.h)) *
                               std::clamp(std::pow(0.25 / (error + 1e-30), 1.0 / 6), 0.125, 2.0);
            m_length = error > 0.25 ? fit : std::max(m_length, fit);
            part.past = error <= 1 ? relation::sequel : relation::none;
            if (error <= 1 && parts == 1) {
                return true;
            }
            if (error <= 1) {
                whole.vectors.copy(start, u1);
                done += part.h;
            }
        }
        return false;
    }

private:
    static constexpr int most_steps = 16;

    bool suits(const step_request<Real, Time>& step) {
        if (m_reals < 0) {
            m_reals = Real(static_cast<double>(step.vectors.length(slot::zero_state)));
            step.vectors.processes().sum(&m_reals, 1);
        }
        return m_reals > 0 && m_reals <= 32 && has_digits_of_pair<Real>() && !step.goal->is_dense &&
               !step.system.follows_solution && !step.linear->is_zero();
    }

    joined_pair<Real, Time, slope_store<Real, Time>> m_pair;
    double m_length = 0; // of an explicit step
    Real m_reals = -1;   // in a whole state
};

} // namespace boost_efcm::detail

#endif
