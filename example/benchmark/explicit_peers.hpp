// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_EXPLICIT_PEERS_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_EXPLICIT_PEERS_HPP

#include "benchmark/entries.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

/// odeint's controllers compile for a complex Eigen state only under this algebra.
template <>
struct boost::numeric::odeint::algebra_dispatcher<Eigen::VectorXcd> {
    using algebra_type = range_algebra;
};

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

/// Judges by the end of so many steps of fehlberg78 on a problem's `f`.
template <class Problem>
judge by_fine_steps(const Problem& given, int steps) {
    auto exact = given.initial;
    odeint::integrate_n_steps(odeint::runge_kutta_fehlberg78<decltype(exact)>(), std::cref(given.f),
                              exact, 0.0, given.end / steps, steps);
    return distance_from(exact);
}

/// f on arrays of reals, which it copies from and to states like this one.
template <class State, class F>
families::function on_reals(const State& like, F f) {
    return [f, x = like, slope = like](const double* u, double* out, double t) mutable {
        std::copy_n(u, reals_of(x).size(), reinterpret_cast<double*>(x.data()));
        f(x, slope, t);
        std::copy_n(reals_of(slope).data(), reals_of(x).size(), out);
    };
}

/// Enters explicit methods on u' = f, which is compiled into odeint's steppers.
template <class State, class F>
class explicit_peers {
public:
    explicit_peers(race& field, const State& initial, double end, F f)
        : m_field(field), m_initial(initial), m_end(end), m_f(f) {}

    /// With controlled steps, and with so many fixed ones or more.
    template <class Stepper>
    void enter_both(const std::string& name, double fewest_steps) {
        enter(
            name + " controlled", tolerances(), [end = m_end](auto f, State& u, double tolerance) {
                odeint::integrate_adaptive(odeint::make_controlled(tolerance, tolerance, Stepper()),
                                           f, u, 0.0, end, first_step(end), watchdog());
            });
        enter(name + " fixed", step_counts(fewest_steps),
              [end = m_end](auto f, State& u, double steps) {
                  odeint::integrate_n_steps(Stepper(), f, u, 0.0, end / steps,
                                            static_cast<std::size_t>(steps));
              });
    }

    void enter_all(double fewest_steps) {
        enter_both<odeint::runge_kutta_fehlberg78<State>>("fehlberg78", fewest_steps);
        enter_both<odeint::runge_kutta_dopri5<State>>("dopri5", fewest_steps);
        enter("bulirsch_stoer", tolerances(), [end = m_end](auto f, State& u, double tolerance) {
            odeint::integrate_adaptive(odeint::bulirsch_stoer<State>(tolerance, tolerance), f, u,
                                       0.0, end, first_step(end), watchdog());
        });
        m_field.enter(
            families::hairers_explicit_peers(),
            families::plain_problem(reals_of(m_initial), m_end, on_reals(m_initial, m_f)));
    }

    /// `integrate(f, u, setting)` runs a peer.
    template <class Integrate>
    void enter(std::string name, std::vector<double> settings, Integrate integrate) {
        const auto run = [initial = m_initial, f = m_f, integrate](double setting) {
            std::size_t calls = 0;
            State u = initial;
            const auto counted = [&](const auto& x, auto& dxdt, double t) {
                ++calls;
                f(x, dxdt, t);
            };
            integrate(counted, u, setting);
            return ended_in(u, calls);
        };
        m_field.contenders.push_back({std::move(name), side::peer, std::move(settings), run});
    }

private:
    race& m_field;
    State m_initial;
    double m_end;
    F m_f;
};

/// A race with the explicit peers in it, which need at least so many steps. The error is from many
/// more.
template <class Problem>
race against_explicit(const std::string& name, const Problem& given, double fewest_steps,
                      int fine_steps) {
    race field{name, by_fine_steps(given, fine_steps), 2};
    explicit_peers(field, given.initial, given.end, given.f).enter_all(fewest_steps);
    return field;
}

} // namespace benchmark

#endif
