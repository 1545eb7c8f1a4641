// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_COEFFICIENT_ESTIMATE_HPP
#define BOOST_EFCM_ERROR_COEFFICIENT_ESTIMATE_HPP

#include <boost_efcm/error/initial_layer.hpp>
#include <boost_efcm/error/pole_guard.hpp>
#include <boost_efcm/error/resonance.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Estimates the error of a collocation step from the last Legendre coefficients of g,
/// and so takes no second method and no call of g.
///
/// The estimate is h times the first coefficient that the step leaves out. That is about the error
/// inside the step, and far more than that at its end, unless g is rough. But a fall of more than
/// `steepest` is not believed, since a jump in g may hide beneath the last coefficient. It then
/// errs by at most twice that.
///
/// A closer look credits the damping by A, and bounds what may resonate with it. That takes
/// solutions of the linear part, so it is left out while it gains little over a cruder bound.
/// Sparse problems would else take 1.3 to 2 times as long.
///
/// A second method would be sharper, but costs a table and two or three sweeps. Little is lost,
/// since the work for unit time is flat near its best: shorter steps need fewer sweeps.
class coefficient_estimate {
public:
    /// Judges the step to u1 that `stages` have just taken.
    template <class Stages, class Real = typename Stages::real_type>
    void judge(const typename Stages::request& step, Stages& stages, vector_id u1,
               step_result& found) {
        const auto length = static_cast<double>(magnitude(step.h));
        m_trusted = step.is_first ? 0 : step.past == relation::sequel ? m_length : m_trusted;
        m_length = length;
        const std::pair ends{vector_id::initial, u1};
        const last_sizes<Real> sizes = stages.last_coefficients(step, ends);
        const last_coefficients top = top_of(sizes);
        const double discount = (std::max)(top.decay, steepest);
        found.work.decay = top.decay;
        found.is_tiny = sizes[0].change * steepest <= epsilon<Real>() * sizes[0].size;
        found.longest = length * (top.decay > 0.5 ? 3 : believed_growth(top.decay));

        const double phase = length * step.frequency();
        const bool oscillates = may_resonate(phase, stages.method().order, top.size * discount);
        const double steps = oscillates ? steps_of_run(step, 0) : 0;
        double error = top.size * (std::max)(discount, steps);
        if (is_worth_a_look(error, step.vectors.report.growth)) {
            const double closer = look_closer(step, stages, u1, top, discount, oscillates);
            m_steps_to_skip = 2 * closer < error ? 0 : steps_between_looks;
            error = closer;
        }
        const bool may_move_fast = step.vectors.abs_shares || step.goal->step_rel * sizes[0].size >
                                                                  fast_growth * step.goal->step_abs;
        if (error <= 1 && may_move_fast) {
            const auto missed = [&](vector_id end) {
                const last_coefficients there = top_of(stages.last_coefficients(step, {end, end}));
                // A step that is far longer than the last is not believed to resolve g.
                return length > 2 * m_trusted || there.decay >= unresolved ? there.size : 0;
            };
            error = (std::max)(error, pole_error(step, u1, top.size, missed));
        }
        // A first step may be of any length, and its last coefficients small by chance.
        if (step.is_first && error <= 1) {
            const double doubt =
                8 * error *
                (top.size > 0 ? (std::max)(1.0, bounded_ratio(sizes[1]) / top.size) : 1);
            const double worst = doubt > 1 ? doubt : layer_error(step, stages.method());
            error = worst > 1 ? worst : error;
        }
        found.error = {error, static_cast<double>(stages.method().terms + 1)};
    }

private:
    static constexpr double steepest = 1.0 / 6;

    /// g is not resolved where its coefficients fall less steeply.
    static constexpr double unresolved = 0.25;
    /// Where a closer look has not halved the error.
    static constexpr int steps_between_looks = 16;

    /// The last coefficient, which is `factor` times the one that is `back` from the top.
    struct last_coefficients {
        double size;
        double decay;
        index back;
        double factor;
    };

    /// Every other coefficient vanishes where g is symmetric, so they are taken in pairs.
    template <class Real>
    static last_coefficients top_of(const last_sizes<Real>& sizes) {
        const auto a = [&](int i) { return bounded_ratio(sizes[i]); };
        const double upper = a(0) + a(1);
        const double lower = (std::max)(upper, a(2) + (a(3) > 0 ? a(3) : a(1)));
        const double fall = upper > 0 ? upper / lower : 1;
        const double decay = a(3) > 0 ? std::sqrt(fall) : fall;
        return a(0) >= decay * a(1) ? last_coefficients{a(0), decay, 0, 1}
                                    : last_coefficients{decay * a(1), decay, 1, decay};
    }

    /// Where the work of a solution grows with the step, a longer one would not repay the look.
    bool is_worth_a_look(double error, double work_growth) {
        return error > 1e-3 && work_growth < 0.6 && (m_steps_to_skip-- <= 0 || error > 1);
    }

    template <class Stages, class Real = typename Stages::real_type>
    static double look_closer(const typename Stages::request& step, Stages& stages, vector_id u1,
                              const last_coefficients& top, double discount, bool oscillates) {
        const scratch<Real> w(step.vectors, extent::stage);
        const scratch<Real> kick(step.vectors, extent::state);
        stages.coefficient(step, stages.method().terms - 1 - top.back, w);
        step.vectors.scale(w, static_cast<Real>(top.factor), w);
        resonance_bound<Stages> oscillation(step, stages, u1);
        const double resolved = (std::min)(oscillation.split(w, kick), top.size) * discount;
        if (!oscillates || resolved > 1) {
            return resolved;
        }
        stages.coefficient(step, 0, w);
        const double steps =
            steps_of_run(step, bounded_ratio(step.effect(w, {vector_id::initial, u1})));
        return (std::max)(resolved, oscillation.error(kick, steps, resolved));
    }

    double m_length = 0;  // of the last step
    double m_trusted = 0; // of the last one that was accepted
    int m_steps_to_skip = 0;
};

} // namespace boost_efcm::detail

#endif
