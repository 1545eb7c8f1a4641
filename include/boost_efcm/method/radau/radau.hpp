// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_RADAU_RADAU_HPP
#define BOOST_EFCM_METHOD_RADAU_RADAU_HPP

#include <boost_efcm/error/defect_estimate.hpp>
#include <boost_efcm/error/diagnosis.hpp>
#include <boost_efcm/error/growth_guard.hpp>
#include <boost_efcm/error/oscillation_guard.hpp>
#include <boost_efcm/jacobian/constraints.hpp>
#include <boost_efcm/jacobian/factors.hpp>
#include <boost_efcm/jacobian/linear_cutoff.hpp>
#include <boost_efcm/jacobian/source.hpp>
#include <boost_efcm/jacobian/step_polynomial.hpp>
#include <boost_efcm/method/radau/newton.hpp>
#include <boost_efcm/step/method.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

template <class Real, class Time>
class radau_follower;

/// EFCM with A = 0 on Radau's nodes, which is Radau IIA, for M u' = f. Shifted solves with the
/// Jacobian make each sweep a step of Newton's method.
///
/// A cheap Jacobian is renewed unless the iteration contracts very fast; a costly one, when the
/// sweeps that it may have cost add up to its cost. Either is renewed once the steps have grown
/// far, as its errors then swamp the slow modes, unseen. One that is not stored is new in each
/// step.
template <class Real, class Time>
class radau_method : public step_method<Real, Time> {
public:
    using real_type = Real;
    using time_type = Time;
    using request = step_request<Real, Time>;

    explicit radau_method(factors_maker<Real> make) : m_factors(make) {}

    step_result attempt(const request& given, vector_id u1) override;
    double appraise(const request& step) override;
    vector_id error(const request& /*step*/, vector_id /*spare*/) override { return m_error; }

    void evaluate(space<Real>& vectors, const work_t<Real>& elapsed, vector_id u,
                  const limits& /*bounds*/, const stage_goal<Real>& /*goal*/) override {
        m_solution.evaluate(static_cast<Real>(elapsed) / m_step, vectors.read(vector_id::initial),
                            vectors.write(u));
    }

    index degree(const request& /*step*/) override { return m_solution.terms(); }

    /// out = the derivative of the last step's solution, `elapsed` after its start.
    void derivative(const work_t<Real>& elapsed, Real* out) const {
        m_solution.derivative(static_cast<Real>(elapsed) / m_step, out);
        set_scaled(out, out, 1 / m_step, m_source->matrices().size());
    }

    /// Turns a term x of f into the sizes of the changes that it would make in the last step,
    /// roughly. A solve is right for stiff modes, and too small by the pole for slow ones.
    void respond(const request& step, Real* x) {
        const solver by = shifts_of(step);
        simd_pack<Real>* lanes = m_iteration.stages.spare();
        const index n = by.matrices.size();
        const Real scale = m_step * Real(std::sqrt(by.table.radius));
        std::transform(x, x + n, lanes,
                       [&](const Real& f) { return simd_pack<Real>::all(scale * f); });
        if (by.prepare(m_iteration.weights(), m_iteration.allowed())) {
            by.filter(m_iteration.weights(), lanes);
        }
        std::transform(lanes, lanes + n, x, std::mem_fn(&simd_pack<Real>::first_size));
    }

    /// The derivative at the end of the last step serves algebraic entries too.
    bool nudge(const request& step, const Time& t, const work_t<Real>& span, vector_id u) override {
        if (step.past == relation::sequel) {
            m_solution.glide(static_cast<Real>(span), step.vectors.write(u));
            return true;
        }
        return !m_source->matrices().has_constraints() &&
               step_method<Real, Time>::nudge(step, t, span, u);
    }

    std::optional<explicit_rates> rates(const request& /*step*/, vector_id /*u1*/) override {
        explicit_rates seen;
        seen.of_g = static_cast<double>(m_source->matrices().radius);
        const compressed<Real>& j = m_source->matrices().jacobian;
        for (index i = 0; i < j.size(); ++i) { // unlike the others, these have no unit but time
            seen.of_g = (std::max)(seen.of_g, static_cast<double>(magnitude(j.at(i, i))));
        }
        return seen;
    }

    void retire(space<Real>& vectors) override { m_iteration.retire(vectors); }

private:
    friend class radau_follower<Real, Time>;

    using solver = stage_solver<Real, Time>;

    jacobian_source<Real, Time>& source(const request& step) {
        return m_source ? *m_source : m_source.emplace(step);
    }

