// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_SUPPORT_DISTANCE_HPP
#define BOOST_EFCM_EXAMPLE_SUPPORT_DISTANCE_HPP

#include <cmath>
#include <limits>

namespace support {

/// The largest difference between two states, or infinity if one is not finite.
template <class A, class B>
double distance(const A& a, const B& b) {
    double largest = 0;
    for (int i = 0; i < static_cast<int>(a.size()); ++i) {
        const double d = std::abs(a[i] - b[i]);
        largest =
            std::isfinite(d) ? std::fmax(largest, d) : std::numeric_limits<double>::infinity();
    }
    return largest;
}

} // namespace support

#endif
