// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_LEAP_GUARD_HPP
#define BOOST_EFCM_ERROR_LEAP_GUARD_HPP

#include <boost_efcm/step/request.hpp>

#include <algorithm>

namespace boost_efcm::detail {

/// A step that is far longer than the run before it has no node in the decades between. A forcing
/// that sets in there, or repeats, could pass unseen. So the function is first called at times
/// across those decades, with the state held.
class leap_guard {
public:
    /// The length of the step, or the first of those times at which the function has changed far
    /// more than the earlier ones foretold.
    template <class Real, class Time>
    double longest(const step_request<Real, Time>& step) {
        const double known = (std::max)(m_known, step.goal->age);
        if (known == 0 || step.length() <= 4 * tuned::most_change * known) {
            return step.length();
        }
        m_known = step.length() * first_surprise(step, known / step.length());
        return m_known;
    }

private:
    /// Between the times. It is the square of the golden ratio, so they fall on no period.
    static constexpr double ratio = 2.618034;

    /// As a share of the step, of which the share `known` needs no look.
    template <class Real, class Time>
    static double first_surprise(const step_request<Real, Time>& step, double known) {
        space<Real>& vectors = step.vectors;
        const scratches<Real, 2> held(vectors, extent::state);
        const auto [start, change] = held.ids();
        vectors.clear(start);
        step.f(step.t, vector_id::initial, start);
        double c = 1;
        while (c / ratio > (std::max)(known, 1 / tuned::most_growth)) {
            c /= ratio;
        }
        for (double foretold = boundless, largest = 0; c < 0.5; c *= ratio) {
            vectors.clear(change);
            step.f(step.time_at(c), vector_id::initial, change);
            const auto span = static_cast<Real>(c * step.length());
            vectors.mix(change, 1, change, -1, start);
            vectors.scale(change, span, change);
            const double effect =
                step.in_tolerances(change, {vector_id::initial, vector_id::initial});
            if (effect > foretold) {
                return c;
            }
            largest = (std::max)(largest, effect);
            foretold = (std::max)(1.0, 64 * largest); // a little over a cubic's growth
        }
        return 1;
    }

    double m_known = 0; // the longest step that it has looked through
};

} // namespace boost_efcm::detail

#endif
