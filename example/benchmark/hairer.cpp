// SPDX-License-Identifier: BSL-1.0

#include "benchmark/hairer.hpp"

#include <cstdio>
#include <stdexcept>

#ifdef BOOST_EFCM_HAS_HAIRER

extern "C" {

using function = benchmark::fortran_problem::function;
using derivative = benchmark::fortran_problem::derivative;
using number = const int&;

void radau_(number n, function f, double& t, double* u, const double& end, double& h, double& rel,
            double& abs, number by_entry, derivative jacobian, number has_jacobian, int& lower,
            int& upper, void* mass, number has_mass, int& mass_lower, int& mass_upper,
            void* observer, number observes, double* work, number work_size, int* counts,
            number counts_size, double* reals, int* integers, int& status);

void rodas_(number n, function f, number depends_on_t, double& t, double* u, const double& end,
            double& h, double& rel, double& abs, number by_entry, derivative jacobian,
            number has_jacobian, int& lower, int& upper, void* dfdt, number has_dfdt, void* mass,
            number has_mass, int& mass_lower, int& mass_upper, void* observer, number observes,
            double* work, number work_size, int* counts, number counts_size, double* reals,
            int* integers, int& status);
}

namespace benchmark {
namespace {

run_result run(const fortran_problem& problem, bool is_radau, double rel) {
    const auto n = static_cast<int>(problem.initial.size());
    int lower = problem.bandwidth < 0 ? n : problem.bandwidth;
    int upper = lower;
    const int rows = problem.bandwidth < 0 ? n : 3 * lower + 1; // of a factorisation
    const int work_size = n * (is_radau ? 8 * rows + 24 : 2 * rows + 14) + 20;
    const int counts_size = 5 * n + 20;
    std::vector<double> work(work_size);
    std::vector<int> counts(counts_size);
    counts[is_radau ? 1 : 0] = 1000000; // the most steps
    std::vector<double> u = problem.initial;
    double t = 0;
    double h = first_step(problem.end);
    double abs = problem.scale * rel;
    const int has_jacobian = problem.jacobian != nullptr ? 1 : 0;
    int no_band = 0;
    int status = 0;
    if (is_radau) {
        radau_(n, problem.f, t, u.data(), problem.end, h, rel, abs, 0, problem.jacobian,
               has_jacobian, lower, upper, nullptr, 0, no_band, no_band, nullptr, 0, work.data(),
               work_size, counts.data(), counts_size, nullptr, nullptr, status);
    } else {
        rodas_(n, problem.f, 0, t, u.data(), problem.end, h, rel, abs, 0, problem.jacobian,
               has_jacobian, lower, upper, nullptr, 0, nullptr, 0, no_band, no_band, nullptr, 0,
               work.data(), work_size, counts.data(), counts_size, nullptr, nullptr, status);
    }
    if (status < 0) {
        throw std::runtime_error("Hairer's code failed");
    }
    return {problem.error(u), static_cast<std::size_t>(counts[13])};
}

} // namespace

void enter_hairer(race& field, const fortran_problem& problem) {
    for (const bool is_radau : {true, false}) {
        field.contenders.push_back({is_radau ? "RADAU" : "RODAS", side::peer, tolerances(),
                                    [=](double rel) { return run(problem, is_radau, rel); }});
    }
}

} // namespace benchmark

#else

void benchmark::enter_hairer(race& /*field*/, const fortran_problem& /*problem*/) {
    std::puts("RADAU and RODAS are left out: put a library `hairer` on CMAKE_PREFIX_PATH.");
}

#endif
