// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_RACE_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_RACE_HPP

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

namespace benchmark {

/// What one run from scratch gave. Errors are computed inside the timing, alike for all.
struct run_result {
    double error;
    std::size_t calls; ///< of g, or of the right-hand side
    /// The error in tolerances, were the tolerance 1.
    double weighted_error = 0;
};

enum class side {
    peer,
    adaptive,   ///< adaptive_efcm
    controlled, ///< make_controlled
    tuned,      ///< fixed steps, with the best order and stage tolerance
    plain       ///< adaptive_efcm on the bare right-hand side
};

struct contender {
    std::string name;
    side team;
    /// Numbers of steps or tolerances, from the cheapest on.
    std::vector<double> settings;
    std::function<run_result(double)> run;
    /// The error at which its scan may end, if not the tightest target.
    double goal = 0;

    bool has_fixed_steps() const { return settings.front() >= 1; }
};

/// All that choose their steps start with this one.
inline double first_step(double end) {
    return 1e-6 * end;
}

/// From `first` on, each 2^(1 / per_octave) times the last.
std::vector<double> step_counts(double first, int per_octave = 4);

/// From `first` down to `last`.
std::vector<double> tolerances(double first = 1e-2, double last = 1e-14, int per_decade = 2);

/// Times a set of contenders to given errors.
struct race {
    std::string name;
    std::vector<contender> contenders{};
    std::vector<double> targets{1e-4, 1e-7, 1e-10};
    /// A contender's scan ends with its first run that takes more seconds than this, or ten
    /// times those in which its side has reached every target.
    double patience = 0.5;

    /// Scans each contender's settings, and times the best for each target in alternating
    /// repeats. Writes the scan to NAME.csv and the ratios of adaptive_efcm to NAME-ratios.csv, and
    /// prints them.
    void run() const;
};

/// Those of the command line.
std::vector<std::string>& arguments();

/// Whether the command line asks for this problem: it names it, or names none.
bool is_wanted(const std::string& name);

/// Each benchmark program defines this.
void run_wanted();

} // namespace benchmark

#endif
