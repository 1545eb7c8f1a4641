// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_RADAU_FOLLOWER_HPP
#define BOOST_EFCM_METHOD_RADAU_FOLLOWER_HPP

#include <boost_efcm/method/radau/radau.hpp>

#include <algorithm>

namespace boost_efcm::detail {

/// Takes the step that a radau_method has just taken for a variational equation. That has the same
/// Jacobian, and so is solved with the same factors.
template <class Real, class Time>
class radau_follower final : public step_method<Real, Time> {
public:
    using real_type = Real;
    using time_type = Time;
    using request = step_request<Real, Time>;

    explicit radau_follower(const scheme<work_t<Real>>& /*unused*/) {}

    /// Names that method and its step, which must last through the next attempt.
    void follow(radau_method<Real, Time>& leader, const request& step) {
        m_leader = &leader;
        m_led = &step;
    }

    step_result attempt(const request& step, vector_id u1) override {
        space<Real>& vectors = step.vectors;
        const scratch<Real> f0(vectors, extent::state);
        vectors.copy(f0,
                     step.keeps_last_call ? m_iteration.f(m_stages - 1) : vector_id::zero_state);
        if (!step.keeps_last_call) {
            step.f(step.t, vector_id::initial, f0);
        }
        step.past == relation::none ? m_solution.forget()
                                    : m_solution.start_at(step.past == relation::sequel ? 1 : 0);
        const stage_solver<Real, Time> by = m_leader->shifts_of(*m_led);
        m_stages = by.table.stages;
        m_iteration.start(step, by, vectors.entry_width);
        newton_record record;
        step_result result;
        result.end = solve(step, by, record);
        if (result.end != outcome::done && renew_jacobian()) {
            result.end = solve(step, by, record);
        }
        result.work.sweeps = record.sweeps;
        result.work.contraction = m_leader->own_contraction(record.rate);
        if (record.sweeps > 1) {
            m_leader->weigh_renewal(step, record);
        }
        if (result.end == outcome::done) {
            vectors.copy(u1, m_iteration.v(m_stages - 1));
            const double decay = result.work.decay =
                m_solution.take_up(by.h, m_iteration.stages, m_iteration.weights());
            const scratch<Real> error(vectors, extent::state);
            defect_estimate<Real, Time>(step, by, m_solution, u1, error, m_iteration.stages.spare())
                .judge(by, m_iteration.weights(), f0, decay, 1, result);
            result.error.size = (std::max)(result.error.size, record.noise);
        }
        return result;
    }

    void evaluate(space<Real>& vectors, const work_t<Real>& elapsed, vector_id u,
                  const limits& /*bounds*/, const stage_goal<Real>& /*goal*/) override {
        m_solution.evaluate(static_cast<Real>(elapsed) / m_leader->m_step,
                            vectors.read(vector_id::initial), vectors.write(u));
    }

    index degree(const request& /*step*/) override { return m_solution.terms(); }

    void retire(space<Real>& vectors) override { m_iteration.retire(vectors); }

private:
    outcome solve(const request& step, const stage_solver<Real, Time>& by, newton_record& record) {
        record = {static_cast<int>(m_stages)};
        record.has_new_jacobian = m_leader->m_record.has_new_jacobian;
        record.enough =
            m_leader->m_record.rate > 0 ? (std::min)(10.0, 0.25 / m_leader->m_record.rate) : 1;
        m_solution.guess(by.h, m_iteration.stages);
        m_iteration.take_up_guess(step);
        return m_iteration.solve(step, by, record);
    }

    /// An old Jacobian may do for a state that rests, and not for its derivatives. Returns whether
    /// there is now a newer one.
    bool renew_jacobian() {
        if (m_leader->m_record.has_new_jacobian) {
            return false;
        }
        const newton_iteration<Real, Time>& solved = m_leader->m_iteration;
        const index middle = m_stages / 2;
        m_led->f(m_led->time_at(solved.stages.table().nodes[middle]), solved.v(middle),
                 solved.f(middle));
        return m_leader->renew(*m_led);
    }

    radau_method<Real, Time>* m_leader = nullptr;
    const request* m_led = nullptr;
    newton_iteration<Real, Time> m_iteration;
    step_polynomial<Real> m_solution;
    index m_stages = 0;
};

} // namespace boost_efcm::detail

#endif
