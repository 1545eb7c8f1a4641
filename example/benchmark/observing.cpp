// SPDX-License-Identifier: BSL-1.0

// What outputs and events cost, beside dopri5's dense output at the same error.

#include "benchmark/entries.hpp"
#include "benchmark/waves.hpp"
#include "problems/henon_heiles.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace benchmark {
namespace {

using star = problems::henon_heiles;

std::vector<double> times_up_to(double end, int count) {
    std::vector<double> times{0};
    for (int i = 1; i < count; ++i) {
        times.push_back(end * i / count);
    }
    times.push_back(end);
    return times;
}

/// The error is that at the end. The observer reads each output, so that none can be left out.
template <class State, class Stepper, class System>
run_result observe(Stepper stepper, System system, State u, const std::vector<double>& times) {
    double sum = 0;
    odeint::integrate_times(std::ref(stepper), system, u, times, first_step(times.back()),
                            [&](const State& x, double /*t*/) { sum += std::abs(x[0]); });
    return ended_in(u, std::isfinite(sum) ? times.size() : 0);
}

/// dopri5's dense output at 8000 times is the mark for events too.
void run_star(const std::string& name) {
    using array = std::array<double, 4>;

    const std::vector<double> times = times_up_to(1000, 8000);
    race field{name, distance_from(star::at_1000()), 0.05};
    array start{};
    star::state::Map(start.data()) = star::initial();
    field.contenders.push_back(
        {"dopri5 dense", side::peer, tolerances(1e-4), [&](double tolerance) {
             return observe(odeint::make_dense_output(tolerance, tolerance,
                                                      odeint::runge_kutta_dopri5<array>()),
                            star(), start, times);
         }});
    field.contenders.push_back(
        {"adaptive_efcm_dense_out", side::adaptive, tolerances(), [&](double tolerance) {
             const boost_efcm::adaptive_efcm_dense_out<star::state> stepper(tolerance, tolerance);
             if (name == "outputs") {
                 return observe(stepper, star::second_order(), star::initial(), times);
             }
             star::state u = star::initial();
             const auto found = boost_efcm::integrate_until(
                 stepper, star::second_order(), u, 0.0, 1000.0, first_step(1000),
                 [](const star::state& x, double /*t*/) { return x[0]; },
                 boost_efcm::crossing::rising, [](const star::state& /*x*/, double /*t*/) {});
             return ended_in(u, found.crossings);
         }});

    field.run();
}

/// The Kuramoto-Sivashinsky equation at 1000 times. Krogstad's steps end on each.
void run_frames(const std::string& name) {
    using state = wave::state;
    wave g(true, 256, 0, 32 * std::acos(-1.0),
           [](double x) { return std::cos(x / 16) * (1 + std::sin(x / 16)); });
    const auto system = [&] {
        return boost_efcm::semilinear(
            boost_efcm::diagonal(Eigen::ArrayXd(g.k().pow(4) - g.k().square())), std::ref(g));
    };
    const std::vector<double> times = times_up_to(30, 1000);
    state exact = g.initial();
    odeint::integrate_n_steps(boost_efcm::efcm<8, 8, state>(), system(), exact, 0.0, 0.125, 240);
    race field{name, distance_from(exact)};
    field.contenders.push_back({"Krogstad", side::peer, step_counts(1), [&](double steps) {
                                    state u = g.initial();
                                    odeint::integrate_n_steps(
                                        boost_efcm::krogstad4<state>(), system(), u, 0.0,
                                        0.03 / steps, static_cast<std::size_t>(1000 * steps));
                                    return ended_in(u, times.size());
                                }});
    field.contenders.push_back(
        {"adaptive_efcm_dense_out", side::adaptive, tolerances(), [&](double tolerance) {
             return observe(boost_efcm::adaptive_efcm_dense_out<state>(tolerance, tolerance),
                            system(), g.initial(), times);
         }});
    field.run();
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(argc, argv, {{"outputs", run_star}, {"events", run_star}, {"frames", run_frames}});
}
