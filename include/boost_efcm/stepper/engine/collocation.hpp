// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_COLLOCATION_HPP
#define BOOST_EFCM_STEPPER_ENGINE_COLLOCATION_HPP

#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/operator/operator_base.hpp>
#include <boost_efcm/stepper/engine/iteration_monitor.hpp>
#include <boost_efcm/stepper/engine/packed_stages.hpp>
#include <boost_efcm/stepper/engine/predictor.hpp>
#include <boost_efcm/stepper/engine/separate_stages.hpp>
#include <boost_efcm/stepper/engine/step_request.hpp>

#include <algorithm>
#include <cstddef>
#include <type_traits>

namespace boost_efcm::detail {

/// Definition 2.1 of Wang, Wu, Meng and Fang. With V = h A,
///
///     kappa_j = sum_l b_l P_j(c_l) g(t + c_l h, v_l),                    j < n,
///     v_i     = exp(-c_i V) u0 + c_i h sum_j I_{j,c_i}(V) kappa_j,       i < k,
///     u1      = exp(-V) u0 + h sum_j I_j(V) kappa_j.
///
/// A sweep evaluates the first two lines once. The propagator has the sums over j multiplied out,
/// so that it takes the values of g straight to the v_i.
template <class Linear, class Space, class Method>
class collocation {
    static constexpr std::size_t k = Method::stages;
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using stage_type = typename stage_of<state_type, Linear::order>::type;

public:
    /// Whether a step can use what the one before it found.
    static constexpr bool remembers = true;

    collocation(const Linear& linear, const Space& space, const state_type& u)
        : m_method(&Method::template get<real_type>()),
          m_stages(linear, flow_setting<Space>{*m_method, space, u, linear.bounds()}) {}

    std::size_t prepare(const Linear& linear, const step_type& h) {
        return m_stages.prepare(linear, h);
    }

    template <class Request>
    outcome step(const Request& request, state_type& u1) {
        start(request);
        const bool warm = request.past != relation::none &&
                          request.goal.options.start == stage_options::guess::last_step;
        if (warm) {
            m_stages.guess(request.space, m_stages, extrapolation(request));
        } else {
            m_stages.guess_u0(request);
        }
        return warm ? solve(request, u1, sure_sweeps(request), next_rate())
                    : solve(request, u1, 0, unknown_rate());
    }

    /// Takes the step that `other` has just taken, starting from its solution.
    template <class Request, class OtherMethod, class Weights>
    outcome repeat(const Request& request, const collocation<Linear, Space, OtherMethod>& other,
                   const Weights& transfer, state_type& u1) {
        start(request);
        m_stages.guess(request.space, other.m_stages, transfer);
        return solve(request, u1, sure_sweeps(request), other.next_rate());
    }

    /// The result of the last step at the scheme's probe.
    void probe(const state_type& u0, state_type& u) { m_stages.result(1, u0, u); }

    /// The solution of the last step at s h.
    void evaluate(const Linear& linear, const step_type& s, const state_type& u0, state_type& u) {
        m_stages.evaluate(linear, m_step, s, u0, u);
    }

    /// kappa = kappa_j of the last step, or zero beyond the method's terms.
    void coefficient(Space& space, index j, stage_type& kappa) {
        if (j < m_method->terms) {
            m_stages.coefficient(space, j, kappa);
        } else {
            mix(space, kappa, 0, kappa, 0, kappa);
        }
    }

    /// Replaces the last step by the one from u0 with the values g_l = weights_l w.
    template <class Request>
    void pose(const Request& request, const state_type& u0, const std::array<real_type, k>& weights,
              const stage_type& w) {
        m_stages.pose(request.space, u0, weights, w, request.goal.abs);
    }

    /// The same, and u1 is its result.
    template <class Request>
    void respond(const Request& request, const state_type& u0,
                 const std::array<real_type, k>& weights, const stage_type& w, state_type& u1) {
        pose(request, u0, weights, w);
        m_stages.result(0, u0, u1);
    }

    /// Makes the change in g out of the change `df` in the system's force over dv.
    void add_linear_part(const stage_type& dv, stage_type& df) { m_stages.add_linear_part(dv, df); }

    double contraction() const { return m_monitor.mean_rate(); }

private:
    template <class, class, class>
    friend class collocation;

    /// Sweeps until the stages settle, and looks at their change after the first `unwatched`
    /// sweeps.
    template <class Request>
    outcome solve(const Request& request, state_type& u1, std::size_t unwatched,
                  const real_type& rate) {
        const stage_options& options = request.goal.options;
        m_step = request.h;
        m_monitor.begin(request.goal, rate);
        outcome end = outcome::pending;
        std::size_t count = 0;
        for (; end == outcome::pending && count < options.max_sweeps; ++count) {
            ++request.statistics.sweeps;
            m_stages.sweep(request, count == 0, count >= unwatched);
            if (count >= unwatched) {
                end = m_monitor.assess(
                    m_stages.change(request.space, m_monitor.abs(), m_monitor.rel()),
                    [&] { return request.space.norm(request.u0); });
            }
        }
        m_sweeps = m_monitor.has_stalled() ? 0 : count;
        if (end == outcome::pending) {
            end = options.stop == stage_options::test::none ? outcome::done : outcome::too_slow;
        }
        if (end == outcome::done) {
            m_stages.result(0, request.u0, u1);
        }
        return end;
    }

    template <class Request>
    void start(const Request& request) {
        if (request.past == relation::none) {
            m_monitor.forget();
            m_steps_since_cut = 0;
        }
        m_stages.start(request);
    }

    /// The weights that take the last step's values of g to a guess at this one's.
    template <class Request>
    const auto& extrapolation(const Request& request) {
        const step_type ratio = request.h / m_step;
        if (request.past == relation::retry) {
            return m_predictor.aim(*m_method, *m_method, 0, ratio, m_method->terms);
        }
        // The best number of terms changes slowly, and finding it costs as much as a sweep.
        if (m_steps_since_cut++ % 8 == 0 || 2 * ratio > 3 * m_cut_ratio ||
            3 * ratio < 2 * m_cut_ratio) {
            m_cut = useful_terms(m_method->terms, step_type(1 + ratio), [&](index j) {
                return m_stages.coefficient_size(request.space, j);
            });
            m_cut_ratio = ratio;
        }
        return m_predictor.aim(*m_method, *m_method, 1, ratio, m_cut);
    }

    /// A step much like the last is sure to need most of its sweeps. The first from a guess at g
    /// has no earlier stages to compare with, in any case.
    template <class Request>
    std::size_t sure_sweeps(const Request& request) const {
        return request.past == relation::sequel && request.h == m_step && m_sweeps > 4
                   ? m_sweeps - 3
                   : 1;
    }

    static real_type unknown_rate() { return real_type(1) / 2; }

    /// A cautious guess at the contraction of a step like the last. It has a floor, because the
    /// user may have changed g.
    real_type next_rate() const {
        return std::clamp<real_type>(2 * m_monitor.rate(), real_type(1) / 256, unknown_rate());
    }

    const scheme<step_type>* m_method;
    std::conditional_t<is_packed<typename Linear::operator_type, Space, Linear::order>(),
                       packed_stages<Linear, Space, k>, separate_stages<Linear, Space, k>>
        m_stages;
    iteration_monitor<real_type> m_monitor;
    predictor<real_type, k, k> m_predictor;
    step_type m_step = 0;
    step_type m_cut_ratio = 0;
    index m_cut = 1;
    std::size_t m_steps_since_cut = 0;
    std::size_t m_sweeps = 0; // that the last step needed, if known
};

} // namespace boost_efcm::detail

#endif
