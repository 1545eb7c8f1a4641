// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_NEWTON_METHOD_HPP
#define BOOST_EFCM_METHOD_NEWTON_METHOD_HPP

#include <boost_efcm/method/face_guard.hpp>
#include <boost_efcm/method/newton/constraints.hpp>
#include <boost_efcm/method/newton/defect_estimate.hpp>
#include <boost_efcm/method/newton/growth_guard.hpp>
#include <boost_efcm/method/newton/iteration.hpp>
#include <boost_efcm/method/newton/jacobian_source.hpp>
#include <boost_efcm/method/newton/linear_cutoff.hpp>
#include <boost_efcm/method/newton/planner.hpp>
#include <boost_efcm/method/newton/ringing_guard.hpp>
#include <boost_efcm/method/newton/step_polynomial.hpp>
#include <boost_efcm/method/step_request.hpp>

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// EFCM with A = 0 on Radau's nodes, which is Radau IIA, for M u' = f. Shifted solves with the
/// Jacobian make each sweep a step of Newton's method. It builds no table for a step size, and so
/// plans its own steps.
template <class Real, class Time>
class newton_method : public step_method<Real, Time> {
    using request = step_request<Real, Time>;

public:
    using real_type = Real;
    using time_type = Time;

    /// The scheme is only shown.
    newton_method(const scheme<work_t<Real>>& table, factors_maker<Real> make)
        : m_scheme(&table), m_make(make) {}

    void prepare(const request& /*step*/) override {}
    outcome step(const request& step, slot u1) override;

    double advice() const override { return std::min(m_plan.length(), m_guard.longest()); }

    void glide(const request& step, slot u1) override {
        step.vectors.copy(u1, slot::initial);
        if (step.past == relation::sequel) {
            latest().glide(static_cast<Real>(step.h), step.vectors.write(u1));
        }
    }

    bool evaluate(space<Real>& vectors, const work_t<Real>& s, slot u) const override {
        latest().evaluate(static_cast<Real>(s), vectors.read(slot::initial), vectors.write(u));
        return true;
    }

    const scheme<work_t<Real>>& table() const override { return *m_scheme; }
    index order() const override { return 2 * m_record.stages - 1; }
    const step_estimate<Real>* estimate() const override { return &m_found; }

    /// Takes a Jacobian, and returns roughly what its first factors would cost, in calls of f.
    double appraise(const request& step);

    /// What the last step has cost, in the same.
    double spent() const { return m_spent; }

private:
    const step_polynomial<Real>& latest() const { return m_is_guide_latest ? m_guide : m_solution; }

    jacobian_source<Real, Time>& source(const request& step) {
        return m_source ? *m_source : m_source.emplace(step, m_make);
    }

    void restart(const request& step) {
        const stage_goal<Real>& goal = *step.goal;
        const Real size = step.vectors.norm(slot::initial);
        const Real least = step.vectors.abs_shares || goal.step_abs == 0
                               ? Real(0)
                               : Real(goal.step_abs / (size > 0 ? size : Real(1)));
        m_plan.restart(static_cast<double>(std::max({goal.step_rel, least, epsilon<Real>()})),
                       most_radau_stages<Real>);
        m_guide.forget();
        m_guard.restart();
        m_growth.restart();
        m_cutoff = {};
        m_may_rest = false;
    }

    /// Moves f0 to where the algebraic equations hold, or throws if that is far from the state.
    /// Later in a run, a step of its own may be to blame for some of the distance.
    void meet_constraints(const request& step, slot f0) {
        constraints<Real, Time> equations(step, *m_source);
        const bool is_regular = equations.linearize(slot::initial, f0);
        const std::vector<Real> move = is_regular ? equations.move(f0) : std::vector<Real>();
        const Real off = is_regular ? equations.size_of(move, equations.tolerances(slot::initial))
                                    : equations.worst(slot::initial, f0).size;
        if (off > (step.is_first ? 20 : 1000)) {
            refuse("at t = ", step.t, " the state does not meet the algebraic equations: ",
                   equations.worst(slot::initial, f0).text,
                   "; call make_consistent(system, u, t) first, and list any jumps in with_jumps");
        }
        if (!is_regular) {
            m_source->renew(step); // which throws if the fault is that it is not finite
            equations.refuse_index();
        }
        m_inconsistency = std::max(1.0, static_cast<double>(off));
        m_source->matrices().jacobian.add_product(move.data(), step.vectors.write(f0));
    }

