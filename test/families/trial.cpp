// SPDX-License-Identifier: BSL-1.0

#include "families/trial.hpp"

#include "families/draw.hpp"
#include "families/random.hpp"
#include "families/source.hpp"
#include "families/steppers.hpp"
#include "families/truth.hpp"
#include "families/variation.hpp"

#include <algorithm>
#include <exception>
#include <functional>
#include <limits>
#include <optional>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace families {
namespace {

/// What a g throws to stop a run.
struct interruption : std::runtime_error {
    using std::runtime_error::runtime_error;
};

struct setting {
    stepper_kind kind;
    double tolerance;
};

/// What a program does with a stepper to solve a problem.
using program = std::function<vector(any_stepper& stepper, const problem& given)>;

vector in_pieces(const integration& run, const problem& given, int pieces) {
    vector u = given.start;
    double t = given.t0;
    for (int left = pieces - 1; left >= 0; --left) {
        run.advance(u, t, given.t1 - (given.t1 - given.t0) * left / pieces);
    }
    return u;
}

vector straight(any_stepper& stepper, const problem& given) {
    return in_pieces(stepper.take(given), given, 1);
}

/// The same problem, with a g that throws in one of its calls.
problem interrupted(problem given, std::size_t& calls, std::size_t last) {
    given.g = [g = given.g, &calls, last](const double* u, double* out, double t) {
        g(u, out, t);
        if (++calls == last) {
            throw interruption("it was stopped after " + std::to_string(last) + " calls");
        }
    };
    return given;
}

class trial {
public:
    trial(const problem& given, truth known, std::uint64_t seed)
        : m_given(given), m_truth(std::move(known)), m_random(~seed) {}

    verdict run() {
        std::vector<std::pair<setting, solution>> done;
        for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
            if (!is_fair(m_given, m_truth, tolerance)) {
                continue;
            }
            m_verdict.counts.problems = 1;
            for (const stepper_kind kind :
                 {stepper_kind::adaptive, stepper_kind::dense, stepper_kind::controlled}) {
                if (kind == stepper_kind::controlled && m_given.null_space.cols() > 0) {
                    continue;
                }
                if (const auto found = check({kind, tolerance}, "", variation(m_given), straight)) {
                    done.emplace_back(setting{kind, tolerance}, *found);
                }
            }
        }
        m_verdict.counts.dropped = 1 - m_verdict.counts.problems;
        if (const auto count = static_cast<int>(done.size()); count > 0) {
            const auto& [how, before] = done[m_random.below(count)];
            vary(how, before);
            const auto& [other, known] = done[m_random.below(count)];
            use(other, known);
        }
        return m_verdict;
    }

private:
    template <class... Parts>
    void fault(const setting& how, const std::string& what, const Parts&... parts) {
        std::ostringstream line;
        line.precision(3);
        line << stepper_names[static_cast<int>(how.kind)] << " at " << how.tolerance << " on "
             << name_of(m_given.given_as) << what << ": ";
        (line << ... << parts) << '\n';
        m_verdict.faults += line.str();
        ++m_verdict.counts.faults;
    }

    double error_of(const vector& u, double tolerance) const {
        return distance(m_given, u, m_truth.end, tolerance);
    }

    /// Runs a program on a variation, and holds it to the truth and the peers.
    std::optional<solution> check(const setting& how, const std::string& what,
                                  const variation& change, const program& solve_it,
                                  bool has_fixed_size = false) {
        solution found;
        problem varied = change.apply();
        // Only algebraic equations, and a stiff f alone, are beyond `make_controlled`.
        if (how.kind == stepper_kind::controlled && varied.is_stiff &&
            varied.given_as == form::plain) {
            varied.given_as = form::linearized;
        }
        // A run that may never end is held to the peers' calls whenever its own have doubled.
        varied.g = [&, g = varied.g, due = std::size_t{100000}](const double* u, double* out,
                                                                double t) mutable {
            g(u, out, t);
            if (++found.calls == due) {
                require_few_calls(how.tolerance, due);
                due *= 2;
            }
        };
        ++m_verdict.counts.runs;
        try {
            const auto stepper = make_stepper(how.kind, varied, how.tolerance, has_fixed_size);
            found.end = change.restore(solve_it(*stepper, varied));
            if (what.empty()) {
                require_few_calls(how.tolerance, found.calls);
            }
        } catch (const std::exception& error) {
            fault(how, what, error.what());
            return std::nullopt;
        }
        return is_near(how, what, found) ? std::optional(found) : std::nullopt;
    }

