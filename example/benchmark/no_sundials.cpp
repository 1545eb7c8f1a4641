// SPDX-License-Identifier: BSL-1.0

// Takes the place of sundials.cpp where SUNDIALS is not found.

#include "benchmark/sundials.hpp"

#include <cstdio>

namespace benchmark {

bool has_sundials() {
    return false;
}

void enter_cvode(race& /*field*/, const stiff_problem& /*problem*/, linear_solver /*solver*/,
                 const std::vector<double>& /*settings*/) {
    std::puts("CVODE is left out: put a release build of SUNDIALS with KLU on CMAKE_PREFIX_PATH.");
}

void enter_arkode(race& /*field*/, const stiff_problem& /*problem*/,
                  const std::vector<double>& /*settings*/) {
    std::puts("ARKODE is left out, for the same reason.");
}

} // namespace benchmark
