// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_MASS_FORM_HPP
#define BOOST_EFCM_LINALG_SPARSE_MASS_FORM_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/linalg/sparse/sparse_lu.hpp>

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The matrix of M u' = f, as it acts on the reals of a state, and what elimination tells of it.
template <class Real>
class mass_form {
public:
    mass_form(compressed<Real> given, const limits& bounds)
        : entries(std::move(given)), m_factors(sparing_order(entries)) {
        const Real negligible = 500 * epsilon<Real>();
        m_is_regular = m_factors.analyse(entries, negligible, bounds);
        if (!m_is_regular) {
            freedoms = m_factors.null_vectors();
            m_factors.analyse(entries.transposed(), negligible, bounds);
            constraints = m_factors.null_vectors();
            m_factors = {};
            dependent_rows = filled_columns(constraints);
            dependent_columns = filled_columns(freedoms);
        } else if (entries.widths() == std::pair<index, index>(0, 0)) {
            entries.for_each(
                [&](index /*i*/, index /*j*/, const Real& m) { m_inverses.push_back(1 / m); });
        }
        if (dependent_rows.size() != dependent_columns.size()) {
            refuse("rounding hides the rank of M: ", dependent_rows.size(), " of its rows but ",
                   dependent_columns.size(), " of its columns seem to depend on others");
        }
    }

    compressed<Real> entries;
    /// Where row i of M depends on others, column i is an n with n^T M = 0 and n_i = 1. So
    /// n^T f = 0 is an algebraic equation.
    compressed<Real> constraints;
    std::vector<index> dependent_rows;
    /// The same for its columns, with M n = 0.
    compressed<Real> freedoms;
    std::vector<index> dependent_columns;

    bool is_regular() const { return m_is_regular; }

    /// That of the algebraic equation of a dependent row, where the right-hand side is f.
    Real residual(index row, const Real* f) const {
        Real sum = 0;
        constraints.for_column(row, [&](index i, const Real& l) { sum += l * f[i]; });
        return sum;
    }

    /// Puts the residuals of the algebraic equations in the dependent rows of f; or with a `sign`
    /// of -1, undoes that.
    void isolate_constraints(Real* f, int sign = 1) const {
        for (const index row : dependent_rows) {
            constraints.for_column(row, [&](index i, const Real& l) {
                f[row] += i == row ? Real(0) : Real(sign * l * f[i]);
            });
        }
    }

    /// The sizes of the terms in that residual, from those in each entry of f.
    Real terms_of(index row, const Real* terms) const {
        Real sum = 0;
        constraints.for_column(row,
                               [&](index i, const Real& l) { sum += magnitude(l) * terms[i]; });
        return sum;
    }

    /// The sum of the freedoms, with a share z_j for each dependent column.
    std::vector<Real> free_move(const Real* z) const {
        std::vector<Real> found(entries.size(), Real(0));
        for (std::size_t j = 0; j < dependent_columns.size(); ++j) {
            freedoms.for_column(dependent_columns[j],
                                [&](index i, const Real& n) { found[i] += n * z[j]; });
        }
        return found;
    }

    /// Whether it is positive definite, given that it is symmetric.
    bool is_definite() const { return m_factors.has_positive_diagonal_pivots(); }
    /// The entries of its factors, for each unknown.
    double fill() const { return m_factors.entries() / static_cast<double>(entries.size() + 1); }

    void require_regular() const {
        if (!m_is_regular) {
            refuse("M is singular, so u' is not known; only adaptive_efcm and "
                   "adaptive_efcm_dense_out take algebraic equations, and give no derivative");
        }
    }

    /// x = M^-1 x
    void solve(Real* x) const {
        if (m_inverses.empty()) {
            return m_factors.solve(x);
        }
        std::transform(m_inverses.begin(), m_inverses.end(), x, x, std::multiplies<Real>());
    }

private:
    static std::vector<index> filled_columns(const compressed<Real>& a) {
        std::vector<index> found;
        for (index j = 0; j < a.size(); ++j) {
            if (a.starts[j] < a.starts[j + 1]) {
                found.push_back(j);
            }
        }
        return found;
    }

    sparse_lu<Real> m_factors;
    std::vector<Real> m_inverses; // of its entries, if it is diagonal
    bool m_is_regular;
};

} // namespace boost_efcm::detail

#endif
