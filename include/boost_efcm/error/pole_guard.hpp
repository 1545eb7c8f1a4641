// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_POLE_GUARD_HPP
#define BOOST_EFCM_ERROR_POLE_GUARD_HPP

#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <utility>

namespace boost_efcm::detail {

/// An entry moves fast if a step changes its tolerance by more than this factor.
inline constexpr double fast_growth = 4;

/// An entry that grows or falls fast has a large tolerance, and may pass a pole of g that leaves
/// only a faint trace at the nodes. So where g is not resolved, its tolerance is that of its
/// smaller end, and no damping is credited. This is the error that the step to u1 then has.
///
/// `unresolved(end)` is the part of h g that the nodes miss, in the tolerances of one end, or zero
/// if they resolve g. In those of both ends that part has the `usual` size.
template <class Real, class Time, class Unresolved>
double pole_error(const step_request<Real, Time>& step, vector_id u1, double usual,
                  Unresolved unresolved) {
    const auto rel = static_cast<double>(step.goal->step_rel);
    // An entry that is zero at one end needs some bound, well above rounding.
    const double most =
        usual * (std::min)(1e6, rel / (1000 * static_cast<double>(epsilon<Real>())));
    double found = 0;
    for (const auto& [lower, upper] :
         {std::pair{vector_id::initial, u1}, {u1, vector_id::initial}}) {
        if (rel * step.in_tolerances(upper, {lower, lower}) > fast_growth) {
            const double there = unresolved(lower) / fast_growth;
            found = there > usual ? (std::max)(found, (std::min)(there, most)) : found;
        }
    }
    return found;
}

} // namespace boost_efcm::detail

#endif
