// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_NEWTON_STIFFNESS_SWITCH_HPP
#define BOOST_EFCM_METHOD_NEWTON_STIFFNESS_SWITCH_HPP

#include <boost_efcm/method/step_request.hpp>
#include <boost_efcm/method/whole_stiffness.hpp>

#include <algorithm>

namespace boost_efcm::detail {

/// Takes a plain system by `Sweeps` while it is not stiff, and by a `Newton` method while it is, by
/// these rules:
///
/// 1. Now and then it finds the stiffness: soon after a change, and more rarely while none comes.
/// 2. It takes a Jacobian once steps that stability held down have cost as many calls of f, and
///    turns to Newton's method once they have also cost as much as its factors.
/// 3. It turns back once explicit steps would have saved what a few dozen of Newton's cost. It then
///    waits longer, in both directions.
/// 4. Where the Jacobian would pass the limit on memory, it throws after a thousand such steps.
template <class Sweeps, class Newton>
class stiffness_switch final
    : public step_method<typename Sweeps::real_type, typename Sweeps::time_type> {
public:
    using real_type = typename Sweeps::real_type;
    using time_type = typename Sweeps::time_type;
    using request = step_request<real_type, time_type>;

    explicit stiffness_switch(const scheme<work_t<real_type>>& first)
        : m_sweeps(first), m_newton(first) {}

    void prepare(const request& step) override { current().prepare(step); }

    outcome step(const request& step, slot u1) override {
        request next = step;
        if (m_is_stiff != m_will_be_stiff) {
            m_is_stiff = m_will_be_stiff;
            next.past = relation::none;
            next.begins_anew = true;
            current().prepare(next);
        }
        const std::size_t calls = step.statistics.g_calls;
        const outcome end = current().step(next, u1);
        m_spent +=
            m_is_stiff ? m_newton.spent() : static_cast<double>(step.statistics.g_calls - calls);
        if (end == outcome::done && estimate()->ratios.worst() <= 1) {
            m_time += static_cast<double>(magnitude(step.h));
            if (++m_steps >= m_wait) {
                m_is_stiff ? look_back(step) : look_ahead(step, u1);
                m_spent = m_time = m_steps = 0;
            }
        }
        return end;
    }

    const scheme<work_t<real_type>>& table() const override { return current().table(); }
    index order() const override { return current().order(); }
    step_work work() const override { return current().work(); }
    double advice() const override { return current().advice(); }
    void glide(const request& step, slot u1) override { current().glide(step, u1); }
    const step_estimate<real_type>* estimate() const override { return current().estimate(); }

    bool evaluate(space<real_type>& vectors, const work_t<real_type>& s, slot u) const override {
        return current().evaluate(vectors, s, u);
    }

    void show(space<real_type>& vectors, solution_visitor<real_type> visit) override {
        current().show(vectors, visit);
    }

private:
    using method = step_method<real_type, time_type>;

    /// What an explicit step costs in calls of f, with the sums around them.
    static constexpr double explicit_cost = 20;

    method& current() { return m_is_stiff ? static_cast<method&>(m_newton) : m_sweeps; }
    const method& current() const {
        return m_is_stiff ? static_cast<const method&>(m_newton) : m_sweeps;
    }

    static bool has_hardly_moved(const request& step, slot u1) {
        const scratch<real_type> move(step.vectors, extent::state);
        step.vectors.mix(move, 1, u1, -1, slot::initial);
        return 16 * step.vectors.norm(move) < step.vectors.norm(u1);
    }

    /// Accuracy alone may let a step reach three times past the stiffness, but it then moves far.
    void look_ahead(const request& step, slot u1) {
        const double h = m_time / m_steps;
        const double stiffness = whole_stiffness(step, 6 / h);
        if (stiffness >= 1e100 || h * stiffness < (has_hardly_moved(step, u1) ? 1 : 3.5)) {
            m_balance = m_held_steps = 0;
            m_wait = std::min(m_wait + std::max(1.0, m_wait / 4), 128.0);
            return;
        }
        m_balance += m_spent;
        m_held_steps += m_steps;
        m_wait = std::min(m_wait, 4 + m_held_steps / 4);
        const index n = step.vectors.length(slot::zero_state);
        if (dense_jacobian_bytes<real_type>(n) >
            static_cast<double>(step.system.bounds.propagator_bytes)) {
            if (m_held_steps >= 1000) {
                refuse("at t = ", step.t, " the system is stiff, but its ", n,
                       " unknowns are too many for a dense Jacobian; ", pattern_advice);
            }
            return;
        }
        const double owed = m_patience * (20 + static_cast<double>(n) / 2);
        if (m_balance >= owed && (m_factors < 0 || m_balance >= m_patience * m_factors)) {
            m_factors = m_factors < 0 && n > largest_full_jacobian ? m_newton.appraise(step)
                                                                   : std::max(m_factors, 0.0);
            m_will_be_stiff = m_balance >= m_factors;
            m_reach = std::clamp(h * stiffness, 6.0, 1e6);
        }
        if (m_will_be_stiff) {
            m_balance = 0;
            m_wait = 8;
        }
    }

    void look_back(const request& step) {
        const double h = m_time / m_steps;
        const double each = m_spent / m_steps;
        const double stiffness = whole_stiffness(step, each / explicit_cost * m_reach / h);
        const double instead =
            explicit_cost * std::max(1.5 * m_steps, m_time * stiffness / m_reach);
        m_balance = std::max(0.0, m_balance + m_spent - instead);
        if (m_balance > m_patience * 30 * each) {
            m_will_be_stiff = false;
            m_patience *= 2;
            m_balance = m_held_steps = 0;
        }
    }

    Sweeps m_sweeps;
    Newton m_newton;
    bool m_is_stiff = false; // in the last step
    bool m_will_be_stiff = false;
    double m_wait = 2;       // steps between looks
    double m_steps = 0;      // since the last
    double m_time = 0;       // likewise
    double m_spent = 0;      // likewise, in calls of f
    double m_balance = 0;    // what a change might have saved
    double m_held_steps = 0; // in a row
    double m_factors = -1;   // their cost, once that is known
    double m_reach = 6;      // the length of an explicit step, times the stiffness
    double m_patience = 1;
};

} // namespace boost_efcm::detail

#endif
