// SPDX-License-Identifier: BSL-1.0

#include <boost_efcm/compiled/instances.hpp>

namespace boost_efcm::detail {

BOOST_EFCM_METHODS(template)
BOOST_EFCM_NEWTON(template)

template <>
bool BOOST_EFCM_FLAGS_CHECK() {
    return true;
}

} // namespace boost_efcm::detail
