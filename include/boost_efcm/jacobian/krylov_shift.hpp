// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_KRYLOV_SHIFT_HPP
#define BOOST_EFCM_JACOBIAN_KRYLOV_SHIFT_HPP

#include <boost_efcm/jacobian/gcr.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// Solves (M - gamma J) x = r where no Jacobian is stored, by a Krylov method around the user's
/// solve.
///
/// Where J damps, the error of x is no larger than M^-1 times its residual. So a solve ends once
/// that is a share of x, and x can be believed however poor the user's solve is. That holds
/// below the rounding in f too: what a solve leaves there would move a conserved total.
template <class Real, class Time>
class krylov_shift {
    using request = step_request<Real, Time>;

public:
    explicit krylov_shift(const pencil<Real>& matrices) {
        if (matrices.mass) {
            m_masses.resize(matrices.size(), Real(0));
            matrices.mass->entries.for_each(
                [&](index i, index /*j*/, const Real& m) { m_masses[i] += magnitude(m); });
        }
    }

    /// Turns to a gamma, and to unknowns whose inverse tolerances are given. An error of so many
    /// tolerances is `negligible`.
    void start(const request& step, const pencil<Real>& matrices, const base_point<Real, Time>& at,
               const Real& gamma, const Real* weights, const Real& negligible) {
        using std::sqrt;
        m_gamma = gamma;
        m_negligible = negligible;
        if (matrices.has_constraints()) { // their residuals may hide a hundred times more
            const Real share = magnitude(gamma) * Real((std::min)(step.accuracy(), 1.0) / 100);
            for (const index i : matrices.mass->dependent_rows) {
                m_masses[i] = share * matrices.mass->terms_of(i, at.reach.data()) * weights[i] +
                              sqrt((std::numeric_limits<Real>::min)());
            }
        }
        const Real least = step.goal->step_abs > 0 ? Real(0) : Real(epsilon<Real>() * at.unit);
        m_rows.resize(matrices.size());
        Real faintest = 1; // the least entry, in tolerances
        for (index i = 0; i < matrices.size(); ++i) {
            m_rows[i] = 1 / ((1 / weights[i] + least) * (m_masses.empty() ? Real(1) : m_masses[i]));
            faintest = std::min<Real>(faintest, magnitude(at.u[i]) * weights[i]);
        }
        faintest = -faintest;
        step.vectors.processes().maximum(&faintest, 1);
        m_yardstick = -faintest;
    }

    /// What turns a residual into tolerances.
    const Real* rows() const { return m_rows.data(); }

    /// Solves until the residual is that `share` of x, or negligible, and leaves it in r with any
    /// algebraic equations isolated. A trace may yet grow, so one is negligible only beside the
    /// least entry of the state too, or beside an earlier solution.
    outcome solve(const request& step, const pencil<Real>& matrices,
                  const base_point<Real, Time>& at, vector_id r, vector_id x, double share) {
        const bool is_stale =
            matrices.has_setup && (m_waste > cycles::set_up_in_iterations || !m_is_set_up);
        if (m_gamma > 0 && (is_stale || !step.system.is_set_up(m_gamma))) {
            jacobian_action<Real, Time>::set_up(step, m_gamma);
            m_waste = m_fresh_effort = 0;
        }
        shifted problem{{step, at}, step.vectors, matrices, m_gamma, m_masses};
        if (matrices.mass) {
            matrices.mass->isolate_constraints(step.vectors.write(r));
        }
        residual_goal<Real> goal{rows(), m_masses.empty() ? nullptr : m_masses.data()};
        goal.of_solution = Real(share * m_caution);
        goal.negligible = std::min<Real>(m_negligible, m_yardstick / 32) * Real(m_caution);
        const auto found = gcr<Real>::solve(step, matrices, problem, goal, r, x);
        m_yardstick = larger(m_yardstick, found.size);
        m_solves += 1;
        m_iterations += static_cast<double>(found.iterations);
        m_is_set_up = found.end != outcome::too_slow;
        return found.end;
    }

    /// Takes in how an attempt has ended, after so many others from the same state. Where J is far
    /// from normal, or has algebraic equations, an error may be many times its residual. Newton's
    /// method then fails on steps of any length, and the solves must be more exact.
    void review(outcome end, int retries) {
        m_caution = end == outcome::done ? (std::min)(1.0, 1.2 * m_caution)
                    : retries > 0        ? (std::max)(1e-8, m_caution / 100)
                                         : m_caution;
    }

    /// The mean iterations of a solve since this was last asked. The user's solve is set up anew
    /// once their rise has cost as much as that will.
    double take_effort() {
        const double effort = m_solves > 0 ? m_iterations / m_solves : 1;
        m_fresh_effort =
            (std::max)(1.0, m_fresh_effort > 0 ? (std::min)(m_fresh_effort, effort) : effort);
        m_waste += (std::max)(0.0, effort - m_fresh_effort) * m_solves;
        m_solves = m_iterations = 0;
        return effort;
    }

private:
    /// The matrix M - gamma J.
    struct shifted {
        jacobian_action<Real, Time> action;
        space<Real>& vectors;
        const pencil<Real>& matrices;
        Real gamma;
        const std::vector<Real>& masses;

        void precondition(vector_id r, vector_id z) {
            if (!matrices.has_constraints()) {
                return action.precondition(gamma, r, z);
            }
            const scratch<Real> mixed(vectors, extent::state);
            vectors.copy(mixed, r);
            matrices.mass->isolate_constraints(vectors.write(mixed), -1);
            action.precondition(gamma, mixed, z);
        }

        void scale(vector_id r, vector_id z) const {
            const Real* from = vectors.read(r);
            Real* to = vectors.write(z);
            for (index i = 0; i < matrices.size(); ++i) {
                to[i] = from[i] / ((masses.empty() ? Real(1) : masses[i]) +
                                   magnitude(gamma) * action.reach()[i] / action.size_at(i));
            }
        }

        void multiply(vector_id z, vector_id w) {
            const Real by = gamma * action.multiply(z, w);
            if (action.has_fault()) {
                return;
            }
            for_each_run<Real>(0, matrices.size(),
                               [by, f = action.f(), out = vectors.write(w),
                                own = vectors.read(matrices.mass ? vector_id::zero_state : z)](
                                   index i, auto size) {
                                   constexpr int run = decltype(size)::value;
                                   run_at<run>(out + i) =
                                       run_at<run>(own + i) -
                                       by * (run_at<run>(out + i) - run_at<run>(f + i));
                               });
            if (matrices.mass) {
                matrices.mass->entries.add_product(vectors.read(z), vectors.write(w));
                matrices.mass->isolate_constraints(vectors.write(w));
            }
        }
    };

    std::vector<Real> m_rows;
    std::vector<Real> m_masses; // the sizes of the rows of M, if there is one
    Real m_gamma = 0;
    Real m_negligible = 0;
    Real m_yardstick = 0;     // the largest of those
    bool m_is_set_up = false; // and has not stalled since
    double m_caution = 1;     // the share of the usual residual that a solve may leave
    double m_solves = 0;
    double m_iterations = 0;
    double m_fresh_effort = 0; // the least since the last set-up
    double m_waste = 0;        // the iterations beyond that
};

} // namespace boost_efcm::detail

#endif
