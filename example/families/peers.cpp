// SPDX-License-Identifier: BSL-1.0

#include "families/peers.hpp"

#include "families/peers/stretch.hpp"

#include <utility>

namespace families {

std::vector<peer> explicit_peers() {
    std::vector<peer> found = hairers_explicit_peers();
    found.insert(found.end(), {{"fehlberg78", by_fehlberg78, 1e-14},
                               {"bulirsch_stoer", by_bulirsch_stoer, 1e-14},
                               {"dopri5", by_dopri5, 1e-14}});
    return found;
}

std::vector<peer> hairers_explicit_peers() {
#ifdef BOOST_EFCM_HAS_HAIRER
    return {{"DOP853", by_dop853, 1e-14}};
#else
    return {};
#endif
}

std::vector<peer> hairers_stiff_peers() {
#ifdef BOOST_EFCM_HAS_HAIRER
    return {{"RADAU", by_radau, 1e-12}, {"RODAS", by_rodas, 1e-12}};
#else
    return {};
#endif
}

std::vector<peer> peers_for(const problem& given) {
    if (given.given_as == form::diagonal || given.given_as == form::fourier) {
        return {{"Krogstad", by_krogstad, 1e-10}, {"RK4IP", by_interaction_picture, 1e-10}};
    }
    if (!given.is_stiff) {
        return explicit_peers();
    }
    std::vector<peer> found = hairers_stiff_peers();
    found.insert(found.begin() + (found.empty() ? 0 : 1),
                 {{"extrapolation", by_extrapolation, 1e-12}, {"Radau IIA", by_radau9, 1e-12}});
    return found;
}

std::optional<solution> solve(const peer& solver, const problem& given, const vector& start,
                              double tolerance, std::size_t most_calls) {
    return solve(solver, given, right_hand_side(given), start, tolerance, most_calls);
}

std::optional<solution> solve(const peer& solver, const problem& given, const function& f,
                              const vector& start, double tolerance, std::size_t most_calls) {
    stretch task{given, f, tolerance, most_calls};
    vector u = start;
    try {
        task.t1 = given.t0;
        for (std::size_t i = 0; i <= given.jumps.size(); ++i) {
            task.move_on_to(i < given.jumps.size() ? given.jumps[i] : given.t1);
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
