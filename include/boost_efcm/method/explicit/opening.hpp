// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_OPENING_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_OPENING_HPP

#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// Takes the first step of a run in three calls, if it is so short that the solution is a straight
/// line within the tolerance. The `longest` of its result is a length for the next.
///
/// A caller has to guess that step, and rightly guesses low. The next ones would else pay a
/// method's set-up for each few decades that they grow. This one is of order 2, with a stage at the
/// golden cut, and its differences give the time in which u' changes by its own size. A solution
/// that shows no such time is left to the methods.
template <class Real, class Time>
std::optional<step_result> open_run(const step_request<Real, Time>& step, vector_id u1) {
    space<Real>& vectors = step.vectors;
    const scratches<Real, 3> held(vectors, extent::state);
    const auto [move, bend, twist] = held.ids(); // h u', and about h^2 u'' and h^3 u''' / 5
    const auto h = static_cast<Real>(step.h);
    const double cut = 0.618034;
    const std::pair ends{vector_id::initial, u1};

    step.rhs(step.t, vector_id::initial, move);
    vectors.scale(move, h, move);
    vectors.mix(u1, Real(cut), move, 1, vector_id::initial);
    if (!vectors.finite(u1)) {
        return std::nullopt;
    }
    step.rhs(step.time_at(cut), u1, bend);
    vectors.mix(bend, h / Real(cut), bend, -1 / Real(cut), move);
    vectors.mix(u1, Real(0.5), bend, 1, move);
    vectors.mix(u1, 1, u1, 1, vector_id::initial);
    const auto [of_move, of_bend] = step.template sizes_of<2>({move, bend}, ends);
    const double first = bounded_ratio(of_move);
    const double second = bounded_ratio(of_bend);
    const double noise = 16 * static_cast<double>(epsilon<Real>()) * first;
    if (second > tuned::target || second <= noise || 64 * second > first) {
        return std::nullopt;
    }
    step.rhs(step.time_at(1), u1, twist);
    vectors.mix(twist, h, twist, -1, move);
    vectors.mix(twist, 1, twist, -1, bend);
    const double third = step.in_tolerances(twist, ends);
    if (third > second) {
        return std::nullopt;
    }
    // A method of order 8 spans that time where the state moves by some dozens of tolerances in it.
    const double steps = (std::min)(first / second, std::sqrt(first / (5 * third + noise)));
    step_result result{outcome::done, 2, {second / 2, 2}};
    result.longest =
        step.length() * steps * (std::min)(1.5, rough_power(30 / (first * steps), 1.0 / 8));
    return result;
}

} // namespace boost_efcm::detail

#endif
