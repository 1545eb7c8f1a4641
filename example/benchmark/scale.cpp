// SPDX-License-Identifier: BSL-1.0

// How time and memory grow with the unknowns, what threads give, and error against tolerance.

#include "benchmark/entries.hpp"
#include "problems/allen_cahn.hpp"
#include "problems/brusselator_2d.hpp"
#include "problems/diffusion_solves.hpp"
#include "problems/fpu.hpp"
#include "problems/henon_heiles.hpp"
#include "problems/parabolic.hpp"
#include "problems/sparse.hpp"
#include "support/distance.hpp"
#include "support/stopwatch.hpp"

#include <boost/numeric/odeint/external/openmp/openmp.hpp>
#include <boost_efcm/external/fftw.hpp>

#include <omp.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>

namespace benchmark {
namespace {

using state = Eigen::VectorXd;
using stepper = boost_efcm::efcm<4, 4, state>;

struct cost {
    double seconds = 1e9;
    double bytes = 0;
};

/// The best of some runs, each in a process of its own, whose peak memory is then the run's.
cost cost_of(const std::function<void()>& work, int repeats = 3) {
    cost best;
    for (int repeat = 0; repeat < repeats; ++repeat) {
        rusage usage{};
        best.seconds =
            std::min(best.seconds, support::seconds_of([&] {
                         const pid_t child = fork();
                         if (child == 0) {
                             work();
                             _exit(0);
                         }
                         int status = 0;
                         if (child < 0 || wait4(child, &status, 0, &usage) < 0 || status != 0) {
                             throw std::runtime_error("a run failed");
                         }
                     }));
        best.bytes = 1024 * static_cast<double>(usage.ru_maxrss);
    }
    return best;
}

/// Ten steps of u' + A u = u - u^3, set-up included.
template <class Operator>
void ten_steps(const Operator& a, state u) {
    odeint::integrate_n_steps(stepper({1e-6}), boost_efcm::semilinear(a, problems::allen_cahn::g),
                              u, 0.0, 0.1, 10);
}

state arch(long n) {
    return problems::parabolic(n).exact(0);
}

void report_growth(const char* name, const std::function<void(long)>& work) {
    cost smaller;
    for (const long n : {10000, 100000, 1000000}) {
        const cost found = cost_of([&] { work(n); });
        std::printf("  %-12s %8ld unknowns: %8.3f s, %4.0f bytes each", name, n, found.seconds,
                    found.bytes / static_cast<double>(n));
        if (smaller.bytes > 0) {
            std::printf("; time x %.1f, memory x %.1f", found.seconds / smaller.seconds,
                        found.bytes / smaller.bytes);
        }
        std::printf("\n");
        std::fflush(stdout);
        smaller = found;
    }
}

/// Prints the peak memory of EFCM(6,6) on u' + A u = u - u^3 to t = 1, where `make()` gives A.
template <class MakeOperator>
void report_peak(const char* name, long size, bool is_controlled, MakeOperator make) {
    const cost found = cost_of(
        [&] {
            using method = boost_efcm::efcm<6, 6, state>;
            const auto system = boost_efcm::semilinear(make(), problems::allen_cahn::g);
            state u = arch(size);
            is_controlled
                ? odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, method()), system,
                                             u, 0.0, 1.0, size > 1000000 ? 0.125 : 1e-4)
                : odeint::integrate_adaptive(method({1e-9}), system, u, 0.0, 1.0, 0.25);
        },
        1);
    std::printf("  %-22s %-11s %6.1f s, %5.0f MB, %3.0f states\n", name,
                is_controlled ? "controlled" : "fixed steps", found.seconds, found.bytes / 1e6,
                found.bytes / sizeof(double) / static_cast<double>(size));
    std::fflush(stdout);
}

void report_peaks() {
    const auto cube = [](std::size_t n) {
        return [n] {
            return boost_efcm::fourier(
                boost_efcm::grid<3>{{n, n, n}, {1, 1, 1}},
                [](double x, double y, double z) { return (x * x + y * y + z * z) / 1e6; });
        };
    };
    constexpr long size = 64L * 64 * 64;
    std::puts("growth: the peak memory of EFCM(6,6)");
    report_peak("64^3 Fourier", size, false, cube(64));
    report_peak("64^3 Fourier", size, true, cube(64));
    report_peak("as many, all distinct", size, true,
                [] { return boost_efcm::diagonal(state::LinSpaced(size, 0, 10)); });
    report_peak("256^3 Fourier", 64 * size, true, cube(256));
}

void run_growth(const std::string& /*name*/) {
    std::puts("growth: ten steps of EFCM(4,4)");
    report_growth("diagonal", [](long n) {
        ten_steps(boost_efcm::diagonal(state::LinSpaced(n, 0, 1000)), arch(n));
    });
    report_growth("Fourier", [](long n) {
        ten_steps(boost_efcm::fourier(boost_efcm::grid<1>{{static_cast<std::size_t>(n)}, {1}},
                                      [](double k) { return k * k / 100; }),
                  arch(n));
    });
    report_growth("tridiagonal", [](long n) {
        ten_steps(Eigen::SparseMatrix<double>(problems::parabolic(n).matrix() / 100), arch(n));
    });

    const cost fourier = cost_of([] {
        ten_steps(boost_efcm::fourier(boost_efcm::grid<2>{{1024, 1024}, {1, 1}},
                                      [](double x, double y) { return (x * x + y * y) / 100; }),
                  problems::allen_cahn{1024}.initial());
    });
    std::printf("  1024 x 1024 Fourier: %.1f s, %.0f MB\n", fourier.seconds, fourier.bytes / 1e6);
    const cost sparse = cost_of(
        [] { ten_steps(problems::allen_cahn{512}.matrix(), problems::allen_cahn{512}.initial()); });
    std::printf("  512 x 512 sparse: %.1f s, %.0f MB\n", sparse.seconds, sparse.bytes / 1e6);

    std::puts("growth: adaptive_efcm on the Brusselator, to t = 2 at a tolerance of 1e-6");
    report_growth("banded", [](long n) {
        state u = problems::brusselator(static_cast<int>(n / 2)).initial;
        odeint::integrate_adaptive(
            boost_efcm::adaptive_efcm<state>(1e-6, 1e-6),
            boost_efcm::linearized(problems::brusselator_slope(), boost_efcm::banded(2, 2)), u, 0.0,
            2.0, first_step(2));
    });
    report_peaks();
}

