// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_ZERO_HPP
#define BOOST_EFCM_OPERATOR_ZERO_HPP

#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <array>
#include <cstddef>

namespace boost_efcm::detail {

/// With A = 0 only I_0 = 1 is left, and a scheme is a Runge-Kutta tableau.
template <class Space, std::size_t K>
class runge_kutta_flow : public flow_base<Space, K, 1> {
    using base = flow_base<Space, K, 1>;
    using state_type = typename base::state_type;
    using real_type = typename base::real_type;
    using step_type = typename base::step_type;
    using forces = typename base::forces;

public:
    template <class Operator>
    runge_kutta_flow(const Operator& /*a*/, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_space(setting.space) {}

    template <class Operator>
    std::size_t prepare(const Operator& /*a*/, const step_type& h) {
        for (std::size_t i = 0; i < m_method->rows.size(); ++i) {
            m_tableau[i] = weights(m_method->rows[i], h);
        }
        return 0;
    }

    template <std::size_t... L>
    void stage(std::size_t i, inputs<L...> used, const state_type& u0, const forces& g,
               state_type& v) {
        apply(m_tableau[i], used, u0, g, v);
    }

    template <std::size_t... L>
    void result(std::size_t r, inputs<L...> used, const state_type& u0, const forces& g,
                state_type& u) {
        apply(m_tableau[K + r], used, u0, g, u);
    }

    template <class Operator>
    void evaluate(const Operator& /*a*/, const step_type& h, const step_type& s,
                  const state_type& u0, const forces& g, state_type& u) {
        apply(weights(m_method->at(s).rows[0], h), std::make_index_sequence<K>(), u0, g, u);
    }

private:
    using row_weights = std::array<real_type, K>;

    row_weights weights(const typename scheme<step_type>::row& row, const step_type& h) const {
        row_weights a{};
        for (const auto& piece : row.pieces) {
            for (index l = 0; l < piece.weights.cols(); ++l) {
                a[row.inputs[l]] += static_cast<real_type>(h * piece.weights(0, l));
            }
        }
        return a;
    }

    /// u0 is added last, so that the sum is rounded to its size only once.
    template <std::size_t... L>
    void apply(const row_weights& a, inputs<L...> /*used*/, const state_type& u0, const forces& g,
               state_type& out) {
        constexpr std::size_t terms = sizeof...(L) + 1;
        m_space.combine(out, std::array<real_type, terms>{a[L]..., real_type(1)},
                        std::array<const state_type*, terms>{&g[L]..., &u0});
    }

    const scheme<step_type>* m_method;
    Space m_space;
    std::array<row_weights, K + max_results> m_tableau{};
};

/// A = 0, for a system that names no linear part.
struct zero_operator : operator_tag {};

} // namespace boost_efcm::detail

#endif
