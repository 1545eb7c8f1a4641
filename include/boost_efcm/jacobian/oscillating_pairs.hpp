// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_OSCILLATING_PAIRS_HPP
#define BOOST_EFCM_JACOBIAN_OSCILLATING_PAIRS_HPP

#include <boost_efcm/jacobian/pencil.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace boost_efcm::detail {

/// Two unknowns that on their own would oscillate, as a position and its speed do.
struct oscillating_pair {
    index first;
    index second;
    double frequency;
    double damping;
    /// The amplitude of the first over that of the second.
    double ratio;
};

/// Those of M w' = J w that oscillate by more than a radian in the time h, and last for a few. That
/// stands in for its spectrum, which would cost more than a whole run. It misses a mode that
/// oscillates only through three or more unknowns, or whose unknowns are each strongly damped.
template <class Real>
void find_oscillating_pairs(const pencil<Real>& matrices, double h,
                            std::vector<oscillating_pair>& found) {
    const compressed<Real>& jacobian = matrices.jacobian;
    const auto rate = [&](index i, const Real& entry) {
        const Real mass = matrices.mass ? matrices.mass->entries.at(i, i) : Real(1);
        return mass == 0 ? 0 : static_cast<double>(Real(entry / mass));
    };
    found.clear();
    for (index j = 0; j < jacobian.size(); ++j) {
        const double own = rate(j, jacobian.at(j, j));
        jacobian.for_column(j, [&](index i, const Real& entry) {
            const double push = i > j ? rate(i, entry) : 0;
            const double pull = push != 0 ? rate(j, jacobian.at(j, i)) : 0;
            if (-push * pull * h * h <= 1) {
                return;
            }
            const double other = rate(i, jacobian.at(i, i));
            const double square = -push * pull - (own - other) * (own - other) / 4;
            const double damping = (std::max)(0.0, -(own + other) / 2);
            if (square > 16 * damping * damping) {
                found.push_back({i, j, std::sqrt(square), damping, std::sqrt(-push / pull)});
            }
        });
    }
}

} // namespace boost_efcm::detail

#endif
