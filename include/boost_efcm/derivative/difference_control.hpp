// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_DIFFERENCE_CONTROL_HPP
#define BOOST_EFCM_DERIVATIVE_DIFFERENCE_CONTROL_HPP

#include <boost_efcm/derivative/column_tolerance.hpp>
#include <boost_efcm/derivative/continuity.hpp>
#include <boost_efcm/derivative/difference_step.hpp>

#include <algorithm>
#include <cmath>
#include <exception>
#include <utility>

namespace boost_efcm::detail {

/// The two models whose difference gives the equation of a derivative s. Their delta is lowered
/// where its error is seen to pass the tolerance, and raised where the noise does, so the two tend
/// to balance. With a fixed delta, a frequency, a saturation or a parameter near zero gets a wrong
/// derivative, a time constant of 1e-12 gets zero, and a weak parameter beside a fast equilibrium
/// is lost in noise.
template <class Real, class Time>
class difference_control {
    using reals = real_array<Real>;
    using shared = shared_attempt<Real, Time>;
    using pair = model_pair<Real, Time>;
    using quotient = typename variational_equation<Real, Time>::quotient;

public:
    /// For parameter j, whose value is p.
    difference_control(index j, const Real& p) : m_number(j), m_deltas(p) {}

    index parameter() const { return m_number; }
    const pair& models() const { return m_models; }
    const column_tolerance<Real, Time>& tolerance() const { return m_tolerance; }

    /// Has models that suit s.
    void fit_to(shared& with, const Real* s) {
        if (const Real wanted = wanted_delta(with, s);
            !difference_step<Real>::serves(m_models.delta, wanted)) {
            move_models(with, wanted, s);
        }
    }

    /// Turns the equation to a step from s, and writes the absolute tolerances of that.
    void select(shared& with, const Real* s, Real* abs) {
        const Real scale = inverse_scale(with, s);
        m_tolerance.set(with, m_models, scale, s, abs);
        with.equation.select(with.base, m_models,
                             m_models.delta * larger(scale, with.scales.steepest(s)),
                             m_tolerance.weights());
    }

    /// Returns whether an attempt from s0 to s1 stands, or else turns to a smaller delta. Throws
    /// convergence_error if none will do.
    bool review(shared& with, const step_result& result, const Real* s0, const Real* s1) {
        const bool is_suspect = result.end != outcome::done || with.base.step.retries > 1;
        m_truncation = result.is_good()                           ? truncation_error(with, s0, s1)
                       : is_suspect && is_far_too_large(with, s0) ? 64
                                                                  : 0;
        if (m_truncation > 1) {
            const Real wanted =
                m_models.delta / Real(std::clamp(2 * std::sqrt(m_truncation), 4.0, 1000.0));
            if (!m_deltas.lower_to(wanted)) {
                fail_step(with.base.step.t, static_cast<Time>(with.base.step.h),
                          "the model is not ", result.is_good() ? "smooth" : "finite",
                          " on both sides of the parameters and the solution");
            }
            m_proven_delta = m_proven_reach = 0;
            move_models(with, wanted, s0);
            return false;
        }
        if (!result.is_good()) {
            return true;
        }
        if (const Real wanted = wanted_delta(with, s1); m_models.delta > 4 * wanted) {
            move_models(with, wanted, s0);
            return false;
        }
        if (added_noise() > m_bearable_noise) {
            weigh_larger_delta(with, s0);
        }
        return true;
    }

    /// Takes in the end s of an accepted step.
    void accept(const state_scales<Real>& scales, const Real* s) {
        m_peak = larger(m_peak, scales.size_of(s));
        m_largest_move = m_move;
        m_overestimate = (std::max)(1.0, forgetting * m_overestimate);
        m_bearable_noise = (std::max)(1.0, forgetting * m_bearable_noise);
        if (64 * m_truncation < 1) {
            m_deltas.relax();
        }
    }

private:
    /// What a comparison of two deltas has shown is checked again after some steps.
    static constexpr double forgetting = 0.9;
    static constexpr int noise_margin = column_tolerance<Real, Time>::noise_margin;

    Real inverse_scale(const shared& with, const Real* s) const {
        return m_deltas.inverse_scale(
            with.scales.beside_state(larger(m_peak, with.scales.size_of(s))));
    }

    Real wanted_delta(const shared& with, const Real* s) const {
        return m_deltas.wanted(with.scales.share,
                               larger(inverse_scale(with, s), with.scales.steepest(s)));
    }

    /// What noise adds to a tolerance, at most, as a share of it.
    double added_noise() const { return m_tolerance.noise() / (1 - m_tolerance.noise() + 1e-15); }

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

    /// A model need not take a rate or a mass of the wrong sign.
    void move_models(shared& with, const Real& wanted, const Real* s) {
        const Real delta = difference_step<Real>::rounded(wanted);
        m_models = {};
        try {
            m_models = models_at(with, delta);
        } catch (const std::exception&) {
            if (!m_deltas.forbid_crossing(delta)) {
                throw;
            }
            move_models(with, wanted_delta(with, s), s);
        }
    }

    /// The sizes of those in each entry of the model.
    const reals& terms(shared& with) const {
        return with.scales.rounding_in(with.base, m_models.moves_matrix).terms;
    }

    /// A smaller delta would hide one.
    void require_no_jump(shared& with, const quotient& at) const {
        require_continuous(with.model, m_number, with.base, at.place, at.s, m_models.delta,
                           terms(with).maxCoeff());
    }

