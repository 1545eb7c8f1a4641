// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_EXPLICIT_STAGES_HPP
#define BOOST_EFCM_STEPPER_ENGINE_EXPLICIT_STAGES_HPP

#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/operator/operator_base.hpp>
#include <boost_efcm/stepper/engine/stage_storage.hpp>
#include <boost_efcm/stepper/engine/step_request.hpp>

#include <array>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// An explicit exponential Runge-Kutta step:
///
///     v_i = exp(-c_i V) u0 + h sum_{l<i} a_il(V) g(t + c_l h, v_l),
///     u1  = exp(-V) u0 + h sum_l b_l(V) g(t + c_l h, v_l).
template <class Linear, class Space, class Method>
class explicit_stages {
    static constexpr std::size_t k = Method::stages;
    using flow_type = typename Linear::template flow<Space, k>;
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using stage_type = typename stage_of<state_type, Linear::order>::type;

public:
    static constexpr bool remembers = false;

    explicit_stages(const Linear& linear, const Space& space, const state_type& u)
        : m_method(&Method::template get<real_type>()),
          m_flow(linear.a(), flow_setting<Space>{*m_method, space, u, linear.bounds()}),
          m_g(zero_stages<k, Linear::order>(space, u)), m_v(m_g[0]) {}

    std::size_t prepare(const Linear& linear, const work_t<real_type>& h) {
        return m_flow.prepare(linear.a(), h);
    }

    template <class Request>
    outcome step(const Request& request, state_type& u1) {
        m_flow.start(request.u0, real_type(0), real_type(0));
        stages(request, std::make_index_sequence<k>());
        m_flow.result(0, typename Method::template inputs_of<k>(), request.u0, m_g, u1);
        return outcome::done;
    }

private:
    template <class Request, std::size_t... I>
    void stages(const Request& request, std::index_sequence<I...> /*rows*/) {
        (stage<I>(request), ...);
    }

    template <std::size_t I, class Request>
    void stage(const Request& request) {
        if constexpr (I == 0 && Linear::order == 1) {
            request.g(0, request.u0, m_g[0]);
            m_flow.load(0, request.u0, m_g[0]);
        } else {
            m_flow.stage(I, typename Method::template inputs_of<I>(), request.u0, m_g, m_v);
            request.g(m_method->rows[I].time, m_v, m_g[I]);
            m_flow.load(I, m_v, m_g[I]);
        }
    }

    const scheme<work_t<real_type>>* m_method;
    flow_type m_flow;
    std::array<stage_type, k> m_g;
    stage_type m_v;
};

} // namespace boost_efcm::detail

#endif
