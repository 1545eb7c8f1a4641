// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_SEPARATE_STAGES_HPP
#define BOOST_EFCM_STEPPER_ENGINE_SEPARATE_STAGES_HPP

#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/operator/operator_base.hpp>
#include <boost_efcm/stepper/engine/stage_storage.hpp>
#include <boost_efcm/stepper/options.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// The stages v_i of a collocation step and the values g_i there, each a state of its own.
template <class Linear, class Space, std::size_t K>
class separate_stages {
    using flow_type = typename Linear::template flow<Space, K>;
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using stage_type = typename stage_of<state_type, Linear::order>::type;
    using all = std::make_index_sequence<K>;
    static constexpr std::size_t spares = flow_type::reads_stages ? K : 0;

public:
    separate_stages(const Linear& linear, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_flow(linear.a(), setting),
          m_v(zero_stages<K, Linear::order>(setting.space, setting.u)), m_g(m_v), m_next(m_v[0]),
          m_change(m_v[0]), m_spare(zero_stages<spares, Linear::order>(setting.space, setting.u)) {}

    std::size_t prepare(const Linear& linear, const step_type& h) {
        return m_flow.prepare(linear.a(), h);
    }

    template <class Request>
    void start(const Request& request) {
        m_flow.start(request.u0, request.goal.abs / 2, request.goal.rel / 2);
    }

    /// v_i = u0, and g_i to match.
    template <class Request>
    void guess_u0(const Request& request) {
        m_v.fill(stage_of<state_type, Linear::order>::from(request.u0));
        update_forces(request, 0, K);
    }

    /// g_i = sum_l weights[l][i] source.g_l, where `source` may be this.
    template <class Source, class Weights>
    void guess(Space& space, const Source& source, const Weights& weights) {
        if constexpr (flow_type::reads_stages) {
            transfer(space, weights, source.m_v, m_spare);
            take(m_v, m_spare);
            transfer(space, weights, source.m_g, m_spare);
            take(m_g, m_spare);
        } else {
            transfer(space, weights, source.m_g, m_v);
            take(m_g, m_v);
        }
        for (std::size_t i = 0; i < K; ++i) {
            m_flow.load(i, m_v[i], m_g[i]);
        }
    }

    /// The size of the Legendre coefficient j of what `guess` extrapolates.
    real_type coefficient_size(Space& space, index j) {
        project(space, j, flow_type::reads_stages ? m_v : m_g, m_next);
        return space.norm(m_next);
    }

    /// kappa = the Legendre coefficient j of g, for j > 0 or in a difference of two methods.
    void coefficient(Space& space, index j, stage_type& kappa) {
        project(space, j, m_g, kappa);
        if constexpr (flow_type::reads_stages) {
            project(space, j, m_v, m_next);
            m_flow.add_linear_part(m_next, kappa);
        }
    }

    void add_linear_part([[maybe_unused]] const stage_type& dv, [[maybe_unused]] stage_type& df) {
        if constexpr (flow_type::reads_stages) {
            m_flow.add_linear_part(dv, df);
        }
    }

    /// Takes up the linear problem from u0 with g_l = weights_l w, to the accuracy `abs`.
    void pose(Space& space, const state_type& u0, const std::array<real_type, K>& weights,
              const stage_type& w, const real_type& abs) {
        m_flow.start(u0, abs, real_type(0));
        mix(space, m_next, 0, w, 0, w);
        for (std::size_t l = 0; l < K; ++l) {
            mix(space, m_g[l], weights[l], w, 0, w);
            m_flow.load(l, m_next, m_g[l]);
        }
    }

    /// Forms each v_i from the latest g, and then g_i from it. Notes the change if `watched`.
    template <class Request>
    void sweep(const Request& request, bool first, bool watched) {
        // A stage at c = 0 is u0, and needs only one visit.
        const std::size_t from = !first && K > 1 && m_method->rows[0].time == 0 ? 1 : 0;
        const bool together = flow_type::simultaneous ||
                              request.goal.options.order == stage_options::sweep::simultaneous;
        const std::size_t group = together ? K : 1;
        for (std::size_t begin = from; begin < K; begin += group) {
            const std::size_t end = std::min(begin + group, K);
            for (std::size_t i = begin; i < end; ++i) {
                m_flow.stage(i, all(), request.u0, m_g, watched ? m_next : m_v[i]);
                if (watched) {
                    request.space.track(m_change, m_next, m_v[i], i == from);
                    take(m_v[i], m_next);
                }
            }
            update_forces(request, begin, end);
        }
    }

    /// What the last sweep changed.
    gauge<real_type> change(Space& space, const real_type& abs, const real_type& rel) const {
        return space.measure(m_change, m_v[0], m_v[K - 1], abs, rel);
    }

    void result(std::size_t r, const state_type& u0, state_type& u) {
        m_flow.result(r, all(), u0, m_g, u);
    }

    void evaluate(const Linear& linear, const step_type& h, const step_type& s,
                  const state_type& u0, state_type& u) {
        m_flow.evaluate(linear.a(), h, s, u0, m_g, u);
    }

private:
    template <class, class, std::size_t>
    friend class separate_stages;

    template <class Request>
    EIGEN_ALWAYS_INLINE void update_forces(const Request& request, std::size_t begin,
                                           std::size_t end) {
        for (std::size_t i = begin; i < end; ++i) {
            request.g(m_method->rows[i].time, m_v[i], m_g[i]);
            m_flow.load(i, m_v[i], m_g[i]);
        }
    }

    void project(Space& space, index j, const std::array<stage_type, K>& values,
                 stage_type& out) const {
        std::array<real_type, K> row{};
        for (std::size_t l = 0; l < K; ++l) {
            row[l] = static_cast<real_type>(m_method->projection(j, static_cast<index>(l)));
        }
        space.combine(out, row, addresses(values));
    }

    template <std::size_t Count>
    static std::array<const stage_type*, Count> addresses(const std::array<stage_type, Count>& x) {
        std::array<const stage_type*, Count> pointers{};
        for (std::size_t l = 0; l < Count; ++l) {
            pointers[l] = &x[l];
        }
        return pointers;
    }

    template <class Weights, std::size_t Count>
    static void transfer(Space& space, const Weights& weights,
                         const std::array<stage_type, Count>& from, std::array<stage_type, K>& to) {
        std::array<real_type, Count> row{};
        for (std::size_t i = 0; i < K; ++i) {
            for (std::size_t l = 0; l < Count; ++l) {
                row[l] = weights[l].data()[i];
            }
            space.combine(to[i], row, addresses(from));
        }
    }

    const scheme<step_type>* m_method;
    flow_type m_flow;
    std::array<stage_type, K> m_v;
    std::array<stage_type, K> m_g;
    stage_type m_next;
    stage_type m_change;
    std::array<stage_type, spares> m_spare;
};

} // namespace boost_efcm::detail

#endif
