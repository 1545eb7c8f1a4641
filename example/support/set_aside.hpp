// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_SUPPORT_SET_ASIDE_HPP
#define BOOST_EFCM_EXAMPLE_SUPPORT_SET_ASIDE_HPP

#include <fcntl.h>
#include <unistd.h>

#include <cstdio>

namespace support {

/// Drops all that is written to a descriptor from now on, as peers write their complaints there.
/// Returns a stream that goes where that went.
inline std::FILE* set_aside(int descriptor) {
    std::FILE* const ours = fdopen(dup(descriptor), "w");
    dup2(open("/dev/null", O_WRONLY), descriptor);
    std::setvbuf(ours, nullptr, _IOLBF, BUFSIZ);
    return ours;
}

} // namespace support

#endif
