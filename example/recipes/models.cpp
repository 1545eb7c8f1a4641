// SPDX-License-Identifier: BSL-1.0

// Everyday tasks on small models whose solutions are known.

#include "support/check.hpp"

#include <boost/numeric/odeint.hpp>
#include <boost_efcm/efcm.hpp>

#include <fstream>
#include <future>
#include <iomanip>

namespace odeint = boost::numeric::odeint;
using state = Eigen::VectorXd;
using stepper = boost_efcm::adaptive_efcm<state>;

const boost_efcm::adaptive_options by_efcm{0, 0, 0, boost_efcm::method::collocation};

/// A drug passes from the gut to the blood at the rate 3, and leaves that at the rate 0.2.
const Eigen::MatrixXd body{{3, 0}, {-3, 0.2}};

/// What is in the blood, a time t after a unit flow into the gut began.
double level(double t) {
    return t <= 0 ? 0 : (1 - (3 * std::exp(-0.2 * t) - 0.2 * std::exp(-3 * t)) / 2.8) / 0.2;
}

void dosing_schedule() {
    const auto infusion = [](const state& /*u*/, state& g, double t) {
        g << (std::fmod(t, 8) < 0.5 ? 100 : 0), 0;
    };
    const auto system = boost_efcm::with_jumps(boost_efcm::semilinear(body, infusion),
                                               {0.0, 0.5, 8.0, 8.5, 16.0, 16.5});
    state u = state::Zero(2);
    odeint::integrate_adaptive(stepper(1e-9, 1e-9, by_efcm), system, u, 0.0, 20.0, 0.1);

    const auto dose = [](double t) { return 100 * (level(t) - level(t - 0.5)); };
    support::check("the level after three doses", u[1], dose(20) + dose(12) + dose(4), 1e-7);
}

/// u' = -1e5 (u - cos t) - sin t + (cos^3 t - u^3) has the solution cos t.
void stiff_term() {
    const auto system = boost_efcm::linearized([](const double& u, double& dudt, double t) {
        dudt = -1e5 * (u - std::cos(t)) - std::sin(t) + std::pow(std::cos(t), 3) - u * u * u;
    });

    double u = 1;
    const std::size_t steps = odeint::integrate_adaptive(
        boost_efcm::adaptive_efcm<double>(1e-9, 1e-9), system, u, 0.0, 10.0, 0.1);
    support::check("u after " + std::to_string(steps) + " steps", u, std::cos(10.0), 1e-8);
}

void parameter_sweep() {
    using pair = Eigen::Vector2d;
    const boost_efcm::dense_operator<double, 2> a(body); // decomposed once, for all threads
    Eigen::ArrayXd levels(100);
    const auto run_some = [&](Eigen::Index first, Eigen::Index stride) {
        for (Eigen::Index flow = first; flow < levels.size(); flow += stride) {
            const auto system = boost_efcm::semilinear(
                a, [flow](const pair& /*u*/, pair& g, double /*t*/) { g << double(flow), 0; });
            pair u(0, 0);
            odeint::integrate_adaptive(boost_efcm::adaptive_efcm<pair>(1e-9, 1e-9, by_efcm), system,
                                       u, 0.0, 5.0, 0.1);
            levels[flow] = u[1];
        }
    };
    std::future<void> odd = std::async(std::launch::async, run_some, 1, 2);
    run_some(0, 2);
    odd.get();

    levels -= Eigen::ArrayXd::LinSpaced(100, 0, 99) * level(5);
    support::check("the largest error in a sweep", levels.abs().maxCoeff(), 0, 1e-7);
}

void stop_and_resume() {
    const auto system =
        boost_efcm::semilinear(body, [](const state& /*u*/, state& g, double /*t*/) { g << 1, 0; });
    {
        state u = state::Zero(2);

        stepper first(1e-9, 1e-9);
        odeint::integrate_adaptive(std::ref(first), system, u, 0.0, 2.0, 0.1);
        std::ofstream("run.txt") << std::setprecision(17) << 2.0 << ' ' << first.current_time_step()
                                 << '\n'
                                 << u << '\n';
    }
    state u(2);

    double t = 0;
    double dt = 0;
    std::ifstream("run.txt") >> t >> dt >> u[0] >> u[1];
    odeint::integrate_adaptive(stepper(1e-9, 1e-9), system, u, t, 5.0, dt);

    support::check("the level after a pause", u[1], level(5), 1e-8);
}

int main() {
    dosing_schedule();
    stiff_term();
    parameter_sweep();
    stop_and_resume();
}
