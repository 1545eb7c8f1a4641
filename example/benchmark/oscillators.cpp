// SPDX-License-Identifier: BSL-1.0

// Henon-Heiles and the FPU chain, against odeint's own steppers.

#include "benchmark/entries.hpp"
#include "problems/fpu.hpp"
#include "problems/henon_heiles.hpp"
#include "support/distance.hpp"

#include <array>
#include <cmath>
#include <stdexcept>

namespace benchmark {
namespace {

template <class Problem, bool Dense>
struct task {
    using state = typename Problem::state;
    Problem problem;
    state initial;
    state exact;
    double end;

    template <class State>
    double error(const State& u) const {
        return support::distance(u, exact);
    }

    auto system() const {
        if constexpr (Dense) {
            return problem.first_order();
        } else {
            return problem.second_order();
        }
    }
};

/// At loose tolerances the star may escape, and odeint's controller then stalls for ever.
struct watchdog {
    template <class State>
    void operator()(const State& u, double /*t*/) const {
        if (!(std::abs(u[0]) < 100)) {
            throw std::runtime_error("blown up");
        }
    }
};

/// `integrate(rhs, u, setting)` runs a peer on the problem's hand-written right-hand side.
template <class State, class Task, class Integrate>
contender peer(const char* name, const Task& task, std::vector<double> settings,
               Integrate integrate) {
    return {name, side::peer, std::move(settings), [=](double setting) {
                std::size_t calls = 0;
                State u{};
                std::copy(task.initial.begin(), task.initial.end(), u.begin());
                integrate(
                    [&calls, problem = task.problem](const State& x, State& dxdt, double t) {
                        ++calls;
                        problem(x, dxdt, t);
                    },
                    u, setting);
                return run_result{task.error(u), calls};
            }};
}

template <class Stepper, class Task>
void enter_peer(race& field, const Task& task, const std::string& name, double fewest_steps) {
    using state = typename Stepper::state_type;
    const double end = task.end;
    field.contenders.push_back(peer<state>(
        (name + " controlled").c_str(), task, tolerances(),
        [=](auto rhs, state& u, double tolerance) {
            odeint::integrate_adaptive(odeint::make_controlled(tolerance, tolerance, Stepper()),
                                       rhs, u, 0.0, end, end / 1000, watchdog());
        }));
    field.contenders.push_back(
        peer<state>((name + " fixed").c_str(), task, step_counts(fewest_steps),
                    [=](auto rhs, state& u, double steps) {
                        odeint::integrate_n_steps(Stepper(), rhs, u, 0.0, end / steps,
                                                  static_cast<std::size_t>(steps));
                    }));
}

template <bool Dense, class Problem>
void run_race(const std::string& name, const task<Problem, Dense>& task, double fewest_steps) {
    if (!is_wanted(name)) {
        return;
    }
    // odeint is faster on one of these states or the other, so it runs on both.
    using array = std::array<double, Problem::state::SizeAtCompileTime>;
    race field{name};
    field.patience = 0.1;
    enter_peer<odeint::runge_kutta_dopri5<array>>(field, task, "dopri5", fewest_steps);
    enter_peer<odeint::runge_kutta_fehlberg78<array>>(field, task, "fehlberg78", fewest_steps);
    enter_peer<odeint::runge_kutta_fehlberg78<typename Problem::state>>(
        field, task, "fehlberg78 Eigen", fewest_steps);
    field.contenders.push_back(peer<array>(
        "bulirsch_stoer", task, tolerances(),
        [end = task.end](auto rhs, array& u, double tolerance) {
            odeint::integrate_adaptive(odeint::bulirsch_stoer<array>(tolerance, tolerance), rhs, u,
                                       0.0, end, end / 1000, watchdog());
        }));
    enter_ours(field, task, step_counts(fewest_steps), 1e-3);
    field.run();
}

template <bool Dense>
void run_races(const std::string& suffix) {
    using problems::fpu;
    using star = problems::henon_heiles;
    run_race("henon_heiles" + suffix, task<star, Dense>{{}, star::initial(), star::at_1000(), 1000},
             200);
    run_race("fpu_50" + suffix,
             task<fpu, Dense>{{50}, fpu{50}.initial(), fpu::omega_50_at_10(), 10}, 10);
    run_race("fpu_1000" + suffix,
             task<fpu, Dense>{{1000}, fpu{1000}.initial(), fpu::omega_1000_at_10(), 10}, 10);
}

} // namespace

void run_wanted() {
    run_races<false>("");
    run_races<true>("_dense");
}

} // namespace benchmark
