// SPDX-License-Identifier: BSL-1.0

#include "families/draw.hpp"

#include "families/models.hpp"
#include "families/source.hpp"

#include <string>

namespace families {
namespace {

template <class Model>
problem with_source(const std::string& type, const Model& model) {
    problem made = make(model);
    made.source = "families::make(families::" + type + source_of(model) + ")";
    return made;
}

} // namespace

family family_of(std::uint64_t seed) {
    constexpr std::array<int, family_names.size()> shares{20, 3, 28, 2, 16, 5, 3, 3, 2, 18};
    auto place = static_cast<int>(seed % 100);
    int kind = 0;
    while (place >= shares[kind]) {
        place -= shares[kind++];
    }
    return static_cast<family>(kind);
}

problem draw(family kind, std::uint64_t seed) {
    generator random(seed);
    switch (kind) {
    case family::plain_cheap:
        return random.chance(0.35)  ? with_source("populations", draw_populations(random))
               : random.chance(0.4) ? with_source("orbits", draw_planets(random))
                                    : with_source("oscillators", draw_oscillators(random));
    case family::plain_costly:
        return random.chance(0.5) ? with_source("phases", draw_phases(random))
                                  : with_source("orbits", draw_cluster(random));
    case family::small_kinetics:
        return with_source("kinetics", draw_small_kinetics(random));
    case family::large_kinetics:
        return with_source("kinetics", draw_large_kinetics(random));
    case family::compartments:
        return with_source("compartments", draw_compartments(random));
    case family::coupled_modes:
        return with_source("modes", draw_modes(random));
    case family::lattices:
        return with_source("lattice", draw_lattice(random));
    case family::fronts:
        return with_source("front", draw_front(random));
    case family::spectral:
        return with_source("wave", draw_wave(random));
    default:
        return with_source("circuit", draw_circuit(random));
    }
}

} // namespace families
