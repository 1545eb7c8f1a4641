// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_CONTINUITY_HPP
#define BOOST_EFCM_DERIVATIVE_CONTINUITY_HPP

#include <boost_efcm/derivative/base_step.hpp>

#include <cstddef>
#include <limits>
#include <utility>

namespace boost_efcm::detail {

/// Where a parameter moves a jump in the function, the derivative has a jump of its own, which no
/// difference that keeps to one side would show. So this bisects the line from (u, p) - delta (s,
/// 1) to (u, p) + delta (s, 1), at a point of the step, and throws convergence_error if most of the
/// change along it stays in one piece down to rounding, and is more than the rounding of the
/// largest term.
template <class Real, class Time>
void require_continuous(parametrised_model<Real, Time>& model, index j, base_step<Real, Time>& base,
                        std::size_t place, const real_array<Real>& s, const Real& delta,
                        const Real& largest_term) {
    using reals = real_array<Real>;
    const auto& at = base[place];
    const auto value_at = [&](const Real& move) -> reals {
        Eigen::Map<reals>(base.argument(0), base.size) = at.u + move * s;
        Eigen::Map<reals>(base.result(0), base.size).setZero();
        return Eigen::Map<reals>(base.call(*model.moved(j, move), 0, at.t), base.size);
    };
    const auto distance = [](const reals& a, const reals& b) {
        return Real((a - b).abs().maxCoeff());
    };
    std::pair<Real, reals> low{-delta, value_at(-delta)};
    std::pair<Real, reals> high{delta, value_at(delta)};
    const Real whole = distance(low.second, high.second);
    const Real least = larger<Real>(whole / 4, above_rounding<Real>() * largest_term);
    // Near zero the rounding is that of the smallest scale that a parameter may have.
    for (int halvings = 0; halvings < 3 * std::numeric_limits<Real>::digits; ++halvings) {
        const Real move = (low.first + high.first) / 2;
        reals value = value_at(move);
        const Real below = distance(low.second, value);
        const Real above = distance(value, high.second);
        if (!(larger(below, above) > least) ||
            larger(below, above) > 4 * whole) { // or it is a pole
            return;
        }
        (below > above ? high : low) = std::pair(move, std::move(value));
    }
    fail_step(
        base.step.t, static_cast<Time>(base.step.h),
        "the function has a jump that the parameters or the state move, and so no derivative; "
        "smooth it, or end the run there and add the jump of s yourself");
}

} // namespace boost_efcm::detail

#endif
