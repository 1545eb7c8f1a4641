// SPDX-License-Identifier: BSL-1.0

// Races the derivatives of drawn problems to an error of 1e-6, and prints a row for each family.
//
//     bench_derivatives [FIRST [FAMILY...]]    from that seed or a random one; families count from
//     0
//
// It writes each problem's race to derivatives.csv.

#include "benchmark/derivatives/cvodes.hpp"
#include "benchmark/standings.hpp"
#include "families/derivatives.hpp"
#include "support/set_aside.hpp"

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost_efcm/efcm.hpp>

#include <algorithm>
#include <cinttypes>
#include <cstdio>
#include <fstream>
#include <random>

namespace benchmark {

namespace {

using families::parametrised;
using matrix = Eigen::MatrixXd;

std::FILE* const out = support::set_aside(STDOUT_FILENO);

constexpr double target = 1e-6;
/// The error is measured in so many directions among the parameters.
constexpr int directions = 4;

struct family {
    const char* name;
    int problems;
    bool is_adjoint;
    parametrised (*draw)(families::generator& random, int parameters);
};

const std::array<family, 4> all_families{
    {{"small kinetics", 30, false,
      [](families::generator& r, int n) { return with_rates(draw_small_kinetics(r), n); }},
     {"large kinetics", 6, false,
      [](families::generator& r, int n) { return with_rates(draw_large_kinetics(r), n); }},
     {"coupled modes", 10, true,
      [](families::generator& r, int n) { return with_pulse(draw_modes(r), n); }},
     {"fronts", 10, true,
      [](families::generator& r, int n) { return with_patches(draw_front(r), n); }}}};

/// Returns `use(model)`, for a mechanism as a user would write it.
template <class Use>
matrix with_mechanism(const parametrised& mechanism, Use use) {
    const auto plain = [&](const vector& p) {
        return [&mechanism, &p](const vector& u, vector& f, double t) {
            mechanism.g(p.data(), u.data(), f.data(), t);
        };
    };
    return mechanism.given.given_as == families::form::plain
               ? use(plain)
               : use([&](const vector& p) { return boost_efcm::linearized(plain(p)); });
}

/// The end of a mechanism's run, or else its derivatives.
matrix run_mechanism(const parametrised& mechanism, const vector& p, double tolerance,
                     bool differentiates) {
    const families::problem& given = mechanism.given;
    return with_mechanism(mechanism, [&](auto model) -> matrix {
        boost_efcm::adaptive_efcm<vector> stepper(tolerance * given.units[0], tolerance);
        vector u = given.start;
        if (!differentiates) {
            boost::numeric::odeint::integrate_adaptive(std::ref(stepper), model(p), u, 0.0,
                                                       given.t1, first_step(given.t1));
            return u;
        }
        matrix s = matrix::Zero(u.size(), p.size());
        boost_efcm::integrate_sensitivities(std::ref(stepper), model, p, u, s, {0.0, given.t1},
                                            first_step(given.t1));
        return s;
    });
}

/// A drawn problem, and the true derivatives of its outputs in some directions.
struct task {
    task(const family& kind, std::uint64_t seed) : is_adjoint(kind.is_adjoint) {
        families::generator random(seed);
        const int parameters = is_adjoint ? random.size(40, 1000) : random.size(4, 20);
        model = kind.draw(random, parameters);
        const auto n = static_cast<int>(model.given.start.size());
        weights = vector::Map(random.uniform(n, 0, 1).data(), n);
        along = matrix::NullaryExpr(model.p.size(), directions,
                                    [&](Eigen::Index i, Eigen::Index /*j*/) {
                                        return random.chance(0.5) ? model.p[i] : -model.p[i];
                                    });
    }

    /// Returns whether the truth is known to a third of the target.
    bool find_truth() {
        const std::optional<families::truth> known = truth_of(model.given);
        if (!known || !is_fair(model.given, *known, target) || model.p.size() < 4) {
            return false;
        }
        truth.resize(is_adjoint ? 1 : weights.size(), directions);
        double doubt = 0;
        for (int j = 0; j < directions; ++j) {
            const auto found = derivative_of(model, *known, along.col(j));
            if (!found) {
                return false;
            }
            truth.col(j) = outputs(found->value);
            doubt = std::max(doubt, outputs(found->error).cwiseAbs().maxCoeff());
        }
        return 3 * doubt < target * truth.cwiseAbs().maxCoeff();
    }

    vector outputs(const vector& end) const {
        return is_adjoint ? vector::Constant(1, weights.dot(end)) : end;
    }

    /// One plain run.
    vector end_at(const vector& p, double tolerance) const {
        return !is_adjoint ? vector(run_mechanism(model, p, tolerance, false))
                           : by_plain_run(model.at(p), tolerance).end;
    }

    matrix ours(double tolerance) const {
        return is_adjoint ? by_adjoint(model, weights, tolerance).values
                          : run_mechanism(model, model.p, tolerance, true);
    }

    /// Central differences of whole runs, in the directions alone.
    matrix differences(double tolerance) const {
        const double delta = std::cbrt(tolerance) / 10;
        matrix found(truth.rows(), directions);
        for (int j = 0; j < directions; ++j) {
            const vector move = delta * along.col(j);
            found.col(j) =
                outputs(end_at(model.p + move, tolerance) - end_at(model.p - move, tolerance)) /
                (2 * delta);
        }
        return found;
    }

