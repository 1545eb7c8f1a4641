// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_VARIABLE_ORDER_HPP
#define BOOST_EFCM_METHOD_VARIABLE_ORDER_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/method/explicit_pair.hpp>
#include <boost_efcm/method/iteration.hpp>
#include <boost_efcm/method/tail_estimate.hpp>

#include <algorithm>
#include <array>
#include <memory>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// The fewest stages whose tail tells anything.
inline constexpr index fewest_stages = 4;

/// Collocation on as many of Lobatto's nodes as each step asks for. Those include both ends, so a
/// jump in g shows anywhere in the step, and the first stage is u0 and costs nothing.
///
/// A change of order is a change from one of two iterations to the other, which starts from its
/// solution. Stages that are packed come in two sizes, and those are the two. Others may give way
/// to an explicit method.
template <class Low, class High = Low>
class variable_order final : public step_method<typename Low::real_type, typename Low::time_type> {
public:
    using real_type = typename Low::real_type;
    using time_type = typename Low::time_type;
    using request = step_request<real_type, time_type>;

    explicit variable_order(const scheme<work_t<real_type>>& first)
        : m_low(first),
          m_high(lobatto_scheme<real_type>(is_packed ? High::fixed_stages : first.stages)) {}

    void prepare(const request& step) override {
        if constexpr (!is_packed) {
            if (step.goal->stages == explicit_step) {
                with_current([&](auto& old) {
                    old.stages.drop_propagator();
                    old.stages.retire(step.vectors);
                });
                m_is_explicit = m_is_cold = true;
                return m_explicit.prepare(step, m_joins);
            }
            m_explicit.retire(step.vectors);
            m_is_explicit = false;
        }
        if (step.goal->stages != table().stages) {
            with_current([](auto& old) { old.stages.drop_propagator(); });
            m_is_high = !m_is_high;
            m_is_new = true;
            with_current([&](auto& next) {
                next = std::decay_t<decltype(next)>(lobatto_scheme<real_type>(step.goal->stages));
            });
        }
        with_current([&](auto& current) {
            current.prepare(step);
            m_expense = current.stages.way().cost();
            m_bytes = current.stages.way().bytes();
        });
        m_choices = 0;
    }

    outcome step(const request& step, slot u1) override {
        if (m_choices == 0) {
            take_stock(step);
        }
        if constexpr (!is_packed) {
            if (m_is_explicit) {
                return m_explicit.step(step, u1, m_found);
            }
        }
        return m_is_high ? take(step, m_high, m_low, u1) : take(step, m_low, m_high, u1);
    }

    const scheme<work_t<real_type>>& table() const override {
        if constexpr (!is_packed) {
            if (m_is_explicit) {
                return m_explicit.parabola();
            }
        }
        return m_is_high ? m_high.table() : m_low.table();
    }

    bool is_polynomial() const override { return m_is_explicit && m_joins; }
    const step_estimate<real_type>* estimate() const override { return &m_found; }

    void show(space<real_type>& vectors, solution_visitor<real_type> visit) override {
        m_is_explicit ? m_explicit.show(visit)
                      : with_current([&](auto& current) { current.stages.show(vectors, visit); });
    }

    step_work work() const override {
        step_work found = m_is_explicit ? step_work{explicit_step, 1}
                          : m_is_high   ? m_high.work()
                                        : m_low.work();
        // What does not grow with the state counts for more beside a short one.
        const double unit = 1 / (m_length + 16);
        found.decay = m_tail.decay();
        found.fixed = is_packed ? 40 : 0;
        found.stage = is_packed ? 3 : g_cost + m_expense.row + 1000 * unit;
        found.input = is_packed ? 0.25 : 2; // it and its factor
        found.counted = m_passes / found.sweeps;
        found.growth = m_record.growth;
        found.overhead = is_packed ? 3 : 0.7;
        found.set_up = m_expense.set_up + 100000 * unit;
        found.choices = m_choices;
        if (m_has_explicit) {
            found.explicit_cost = 4 * (found.stage + 6 + (m_joins ? m_record.product : 0));
            found.explicit_error = m_tail.curvature() * m_explicit.tail_share;
            // Kutta's method is stable up to 2.78, and misses a resonance from half a radian on.
            found.explicit_limit = m_joins ? 2.9 / m_record.radius : 0.5 / (m_frequency + 1e-100);
        }
        return found;
    }

private:
    static constexpr bool is_packed = Low::fixed_stages > 0;
    /// What a call of g is taken to cost. Only a clock could tell, and runs would then not repeat.
    static constexpr double g_cost = 25;

