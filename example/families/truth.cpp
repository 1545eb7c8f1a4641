// SPDX-License-Identifier: BSL-1.0

#include "families/truth.hpp"

#include "families/random.hpp"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace families {
namespace {

/// Whether the end is within 30 tolerances from another start.
bool ends_near(const problem& given, const truth& known, const vector& start, double tolerance) {
    const auto found = solve(known.solver, given, start, tolerance * known.solver.tightest / 1e-10,
                             10 * known.calls + 10000);
    return found && distance(given, found->end, known.end, tolerance) <= 30;
}

} // namespace

problem without_absent(problem given) {
    if (!given.absent.empty()) {
        given.g = [g = given.g, absent = given.absent,
                   v = given.start](const double* u, double* out, double t) mutable {
            v = vector::Map(u, v.size());
            for (const index i : absent) {
                v[i] = 0;
            }
            g(v.data(), out, t);
        };
    }
    return given;
}

std::optional<truth> truth_of(const problem& drawn) {
    const problem given = without_absent(drawn);
    constexpr double close_enough = 5e-10;
    std::size_t most_calls = given.is_stiff ? 1000000 : 10000000;
    std::vector<std::pair<peer, solution>> ends;
    std::optional<truth> best;
    for (const peer& solver : peers_for(given)) {
        const auto found = solve(solver, given, given.start, solver.tightest, most_calls);
        if (!found) {
            continue;
        }
        for (const auto& [other, earlier] : ends) {
            const double doubt = distance(given, found->end, earlier.end, 1);
            if (!best || doubt < best->doubt) {
                best = {earlier.end, doubt, other, earlier.calls};
            }
        }
        // Where three disagree the problem is to blame, and a fourth would only take long.
        if (best && (best->doubt < close_enough || ends.size() == 2)) {
            break;
        }
        ends.emplace_back(solver, *found);
        most_calls = std::min(most_calls, 30 * found->calls + 10000);
    }
    return best;
}

bool is_fair(const problem& given, const truth& known, double tolerance) {
    if (known.doubt > tolerance / 2) {
        return false;
    }
    generator random(given.start.size());
    vector moved = given.start;
    for (index i = 0; i < moved.size(); ++i) {
        const double move = tolerance * (given.units[i] + std::abs(moved[i]));
        moved[i] += random.chance(0.5) && moved[i] > move ? -move : move; // amounts stay positive
    }
    return ends_near(given, known, moved, tolerance);
}

bool stays_fair(const problem& given, const truth& known, double tolerance) {
    problem finer = without_absent(given);
    finer.units *= 1e-24;
    const auto other =
        solve(known.solver, finer, given.start, known.solver.tightest, 100 * known.calls + 10000);
    if (other && distance(given, other->end, known.end, tolerance) > 10) {
        return false;
    }
    for (const double share : {1e-8, 1e-6, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9}) {
        problem first = given;
        problem rest = given;
        first.t1 = rest.t0 = given.t0 + share * (given.t1 - given.t0);
        const auto later = std::upper_bound(given.jumps.begin(), given.jumps.end(), rest.t0);
        first.jumps.assign(given.jumps.begin(), later);
        rest.jumps.assign(later, given.jumps.end());
        const auto between = solve(known.solver, first, given.start, known.solver.tightest,
                                   10 * known.calls + 10000);
        rest.start = between ? between->end : rest.start;
        if (between && !is_fair(rest, known, tolerance)) {
            return false;
        }
    }
    return true;
}

} // namespace families
