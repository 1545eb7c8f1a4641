// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_CONSTRAINTS_HPP
#define BOOST_EFCM_JACOBIAN_CONSTRAINTS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/jacobian/source.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/linalg/sparse/sparse_lu.hpp>

#include <algorithm>
#include <iomanip>
#include <limits>
#include <string>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The algebraic equations of M u' = f. Where L and N span the null spaces of M^T and M, they are
/// L^T f = 0, and a move N z leaves M u as it is. The index is 1 if L^T J N is regular.
template <class Real, class Time>
class constraints {
public:
    using reals = std::vector<Real>;

    constraints(const step_request<Real, Time>& step, jacobian_source<Real, Time>& source)
        : m_step(step), m_source(source), m_mass(*source.matrices().mass) {}

    /// Takes the Jacobian at u, where the right-hand side is f, and returns whether L^T J N is
    /// finite and regular.
    bool linearize(vector_id u, vector_id f) {
        if (!m_source.renew_finely(m_step, u, f)) {
            return false;
        }
        if (m_krylov != nullptr) {
            return m_krylov->has_regular_constraints(m_step, m_source.matrices());
        }
        const compressed<Real> rows_of_l = m_mass.constraints.transposed();
        const std::vector<index>& rows = m_mass.dependent_rows;
        compressed<Real> reduced;
        reals terms; // the sizes of those in each entry

        // A column and the sizes of its terms, which are negative where it has none.
        std::vector<std::pair<Real, Real>> sums(jacobian().size(), {0, -1});
        std::vector<index> filled;
        for (const index j : m_mass.dependent_columns) {
            m_mass.freedoms.for_column(j, [&](index k, const Real& n) {
                jacobian().for_column(k, [&](index row, const Real& value) {
                    rows_of_l.for_column(row, [&](index i, const Real& l) {
                        if (sums[i].second < 0) {
                            sums[i] = {0, 0};
                            filled.push_back(i);
                        }
                        sums[i].first += l * value * n;
                        sums[i].second += magnitude<Real>(l * value * n);
                    });
                });
            });
            std::sort(filled.begin(), filled.end());
            for (const index i : filled) {
                reduced.push(std::lower_bound(rows.begin(), rows.end(), i) - rows.begin(),
                             sums[i].first);
                terms.push_back(std::exchange(sums[i].second, -1));
            }
            filled.clear();
            reduced.close();
        }
        m_factors = sparse_lu<Real>(sparing_order(reduced));
        return m_factors.analyse(reduced, m_source.blur(), m_step.system.bounds, terms.data());
    }

    /// Newton's move from a state where the right-hand side is f.
    reals move(vector_id f) const {
        reals z;
        z.reserve(m_mass.dependent_rows.size());
        for (const index i : m_mass.dependent_rows) {
            z.push_back(-residual(i, f));
        }
        m_krylov != nullptr ? m_krylov->solve_constraints(m_step, m_source.matrices(), z)
                            : m_factors.solve(z.data());
        return m_mass.free_move(z.data());
    }

    /// What a move would add to f.
    reals image(const reals& move) const {
        if (m_krylov != nullptr) {
            return m_krylov->image(m_step, m_source.matrices(), move);
        }
        reals found(move.size(), Real(0));
        jacobian().add_product(move.data(), found.data());
        return found;
    }

    /// The tolerance of each real of u, and never less than the rounding of the largest.
    reals tolerances(vector_id u) const {
        space<Real>& vectors = m_step.vectors;
        const Real rounding = 8 * epsilon<Real>() * vectors.norm(u);
        const index other = m_source.width() - 1; // flips between the parts of a complex entry
        const Real* x = vectors.read(u);
        reals found(vectors.length(u));
        for (index i = 0; i < vectors.length(u); ++i) {
            found[i] = m_step.goal->step_abs * vectors.abs_share(i) + rounding +
                       m_step.goal->step_rel * vectors.rel_share(i) *
                           larger(magnitude(x[i]), magnitude(x[i ^ other])) +
                       (std::numeric_limits<Real>::min)();
        }
        return found;
    }

    /// The largest entry of a move, in tolerances.
    static Real size_of(const reals& move, const reals& tolerance) {
        Real largest = 0;
        for (std::size_t i = 0; i < move.size(); ++i) {
            largest = larger<Real>(largest, magnitude(move[i]) / tolerance[i]);
        }
        return all_finite(move.data(), static_cast<index>(move.size())) ? largest
                                                                        : unbounded<Real>();
    }

    struct offence {
        Real size; ///< over what a move of one tolerance could explain
        std::string text;
    };

    /// The equation that is the worst met at u, where the right-hand side is f.
    offence worst(vector_id u, vector_id f) const {
        const reals tolerance = tolerances(u);
        reals reach(tolerance.size(), (std::numeric_limits<Real>::min)());
        jacobian().for_each([&](index i, index j, const Real& value) {
            reach[i] += is_finite(value) ? Real(magnitude(value) * tolerance[j]) : Real(0);
        });
        for (std::size_t i = 0; m_krylov != nullptr && i < m_krylov->at.reach.size(); ++i) {
            const base_point<Real, Time>& at = m_krylov->at;
            reach[i] += is_finite(at.reach[i])
                            ? Real(at.reach[i] * tolerance[i] / (magnitude(at.u[i]) + at.unit))
                            : Real(0);
        }
        Real largest = -1;
        index row = 0;
        for (const index i : m_mass.dependent_rows) {
            Real explained = 0;
            m_mass.constraints.for_column(
                i, [&](index k, const Real& l) { explained += magnitude(l) * reach[k]; });
            const Real r = residual(i, f);
            const Real size = is_finite(r) ? Real(magnitude(r) / explained) : unbounded<Real>();
            row = size > largest ? i : row;
            largest = larger(largest, size);
        }
        const bool is_sum = m_mass.constraints.starts[row + 1] > m_mass.constraints.starts[row] + 1;
        return {largest, message("equation ", row / m_source.width(),
                                 is_sum ? ", less those that M makes it depend on," : "",
                                 " has a residual of ", std::setprecision(4), residual(row, f))};
    }

    [[noreturn]] void refuse_index() const {
        refuse("at t = ", m_step.t,
               " the algebraic equations do not fix the algebraic unknowns, so either the index is "
               "above 1, or they are flat near this state; differentiate the constraints, start "
               "nearer a solution, or check M, ",
               m_source.matrices().is_stored
                   ? "the Jacobian and its pattern"
                   : "and that the preconditioner solves for those unknowns too");
    }

private:
    const compressed<Real>& jacobian() const { return m_source.matrices().jacobian; }

    Real residual(index i, vector_id f) const { return m_mass.residual(i, m_step.vectors.read(f)); }

    const step_request<Real, Time>& m_step;
    jacobian_source<Real, Time>& m_source;
    const mass_form<Real>& m_mass;
    sparse_lu<Real> m_factors;
    const unstored_jacobian<Real, Time>* m_krylov = m_source.unstored(); // in their place
};

} // namespace boost_efcm::detail

#endif
