// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_ITERATION_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_ITERATION_HPP

#include <boost_efcm/method/collocation/predictor.hpp>
#include <boost_efcm/method/collocation/stopping_rule.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// Solves for the `Stages` of a collocation method by fixed-point iteration, from a good guess.
template <class Stages>
class iteration {
public:
    using real_type = typename Stages::real_type;
    using time_type = typename Stages::time_type;
    using request = step_request<real_type, time_type>;

    explicit iteration(const scheme<work_t<real_type>>& table)
        : stages(table), m_predictor(table.stages) {}

    outcome step(const request& step, vector_id u1) { return follow(step, *this, u1); }

    /// Takes a step after one that `last` took, which may be this.
    template <class Last>
    outcome follow(const request& step, const Last& last, vector_id u1) {
        start(step);
        const bool is_warm = step.past != relation::none &&
                             step.goal->options.start == stage_options::guess::last_step &&
                             !last.m_is_forcing;
        is_warm ? stages.guess(step, last.stages, extrapolation(step, last))
                : stages.guess_u0(step);
        return solve(step, u1, is_warm ? sure_sweeps(step) : 0,
                     is_warm ? last.next_rate() : unknown_contraction());
    }

    /// Takes the step that `other` has just taken, starting from its solution.
    template <class Other>
    outcome repeat(const request& step, const Other& other, vector_id u1) {
        const auto& source = other.stages.method();
        start(step);
        stages.guess(step, other.stages,
                     m_predictor.aim(stages.method(), source, 0, 1, source.terms));
        return solve(step, u1, sure_sweeps(step), other.next_rate());
    }

    const scheme<work_t<real_type>>& table() const { return stages.method(); }

    /// Notes how the last step went.
    void describe(step_work& work) const {
        work.stages = static_cast<int>(table().stages);
        work.sweeps = static_cast<double>(m_count);
        work.contraction = m_is_faint ? 0 : m_rule.known_rate();
        work.guess_terms = static_cast<int>(m_cut);
    }

    std::size_t sweeps() const { return m_count; }

    /// A cautious guess at the contraction of a step like the last. It has a floor, because the
    /// user may have changed g.
    real_type next_rate() const {
        return std::clamp<real_type>(2 * m_rule.rate(), real_type(1) / 256, unknown_contraction());
    }

    /// The Lipschitz constant that g showed in the last sweep. It is negative if g was stiff and
    /// damped.
    double lipschitz() const { return static_cast<double>(m_lipschitz); }

    Stages stages;

private:
    template <class>
    friend class iteration;

    using real = real_type;

    static real unknown_contraction() { return real(1) / 2; }

    /// Sweeps until the stages settle. The first `unwatched` changes are not looked at.
    ///
    /// With no tolerance given, the goal is the rounding level of the largest entry, and four
    /// digits less than their own for small entries. In a spectral state the small entries are
    /// noise and cannot have that; once they have stalled, some steps go by the largest alone.
    outcome solve(const request& step, vector_id u1, std::size_t unwatched, const real& rate) {
        const stage_goal<real>& goal = *step.goal;
        const real rounding = 2 * epsilon<real>();
        const bool to_rounding = goal.abs == 0 && goal.rel == 0;
        const bool by_entry = !to_rounding || m_noisy_steps == 0;
        const real abs = by_entry ? goal.abs : real(1);
        const real rel = to_rounding ? real(10000 * rounding) : (std::max)(goal.rel, rounding);
        const bool is_counted = goal.options.stop == stage_options::test::none;
        m_rule.begin(goal.options.stop == stage_options::test::estimated_error, goal.controlled,
                     rate, step.vectors.abs_shares || step.vectors.rel_shares);
        m_step = step.h;
        m_lipschitz = 0;

        outcome end = outcome::pending;
        std::size_t count = 0;
        bool is_exact = false;
        while (end == outcome::pending && count < goal.options.max_sweeps) {
            const std::size_t more =
                count > 0 ? 1 : (std::min)(unwatched + 1, goal.options.max_sweeps);
            step.statistics.sweeps += more;
            const weighted_norm<real> found = stages.sweep(step, more, count == 0, abs, rel);
            count += more;
            if (count <= unwatched) {
                break;
            }
            if (!is_finite(found.size)) {
                end = m_rule.sweeps() > 1 ? outcome::diverged : outcome::not_finite;
            } else if (!is_counted && found.change == 0) {
                is_exact = true;
                end = outcome::done;
            } else if (!is_counted) {
                const real excess = std::max<real>(
                    by_entry ? found.ratio : real(0),
                    to_rounding ? real(found.change / found.size * (1 / rounding)) : real(0));
                if (m_rule.sweeps() == 0) {
                    m_is_faint = std::max<real>(excess * rel * found.size, found.change) <=
                                 500 * rounding * found.size;
                }
                const auto size = [&] {
                    return (std::max)(found.size, step.vectors.norm(vector_id::initial));
                };
                end = m_rule.assess(found.change, excess, size, undamped(step, excess, abs, rel));
            }
        }

        m_count_before = std::exchange(m_count, count);
        m_is_forcing = goal.controlled && is_exact && count <= 3 && m_rule.is_far_off();
        m_noisy_steps =
            end == outcome::done && m_rule.has_met_noise() ? 31 : (std::max)(m_noisy_steps - 1, 0);
        stages.finish(step);
        if (end == outcome::pending) {
            end = is_counted ? outcome::done : outcome::too_slow;
        }
        if (end == outcome::done) {
            stages.result(step.vectors, 0, u1);
        }
        return end;
    }