    bool is_near(const setting& how, const std::string& what, const solution& found) {
        const double error = error_of(found.end, how.tolerance);
        const double nearest = error > 10 ? nearest_peer(how.tolerance) : 0;
        tally& counts = m_verdict.counts;
        if (error > 10 && found.calls >= long_run && error <= nearest) {
            ++counts.level_with_peers;
            return true;
        }
        if (error > 100 && !stays_fair(m_given, m_truth, how.tolerance)) {
            ++counts.unfair;
            return false;
        }
        counts.over_ten += error > 10 ? 1 : 0;
        counts.largest_error = std::max(counts.largest_error, error);
        if (error > 100) {
            fault(how, what, "it ends ", error, " tolerances off after ", found.calls,
                  " calls, and the best peer ", nearest);
        }
        return error <= 100;
    }

    double nearest_peer(double tolerance) const {
        double nearest = std::numeric_limits<double>::infinity();
        for (const peer& solver : peers_for(m_given)) {
            if (const auto found =
                    solve(solver, m_given, m_given.start, tolerance, 10 * m_truth.calls)) {
                nearest = std::min(nearest, error_of(found->end, tolerance));
            }
        }
        return nearest;
    }

    void require_few_calls(double tolerance, std::size_t calls) const {
        const std::string ours = "it takes " + source_of(calls) + " calls, and ";
        for (const peer& solver : peers_for(m_given)) {
            const auto other = solve(solver, m_given, m_given.start, tolerance, calls / 30);
            if (other && error_of(other->end, tolerance) <= 100) {
                throw std::runtime_error(ours + solver.name + " " + source_of(other->calls));
            }
        }
        if (calls > 100 * m_truth.calls + 100000) {
            throw std::runtime_error(ours + "the truth " + source_of(m_truth.calls));
        }
    }

    void vary(setting how, const solution& before);
    void use(const setting& how, const solution& before);

    /// The calls from which local errors may have added up.
    static constexpr std::size_t long_run = 500;

    const problem& m_given;
    truth m_truth;
    generator m_random;
    verdict m_verdict;
};

void trial::vary(setting how, const solution& before) {
    problem base = m_given;
    variation change(base);
    const bool has_entries = base.given_as != form::fourier; // that can be told apart
    const bool has_matrix = base.given_as == form::dense_a || base.given_as == form::sparse_a;
    const bool takes_units = how.kind != stepper_kind::controlled;
    program solve_it = straight;
    bool compares_calls = true;
    std::string what;
    while (what.empty()) {
        const int choice = m_random.below(7);
        if (choice == 0 && has_entries) {
            what = " in another order";
            change.shuffle(m_random);
            base.given_as = base.given_as == form::banded ? form::patterned : base.given_as;
        } else if (choice == 1 && (base.order == 1 || takes_units)) {
            // odeint's drivers may stop an absolute epsilon short of the end.
            change.time_unit = m_random.logarithmic(std::max(1e-6, 1e-6 / base.t1), 1e6);
            what = " with times multiplied by " + source_of(change.time_unit);
        } else if (choice == 2) {
            const double factor = m_random.logarithmic(1e-6, 1e6);
            const bool is_all = !has_entries || !takes_units;
            for (double& each : change.factors) {
                each = is_all || m_random.chance(0.5) ? factor : 1;
            }
            what = " with entries multiplied by " + source_of(factor);
        } else if (choice == 3 && !base.uses_time) {
            change.origin = m_random.one_of({-1, 1, 1}) * m_random.size(1, 1000000) * base.t1;
            what = " from t = " + source_of(change.origin);
        } else if (choice == 4 && has_entries) {
            const int more = 1 + m_random.below(static_cast<int>(change.size + 1) / 2);
            const int shift = m_random.below(more + 1);
            for (index& place : change.places) {
                place += shift;
            }
            change.size += more;
            what = " beside " + source_of(more) + " entries at rest";
        } else if (choice == 5 && has_matrix) {
            base.given_as = m_random.one_of({form::dense_a, form::sparse_a, form::matrix_free});
            const bool is_new = base.given_as != m_given.given_as &&
                                (base.given_as != form::dense_a || change.size <= 300);
            what = is_new ? std::string(" as ") + name_of(base.given_as) : "";
            base.given_as = is_new ? base.given_as : m_given.given_as;
            compares_calls = !is_new;
        } else if (choice == 6) {
            const int outputs = m_random.size(2, 50);
            what = " with " + source_of(outputs) + " outputs";
            solve_it = [outputs](any_stepper& stepper, const problem& given) {
                return in_pieces(stepper.take(given), given, outputs);
            };
            compares_calls = false;
        }
    }
    const std::optional<solution> after = check(how, what, change, solve_it);
    if (!after) {
        return;
    }
    const double apart = distance(m_given, after->end, before.end, how.tolerance);
    if (apart > 10 && !stays_fair(m_given, m_truth, how.tolerance)) {
        ++m_verdict.counts.unfair;
    } else if (apart > 10) {
        fault(how, what, "the end moves by ", apart, " tolerances, from an error of ",
              error_of(before.end, how.tolerance), " to ", error_of(after->end, how.tolerance));
    }
    const auto [fewer, more] = std::minmax(before.calls, after->calls);
    if (compares_calls && more > 2 * fewer) {
        fault(how, what, "the calls go from ", before.calls, " to ", after->calls);
    }
}

