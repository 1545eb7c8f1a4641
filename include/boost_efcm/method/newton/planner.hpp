// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_NEWTON_PLANNER_HPP
#define BOOST_EFCM_METHOD_NEWTON_PLANNER_HPP

#include <boost_efcm/method/step_control.hpp>
#include <boost_efcm/propagator/shifted/pencil.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// How a step of Newton's method went.
struct newton_record {
    double length = 0;
    int stages = 4;
    int sweeps = 0;
    double rate = 0;  ///< the contraction, or zero if that is unknown
    double error = 0; ///< in tolerances
    double noise = 0; ///< the part of that which rounding has left in the iteration
    double decay = 1; ///< from one Legendre coefficient to the next
    bool has_new_jacobian = false;
    double shortest = 0;     ///< step that the rounding of t allows
    bool holds_jump = false; ///< and was let pass
    bool grows = false;      ///< too fast for it, by its Jacobian
};

/// What its parts cost, in cycles for each unknown. Only a clock could tell that of f, and runs
/// would then not repeat.
class newton_prices {
public:
    /// For a Jacobian with so many `entries`, that takes so many `calls` of f.
    newton_prices(const pencil_prices& linear, index size, index entries, double calls)
        : algebra(linear), m_unit(1 / static_cast<double>(size + 1)),
          m_row(static_cast<double>(entries) * m_unit), m_calls(calls) {}

    pencil_prices algebra;

    double call() const { return 8 + m_row / 2 + 30 * m_unit; }
    double sweep(int stages) const { return stages * (call() + 3) + algebra.solve + 100 * m_unit; }
    double jacobian() const { return m_calls * call() + 4 * m_row; }
    /// What a step costs beside those.
    double rest() const { return 60 + 900 * m_unit + algebra.solve / 2; }
    /// Of a new Jacobian, with the factors that only it calls for.
    double renewal() const { return jacobian() + algebra.factor * (is_inexact() ? 1 : 0.25); }
    bool is_inexact() const { return algebra.contraction > 0; }

private:
    double m_unit;
    double m_row; // the entries in one
    double m_calls;
};

/// Plans the steps of Newton's method, by these rules:
///
/// 1. The next step aims at 0.4 tolerances, and follows the trend of the last two (Gustafsson).
/// 2. It does not grow past a good contraction, nor at all after a rejection.
/// 3. Of its neighbours, it takes the number of stages with the least work for unit time.
/// 4. It stays as long as the last until more length would have repaid new factors.
/// 5. A cheap Jacobian is renewed unless the iteration contracts very fast; a costly one, when the
///    sweeps that it may have cost add up to its price. Either is renewed once the steps have grown
///    far, as its errors then swamp the slow modes, unseen.
/// 6. A step that a driver cut short changes no plan, unless the last was cut too.
/// 7. A rejected step whose coefficients did not fall holds a jump, which is found by bisection, as
///    far as t can tell. It may be none, so after two good halves the whole rest is tried.
class newton_planner {
public:
    /// For a run to about this relative accuracy.
    void restart(double accuracy, index most_stages) {
        *this = newton_planner();
        m_most = static_cast<int>(most_stages);
        m_stages =
            std::clamp(2 * static_cast<int>(1 - std::log10(accuracy + 1e-300) / 3), 4, m_most);
    }

    double length() const { return m_length; }
    int stages() const { return m_stages; }
    bool wants_jacobian() const { return m_wants_jacobian; }
    /// Those in a row.
    int rejections() const { return m_rejections; }

    void after_success(const newton_record& step, const newton_prices& prices) {
        m_waste = (step.has_new_jacobian ? 0 : m_waste) +
                  (step.sweeps - 2) * prices.sweep(step.stages) * 0.5;
        m_wants_jacobian = prices.renewal() < 2 * prices.sweep(step.stages)
                               ? step.rate > 3e-4
                               : m_waste > prices.renewal();
        m_renewed_at = step.has_new_jacobian ? step.length : m_renewed_at;
        m_wants_jacobian = m_wants_jacobian || step.noise > 0 || step.length > 500 * m_renewed_at;
        if (m_bracket > 0 && closes_in(step)) {
            return;
        }
        m_cuts = step.length < 0.9 * m_length && m_last.stages > 0 ? m_cuts + 1 : 0;
        if (m_cuts == 1 && step.error < target) {
            m_rejections = 0;
            return;
        }
        const seen now{step.length, room(step), step.stages};
        const double drift = trend(now);
        const double most =
            std::min(bound_by_contraction(step, prices), m_rejections > 0 ? 0 : climb);
        const double fall = -std::log2(std::clamp(step.decay, 1e-3, 1.0));
        double best = 1e300;
        double chosen = 0;
        for (int s = std::max(4, step.stages - 2); s <= std::min(m_most, step.stages + 2); s += 2) {
            const double x =
                std::min(most, (now.room + (s - step.stages) * fall) / (s + 1) + drift);
            const double used = m_cuts > 1 ? std::min(x, 0.25) : x;
            const double sweeps = step.sweeps * (1 + 0.4 * std::max(used, -1.0));
            const double work = (sweeps * prices.sweep(s) + prices.rest() +
                                 0.7 * prices.algebra.factor + prices.jacobian()) *
                                std::exp2(-used) * (s == step.stages ? 1 : 1.1);
            if (work < best) {
                best = work;
                chosen = x;
                m_stages = s;
            }
        }
        m_forgone +=
            (std::exp2(chosen) - 1) * (step.sweeps * prices.sweep(step.stages) + prices.rest());
        const bool keeps_factors = !m_wants_jacobian && m_stages == step.stages &&
                                   !prices.is_inexact() && m_cuts == 0 && chosen > 0 &&
                                   m_forgone < prices.algebra.factor;
        m_forgone = keeps_factors ? m_forgone : 0;
        m_length = keeps_factors ? step.length : with_few_bits(step.length * std::exp2(chosen));
        m_last = now;
        m_rejections = 0;
    }

