// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_DRAW_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_DRAW_HPP

#include "families/problem.hpp"

#include <array>
#include <cstdint>

namespace families {

enum class family {
    plain_cheap,
    plain_costly,
    small_kinetics,
    large_kinetics,
    compartments,
    coupled_modes,
    lattices,
    fronts,
    spectral,
    circuits
};

inline constexpr std::array family_names{
    "plain, cheap",  "plain, costly", "small kinetics", "large kinetics", "compartments",
    "coupled modes", "lattices",      "fronts",         "spectral",       "circuits"};

/// The family that a seed stands for. Of any hundred seeds in a row, those whose problems are cheap
/// to solve get more.
family family_of(std::uint64_t seed);

/// A problem of that family.
problem draw(family kind, std::uint64_t seed);

} // namespace families

#endif
