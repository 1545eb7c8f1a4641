// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_FAMILIES_DRAWN_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_FAMILIES_DRAWN_HPP

#include "benchmark/race.hpp"
#include "families/draw.hpp"
#include "families/truth.hpp"

#include <algorithm>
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

    /// The error is the largest, over the larger of 1 and the largest entry.
    run_result result(const families::vector& end, std::size_t calls) const {
        return {(end - known.end).cwiseAbs().maxCoeff<Eigen::PropagateNaN>() /
                    std::max(1.0, known.end.cwiseAbs().maxCoeff()),
                calls, families::distance(given, end, known.end, 1)};
    }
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

/// Enters adaptive_efcm, and returns what studies it at a tolerance.
std::function<anatomy(double)> enter_ours(race& field, const drawn& task);

/// Enters our ETDRK4 and Krogstad's method as peers, which are as fast as any written by hand.
void enter_exponential_peers(race& field, const drawn& task);

/// Enters those that suit its family.
void enter_peers(race& field, const drawn& task);

} // namespace benchmark

#endif
