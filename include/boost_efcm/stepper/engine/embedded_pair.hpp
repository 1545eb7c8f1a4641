// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_EMBEDDED_PAIR_HPP
#define BOOST_EFCM_STEPPER_ENGINE_EMBEDDED_PAIR_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/stepper/engine/collocation.hpp>
#include <boost_efcm/stepper/engine/predictor.hpp>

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

public:
    static constexpr bool remembers = true;

    embedded_pair(const Linear& linear, const Space& space, const state_type& u)
        : m_main(linear, space, u), m_companion(linear, space, u),
          m_errors(zero_stages < Method::has_probe ? 3 : 1, 1 > (space, u)),
          m_transfer(transfer().aim(companion::template get<real_type>(),
                                    Method::template get<real_type>(), 0, 1, Method::terms)) {}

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
        subtract(request.space, m_errors[0], u1);
        if constexpr (Method::has_probe) {
            m_companion.probe(request.u0, m_errors[1]);
            m_main.probe(request.u0, m_errors[2]);
            subtract(request.space, m_errors[1], m_errors[2]);
        }
        return request.space.finite(m_errors[0]) ? outcome::done : outcome::not_finite;
    }

    void evaluate(const Linear& linear, const step_type& s, const state_type& u0, state_type& u) {
        m_main.evaluate(linear, s, u0, u);
    }

    const state_type& error() const { return m_errors.front(); }
    const state_type& interior_error() const { return m_errors[Method::has_probe ? 1 : 0]; }
    double contraction() const { return m_main.contraction(); }

private:
    /// x = y - x
    static void subtract(Space& space, state_type& x, const state_type& y) {
        space.combine(x, std::array<real_type, 2>{real_type(-1), real_type(1)},
                      std::array<const state_type*, 2>{&x, &y});
    }

    collocation<Linear, Space, Method> m_main;
    collocation<Linear, Space, companion> m_companion;

    std::array<state_type, Method::has_probe ? 3 : 1> m_errors; // at the end, at the probe, scratch
    typename transfer::weights_type m_transfer;
};

} // namespace boost_efcm::detail

#endif
