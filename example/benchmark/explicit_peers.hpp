// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_EXPLICIT_PEERS_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_EXPLICIT_PEERS_HPP

#include "benchmark/entries.hpp"

#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace benchmark {

/// At loose tolerances a solution may escape, and odeint's controller then stalls for ever.
struct watchdog {
    template <class State>
    void operator()(const State& u, double /*t*/) const {
        if (!(std::abs(u[0]) < 1e6)) {
            throw std::runtime_error("blown up");
        }
    }
};

/// Enters odeint's explicit steppers on u' = f, whose error at the end is `error(u)`.
template <class State, class F, class Error>
class explicit_peers {
public:
    explicit_peers(race& field, const State& initial, double end, F f, Error error)
        : m_field(field), m_initial(initial), m_end(end), m_f(f), m_error(error) {}

    template <class Stepper>
    void enter_controlled(const std::string& name) {
        enter(
            name + " controlled", tolerances(), [end = m_end](auto f, State& u, double tolerance) {
                odeint::integrate_adaptive(odeint::make_controlled(tolerance, tolerance, Stepper()),
                                           f, u, 0.0, end, first_step(end), watchdog());
            });
    }

    /// With fixed steps too.
    template <class Stepper>
    void enter_both(const std::string& name, double fewest_steps) {
        enter_controlled<Stepper>(name);
        enter(name + " fixed", step_counts(fewest_steps),
              [end = m_end](auto f, State& u, double steps) {
                  odeint::integrate_n_steps(Stepper(), f, u, 0.0, end / steps,
                                            static_cast<std::size_t>(steps));
              });
    }

    void enter_all(double fewest_steps) {
        enter_both<odeint::runge_kutta_dopri5<State>>("dopri5", fewest_steps);
        enter_both<odeint::runge_kutta_fehlberg78<State>>("fehlberg78", fewest_steps);
        enter("bulirsch_stoer", tolerances(), [end = m_end](auto f, State& u, double tolerance) {
            odeint::integrate_adaptive(odeint::bulirsch_stoer<State>(tolerance, tolerance), f, u,
                                       0.0, end, first_step(end), watchdog());
        });
    }

    /// `integrate(f, u, setting)` runs a peer.
    template <class Integrate>
    void enter(std::string name, std::vector<double> settings, Integrate integrate) {
        const auto run = [initial = m_initial, f = m_f, error = m_error,
                          integrate](double setting) {
            std::size_t calls = 0;
            State u = initial;
            const auto counted = [&](const auto& x, auto& dxdt, double t) {
                ++calls;
                f(x, dxdt, t);
            };
            integrate(counted, u, setting);
            return run_result{error(u), calls};
        };
        m_field.contenders.push_back({std::move(name), side::peer, std::move(settings), run});
    }

private:
    race& m_field;
    State m_initial;
    double m_end;
    F m_f;
    Error m_error;
};

} // namespace benchmark

#endif
