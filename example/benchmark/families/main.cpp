// SPDX-License-Identifier: BSL-1.0

// Races adaptive_efcm on problems that are drawn from the families, and prints a row for each.
//
//     bench_families [FIRST [FAMILY...]]    from that seed or a random one; families count from 0
//
// It writes each problem's races to families-problems.csv, and the rows to families.csv.

#include "benchmark/families/drawn.hpp"
#include "benchmark/standings.hpp"
#include "benchmark/sundials.hpp"
#include "families/source.hpp"
#include "support/set_aside.hpp"

#include <cinttypes>
#include <cmath>
#include <cstdio>
#include <fstream>
#include <random>
#include <string>

namespace benchmark {
namespace {

std::FILE* const out = support::set_aside(STDOUT_FILENO);

constexpr std::array errors{1e-3, 1e-6, 1e-9};

/// The problems of each family, fewer where they take long.
constexpr std::array<int, families::family_names.size()> counts{40, 12, 40, 12, 40,
                                                                24, 16, 16, 16, 40};

struct row {
    std::array<summary, errors.size()> to_error;
    std::array<summary, errors.size()> at_tolerance;
    summary over_fixed;
    /// Our time at 1e-3, 1e-4, ... over that at ten times the tolerance.
    std::array<summary, 7> tighter;
    // These are means over the problems, at the middle error.
    summary in_function;
    std::array<double, 3> steps{};
};

/// Ours counts at that tolerance, and a peer if it also ends within 100. One with fixed steps must
/// end within it.
standings::condition at_tolerance(double tolerance) {
    return [tolerance](const timing& run) {
        const double off = run.weighted_error / tolerance;
        return run.who->has_fixed_steps() ? off <= 1
                                          : std::abs(run.setting / tolerance - 1) < 0.01 &&
                                                (off <= 100 || run.who->team != side::peer);
    };
}

/// Races a problem at the errors at which it is fair, and returns whether there are any.
bool race_one(families::family kind, std::uint64_t seed, row& totals, std::ostream& csv) {
    const families::problem given = draw(kind, seed);
    const std::optional<families::truth> known = truth_of(given);
    race field{"", {}, 2, {}};
    for (std::size_t i = 0; known && i < errors.size() && is_fair(given, *known, errors[i]); ++i) {
        field.targets.push_back(errors[i]);
    }
    if (field.targets.empty()) {
        return false;
    }
    const drawn task{kind, given, *known};
    field.error = distance_from(known->end, std::max(1.0, known->end.cwiseAbs().maxCoeff()));
    field.weighted_error = [&](const vector& end) { return distance(given, end, known->end, 1); };
    const studies study = enter_ours(field, task);
    enter_peers(field, task);
    standings runs(field);
    double tolerance = errors[0];
    for (summary& ratios : totals.tighter) {
        ratios.add(ratio(runs.fastest(side::adaptive, at_tolerance(tolerance)),
                         runs.fastest(side::adaptive, at_tolerance(10 * tolerance))));
        tolerance /= 10;
    }
    for (std::size_t i = 0; i < field.targets.size(); ++i) {
        const double over_fixed = study.fixed_over_automatic(errors[i]);
        totals.over_fixed.add(over_fixed);
        for (const bool is_to_error : {true, false}) {
            const auto condition = is_to_error ? within(errors[i]) : at_tolerance(errors[i]);
            runs.repeat(condition, 0.01);
            const timing* peer = runs.fastest(side::peer, condition);
            const timing* ours = runs.fastest(side::adaptive, condition);
            if (peer == nullptr) {
                continue;
            }
            (is_to_error ? totals.to_error : totals.at_tolerance)[i].add(
                ours != nullptr ? ratio(peer, ours) : 0);
            if (ours == nullptr) {
                std::fprintf(out, "seed %" PRIu64 ": we do not reach %g\n", seed, errors[i]);
                continue;
            }
            csv << static_cast<int>(kind) << ',' << seed << ',' << given.start.size() << ','
                << name_of(given.given_as) << ',' << (is_to_error ? "error," : "tolerance,")
                << errors[i] << ',' << ratio(peer, ours) << ',' << ours->setting << ','
                << ours->seconds << ',' << ours->calls << ',' << peer->who->name << ','
                << peer->calls << ',' << over_fixed << '\n';
            if (is_to_error && i == 1) {
                const anatomy parts = study.anatomy_at(ours->setting);
                totals.in_function.add(parts.in_function / ours->seconds);
                const double steps = parts.steps[0] + parts.steps[1] + parts.steps[2];
                for (std::size_t j = 0; j < parts.steps.size(); ++j) {
                    totals.steps[j] += parts.steps[j] / steps;
                }
            }
        }
    }
    return true;
}

void print(const char* name, const row& totals, std::ostream& csv) {
    std::fprintf(out, "%-15s", name);
    csv << '"' << name << '"';
    const auto put = [&](const char* format, double value) {
        std::fprintf(out, format, value);
        csv << ',' << value;
    };
    for (const summary& ratios : totals.to_error) {
        put(" %5.2f", ratios.mean());
    }
    for (const summary& ratios : totals.to_error) {
        put(&ratios == totals.to_error.data() ? "   %5.2f" : " %5.2f", ratios.least());
    }
    for (const summary& ratios : totals.at_tolerance) {
        put(&ratios == totals.at_tolerance.data() ? "   %5.2f" : " %5.2f", ratios.mean());
    }
    const double steps = totals.steps[0] + totals.steps[1] + totals.steps[2];
    put("   %4.0f%%  ", 100 * totals.in_function.mean());
    for (const double part : totals.steps) {
        put(" %4.0f%%", 100 * part / steps);
    }
    put("      %5.2f", totals.over_fixed.mean());
    put(" %5.2f", totals.over_fixed.least());
    summary decades;
    for (const summary& ratios : totals.tighter) {
        decades.add(ratios.mean());
    }
    put("   %5.2f", decades.least());
    std::fprintf(out, "\n");
    csv << '\n';
}

/// Takes the means of a family into the row for all.
void include(row& all, const row& family) {
    const double steps = family.steps[0] + family.steps[1] + family.steps[2];
    for (std::size_t i = 0; i < errors.size(); ++i) {
        all.to_error[i].add(family.to_error[i]);
        all.at_tolerance[i].add(family.at_tolerance[i]);
        all.steps[i] += family.steps[i] / steps;
    }
    for (std::size_t i = 0; i < all.tighter.size(); ++i) {
        all.tighter[i].add(family.tighter[i]);
    }
    all.over_fixed.add(family.over_fixed);
    all.in_function.add(family.in_function);
}

void run_all(const std::vector<std::string>& given) {
    const std::uint64_t first = given.empty() ? std::random_device()() : std::stoull(given[0]);
    std::fprintf(out,
                 "From seed %" PRIu64 ", at 1e-3, 1e-6 and 1e-9:\n"
                 "family           to the same error   its least           at the same tolerance"
                 "  in g    EFCM Radau explicit  fixed, least  tighter\n",
                 first);
    if (families::hairers_stiff_peers().empty() || !has_sundials()) {
        std::fprintf(out, "(Hairer's codes or a release build of SUNDIALS are not on "
                          "CMAKE_PREFIX_PATH, so these ratios flatter us.)\n");
    }

    std::ofstream problems("families-problems.csv");
    problems << "family,seed,reals,form,same,error,ratio,tolerance,seconds,calls,peer,its "
                "calls,fixed over automatic\n";
    std::ofstream rows("families.csv");
    row all;
    for (std::size_t kind = 0; kind < counts.size(); ++kind) {
        if (given.size() > 1 &&
            std::count(given.begin() + 1, given.end(), std::to_string(kind)) == 0) {
            continue;
        }
        row totals;
        std::uint64_t seed = first;
        for (int done = 0; done < counts[kind];) {
            done += race_one(static_cast<families::family>(kind), seed++, totals, problems) ? 1 : 0;
        }
        print(families::family_names[kind], totals, rows);
        include(all, totals);
    }
    print("all families", all, rows);
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    benchmark::run_all({argv + 1, argv + argc});
}