    template <class Action>
    void with_current(Action action) {
        m_is_high ? action(m_high) : action(m_low);
    }

    template <class Current, class Other>
    outcome take(const request& step, Current& current, Other& other, slot u1) {
        const double passes = step.vectors.record.passes;
        request solved = step;
        solved.past = std::exchange(m_is_cold, false) ? relation::none : step.past;
        outcome end = outcome::done;
        if (std::exchange(m_is_new, false)) {
            const auto retire = [&](Other* last) { last->stages.retire(step.vectors); };
            const std::unique_ptr<Other, decltype(retire)> last(&other, retire);
            end = current.follow(solved, *last, u1);
        } else {
            end = current.step(solved, u1);
        }
        m_passes = step.vectors.record.passes - passes;
        if constexpr (!is_packed) {
            m_record = step.vectors.record;
            m_joins = current.stages.way().solves_all_rows();
            m_has_explicit = step.vectors.order() == 1 && !step.system.follows_solution &&
                             (!m_joins || m_record.radius > 0);
            m_frequency = m_has_explicit ? step.frequency() : 0;
        }
        if (end == outcome::done) {
            m_found.ratios.interior = own_error(step, current.stages.way(), u1);
            m_tail.judge(step, current.stages, u1, m_found);
        }
        return end;
    }

    /// Finds the numbers of stages whose vectors and tables leave room, on all processes.
    void take_stock(const request& step) {
        const auto k = static_cast<double>(table().stages + 1);
        std::array<real_type, 2> sizes{
            real_type(static_cast<double>(step.vectors.length(slot::zero_state))),
            real_type(static_cast<double>(m_bytes) / (k * k))};
        real_type total = sizes[0];
        step.vectors.processes().sum(&total, 1);
        step.vectors.processes().maximum(sizes.data(), 2);
        m_length = static_cast<double>(total);
        m_choices = 1ULL << fewest_stages;
        for (const index more : {5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32}) {
            const auto rows = static_cast<double>(more + 1);
            const double bytes = rows * (rows * static_cast<double>(sizes[1]) +
                                         3 * sizeof(real_type) * static_cast<double>(sizes[0]));
            const bool is_offered = is_packed ? more == High::fixed_stages
                                              : more <= 16 || !std::is_floating_point_v<real_type>;
            if (is_offered && more <= m_expense.most_stages &&
                bytes <= static_cast<double>(step.system.bounds.propagator_bytes)) {
                m_choices |= 1ULL << more;
            }
        }
    }

    iteration<Low> m_low;
    iteration<High> m_high;
    explicit_pair<real_type, time_type> m_explicit;
    bool m_has_explicit = false;
    bool m_is_explicit = false;
    bool m_joins = false;   // whether A joins g in explicit steps
    bool m_is_cold = false; // whether the last step was one
    bool m_is_high = false;
    bool m_is_new = false; // whether the last step was the other iteration's
    tail_estimate m_tail;
    step_estimate<real_type> m_found{slot::zero_state, {}};
    expense m_expense{""};
    std::size_t m_bytes = 0; // of the propagator
    double m_length = 0;     // of a state
    double m_passes = 0;     // that the last step counted
    linear_record m_record;
    double m_frequency = 0;
    unsigned long long m_choices = 0;
};

} // namespace boost_efcm::detail

#endif
