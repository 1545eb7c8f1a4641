// SPDX-License-Identifier: BSL-1.0

// Henon-Heiles and the FPU chain, against explicit methods and a Runge-Kutta-Nystrom method.

#include "benchmark/blanes_moan.hpp"
#include "benchmark/explicit_peers.hpp"
#include "problems/fpu.hpp"
#include "problems/henon_heiles.hpp"

#include <array>

namespace benchmark {
namespace {

/// We take it as `second_order`, or with a dense A if the name says so.
template <class Problem, class State>
void run_race(const std::string& name, const Problem& given, const State& exact, double end,
              double fewest_steps) {
    race field{name, distance_from(exact), 0.1};
    // odeint is faster on one of these states or the other, so it runs on both.
    const State initial = given.initial();
    std::array<double, State::SizeAtCompileTime> entries{};
    std::copy(initial.begin(), initial.end(), entries.begin());
    explicit_peers peers(field, entries, end, given);
    peers.enter_all(fewest_steps);
    explicit_peers(field, initial, end, given)
        .template enter_both<odeint::runge_kutta_fehlberg78<State>>("fehlberg78 Eigen",
                                                                    fewest_steps);
    peers.enter(
        "Blanes and Moan", step_counts(fewest_steps, 8),
        [end](auto f, auto& u, double steps) { blanes_moan(f, u, end, static_cast<int>(steps)); });
    const auto enter = [&](auto make) {
        enter_both(field, task{initial, end, make});
        enter_tuned<4, 8>(field, task{initial, end, make}, step_counts(fewest_steps, 8), 1e-3);
    };
    name.find("dense") != std::string::npos ? enter([&] { return given.first_order(); })
                                            : enter([&] { return given.second_order(); });
    field.run();
}

void run_star(const std::string& name) {
    run_race(name, problems::henon_heiles(), problems::henon_heiles::at_1000(), 1000, 200);
}

void run_fpu_50(const std::string& name) {
    run_race(name, problems::fpu{50}, problems::fpu::omega_50_at_10(), 10, 10);
}

void run_fpu_1000(const std::string& name) {
    run_race(name, problems::fpu{1000}, problems::fpu::omega_1000_at_10(), 10, 10);
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(argc, argv,
              {{"henon_heiles", run_star},
               {"fpu_50", run_fpu_50},
               {"fpu_1000", run_fpu_1000},
               {"henon_heiles_dense", run_star},
               {"fpu_50_dense", run_fpu_50},
               {"fpu_1000_dense", run_fpu_1000}});
}
