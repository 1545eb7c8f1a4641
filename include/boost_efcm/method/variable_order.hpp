// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_VARIABLE_ORDER_HPP
#define BOOST_EFCM_METHOD_VARIABLE_ORDER_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/method/explicit_pair.hpp>
#include <boost_efcm/method/face_guard.hpp>
#include <boost_efcm/method/iteration.hpp>
#include <boost_efcm/method/joined_pair.hpp>
#include <boost_efcm/method/price_list.hpp>
#include <boost_efcm/method/tail_estimate.hpp>

#include <algorithm>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// Collocation on as many of Lobatto's nodes as each step asks for. Those include both ends, so a
/// jump in g shows anywhere in the step, and the first stage is u0 and costs nothing.
///
/// A change of order is a change from one of two iterations to the other, which starts from its
/// solution. Stages that are packed come in two sizes, and those are the two. A step may also ask
/// for an explicit method.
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
        if (const index kind = std::min<index>(step.goal->stages, fewest_stages); kind != m_kind) {
            retire(step.vectors);
            m_kind = kind;
            m_is_cold = true;
        }
        if (m_kind == joined_step) {
            step.statistics.way = step.linear->is_zero() ? "none" : "with g";
            return;
        }
        if constexpr (!is_packed) {
            if (m_kind == explicit_step) {
                return m_explicit.prepare(step);
            }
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
            m_prices.take_up(current.stages.way(), step.goal->stages);
        });
    }

    outcome step(const request& step, slot u1) override {
        const outcome end = step_of_kind(step, u1);
        if (end == outcome::done && m_found.ratios.worst() <= 1) {
            m_found.ratios.end = std::max(m_found.ratios.end, step.faces->error(step, u1));
        }
        return end;
    }

    const scheme<work_t<real_type>>& table() const override {
        if constexpr (!is_packed) {
            if (m_kind == explicit_step) {
                return m_explicit.parabola();
            }
        }
        return m_is_high ? m_high.table() : m_low.table();
    }

    index order() const override {
        return m_kind == joined_step ? dormand_prince::order : table().order;
    }

    bool evaluate(space<real_type>& vectors, const work_t<real_type>& s, slot u) const override {
        if (m_kind == joined_step) {
            m_joined.evaluate(vectors, static_cast<double>(s), u);
        }
        return m_kind == joined_step;
    }

    const step_estimate<real_type>* estimate() const override { return &m_found; }

    void show(space<real_type>& vectors, solution_visitor<real_type> visit) override {
        m_kind == explicit_step
            ? m_explicit.show(visit)
            : with_current([&](auto& current) { current.stages.show(vectors, visit); });
    }

    step_work work() const override {
        step_work found = m_kind < fewest_stages ? step_work{static_cast<int>(m_kind), 1}
                          : m_is_high            ? m_high.work()
                                                 : m_low.work();
        found.decay = m_tail.decay();
        found.is_relaxed = m_damper.share() < 1;
        m_prices.fill(found, [this](double radius) { return m_joined.limit(radius); });
        m_explicit.fill(found, m_tail.curvature());
        return found;
    }

private:
    static constexpr bool is_packed = Low::fixed_stages > 0;

    template <class Action>
    void with_current(Action action) {
        m_is_high ? action(m_high) : action(m_low);
    }

    /// Gives back what the last kind of step holds.
    void retire(space<real_type>& vectors) {
        m_joined.retire(vectors);
        m_explicit.retire(vectors);
        with_current([&](auto& old) {
            old.stages.drop_propagator();
            old.stages.retire(vectors);
        });
    }

    outcome step_of_kind(const request& step, slot u1) {
        if (m_kind == joined_step) {
            return m_joined.step(step, m_prices.is_by_products() ? 1 : 0, {slot::initial, u1},
                                 m_found);
        }
        if constexpr (!is_packed) {
            if (m_kind == explicit_step) {
                return m_explicit.step(step, u1, m_found);
            }
        }
        return m_is_high ? take(step, m_high, m_low, u1) : take(step, m_low, m_high, u1);
    }

    template <class Current, class Other>
    outcome take(const request& step, Current& current, Other& other, slot u1) {
        const double passes = step.vectors.record.passes;
        request solved = step;
        solved.past = std::exchange(m_is_cold, false) ? relation::none : step.past;
        const double spacing =
            static_cast<double>(magnitude(step.h)) / static_cast<double>(step.goal->stages);
        if (!is_packed && !step.system.follows_solution && m_damper.begin(spacing)) {
            solved.damper = &m_damper;
        }
        outcome end = outcome::done;
        if (std::exchange(m_is_new, false)) {
            const auto retire = [&](Other* last) { last->stages.retire(step.vectors); };
            const std::unique_ptr<Other, decltype(retire)> last(&other, retire);
            end = current.follow(solved, *last, u1);
        } else {
            end = current.step(solved, u1);
        }
        m_prices.count(step, step.vectors.record.passes - passes);
        const bool was_slow = end != outcome::done || current.work().contraction > 0.1;
        if constexpr (!is_packed) {
            m_damper.finish(step.vectors, was_slow);
            m_explicit.expect(step, current.force_rate());
        }
        if (const auto stiffness = was_slow ? m_prices.count_stiff_g(step) : std::nullopt) {
            m_joined.expect(*stiffness);
        }
        if (end == outcome::done) {
            m_found.ratios.interior = own_error(step, current.stages.way(), u1);
            m_tail.judge(step, current.stages, u1, m_found);
        }
        return end;
    }

    iteration<Low> m_low;
    iteration<High> m_high;
    explicit_pair<real_type, time_type> m_explicit;
    joined_pair<real_type, time_type, typename Low::slopes> m_joined;
    relaxation<real_type> m_damper;
    index m_kind = fewest_stages; // which stands for any iteration
    bool m_is_cold = false;       // whether the last step was of another kind
    bool m_is_high = false;
    bool m_is_new = false; // whether the last step was the other iteration's
    tail_estimate m_tail;
    step_estimate<real_type> m_found{slot::zero_state, {}};
    price_list<High::fixed_stages> m_prices;
};

} // namespace boost_efcm::detail

#endif
