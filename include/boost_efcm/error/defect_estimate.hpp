// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_DEFECT_ESTIMATE_HPP
#define BOOST_EFCM_ERROR_DEFECT_ESTIMATE_HPP

#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/jacobian/step_polynomial.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>

namespace boost_efcm::detail {

/// Estimates the error of a step of Radau's method from the defect h (f - M u') of its polynomial,
/// after a shifted solve has damped that in stiff modes (Hairer and Wanner).
///
/// The defect at the start, which is no node, shows a jump in f anywhere in the step. In slow modes
/// it gives about twice the error inside the step, and far more than that at its end. In stiff
/// modes it gives the error at the end, so dense output needs the defect in the middle too.
///
/// It may be small by chance. Where the coefficients of u' hardly fall, as at a kink, a share of
/// the last one is damped in the same way, and is the least that is believed.
///
/// An entry that grows or falls fast may have passed a pole of f, so its tolerance is that of a
/// few times its smaller end.
template <class Real, class Time>
class defect_estimate {
public:
    /// For the step to u1, whose `error` it sets. `x` has room for a SIMD pack for each real.
    defect_estimate(const step_request<Real, Time>& step, const shifts<Real>& by,
                    const step_polynomial<Real>& solution, vector_id u1, vector_id error,
                    simd_pack<Real>* x)
        : m_step(step), m_by(by), m_solution(solution), m_end(u1), m_x(x), m_error(error),
          m_scale(step.vectors, extent::state) {}

    /// `f0` is f at the start, and is then overwritten. The coefficients fall by `decay`. The
    /// inside of the step inherits the `inconsistency` of its start, in tolerances.
    /// `solver.filter(weights, x, lanes)` solves in the first lane, and in those whose bits are
    /// set.
    template <class Solver>
    void judge(const Solver& solver, const Real* weights, vector_id f0, double decay,
               double inconsistency, step_result& found) {
        space<Real>& vectors = m_step.vectors;
        take_defect(0, f0, 0);
        if (m_step.goal->is_dense) {
            const Real* nodes = &m_by.table.nodes[m_by.table.stages / 2 - 1];
            const Real s = (nodes[0] + nodes[1]) / 2;
            m_solution.evaluate(s, vectors.read(vector_id::initial), vectors.write(m_error));
            m_step.f(m_step.time_at(s), m_error, f0);
            take_defect(s, f0, 1);
        }
        const bool is_rough = decay > 0.3;
        if (is_rough) {
            m_solution.last_term(vectors.write(m_error));
            put_defect(vector_id::zero_state, 2);
        }
        solver.filter(weights, m_x, (m_step.goal->is_dense ? 2U : 0U) | (is_rough ? 4U : 0U));
        const Real* u0 = vectors.read(vector_id::initial);
        const Real* u1 = vectors.read(m_end);
        Real* scale = vectors.write(m_scale);
        for (index i = 0; i < m_by.matrices.size(); ++i) {
            const Real large = larger(magnitude(u0[i]), magnitude(u1[i]));
            const Real least = (std::min)(magnitude(u0[i]), magnitude(u1[i]));
            scale[i] = std::clamp<Real>(4 * least, large / 1024, large);
        }
        const auto order = static_cast<double>(m_solution.terms() + 1);
        if (m_step.goal->is_dense) {
            found.error.size = bounded_ratio(measure(1)) / inconsistency;
        }
        if (is_rough) {
            const double weight = 4 * (order - 1) * decay * decay;
            found.error.size = (std::max)(found.error.size, weight * bounded_ratio(measure(2)));
        }
        const weighted_norm<Real> at_start = measure(0);
        found.error = {(std::max)(found.error.size, share * bounded_ratio(at_start)), order};
        found.is_tiny = at_start.change <= epsilon<Real>() * at_start.size;
    }

private:
    static constexpr double share = 0.4;

    /// Puts that at the time s h, where the right-hand side is f, in a lane of x.
    void take_defect(const Real& s, vector_id f, int lane) {
        m_solution.derivative(s, m_step.vectors.write(m_error));
        put_defect(f, lane);
    }

    /// The same, where `m_error` is h u'.
    void put_defect(vector_id f, int lane) {
        space<Real>& vectors = m_step.vectors;
        const Real* derivative = vectors.read(m_error);
        if (m_by.matrices.mass) {
            vectors.clear(m_scale);
            m_by.matrices.mass->entries.add_product(derivative, vectors.write(m_scale));
            derivative = vectors.read(m_scale);
        }
        const Real* rhs = vectors.read(f);
        for (index i = 0; i < m_by.matrices.size(); ++i) {
            const Real defect = m_by.h * rhs[i] - derivative[i];
            lane == 0 ? void(m_x[i] = simd_pack<Real>::all(defect))
                      : void(m_x[i].re[lane] = defect);
        }
    }

    weighted_norm<Real> measure(int lane) const {
        Real* error = m_step.vectors.write(m_error);
        for (index i = 0; i < m_by.matrices.size(); ++i) {
            error[i] = magnitude(m_x[i].re[lane]) + magnitude(m_x[i].im[lane]);
        }
        return m_step.vectors.measure(m_error, m_scale, m_scale, m_step.goal->step_abs,
                                      m_step.goal->step_rel);
    }

    const step_request<Real, Time>& m_step;
    const shifts<Real>& m_by;
    const step_polynomial<Real>& m_solution;
    vector_id m_end;
    simd_pack<Real>* m_x;
    vector_id m_error;
    scratch<Real> m_scale;
};

} // namespace boost_efcm::detail

#endif