    /// The Jacobian is taken in the middle of the step, where it is best for all stages. It is
    /// taken at the start if that keeps failing, or if a wild guess has made it huge, as on an
    /// exponential. It would then hide every error.
    bool renew(const request& step) {
        m_record.has_new_jacobian = true;
        const index l = m_record.stages / 2;
        const bool is_tried = m_plan.rejections() < 16;
        if (is_tried && !m_source->renew(step, m_iteration.v(l), m_iteration.f(l),
                                         step.time_at(m_iteration.stages.table().nodes[l]))) {
            return false;
        }
        if (!is_tried || (m_norm > 0 && m_source->norm() > 1000 * m_norm)) {
            m_source->renew(step);
        }
        return true;
    }

    outcome solve(const request& step, const shifts<Real>& by, slot f0) {
        m_may_rest = m_may_rest && m_iteration.rests(step, by, f0);
        if (m_steps_since_jump == 0 || m_may_rest) {
            m_guide.forget();
        }
        m_guide.guess(by.h, m_iteration.stages);
        m_iteration.take_up_guess(step);
        for (index l = 0; l < m_record.stages; ++l) {
            m_may_rest = m_may_rest && m_iteration.rests(step, by, m_iteration.f(l));
        }
        if (m_may_rest) { // corrections would only add up the rounding errors
            m_record.sweeps = 1;
            return outcome::done;
        }
        if (m_plan.wants_jacobian() && !renew(step)) {
            return outcome::not_finite;
        }
        return m_source->factorise(by) ? m_iteration.solve(step, by, m_source->factors(), m_record)
                                       : outcome::diverged;
    }

    /// Whether f jumps with t in a step that is too short to be halved. Its error is then that of
    /// rounding the time of the jump. A pole would ask for this time after time. `f` is spare.
    bool holds_sharp_jump(const request& step, slot f) {
        if (m_record.length > 4 * m_record.shortest || m_steps_since_jump < 16) {
            return false;
        }
        const scratch<Real> change(step.vectors, extent::state);
        const slot at_end = m_iteration.f(m_record.stages - 1);
        step.f(step.t, slot::initial, f);
        step.vectors.mix(change, 1, at_end, -1, f);
        const Real by_both = step.vectors.norm(change);
        step.f(step.time_at(1), slot::initial, at_end);
        step.vectors.mix(change, 1, at_end, -1, f);
        return 2 * step.vectors.norm(change) > by_both;
    }

    void judge(const request& step, const shifts<Real>& by, slot f0, slot u1) {
        m_record.decay = m_solution.take_up(by.h, m_iteration.stages, m_iteration.weights());
        if (m_may_rest) {
            m_found.ratios = {};
            return;
        }
        defect_estimate<Real, Time>(step, by, m_solution, u1, m_iteration.stages.spare())
            .judge(m_source->factors(), f0, m_record.decay, m_found);
        m_found.ratios.interior /= m_inconsistency;
        m_found.ratios.end =
            std::max({m_found.ratios.end, m_record.noise,
                      m_guard.error(step, by.matrices, m_solution, m_iteration.weights())});
        // Beside a pole of f, a small defect proves little.
        m_found.ratios.end *= 1 + 8 * std::min(m_record.rate, 1.0) * m_record.decay;
        m_record.holds_jump = m_found.ratios.worst() > 1 && holds_sharp_jump(step, f0);
        m_found.ratios = m_record.holds_jump ? step_errors() : m_found.ratios;
        m_record.grows =
            m_found.ratios.worst() <= 1 &&
            m_growth.is_too_long(by, step.vectors.read(slot::initial), step.vectors.read(u1),
                                 m_source->factors().prices.factor);
        m_found.ratios.end = m_record.grows ? 1e3 : m_found.ratios.end;
        if (m_found.ratios.worst() <= 1) {
            m_found.ratios.end = std::max(m_found.ratios.end, step.faces->error(step, u1));
        }
        m_record.error = m_found.ratios.worst();
        if (m_record.error <= 1) {
            m_norm = m_record.has_new_jacobian ? m_source->norm() : m_norm;
            m_steps_since_jump = m_record.holds_jump ? 0 : m_steps_since_jump + 1;
        }
    }

    void plan(const shifts<Real>& by) {
        const newton_prices prices(m_source->factors().prices, by.matrices.size(),
                                   by.matrices.jacobian.entries(), m_source->calls());
        const bool is_accepted = m_record.error <= 1;
        is_accepted ? m_plan.after_success(m_record, prices) : m_plan.after_rejection(m_record);
        m_spent = (m_record.sweeps * prices.sweep(m_record.stages) + prices.rest() +
                   (m_record.has_new_jacobian ? prices.jacobian() + prices.algebra.factor : 0)) /
                  prices.call();
        m_is_guide_latest = !is_accepted || !m_guide.outlasts(by.h);
        if (m_is_guide_latest) {
            std::swap(m_guide, m_solution);
        }
        m_guide.move_on(is_accepted ? by.h : Real(0));
    }

