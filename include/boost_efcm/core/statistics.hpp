// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_STATISTICS_HPP
#define BOOST_EFCM_CORE_STATISTICS_HPP

#include <array>
#include <cstddef>
#include <string_view>

namespace boost_efcm {

/// What a stepper has done since it was made. odeint's drivers work on copies, so pass them
/// std::ref(stepper) to read this afterwards.
struct step_statistics {
    std::size_t steps = 0;             ///< accepted steps
    std::size_t rejections = 0;        ///< steps that a controller refused
    std::size_t sweeps = 0;            ///< of the stage iteration, error estimates included
    std::size_t g_calls = 0;           ///< calls of the user's g or f
    std::size_t propagators_built = 0; ///< those found in the operator's cache do not count
    std::size_t products = 0;          ///< of a sparse or matrix-free A with a vector
    std::size_t solves = 0;            ///< of linear systems with a shifted A
    std::size_t factorisations = 0;    ///< of A or a shifted A, eigenvectors included
    /// Entry p counts the accepted steps of order p.
    std::array<std::size_t, 65> steps_of_order{};
    /// How the linear part was last solved.
    std::string_view way = "none";
};

} // namespace boost_efcm

#endif
