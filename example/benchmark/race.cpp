// SPDX-License-Identifier: BSL-1.0

#include "benchmark/race.hpp"
#include "support/stopwatch.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <exception>
#include <fstream>
#include <limits>
#include <stdexcept>

namespace benchmark {
namespace {

std::vector<std::string>& arguments() {
    static std::vector<std::string> given;
    return given;
}

struct point {
    const contender* who;
    double setting;
    run_result result;
    double seconds;

    void measure() {
        seconds = std::min(seconds, support::seconds_of([&] { result = who->run(setting); }));
    }
};

constexpr double never = std::numeric_limits<double>::infinity();

void scan(const contender& who, double tightest, double patience, std::vector<point>& points) {
    int reached = 0;
    for (const double setting : who.settings) {
        point next{&who, setting, {}, never};
        try {
            next.measure();
        } catch (const std::runtime_error&) {
            continue; // this setting is too coarse or too fine for the method
        }
        for (int repeat = 0; repeat < 4 && next.seconds < 0.005; ++repeat) {
            next.measure();
        }
        if (next.result.error < 1) {
            points.push_back(next);
        }
        // The error is not monotone, so the scan goes a little beyond the target.
        reached += next.result.error <= tightest ? 1 : 0;
        if (reached >= (next.seconds < 0.02 ? 3 : 1) || next.seconds > patience) {
            return;
        }
    }
}

template <class Eligible>
point* fastest(std::vector<point>& points, double target, Eligible eligible) {
    point* best = nullptr;
    for (point& p : points) {
        if (eligible(*p.who) && p.result.error <= target &&
            (best == nullptr || p.seconds < best->seconds)) {
            best = &p;
        }
    }
    return best;
}

/// Times again, in turns, each contender's best point that could still win for its side.
void repeat_finalists(const race& field, std::vector<point>& points, double target) {
    std::vector<point*> finalists;
    double round = 0;
    for (const contender& who : field.contenders) {
        point* best = fastest(points, target, [&](const contender& c) { return &c == &who; });
        const point* leader =
            fastest(points, target, [&](const contender& c) { return c.team == who.team; });
        if (best != nullptr && best->seconds < 1.5 * leader->seconds) {
            finalists.push_back(best);
            round += best->seconds;
        }
    }
    const int repeats = static_cast<int>(std::clamp(0.5 / round, 2.0, 200.0));
    for (int repeat = 0; repeat < repeats; ++repeat) {
        for (point* finalist : finalists) {
            finalist->measure();
        }
    }
}

void describe(const point* p) {
    if (p != nullptr) {
        std::printf("    %-30s at %-8.3g %10.4g ms %9zu calls\n", p->who->name.c_str(), p->setting,
                    1e3 * p->seconds, p->result.calls);
    }
}

double ratio(const point* slow, const point* fast) {
    return slow == nullptr || fast == nullptr ? std::nan("") : slow->seconds / fast->seconds;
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
    std::printf("%s ", name.c_str());
    std::vector<point> points;
    for (const contender& who : contenders) {
        scan(who, std::max(who.goal, targets.back()), patience, points);
        std::printf(".");
        std::fflush(stdout);
    }
    std::printf("\n");
    std::ofstream ratios(name + "-ratios.csv");
    for (const double target : targets) {
        repeat_finalists(*this, points, target);
        const auto best_of = [&](side team) {
            return fastest(points, target, [team](const contender& c) { return c.team == team; });
        };
        const point* peer = best_of(side::peer);
        const point* ours = best_of(side::adaptive);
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
    // Two blank lines end each contender, which makes it a data set to gnuplot.
    std::ofstream csv(name + ".csv");
    for (std::size_t i = 0; i < points.size(); ++i) {
        const point& p = points[i];
        if (i == 0 || p.who != points[i - 1].who) {
            csv << (i == 0 ? "" : "\n\n") << '"' << p.who->name << "\",error,seconds,calls,side\n";
        }
        csv << p.setting << ',' << p.result.error << ',' << p.seconds << ',' << p.result.calls
            << ',' << static_cast<int>(p.who->team) << '\n';
    }
    std::fflush(stdout);
}

bool is_wanted(const std::string& name) {
    return arguments().empty() || std::count(arguments().begin(), arguments().end(), name) > 0;
}

} // namespace benchmark

int main(int argc, char** argv) {
    benchmark::arguments().assign(argv + 1, argv + argc);
    benchmark::run_wanted();
}
