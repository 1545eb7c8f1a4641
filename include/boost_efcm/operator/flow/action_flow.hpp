// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_ACTION_FLOW_HPP
#define BOOST_EFCM_OPERATOR_FLOW_ACTION_FLOW_HPP

#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace boost_efcm::detail {

/// The flow of an operator that has no table, but can solve v' + A v = sum_j P_j(t/h) kappa_j
/// for given vectors. With Order 2, A is [0 -I; M 0]. A Solver has
///
///   Solver(A, setting)
///   prepare(A, h)                            returns the number of propagators built
///   add(u0, kappa, times, accuracy, values)  values.col(i) += v(times[i] h), with v(0) = u0
///
/// One solution serves all the rows of a collocation method. Later sweeps solve only for the
/// change in kappa, which needs fewer digits.
template <class Space, std::size_t K, int Order, class Solver>
class action_flow : public flow_base<Space, K, Order> {
    using base = flow_base<Space, K, Order>;
    using state_type = typename base::state_type;
    using stage_type = typename base::stage_type;
    using real_type = typename base::real_type;
    using step_type = typename base::step_type;
    using forces = typename base::forces;
    using scalar_type = scalar_of<state_type>;

public:
    static constexpr bool simultaneous = true;

    template <class Operator>
    action_flow(const Operator& a, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_space(setting.space), m_solver(a, setting),
          m_size(size_of(setting.u)) {
        for (const auto& row : m_method->rows) {
            m_times.push_back(row.time);
        }
    }

    template <class Operator>
    std::size_t prepare(const Operator& a, const step_type& h) {
        return m_solver.prepare(a, h);
    }

    /// A Solver bounds only its largest error, so that must meet the tolerance of the smallest
    /// entry.
    void start(const state_type& u0, const real_type& abs, const real_type& rel) {
        real_type smallest = infinity<real_type>();
        for (index i = 0; i < m_size; ++i) {
            smallest = std::min(smallest, magnitude(data_of(u0)[i]));
        }
        smallest = -smallest;
        processes_of(u0).maximum(&smallest, 1);
        m_accuracy =
            std::max<real_type>(is_finite(smallest) ? real_type(abs - rel * smallest) : abs,
                                epsilon<real_type>() * m_space.norm(u0));
        m_has_values = false;
        m_is_current = false;
    }

    void load(std::size_t /*l*/, const stage_type& /*v*/, const stage_type& /*g*/) {
        m_is_current = false;
    }

    template <class Inputs>
    void stage(std::size_t i, Inputs /*used*/, const state_type& u0, const forces& g,
               stage_type& v) {
        std::copy_n(row(i, u0, g), m_size / Order, data_of(v));
    }

    template <class Inputs>
    void result(std::size_t r, Inputs /*used*/, const state_type& u0, const forces& g,
                state_type& u) {
        std::copy_n(row(K + r, u0, g), m_size, data_of(u));
    }

    template <class Operator>
    void evaluate(const Operator& /*a*/, const step_type& /*h*/, const step_type& s,
                  const state_type& u0, const forces& g, state_type& u) {
        solve_alone(m_method->at(s).rows[0], u0, g);
        std::copy_n(m_values.data(), m_size, data_of(u));
    }

private:
    using scheme_row = typename scheme<step_type>::row;

    const scalar_type* row(std::size_t r, const state_type& u0, const forces& g) {
        if (m_method->projection.size() == 0) {
            solve_alone(m_method->rows[r], u0, g);
            return m_values.data();
        }
        if (!m_is_current) {
            solve_together(u0, g);
        }
        return m_values.data() + static_cast<index>(r) * m_size;
    }

    void solve_together(const state_type& u0, const forces& g) {
        project(m_method->projection, m_method->rows[0].inputs, g);
        if (m_has_values) {
            m_solved = m_kappa - m_solved;
            m_initial.setZero();
            m_solver.add(m_initial, m_solved, m_times, m_accuracy, m_values);
        } else {
            m_initial = as_vector(u0);
            m_values.setZero(m_size, static_cast<index>(m_times.size()));
            m_solver.add(m_initial, m_kappa, m_times, m_accuracy, m_values);
        }
        m_solved.swap(m_kappa);
        m_has_values = true;
        m_is_current = true;
    }

    /// The first piece of a row is the one at the row's own time, and so carries u0.
    void solve_alone(const scheme_row& one, const state_type& u0, const forces& g) {
        m_has_values = false;
        m_is_current = false;
        m_initial = as_vector(u0);
        m_values.setZero(m_size, 1);
        if (one.pieces.empty()) { // the row at time 0
            std::copy_n(data_of(u0), m_size, m_values.data());
        }
        for (const auto& piece : one.pieces) {
            project(piece.projection, one.inputs, g);
            m_solver.add(m_initial, m_kappa, {piece.time}, m_accuracy, m_values);
            m_initial.setZero();
        }
    }

    void project(const matrix<step_type>& projection, const std::vector<index>& used,
                 const forces& g) {
        m_kappa.setZero(m_size, projection.rows());
        for (index j = 0; j < projection.rows(); ++j) {
            for (index l = 0; l < projection.cols(); ++l) {
                add_scaled(m_kappa.data() + (j + 1) * m_size - m_size / Order, data_of(g[used[l]]),
                           static_cast<real_type>(projection(j, l)), m_size / Order);
            }
        }
    }

    const scheme<step_type>* m_method;
    Space m_space;
    Solver m_solver;
    index m_size;
    std::vector<step_type> m_times;
    real_type m_accuracy = 0;
    bool m_has_values = false;
    bool m_is_current = false;
    vector<scalar_type> m_initial;
    matrix<scalar_type> m_kappa;
    matrix<scalar_type> m_solved; // the kappa that m_values answers to
    matrix<scalar_type> m_values;
};

} // namespace boost_efcm::detail

#endif
