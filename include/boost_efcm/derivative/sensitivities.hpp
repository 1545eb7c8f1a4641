// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_SENSITIVITIES_HPP
#define BOOST_EFCM_DERIVATIVE_SENSITIVITIES_HPP

#include <boost_efcm/control/follower.hpp>
#include <boost_efcm/derivative/column.hpp>
#include <boost_efcm/derivative/linearity_guard.hpp>

#include <algorithm>
#include <optional>
#include <vector>

namespace boost_efcm::detail {

/// The derivatives of a run by its parameters. Once the state has a good step, each takes the same
/// step of its variational equation, by the same method and with the same propagator or factors.
/// Their errors count as the state's do.
///
/// Each has an engine of its own, so every method serves unchanged. One augmented system would need
/// a block form of every solver, and its sweeps would chase a state that is still moving.
template <class Real, class Time>
class sensitivities final : public step_follower<Real, Time> {
    using request = step_request<Real, Time>;

public:
    /// The derivatives start as the columns of s. The tolerances are the state's.
    sensitivities(parametrised_model<Real, Time>& model, const vector<Real>& p,
                  const matrix<Real>& s, const Real& abs, const Real& rel);

    /// Radau's stages are all that is needed of its steps.
    bool needs_dense_output(method_id kind) const override { return kind != by_radau; }
    double caution() const override { return m_linearity.caution(); }
    void judge(engine<Real, Time>& methods, const request& step, step_result& result) override;
    void accept(engine<Real, Time>& methods, const request& step) override;

    /// The reals of derivative j.
    const Real* of(index j) const { return m_columns[j].value(); }

    /// The derivatives that the run has started from, which meet any algebraic equations.
    const matrix<Real>& start() const { return m_start; }

    /// The parameter whose derivative has refused the last step that it saw, or -1.
    index blamed() const { return m_blamed; }

private:
    /// The coefficients of a derivative with less error may be mere noise.
    static constexpr double faint_error = 0.01;

    static void include(step_result& all, const step_result& own) {
        all.end = own.end;
        all.is_stiff = all.is_stiff || own.is_stiff;
        if (own.error.size > all.error.size) {
            all.error = own.error;
            all.work.decay = own.error.size > faint_error ? own.work.decay : all.work.decay;
            all.is_tiny = own.is_tiny;
        }
        all.other_error =
            own.other_error.size > all.other_error.size ? own.other_error : all.other_error;
        all.work.sweeps = (std::max)(all.work.sweeps, own.work.sweeps);
        all.work.contraction = (std::max)(all.work.contraction, own.work.contraction);
    }

    parametrised_model<Real, Time>& m_model;
    matrix<Real> m_start;
    std::vector<sensitivity_column<Real, Time>> m_columns;
    state_scales<Real> m_scales;
    std::optional<variational_equation<Real, Time>> m_equation;
    std::vector<typename base_step<Real, Time>::point> m_points;
    linearity_guard m_linearity;
    index m_blamed = -1;
    index m_worst = 0;
    bool m_has_begun = false;
};

template <class Real, class Time>
sensitivities<Real, Time>::sensitivities(parametrised_model<Real, Time>& model,
                                         const vector<Real>& p, const matrix<Real>& s,
                                         const Real& abs, const Real& rel)
    : m_model(model), m_start(s), m_scales(abs, rel) {
    m_columns.reserve(p.size());
    for (index j = 0; j < p.size(); ++j) {
        m_columns.emplace_back(model, j, p[j], s.data() + j * s.rows());
    }
}

template <class Real, class Time>
void sensitivities<Real, Time>::judge(engine<Real, Time>& methods, const request& step,
                                      step_result& result) {
    if (m_start.size() == 0) {
        return;
    }
    m_linearity.look(methods, step);
    base_step<Real, Time> base(m_model.given(), methods, step, m_points);
    m_scales.take(base, m_linearity);
    shared_attempt<Real, Time> with{
        m_model,
        base,
        m_scales,
        m_equation ? *m_equation : m_equation.emplace(step.system, m_scales),
        methods.kind() == by_collocation ? result.work.stages : step.stages,
        m_has_begun && step.goal->is_consistent};
    // The one that has erred most is the likeliest to refuse the step.
    const index first = m_worst;
    for (index i = 0; i < m_start.cols() && result.is_good(); ++i) {
        m_blamed = (first + i) % m_start.cols();
        const step_result own = m_columns[m_blamed].attempt(with);
        m_worst = own.end != outcome::done || own.worst() > result.worst() ? m_blamed : m_worst;
        include(result, own);
    }
    m_blamed = result.is_good() ? -1 : m_blamed;
}

template <class Real, class Time>
void sensitivities<Real, Time>::accept(engine<Real, Time>& /*methods*/, const request& step) {
    for (index j = 0; j < m_start.cols(); ++j) {
        if (!m_has_begun) {
            std::copy_n(of(j), m_start.rows(), m_start.data() + j * m_start.rows());
        }
        m_columns[j].accept(step, m_scales);
    }
    m_has_begun = true;
}

} // namespace boost_efcm::detail

#endif