void trial::use(const setting& how, const solution& before) {
    variation same(m_given);
    const bool is_small = same.size <= fixed_size && !m_given.is_complex && m_given.order == 1 &&
                          m_given.mass.rows() == 0;
    const int choice = m_random.below(is_small ? 7 : 4);
    if (choice == 0) {
        const auto last = static_cast<std::size_t>(m_random.size(1, int(before.calls)));
        check(how, " after a throw in call " + source_of(last), same,
              [last](any_stepper& stepper, const problem& given) {
                  std::size_t calls = 0;
                  const integration run = stepper.take(interrupted(given, calls, last));
                  vector u = given.start;
                  double t = given.t0;
                  try {
                      run.advance(u, t, given.t1);
                  } catch (const interruption&) {
                      run.advance(u, t, given.t1);
                      return u;
                  }
                  throw std::logic_error("the exception has not reached the caller");
              });
    } else if (choice == 1) {
        check(how, " after a dose", same, [](any_stepper& stepper, const problem& given) {
            const integration run = stepper.take(given);
            vector u = given.start;
            double t = given.t0 - (given.t1 - given.t0) / 4;
            run.make_consistent(u, t);
            run.advance(u, t, given.t0);
            return in_pieces(run, given, 1); // the dose takes u back to the start
        });
    } else if (choice == 2) {
        const auto kind = m_given.is_complex
                              ? family::coupled_modes
                              : m_random.one_of({family::plain_cheap, family::small_kinetics,
                                                 family::compartments});
        problem other = draw(kind, m_random.below(1000000));
        if (other.is_complex != m_given.is_complex || m_random.chance(0.5)) {
            other = m_given;
        }
        variation earlier(other);
        if (other.given_as != form::fourier && other.given_as != form::banded) {
            earlier.shuffle(m_random);
        }
        earlier.origin = -other.t1;
        check(how, " after another system", same, [&](any_stepper& stepper, const problem& given) {
            std::size_t calls = 0;
            try {
                straight(stepper, interrupted(earlier.apply(), calls, 20000));
            } catch (const std::exception&) { // that one need not be fair, and the stepper lives on
            }
            return straight(stepper, given);
        });
    } else if (choice == 3) {
        // The first run fills the operator's cache with other steps.
        const auto again =
            check(how, " after a reset", same, [](any_stepper& stepper, const problem& given) {
                const integration run = stepper.take(given);
                in_pieces(integration(run), given, 3);
                stepper.reset();
                return in_pieces(run, given, 1);
            });
        if (again && again->end != before.end) {
            fault(how, " after a reset", "the end differs in its bits");
        }
    } else {
        same.size = fixed_size;
        check(how, " on a state of fixed size", same, straight, true);
    }
}

} // namespace

tally& tally::operator+=(const tally& other) {
    problems += other.problems;
    dropped += other.dropped;
    runs += other.runs;
    level_with_peers += other.level_with_peers;
    unfair += other.unfair;
    over_ten += other.over_ten;
    faults += other.faults;
    largest_error = std::max(largest_error, other.largest_error);
    return *this;
}

verdict try_out(const problem& given, std::uint64_t seed) {
    std::optional<truth> known = is_supported(given) ? truth_of(given) : std::nullopt;
    if (!known) {
        return {{0, 1}, ""};
    }
    return trial(given, std::move(*known), seed).run();
}

} // namespace families
