// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_COLUMN_HPP
#define BOOST_EFCM_DERIVATIVE_COLUMN_HPP

#include <boost_efcm/derivative/algebraic_entries.hpp>
#include <boost_efcm/derivative/continuity.hpp>
#include <boost_efcm/derivative/difference_step.hpp>
#include <boost_efcm/error/leap_guard.hpp>
#include <boost_efcm/method/radau/follower.hpp>

#include <algorithm>
#include <cmath>
#include <exception>
#include <limits>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// What the derivatives by all parameters share in one attempt.
template <class Real, class Time>
struct shared_attempt {
    parametrised_model<Real, Time>& model;
    base_step<Real, Time>& base;
    state_scales<Real>& scales;
    variational_equation<Real, Time>& equation;
    int stages;
    /// Whether algebraic unknowns have just jumped.
    bool follows_jump;
    std::optional<algebraic_entries<Real, Time>> algebraic{};
};

/// The derivative s of a run by one parameter. It has the state's tolerances, where the absolute
/// one is over the parameter's scale. To that is added the noise in its differences, which no
/// shorter step would remove.
///
/// Their delta is lowered where its error is seen to pass the tolerance, and raised where the noise
/// does, so the two tend to balance.
template <class Real, class Time>
class sensitivity_column {
    using request = step_request<Real, Time>;
    using reals = real_array<Real>;
    using shared = shared_attempt<Real, Time>;
    using pair = model_pair<Real, Time>;

public:
    /// For parameter j, whose value is p, from the reals s.
    sensitivity_column(parametrised_model<Real, Time>& model, index j, const Real& p, const Real* s)
        : m_number(j), m_methods(model.make_engine(m_start)), m_deltas(p) {
        std::copy_n(s, vectors().length(m_start), vectors().write(m_start));
    }

    const Real* value() const { return vectors().read(m_start); }

