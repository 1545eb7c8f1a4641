// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_JOINED_PAIR_HPP
#define BOOST_EFCM_METHOD_JOINED_PAIR_HPP

#include <boost_efcm/method/slopes.hpp>
#include <boost_efcm/method/step_request.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// Whether the coefficients of a joined_pair, which are doubles, will do.
template <class Real>
bool has_digits_of_pair() {
    return epsilon<Real>() >= Real(epsilon<double>());
}

/// Dormand and Prince's explicit method on the whole right-hand side, for a problem that is hardly
/// stiff. A joins g, and no propagator is built.
///
/// The error is the difference from order 5, with no discount, since a jump in g may hide beneath
/// it. It counts for more where it has hardly fallen from order 3, as beside a pole. It may be
/// small by chance, so it is not believed far below what order 3 or the last step foretell. Where A
/// rings, the errors of the steps add up, and their sum must meet the tolerance.
template <class Real, class Time, class Slopes>
class joined_pair {
    using request = step_request<Real, Time>;
    using tableau = dormand_prince;

public:
    /// Steps from the one of the `ends` to the other. Each call of the system takes so many
    /// `products` that the statistics count.
    outcome step(const request& step, std::size_t products, std::pair<slot, slot> ends,
                 step_estimate<Real>& found) {
        space<Real>& vectors = step.vectors;
        const std::size_t first = m_count > 0 && step.past == relation::sequel ? 1 : 0;
        if (first > 0) {
            m_slopes.move_on();
        }
        const double growth =
            first > 0 ? static_cast<double>(step.h) / static_cast<double>(m_step) : 1;
        m_step = static_cast<Real>(step.h);
        m_count = step.goal->is_dense ? tableau::stages : tableau::result + 1;
        step.statistics.g_calls += m_count - first;
        step.statistics.products += products * (m_count - first);
        m_slopes.march(step, first, m_count, ends);

        const scratch<Real> v(vectors, extent::state);
        const auto size_of = [&](const tableau::row& weights) {
            m_slopes.sum(vectors, m_step, weights, m_count, slot::zero_state, v);
            return vectors.measure(v, ends.first, ends.second, step.goal->step_abs,
                                   step.goal->step_rel);
        };
        const gauge<Real> fifth = size_of(tableau::fifth);
        const double third = bounded_ratio(size_of(tableau::third)) + 1e-100;
        const double change = bounded_ratio(size_of(tableau::rows[tableau::result]));
        const double roughness = bounded_ratio(fifth) / third / 0.02;
        const double own =
            std::max(bounded_ratio(fifth) * std::clamp(roughness * roughness, 1.0, 20.0),
                     0.1 * third * third / std::max(change, third));
        double error = std::max(own, first > 0 ? m_last * std::pow(growth, 6) / 8 : 0);
        m_last = error;
        if (step.frequency() * static_cast<double>(magnitude(step.h)) > 0.25) {
            error *= steps_of_run(step, change);
        }
        m_stiffness *= fading;
        if (error > 0.5) { // its last two stages are at one time, and differ in the stiffest mode
            const double apart = bounded_ratio(size_of(tableau::last_stages()));
            const double slopes = bounded_ratio(size_of(tableau::last_slopes));
            const double rate = slopes / (apart * static_cast<double>(magnitude(step.h)));
            m_stiffness = slopes > 4 * apart && slopes < 12 * apart ? rate : m_stiffness;
        }
        found.size = fifth.size;
        found.ratios = {error, 0, fifth.change <= epsilon<Real>() * fifth.size};
        if (step.goal->is_dense) { // the last term of the polynomial, at its peak
            found.ratios.interior = bounded_ratio(size_of(tableau::corrections[3])) / 120;
        }
        return is_finite(fifth.size) ? outcome::done : outcome::not_finite;
    }

    /// Takes in the stiffness of the whole right-hand side, as it was found elsewhere.
    void expect(double stiffness) { m_stiffness = stiffness; }

    /// The longest step that is stable, where A has this radius.
    double limit(double radius) const { return reach / std::max({radius, m_stiffness, 1e-100}); }

    /// u = the solution of the last step at the time s h.
    void evaluate(space<Real>& vectors, double s, slot u) const {
        m_slopes.sum(vectors, m_step, tableau::at(s), m_count, slot::initial, u);
    }

    /// Gives back all that it holds.
    void retire(space<Real>& vectors) {
        m_slopes.retire(vectors);
        m_count = 0;
    }

private:
    /// It is stable up to this |h A|, in any direction of the left half-plane.
    static constexpr double reach = 5.9;
    /// In each step, since stiffness shows only near that bound.
    static constexpr double fading = 0.995;

    Slopes m_slopes;
    std::size_t m_count = 0; // of the slopes that the last step found
    Real m_step = 0;
    double m_last = 0;      // error
    double m_stiffness = 0; // of the whole right-hand side
};

} // namespace boost_efcm::detail

#endif