    /// Of the last sweep, whose own change has this `excess`. Where a stiff g pushes the way that
    /// the stage moves, a controller's many short steps all lag alike. Their errors must then be
    /// small in sum, or beside how far each step moves.
    undamped_change<real> undamped(const request& step, const real& excess, const real& abs,
                                   const real& rel) {
        if (!step.watches_g()) {
            return {};
        }
        const auto h = static_cast<real>(step.h);
        const real reach = step.vectors.order() == 2 ? real(h * h) : h;
        const real change = stages.g_change(step, abs, rel);
        const real found = (std::min)(change, real(1e20)) * magnitude(reach);
        const bool is_stiff = found > excess;
        const bool pushes =
            is_stiff && stages.g_change_with(step, 1 / (16 * reach), abs, rel) > change;
        m_lipschitz =
            (is_stiff && !pushes ? -change : change) / (std::max)(excess, epsilon<real>());
        const real most = 8;
        if (!pushes || !step.goal->controlled) {
            return {is_stiff ? found : real(0), most, pushes};
        }
        const auto share_of_sum = static_cast<real>(100 / steps_of_run(step, 0));
        const real share_of_move = stages.movement(step, abs, rel) / 10000;
        return {found, (std::min)((std::max)(share_of_sum, share_of_move), most), true};
    }

    void start(const request& step) {
        if (step.past == relation::none) {
            m_noisy_steps = 0;
            m_steps_since_cut = 0;
        }
        stages.start(step);
    }

    /// The weights that take the last step's values of g to a guess at this one's.
    template <class Last>
    const matrix<real>& extrapolation(const request& step, const Last& last) {
        const auto& source = last.table();
        const work_t<real> ratio = step.h / last.m_step;
        if (step.past == relation::retry) {
            return m_predictor.aim(table(), source, 0, ratio, source.terms);
        }
        // The best number of terms changes slowly, and finding it costs as much as a sweep.
        if (m_steps_since_cut++ % 8 == 0 || 2 * ratio > 3 * m_cut_ratio ||
            3 * ratio < 2 * m_cut_ratio || m_cut > source.terms) {
            m_cut = useful_terms(source.terms, work_t<real>(1 + ratio),
                                 [&](index j) { return last.stages.coefficient_size(step, j); });
            m_cut_ratio = ratio;
        }
        return m_predictor.aim(table(), source, 1, ratio, m_cut);
    }

    /// A step much like the last two is sure to need most of their sweeps. The first from a guess
    /// at g has no earlier stages to compare with, in any case. Looking at each would cost
    /// Henon-Heiles a tenth.
    std::size_t sure_sweeps(const request& step) const {
        const bool is_alike =
            step.past == relation::sequel && step.h == m_step && !m_rule.has_stalled();
        const std::size_t fewest = (std::min)(m_count, m_count_before);
        return is_alike && fewest > 4 ? fewest - 3 : 1;
    }

    stopping_rule<real> m_rule; // of the last step
    predictor<real> m_predictor;
    work_t<real> m_step = 0;
    work_t<real> m_cut_ratio = 0;
    index m_cut = 1;
    std::size_t m_steps_since_cut = 0;
    std::size_t m_count = 0; // the sweeps of the last step
    std::size_t m_count_before = 0;
    int m_noisy_steps = 0;
    real m_lipschitz = 0;
    /// Whether g seems not to depend on the state, so that no guess is better than a call. That
    /// makes a forced heat equation three times faster.
    bool m_is_forcing = false;
    /// Whether the changes began near rounding level, as at a steady state, and so tell no rate.
    bool m_is_faint = false;
};

} // namespace boost_efcm::detail

#endif
