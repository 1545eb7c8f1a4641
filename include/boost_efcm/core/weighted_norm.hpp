// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_WEIGHTED_NORM_HPP
#define BOOST_EFCM_CORE_WEIGHTED_NORM_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>

namespace boost_efcm::detail {

/// The size of a difference d between states like a and b, in maximum norms. All three members
/// are infinite if any entry is not finite.
template <class Real>
struct weighted_norm {
    Real size = 0;   ///< max(|a_i|, |b_i|)
    Real change = 0; ///< |d_i|
    Real ratio = 0;  ///< |d_i| / (abs + rel max(|a_i|, |b_i|)), with 0/0 = 0

    static weighted_norm not_finite() {
        return {unbounded<Real>(), unbounded<Real>(), unbounded<Real>()};
    }

    /// Takes in one finite entry.
    void include(const Real& d, const Real& scale, const Real& abs, const Real& rel) {
        const Real allowed = abs + rel * scale;
        size = (std::max)(size, scale);
        change = (std::max)(change, d);
        if (d > ratio * allowed) {
            ratio = std::min<Real>(d / allowed, (std::numeric_limits<Real>::max)());
        }
    }

    void include(const weighted_norm& other) {
        size = (std::max)(size, other.size);
        change = (std::max)(change, other.change);
        ratio = (std::max)(ratio, other.ratio);
    }
};

} // namespace boost_efcm::detail

#endif
