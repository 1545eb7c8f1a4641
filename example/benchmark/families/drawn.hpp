// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_FAMILIES_DRAWN_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_FAMILIES_DRAWN_HPP

#include "benchmark/race.hpp"
#include "families/draw.hpp"
#include "families/truth.hpp"

#include <array>
#include <cstddef>
#include <functional>
#include <vector>

namespace benchmark {

/// A problem of a family, and its truth. It must outlive the contenders that are made for it.
struct drawn {
    families::family kind;
    families::problem given;
    families::truth known;
};

/// The tolerances that both sides scan.
inline std::vector<double> drawn_tolerances() {
    return tolerances(1e-1, 1e-14);
}

/// What a run of adaptive_efcm was made of.
struct anatomy {
    /// The seconds that its calls of the user's function take alone.
    double in_function = 0;
    /// Its accepted steps of collocation, of Radau's method and of the explicit ones.
    std::array<double, 3> steps{};
};

/// What else is measured of adaptive_efcm, at a tolerance.
struct studies {
    std::function<anatomy(double)> anatomy_at;
    /// The time of the fastest fixed choice of method, over that of the automatic one.
    std::function<double(double)> fixed_over_automatic;
};

/// Enters adaptive_efcm.
studies enter_ours(race& field, const drawn& task);

/// Enters our ETDRK4 and Krogstad's method as peers, which are as fast as any written by hand.
void enter_exponential_peers(race& field, const drawn& task);

/// Enters those that suit its family.
void enter_peers(race& field, const drawn& task);

} // namespace benchmark

#endif
