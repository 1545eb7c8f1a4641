// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_COLUMN_HPP
#define BOOST_EFCM_DERIVATIVE_COLUMN_HPP

#include <boost_efcm/derivative/difference_control.hpp>
#include <boost_efcm/error/leap_guard.hpp>
#include <boost_efcm/method/radau/follower.hpp>

#include <algorithm>
#include <optional>

namespace boost_efcm::detail {

/// The derivative s of a run by one parameter, which takes the state's steps.
template <class Real, class Time>
class sensitivity_column {
    using request = step_request<Real, Time>;
    using shared = shared_attempt<Real, Time>;

public:
    /// For parameter j, whose value is p, from the reals s.
    sensitivity_column(parametrised_model<Real, Time>& model, index j, const Real& p, const Real* s)
        : m_methods(model.make_engine(m_start)), m_differences(j, p) {
        std::copy_n(s, vectors().length(m_start), vectors().write(m_start));
    }

    const Real* value() const { return vectors().read(m_start); }

    /// Takes the state's step, and again with a smaller delta for as long as that was too large.
    /// Throws convergence_error if none will do.
    step_result attempt(shared& with) {
        m_differences.fit_to(with, value());
        for (;;) {
            meet_constraints(with);
            const step_result result = step(with);
            const Real* reached = result.is_good() ? vectors().read(m_methods.result()) : nullptr;
            if (m_differences.review(with, result, value(), reached)) {
                return result;
            }
        }
    }

    /// Goes on from the end of that attempt, if there has been one.
    void accept(const request& step, const state_scales<Real>& scales) {
        if (!m_step) {
            return;
        }
        end(step, true);
        m_step.reset();
        vectors().copy(m_start, m_methods.result());
        m_differences.accept(scales, value());
    }

private:
    /// The tolerance over what the stages may leave.
    static constexpr int stage_margin = 100;
    /// Radau's estimate is of the inside of a step, and only the ends of a derivative's are seen.
    static constexpr int radau_leeway = 4;

    space<Real>& vectors() const { return m_methods.vectors(); }

    /// Sets its tolerances, and turns the equation to it.
    void select(shared& with) {
        m_differences.select(with, value(), vectors().write(*vectors().abs_shares));
        const stage_goal<Real>& given = *with.base.step.goal;
        m_goal.controlled = true;
        m_goal.is_planned = given.is_planned;
        m_goal.age = given.age;
        m_goal.step_abs = with.base.methods.kind() == by_radau ? radau_leeway : 1;
        m_goal.step_rel =
            m_goal.step_abs * (std::max)(given.step_rel, state_scales<Real>::least_rel());
        m_goal.abs = m_goal.step_abs / stage_margin;
        m_goal.rel = m_goal.step_rel / stage_margin;
        m_goal.noise = m_differences.tolerance().noise();
    }

    /// Rejections in a row may mean that a new delta has moved the algebraic equations.
    void meet_constraints(shared& with) {
        const request& step = with.base.step;
        if (!with.base.mass || with.base.mass->is_regular() ||
            (!step.is_first && step.retries < 2)) {
            return;
        }
        auto& algebraic = with.algebraic ? *with.algebraic : with.algebraic.emplace(with.base);
        const model_pair<Real, Time>& models = m_differences.models();
        if (with.follows_jump && models.moves_matrix &&
            algebraic.has_other_freedoms(*models.above)) {
            refuse("parameter ", m_differences.parameter(),
                   " changes which unknowns are algebraic, so its derivative "
                   "cannot be taken across the jump at t = ",
                   step.t);
        }
        select(with);
        algebraic.settle(with.equation, vectors().write(m_start),
                         m_differences.tolerance().weights());
    }

    step_result step(shared& with) {
        const request& led = with.base.step;
        const method_id kind = with.base.methods.kind();
        select(with);
        cell<Real>& initial = vectors().at(vector_id::initial);
        initial.object = vectors().at(m_start).object;
        initial.reals = vectors().at(m_start).reals;
        initial.length = vectors().length(m_start);
        if (led.is_first) {
            m_methods.break_off();
        }
        request& own = m_step.emplace(m_methods.begin(with.equation, led.statistics, led.t,
                                                      static_cast<Time>(led.h), m_goal));
        own.t = 0;
        own.stages = with.stages;
        own.has_jacobian = led.has_jacobian;
        if (const double longest = m_leaps.longest(own); longest < led.length()) {
            return {outcome::done, 0, {}, {led.length() / longest, 1}};
        }
        if (kind == by_radau) {
            static_cast<radau_follower<Real, Time>&>(m_methods.at(kind))
                .follow(with.base.radau(), led);
        }
        step_result result = m_methods.attempt(own, kind);
        // Noise hardly falls with the step, and would keep that from growing.
        const double noise = m_goal.noise * (kind == by_radau ? 1 : 8);
        if (double& error = result.error.size; error > 0) {
            error *= error / (error + noise) * error / (error + noise);
        }
        end(led, false);
        return result;
    }

    /// Ends its last attempt, in the time of the state's.
    void end(const request& led, bool is_accepted) {
        m_step->t = led.t;
        m_methods.end(*m_step, is_accepted);
    }

    vector_id m_start{};
    engine<Real, Time> m_methods;
    difference_control<Real, Time> m_differences;
    stage_goal<Real> m_goal;
    std::optional<request> m_step; // its last attempt, until that is accepted
    leap_guard m_leaps;
};

} // namespace boost_efcm::detail

#endif