    /// Takes the state's step, and again with a smaller delta for as long as that was too large.
    /// Throws convergence_error if none will do.
    step_result attempt(shared& with) {
        for (Real wanted = wanted_delta(with, value());;) {
            if (!difference_step<Real>::serves(m_models.delta, wanted)) {
                move_models(with, wanted);
            }
            meet_constraints(with);
            const step_result result = step(with);
            const Real delta = m_models.delta;
            const bool is_suspect = result.end != outcome::done || with.base.step.retries > 1;
            m_truncation = result.is_good()                       ? truncation_error(with)
                           : is_suspect && is_far_too_large(with) ? 64
                                                                  : 0;
            if (m_truncation > 1) {
                wanted = delta / Real(std::clamp(2 * std::sqrt(m_truncation), 4.0, 1000.0));
                if (!m_deltas.lower_to(wanted)) {
                    fail_step(with.base.step.t, static_cast<Time>(with.base.step.h),
                              "the model is not ", result.is_good() ? "smooth" : "finite",
                              " on both sides of the parameters and the solution");
                }
                continue;
            }
            wanted =
                result.is_good() ? wanted_delta(with, vectors().read(m_methods.result())) : delta;
            if (delta <= 4 * wanted) {
                if (result.is_good() && m_noise > m_bearable_noise) {
                    weigh_larger_delta(with);
                }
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
        m_peak = larger(m_peak, scales.size_of(value()));
        m_largest_move = m_move;
        m_overestimate = std::max(1.0, forgetting * m_overestimate);
        m_bearable_noise = std::max(1.0, forgetting * m_bearable_noise);
        if (64 * m_truncation < 1) {
            m_deltas.relax();
        }
    }

private:
    /// The tolerance over what the stages may leave.
    static constexpr int stage_margin = 100;
    /// Radau's estimate is of the inside of a step, and only the ends of a derivative's are seen.
    static constexpr int radau_leeway = 4;
    /// An estimate of the error may show this many times the noise of a difference.
    static constexpr int noise_margin = 8;
    /// What a comparison of two deltas has shown is checked again after some steps.
    static constexpr double forgetting = 0.9;

    space<Real>& vectors() const { return m_methods.vectors(); }

    Real inverse_scale(const shared& with, const Real* s) const {
        return m_deltas.inverse_scale(
            with.scales.beside_state(larger(m_peak, with.scales.size_of(s))));
    }

    Real wanted_delta(const shared& with, const Real* s) const {
        return m_deltas.wanted(with.scales.share,
                               larger(inverse_scale(with, s), with.scales.steepest(s)));
    }

    pair models_at(shared& with, const Real& delta) const {
        pair made{with.model.moved(m_number, delta), with.model.moved(m_number, -delta), delta};
        base_step<Real, Time>& base = with.base;
        if (base.has_a || base.mass) {
            const reals x = reals::NullaryExpr(base.size, [](index i) { return uneven<Real>(i); });
            const reals given = base.product(x.data());
            made.moves_matrix = (base.product(*made.above, x.data()) != given).any() ||
                                (base.product(*made.below, x.data()) != given).any();
        }
        return made;
    }

    void move_models(shared& with, const Real& wanted) {
        const Real delta = difference_step<Real>::rounded(wanted);
        m_models = {};
        try {
            m_models = models_at(with, delta);
        } catch (
            const std::exception&) { // a model need not take a rate or a mass of the wrong sign
            if (!m_deltas.forbid_crossing(delta)) {
                throw;
            }
            move_models(with, wanted_delta(with, value()));
        }
    }

    /// Sets its tolerances, and turns the equation to it.
    void select(shared& with) {
        const state_scales<Real>& scales = with.scales;
        const Real* s = value();
        const Real scale = inverse_scale(with, s);
        const reals& blur = with.scales.rounding_in(with.base, m_models.moves_matrix).blur;
        const Real by = noise_margin / m_models.delta;
        const Real tiny = std::numeric_limits<Real>::min() / epsilon<Real>();
        Real* abs = vectors().write(*vectors().abs_shares);
        Real noisiest = 0; // share of a tolerance
        m_weights.resize(blur.size());
        for (index i = 0; i < blur.size(); ++i) {
            const Real noise = by * larger(blur[i], blur[i ^ scales.other]);
            abs[i] = scale * scales.abs[i] + noise;
            m_weights[i] =
                1 / (abs[i] + tiny +
                     scales.rel[i] * larger(magnitude(s[i]), magnitude(s[i ^ scales.other])));
            noisiest = larger<Real>(noisiest, noise * m_weights[i]);
        }
        const stage_goal<Real>& given = *with.base.step.goal;
        m_goal.controlled = true;
        m_goal.is_planned = given.is_planned;
        m_goal.age = given.age;
        m_goal.step_abs = with.base.methods.kind() == by_radau ? radau_leeway : 1;
        m_goal.step_rel =
            m_goal.step_abs * std::max(given.step_rel, state_scales<Real>::least_rel());
        m_goal.abs = m_goal.step_abs / stage_margin;
        m_goal.rel = m_goal.step_rel / stage_margin;
        m_goal.noise = static_cast<double>(noisiest);
        m_noise = m_goal.noise / (1 - m_goal.noise + 1e-15);
        with.equation.select(with.base, m_models,
                             m_models.delta * larger(scale, scales.steepest(s)), m_weights);
    }

    /// Rejections in a row may mean that a new delta has moved the algebraic equations.
    void meet_constraints(shared& with) {
        const request& step = with.base.step;
        if (!with.base.mass || with.base.mass->is_regular() ||
            (!step.is_first && step.retries < 2)) {
            return;
        }
        auto& algebraic = with.algebraic ? *with.algebraic : with.algebraic.emplace(with.base);
        if (with.follows_jump && m_models.moves_matrix &&
            algebraic.has_other_freedoms(*m_models.above)) {
            refuse("parameter ", m_number,
                   " changes which unknowns are algebraic, so its derivative "
                   "cannot be taken across the jump at t = ",
                   step.t);
        }
        select(with);
        algebraic.settle(with.equation, vectors().write(m_start), m_weights);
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

    /// Whether the delta is to blame for a failed attempt: at an end of the step, the models are
    /// not finite, or it is a guess and a smaller one gives quite another difference.
    bool is_far_too_large(shared& with) const {
        const bool is_unproven = !m_is_proven && m_deltas.is_guess(m_models.delta);
        const pair finer = is_unproven ? models_at(with, m_models.delta / 4) : pair();
        const auto is_wrong_at = [&](const work_t<Real>& elapsed) {
            const std::size_t place = with.base.place_of(elapsed);
            const reals f = with.equation.quotient_of(m_models, value(), place).f;
            if (!all_finite(f.data(), f.size()) || !is_unproven) {
                return !all_finite(f.data(), f.size());
            }
            const reals change = with.equation.quotient_of(finer, value(), place).f - f;
            return 2 * change.abs().maxCoeff() > f.abs().maxCoeff() && !is_rounding(with, change);
        };
        return is_wrong_at(0) || is_wrong_at(with.base.step.h);
    }

    /// Whether rounding explains the change that a quarter of the delta has made.
    bool is_rounding(shared& with, const reals& change) const {
        const reals& terms = with.scales.rounding_in(with.base, m_models.moves_matrix).terms;
        return (change.abs() * m_models.delta <= 64 * epsilon<Real>() * terms).all();
    }

    /// In the tolerances at both ends of its last attempt.
    template <class Change>
    double in_tolerances(const Change& change) const {
        return static_cast<double>(std::min((change.abs() * m_weights).maxCoeff(), Real(1e30)));
    }

    /// What a term f of its function would do to it in a step.
    template <class Term>
    double effect(shared& with, const Term& f) {
        with.base.respond(f, m_change);
        return all_finite(m_change.data(), m_change.size()) ? in_tolerances(m_change) : 1e30;
    }

    /// The change that another delta would make in that function, where the model bends most.
    static reals change_by(shared& with, const pair& other) {
        const auto& worst = with.equation.worst();
        return with.equation.quotient_of(other, worst.s.data(), worst.place).f - worst.f;
    }

    /// The error that the differences of its last attempt would add up to, in tolerances.
    ///
    /// Its share of the derivative is about the square of that of one-sided ones, which comes free.
    /// But that guess is far too large where terms cancel, so it only calls for a comparison with a
    /// smaller delta. So does a first delta that is a mere guess, since an odd function shows no
    /// bend.
    double truncation_error(shared& with) {
        const Eigen::Map<const reals> s0(value(), m_weights.size());
        const Eigen::Map<const reals> s1(vectors().read(m_methods.result()), m_weights.size());
        m_weights = m_weights.min(
            (with.scales.rel * s1.abs() + std::numeric_limits<Real>::min()).inverse());
        const auto& worst = with.equation.worst();
        const double move = in_tolerances(s1 - s0);
        m_move = std::max(m_largest_move,
                          with.base.has_a ? std::min(move, effect(with, worst.f)) : move);
        const double bend = worst.bend_size > 0 ? effect(with, worst.bend) : 0;
        const double share = bend < m_move ? bend / m_move : 1;
        const double size = in_tolerances(s1);
        const double guess = share * share * std::max(size, bend);
        const bool is_unproven =
            !m_is_proven && m_deltas.is_guess(m_models.delta) && !worst.f.isZero(0);
        if (guess <= m_overestimate && !is_unproven) {
            return guess / m_overestimate;
        }
        const reals change = change_by(with, models_at(with, m_models.delta / 4));
        const double found = is_rounding(with, change) ? 0 : effect(with, change);
        const double steps = std::clamp(size / (m_move + 1), 1.0, steps_of_run(with.base.step, 0));
        if (found * steps > 1 && noise_margin * found > 16 * m_goal.noise) {
            require_continuous(with.model, m_number, with.base, worst.place, worst.s,
                               m_models.delta);
            return found * steps;
        }
        m_is_proven = true;
        m_overestimate = std::max(1.0, 8 * guess);
        return 1;
    }

    /// Turns to a larger delta, if that changes the differences by no more than their noise.
    void weigh_larger_delta(shared& with) {
        const difference_step<Real> before = m_deltas;
        m_deltas.raise();
        const Real delta = difference_step<Real>::rounded(wanted_delta(with, value()));
        if (delta > m_models.delta && !m_deltas.forbid_crossing(delta)) {
            pair coarser = models_at(with, delta);
            if (noise_margin * effect(with, change_by(with, coarser)) <= m_goal.noise) {
                m_models = std::move(coarser);
                return;
            }
        }
        m_deltas = before;
        m_bearable_noise = 2 * m_noise;
    }

    index m_number;
    vector_id m_start{};
    engine<Real, Time> m_methods;
    stage_goal<Real> m_goal;
    std::optional<request> m_step; // its last attempt, until that is accepted
    leap_guard m_leaps;
    reals m_weights; // the inverse tolerances
    reals m_change;

    difference_step<Real> m_deltas;
    pair m_models;
    Real m_peak = 0;             // of its size
    double m_move = 0;           // the largest in a step, in tolerances, with its last attempt
    double m_largest_move = 0;   // and without
    double m_truncation = 0;     // the error of the differences in that attempt
    double m_overestimate = 1;   // the factor by which the guess at that has been too large
    bool m_is_proven = false;    // whether a comparison has passed
    double m_noise = 0;          // what noise adds to a tolerance, at most, as a share of it
    double m_bearable_noise = 1; // up to which no larger delta is tried
};

} // namespace boost_efcm::detail

#endif
