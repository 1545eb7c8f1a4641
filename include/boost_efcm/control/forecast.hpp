// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_FORECAST_HPP
#define BOOST_EFCM_CONTROL_FORECAST_HPP

#include <boost_efcm/control/plan.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// What one step says of others of its method, that have k stages and are 2^x times as long.
///
/// The error grows like a power of h, which is one higher with each stage, and falls by the decay
/// of the Legendre coefficients with each stage. The iteration needs as many sweeps as the bits
/// that its first guess lacks, over those that a sweep gains.
class forecast {
public:
    struct step {
        int stages;
        double x;
        double rate; ///< its work for a time h
    };

    /// The error of the step may grow by `room` bits.
    forecast(const step_result& result, double room)
        : m_work(result.work), m_room(room), m_order(result.error.order),
          m_fall(m_work.decay < 1 ? -bits_in((std::max)(m_work.decay, tuned::least_decay)) : 0),
          m_gain(m_work.contraction > 0 || m_work.sweeps > 1
                     ? -bits_in(std::clamp(m_work.contraction, tuned::least_contraction,
                                           tuned::most_contraction))
                     : 0) {}

    /// The largest x that the error allows. The last coefficients say nothing of those below half.
    double reach(int k) const {
        if (2 * k < m_work.stages) {
            return -bits_in(tuned::most_growth);
        }
        const int more = k - m_work.stages;
        return (m_room + more * (more > 0 ? m_fall : (std::max)(m_fall, tuned::least_fall))) /
               (m_order + more);
    }

    double rate(int k, double x) const {
        return (sweeps(k, x) * (m_work.sweep(k) + m_work.solves_in(k, x)) + m_work.rest) *
               from_bits(-x);
    }

    /// The step of k stages with the least work for unit time, where x is at most `top`.
    step cheapest(int k, double top) const {
        step found{k, (std::min)(top, reach(k)), 0};
        found.rate = rate(k, found.x);
        while (m_gain > 0 && found.x > -tuned::most_descent) {
            const double x = found.x - 1.0 / sizes_in_doubling;
            const double next = rate(k, x);
            if (next >= found.rate) {
                break;
            }
            found = {k, x, next};
        }
        return found;
    }

private:
    double sweeps(int k, double x) const {
        if (m_gain == 0) {
            return m_work.sweeps;
        }
        const step_work& w = m_work;
        const double finer = k == w.stages ? 0 : bits_in(static_cast<double>(k) / w.stages);
        const double gain = m_gain + w.by_stages * finer - w.by_length * x;
        // More stages mend the guess only if all that there are were of use.
        const int terms = w.guess_terms >= w.stages ? k : (std::min)(k, w.guess_terms);
        const double bits =
            (w.sweeps - 0.5) * m_gain + (terms + 1) * x -
            (terms - w.guess_terms) * (std::max)(0.0, m_fall - tuned::extrapolation_bits);
        return (std::max)(2.0, 0.5 + bits / (std::max)(gain, tuned::least_bits)) *
               (gain < tuned::least_bits
                    ? from_bits(tuned::slowness_penalty * (tuned::least_bits - gain))
                    : 1);
    }

    const step_work& m_work;
    double m_room;
    double m_order;
    double m_fall; // the bits from one coefficient to the next
    double m_gain; // and from one sweep to the next; zero if that is unknown
};

} // namespace boost_efcm::detail

#endif
