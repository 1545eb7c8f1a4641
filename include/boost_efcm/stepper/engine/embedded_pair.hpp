// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_EMBEDDED_PAIR_HPP
#define BOOST_EFCM_STEPPER_ENGINE_EMBEDDED_PAIR_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/stepper/engine/collocation.hpp>
#include <boost_efcm/stepper/engine/predictor.hpp>
#include <boost_efcm/stepper/engine/second_look.hpp>
#include <boost_efcm/stepper/engine/stage_storage.hpp>

#include <algorithm>
#include <array>
#include <cstddef>

namespace boost_efcm::detail {

/// A collocation step, and its error estimate: the difference from its companion method. The
/// companion starts from the step's own solution, and so needs few sweeps.
template <class Linear, class Space, class Method>
class embedded_pair {
    using companion = companion_method<Method>;
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using transfer = predictor<real_type, companion::stages, Method::stages>;
    static constexpr std::size_t states = Method::has_probe ? 3 : 1;

public:
    static constexpr bool remembers = true;

    embedded_pair(const Linear& linear, const Space& space, const state_type& u)
        : m_main(linear, space, u), m_companion(linear, space, u),
          m_errors(zero_stages<states, 1>(space, u)),
          m_transfer(transfer().aim(companion::template get<real_type>(),
                                    Method::template get<real_type>(), 0, 1, Method::terms)),
          m_second_look(space, u) {}

    std::size_t prepare(const Linear& linear, const step_type& h) {
        return m_main.prepare(linear, h) + m_companion.prepare(linear, h);
    }

    template <class Request>
    outcome step(const Request& request, state_type& u1) {
        outcome end = m_main.step(request, u1);
        if (end == outcome::done) {
            // An estimate needs fewer digits than the step itself.
            stage_goal<real_type> looser = request.goal;
            looser.abs *= 3;
            looser.rel *= 3;
            end = m_companion.repeat(request.with(looser), m_main, m_transfer, m_errors[0]);
        }
        if (end != outcome::done) {
            return end;
        }
        mix(request.space, m_errors[0], -1, m_errors[0], 1, u1);
        if constexpr (Method::has_probe) {
            m_companion.probe(request.u0, m_errors[1]);
            m_main.probe(request.u0, m_errors[2]);
            mix(request.space, m_errors[1], -1, m_errors[1], 1, m_errors[2]);
        }
        const gauge<real_type> found = request.space.measure(
            m_errors[0], request.u0, u1, request.goal.step_abs, request.goal.step_rel);
        if (!is_finite(found.size)) {
            return outcome::not_finite;
        }
        m_size = found.size;
        m_ratios.end = bounded_ratio(found);
        m_ratios.is_tiny = found.change <= epsilon<real_type>() * found.size;
        if constexpr (Method::has_probe) {
            m_ratios.interior = request.in_tolerances(m_errors[1], u1);
        }
        if (request.goal.controlled && m_ratios.worst() <= 1) {
            m_ratios.end = std::max(m_ratios.end, m_second_look.error(request, m_main, m_companion,
                                                                      u1, m_ratios.worst()));
        }
        return outcome::done;
    }

    void evaluate(const Linear& linear, const step_type& s, const state_type& u0, state_type& u) {
        m_main.evaluate(linear, s, u0, u);
    }

    const state_type& error() const { return m_errors[0]; }
    /// What a controller is to judge the last step by.
    const step_errors& errors() const { return m_ratios; }
    /// The largest entry at either end of the last step.
    const real_type& size() const { return m_size; }
    double contraction() const { return m_main.contraction(); }

private:
    collocation<Linear, Space, Method> m_main;
    collocation<Linear, Space, companion> m_companion;
    std::array<state_type, states> m_errors; // at the end, at the probe, scratch
    typename transfer::weights_type m_transfer;
    second_look<Space, Linear::order, Method> m_second_look;
    step_errors m_ratios;
    real_type m_size = 0;
};

} // namespace boost_efcm::detail

#endif
