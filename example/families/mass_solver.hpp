// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_MASS_SOLVER_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_MASS_SOLVER_HPP

#include "families/problem.hpp"

#include <Eigen/SparseCholesky>

#include <memory>

namespace families {

/// Solves with a mass matrix that is absent, diagonal, or symmetric and definite.
class mass_solver {
public:
    explicit mass_solver(const sparse& m) {
        if (m.nonZeros() > m.rows()) {
            m_factors = std::make_unique<Eigen::SimplicialLDLT<sparse>>(m);
        } else if (m.rows() > 0) {
            m_inverse = m.diagonal().cwiseInverse();
        }
    }

    /// x = M^-1 x
    void solve(double* x) {
        if (m_factors) {
            m_solution = m_factors->solve(vector::Map(x, m_factors->rows()));
            vector::Map(x, m_solution.size()) = m_solution;
        } else if (m_inverse.size() > 0) {
            vector::Map(x, m_inverse.size()).array() *= m_inverse.array();
        }
    }

private:
    std::unique_ptr<Eigen::SimplicialLDLT<sparse>> m_factors;
    vector m_inverse;
    vector m_solution;
};

} // namespace families

#endif