    solver shifts_of(const request& step) {
        return {{m_source->matrices(), radau_table<Real>::of(m_record.stages), m_step,
                 step.system.bounds, step.statistics},
                step,
                m_factors,
                m_source->unstored()};
    }

    bool is_stored() const { return m_source->matrices().is_stored; }

    int most_stages() const {
        return static_cast<int>(!is_stored() ? radau_splitting<Real>::most_stages
                                             : most_radau_stages<Real>);
    }

    /// Two more for each three digits that are wanted.
    int first_stages(const request& step) const {
        const double accuracy = (std::max)(step.accuracy(), static_cast<double>(epsilon<Real>()));
        // A tolerance of 1e-6 has six, though its absolute part and rounding take a little off.
        const double digits = 0.03 - std::log10((std::max)(accuracy, 1 / boundless));
        return std::clamp(2 * static_cast<int>(1 + digits / 3), 4, most_stages());
    }

    /// Makes the last solution the guide to this step.
    void take_up_past(const request& step) {
        if (step.begins_anew) {
            m_guard.restart();
            m_growth.restart();
            m_cutoff = {};
            m_may_rest = false;
            m_wants_jacobian = true;
            m_accepted = 0;
        }
        if (step.past == relation::none) {
            if (step.retries != 1) {
                m_solution.forget();
            }
            return;
        }
        const bool is_sequel = step.past == relation::sequel;
        m_accepted = is_sequel ? static_cast<double>(magnitude(m_step)) : m_accepted;
        m_solution.start_at(is_sequel ? 1 : 0);
        m_follows_jump = is_sequel ? m_holds_jump : m_follows_jump;
        m_norm =
            is_sequel && (m_record.has_new_jacobian || m_norm == 0) ? m_source->norm() : m_norm;
        m_wants_jacobian = is_sequel ? m_wants_jacobian : m_is_stale || step.retries > 2;
    }

    /// Finds how f0 would change where the algebraic equations hold, or throws if that is far from
    /// the state. Later in a run, a step of its own may be to blame for some of the distance.
    void meet_constraints(const request& step, vector_id f0) {
        constraints<Real, Time> equations(step, *m_source);
        const bool is_regular = equations.linearize(vector_id::initial, f0);
        const std::vector<Real> move = is_regular ? equations.move(f0) : std::vector<Real>();
        const Real off = is_regular
                             ? equations.size_of(move, equations.tolerances(vector_id::initial))
                             : equations.worst(vector_id::initial, f0).size;
        if (off > (step.is_first ? 20 : 1000)) {
            refuse("at t = ", step.t, " the state does not meet the algebraic equations: ",
                   equations.worst(vector_id::initial, f0).text,
                   "; call make_consistent(system, u, t) first, and list any jumps in with_jumps");
        }
        if (!is_regular) {
            m_source->renew(step); // which throws if the fault is that it is not finite
            equations.refuse_index();
        }
        if (step.retries == 0) { // that Jacobian serves the step too
            m_wants_jacobian = false;
            m_renewed_at = step.length();
            m_waste = 0;
        }
        m_inconsistency = (std::max)(1.0, static_cast<double>(off));
        m_correction = equations.image(move);
    }

    /// The Jacobian is taken in the middle of the step, where it is best for all stages. It is
    /// taken at the start if that keeps failing, or if a wild guess has made it huge, as on an
    /// exponential. It would then hide every error.
    bool renew(const request& step) {
        m_record.has_new_jacobian = true;
        m_renewed_at = step.length();
        m_waste = 0;
        const index l = m_record.stages / 2;
        const bool is_tried = step.retries < 16;
        if (is_tried && !m_source->renew(step, m_iteration.v(l), m_iteration.f(l),
                                         step.time_at(m_iteration.stages.table().nodes[l]))) {
            return false;
        }
        if (!is_tried || (m_norm > 0 && m_source->norm() > 1000 * m_norm)) {
            m_source->renew(step);
        }
        return true;
    }

    bool stages_rest(const request& step, const shifts<Real>& by) {
        for (index l = 0; l < m_record.stages; ++l) {
            if (!m_iteration.rests(step, by, m_iteration.f(l))) {
                return false;
            }
        }
        return true;
    }