    const scheme<work_t<Real>>* m_scheme;
    factors_maker<Real> m_make;
    std::optional<jacobian_source<Real, Time>> m_source;
    newton_iteration<Real, Time> m_iteration;
    step_polynomial<Real> m_solution;
    step_polynomial<Real> m_guide; // to the next step
    bool m_is_guide_latest = false;
    bool m_may_rest = false; // since the last step has, or has met the rounding in f
    ringing_guard<Real, Time> m_guard;
    growth_guard<Real> m_growth;
    linear_cutoff<Real, Time> m_cutoff;
    newton_planner m_plan;
    newton_record m_record;
    Real m_norm = 0; // of the Jacobian in the last good step
    double m_spent = 0;
    double m_inconsistency = 1; // of this step's start, in tolerances, which its inside inherits
    double m_steps_since_jump = 1e9;
    step_estimate<Real> m_found{slot::zero_state, {}};
};

template <class Real, class Time>
outcome newton_method<Real, Time>::step(const request& given, slot u1) {
    const auto by_chords = [&](const Time& t, slot u, slot f) {
        m_cutoff.evaluate(given, t, u, f);
    };
    const function_ref<void(const Time&, slot, slot)> stand_in = by_chords;
    request step = given;
    step.has_jacobian = true;
    space<Real>& vectors = step.vectors;
    const pencil<Real>& matrices = source(step).matrices();
    if (step.begins_anew) {
        restart(step);
    }
    step.stand_in = m_cutoff.is_empty() ? nullptr : &stand_in;
    m_record = {static_cast<double>(magnitude(step.h)), m_plan.stages()};
    m_record.shortest = 64 * static_cast<double>(Time(epsilon<Time>() * magnitude(step.t)));
    m_inconsistency = 1;
    const shifts<Real> by{matrices, radau_table<Real>::of(m_record.stages),
                          static_cast<Real>(step.h), step.system.bounds, step.statistics};
    m_iteration.start(step, by.table, m_source->width());
    const scratch<Real> f0(vectors, extent::state);
    vectors.clear(f0);
    step.f(step.t, slot::initial, f0);
    // Rejections in a row may mean that the user has changed f.
    if (matrices.has_constraints() && (step.is_first || m_plan.rejections() >= 3) &&
        vectors.finite(f0)) {
        meet_constraints(step, f0);
    }
    const outcome end = solve(step, by, f0);
    if (m_cutoff.is_empty() && m_iteration.has_found_fault(step, end, m_record)) {
        m_source->distrust();
    }
    if (end == outcome::done) {
        vectors.copy(u1, m_iteration.v(m_record.stages - 1));
        judge(step, by, f0, u1);
        plan(by);
        m_may_rest = m_may_rest || m_record.noise > 0;
    } else {
        m_source->doubt(step.statistics);
        if (m_cutoff.doubt(step, matrices)) {
            m_source->distrust();
        }
        m_plan.after_failure(m_record);
        if (m_plan.rejections() >= 2) {
            m_guide.forget();
        }
    }
    return end;
}

/// Each column of its factors is updated about as often as it has entries, and f is taken to use
/// only the entries of the state.
template <class Real, class Time>
double newton_method<Real, Time>::appraise(const request& step) {
    const scratch<Real> f(step.vectors, extent::state);
    step.vectors.clear(f);
    step.f(step.t, slot::initial, f);
    if (!source(step).renew(step, slot::initial, f, step.t)) {
        return 1e300;
    }
    const compressed<Real>& j = m_source->matrices().jacobian;
    double updates = 0;
    for (index column = 0; column < j.size(); ++column) {
        updates += std::pow(static_cast<double>(j.starts[column + 1] - j.starts[column]), 2);
    }
    return updates / static_cast<double>(16 * (j.size() + 1));
}

/// The same, with the kernels for a small state of so many reals, or Dynamic.
template <class Real, class Time, int Size>
class sized_newton final : public newton_method<Real, Time> {
public:
    explicit sized_newton(const scheme<work_t<Real>>& table)
        : newton_method<Real, Time>(table, factors_for<Real, Size>) {}
};

} // namespace boost_efcm::detail

#endif
