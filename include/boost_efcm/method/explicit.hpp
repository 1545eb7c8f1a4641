// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_HPP

#include <boost_efcm/method/stage_store.hpp>
#include <boost_efcm/method/step_request.hpp>

namespace boost_efcm::detail {

/// The stages of an explicit exponential Runge-Kutta step:
///
///     v_i = exp(-c_i V) u0 + h sum_{l<i} a_il(V) g(t + c_l h, v_l),
///     u1  = exp(-V) u0 + h sum_l b_l(V) g(t + c_l h, v_l).
template <class Real, class Time>
class explicit_stages : public stage_store<Real, Time> {
public:
    using stage_store<Real, Time>::stage_store;

    void march(const step_request<Real, Time>& step) {
        for (index i = 0; i < this->method().stages; ++i) {
            // Only a Jacobian's propagator looks at a stage again.
            slot stage = this->v(step.system.follows_solution ? i : 0);
            if (i == 0 && step.vectors.order() == 1 && !step.system.follows_solution) {
                stage = slot::initial;
            } else {
                this->form_stage(step, i, stage);
            }
            this->update_force(step, i, stage);
        }
    }
};

template <class Stages>
class explicit_method final
    : public step_method<typename Stages::real_type, typename Stages::time_type> {
public:
    using real_type = typename Stages::real_type;
    using time_type = typename Stages::time_type;

    explicit explicit_method(const scheme<work_t<real_type>>& table) : m_stages(table) {}

    void prepare(const step_request<real_type, time_type>& request) override {
        m_stages.prepare(request);
    }

    outcome step(const step_request<real_type, time_type>& request, slot u1) override {
        m_stages.start(request);
        m_stages.march(request);
        m_stages.result(request.vectors, 0, u1);
        return outcome::done;
    }

    const scheme<work_t<real_type>>& table() const override { return m_stages.method(); }

private:
    Stages m_stages;
};

} // namespace boost_efcm::detail

#endif