    outcome solve(const request& step, const solver& by, vector_id f0) {
        m_may_rest = m_may_rest && m_iteration.rests(step, by, f0);
        if (m_follows_jump || m_may_rest) {
            m_solution.forget();
        }
        m_solution.guess(by.h, m_iteration.stages);
        m_iteration.take_up_guess(step);
        // Only a Jacobian of this very state tells its rounding. One from a wild guess would pass a
        // circuit's motion off as noise.
        m_may_rest = m_may_rest && stages_rest(step, by) &&
                     (m_has_rested || (renew(step) && stages_rest(step, by)));
        m_has_rested = m_may_rest;
        if (m_may_rest) { // corrections would only add up the rounding errors
            m_record.sweeps = 1;
            return outcome::done;
        }
        const outcome end = (m_wants_jacobian || !is_stored()) && !renew(step)
                                ? outcome::not_finite
                                : m_iteration.solve(step, by, m_record);
        if (m_cutoff.is_empty() && m_iteration.has_found_fault(step, end, m_record)) {
            m_source->distrust();
        }
        if (end != outcome::done) {
            m_wants_jacobian = true;
            m_source->doubt(step);
        }
        return end;
    }

    /// Whether f jumps with t in a step that is too short to be halved. Its error is then that of
    /// rounding the time of the jump. Unlike a pole, it leaves f flat on both sides. `f` is spare.
    bool holds_sharp_jump(const request& step, vector_id f) {
        if (step.length() > 64 * static_cast<double>(clock_error(step.t, Time(0)))) {
            return false;
        }
        space<Real>& vectors = step.vectors;
        const scratch<Real> change(vectors, extent::state);
        step.f(step.t, vector_id::initial, f);
        vectors.mix(change, 1, m_iteration.f(m_record.stages - 1), -1, f);
        const Real whole = vectors.norm(change);
        const Real before = change_in_t(step, step.time_at(-1), f, change);
        const Real inside = change_in_t(step, step.time_at(1), f, change);
        vectors.mix(change, 1, change, 1, f);
        const Real after = change_in_t(step, step.time_at(2), change, f);
        return 2 * inside > whole && 16 * (std::max)(before, after) < inside;
    }

    /// No defect shows that an algebraic unknown has leapt to another root. So where Newton's
    /// method has met a bend, a step may be longer than the last only if it resolves those to half
    /// their digits, and one more.
    double leap_error(const request& step, const shifts<Real>& by) const {
        if (!by.matrices.has_constraints() || m_record.sweeps <= 2 || step.length() <= m_accepted) {
            return 0;
        }
        double found = 0;
        for (const index j : by.matrices.mass->dependent_columns) {
            const auto last =
                m_solution.last_coefficients(j, step.vectors.read(vector_id::initial)[j]);
            found = (std::max)(found, last.size * static_cast<double>(m_iteration.weights()[j]));
        }
        return 16 * found * std::sqrt((std::min)(step.accuracy(), 1e-3));
    }

    /// Whether the step to u1 is too long for a mode that grows. The Jacobian is of an earlier
    /// state or of a guess, so where Newton's method has cast doubt on it, it is taken anew at u1.
    bool hides_growth(const request& step, const solver& by, vector_id u1) {
        if (m_record.is_unsettled) {
            m_wants_jacobian =
                !m_source->renew(step, u1, m_iteration.f(m_record.stages - 1), step.time_at(1));
            m_growth.restart();
        }
        return m_growth.is_too_long(by, step.vectors, m_iteration.v(0), u1,
                                    m_factors.costs().factor, [&](const Real& sigma) {
                                        return by.krylov->leads_along_growth(
                                            step, by, m_iteration.v(0), m_iteration.weights(),
                                            sigma);
                                    });
    }

    void estimate(const request& step, const solver& by, vector_id f0, vector_id u1,
                  step_result& result) {
        const double decay = result.work.decay = m_solution.take_up(
            by.h, m_iteration.stages, m_iteration.weights(), step.vectors.processes());
        double& error = result.error.size;
        if (m_may_rest) {
            return;
        }
        defect_estimate<Real, Time>(step, by, m_solution, u1, m_error, m_iteration.stages.spare())
            .judge(by, m_iteration.weights(), f0, decay, m_inconsistency, result);
        error = (std::max)({error, m_record.noise,
                            m_guard.error(step, by.matrices, m_solution, m_iteration.weights())});
        // Beside a pole of f, a small defect proves little.
        error *= 1 + 8 * (std::min)(m_record.rate, 1.0) * decay;
        error = (std::max)(error, leap_error(step, by));

        m_holds_jump = error > 1 && holds_sharp_jump(step, f0);
        error = m_holds_jump ? 0 : error;
        m_is_stale = error <= 1 && hides_growth(step, by, u1);
        error = m_is_stale ? 1e3 : error;
        m_may_rest = m_record.is_shaken;
    }

