// SPDX-License-Identifier: BSL-1.0

#include <boost_efcm/compiled/instances.hpp>

namespace boost_efcm::detail {

BOOST_EFCM_DERIVATIVES(template)

} // namespace boost_efcm::detail