/// The Brusselator on a torus, whose diffusion an FFT inverts. FFTW remembers the plans that are
/// made first, so that the runs need not.
void run_own_solver(const std::string& /*name*/) {
    std::puts("own_solver: adaptive_efcm on the 2D Brusselator, to t = 1 at a tolerance of 1e-6");
    cost smaller;
    for (const int n : {72, 224, 720}) {
        problems::on_torus(n, {});
        const cost found = cost_of(
            [n] {
                const problems::brusselator_2d f{n};
                const problems::diffusion_solve solve = problems::on_torus(n, {f.rate, f.rate});
                state u = f.initial();
                odeint::integrate_adaptive(
                    boost_efcm::adaptive_efcm<state>(1e-6, 1e-6),
                    boost_efcm::linearized(std::cref(f), problems::as_preconditioner(solve)), u,
                    0.0, 1.0, first_step(1));
            },
            n < 500 ? 3 : 1);
        std::printf("  %7d unknowns: %7.3f s, %5.1f states", 2 * n * n, found.seconds,
                    found.bytes / sizeof(double) / (2 * n * n));
        if (smaller.bytes > 0) {
            std::printf("; time x %.1f", found.seconds / smaller.seconds);
        }
        std::printf("\n");
        std::fflush(stdout);
        smaller = found;
    }
}

void run_threads(const std::string& /*name*/) {
    using array = std::vector<double>;
    constexpr long n = 1000000;
    const auto g = [](const array& u, array& out, double /*t*/) {
#pragma omp parallel for
        for (std::size_t i = 0; i < u.size(); ++i) {
            out[i] = u[i] - u[i] * u[i] * u[i];
        }
    };
    std::array<double, 2> seconds{1e9, 1e9};
    for (int repeat = 0; repeat < 6; ++repeat) {
        omp_set_num_threads(1 + repeat % 2);
        array u(n, 0.5);
        seconds[repeat % 2] = std::min(
            seconds[repeat % 2], support::seconds_of([&] {
                odeint::integrate_n_steps(
                    boost_efcm::efcm<4, 4, array, double, array, double,
                                     odeint::openmp_range_algebra>(),
                    boost_efcm::semilinear(boost_efcm::diagonal(state::LinSpaced(n, 0, 1000)), g),
                    u, 0.0, 0.1, 10);
            }));
    }
    std::printf("threads: %ld unknowns take %.2f s on one and %.2f s on two, %.2f times sooner\n",
                n, seconds[0], seconds[1], seconds[0] / seconds[1]);
}

template <class Controlled, class System, class State>
void report_tolerances(const char* name, const System& system, const State& initial,
                       const State& exact, double end) {
    std::printf("  %-24s", name);
    for (const double tolerance : {1e-3, 1e-6, 1e-9, 1e-12}) {
        State u = initial;
        odeint::integrate_adaptive(Controlled(tolerance, tolerance), system, u, 0.0, end, 0.1);
        std::printf(" %8.1e", support::distance(u, exact));
    }
    std::printf("\n");
}

template <class State>
using adaptive = boost_efcm::adaptive_efcm<State>;

template <class State>
using controlled = boost_efcm::controlled_efcm<boost_efcm::efcm<6, 6, State>>;

template <template <class> class Controlled>
void report_tolerances(const char* name) {
    using problems::fpu;
    using star = problems::henon_heiles;
    const problems::parabolic heat;
    std::printf("tolerance: the error of %s at the end, for 1e-3, 1e-6, 1e-9 and 1e-12\n", name);
    report_tolerances<Controlled<star::state>>("Henon-Heiles to t = 10", star::second_order(),
                                               star::initial(), star::at_10(), 10);
    report_tolerances<Controlled<fpu::state>>("FPU to t = 10", fpu().second_order(),
                                              fpu().initial(), fpu::omega_50_at_10(), 10);
    const auto a = boost_efcm::sine(boost_efcm::grid<1>{{1000}, {1}},
                                    [&](double k) { return heat.symbol(k); });
    report_tolerances<Controlled<state>>("Problem 3", boost_efcm::semilinear(a, std::cref(heat)),
                                         heat.exact(0), heat.exact(1), 1);
}

void run_tolerance(const std::string& /*name*/) {
    report_tolerances<adaptive>("adaptive_efcm");
    report_tolerances<controlled>("controlled EFCM(6,6)");
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(argc, argv,
              {{"growth", run_growth},
               {"own_solver", run_own_solver},
               {"threads", run_threads},
               {"tolerance", run_tolerance}});
}
