// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_COLLOCATION_HPP
#define BOOST_EFCM_STEPPER_ENGINE_COLLOCATION_HPP

#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/operator/operator_base.hpp>
#include <boost_efcm/stepper/engine/iteration_monitor.hpp>
#include <boost_efcm/stepper/engine/predictor.hpp>
#include <boost_efcm/stepper/engine/stage_storage.hpp>
#include <boost_efcm/stepper/engine/step_request.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// Definition 2.1 of Wang, Wu, Meng and Fang. With V = h A,
///
///     kappa_j = sum_l b_l P_j(c_l) g(t + c_l h, v_l),                    j < n,
///     v_i     = exp(-c_i V) u0 + c_i h sum_j I_{j,c_i}(V) kappa_j,       i < k,
///     u1      = exp(-V) u0 + h sum_j I_j(V) kappa_j.
///
/// The flow has the sums over j multiplied out, so that it takes the g_l straight to a v_i.
template <class Linear, class Space, class Method>
class collocation {
    static constexpr std::size_t k = Method::stages;
    using flow_type = typename Linear::template flow<Space, k>;
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using stage_type = typename stage_of<state_type, Linear::order>::type;
    using all = std::make_index_sequence<k>;

public:
    /// Whether a step can use what the one before it found.
    static constexpr bool remembers = true;

    collocation(const Linear& linear, const Space& space, const state_type& u)
        : m_method(&Method::template get<real_type>()),
          m_flow(linear.a(), flow_setting<Space>{*m_method, space, u, linear.bounds()}),
          m_v(zero_stages<k, Linear::order>(space, u)), m_g(m_v), m_next(m_v[0]), m_change(m_v[0]),
          m_spare(zero_stages<flow_type::reads_stages ? k : 0, Linear::order>(space, u)) {}

    std::size_t prepare(const Linear& linear, const step_type& h) {
        return m_flow.prepare(linear.a(), h);
    }

    template <class Request>
    outcome step(const Request& request, state_type& u1) {
        start(request);
        const bool warm = request.past != relation::none &&
                          request.goal.options.start == stage_options::guess::last_step;
        warm ? guess_from_last_step(request) : guess_from_u0(request);
        m_step = request.h;
        return solve(request, u1, !warm, warm ? next_rate() : unknown_rate());
    }

    /// Takes the step that `other` has just taken, starting from its solution.
    template <class Request, class OtherMethod>
    outcome repeat(const Request& request, const collocation<Linear, Space, OtherMethod>& other,
                   const predictor<real_type, k, OtherMethod::stages>& transfer, state_type& u1) {
        start(request);
        transfer.predict(request.space, other.m_g, m_g);
        if constexpr (flow_type::reads_stages) {
            transfer.predict(request.space, other.m_v, m_v);
        }
        load_all();
        return solve(request, u1, false, other.next_rate());
    }

    /// The result of the last step at the scheme's probe.
    void probe(const state_type& u0, state_type& u) { m_flow.result(1, all(), u0, m_g, u); }

    /// The solution of the last step at s h.
    void evaluate(const Linear& linear, const step_type& s, const state_type& u0, state_type& u) {
        m_flow.evaluate(linear.a(), s, u0, m_g, u);
    }

    double contraction() const { return m_monitor.mean_rate(); }

private:
    template <class, class, class>
    friend class collocation;

    const step_type& c(std::size_t i) const { return m_method->rows[i].time; }

    /// Sweeps until the stages settle. `has_stages` says that m_v belongs to this step.
    template <class Request>
    outcome solve(const Request& request, state_type& u1, bool has_stages, const real_type& rate) {
        const stage_options& options = request.goal.options;
        m_monitor.begin(request.goal, rate);
        std::optional<outcome> end;
        for (std::size_t count = 0; !end && count < options.max_sweeps; ++count) {
            sweep(request, count == 0);
            if (has_stages || count > 0) {
                end = m_monitor.assess(request.space.measure(m_change, m_v[0], m_v[k - 1],
                                                             m_monitor.abs(), m_monitor.rel()),
                                       [&] { return request.space.norm(request.u0); });
            }
        }
        const outcome result = end.value_or(
            options.stop == stage_options::test::none ? outcome::done : outcome::too_slow);
        if (result == outcome::done) {
            m_flow.result(0, all(), request.u0, m_g, u1);
        }
        return result;
    }

