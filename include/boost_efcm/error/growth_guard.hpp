// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_GROWTH_GUARD_HPP
#define BOOST_EFCM_ERROR_GROWTH_GUARD_HPP

#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <vector>

namespace boost_efcm::detail {

/// Radau's method damps a mode that grows by much in a step as if it decayed. While the mode is
/// below the tolerance, as before an ignition, no estimate of the error shows that, and the steps
/// follow an unstable branch.
///
/// So it looks for real eigenvalues of the Jacobian above sigma = stages / 2h, by the signs of the
/// pivots of sigma M - J. An odd number that are negative proves one. So does any, if no entry of J
/// off its diagonal is negative (Perron and Frobenius). Entries that are zero to rounding
/// excite no mode, and are left out.
template <class Real>
class growth_guard {
public:
    void restart() { m_checked = 0; }

    /// Whether the step to `end` is too long for such a mode. It looks every few steps, and
    /// when they have doubled, unless that would cost more than their `factors`. The errors of a
    /// Jacobian may feign such a mode, so some entry must have changed by a tenth of itself: at
    /// the end, or at a stage `inside`, since the method takes some growing modes back to their
    /// start. Where no Jacobian is stored, `probe(h sigma)` says whether there is one.
    bool is_too_long(const shifts<Real>& step, space<Real>& vectors, vector_id inside,
                     vector_id end, double factors, function_ref<bool(const Real&)> probe) {
        const Real length = magnitude(step.h);
        if (length <= 2 * m_checked && --m_wait > 0) {
            return false;
        }
        const pencil<Real>& matrices = step.matrices;
        const index n = matrices.size();
        const Real* u0 = vectors.read(vector_id::initial);
        const Real* v = vectors.read(inside);
        const Real* u1 = vectors.read(end);
        const Real rounding = epsilon<Real>() * vectors.norm_in_shares(end);
        const auto least = [&](index i) { return Real(rounding * vectors.abs_share(i)); };
        const auto counts = [&](index i) { return magnitude(u0[i]) + magnitude(u1[i]) > least(i); };
        bool has_moved = false;
        for (index i = 0; i < n && !has_moved; ++i) {
            has_moved =
                larger<Real>(magnitude<Real>(u1[i] - u0[i]), magnitude<Real>(v[i] - u0[i])) >
                magnitude(u0[i]) / 10 + least(i);
        }
        if (vectors.processes().all(!has_moved)) {
            return false;
        }
        m_checked = length;
        m_wait = 8;
        const auto sigma = Real(static_cast<double>(step.table.stages) / 2);
        const bool is_found =
            matrices.is_stored ? pivots_show(step, sigma, counts, factors) : probe(sigma);
        m_checked = is_found ? Real(0) : m_checked;
        return is_found;
    }

private:
    template <class Counts>
    bool pivots_show(const shifts<Real>& step, const Real& sigma, Counts counts, double factors) {
        const pencil<Real>& matrices = step.matrices;
        m_reach = reach_of(matrices.jacobian);
        m_reach = matrices.mass ? (std::max)(m_reach, reach_of(matrices.mass->entries)) : m_reach;
        if (m_reach > 16 && static_cast<double>(m_reach * m_reach) > 4 * factors) {
            return false;
        }
        const index count = negative_pivots(step, sigma, counts);
        // With a mass matrix, even the sign for a far larger sigma must be found.
        const index usual = matrices.mass ? negative_pivots(step, sigma * Real(1e6), counts) : 0;
        return count >= 0 && usual >= 0 && count != usual &&
               ((count + usual) % 2 == 1 || is_cooperative(step));
    }

    static index reach_of(const compressed<Real>& a) {
        const auto [lower, upper] = a.widths();
        return (std::max)(lower, upper);
    }

    static bool is_cooperative(const shifts<Real>& step) {
        bool found = !step.matrices.mass;
        step.matrices.jacobian.for_each([&](index i, index j, const Real& value) {
            found = found && (i == j || value * step.h >= 0);
        });
        return found;
    }

    /// Those of sigma M - h J, by elimination in its band with no exchanges; -1 if that breaks
    /// down.
    template <class Counts>
    index negative_pivots(const shifts<Real>& step, const Real& sigma, Counts counts) {
        const index n = step.matrices.size();
        const index stride = (std::min)(2 * m_reach, n);
        m_band.assign((stride + 1) * n, Real(0));
        const auto at = [&](index i, index j) -> Real& { return m_band[i + j * stride]; };
        for (index j = 0; j < n; ++j) {
            if (!counts(j)) {
                at(j, j) = 1;
                continue;
            }
            step.matrices.for_mass_column(j,
                                          [&](index i, const Real& m) { at(i, j) += sigma * m; });
            step.matrices.jacobian.for_column(
                j, [&](index i, const Real& value) { at(i, j) -= step.h * value; });
        }
        index count = 0;
        for (index k = 0; k < n; ++k) {
            if (at(k, k) == 0 || !is_finite(at(k, k))) {
                return -1;
            }
            count += at(k, k) < 0 ? 1 : 0;
            const index below = (std::min)(m_reach, n - 1 - k);
            for (index j = k + 1; j <= k + below; ++j) {
                if (at(k, j) != 0) {
                    add_scaled(&at(k + 1, j), &at(k + 1, k), Real(-at(k, j) / at(k, k)), below);
                }
            }
        }
        return count;
    }

    std::vector<Real> m_band;
    index m_reach = 0;
    Real m_checked = 0; // the length of the last step that passed
    int m_wait = 0;
};

} // namespace boost_efcm::detail

#endif
