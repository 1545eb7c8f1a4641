// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_WHOLE_STIFFNESS_HPP
#define BOOST_EFCM_METHOD_WHOLE_STIFFNESS_HPP

#include <boost_efcm/method/step_request.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Roughly the spectral radius of the Jacobian of the whole right-hand side, at the start of a
/// step, by a few powers of it. It stops once that is over `enough`, and is huge where it fails.
/// Powers are taken in pairs, since a position and its speed differ in scale. The differences
/// stay well within the tolerances, since f may saturate on that scale.
template <class Real, class Time>
double whole_stiffness(const step_request<Real, Time>& step, double enough) {
    using std::sqrt;
    space<Real>& vectors = step.vectors;
    const auto slope_at = [&](slot u, slot out) {
        ++step.statistics.g_calls;
        vectors.clear(out);
        step.system.slope(vectors, u, out, step.t);
    };
    const scratch<Real> here(vectors, extent::state);
    const scratch<Real> image(vectors, extent::state);
    const scratch<Real> near(vectors, extent::state);
    slope_at(slot::initial, here);
    vectors.copy(image, here);
    const Real norm = vectors.norm(slot::initial);
    Real size = vectors.norm(image);
    double found = 0;
    double last = 0;
    for (int power = 0; power < 8 && found <= enough; ++power) {
        if (norm == 0 || size == 0 || !is_finite(size)) {
            return 1e100;
        }
        const auto tolerances = Real(step.in_tolerances(image, {slot::initial, slot::initial}));
        const Real reach = std::clamp<Real>(
            size / (100 * tolerances), 1000 * epsilon<Real>() * norm, sqrt(epsilon<Real>()) * norm);
        vectors.mix(near, reach / size, image, 1, slot::initial);
        slope_at(near, image);
        vectors.mix(image, 1, image, -1, here);
        size = vectors.norm(image);
        const double before = std::exchange(last, static_cast<double>(Real(size / reach)));
        found = power >= 2 ? std::sqrt(last * before) : 0;
    }
    return found;
}

} // namespace boost_efcm::detail

#endif
