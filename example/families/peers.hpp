// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_PEERS_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_PEERS_HPP

#include "families/problem.hpp"

#include <cstddef>
#include <optional>
#include <vector>

namespace families {

struct stretch;

/// A solver that is not ours.
struct peer {
    const char* name;
    void (*advance)(stretch& task, vector& u);
    /// The tolerance at which it should give ten digits, even of a long run.
    double tightest;
};

struct solution {
    vector end;
    /// Those for Jacobians too.
    std::size_t calls = 0;
};

std::vector<peer> explicit_peers();
/// DOP853, and RADAU and RODAS, if they have been found.
std::vector<peer> hairers_explicit_peers();
std::vector<peer> hairers_stiff_peers();

/// Those that suit a problem. The ones that reach its truth soonest come first.
std::vector<peer> peers_for(const problem& given);

/// Nothing if the peer fails, or needs more calls. Algebraic equations are solved at the start and
/// at each jump.
std::optional<solution> solve(const peer& solver, const problem& given, const vector& start,
                              double tolerance, std::size_t most_calls);

/// The same, where `f` is its right-hand side.
std::optional<solution> solve(const peer& solver, const problem& given, const function& f,
                              const vector& start, double tolerance, std::size_t most_calls);

/// So many steps of RK4 in the interaction picture, where A is diagonal or has a symbol.
solution in_interaction_picture(const problem& given, int steps);

} // namespace families

#endif
