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
        if (reached == (next.seconds < 0.2 ? 3 : 1) || next.seconds > patience) {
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
        if (best != nullptr &&
            (best->seconds < 1.5 * leader->seconds || who.name.rfind("EFCM(6,6)", 0) == 0 ||
             (who.team == side::peer && best->seconds < 0.02))) {
            finalists.push_back(best);
            round += best->seconds;
        }
    }
    const int repeats = static_cast<int>(std::clamp(1 / round, 3.0, 200.0));
    for (int repeat = 0; repeat < repeats; ++repeat) {
        for (point* finalist : finalists) {
            finalist->measure();
        }
    }
}

void describe(const char* role, const point* p, std::ofstream& csv) {
    if (p == nullptr) {
        std::printf("    %-8s has no entry that gets there\n", role);
        csv << ",,,,";
        return;
    }
    std::printf("    %-8s %-30s at %-8.3g %10.4g ms %9zu calls\n", role, p->who->name.c_str(),
                p->setting, 1e3 * p->seconds, p->result.calls);
    csv << ",\"" << p->who->name << "\"," << p->setting << ',' << p->seconds << ','
        << p->result.calls;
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
    ratios << "problem,error,ratio,loosened ratio,untuned ratio";
    for (const char* role : {"peer", "ours", "loosened", "untuned"}) {
        ratios << ',' << role << ",setting,seconds,calls";
    }
    ratios << '\n';
    for (const double target : targets) {
        repeat_finalists(*this, points, target);
        const point* peer =
            fastest(points, target, [](const contender& c) { return c.team == side::peer; });
        const point* ours = fastest(points, target, [](const contender& c) {
            return c.team == side::ours || c.team == side::untuned;
        });
        const point* loosened =
            fastest(points, target, [](const contender& c) { return c.team == side::loosened; });
        const point* untuned =
            fastest(points, target, [](const contender& c) { return c.team == side::untuned; });
        const point* adaptive = fastest(points, target, [](const contender& c) {
            return c.team == side::peer && c.settings[0] < 1;
        });
        const point* fixed = fastest(points, target, [&](const contender& c) {
            return untuned != nullptr && untuned->who->name == "controlled " + c.name;
        });
        std::printf("  error %.0e: ratio %.2f%s", target, ratio(peer, ours),
                    ratio(peer, ours) < 1 ? " (we lose)" : "");
        add("; with a stage tolerance %.2f", ratio(peer, loosened));
        add("; against controlled peers %.2f", ratio(adaptive, ours));
        add("; untuned %.2f", ratio(peer, untuned));
        add(", at %.2f times our best", ratio(untuned, ours));
        add(" and %.2f times its own best fixed step", ratio(untuned, fixed));
        std::printf("\n");
        ratios << name << ',' << target << ',' << ratio(peer, ours) << ',' << ratio(peer, loosened)
               << ',' << ratio(peer, untuned);
        describe("peer", peer, ratios);
        describe("ours", ours, ratios);
        describe("loosened", loosened, ratios);
        describe("untuned", untuned, ratios);
        ratios << '\n';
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
