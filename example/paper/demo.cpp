// SPDX-License-Identifier: BSL-1.0

// The paper's three problems, with EFCM beside odeint's own steppers on the same system objects.
// Writes each observed trajectory as CSV.

#include "paper/experiment.hpp"
#include "support/stopwatch.hpp"

#include <cstdio>
#include <fstream>
#include <string>

namespace {

namespace odeint = boost::numeric::odeint;

template <class State>
struct problem {
    std::string name;
    State initial;
    State exact;
    double end;
    std::function<double(const State&)> energy;
};

std::size_t calls = 0;

/// g, with its calls counted.
template <class G>
auto counted(G g) {
    return [g](const auto& u, auto& out, double t) {
        ++calls;
        g(u, out, t);
    };
}

template <class Stepper, class System, class State>
void show(const std::string& method, const problem<State>& task, const System& system, double h) {
    std::vector<std::pair<double, State>> seen;
    seen.reserve(static_cast<std::size_t>(task.end / h) + 2);
    State u = task.initial;
    bool stable = false;
    calls = 0;
    const double seconds = support::seconds_of([&] {
        stable = paper::survives(Stepper(), system, u, task.end, h,
                                 [&](const State& now, double t) { seen.emplace_back(t, now); });
    });

    std::ofstream csv(task.name + "-" + method + "-" + std::to_string(std::lround(1 / h)) + ".csv");
    double drift = 0;
    for (const auto& [t, state] : seen) {
        csv << t << ','
            << state.transpose().format({Eigen::FullPrecision, Eigen::DontAlignCols, ","}) << '\n';
        drift = task.energy
                    ? std::max(drift, std::abs(task.energy(state) - task.energy(task.initial)))
                    : 0;
    }

    std::printf("  %-14s 1/%-5ld", method.c_str(), std::lround(1 / h));
    if (!stable) {
        std::printf("  unstable at this step size: blows up after t = %g\n", seen.back().first);
        return;
    }
    std::printf(" %10.1e", support::distance(u, task.exact));
    task.energy ? std::printf(" %13.1e", drift) : std::printf(" %13s", "-");
    std::printf(" %11zu %10.2f\n", calls, 1e3 * seconds);
    std::fflush(stdout);
}

/// All steppers at the step h, and the explicit ones at `fine` too, unless that is zero.
template <class System, class State>
void compare(const char* title, const problem<State>& task, const System& system, double h,
             double fine) {
    std::printf("\n%s\n  %-14s %-7s %10s %13s %11s %10s\n", title, "stepper", "h", "error",
                "energy drift", "calls of g", "time, ms");
    show<boost_efcm::efcm<2, 2, State>>("efcm_2_2", task, system, h);
    show<boost_efcm::efcm<8, 8, State>>("efcm_8_8", task, system, h);
    for (const double step : {h, fine}) {
        if (step > 0) {
            show<odeint::runge_kutta4<State>>("runge_kutta4", task, system, step);
            show<odeint::runge_kutta_fehlberg78<State>>("fehlberg78", task, system, step);
        }
    }
}

} // namespace

int main() {
    using boost_efcm::diagonal;
    using problems::fpu;
    using star = problems::henon_heiles;

    compare("Problem 1: Henon-Heiles, to t = 1000",
            problem<star::state>{"henon_heiles", star::initial(), star::at_1000(), 1000,
                                 star::energy<star::state>},
            boost_efcm::second_order(diagonal(Eigen::Vector2d(1, 1)), counted(star::force())), 1,
            1.0 / 8);

    const fpu chain;
    compare("Problem 2: the Fermi-Pasta-Ulam chain with omega = 50, to t = 10",
            problem<fpu::state>{"fpu", chain.initial(), fpu::omega_50_at_10(), 10,
                                [&](const fpu::state& u) { return chain.energy(u); }},
            boost_efcm::second_order(diagonal(chain.stiffness()), counted(fpu::force())), 1.0 / 16,
            1.0 / 512);

    const problems::parabolic heat;
    compare("Problem 3: a parabolic equation with a dense 1000 x 1000 matrix, to t = 1",
            problem<Eigen::VectorXd>{"parabolic", heat.exact(0), heat.exact(1), 1, {}},
            boost_efcm::semilinear(Eigen::MatrixXd(heat.matrix()), counted(std::cref(heat))),
            1.0 / 8, 0);
    std::puts(
        "  The first run also diagonalises A. Explicit steppers need over a million steps here.");
}
