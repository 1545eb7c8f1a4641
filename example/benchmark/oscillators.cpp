// SPDX-License-Identifier: BSL-1.0

// Henon-Heiles and the FPU chain, against odeint's own steppers and a Runge-Kutta-Nystrom method.

#include "benchmark/blanes_moan.hpp"
#include "benchmark/explicit_peers.hpp"
#include "problems/fpu.hpp"
#include "problems/henon_heiles.hpp"
#include "support/distance.hpp"

#include <array>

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
