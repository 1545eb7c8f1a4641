// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_HAIRER_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_HAIRER_HPP

#include "benchmark/race.hpp"

#include <functional>
#include <vector>

namespace benchmark {

/// An autonomous u' = f, as Hairer and Wanner's Fortran codes need it.
struct fortran_problem {
    using function = void (*)(const int* n, const double* t, const double* u, double* f,
                              double* /*unused*/, int* /*unused*/);
    using derivative = void (*)(const int* n, const double* t, const double* u, double* j,
                                const int* rows, double* /*unused*/, int* /*unused*/);

    std::vector<double> initial;
    double end = 0;
    /// The absolute tolerance over the relative one.
    double scale = 1;
    std::function<double(const std::vector<double>& u)> error{};
    function f = nullptr;
    /// Fills all of a dense Jacobian. Without it they take differences.
    derivative jacobian = nullptr;
    /// How far a band reaches to either side, or negative for a dense Jacobian.
    int bandwidth = -1;
};

/// Enters RADAU, with its orders 5, 9 and 13, and RODAS, or says that they were not found.
void enter_hairer(race& field, const fortran_problem& problem);

} // namespace benchmark

#endif
