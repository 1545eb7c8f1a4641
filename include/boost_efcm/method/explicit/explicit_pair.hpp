// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_EXPLICIT_PAIR_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_EXPLICIT_PAIR_HPP

#include <boost_efcm/step/method.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// An explicit pair of order 8 on the whole right-hand side, for a problem that is hardly stiff:
/// Dormand and Prince's, or Nystrom's for an equation of second order. A joins g, and no propagator
/// is built.
///
/// The error is the difference from order 5, with no discount, since a jump in g may hide beneath
/// it. It counts for more where it has hardly fallen from order 3, as beside a pole. It may be
/// small by chance, so it is not believed far below what order 3 or the last step foretell. Where A
/// oscillates, the errors of the steps add up, and their sum must meet the tolerance. Elsewhere a
/// step may err up to four times as much while it is over a hundredth of the run so far, or short
/// runs would end far within the tolerance.
template <class Derivatives>
class explicit_pair final
    : public step_method<typename Derivatives::real_type, typename Derivatives::time_type> {
public:
    using real_type = typename Derivatives::real_type;
    using time_type = typename Derivatives::time_type;
    using request = step_request<real_type, time_type>;

    explicit explicit_pair(const scheme<work_t<real_type>>& /*unused*/) {}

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
        step.statistics.products += step.seen->is_sparse ? calls : 0;
        step.statistics.way = step.linear->is_zero() ? "none" : "with g";
        m_derivatives.march(step, count - calls, count, u1);

        const auto [fifth, rough, change] =
            sizes_of<tableau::from_fifth, tableau::from_third, tableau::change>(step, u1);
        step_result result;
        result.end = is_finite(fifth.size) ? outcome::done : outcome::not_finite;
        result.order = tableau::order;
        const double third = bounded_ratio(rough);
        const double foretold = m_last * longer * longer * longer * longer * longer * longer / 8;
        m_last = estimate(bounded_ratio(fifth), third, bounded_ratio(change));
        result.error = {
            (std::max)(m_last, foretold) *
                weight(step, bounded_ratio(fifth) / (third + 1e-100), bounded_ratio(change)),
            6.5};
        result.is_tiny = fifth.change <= epsilon<real_type>() * fifth.size;
        m_last = result.is_tiny ? 0 : m_last; // noise foretells nothing
        if (step.goal->is_dense) {            // the last term of the polynomial, at its peak
            result.error.size =
                (std::max)(result.error.size,
                           bounded_ratio(sizes_of<tableau::last_correction>(step, u1)[0]) / 120);
        }

        // Its last two stages are at one time, and differ in the stiffest mode (Hairer and Wanner).
        if (result.end == outcome::done &&
            (m_is_stiff || result.error.size > 0.5 || ++m_steps % 4 == 0)) {
            const auto [stages, slopes] =
                sizes_of<tableau::last_stages, tableau::last_derivatives>(step, u1);
            const double apart = bounded_ratio(stages);
            // Accuracy alone may let a step reach three times past the stiffness, but it then moves
            // far.
            m_is_stiff = apart > 0 && bounded_ratio(slopes) >
                                          apart * (16 * change.change < change.size ? 1 : 3.5);
        }
        result.is_stiff = m_is_stiff;
        const double growth = m_last > 1e-6
                                  ? tuned::most_change
                                  : believed_growth(rough_power(
                                        1000 * third / (bounded_ratio(change) + 1e-100), 1.0 / 3));
        result.longest = (std::min)(growth * step.length(), longest(step.seen->of_a));
        result.work.rest = result.work.spent = work_of(step);
        return result;
    }

    vector_id error(const request& step, vector_id spare) override {
        m_derivatives.template sums<tableau::from_fifth>(step.vectors, m_step, {spare});
        return spare;
    }

    void evaluate(space<real_type>& vectors, const work_t<real_type>& elapsed, vector_id u,
                  const limits& /*bounds*/, const stage_goal<real_type>& /*goal*/) override {
        const double s = static_cast<double>(elapsed) / static_cast<double>(m_step);
        m_derivatives.evaluate(vectors, m_step, s, u);
    }

    index degree(const request& /*step*/) override { return tableau::dense_degree; }

    explicit_offer offer(const request& step) const override {
        return {work_of(step),
                step.frequency() < unknown_rate
                    ? longest((std::max)(step.seen->of_a + step.seen->of_g, step.frequency()))
                    : 0,
                6};
    }

    void retire(space<real_type>& vectors) override {
        m_derivatives.retire(vectors);
        m_step = 0;
    }

private:
    using tableau = typename Derivatives::tableau;

    /// Those of some sums of the tableau, in the step to u1.
    template <std::size_t... Sums>
    std::array<weighted_norm<real_type>, sizeof...(Sums)> sizes_of(const request& step,
                                                                   vector_id u1) const {
        const scratches<real_type, sizeof...(Sums)> sums(step.vectors, extent::state);
        m_derivatives.template sums<Sums...>(step.vectors, m_step, sums.ids());
        return step.sizes_of(sums.ids(), {vector_id::initial, u1});
    }

    /// What the estimate counts for in this run, where it is `fall` times that of order 3, and the
    /// step has made this `change`.
    static double weight(const request& step, double fall, double change) {
        const double phase = step.frequency() * step.length();
        // The error of order 8 is less again by that fall, unless something may resonate
        // unresolved.
        const double share = (std::min)(1.0, (std::max)(10 * fall, phase * phase / 36));
        // A jump is passed only once, and its error would never fall faster than the steps grow in
        // number.
        return phase > 0.25 && step.retries < 2
                   ? (std::max)(1.0, share * steps_of_run(step, change))
                   : 1 / step.leeway();
    }

    /// Each stage takes a call, a product with any A, and a sum of the derivatives before.
    static double work_of(const request& step) {
        const double n = step.reals();
        double stage = 4 * n + 30 + (step.linear->is_zero() ? 0 : n * n / 2);
        if constexpr (!Derivatives::is_packed) {
            stage = step.call() + Derivatives::loops_in_sum * step.loop_cost + step.seen->product;
        }
        return (step.goal->is_dense ? tableau::stages : tableau::result + 1) * stage +
               cycles::step_overhead;
    }

    /// The longest step that is stable at this rate.
    static double longest(double rate) { return tableau::stable_reach / (rate + 1 / boundless); }

    /// From the differences from the orders 5 and 3, and the change in the step.
    static double estimate(double fifth, double third, double change) {
        const double roughness = 50 * fifth / (third + 1e-100);
        return (std::max)(fifth * std::clamp(roughness * roughness, 1.0, 20.0),
                          0.1 * third * third / (std::max)(change, third + 1e-100));
    }

    Derivatives m_derivatives;
    real_type m_step = 0; // whose derivatives those are, or zero
    double m_last = 0;    // error
    bool m_is_stiff = false;
    unsigned m_steps = 0;
};

} // namespace boost_efcm::detail

#endif
