// SPDX-License-Identifier: BSL-1.0

// Equations with a mass matrix, damping, a matrix for a state, or jumps. The error is the largest
// over the entries.

#include "benchmark/explicit_peers.hpp"
#include "benchmark/sundials.hpp"
#include "problems/dense.hpp"
#include "problems/lindblad.hpp"
#include "problems/plate.hpp"

#include <Eigen/SparseCholesky>

#include <string>
#include <vector>

namespace benchmark {
namespace {

using sparse = Eigen::SparseMatrix<double>;

/// The error is that of q, over its largest entry. Rounding in M^-1 K alone is above 1e-10.
void run_beam(const std::string& name) {
    const problems::beam steel;
    const problems::dense_problem given = steel.problem();
    const vector exact = steel.exact();
    race field{name, distance_from(exact, exact.cwiseAbs().maxCoeff()), 0.5, {1e-4, 1e-7}};
    stiff_problem problem = for_sundials(
        families::plain_problem(given.initial, given.end, on_reals(given.initial, given.f)));
    problem.jacobian = [&](const auto& /*u*/, auto& j, double /*t*/) { j = -given.a; };
    enter_cvode(field, problem, linear_solver::dense, tolerances());
    if (name == "beam") {
        enter_form(field, given, [&] {
            return boost_efcm::second_order(
                boost_efcm::mass(steel.m), boost_efcm::damping(steel.m + 1e-5 * steel.k), steel.k,
                [&](const auto& /*q*/, auto& f, double t) { f = steel.force * std::sin(100 * t); });
        });
    } else {
        enter_adaptive(field, given);
    }
    field.run();
}

void run_wave(const std::string& name) {
    const problems::plate square;
    const auto given = square.wave();
    race field = against_explicit(name, given, 250, 4000);
    enter_form(field, given,
               [&, k = sparse(square.cells * square.k), load = vector(square.cells * square.load)] {
                   return boost_efcm::second_order(
                       boost_efcm::damping(boost_efcm::diagonal(vector::Constant(k.rows(), 0.5))),
                       k,
                       [&](const auto& /*q*/, auto& f, double t) { f = load * std::sin(20 * t); });
               });
    field.run();
}

/// The peer is given the factors of M.
void run_heat(const std::string& name) {
    const problems::plate square;

    const Eigen::SimplicialLDLT<sparse> weights(square.m);
    race field{name, distance_from(square.heat_at(1)), 2};
    stiff_problem problem{square.arch, 1};
    problem.f = [&](const auto& u, auto& out, double t) {
        out = weights.solve(square.load * std::sin(10 * t) - square.k * u);
    };
    problem.a = square.k;
    problem.m = square.m;
    enter_cvode(field, problem, linear_solver::preconditioned, tolerances(1e-3, 1e-14, 1));
    enter_form(field, problem, [&] {
        return boost_efcm::semilinear(
            boost_efcm::mass(square.m), square.k,
            [&](const vector& /*u*/, vector& f, double t) { f = square.load * std::sin(10 * t); });
    });
    field.run();
}

void run_lindblad(const std::string& name) {
    const problems::lindblad device;
    const auto given = device.problem();
    race field = against_explicit(name, given, 4000, 50000);
    enter_form(field, given, [&] {
        return boost_efcm::semilinear(boost_efcm::sylvester(given.a, given.a.adjoint()),
                                      std::cref(given.g));
    });
    field.run();
}

/// A drug with a saturable clearance, given for half an hour in every eight. Peers go from edge to
/// edge.
void run_pulses(const std::string& name) {
    using state = Eigen::Vector2d;
    const Eigen::Matrix2d a{{3, 0}, {-3, 0.1}};
    std::vector<double> edges;
    for (int dose = 0; dose < 50; ++dose) {
        edges.insert(edges.end(), {8.0 * dose, 8.0 * dose + 0.5});
    }
    const auto force = [](const state& u, double flow) { return state(flow, -u[1] / (2 + u[1])); };
    const auto by_pieces = [&](auto stepper, std::size_t& calls) {
        state u = state::Zero();
        for (std::size_t i = 0; i < edges.size(); ++i) {
            const auto f = [&](const state& x, state& dxdt, double /*t*/) {
                ++calls;
                dxdt = force(x, i % 2 == 0 ? 10 : 0) - a * x;
            };
            odeint::integrate_adaptive(stepper, f, u, edges[i],
                                       i + 1 < edges.size() ? edges[i + 1] : 400, 0.1);
        }
        return u;
    };
    std::size_t spent = 0;
    const problems::split<state, Eigen::Matrix2d> given{a, {}, {}, state::Zero(), 400};
    race field{name,
               distance_from(by_pieces(
                   odeint::make_controlled(1e-15, 1e-15, odeint::runge_kutta_fehlberg78<state>()),
                   spent))};
    field.contenders.push_back(
        {"dopri5 controlled", side::peer, tolerances(), [&](double tolerance) {
             std::size_t calls = 0;
             const state u = by_pieces(
                 odeint::make_controlled(tolerance, tolerance, odeint::runge_kutta_dopri5<state>()),
                 calls);
             return ended_in(u, calls);
         }});
    enter_form(field, given, [&] {
        return boost_efcm::with_jumps(
            boost_efcm::semilinear(a,
                                   [&](const state& u, state& g, double t) {
                                       g = force(u, t - 8 * std::floor(t / 8) < 0.5 ? 10 : 0);
                                   }),
            edges);
    });
    field.run();
}

} // namespace
} // namespace benchmark

int main(int argc, char** argv) {
    using namespace benchmark;
    run_named(argc, argv,
              {{"beam", run_beam},
               {"beam_dense", run_beam},
               {"wave", run_wave},
               {"heat", run_heat},
               {"lindblad", run_lindblad},
               {"pulses", run_pulses}});
}
