// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_PACKED_STAGES_HPP
#define BOOST_EFCM_STEPPER_ENGINE_PACKED_STAGES_HPP

#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/flow/packed_flow.hpp>

#include <algorithm>
#include <array>
#include <cstddef>

namespace boost_efcm::detail {

/// The members of separate_stages, for a packed_flow. All stages of a sweep are formed together,
/// and where the compiler sees g, it vectorises the calls across them too.
template <class Linear, class Space, std::size_t K>
class packed_stages {
    using flow_type = packed_flow<Space, K, Linear::order, typename Linear::operator_type>;
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using stage_type = typename stage_of<state_type, Linear::order>::type;
    using lanes = typename flow_type::lanes;
    static constexpr int size = flow_type::size;

public:
    packed_stages(const Linear& linear, const flow_setting<Space>& setting)
        : m_flow(linear.a(), setting) {
        m_v.fill(lanes::Zero());
        m_g = m_free = m_change = m_v;
        m_projection.fill(lanes::Zero());
        for (index l = 0; l < index{K}; ++l) {
            m_nodes[l] = setting.method.rows[l].time;
            for (index j = 0; j < setting.method.terms; ++j) {
                m_projection[j][l] = static_cast<real_type>(setting.method.projection(j, l));
            }
        }
    }

    std::size_t prepare(const Linear& linear, const step_type& h) {
        return m_flow.prepare(linear.a(), h);
    }

    template <class Request>
    void start(const Request& request) {
        m_flow.free_stages(request.u0, m_free);
    }

    template <class Request>
    void guess_u0(const Request& request) {
        for (int m = 0; m < size; ++m) {
            std::fill_n(m_v[m].data(), K, data_of(request.u0)[m]);
        }
        update_forces(request);
    }

    template <class Source, class Weights>
    void guess(Space& /*space*/, const Source& source, const Weights& weights) {
        for (int m = 0; m < size; ++m) {
            m_g[m] = weighted_sum(weights, source.m_g[m].data(), lanes(lanes::Zero()));
        }
    }

    real_type coefficient_size(Space& space, index j) const {
        stage_type kappa;
        coefficient(space, j, kappa);
        return as_vector(kappa).cwiseAbs().maxCoeff();
    }

    void coefficient(Space& /*space*/, index j, stage_type& kappa) const {
        for (int m = 0; m < size; ++m) {
            data_of(kappa)[m] = (m_projection[j] * m_g[m]).sum();
        }
    }

    void add_linear_part(const stage_type& /*dv*/, stage_type& /*df*/) const {}

    void pose(Space& /*space*/, const state_type& /*u0*/, const std::array<real_type, K>& weights,
              const stage_type& w, const real_type& /*abs*/) {
        for (int m = 0; m < size; ++m) {
            for (std::size_t l = 0; l < K; ++l) {
                m_g[m].data()[l] = weights[l] * data_of(w)[m];
            }
        }
    }

    template <class Request>
    EIGEN_ALWAYS_INLINE void sweep(const Request& request, bool /*first*/, bool /*watched*/) {
        for (int m = 0; m < size; ++m) {
            const lanes next = m_flow.stages(m, m_free, m_g);
            m_change[m] = (next - m_v[m]).abs();
            m_v[m] = next;
        }
        update_forces(request);
    }

    EIGEN_ALWAYS_INLINE gauge<real_type> change(Space& /*space*/, const real_type& abs,
                                                const real_type& rel) const {
        lanes largest = lanes::Zero();
        lanes ratio = largest;
        real_type scale = 0;
        const real_type zero = opaque(real_type(0));
        real_type total = 0; // which a NaN cannot leave, as it can a maximum
        for (int m = 0; m < size; ++m) {
            const real_type entry = std::max(magnitude(m_v[m][K - 1]), magnitude(m_v[m][0]));
            const real_type allowed = abs + rel * entry + std::numeric_limits<real_type>::min();
            scale = std::max(scale, entry);
            total += (m_v[m][0] + m_v[m][K - 1]) * zero;
            largest = largest.max(m_change[m]);
            ratio = ratio.max(m_change[m] * (1 / allowed));
        }
        if (!is_finite(total)) {
            return gauge<real_type>::not_finite();
        }
        return {scale, largest.maxCoeff(),
                std::min(ratio.maxCoeff(), std::numeric_limits<real_type>::max())};
    }

    void result(std::size_t r, const state_type& u0, state_type& u) const {
        m_flow.result(static_cast<int>(r), u0, m_g, u);
    }

    void evaluate(const Linear& linear, const step_type& h, const step_type& s,
                  const state_type& u0, state_type& u) {
        m_flow.evaluate(linear.a(), h, s, u0, m_g, u);
    }

private:
    template <class, class, std::size_t>
    friend class packed_stages;

    template <class Request>
    EIGEN_ALWAYS_INLINE void update_forces(const Request& request) {
        request.statistics.g_calls += K;
        for (std::size_t l = 0; l < K; ++l) {
            stage_type v;
            stage_type g;
            BOOST_EFCM_UNROLL
            for (int m = 0; m < size; ++m) {
                data_of(v)[m] = m_v[m].data()[l];
                data_of(g)[m] = 0;
            }
            request.uncounted_g(m_nodes[l], v, g);
            BOOST_EFCM_UNROLL
            for (int m = 0; m < size; ++m) {
                m_g[m].data()[l] = data_of(g)[m];
            }
        }
    }

    typename flow_type::stage_values m_v;
    typename flow_type::stage_values m_g;
    typename flow_type::stage_values m_free;
    typename flow_type::stage_values m_change;
    std::array<lanes, K> m_projection;
    std::array<step_type, K> m_nodes{};
    flow_type m_flow;
};

} // namespace boost_efcm::detail

#endif
