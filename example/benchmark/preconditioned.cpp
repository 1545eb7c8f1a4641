// SPDX-License-Identifier: BSL-1.0

// Reaction and diffusion on grids of 64^2 to 512^2, where we and CVODE with GMRES get the same
// solve: the inverse of the diffusion, by FFT. The fronts come from BOOST_EFCM_SEED, or a random
// one.

#include "benchmark/entries.hpp"
#include "benchmark/standings.hpp"
#include "benchmark/sundials.hpp"
#include "families/models.hpp"
#include "problems/brusselator_2d.hpp"
#include "problems/diffusion_solves.hpp"

#include <array>
#include <cstdio>
#include <cstdlib>
#include <random>

namespace benchmark {
namespace {

constexpr std::array errors{1e-3, 1e-6, 1e-9};
using ratios = std::array<summary, errors.size()>;

/// The truth is our run at 1e-10. A ratio counts only where CVODE comes within the error of it.
void race_one(const std::string& name, int n, const stiff_problem& problem, ratios& totals) {
    const auto f = [&](const vector& u, vector& dudt, double t) {
        stiff_problem::output out(dudt.data(), dudt.size());
        problem.f({u.data(), u.size()}, out, t);
    };
    const task ours{
        problem.initial, problem.end,
        [&] { return boost_efcm::linearized(f, problems::as_preconditioner(problem.invert)); }};
    const int per_decade = n > 128 ? 1 : 2;
    race field{name, {}, 600, {errors.begin(), errors.end()}};
    field.is_costly = true;
    field.contenders.push_back(
        with_control("adaptive_efcm", side::adaptive, ours, tolerances(1e-1, 1e-9, per_decade),
                     [](double rel) { return boost_efcm::adaptive_efcm<vector>(rel, rel); }));
    const vector truth = field.contenders[0].run(1e-10).end;
    field.error = distance_from(truth, std::max(1.0, truth.cwiseAbs().maxCoeff()));
    enter_cvode(field, problem, linear_solver::preconditioned, tolerances(1e-1, 1e-14, per_decade));

    standings runs(field);
    std::printf("  %-12s %3d^2", name.c_str(), n);
    for (std::size_t i = 0; i < errors.size(); ++i) {
        if (n <= 128) {
            runs.repeat(within(errors[i]), 0.1);
        }
        const timing* peer = runs.fastest(side::peer, within(errors[i]));
        const timing* own = runs.fastest(side::adaptive, within(errors[i]));
        const double found = own == nullptr && peer != nullptr ? 0 : ratio(peer, own);
        std::printf("   %5.2f (%7.3f s)", found, own != nullptr ? own->seconds : 0);
        totals[i].add(found);
    }
    std::printf("\n");
    std::fflush(stdout);
}

void race_brusselator(int n, ratios& totals) {
    const problems::brusselator_2d f{n};
    stiff_problem problem{f.initial(), f.end, 1, f};
    problem.invert = problems::on_torus(n, {f.rate, f.rate});
    race_one("Brusselator", n, problem, totals);
}

/// The next front on a plane, refined or coarsened to n x n cells.
void race_front(families::generator& random, int n, ratios& totals) {
    families::front model = families::draw_front(random);
    while (model.rows == 1) {
        model = families::draw_front(random);
    }
    const double finer = static_cast<double>(n) / model.columns;
    model.columns = model.rows = n;
    for (double* length : {&model.width, &model.flow, &model.radius}) {
        *length *= finer;
    }
    stiff_problem problem = for_sundials(make(model));
    std::vector<double> rates{model.width * model.width};
    if (model.fuel > 0) {
        rates.push_back(model.fuel * rates[0]);
    }
    problem.invert = problems::on_closed_square(n, rates);
    race_one(model.fuel > 0        ? "flame"
             : model.threshold > 0 ? "Nagumo"
                                   : "Fisher",
             n, problem, totals);
}

void run_sizes(const std::string& name) {
    const char* given = std::getenv("BOOST_EFCM_SEED"); // NOLINT(concurrency-mt-unsafe)
    const std::uint64_t seed = given != nullptr ? std::stoull(given) : std::random_device()();
    std::printf("%s, from seed %s: CVODE's time over ours, and ours, to 1e-3, 1e-6 and 1e-9\n",
                name.c_str(), std::to_string(seed).c_str());
    for (const int n : name == "preconditioned" ? std::vector{64, 128} : std::vector{256, 512}) {
        ratios brusselator;
        race_brusselator(n, brusselator);
        ratios fronts;
        families::generator random(seed);
        for (int count = 0; count < 4; ++count) {
            race_front(random, n, fronts);
        }
        std::printf("  the fronts' mean     %5.2f %19.2f %19.2f\n", fronts[0].mean(),
                    fronts[1].mean(), fronts[2].mean());
    }
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(argc, argv, {{"preconditioned", run_sizes}, {"preconditioned_large", run_sizes}});
}