    /// The part of a contraction that an inexact solve does not explain.
    double own_contraction(double rate) const {
        return (std::max)(rate - m_factors.costs().contraction, rate / 4);
    }

    /// Has the next step take a new Jacobian, if an iteration with this one calls for that.
    void weigh_renewal(const request& step, const newton_record& record) {
        m_waste += (record.sweeps - 2) / 2.0;
        m_wants_jacobian = m_wants_jacobian ||
                           (m_renewal < 2 ? record.rate > 3e-4 : m_waste > m_renewal) ||
                           record.noise > 0 || step.length() > 500 * m_renewed_at;
    }

    /// Notes the work of the step, and whether the next is to take a new Jacobian.
    void account(const request& step, bool has_factorised, step_result& result) {
        step_work& work = result.work;
        work.stages = m_record.stages;
        const auto up_to_most = (2ULL << static_cast<unsigned>(most_stages())) - 1;
        work.choices = 0x155555550ULL & up_to_most; // the even ones from 4 on
        work.sweeps = m_record.sweeps;
        work.by_stages = 0;
        work.guess_terms = 2;
        is_stored() ? account_for_factors(step, has_factorised, work)
                    : account_for_iterations(step, has_factorised,
                                             m_source->unstored()->review(step, result.end), work);
    }

    /// Each stage takes a solve of so much `effort`, and so does the estimate. With a poor solve of
    /// the user's, the iterations grow like the square root of the step. Rough solves slow the
    /// sweeps at any length, so the longer one has served, the less of the contraction is put down
    /// to it. The steps would else never grow, and poor solves on kinetics take 1.8 times the
    /// calls.
    void account_for_iterations(const request& step, bool has_set_up, double effort,
                                step_work& work) {
        const double iteration = cycles::iteration_in_calls * step.call();
        m_repeats = step.length() == m_accepted ? (std::min)(m_repeats + 1, 8) : 1;
        work.contraction = m_record.rate / m_repeats;
        work.stage = step.call() + (std::min)(effort, 1.0) * iteration;
        work.solves = work.stages * (std::max)(effort - 1, 0.0) * iteration;
        work.growth = 0.5;
        work.rest = effort * iteration + 4 * step.call();
        work.set_up = m_source->matrices().has_setup ? cycles::set_up_in_iterations * iteration : 0;
        work.spent = work.repeated() + (has_set_up ? work.set_up : 0);
    }

    void account_for_factors(const request& step, bool has_factorised, step_work& work) {
        const compressed<Real>& j = m_source->matrices().jacobian;
        const auto n = static_cast<double>(j.size());
        const pencil_costs algebra = m_factors.costs();
        const double call = step.call() + static_cast<double>(j.entries()) / 2;
        const double jacobian = m_source->calls() * call + 4 * static_cast<double>(j.entries());
        const double factors = algebra.factor * n;
        const bool is_inexact = algebra.contraction > 0; // and so serves steps of several sizes
        work.contraction = own_contraction(m_record.rate);
        work.by_length = 2; // Newton's method with an old Jacobian soon fails on a longer step
        work.fixed = algebra.solve * n + 100;
        work.stage = call + 3 * n;
        work.rest = (60 + algebra.solve / 2) * n + 900;
        const double sweep = work.sweep(work.stages);
        work.spent = work.repeated() + (has_factorised ? factors : 0) +
                     (m_record.has_new_jacobian ? jacobian : 0);

        m_renewal = (jacobian + factors * (is_inexact ? 1 : 0.25)) / sweep;
        m_wants_jacobian = false;
        weigh_renewal(step, m_record);
        work.set_up = m_wants_jacobian || is_inexact ? 0 : factors;
        work.rest += 0.7 * factors + jacobian;
    }

    kept_factors<Real> m_factors;
    std::optional<jacobian_source<Real, Time>> m_source;
    newton_iteration<Real, Time> m_iteration;
    newton_record m_record;
    step_polynomial<Real> m_solution;       // of the last step, which guides the next
    vector_id m_error = vector_id::initial; // until it has one of its own
    Real m_step = 0;
    oscillation_guard<Real, Time> m_guard;
    growth_guard<Real> m_growth;
    linear_cutoff<Real, Time> m_cutoff;
    bool m_wants_jacobian = true;
    bool m_is_stale = false;        // whether the Jacobian has refused the last step
    bool m_has_rested = false;      // in the last attempt
    bool m_may_rest = false;        // since the last step has, or rounding in f has shaken it
    Real m_norm = 0;                // of the Jacobian in the last good step
    double m_accepted = 0;          // the length of the last good step
    int m_repeats = 1;              // the steps in a row that have had it
    double m_waste = 0;             // since the last Jacobian, in sweeps
    double m_renewal = 0;           // the cost of a new one, likewise
    double m_renewed_at = 0;        // the length of the step that took it
    std::vector<Real> m_correction; // to f at the start of this step
    double m_inconsistency = 1;     // of this step's start, in tolerances
    bool m_holds_jump = false;      // whether the last attempt was let pass one
    bool m_follows_jump = false;    // and the last accepted step
};

