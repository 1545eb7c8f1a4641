// SPDX-License-Identifier: BSL-1.0

#include "families/peers.hpp"

#include "families/peers/stretch.hpp"

#include <utility>

namespace families {

std::vector<peer> peers_for(const problem& given) {
    if (given.given_as == form::diagonal || given.given_as == form::fourier) {
        return {{"Krogstad", by_krogstad, 1e-10}, {"RK4IP", by_interaction_picture, 1e-10}};
    }
    std::vector<peer> found;
    if (given.is_stiff) {
        found = {{"extrapolation", by_extrapolation, 1e-12}, {"Radau IIA", by_radau9, 1e-12}};
    } else {
        found = {{"fehlberg78", by_fehlberg78, 1e-14},
                 {"bulirsch_stoer", by_bulirsch_stoer, 1e-14},
                 {"dopri5", by_dopri5, 1e-14}};
    }
#ifdef BOOST_EFCM_HAS_HAIRER
    found.insert(found.begin(), given.is_stiff ? peer{"RADAU", by_radau, 1e-12}
                                               : peer{"DOP853", by_dop853, 1e-14});
    if (given.is_stiff) {
        found.push_back({"RODAS", by_rodas, 1e-12});
    }
#endif
    return found;
}

std::optional<solution> solve(const peer& solver, const problem& given, const vector& start,
                              double tolerance, std::size_t most_calls) {
    stretch task{given, right_hand_side(given), tolerance, most_calls};
    std::vector<double> ends = given.jumps;
    ends.push_back(given.t1);
    vector u = start;
    try {
        task.t1 = given.t0;
        for (const double end : ends) {
            task.t0 = std::exchange(task.t1, end);
            if (task.t1 > task.t0) {
                settle(task, u);
                solver.advance(task, u);
            }
        }
    } catch (const peer_failure&) {
        return std::nullopt;
    }
    return u.allFinite() ? std::optional<solution>({u, task.calls}) : std::nullopt;
}

} // namespace families