    /// A jump in f lowers the order, which a second rejection shows.
    void after_rejection(const newton_record& step) {
        const bool is_rough = step.decay > 0.5 && m_last.stages > 0;
        m_bracket = is_rough ? step.length : 0;
        m_bracket_error = step.error / step.length;
        m_halves = 0;
        shrink(step,
               is_rough && m_rejections < 3
                   ? 0.5
                   : std::exp2(m_rejections > 0 ? std::max(room(step), -climb)
                                                : std::max(room(step) / (step.stages + 1), -2.0)));
        m_wants_jacobian = m_rejections > 2 || step.grows;
    }

    /// After a step that could not be solved.
    void after_failure(const newton_record& step) {
        shrink(step, m_rejections >= 2 ? 0.125 : step.has_new_jacobian ? 0.35 : 0.9);
        m_last.length = 0;
        m_wants_jacobian = true;
    }

private:
    static constexpr double target = 0.4;
    static constexpr double climb = 3; // the most bits by which a step grows

    struct seen {
        double length = 0;
        double room = 0;
        int stages = 0;
    };

    /// The bits by which the error may grow.
    static double room(const newton_record& step) {
        return std::log2(target / std::max(step.error, 1e-30));
    }

    /// The bits by which the best length has grown since the last step. Small errors tell nothing,
    /// and a rise is only half believed.
    double trend(const seen& now) const {
        if (m_last.length == 0 || m_last.stages != now.stages ||
            std::max(now.room, m_last.room) > 6) {
            return 0;
        }
        const double found =
            std::log2(now.length / m_last.length) + (now.room - m_last.room) / (now.stages + 1);
        return std::clamp(found > 0 ? found / 2 : found, -1.0, 0.5);
    }

    /// The contraction grows like h^3, as the guess and with it the Jacobian worsen.
    double bound_by_contraction(const newton_record& step, const newton_prices& prices) const {
        if (step.rate == 0) {
            return climb;
        }
        const double own = std::log2((0.06 + prices.algebra.contraction) / step.rate) * 0.3;
        return std::max(own, !step.has_new_jacobian && m_wants_jacobian ? 0.5 : -1.5);
    }

    /// Takes in a step inside the bracket, and returns whether the jump still lies ahead.
    bool closes_in(const newton_record& step) {
        const bool has_passed = step.holds_jump || step.length >= m_bracket ||
                                64 * step.error > m_bracket_error * step.length;
        m_bracket = has_passed ? 0 : m_bracket - step.length;
        m_rejections = has_passed ? m_rejections : 0;
        const bool takes_rest = ++m_halves >= 2 || m_bracket * m_bracket_error < 1;
        m_length =
            has_passed
                ? m_length
                : with_few_bits(std::max(step.shortest, m_bracket * (takes_rest ? 1.1 : 0.5)));
        return !has_passed;
    }

    void shrink(const newton_record& step, double factor) {
        m_length = with_few_bits(
            std::max(step.length * factor, step.length > 2 * step.shortest ? step.shortest : 0));
        ++m_rejections;
    }

    double m_length = 1;
    int m_stages = 4;
    int m_most = 4;
    int m_rejections = 0;
    int m_cuts = 0; // in a row
    bool m_wants_jacobian = true;
    double m_waste = 0;      // since the last Jacobian
    double m_renewed_at = 0; // the length of the step that took it
    double m_forgone = 0;    // by keeping the factors
    seen m_last;
    double m_bracket = 0;       // the time within which a jump lies, or zero
    double m_bracket_error = 0; // of a step across it, for its length
    int m_halves = 0;           // of it that have been taken in a row
};

} // namespace boost_efcm::detail

#endif
