// SPDX-License-Identifier: BSL-1.0

#include "benchmark/race.hpp"

#include "benchmark/standings.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <stdexcept>

namespace benchmark {
namespace {

void describe(const timing* p) {
    if (p != nullptr) {
        std::printf("    %-30s at %-8.3g %10.4g ms %9zu calls\n", p->who->name.c_str(), p->setting,
                    1e3 * p->seconds, p->calls);
    }
}

/// Prints a ratio, if there is one.
void add(const char* format, double value) {
    if (!std::isnan(value)) {
        std::printf(format, value);
    }
}

} // namespace

std::vector<double> step_counts(double first, int per_octave) {
    std::vector<double> counts;
    for (int i = 0; i <= 20 * per_octave; ++i) {
        counts.push_back(std::round(first * std::exp2(static_cast<double>(i) / per_octave)));
    }
    counts.erase(std::unique(counts.begin(), counts.end()), counts.end());
    return counts;
}

std::vector<double> tolerances(double first, double last, int per_decade) {
    std::vector<double> values;
    for (int i = 0; i <= std::lround(std::log10(first / last) * per_decade); ++i) {
        values.push_back(first * std::pow(10.0, -static_cast<double>(i) / per_decade));
    }
    return values;
}

void race::enter(const std::vector<families::peer>& peers, const families::problem& given,
                 const std::vector<double>& settings, std::size_t most_calls) {
    for (const families::peer& solver : peers) {
        const auto run = [=, f = right_hand_side(given)](double tolerance) {
            std::optional<run_result> found =
                solve(solver, given, f, given.start, tolerance, most_calls);
            if (!found) {
                throw std::runtime_error("the peer has failed");
            }
            return std::move(*found);
        };
        contenders.push_back({solver.name, side::peer, settings, run});
    }
}

void race::run() const {
    std::printf("%s\n", name.c_str());
    std::fflush(stdout);
    standings runs(*this);
    std::ofstream ratios(name + "-ratios.csv");
    for (const double target : targets) {
        runs.repeat(within(target), 0.5);
        const auto best_of = [&](side team) { return runs.fastest(team, within(target)); };
        const timing* peer = best_of(side::peer);
        const timing* ours = best_of(side::adaptive);
        const double found = ours == nullptr && peer != nullptr ? 0 : ratio(peer, ours);
        std::printf("  error %.0e: ratio %.2f%s", target, found, found < 1 ? " (we lose)" : "");
        add("; make_controlled %.2f", ratio(peer, best_of(side::controlled)));
        add("; hand-tuned fixed steps %.2f", ratio(peer, best_of(side::tuned)));
        add("; plain system %.2f", ratio(peer, best_of(side::plain)));
        std::printf("\n");
        for (const side team :
             {side::peer, side::adaptive, side::controlled, side::tuned, side::plain}) {
            describe(best_of(team));
        }
        ratios << name << ',' << target << ',' << found << '\n';
    }
    runs.write_csv(name + ".csv");
    std::fflush(stdout);
}

void run_named(int argc, char** argv,
               const std::vector<std::pair<std::string, void (*)(const std::string&)>>& all) {
    if (families::hairers_stiff_peers().empty()) {
        std::puts(
            "DOP853, RADAU and RODAS are left out: put a library `hairer` on CMAKE_PREFIX_PATH.");
    }
    for (const auto& [name, run] : all) {
        if (argc == 1 || std::count(argv + 1, argv + argc, name) > 0) {
            run(name);
        }
    }
}

} // namespace benchmark
