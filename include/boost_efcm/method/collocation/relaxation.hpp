// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_RELAXATION_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_RELAXATION_HPP

#include <boost_efcm/core/space.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Speeds up the stage iteration where g is stiff and damps.
///
/// A sweep then multiplies the error of each mode by a factor between 0 and -mu, and diverges for
/// mu > 1. If it takes only the share 2 / (2 + mu) of each change in g, the factors lie within
/// mu / (2 + mu) of zero, however large mu is. That mu is read from how the last two changes of a
/// step oppose each other, so a g that grows or only turns is left alone. Too small a share hides
/// mu, so what is known of it rises at once and fades slowly.
///
/// It converges on steps of any length if g is at most four times as stiff as A in each mode.
/// Anderson's method would do no better: the factors fill a disc, on which no polynomial beats one
/// share of each change. And this needs no inner product, so every algebra has it.
template <class Real>
class relaxation {
public:
    /// Begins a step with stages so far apart in time. Returns whether it is to be observed.
    bool begin(double spacing) {
        // mu grows like the step in modes that A hardly damps, and not at all in the stiffest.
        m_mu = m_mu > 0 ? (std::min)(m_mu * std::sqrt(spacing / m_spacing), largest_mu) : 0;
        m_spacing = spacing;
        m_seen = 0;
        m_share = m_mu > 0.15 ? 1 / (1 + 0.55 * m_mu) : 1;
        return m_share < 1 || m_was_slow;
    }

    /// Of each change in g.
    double share() const { return m_share; }

    /// Takes in that a sweep has moved the last stage from `before` to `after`.
    void observe(space<Real>& vectors, vector_id after, vector_id before) {
        std::swap(m_changes[0], m_changes[1]);
        m_changes[0] = m_seen++ < 2 ? vectors.take(extent::stage) : m_changes[0];
        vectors.mix(m_changes[0], 1, after, -1, before);
    }

    /// Ends the step. Its changes are studied only if it `was_slow`.
    void finish(space<Real>& vectors, bool was_slow) {
        m_mu *= 0.99;
        m_was_slow = was_slow;
        if (was_slow && m_seen >= 2) {
            const Real unit = vectors.norm(m_changes[1]);
            const auto square_of = [&](const Real& sign) {
                const scratch<Real> sum(vectors, extent::stage);
                vectors.mix(sum, 1, m_changes[0], sign, m_changes[1]);
                const auto size = static_cast<double>(Real(vectors.norm(sum) / unit));
                return size * size;
            };
            const double factor = unit > 0 ? (square_of(1) - square_of(-1)) / 4 : 1;
            if (is_finite(factor)) {
                const double shown = std::clamp((1 - factor) / m_share - 1, 0.0, largest_mu);
                m_mu = (std::max)(shown, m_mu + 0.15 * (shown - m_mu));
            }
        }
        for (int i = 0; i < (std::min)(m_seen, 2); ++i) {
            vectors.give_back(m_changes[i]);
        }
    }

private:
    /// Beyond this, the sweeps gain too little for the stopping rule.
    static constexpr double largest_mu = 4;

    double m_mu = 0;
    double m_spacing = 0;
    double m_share = 1;
    int m_seen = 0;
    bool m_was_slow = true;
    std::array<vector_id, 2> m_changes{}; // the last first
};

} // namespace boost_efcm::detail

#endif
