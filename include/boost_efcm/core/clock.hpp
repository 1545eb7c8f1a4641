// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_CLOCK_HPP
#define BOOST_EFCM_CORE_CLOCK_HPP

#include <boost_efcm/core/scalar.hpp>

namespace boost_efcm::detail {

/// The rounding error in a difference of two times near t.
template <class Time>
Time clock_error(const Time& t, const Time& dt) {
    return 4 * epsilon<Time>() * (magnitude(t) + magnitude(dt));
}

/// Whether a step is so short that t can hardly tell it from none.
template <class Time>
bool is_unseen(const Time& t, const Time& dt) {
    return magnitude(dt) <= 4 * clock_error(t, dt);
}

} // namespace boost_efcm::detail

#endif
