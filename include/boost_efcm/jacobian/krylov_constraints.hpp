// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_KRYLOV_CONSTRAINTS_HPP
#define BOOST_EFCM_JACOBIAN_KRYLOV_CONSTRAINTS_HPP

#include <boost_efcm/jacobian/gcr.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace boost_efcm::detail {

/// Solves with the matrix L^T J N of the algebraic equations where no Jacobian is stored. As gamma
/// goes to zero, (M - gamma J)^-1 is mostly its inverse, so the user's solve serves here too. Its
/// vectors are the first entries of states.
template <class Real, class Time>
class krylov_constraints {
    using reals = std::vector<Real>;

public:
    krylov_constraints(const step_request<Real, Time>& step, const pencil<Real>& matrices,
                       const base_point<Real, Time>& at)
        : action(step, at), m_step(step), m_matrices(matrices), m_mass(*m_matrices.mass),
          m_rows(m_matrices.size(), Real(0)) {
        for (std::size_t j = 0; j < m_mass.dependent_rows.size(); ++j) {
            const Real terms = m_mass.terms_of(m_mass.dependent_rows[j], action.reach());
            m_rows[j] = terms > 0 ? Real(1 / terms) : Real(1);
        }
        for (index i = 0; i < m_matrices.size(); ++i) { // far shorter than any other unknown needs
            const Real inertia = magnitude(m_mass.entries.at(i, i)) * action.size_at(i) / 100;
            m_gamma = inertia > 0 && inertia < m_gamma * action.reach()[i]
                          ? Real(inertia / action.reach()[i])
                          : m_gamma;
        }
    }

    /// Sets up anew, and returns whether it can solve for an uneven right-hand side.
    bool is_regular() {
        action.set_up(m_step, m_gamma);
        reals z(m_mass.dependent_rows.size());
        for (std::size_t j = 0; j < z.size(); ++j) {
            z[j] = uneven<Real>(static_cast<index>(j)) / m_rows[j];
        }
        solve(z);
        return all_finite(z.data(), static_cast<index>(z.size()));
    }

    /// In place, to a third of the digits. If it cannot, z is not finite.
    void solve(reals& z) {
        using std::cbrt;
        if (!m_step.system.is_set_up(m_gamma)) {
            action.set_up(m_step, m_gamma);
        }
        space<Real>& vectors = m_step.vectors;
        const scratch<Real> r(vectors, extent::state);
        const scratch<Real> x(vectors, extent::state);
        vectors.clear(r);
        std::copy(z.begin(), z.end(), vectors.write(r));
        residual_goal<Real> goal{m_rows.data()};
        goal.of_start = cbrt(epsilon<Real>());
        if (gcr<Real>::solve(m_step, m_matrices, *this, goal, r, x).end == outcome::done) {
            std::copy_n(vectors.read(x), z.size(), z.begin());
        } else {
            std::fill(z.begin(), z.end(), unbounded<Real>());
        }
    }

    /// J x, for all the unknowns.
    reals image(const Real* x) {
        space<Real>& vectors = m_step.vectors;
        const scratch<Real> move(vectors, extent::state);
        const scratch<Real> moved(vectors, extent::state);
        std::copy_n(x, m_matrices.size(), vectors.write(move));
        const Real scale = action.multiply(move, moved);
        reals found(m_matrices.size());
        std::transform(
            vectors.read(moved), vectors.read(moved) + found.size(), action.f(), found.begin(),
            [&](const Real& after, const Real& before) { return Real(scale * (after - before)); });
        return found;
    }

    // The rest is for the Krylov method.

    jacobian_action<Real, Time> action;

    void precondition(vector_id r, vector_id z) {
        space<Real>& vectors = m_step.vectors;
        const scratch<Real> load(vectors, extent::state);
        const scratch<Real> answer(vectors, extent::state);
        vectors.clear(load);
        for (std::size_t j = 0; j < m_mass.dependent_rows.size(); ++j) {
            vectors.write(load)[m_mass.dependent_rows[j]] = m_gamma * vectors.read(r)[j];
        }
        action.precondition(m_gamma, load, answer);
        vectors.clear(z);
        for (std::size_t j = 0; j < m_mass.dependent_columns.size(); ++j) {
            vectors.write(z)[j] = vectors.read(answer)[m_mass.dependent_columns[j]];
        }
    }

    void scale(vector_id r, vector_id z) const {
        space<Real>& vectors = m_step.vectors;
        vectors.clear(z);
        for (std::size_t j = 0; j < m_mass.dependent_columns.size(); ++j) {
            vectors.write(z)[j] =
                vectors.read(r)[j] * m_rows[j] * action.size_at(m_mass.dependent_columns[j]);
        }
    }

    void multiply(vector_id z, vector_id w) {
        space<Real>& vectors = m_step.vectors;
        const reals all = image(m_mass.free_move(vectors.read(z)).data());
        vectors.clear(w);
        for (std::size_t j = 0; j < m_mass.dependent_rows.size(); ++j) {
            vectors.write(w)[j] = m_mass.residual(m_mass.dependent_rows[j], all.data());
        }
    }

private:
    const step_request<Real, Time>& m_step;
    const pencil<Real>& m_matrices;
    const mass_form<Real>& m_mass;
    reals m_rows; // the weights of the equations
    Real m_gamma = 1;
};

} // namespace boost_efcm::detail

#endif
