// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PAPER_DEMO_HPP
#define BOOST_EFCM_EXAMPLE_PAPER_DEMO_HPP

#include "paper/experiment.hpp"
#include "support/stopwatch.hpp"

#include <cstdio>
#include <fstream>
#include <string>

namespace paper::demo {

template <class State>
struct problem {
    std::string name;
    State initial;
    State exact;
    double end;
    std::function<double(const State&)> energy;
};

inline std::size_t calls = 0;

/// g, with its calls counted.
template <class G>
auto counted(G g) {
    return [g](const auto& u, auto& out, double t) {
        ++calls;
        g(u, out, t);
    };
}

template <class Stepper, class System, class State>
void show(const std::string& method, const problem<State>& task, const System& system, double h,
          const Stepper& stepper = {}) {
    std::vector<std::pair<double, State>> seen;
    seen.reserve(static_cast<std::size_t>(task.end / h) + 2);
    State u = task.initial;
    bool stable = false;
    calls = 0;
    const double seconds = support::seconds_of([&] {
        stable = survives(stepper, system, u, task.end, h,
                          [&](const State& now, double t) { seen.emplace_back(t, now); });
    });

    std::ofstream csv(task.name + "-" + method + "-" + std::to_string(std::lround(1 / h)) + ".csv");
    double drift = 0;
    for (const auto& [t, state] : seen) {
        csv << t << ','
            << state.transpose().format({Eigen::FullPrecision, Eigen::DontAlignCols, ","}) << '\n';
        drift = task.energy
                    ? std::max(drift, std::abs(task.energy(state) - task.energy(task.initial)))
                    : 0;
    }

    std::printf("  %-14s 1/%-5ld", method.c_str(), std::lround(1 / h));
    if (!stable) {
        std::printf("  unstable at this step size: blows up after t = %g\n", seen.back().first);
        return;
    }
    std::printf(" %10.1e", support::distance(u, task.exact));
    task.energy ? std::printf(" %13.1e", drift) : std::printf(" %13s", "-");
    std::printf(" %11zu %10.2f\n", calls, 1e3 * seconds);
    std::fflush(stdout);
}

/// All steppers at the step h, and the explicit ones at `fine` too, unless that is zero.
/// adaptive_efcm has a tolerance of 1e-8, and is observed at every h.
template <class System, class State>
void compare(const char* title, const problem<State>& task, const System& system, double h,
             double fine) {
    std::printf("\n%s\n  %-14s %-7s %10s %13s %11s %10s\n", title, "stepper", "h", "error",
                "energy drift", "calls of g", "time, ms");
    show<boost_efcm::efcm<2, 2, State>>("efcm_2_2", task, system, h);
    show<boost_efcm::efcm<8, 8, State>>("efcm_8_8", task, system, h);
    show("adaptive_efcm", task, system, h, boost_efcm::adaptive_efcm<State>(1e-8, 1e-8));
    for (const double step : {h, fine}) {
        if (step > 0) {
            show<odeint::runge_kutta4<State>>("runge_kutta4", task, system, step);
            show<odeint::runge_kutta_fehlberg78<State>>("fehlberg78", task, system, step);
        }
    }
}

/// Problems 1 and 2. They have a file of their own, so that two cores can build the demo.
void compare_on_oscillators();

} // namespace paper::demo

#endif