template <class Real, class Time>
step_result radau_method<Real, Time>::attempt(const request& given, vector_id u1) {
    const auto by_chords = [&](const Time& t, vector_id u, vector_id f) {
        m_cutoff.evaluate(given, t, u, f);
    };
    const function_ref<void(const Time&, vector_id, vector_id)> stand_in = by_chords;
    request step = given;
    space<Real>& vectors = step.vectors;
    const pencil<Real>& matrices = source(step).matrices();
    take_up_past(step);
    step.stand_in = m_cutoff.is_empty() ? nullptr : &stand_in;
    const index last = m_record.stages - 1;
    const bool knows_f0 =
        step.keeps_last_call && vectors.equal(vector_id::initial, m_iteration.v(last));
    m_record = {step.stages > 0 ? step.stages : first_stages(step)};
    m_step = static_cast<Real>(step.h);
    m_holds_jump = false;
    if (step.retries == 0) {
        m_inconsistency = 1;
        m_correction.clear();
    }
    m_error = m_error == vector_id::initial ? vectors.take(extent::state) : m_error;
    const solver by = shifts_of(step);
    const std::size_t factorisations = step.statistics.factorisations;
    m_iteration.start(step, by, m_source->width());
    const scratch<Real> f0(vectors, extent::state);
    vectors.copy(f0, knows_f0 ? m_iteration.f(last) : vector_id::zero_state);
    if (!knows_f0) {
        step.f(step.t, vector_id::initial, f0);
    }
    // Rejections in a row may mean that the user has changed f.
    if (matrices.has_constraints() && vectors.finite(f0)) {
        if ((step.begins_anew && !step.goal->is_consistent) ||
            step.retries == 3 + (step.is_first ? 8 : 0)) {
            meet_constraints(step, f0);
        }
        add_scaled(vectors.write(f0), m_correction.data(), Real(1),
                   static_cast<index>(m_correction.size()));
    }
    step_result result;
    result.end = solve(step, by, f0);
    result.order = 2 * m_record.stages - 1;
    result.error.order = m_record.stages + 1;
    if (result.end != outcome::done && !m_record.has_new_jacobian) {
        m_record = {m_record.stages};
        result.end = solve(step, by, f0);
    }
    account(step, step.statistics.factorisations > factorisations, result);
    if (result.end == outcome::done) {
        vectors.copy(u1, m_iteration.v(m_record.stages - 1));
        estimate(step, by, f0, u1, result);
        result.longest =
            (std::min)(believed_growth(result.work.decay) * step.length(), m_guard.longest());
    } else {
        m_wants_jacobian = true;
        if (matrices.is_stored && m_cutoff.doubt(step, matrices)) {
            m_source->distrust();
        }
    }
    return result;
}

/// That of the factors and solves in the steps that it needs to settle.
template <class Real, class Time>
double radau_method<Real, Time>::appraise(const request& step) {
    if (step.reals() <= largest_full_jacobian || !source(step).matrices().is_stored) {
        return 0;
    }
    const scratch<Real> f(step.vectors, extent::state);
    step.vectors.clear(f);
    step.f(step.t, vector_id::initial, f);
    if (!source(step).renew(step, vector_id::initial, f, step.t)) {
        return 0;
    }
    m_factors.lay_out({m_source->matrices(), radau_table<Real>::of(first_stages(step)),
                       static_cast<Real>(step.h), step.system.bounds, step.statistics});
    const pencil_costs algebra = m_factors.costs();
    return tuned::settling_steps * (algebra.factor + 5 * algebra.solve) *
           static_cast<double>(m_source->matrices().size());
}

/// The same, with the kernels for a small state of so many reals, or Dynamic.
template <class Real, class Time, int Size>
class sized_radau final : public radau_method<Real, Time> {
public:
    explicit sized_radau(const scheme<work_t<Real>>& /*unused*/)
        : radau_method<Real, Time>(factors_for<Real, Size>) {}
};

} // namespace boost_efcm::detail

#endif
