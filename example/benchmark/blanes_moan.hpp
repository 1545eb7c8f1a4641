// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_BLANES_MOAN_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_BLANES_MOAN_HPP

#include <array>
#include <cstddef>
#include <numeric>

namespace benchmark {

/// The symmetric method of order 6 of Blanes and Moan, "Practical symplectic partitioned
/// Runge-Kutta and Runge-Kutta-Nystrom methods", on u = [q; q']. Only the second half of what f
/// sets is used, and that must depend on q alone. A step's last kick and the next one's first share
/// it.
template <class F, class State>
void blanes_moan(F f, State& u, double end, int steps) {
    const auto half = static_cast<std::size_t>(u.size()) / 2;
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
    State x = u;
    State dxdt = u;
    f(x, dxdt, 0);
    for (int step = 0; step < steps; ++step) {
        for (std::size_t stage = 0; stage < 11; ++stage) {
            const double kick = kicks[stage];
            const double drift = drifts[stage];
            for (std::size_t i = 0; i < half; ++i) {
                x[half + i] += kick * dxdt[half + i];
                x[i] += drift * x[half + i];
            }
            f(x, dxdt, 0);
        }
        for (std::size_t i = half; i < 2 * half; ++i) {
            x[i] += kicks[11] * dxdt[i];
        }
    }
    u = x;
}

} // namespace benchmark

#endif
