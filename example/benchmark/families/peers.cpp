// SPDX-License-Identifier: BSL-1.0

// The peers on a drawn problem. Like ours, they take any Jacobian by differences.

#include "families/peers.hpp"

#include "benchmark/blanes_moan.hpp"
#include "benchmark/families/drawn.hpp"
#include "benchmark/sundials.hpp"
#include "families/mass_solver.hpp"
#include "families/product.hpp"

namespace benchmark {
namespace {

using families::family;
using families::problem;

/// Enters peers on `posed`, which is the task's problem or like it.
void enter_all(race& field, const drawn& task, const std::vector<families::peer>& peers,
               const problem& posed) {
    field.enter(peers, posed, drawn_tolerances(), 20 * task.known.calls + 20000);
}

void enter_blanes_moan(race& field, const drawn& task) {
    const auto run = [&task, k = families::product(task.given.a)](double steps) {
        const problem& given = task.given;
        families::mass_solver mass(given.mass);
        std::size_t calls = 0;
        const auto f = [&](const vector& x, vector& dxdt, double t) {
            double* force = dxdt.data() + x.size() / 2;
            ++calls;
            given.g(x.data(), force, t);
            k.subtract(x.data(), force);
            mass.solve(force);
        };
        vector u = given.start;
        blanes_moan(f, u, given.t1, static_cast<int>(steps));
        return ended_in(u, calls);
    };
    field.contenders.push_back({"Blanes and Moan", side::peer, step_counts(1), run});
}

void enter_sundials(race& field, const drawn& task) {
    const problem& given = task.given;
    stiff_problem posed = for_sundials(given);
    if (given.pattern.rows() == 0) {
        return enter_cvode(field, posed, linear_solver::dense, drawn_tolerances());
    }
    enter_cvode(field, posed, linear_solver::gmres, drawn_tolerances());
    if (given.is_stiff) {
        posed.bandwidth = static_cast<int>(families::bandwidth(given.pattern, given.start.size()));
        enter_cvode(field, posed, linear_solver::band, drawn_tolerances());
    } else if (given.a.isApprox(given.a.transpose())) {
        posed.a = given.a;
        enter_cvode(field, posed, linear_solver::preconditioned, drawn_tolerances());
    }
}

} // namespace

void enter_peers(race& field, const drawn& task) {
    const problem& given = task.given;
    if (task.kind == family::spectral) {
        enter_exponential_peers(field, task);
        field.contenders.push_back({"RK4IP", side::peer, step_counts(1), [&task](double steps) {
                                        return in_interaction_picture(task.given,
                                                                      static_cast<int>(steps));
                                    }});
        return;
    }
    if (given.is_stiff) {
        enter_all(field, task, families::hairers_stiff_peers(), given);
    }
    if (task.kind == family::circuits) { // they may cope with no help at a jump
        problem unaided = given;
        unaided.null_space = {};
        return enter_all(field, task, families::hairers_stiff_peers(), unaided);
    }
    if (given.order == 2 && given.damping.rows() == 0) {
        enter_blanes_moan(field, task);
    }
    if (!given.is_stiff || task.kind == family::compartments) {
        enter_all(field, task, families::explicit_peers(), given);
    }
    if (given.is_stiff || task.kind == family::fronts) {
        enter_sundials(field, task);
    }
}

} // namespace benchmark
