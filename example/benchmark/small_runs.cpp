// SPDX-License-Identifier: BSL-1.0

// What a run costs when it is all set-up, and what many such runs gain from a second thread.

#include "benchmark/entries.hpp"
#include "benchmark/standings.hpp"
#include "support/stopwatch.hpp"

#include <algorithm>
#include <cstdio>
#include <thread>

namespace benchmark {
namespace {

constexpr double tolerance = 1e-6;

/// The g of Duffing springs, whose positions and speeds alternate.
const auto cubic = [](const auto& u, auto& g, double /*t*/) {
    for (Eigen::Index i = 0; i < u.size(); i += 2) {
        g[i] = 0;
        g[i + 1] = -u[i] * u[i] * u[i];
    }
};

/// Their whole right-hand side, where the springs have the stiffness k, 2 k, ...
auto springs(double k) {
    return [k](const auto& u, auto& f, double /*t*/) {
        double stiffness = k;
        for (Eigen::Index i = 0; i < u.size(); i += 2, stiffness += k) {
            f[i] = u[i + 1];
            f[i + 1] = -u[i] * (stiffness + u[i] * u[i]);
        }
    };
}

/// Their A.
template <class State>
auto matrix_of(double k, Eigen::Index size) {
    Eigen::Matrix<double, State::SizeAtCompileTime, State::SizeAtCompileTime> a;
    a.setZero(size, size);
    double stiffness = k;
    for (Eigen::Index i = 0; i < size; i += 2, stiffness += k) {
        a(i, i + 1) = -1;
        a(i + 1, i) = stiffness;
    }
    return a;
}

template <class State>
void report_short(const char* name, Eigen::Index size) {
    const State initial = State::LinSpaced(size, 0.5, 0);
    const auto a = matrix_of<State>(1, size);
    const auto by = [&](auto make_stepper, auto make_system) {
        return contender{"", side::peer, {}, [=](double /*setting*/) {
                             State u = initial;
                             const std::size_t steps = odeint::integrate_adaptive(
                                 make_stepper(), make_system(), u, 0.0, 1.0, 0.1);
                             return ended_in(u, steps);
                         }};
    };
    const auto dopri5 = [] {
        return odeint::make_controlled(tolerance, tolerance, odeint::runge_kutta_dopri5<State>());
    };
    const auto ours = [] { return boost_efcm::adaptive_efcm<State>(tolerance, tolerance); };
    const auto plain = [] { return springs(1); };
    const std::array all{by(dopri5, plain), by(ours, plain),
                         by(ours, [&] { return boost_efcm::semilinear(a, cubic); })};
    std::array runs{timing{&all[0], 0}, timing{&all[1], 0}, timing{&all[2], 0}};
    for (int repeat = 0; repeat < 500; ++repeat) {
        for (timing& run : runs) {
            run.calls = run.measure().calls;
        }
    }
    std::printf(
        "  %-22s dopri5 %.2f us in %zu steps; plain %.2f us, %.1f times; semilinear %.2f us, "
        "%.1f times\n",
        name, 1e6 * runs[0].seconds, runs[0].calls, 1e6 * runs[1].seconds,
        ratio(&runs[1], runs.data()), 1e6 * runs[2].seconds, ratio(&runs[2], runs.data()));
}

void run_short(const std::string& /*name*/) {
    std::puts("short: Duffing springs to t = 1 at 1e-6, each run with a new stepper and system");
    report_short<Eigen::Vector2d>("2 unknowns, fixed size", 2);
    report_short<Eigen::Matrix<double, 8, 1>>("8 unknowns, fixed size", 8);
    report_short<vector>("2 unknowns", 2);
    report_short<vector>("8 unknowns", 8);
}

/// `system_for(run)` gives that of each of 10,000 runs.
template <class SystemFor>
void report_ensemble(const char* name, SystemFor system_for) {
    constexpr int count = 10000;
    const auto take = [&](int first, int last) {
        for (int run = first; run < last; ++run) {
            vector u = vector::LinSpaced(8, 0.1 + 0.1 * (run % 7), 0);
            odeint::integrate_adaptive(boost_efcm::adaptive_efcm<vector>(tolerance, tolerance),
                                       system_for(run), u, 0.0, 1.0, 0.01);
        }
    };
    double one = 1e9;
    double two = 1e9;
    for (int repeat = 0; repeat < 3; ++repeat) {
        one = std::min(one, support::seconds_of([&] { take(0, count); }));
        two = std::min(two, support::seconds_of([&] {
                           std::thread other(take, count / 2, count);
                           take(0, count / 2);
                           other.join();
                       }));
    }
    std::printf("  %-20s %.2f s on one thread, and %.2f times sooner on two\n", name, one,
                one / two);
}

void run_ensembles(const std::string& /*name*/) {
    std::puts("ensembles: 10,000 runs of four stiff springs");
    const auto shared = boost_efcm::semilinear(matrix_of<vector>(1000, 8), cubic);
    report_ensemble(
        "with one operator", [&](int /*run*/) -> const auto& { return shared; });
    report_ensemble("each with its own", [](int run) {
        return boost_efcm::semilinear(matrix_of<vector>(1000 + run % 100, 8), cubic);
    });
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    benchmark::run_named(
        argc, argv, {{"short", benchmark::run_short}, {"ensembles", benchmark::run_ensembles}});
}
