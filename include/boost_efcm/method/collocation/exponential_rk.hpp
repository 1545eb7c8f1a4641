// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_EXPONENTIAL_RK_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_EXPONENTIAL_RK_HPP

#include <boost_efcm/method/collocation/stage_store.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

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
            vector_id stage = this->v(step.system.follows_solution ? i : 0);
            if (i == 0 && step.vectors.order() == 1 && !step.system.follows_solution) {
                stage = vector_id::initial;
            } else {
                this->form_stage(step, i, stage);
            }
            this->update_g(step, i, stage);
        }
    }
};

/// A step by such `Stages`, or by packed ones.
template <class Stages>
struct explicit_steps {
    using real_type = typename Stages::real_type;
    using time_type = typename Stages::time_type;

    explicit explicit_steps(const scheme<work_t<real_type>>& table) : stages(table) {}

    outcome step(const step_request<real_type, time_type>& request, vector_id u1) {
        stages.start(request);
        stages.march(request);
        stages.result(request.vectors, 0, u1);
        return outcome::done;
    }

    Stages stages;
};

} // namespace boost_efcm::detail

#endif
