// SPDX-License-Identifier: BSL-1.0

// Henon-Heiles and the FPU chain, against odeint's own steppers and a Runge-Kutta-Nystrom method.

#include "benchmark/explicit_peers.hpp"
#include "problems/fpu.hpp"
#include "problems/henon_heiles.hpp"
#include "support/distance.hpp"

#include <array>
#include <numeric>

namespace benchmark {
namespace {

template <class Problem, bool Dense>
struct task {
    using state = typename Problem::state;
    Problem problem;
    state initial;
    state exact;
    double end;

    template <class State>
    double error(const State& u) const {
        return support::distance(u, exact);
    }

    auto system() const {
        if constexpr (Dense) {
            return problem.first_order();
        } else {
            return problem.second_order();
        }
    }
};

/// The symmetric method of order 6 of Blanes and Moan, "Practical symplectic partitioned
/// Runge-Kutta and Runge-Kutta-Nystrom methods". Its last kick and the next step's first share a
/// force.
template <class F, std::size_t Size>
void blanes_moan(F f, std::array<double, Size>& u, double end, int steps) {
    constexpr std::size_t half = Size / 2;
    std::array<double, 12> kicks{0.0414649985182624, 0.198128671918067, -0.0400061921041533,
                                 0.0752539843015807, -0.0115113874206879};
    std::array<double, 11> drifts{0.123229775946271, 0.290553797799558, -0.127049212625417,
                                  -0.246331761062075, 0.357208872795928};
    kicks[5] = 0.5 - std::accumulate(kicks.begin(), kicks.end(), 0.0);
    drifts[5] = 1 - 2 * std::accumulate(drifts.begin(), drifts.end(), 0.0);
    for (std::size_t i = 0; i < 6; ++i) {
        kicks[11 - i] = kicks[i] *= end / steps;
        drifts[10 - i] = drifts[i] *= end / steps;
    }
    std::array<double, Size> x = u;
    std::array<double, Size> slope{}; // of which only the force is used
    f(x, slope, 0);
    for (int step = 0; step < steps; ++step) {
        for (std::size_t stage = 0; stage < 11; ++stage) {
            for (std::size_t i = 0; i < half; ++i) {
                x[half + i] += kicks[stage] * slope[half + i];
                x[i] += drifts[stage] * x[half + i];
            }
            f(x, slope, 0);
        }
        for (std::size_t i = half; i < Size; ++i) {
            x[i] += kicks[11] * slope[i];
        }
    }
    u = x;
}

template <bool Dense, class Problem>
void run_race(const std::string& name, const task<Problem, Dense>& task, double fewest_steps) {
    if (!is_wanted(name)) {
        return;
    }
    race field{name};
    field.patience = 0.1;
    const auto error = [&](const auto& u) { return task.error(u); };
    // odeint is faster on one of these states or the other, so it runs on both.
    std::array<double, Problem::state::SizeAtCompileTime> initial{};
    std::copy(task.initial.begin(), task.initial.end(), initial.begin());
    explicit_peers peers(field, initial, task.end, task.problem, error);
    peers.enter_all(fewest_steps);
    explicit_peers(field, task.initial, task.end, task.problem, error)
        .template enter_both<odeint::runge_kutta_fehlberg78<typename Problem::state>>(
            "fehlberg78 Eigen", fewest_steps);
    peers.enter("Blanes and Moan", step_counts(fewest_steps, 8),
                [end = task.end](auto f, auto& u, double steps) {
                    blanes_moan(f, u, end, static_cast<int>(steps));
                });
    enter_both(field, task);
    enter_tuned<4, 8>(field, task, step_counts(fewest_steps, 8), 1e-3);
    field.run();
}

template <bool Dense>
void run_races(const std::string& suffix) {
    using problems::fpu;
    using star = problems::henon_heiles;
    run_race("henon_heiles" + suffix, task<star, Dense>{{}, star::initial(), star::at_1000(), 1000},
             200);
    run_race("fpu_50" + suffix,
             task<fpu, Dense>{{50}, fpu{50}.initial(), fpu::omega_50_at_10(), 10}, 10);
    run_race("fpu_1000" + suffix,
             task<fpu, Dense>{{1000}, fpu{1000}.initial(), fpu::omega_1000_at_10(), 10}, 10);
}

} // namespace

void run_wanted() {
    run_races<false>("");
    run_races<true>("_dense");
}

} // namespace benchmark
