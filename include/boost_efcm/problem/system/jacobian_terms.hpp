// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_JACOBIAN_TERMS_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_JACOBIAN_TERMS_HPP

#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/linalg/sparse/mass_form.hpp>

#include <memory>
#include <optional>

namespace boost_efcm::detail {

/// A Jacobian with no pattern is held in full up to this size.
inline constexpr index largest_full_jacobian = 16;

template <class Real>
double dense_jacobian_bytes(index reals) {
    return sizeof(Real) * static_cast<double>(reals) * static_cast<double>(reals);
}

inline constexpr const char* pattern_advice =
    "say which entries its Jacobian has, with linearized(f, sparsity(pattern)) or "
    "linearized(f, banded(lower, upper))";

/// What a system says of M u' = f beside f, on the reals of its state.
template <class Real>
struct jacobian_terms {
    std::optional<compressed<Real>> pattern{};
    std::shared_ptr<const mass_form<Real>> mass{};
    bool has_function = false;
    index width = 1; ///< the reals in an entry
    /// Whether a solver, if only the identity, stands in for a stored Jacobian, and needs setting
    /// up.
    bool has_solver = false;
    bool has_setup = false;
};

} // namespace boost_efcm::detail

#endif
