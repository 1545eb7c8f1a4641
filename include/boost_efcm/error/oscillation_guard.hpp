// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_OSCILLATION_GUARD_HPP
#define BOOST_EFCM_ERROR_OSCILLATION_GUARD_HPP

#include <boost_efcm/jacobian/oscillating_pairs.hpp>
#include <boost_efcm/jacobian/step_polynomial.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace boost_efcm::detail {

/// Bounds the errors of Radau's method that add up where unknowns oscillate, by these rules:
///
/// 1. Where a step resolves the oscillation, it still damps it a little. The sum of that, for as
///    long as it oscillates, must meet the tolerance.
/// 2. Where it does not, a resonant force shows only as a small and rough answer a, though it would
///    add a for each radian. What it would add in the step must meet the tolerance.
/// 3. A free motion looks the same, but the steps soon damp it. If the roughness stays, and its sum
///    would matter, the steps resolve the oscillation until the run has lasted twice as long, or
///    until they show that there is none.
template <class Real, class Time>
class oscillation_guard {
public:
    void restart() { *this = oscillation_guard(); }

    /// The error of a step, in tolerances. `weights` are their inverses.
    double error(const step_request<Real, Time>& step, const pencil<Real>& matrices,
                 const step_polynomial<Real>& solution, const Real* weights) {
        const auto h = static_cast<double>(magnitude(step.h));
        if (h > 2 * m_looked_at || --m_wait < 0) {
            find_oscillating_pairs(matrices, 2 * h, m_pairs);
            m_looked_at = h;
            m_wait = 16;
        }
        m_hold -= h;
        const double run = h + step.goal->age;
        const auto stages = static_cast<double>(solution.terms());
        double found = 0;
        double roughness = 0; // of the pair whose sum would be worst
        double frequency = 0;
        double largest_sum = 0; // likewise, whether it is resolved or not
        for (const oscillating_pair& pair : m_pairs) {
            const double weight =
                (std::max)(static_cast<double>(weights[pair.first]),
                           static_cast<double>(weights[pair.second]) / pair.ratio);
            const auto last_of = [&](index i) {
                return solution.last_coefficients(i, step.vectors.read(vector_id::initial)[i]);
            };
            const auto first = last_of(pair.first);
            const auto second = last_of(pair.second);
            const bool is_rough = (first.size > second.size * pair.ratio ? first : second).is_rough;
            const double size = weight * (std::max)(first.size, second.size * pair.ratio);
            const double lasting = (std::min)(run, 1 / (pair.damping + 1e-100));
            const double share = h * pair.frequency / stages;
            largest_sum = (std::max)(largest_sum, size * pair.frequency * lasting);
            if (share <= widest) {
                found = (std::max)(found, size * std::pow(0.6 * share, stages) * lasting / h);
            } else if (is_rough) {
                found = (std::max)(found, size * pair.frequency * (std::min)(h, lasting));
                frequency =
                    size * pair.frequency * lasting > roughness ? pair.frequency : frequency;
                roughness = (std::max)(roughness, size * pair.frequency * lasting);
            }
        }
        m_hold = 2 * h > m_longest && largest_sum < 1e-3 ? 0 : m_hold;
        m_rough_steps = roughness <= 1 ? 0 : 4 * roughness > m_roughness ? m_rough_steps + 1 : 1;
        m_roughness = roughness;
        if (m_rough_steps >= 3) {
            m_hold = run;
            m_longest = widest / 2 * stages / frequency;
        }
        return found;
    }

    /// The longest step that it allows next.
    double longest() const { return m_hold > 0 ? m_longest : boundless; }

private:
    /// The most radians for each stage in a step that resolves them.
    static constexpr double widest = 1.5;

    std::vector<oscillating_pair> m_pairs;
    double m_looked_at = 0; // the length of the step in which they were found
    int m_wait = 0;
    int m_rough_steps = 0;
    double m_roughness = 0;
    double m_hold = 0; // the time for which the steps are bounded
    double m_longest = 0;
};

} // namespace boost_efcm::detail

#endif
