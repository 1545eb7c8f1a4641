// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_SUPPORT_STOPWATCH_HPP
#define BOOST_EFCM_EXAMPLE_SUPPORT_STOPWATCH_HPP

#include <chrono>

namespace support {

/// The seconds that `work()` takes.
template <class Work>
double seconds_of(Work work) {
    const auto start = std::chrono::steady_clock::now();
    work();
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

} // namespace support

#endif
