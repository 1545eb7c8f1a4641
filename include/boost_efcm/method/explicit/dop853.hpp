// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_DOP853_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_DOP853_HPP

#include <boost_efcm/method/explicit/stages.hpp>
#include <boost_efcm/step/method.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// Dormand and Prince's explicit method on the whole right-hand side, for a problem that is hardly
/// stiff. A joins g, and no propagator is built.
///
/// The error is the difference from order 5, with no discount, since a jump in g may hide beneath
/// it. It counts for more where it has hardly fallen from order 3, as beside a pole. It may be
/// small by chance, so it is not believed far below what order 3 or the last step foretell. Where A
/// oscillates, the errors of the steps add up, and their sum must meet the tolerance.
template <class Derivatives>
class dop853 final
    : public step_method<typename Derivatives::real_type, typename Derivatives::time_type> {
public:
    using real_type = typename Derivatives::real_type;
    using time_type = typename Derivatives::time_type;
    using request = step_request<real_type, time_type>;

    explicit dop853(const scheme<work_t<real_type>>& /*unused*/) {}

    step_result attempt(const request& step, vector_id u1) override {
        const bool follows = m_step != 0 && step.past == relation::sequel;
        const bool knows_first = follows && step.keeps_last_call;
        if (knows_first) {
            m_derivatives.move_on();
        }
        const double longer = follows ? step.length() / static_cast<double>(magnitude(m_step)) : 0;
        m_step = static_cast<real_type>(step.h);
        const std::size_t count = step.goal->is_dense ? tableau::stages : tableau::result + 1;
        const std::size_t calls = count - (knows_first ? 1 : 0);
        step.statistics.g_calls += calls;
        step.statistics.products += step.vectors.report.cost > 0 ? calls : 0;
        step.statistics.way = step.linear->is_zero() ? "none" : "with g";
        m_derivatives.march(step, count - calls, count, u1);

        const weighted_norm<real_type> fifth = size_of<tableau::from_fifth>(step, u1);
        const weighted_norm<real_type> change = size_of<tableau::result>(step, u1);
        step_result result;
        result.end = is_finite(fifth.size) ? outcome::done : outcome::not_finite;
        result.order = tableau::order;
        const double third = bounded_ratio(size_of<tableau::from_third>(step, u1));
        const double foretold = m_last * longer * longer * longer * longer * longer * longer / 8;
        m_last = estimate(bounded_ratio(fifth), third, bounded_ratio(change));
        const bool adds_up = step.frequency() * step.length() > 0.25;
        result.error = {std::max(m_last, foretold) *
                            (adds_up ? steps_of_run(step, bounded_ratio(change)) : 1),
                        6.5};
        result.is_tiny = fifth.change <= epsilon<real_type>() * fifth.size;
        m_last = result.is_tiny ? 0 : m_last; // noise foretells nothing
        if (step.goal->is_dense) {            // the last term of the polynomial, at its peak
            result.error.size =
                std::max(result.error.size,
                         bounded_ratio(size_of<tableau::last_correction>(step, u1)) / 120);
        }

        // Its last two stages are at one time, and differ in the stiffest mode (Hairer and Wanner).
        if (result.end == outcome::done &&
            (m_is_stiff || result.error.size > 0.5 || ++m_steps % 4 == 0)) {
            const double apart = bounded_ratio(size_of<tableau::last_stages>(step, u1));
            const double reach =
                bounded_ratio(size_of<tableau::last_derivatives>(step, u1)) / (apart + 1e-100);
            // Accuracy alone may let a step reach three times past the stiffness, but it then moves
            // far.
            m_is_stiff = apart > 0 && reach > (16 * change.change < change.size ? 1 : 3.5);
        }
        result.is_stiff = m_is_stiff;
        const double growth = m_last > 1e-6
                                  ? tuned::most_change
                                  : believed_growth(rough_power(
                                        1000 * third / (bounded_ratio(change) + 1e-100), 1.0 / 3));
        result.longest = std::min(growth * step.length(), longest(step, 0));
        result.work.rest = result.work.spent = work_of(step);
        return result;
    }

    vector_id error(const request& step, vector_id spare) override {
        m_derivatives.template sum<tableau::from_fifth>(step.vectors, m_step, spare);
        return spare;
    }

    void evaluate(space<real_type>& vectors, const work_t<real_type>& elapsed, vector_id u,
                  const limits& /*bounds*/, const stage_goal<real_type>& /*goal*/) override {
        const double s = static_cast<double>(elapsed) / static_cast<double>(m_step);
        m_derivatives.combine(vectors, m_step, tableau::at(s), vector_id::initial, u);
    }

    explicit_offer offer(const request& step) const override {
        return {work_of(step), step.frequency() < unknown_rate ? longest(step, step.seen->of_g) : 0,
                6};
    }

    void retire(space<real_type>& vectors) override {
        m_derivatives.retire(vectors);
        m_step = 0;
    }

private:
    using tableau = dormand_prince;

    /// That of a sum of the tableau, in the step to u1.
    template <std::size_t Sum>
    weighted_norm<real_type> size_of(const request& step, vector_id u1) const {
        const scratch<real_type> v(step.vectors, extent::state);
        m_derivatives.template sum<Sum>(step.vectors, m_step, v);
        return step.vectors.measure(v, vector_id::initial, u1, step.goal->step_abs,
                                    step.goal->step_rel);
    }

    /// Each stage takes a call, a product with any A, and a sum of the derivatives before.
    static double work_of(const request& step) {
        const double n = step.reals();
        const double stage = Derivatives::is_packed
                                 ? 4 * n + 30 + (step.linear->is_zero() ? 0 : n * n / 2)
                                 : step.call() + 9 * step.loop_cost + step.seen->product;
        return (step.goal->is_dense ? tableau::stages : tableau::result + 1) * stage +
               cycles::step_overhead;
    }

    /// The longest step that is stable, where g adds this `stiffness`. From three radians on it may
    /// miss a resonance.
    static double longest(const request& step, double stiffness) {
        const double frequency = step.frequency() < unknown_rate ? step.frequency() : 0;
        return 1 / std::max({(step.seen->of_a + stiffness) / tableau::stable_reach, frequency / 3,
                             1 / boundless});
    }

    /// From the differences from the orders 5 and 3, and the change in the step.
    static double estimate(double fifth, double third, double change) {
        const double roughness = fifth / (third + 1e-100) / 0.02;
        return std::max(fifth * std::clamp(roughness * roughness, 1.0, 20.0),
                        0.1 * third * third / std::max(change, third + 1e-100));
    }

    Derivatives m_derivatives;
    real_type m_step = 0; // whose derivatives those are, or zero
    double m_last = 0;    // error
    bool m_is_stiff = false;
    unsigned m_steps = 0;
};

} // namespace boost_efcm::detail

#endif
