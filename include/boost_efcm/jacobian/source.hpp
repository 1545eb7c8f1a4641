// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_SOURCE_HPP
#define BOOST_EFCM_JACOBIAN_SOURCE_HPP

#include <boost_efcm/jacobian/differences.hpp>
#include <boost_efcm/jacobian/unstored.hpp>
#include <boost_efcm/step/request.hpp>

#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// Keeps the Jacobian of an equation. Where no pattern is given, and
/// the state is not small, that of the entries seen so far stands in.
template <class Real, class Time>
class jacobian_source {
    using request = step_request<Real, Time>;

public:
    /// Throws std::invalid_argument if the system does not fit the state.
    explicit jacobian_source(const request& step) {
        const index n = step.vectors.length(vector_id::zero_state);
        jacobian_terms<Real> terms = step.system.terms(n);
        m_width = terms.width;
        if (terms.has_solver) {
            m_pencil = {{}, std::move(terms.mass), 0, false, terms.has_setup, std::vector<Real>(n)};
            m_unstored = step.system.unstored(m_pencil);
            return;
        }
        m_is_learnt = !terms.pattern && n > largest_full_jacobian;
        if (!terms.pattern) {
            require_memory(dense_jacobian_bytes<Real>(n), n, step.system.bounds, pattern_advice);
            const index reach = m_is_learnt ? 0 : n;
            terms.pattern = compressed<Real>::band(n, reach, reach, 0);
        }
        if (!terms.has_function) {
            m_differences.emplace(terms.width, m_is_learnt);
        }
        m_pencil = {std::move(*terms.pattern), std::move(terms.mass)};
    }

    const pencil<Real>& matrices() const { return m_pencil; }
    /// What stands in for it, or null if it is stored.
    unstored_jacobian<Real, Time>* unstored() const { return m_unstored ? &*m_unstored : nullptr; }
    /// The reals in an entry of the state.
    index width() const { return m_width; }
    /// The largest entry of the Jacobian.
    Real norm() const {
        return larger(m_pencil.radius,
                      largest_entry(m_pencil.jacobian.values.data(), m_pencil.jacobian.entries()));
    }

    /// What a Jacobian costs, in calls of f.
    double calls() const { return m_differences ? m_differences->calls() : 2; }
    /// Its relative error after `renew_finely`.
    Real blur() const { return m_differences ? m_differences->blur() : 1000 * epsilon<Real>(); }

    /// Takes the Jacobian at the state u and the time t, where the right-hand side is f. Returns
    /// whether it is finite.
    bool renew(const request& step, vector_id u, vector_id f, const Time& t) {
        compressed<Real>& j = m_pencil.jacobian;
        ++m_pencil.version;
        if (m_unstored) {
            m_unstored->at.t = t;
            return m_unstored->survey(step, u, f, m_pencil);
        }
        m_differences ? m_differences->take({step, m_pencil, u, f, t})
                      : step.system.differentiate(step.vectors, u, t, j);
        return all_finite(j.values.data(), j.entries());
    }

    /// The same at the time of a step's start, with more digits.
    bool renew_finely(const request& step, vector_id u, vector_id f) {
        const bool is_found = renew(step, u, f, step.t);
        if (is_found && m_differences) {
            m_differences->refine({step, m_pencil, u, f, step.t});
        }
        return is_found;
    }

    /// The same at the start of a step. Throws convergence_error if it is not finite.
    void renew(const request& step) {
        const scratch<Real> f(step.vectors, extent::state);
        if (m_differences || m_unstored) {
            step.vectors.clear(f);
            step.f(step.t, vector_id::initial, f);
        }
        if (!renew(step, vector_id::initial, f, step.t)) {
            fail_step(step.t, static_cast<Time>(step.h),
                      "the Jacobian is not finite; check f and its Jacobian at this state");
        }
    }

    /// Takes in that Newton's method has failed with it.
    void doubt(const request& step) {
        if (m_differences) {
            m_differences->doubt(step.calls());
        }
    }

    /// Takes differences from now on, as the user's function has proved far off. Those of a
    /// Jacobian that is not stored become shorter, and long again if that does not help. With long
    /// ones, a solution that leans on a stiff stop takes millions of steps.
    void distrust() {
        if (m_unstored) {
            const Real shorter = m_unstored->at.shortening / 100;
            m_unstored->at.shortening =
                shorter > 10000 * above_rounding<Real>() ? shorter : Real(1);
        } else if (!m_differences) {
            m_differences.emplace(m_width, m_is_learnt);
        }
    }

private:
    pencil<Real> m_pencil;
    std::optional<differences<Real, Time>> m_differences; // unless the user has a function
    boxed<unstored_jacobian<Real, Time>> m_unstored;
    index m_width = 1;
    bool m_is_learnt = false;
};

} // namespace boost_efcm::detail

#endif
