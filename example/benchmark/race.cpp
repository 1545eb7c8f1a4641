// SPDX-License-Identifier: BSL-1.0

#include "benchmark/race.hpp"

#include "benchmark/standings.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <fstream>

namespace benchmark {
namespace {

void describe(const timing* p) {
    if (p != nullptr) {
        std::printf("    %-30s at %-8.3g %10.4g ms %9zu calls\n", p->who->name.c_str(), p->setting,
                    1e3 * p->seconds, p->result.calls);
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

std::vector<std::string>& arguments() {
    static std::vector<std::string> given;
    return given;
}

bool is_wanted(const std::string& name) {
    return arguments().empty() || std::count(arguments().begin(), arguments().end(), name) > 0;
}

} // namespace benchmark

int main(int argc, char** argv) {
    benchmark::arguments().assign(argv + 1, argv + argc);
    benchmark::run_wanted();
}
