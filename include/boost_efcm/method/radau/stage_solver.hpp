// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_RADAU_STAGE_SOLVER_HPP
#define BOOST_EFCM_METHOD_RADAU_STAGE_SOLVER_HPP

#include <boost_efcm/jacobian/factors.hpp>
#include <boost_efcm/jacobian/unstored.hpp>

namespace boost_efcm::detail {

/// The shifted matrices of one step of the state, and what solves with them: their factors, or a
/// Krylov method where no Jacobian is stored.
template <class Real, class Time>
struct stage_solver : shifts<Real> {
    const step_request<Real, Time>& step;
    kept_factors<Real>& factors;
    unstored_jacobian<Real, Time>* krylov; ///< or null

    /// Prepares for unknowns whose inverse tolerances are given, and whose iteration is `allowed`
    /// to leave so many of those. Returns whether it could.
    bool prepare(const Real* weights, double allowed) const {
        if (krylov == nullptr) {
            return factors.factorise(*this);
        }
        krylov->start(step, *this, weights, allowed);
        return true;
    }

    /// Damps the stiff modes in the first lane of x, and in those others whose bits are set. Only
    /// the sizes of the results count.
    void filter(const Real* weights, simd_pack<Real>* x, unsigned lanes = 0) const {
        if (krylov == nullptr) {
            return (*factors).filter(*this, x);
        }
        for (int lane = 0, left = static_cast<int>(lanes | 1U); left > 0; ++lane, left /= 2) {
            if (left % 2 == 1) {
                krylov->filter(step, *this, weights, x, lane);
            }
        }
    }
};

} // namespace boost_efcm::detail

#endif
