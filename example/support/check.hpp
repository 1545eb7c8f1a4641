// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_SUPPORT_CHECK_HPP
#define BOOST_EFCM_EXAMPLE_SUPPORT_CHECK_HPP

#include <cmath>
#include <iostream>
#include <stdexcept>
#include <string>

namespace support {

/// Prints a result, and throws unless it is `within` so much of what is `expected`.
inline void check(const std::string& name, double found, double expected, double within) {
    std::cout << name << ": " << found << ", which errs by " << found - expected << std::endl;
    if (!(std::abs(found - expected) <= within)) {
        throw std::runtime_error(name + " is wrong");
    }
}

} // namespace support

#endif
