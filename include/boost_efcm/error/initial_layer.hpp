// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_INITIAL_LAYER_HPP
#define BOOST_EFCM_ERROR_INITIAL_LAYER_HPP

#include <boost_efcm/step/request.hpp>

namespace boost_efcm::detail {

/// The error, in tolerances, that the first step of a run may owe to a transient that A ends before
/// the step's first inner node. g may then look alike at all nodes and yet act in between, as on
/// the intermediate of a fast reaction. So it is also tried half way through the transient.
///
/// Where A is a Jacobian, no step size is cheaper than another, and all of the transient counts.
template <class Real, class Time>
double layer_error(const step_request<Real, Time>& step, const scheme<work_t<Real>>& method) {
    space<Real>& vectors = step.vectors;
    if (vectors.order() == 2 || step.linear->is_zero()) {
        return 0;
    }
    const scratch<Real> v(vectors, extent::state);
    vectors.clear(v);
    ++step.statistics.g_calls;
    step.system.rhs(vectors, vector_id::initial, v, step.t);
    const Real size = vectors.norm(vector_id::initial);
    const Real speed = vectors.norm(v);
    const auto gap = static_cast<Real>(
        work_t<Real>(step.h * method.rows[method.rows[0].time == 0 ? 1 : 0].time));
    if (step.system.follows_solution) {
        const scratch<Real> bend(vectors, extent::state);
        vectors.clear(bend);
        step.linear->complete_g(vectors, v, bend);
        const auto in_tolerances = [&](vector_id x) {
            return (std::min)(vectors
                                  .measure(x, vector_id::initial, vector_id::initial,
                                           step.goal->step_abs, step.goal->step_rel)
                                  .ratio,
                              Real(1e30));
        };
        const Real rate = in_tolerances(bend) / larger(in_tolerances(v), epsilon<Real>());
        return rate * magnitude(gap) > 2 ? static_cast<double>(Real(in_tolerances(v) / rate)) : 0;
    }
    if (!is_finite(speed) || speed * magnitude(gap) <= 2 * size || size == 0) {
        return 0;
    }
    const Real span = size / speed;
    const scratch<Real> first(vectors, extent::state);
    const scratch<Real> later(vectors, extent::state);
    vectors.mix(v, gap > 0 ? Real(span / 2) : Real(-span / 2), v, 1, vector_id::initial);
    vectors.clear(first);
    vectors.clear(later);
    step.g(0, vector_id::initial, first);
    step.g(0, v, later);
    vectors.mix(later, span, later, -span, first);
    return vectors.finite(later) ? step.in_tolerances(later, {vector_id::initial, v}) : 0;
}

} // namespace boost_efcm::detail

#endif