    bool is_adjoint;
    parametrised model;
    vector weights;
    matrix along;
    matrix truth;
};

/// The ratios of one problem: CVODES and differences over ours, and ours over a plain run.
std::array<double, 3> race_one(const task& drawn, std::ostream& csv) {
    race field{"", distance_from(drawn.truth, drawn.truth.cwiseAbs().maxCoeff()), 2, {target}};
    const auto enter = [&](const std::string& name, side team, std::function<matrix(double)> run) {
        field.contenders.push_back({name, team, tolerances(1e-2, 1e-13), [run](double tolerance) {
                                        return ended_in(run(tolerance), 0);
                                    }});
    };
    enter("ours", side::adaptive,
          [&](double tolerance) { return matrix(drawn.ours(tolerance) * drawn.along); });
    for (const differentiator& peer : drawn.is_adjoint ? cvodes_adjoint(drawn.model, drawn.weights)
                                                       : cvodes_forward(drawn.model)) {
        enter(peer.name, side::peer, [&, run = peer.run](double tolerance) {
            return matrix(run(tolerance) * drawn.along);
        });
    }
    enter("differences", side::plain,
          [&](double tolerance) { return drawn.differences(tolerance); });
    standings runs(field);
    runs.repeat(within(target), 0.05);
    const timing* ours = runs.fastest(side::adaptive, within(target));
    const timing* peer = runs.fastest(side::peer, within(target));
    const timing* differences = runs.fastest(side::plain, within(target));
    if (ours == nullptr) {
        csv << ",," << (peer != nullptr ? peer->who->name : "") << ",,,\n";
        return {peer != nullptr ? 0 : std::nan(""), std::nan(""), std::nan("")};
    }
    const auto least_seconds = [&](auto run) {
        double least = ours->seconds;
        for (int repeat = 0; repeat < 3 + static_cast<int>(0.01 / ours->seconds); ++repeat) {
            least = std::min(least, processor_seconds(run));
        }
        return least;
    };
    const double plain = least_seconds([&] {
        drawn.is_adjoint ? by_plain_run(drawn.model.given, ours->setting).end
                         : drawn.end_at(drawn.model.p, ours->setting);
    });
    families::problem idle = drawn.model.given; // whose run only makes the system
    idle.t1 = idle.t0;
    const double set_up =
        drawn.is_adjoint ? least_seconds([&] { by_plain_run(idle, ours->setting); }) : 0;
    const auto count = static_cast<double>(drawn.model.p.size());
    const std::array<double, 3> ratios{
        ratio(peer, ours), ratio(differences, ours) * count / directions,
        (ours->seconds - set_up) / (plain - set_up) / (drawn.is_adjoint ? 1 : 1 + count)};
    csv << ours->setting << ',' << ours->seconds << ',' << (peer != nullptr ? peer->who->name : "")
        << ',' << ratios[0] << ',' << ratios[1] << ',' << ratios[2] << '\n';
    return ratios;
}

void race_family(const family& kind, std::uint64_t seed, std::ostream& csv) {
    std::array<summary, 3> totals;
    for (int done = 0; done < kind.problems; ++seed) {
        if (task drawn(kind, seed); drawn.find_truth()) {
            csv << kind.name << ',' << seed << ',' << drawn.weights.size() << ','
                << drawn.model.p.size() << ',';
            const std::array<double, 3> ratios = race_one(drawn, csv << std::flush);
            for (std::size_t i = 0; i < ratios.size(); ++i) {
                totals[i].add(ratios[i]);
            }
            ++done;
        }
    }
    std::fprintf(out, "%-15s %-8s %3d", kind.name, kind.is_adjoint ? "adjoint" : "forward",
                 kind.problems);
    for (const summary& ratios : totals) {
        std::fprintf(out, "   %7.2f %6.2f %7.2f %3d", ratios.mean(), ratios.least(), ratios.most(),
                     ratios.count());
    }
    std::fprintf(out, kind.is_adjoint ? "\n" : "  times 1 + P\n");
}

} // namespace

} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    const std::vector<std::string> given(argv + 1, argv + argc);
    const std::uint64_t first = given.empty() ? std::random_device()() : std::stoull(given[0]);
    std::fprintf(out,
                 "From seed %" PRIu64
                 ". Each ratio has its mean, least and most, and the problems that count.\n"
                 "A peer that does not reach the error does not count, and CVODES needs a release "
                 "build of SUNDIALS.\n"
                 "%36s%-29s%-29sours over a plain run\n",
                 first, "", "CVODES over ours", "differences over ours");
    std::ofstream csv("derivatives.csv");
    csv << "family,seed,reals,parameters,tolerance,seconds,best CVODES,its ratio,that of "
           "differences,over plain\n";
    for (std::size_t kind = 0; kind < all_families.size(); ++kind) {
        if (given.size() < 2 ||
            std::count(given.begin() + 1, given.end(), std::to_string(kind)) > 0) {
            race_family(all_families[kind], first, csv);
        }
    }
}
