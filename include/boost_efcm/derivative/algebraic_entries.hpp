// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_ALGEBRAIC_ENTRIES_HPP
#define BOOST_EFCM_DERIVATIVE_ALGEBRAIC_ENTRIES_HPP

#include <boost_efcm/derivative/variational_equation.hpp>
#include <boost_efcm/jacobian/constraints.hpp>

#include <optional>
#include <vector>

namespace boost_efcm::detail {

/// Solves for the entries of derivatives that algebraic equations fix, at the start of one step.
template <class Real, class Time>
class algebraic_entries {
    using reals = real_array<Real>;

public:
    /// Throws std::invalid_argument if the index is above 1.
    explicit algebraic_entries(base_step<Real, Time>& base)
        : m_base(base), m_jacobian(base.step), m_equations(base.step, m_jacobian),
          m_f(base.step.vectors, extent::state) {
        base.step.vectors.clear(m_f);
        base.step.f(base.step.t, vector_id::initial, m_f);
        if (!m_equations.linearize(vector_id::initial, m_f)) {
            m_equations.refuse_index();
        }
    }

    /// Moves s onto those of its equation, to a hundredth of the tolerances whose inverses are
    /// given, and leaves M s as it was.
    void settle(const variational_equation<Real, Time>& equation, Real* s, const reals& weights) {
        for (int round = 0; round < 8; ++round) {
            equation.evaluate(s, 0, m_base.step.vectors.write(m_f));
            const std::vector<Real> found = m_equations.move(m_f);
            const Eigen::Map<const reals> move(found.data(), m_base.size);
            if (!all_finite(move.data(), move.size())) {
                return;
            }
            Eigen::Map<reals>(s, move.size()) += move;
            if (100 * (move.abs() * weights).maxCoeff() <= 1) {
                return;
            }
        }
    }

    /// Whether M has another null space in that model. M u stays as it is at a jump, and otherwise
    /// so does M s.
    bool has_other_freedoms(model_terms<Real, Time>& model) {
        const reals mixed =
            reals::NullaryExpr(m_base.size, [](index i) { return uneven<Real>(i); });
        reals free = reals::Zero(m_base.size);
        m_base.mass->freedoms.add_product(mixed.data(), free.data());
        const Real rounding =
            1000 * epsilon<Real>() * m_base.product(mixed.data()).abs().maxCoeff();
        return m_base.product(model, free.data()).abs().maxCoeff() >
               rounding * free.abs().maxCoeff();
    }

private:
    base_step<Real, Time>& m_base;
    jacobian_source<Real, Time> m_jacobian;
    constraints<Real, Time> m_equations;
    scratch<Real> m_f;
};

} // namespace boost_efcm::detail

#endif