    template <class Request>
    void sweep(const Request& request, bool first) {
        ++request.statistics.sweeps;
        // A stage at c = 0 is u0, and needs only one visit.
        const std::size_t from = !first && k > 1 && c(0) == 0 ? 1 : 0;
        const bool together = flow_type::simultaneous ||
                              request.goal.options.order == stage_options::sweep::simultaneous;
        const std::size_t batch = together ? k : 1;
        for (std::size_t begin = from; begin < k; begin += batch) {
            const std::size_t end = std::min(begin + batch, k);
            for (std::size_t i = begin; i < end; ++i) {
                m_flow.stage(i, all(), request.u0, m_g, m_next);
                request.space.track(m_change, m_next, m_v[i], i == from);
                take(m_v[i], m_next);
            }
            for (std::size_t i = begin; i < end; ++i) {
                request.g(c(i), m_v[i], m_g[i]);
                m_flow.load(i, m_v[i], m_g[i]);
            }
        }
    }

    template <class Request>
    void start(const Request& request) {
        if (request.past == relation::none) {
            m_monitor.forget();
            m_steps_since_cut = 0;
        }
        m_flow.start(request.u0, request.goal.abs / 4, request.goal.rel / 4);
    }

    template <class Request>
    void guess_from_u0(const Request& request) {
        m_v.fill(stage_of<state_type, Linear::order>::from(request.u0));
        for (std::size_t i = 0; i < k; ++i) {
            request.g(c(i), m_v[i], m_g[i]);
        }
        load_all();
    }

    template <class Request>
    void guess_from_last_step(const Request& request) {
        const step_type ratio = request.h / m_step;
        if (request.past == relation::retry) {
            m_predictor.aim(*m_method, *m_method, 0, ratio, m_method->terms);
        } else {
            // The best number of terms changes slowly, and finding it costs as much as a sweep.
            if (m_steps_since_cut++ % 8 == 0 || ratio != m_cut_ratio) {
                m_cut = m_predictor.useful_terms(request.space, *m_method,
                                                 flow_type::reads_stages ? m_v : m_g, 1 + ratio, m_next);
                m_cut_ratio = ratio;
            }
            m_predictor.aim(*m_method, *m_method, 1, ratio, m_cut);
        }
        if constexpr (flow_type::reads_stages) {
            m_predictor.predict(request.space, m_v, m_spare);
            take(m_v, m_spare);
            m_predictor.predict(request.space, m_g, m_spare);
            take(m_g, m_spare);
        } else {
            m_predictor.predict(request.space, m_g, m_v);
            take(m_g, m_v);
        }
        load_all();
    }

    void load_all() {
        for (std::size_t i = 0; i < k; ++i) {
            m_flow.load(i, m_v[i], m_g[i]);
        }
    }

    static real_type unknown_rate() { return real_type(1) / 2; }

    /// A cautious guess at the contraction of a step like the last. It has a floor, because the
    /// user may have changed g.
    real_type next_rate() const {
        return std::clamp<real_type>(2 * m_monitor.rate(), real_type(1) / 256, unknown_rate());
    }

    const scheme<step_type>* m_method;
    flow_type m_flow;
    std::array<stage_type, k> m_v;
    std::array<stage_type, k> m_g;
    stage_type m_next;
    stage_type m_change;
    std::array<stage_type, flow_type::reads_stages ? k : 0> m_spare;
    iteration_monitor<real_type> m_monitor;
    predictor<real_type, k, k> m_predictor;
    step_type m_step = 0;
    step_type m_cut_ratio = 0;
    index m_cut = 1;
    std::size_t m_steps_since_cut = 0;
};

} // namespace boost_efcm::detail

#endif
