// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_DERIVATIVES_PULLBACK_HPP
#define BOOST_EFCM_ODEINT_DERIVATIVES_PULLBACK_HPP

#include <boost_efcm/math/quadrature/piecewise.hpp>
#include <boost_efcm/problem/system/system_base.hpp>

#include <algorithm>
#include <cstddef>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A user's pullback along a path, as the function of an adjoint system in the time -t. A `Stage`
/// is what the user's own function sees of the state.
template <class Pullback, class Stage, class Gradient, class Time>
class bound_pullback {
    using real = real_t<scalar_of<Stage>>;

    static_assert(
        std::is_invocable_v<Pullback&, const Stage&, const Stage&, const Time&, Stage&, Gradient&>,
        "boost_efcm: the pullback must take (const state& u, const state& lambda, time t, state& "
        "du, vector& dp). For second_order, u, lambda and du are Eigen vectors as long as q.");

public:
    bound_pullback(Pullback& pullback, const piecewise_polynomial<real, Time>& path,
                   const Stage& like, const Gradient& gradient)
        : m_pullback(pullback), m_path(path), m_size(size_of(like)),
          m_parameters(size_of(gradient)), m_lambda(like), m_du(like), m_dp(gradient) {}

    template <class In, class Out>
    void operator()(const In& lambda, Out& du, const Time& reversed) {
        if constexpr (std::is_same_v<In, Stage> && std::is_same_v<Out, Stage>) {
            call_at(lambda, du, -reversed);
        } else {
            call_on(data_of(lambda), reversed);
            std::copy_n(data_of(m_du), m_size, data_of(du));
        }
    }

    /// dp, where the state of the adjoint system starts with these entries.
    const Gradient& call_on(const scalar_of<Stage>* lambda, const Time& reversed) {
        std::copy_n(lambda, m_size, data_of(m_lambda));
        call_at(m_lambda, m_du, -reversed);
        return m_dp;
    }

    /// The state of the forward run, and its time.
    std::pair<const Stage&, Time> forward_at(const Time& reversed) {
        return {state_at(-reversed), -reversed};
    }

private:
    /// Sweeps come back to the same times, of which a step has at most so many.
    static constexpr std::size_t kept = 17;

    void call_at(const Stage& lambda, Stage& du, const Time& t) {
        std::fill_n(data_of(du), m_size, scalar_of<Stage>(0));
        std::fill_n(data_of(m_dp), m_parameters, scalar_of<Gradient>(0));
        m_pullback(state_at(t), lambda, t, du, m_dp);
        if (size_of(du) != m_size || size_of(m_dp) != m_parameters) {
            refuse("the pullback gave ", size_of(du), " and ", size_of(m_dp),
                   " entries in du and dp, which came with ", m_size, " and ", m_parameters);
        }
    }

    const Stage& state_at(const Time& t) {
        if (const auto found = std::find(m_times.begin(), m_times.end(), t);
            found != m_times.end()) {
            return m_states[found - m_times.begin()];
        }
        const std::size_t place = m_misses++ % kept;
        if (place == m_times.size()) {
            m_times.push_back(t);
            m_states.push_back(m_lambda);
        }
        m_times[place] = t;
        m_path.evaluate(t, reinterpret_cast<real*>(data_of(m_states[place])),
                        m_size * width<scalar_of<Stage>>);
        return m_states[place];
    }

    Pullback& m_pullback;
    const piecewise_polynomial<real, Time>& m_path;
    index m_size;
    index m_parameters;
    Stage m_lambda;
    Stage m_du;
    Gradient m_dp;
    std::vector<Time> m_times;
    std::vector<Stage> m_states;
    std::size_t m_misses = 0;
};

} // namespace boost_efcm::detail

#endif
