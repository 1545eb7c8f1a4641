// SPDX-License-Identifier: BSL-1.0

// Takes the place of cvodes.cpp where SUNDIALS is not found.

#include "benchmark/derivatives/cvodes.hpp"

namespace benchmark {

std::vector<differentiator> cvodes_forward(const families::parametrised& /*model*/) {
    return {};
}

std::vector<differentiator> cvodes_adjoint(const families::parametrised& /*model*/,
                                           const families::vector& /*weights*/) {
    return {};
}

} // namespace benchmark
