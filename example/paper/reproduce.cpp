// SPDX-License-Identifier: BSL-1.0

// Reruns the experiments of Wang, Wu, Meng and Fang, "Exponential Fourier collocation methods for
// solving first-order differential equations". Prints their tables, and writes the CSV from which
// figures.gp draws their figures.

#include "paper/experiment.hpp"
#include "support/stopwatch.hpp"

#include <boost/numeric/odeint.hpp>

#include <array>
#include <cstdio>
#include <fstream>
#include <sstream>
#include <string>
#include <utility>

namespace paper {
namespace {

using boost_efcm::stage_options;

/// The paper's iteration: all stages start from u0, and are swept together.
stage_options papers_iteration(stage_options::test stop, double tolerance, std::size_t sweeps) {
    return {tolerance,
            0,
            sweeps,
            stage_options::guess::initial_value,
            stage_options::sweep::simultaneous,
            stop};
}

/// What the paper calls one iteration, and the library's default.
const std::array<std::pair<const char*, stage_options>, 2> iterations{
    {{"two_sweeps", papers_iteration(stage_options::test::none, 0, 2)}, {"converged", {}}}};

template <class State, class Visit>
void for_each_implicit(const stage_options& options, Visit visit) {
    visit("EFCM(2,2)", boost_efcm::efcm<2, 2, State>(options));
    visit("HBVM(2,2)", boost_efcm::hbvm<2, 2, State>(options));
    visit("EPCM5s4", boost_efcm::epcm5s4<State>(options));
}

template <class State, class Visit>
void for_each_method(const stage_options& options, Visit visit) {
    for_each_implicit<State>(options, visit);
    visit("EERK5s4", boost_efcm::eerk5s4<State>());
    visit("runge_kutta4", odeint::runge_kutta4<State>());
    visit("fehlberg78", odeint::runge_kutta_fehlberg78<State>());
}

/// Writes one data set for gnuplot, titled by the method and by where it diverged.
void write_set(std::ofstream& csv, const std::string& title, const char* columns,
               const std::string& rows) {
    csv << '"' << title << "\"," << columns << '\n'
        << (rows.empty() ? "nan,nan,nan\n" : rows) << "\n\n";
}

std::string row(std::initializer_list<double> values) {
    std::ostringstream text;
    for (const double value : values) {
        text << (text.tellp() > 0 ? "," : "") << value;
    }
    return text.str() + '\n';
}

/// The largest error over the run against its time, for four steps from `longest` down. Each run
/// makes its own system, so that the matrix functions are paid for.
template <class MakeSystem, class Exact>
void work_precision(const std::string& name, MakeSystem make_system, Exact exact, double end,
                    double longest) {
    using state = std::decay_t<decltype(exact(0.0))>;
    for (const auto& [iteration, options] : iterations) {
        std::printf("\n%s, %s: largest error for h = 1/%g to 1/%g\n", name.c_str(), iteration,
                    1 / longest, 8 / longest);
        std::ofstream csv(name + "-work-" + iteration + ".csv");
        for_each_method<state>(options, [&](const std::string& method, const auto& stepper) {
            std::printf("  %-13s", method.c_str());
            std::string rows;
            int diverged = 0;
            for (const double h : {longest, longest / 2, longest / 4, longest / 8}) {
                double error = 0;
                state u = exact(0);
                if (!survives(stepper, make_system(), u, end, h, [&](const state& now, double t) {
                        error = std::max(error, support::distance(now, exact(t)));
                    })) {
                    std::printf(" %10s", "diverged");
                    ++diverged;
                    continue;
                }
                double seconds = 1e9;
                for (int repeat = 0; repeat < 9; ++repeat) {
                    seconds = std::min(seconds, support::seconds_of([&] {
                                           survives(stepper, make_system(), u = exact(0), end, h,
                                                    odeint::null_observer());
                                       }));
                }
                std::printf(" %10.2e", error);
                rows += row({h, seconds, error});
            }
            std::printf("\n");
            std::fflush(stdout);
            write_set(csv,
                      method +
                          (diverged > 0 ? ", " + std::to_string(diverged) + " of 4 diverged" : ""),
                      "seconds,error", rows);
        });
    }
}

/// |H - H0| against t, as its largest value in each of 100 windows.
template <class Problem>
void energy(const std::string& name, const Problem& problem, double end, double h) {
    using state = typename Problem::state;
    for (const auto& [iteration, options] : iterations) {
        std::printf("\n%s, %s: largest |H - H0| with h = %g, to t = %g\n", name.c_str(), iteration,
                    h, end);
        std::ofstream csv(name + "-energy-" + iteration + ".csv");
        for_each_method<state>(options, [&](const std::string& method, const auto& stepper) {
            const long window = std::lround(end / h / 100);
            double largest = 0;
            double recent = 0;
            std::string rows;
            state u = problem.initial();
            const bool bounded = survives(
                stepper, problem.first_order(), u, end, h, [&](const state& now, double t) {
                    recent = std::max(
                        recent, std::abs(problem.energy(now) - problem.energy(problem.initial())));
                    if (t > 0 && std::lround(t / h) % window == 0) {
                        rows += row({h, t, recent});
                        largest = std::max(largest, std::exchange(recent, 0));
                    }
                });
            bounded ? std::printf("  %-13s %10.1e\n", method.c_str(), largest)
                    : std::printf("  %-13s %10s\n", method.c_str(), "diverged");
            write_set(csv, method + (bounded ? "" : ", diverged"), "t,drift", rows);
        });
    }
}

/// The total sweeps for each tolerance, beside the `published` ones. For Problems 1 and 2 the paper
/// leaves each step's first sweep `uncounted`.
template <class System, class State>
void table(int number, const System& system, const State& initial, double end, double h,
           std::size_t uncounted, const std::array<int, 12>& published) {
    std::printf("\nTable %d: iterations, ours (the paper's)\n  %-10s%18s%18s%18s%18s\n", number,
                "tol", "1e-6", "1e-8", "1e-10", "1e-12");
    std::ofstream csv("table-" + std::to_string(number) + ".csv");
    csv << "method,tolerance,ours,paper\n";
    std::size_t cell = 0;
    for_each_implicit<State>({}, [&](const char* method, const auto& kind) {
        std::printf("  %-10s", method);
        for (const double tolerance : {1e-6, 1e-8, 1e-10, 1e-12}) {
            std::decay_t<decltype(kind)> stepper(
                papers_iteration(stage_options::test::last_change, tolerance, 200));
            State u = initial;
            const std::string count =
                survives(std::ref(stepper), system, u, end, h, odeint::null_observer())
                    ? std::to_string(stepper.statistics().sweeps -
                                     uncounted * stepper.statistics().steps)
                    : "diverged";
            std::printf("%18s", (count + " (" + std::to_string(published[cell]) + ")").c_str());
            csv << '"' << method << "\"," << tolerance << ',' << count << ',' << published[cell++]
                << '\n';
        }
        std::printf("\n");
    });
}

/// The solution at multiples of dt, as a function of t. Its end must be the known `final` state.
template <class Problem>
auto exact_orbit(const Problem& problem, double end, double dt, int substeps,
                 const typename Problem::state& final) {
    const auto orbit = reference_orbit(problem, problem.initial(), dt,
                                       static_cast<int>(std::lround(end / dt)), substeps);
    std::printf("\nThe reference orbit ends within %.0e of the exact state.\n",
                support::distance(orbit.back(), final));
    return [orbit, dt](double t) { return orbit[std::lround(t / dt)]; };
}

void reproduce() {
    const problems::henon_heiles star;
    work_precision("problem-1", problems::henon_heiles::first_order,
                   exact_orbit(star, 1000, 1.0 / 32, 2, problems::henon_heiles::at_1000()), 1000,
                   1.0 / 4);
    energy("problem-1", star, 3000, 1.5);
    table(1, problems::henon_heiles::first_order(), problems::henon_heiles::initial(), 10, 0.01, 1,
          {2000, 2000, 2000, 3000, 2000, 3000, 3769, 4000, 2000, 3000, 4000, 4999});

    const problems::fpu chain;
    work_precision(
        "problem-2", [&] { return chain.first_order(); },
        exact_orbit(chain, 10, 1.0 / 64, 32, problems::fpu::omega_50_at_10()), 10, 1.0 / 8);
    energy("problem-2", chain, 1000, 0.1);
    table(2, chain.first_order(), chain.initial(), 10, 0.01, 1,
          {2000, 2080, 2998, 3027, 6801, 9291, 10980, 13912, 9937, 11925, 14844, 16945});

    const problems::parabolic heat;
    const auto make_heat = [&heat, a = heat.matrix()] {
        return boost_efcm::semilinear(a, std::cref(heat));
    };
    work_precision(
        "problem-3", make_heat, [&](double t) { return heat.exact(t); }, 1, 1.0 / 4);
    table(3, make_heat(), heat.exact(0), 1, 0.1, 0,
          {40, 50, 60, 73, 86, 86, 86, 86, 87, 87, 87, 87});
}

} // namespace
} // namespace paper

int main() {
    paper::reproduce();
}
