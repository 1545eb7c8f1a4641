// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_RACE_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_RACE_HPP

#include "families/peers.hpp"

#include <cstddef>
#include <functional>
#include <string>
#include <utility>
#include <vector>

namespace benchmark {

using families::vector;

/// What one run from scratch gave: the reals of its last state, and its calls of the function.
using run_result = families::solution;

template <class State>
Eigen::Map<const vector> reals_of(const State& u) {
    return {reinterpret_cast<const double*>(u.data()),
            static_cast<Eigen::Index>(u.size() * (sizeof(*u.data()) / sizeof(double)))};
}

template <class State>
run_result ended_in(const State& u, std::size_t calls) {
    return {reals_of(u), calls};
}

/// Finds the error of a run from its end, off the clock.
using judge = std::function<double(const vector& end)>;

/// The largest error of any of the first reals, in this unit.
template <class State>
judge distance_from(const State& exact, double unit = 1) {
    return [reals = vector(reals_of(exact)), unit](const vector& end) {
        return (end.head(reals.size()) - reals).cwiseAbs().maxCoeff<Eigen::PropagateNaN>() / unit;
    };
}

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
    judge error;
    /// A contender's scan ends with its first run that takes more seconds than this, or ten
    /// times those in which its side has reached every target.
    double patience = 0.5;
    std::vector<double> targets{1e-4, 1e-7, 1e-10};
    /// The error in tolerances, were the tolerance 1, if that is wanted.
    judge weighted_error{};
    std::vector<contender> contenders{};
    /// Whether runs are so long that a scan ends with the first that reaches every target.
    bool is_costly = false;

    /// Enters peers that the families have. One fails if it needs more calls.
    void enter(const std::vector<families::peer>& peers, const families::problem& given,
               const std::vector<double>& settings = tolerances(),
               std::size_t most_calls = 10000000);

    /// Scans each contender's settings, and times the best for each target in alternating
    /// repeats. Writes the scan to NAME.csv and the ratios of adaptive_efcm to NAME-ratios.csv, and
    /// prints them.
    void run() const;
};

/// Runs those that the command line names, or all if it names none. Each is given its name.
void run_named(int argc, char** argv,
               const std::vector<std::pair<std::string, void (*)(const std::string&)>>& all);

} // namespace benchmark

#endif