    /// The error of a quotient, as models at a quarter of the delta show it; zero if rounding
    /// explains that. Two deltas that both overshoot a narrow feature may agree on nothing at all,
    /// but the smaller then bends more. Across p = 0, where a kink is likely, it must bend less.
    reals error_of(shared& with, const quotient& given, const pair& finer) const {
        const quotient other = with.equation.quotient_of(finer, given.s.data(), given.place);
        const Real allowed = m_deltas.crosses(m_models.delta) ? Real(0.5) : Real(2);
        const reals rounding = terms(with) / m_models.delta;
        const reals change = other.f - given.f;
        const reals excess = other.bend.abs() - allowed * given.bend.abs();
        if ((excess > above_rounding<Real>() * rounding).any()) {
            return change + excess.cwiseMax(Real(0));
        }
        const bool is_rounding = (change.abs() <= 64 * epsilon<Real>() * rounding).all();
        return is_rounding ? reals(reals::Zero(change.size())) : change;
    }

    /// Whether the delta is to blame for a failed attempt: at an end of the step, the models are
    /// not finite, or it is unproven and a smaller one gives quite another difference.
    bool is_far_too_large(shared& with, const Real* s) const {
        const bool is_unproven = m_models.delta > m_proven_delta;
        const pair finer = is_unproven ? models_at(with, m_models.delta / 4) : pair();
        const auto is_wrong_at = [&](const work_t<Real>& elapsed) {
            const quotient at = with.equation.quotient_of(m_models, s, with.base.place_of(elapsed));
            if (!all_finite(at.f.data(), at.f.size())) {
                return true;
            }
            if (!is_unproven ||
                2 * error_of(with, at, finer).abs().maxCoeff() <= at.f.abs().maxCoeff()) {
                return false;
            }
            require_no_jump(with, at);
            return true;
        };
        return is_wrong_at(0) || is_wrong_at(with.base.step.h);
    }

    /// The error that the differences of an attempt would add up to, in tolerances.
    ///
    /// Its share of the derivative is about the square of that of one-sided ones, which comes free.
    /// But that guess is far too large where terms cancel, so it only calls for a comparison with a
    /// smaller delta. So does any move well beyond those that have passed one, since an odd
    /// function shows no bend.
    double truncation_error(shared& with, const Real* start, const Real* end) {
        const Eigen::Map<const reals> s0(start, m_tolerance.weights().size());
        const Eigen::Map<const reals> s1(end, s0.size());
        m_tolerance.include(with, s1);
        const quotient& worst = with.equation.worst();
        const double move = m_tolerance.measure(s1 - s0);
        m_move = (std::max)(m_largest_move,
                            with.base.has_a ? (std::min)(move, m_tolerance.effect(with, worst.f))
                                            : move);
        const double bend = worst.bend_size > 0 ? m_tolerance.effect(with, worst.bend) : 0;
        const double share = bend < m_move ? bend / m_move : 1;
        const double size = m_tolerance.measure(s1);
        const double guess = share * share * (std::max)(size, bend);
        const Real reach = m_models.delta * with.scales.steepest(end);
        const bool bends = guess > m_overestimate;
        if (!bends && (size < 1 || (m_models.delta <= m_proven_delta && reach <= m_proven_reach))) {
            return guess / m_overestimate;
        }
        const quotient at =
            bends ? worst
                  : with.equation.quotient_of(m_models, end, with.base.place_of(with.base.step.h));
        const double found =
            m_tolerance.effect(with, error_of(with, at, models_at(with, m_models.delta / 4)));
        const double error =
            found * std::clamp(size / (m_move + 1), 1.0, steps_of_run(with.base.step, 0));
        if (error > 1 && noise_margin * found > 16 * m_tolerance.noise()) {
            require_no_jump(with, at);
            return error;
        }
        m_proven_delta = larger(m_proven_delta, m_models.delta);
        m_proven_reach = larger<Real>(
            m_proven_reach, reach / Real(std::clamp(std::cbrt(error), 1.0 / 16, 1.0 / 2)));
        m_overestimate = (std::max)(m_overestimate, 8 * guess);
        return 1;
    }

    /// Turns to a larger delta, if that changes the differences by no more than their noise.
    void weigh_larger_delta(shared& with, const Real* s) {
        const difference_step<Real> before = m_deltas;
        m_deltas.raise();
        const Real delta = difference_step<Real>::rounded(wanted_delta(with, s));
        if (delta > m_models.delta && !m_deltas.forbid_crossing(delta)) {
            pair coarser = models_at(with, delta);
            const quotient& worst = with.equation.worst();
            const reals f = with.equation.quotient_of(coarser, worst.s.data(), worst.place).f;
            if (noise_margin * m_tolerance.effect(with, f - worst.f) <= m_tolerance.noise()) {
                m_models = std::move(coarser);
                return;
            }
        }
        m_deltas = before;
        m_bearable_noise = 2 * added_noise();
    }

    index m_number;
    difference_step<Real> m_deltas;
    pair m_models;
    column_tolerance<Real, Time> m_tolerance;
    Real m_peak = 0;             // of the size of s
    double m_move = 0;           // the largest in a step, in tolerances, with the last attempt
    double m_largest_move = 0;   // and without
    double m_truncation = 0;     // the error of the differences in that attempt
    double m_overestimate = 1;   // the factor by which the guess at that has been too large
    Real m_proven_delta = 0;     // the largest that has passed a comparison
    Real m_proven_reach = 0;     // the move of u that they vouch for, beside its scale
    double m_bearable_noise = 1; // up to which no larger delta is tried
};

} // namespace boost_efcm::detail

#endif
