// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_TAIL_ESTIMATE_HPP
#define BOOST_EFCM_METHOD_TAIL_ESTIMATE_HPP

#include <boost_efcm/method/initial_layer.hpp>
#include <boost_efcm/method/ringing.hpp>
#include <boost_efcm/method/step_request.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Estimates the error of a collocation step from the last Legendre coefficients of g, its tail,
/// and so takes no second method and no call of g.
///
/// The estimate is h times the first coefficient that the step leaves out. That is about the error
/// inside the step, and far more than that at its end, unless g is rough. But a fall of more than
/// `steepest` is not believed, since a jump in g may hide beneath the last coefficient. It then
/// errs by at most twice that.
///
/// A closer look credits the damping by A, and bounds what may resonate with it. That takes
/// solutions of the linear part, so it is left out while it gains little over a cruder bound.
class tail_estimate {
public:
    /// Judges the step to u1 that `stages` have just taken.
    template <class Stages, class Real = typename Stages::real_type>
    void judge(const typename Stages::request& step, Stages& stages, slot u1,
               step_estimate<Real>& found) {
        const auto length = static_cast<double>(magnitude(step.h));
        m_trusted = step.is_first ? 0 : step.past == relation::sequel ? m_length : m_trusted;
        m_length = length;
        const std::pair ends{slot::initial, u1};
        const tail_sizes<Real> sizes = stages.tail(step, ends);
        const tail top = top_of(sizes);
        const double discount = std::max(top.decay, steepest);
        m_decay = top.decay;
        found.size = sizes[0].size;
        found.ratios.is_tiny = sizes[0].change * steepest <= epsilon<Real>() * found.size;

        const double phase = length * step.frequency();
        if (const index back = stages.method().terms - 3; back < 4) {
            m_curvature = bounded_ratio(sizes[back]);
        } else if (Stages::fixed_stages == 0 && !step.system.follows_solution && phase < 8) {
            const scratch<Real> kappa(step.vectors, extent::stage);
            stages.coefficient(step, 2, kappa);
            m_curvature = bounded_ratio(step.effect(kappa, ends));
        } else {
            m_curvature = 1e30;
        }
        const bool rings = may_ring(phase, stages.method().order, top.size * discount);
        const double steps = rings ? steps_of_run(step, 0) : 0;
        double error = top.size * std::max(discount, steps);
        if (is_worth_a_look(error, step.vectors.record.growth)) {
            const double closer = look_closer(step, stages, u1, top, discount, rings);
            m_steps_to_skip = 2 * closer < error ? 0 : 16;
            error = closer;
        }
        if (error <= 1) {
            error = std::max(error,
                             leap_error(step, stages, u1, top, found.size, length > 2 * m_trusted));
        }
        if (step.is_first && error <= 1) { // it may be of any length, and its tail small by chance
            const double doubt =
                8 * error * (top.size > 0 ? std::max(1.0, bounded_ratio(sizes[1]) / top.size) : 1);
            const double worst = doubt > 1 ? doubt : layer_error(step, stages.method());
            error = worst > 1 ? worst : error;
        }
        found.ratios.end = error;
    }

    /// The factor by which the coefficients of the last step fell, from one to the next.
    double decay() const { return m_decay; }
    /// The size of its h kappa_2, in tolerances, or huge where no explicit_pair would serve.
    double curvature() const { return m_curvature; }

private:
    static constexpr double steepest = 1.0 / 6;
    /// An entry moves fast if a step changes its tolerance by more than this factor.
    static constexpr double growth = 4;
    /// g is not resolved where its coefficients fall less steeply.
    static constexpr double unresolved = 0.25;

    /// The last coefficient, which is `factor` times the one that is `back` from the top.
    struct tail {
        double size;
        double decay;
        index back;
        double factor;
    };

    /// Every other coefficient vanishes where g is symmetric, so they are taken in pairs.
    template <class Real>
    static tail top_of(const tail_sizes<Real>& sizes) {
        const auto a = [&](int i) { return bounded_ratio(sizes[i]); };
        const double upper = a(0) + a(1);
        const double lower = std::max(upper, a(2) + (a(3) > 0 ? a(3) : a(1)));
        const double fall = upper > 0 ? upper / lower : 1;
        const double decay = a(3) > 0 ? std::sqrt(fall) : fall;
        return a(0) >= decay * a(1) ? tail{a(0), decay, 0, 1} : tail{decay * a(1), decay, 1, decay};
    }

    /// Where the work of a solution grows with the step, a longer one would not repay the look.
    bool is_worth_a_look(double error, double work_growth) {
        return error > 1e-3 && work_growth < 0.6 && (m_steps_to_skip-- <= 0 || error > 1);
    }

    template <class Stages, class Real = typename Stages::real_type>
    static double look_closer(const typename Stages::request& step, Stages& stages, slot u1,
                              const tail& top, double discount, bool rings) {
        const scratch<Real> w(step.vectors, extent::stage);
        const scratch<Real> kick(step.vectors, extent::state);
        stages.coefficient(step, stages.method().terms - 1 - top.back, w);
        step.vectors.scale(w, static_cast<Real>(top.factor), w);
        ringing_bound<Stages> ringing(step, stages, u1);
        const double resolved = std::min(ringing.split(w, kick), top.size) * discount;
        if (!rings || resolved > 1) {
            return resolved;
        }
        stages.coefficient(step, 0, w);
        const double steps = steps_of_run(step, bounded_ratio(step.effect(w, {slot::initial, u1})));
        return std::max(resolved, ringing.error(kick, steps, resolved));
    }

    /// An entry that grows or falls fast has a large tolerance, and may leap over a pole of g that
    /// leaves only a faint trace at the nodes. So where g is not resolved, or the step `is_bold`,
    /// far longer than the last, its tolerance is that of its smaller end, and no damping is
    /// credited. An entry that is zero there needs some bound.
    template <class Stages, class Real>
    static double leap_error(const typename Stages::request& step, const Stages& stages, slot u1,
                             const tail& top, const Real& size, bool is_bold) {
        const stage_goal<Real>& goal = *step.goal;
        if (!step.vectors.abs_shares && goal.step_rel * size <= growth * goal.step_abs) {
            return 0;
        }
        const auto rel = static_cast<double>(goal.step_rel);
        double found = 0;
        for (const auto& [small, large] : {std::pair{slot::initial, u1}, {u1, slot::initial}}) {
            if (rel * step.in_tolerances(large, {small, small}) <= growth) {
                continue;
            }
            const tail there = top_of(stages.tail(step, {small, small}));
            if (there.size > growth * top.size && (is_bold || there.decay >= unresolved)) {
                const double noise = 1000 * static_cast<double>(epsilon<Real>());
                found = std::max(
                    found, std::min({there.size / growth, 1e6 * top.size, top.size * rel / noise}));
            }
        }
        return found;
    }

    double m_length = 0;  // of the last step
    double m_trusted = 0; // of the last one that was accepted
    double m_decay = 1;
    double m_curvature = 0;
    int m_steps_to_skip = 0;
};

} // namespace boost_efcm::detail

#endif
