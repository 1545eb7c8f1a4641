// SPDX-License-Identifier: BSL-1.0

// Converts an odeint program, a chain of cells with diffusion and reaction.

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <iostream>
#include <vector>

namespace odeint = boost::numeric::odeint;
using state = std::vector<double>;

constexpr int cells = 12;
constexpr double rate = 5000;

void chain(const state& u, state& dudt, double /*t*/) {
    for (int i = 0; i < cells; ++i) {
        const double neighbours = u[(i + cells - 1) % cells] + u[(i + 1) % cells];
        dudt[i] = rate * (neighbours - 2 * u[i]) + u[i] * (1 - u[i]);
    }
}

void reaction(const state& u, state& g, double /*t*/) {
    for (int i = 0; i < cells; ++i) {
        g[i] = u[i] * (1 - u[i]);
    }
}

int main() {
    state start(cells, 0.1); // diffusion soon levels it, and its mean then grows logistically
    start[0] += 0.01;
    start[1] -= 0.01;
    state u = start;
    const auto report = [&](const char* name, std::size_t steps) {
        const double error = std::abs(u[0] - 1 / (1 + 9 * std::exp(-4.0)));
        std::cout << name << ": " << steps << " steps, error " << error << '\n';
        u = start;
        return error < 1e-7 ? 0 : 1;
    };
    std::size_t steps = 0;

    steps = odeint::integrate_const(odeint::runge_kutta4<state>(), chain, u, 0.0, 4.0, 1.0 / 8192);
    int faults = report("runge_kutta4", steps);

    const boost_efcm::adaptive_efcm<state> adaptive(1e-8, 1e-8);
    steps = odeint::integrate_adaptive(adaptive, chain, u, 0.0, 4.0, 1e-3);
    faults += report("the stepper swapped", steps);

    Eigen::MatrixXd a = Eigen::MatrixXd::Zero(cells, cells);
    for (int i = 0; i < cells; ++i) {
        a(i, i) = 2 * rate;
        a(i, (i + 1) % cells) = a((i + 1) % cells, i) = -rate;
    }
    const auto system = boost_efcm::semilinear(a, reaction);
    steps = odeint::integrate_adaptive(adaptive, system, u, 0.0, 4.0, 1e-3);
    faults += report("A named", steps);

    boost_efcm::adaptive_options options;
    options.on_step = [](const boost_efcm::step_report& step) { std::clog << step << '\n'; };
    options.method = boost_efcm::method::collocation; // always EFCM; leave this out to let it pick
    boost_efcm::adaptive_efcm<state> watched(1e-8, 1e-8, options);

    const auto unchanged = boost_efcm::semilinear_from_rhs(a, chain);
    steps = odeint::integrate_adaptive(std::ref(watched), unchanged, u, 0.0, 4.0, 1e-3);
    std::cout << watched.statistics().g_calls << " calls\n";
    faults += report("the function unchanged", steps);

    const boost_efcm::efcm<4, 4, state> stepper;
    steps = odeint::integrate_const(stepper, system, u, 0.0, 4.0, 0.5);
    faults += report("fixed steps", steps);

    const boost_efcm::adaptive_efcm_dense_out<state> dense(1e-8, 1e-8);
    const std::vector<double> times{0, 0.01, 2.5, 4};
    steps = odeint::integrate_times(dense, system, u, times, 0.1, [](const state& x, double t) {
        std::cout << "u(" << t << ") = " << x[0] << '\n';
    });
    return faults + report("dense output", steps);
}
