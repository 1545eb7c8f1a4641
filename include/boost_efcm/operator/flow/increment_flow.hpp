// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_INCREMENT_FLOW_HPP
#define BOOST_EFCM_OPERATOR_FLOW_INCREMENT_FLOW_HPP

#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/flow/matrix_flow.hpp>
#include <boost_efcm/operator/flow/mode_table.hpp>
#include <boost_efcm/operator/jacobian.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <array>
#include <complex>
#include <cstddef>

namespace boost_efcm::detail {

/// The flow of a jacobian_operator. It solves w' + A w = f + A w for the increment w = u - u0,
/// so its inputs are values of the whole right-hand side f.
template <class Space, std::size_t K, class Operator>
class increment_flow : public flow_base<Space, K, 1> {
    using base = flow_base<Space, K, 1>;
    using state_type = typename base::state_type;
    using real_type = typename base::real_type;
    using step_type = typename base::step_type;
    using forces = typename base::forces;
    using scalar_type = scalar_of<state_type>;
    using column = Eigen::Matrix<scalar_type, Operator::square::RowsAtCompileTime, 1>;
    using table = mode_table<real_type, 1>;

public:
    static constexpr bool reads_stages = true;

    increment_flow(const Operator& a, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_bounds(setting.bounds), m_dense(a, setting),
          m_zero(setting.u), m_origin(as_vector(setting.u)), m_x(m_origin), m_y(m_origin),
          m_z(m_origin) {
        as_vector(m_zero).setZero();
        m_forces.fill(m_zero);
    }

    std::size_t prepare(const Operator& a, const step_type& h) {
        m_a = a;
        if (a.as_dense() != nullptr) {
            return m_dense.prepare(*a.as_dense(), h);
        }
        require_memory(table::bytes_needed(*m_method, a.modes().length()), m_x.size(), m_bounds);
        m_table.template build<false>(*m_method, a.modes(), h);
        m_modes.setZero(a.modes().length(), K + 2);
        return 1;
    }

    void start(const state_type& u0, const real_type& /*abs*/, const real_type& /*rel*/) {
        m_origin = as_vector(u0);
    }

    void load(std::size_t l, const state_type& v, const state_type& f) {
        m_x = as_vector(v) - m_origin;
        if (m_a.as_dense() != nullptr) {
            m_forces[l] = f;
            add_product(data_of(m_forces[l]), panel_of(m_a.as_dense()->entries()), m_x.data());
        } else {
            to_modes(f, modes(static_cast<index>(l)));
        }
    }

    /// f += A w
    void add_linear_part(const state_type& w, state_type& f) {
        if (m_a.as_dense() != nullptr) {
            add_product(data_of(f), panel_of(m_a.as_dense()->entries()), data_of(w));
        } else {
            m_x = as_vector(w);
            to_modes(m_zero, modes(K + 1));
            add_from_modes(f, f);
        }
    }

    template <class Inputs>
    void stage(std::size_t i, Inputs used, const state_type& u0, const forces& /*f*/,
               state_type& v) {
        if (m_a.as_dense() != nullptr) {
            m_dense.stage(i, used, m_zero, m_forces, v);
            as_vector(v) += as_vector(u0);
        } else {
            apply(m_table, i, used, u0, v);
        }
    }

    template <class Inputs>
    void result(std::size_t r, Inputs used, const state_type& u0, const forces& f, state_type& u) {
        stage(K + r, used, u0, f, u);
    }

    void evaluate(const Operator& /*a*/, const step_type& h, const step_type& s,
                  const state_type& u0, const forces& /*f*/, state_type& u) {
        if (m_a.as_dense() != nullptr) {
            m_dense.evaluate(*m_a.as_dense(), h, s, m_zero, m_forces, u);
            as_vector(u) += as_vector(u0);
        } else {
            m_line.template build<false>(m_method->at(s), m_a.modes(), h);
            apply(m_line, 0, std::make_index_sequence<K>(), u0, u);
        }
    }

private:
    real_type* column_at(std::size_t j) {
        return m_modes.data() + static_cast<index>(j) * m_modes.rows();
    }

    /// out = a x
    static EIGEN_ALWAYS_INLINE void multiply(const typename Operator::square& a,
                                             const scalar_type* x, column& out) {
        out.setZero();
        if constexpr (column::SizeAtCompileTime == Eigen::Dynamic) {
            add_product(out.data(), panel_of(a), x);
        } else {
            column sum = out;
            for (index j = 0; j < a.cols(); ++j) {
                sum += a.col(j) * x[j];
            }
            out = sum;
        }
    }

    scalar_type* modes(index j) { return reinterpret_cast<scalar_type*>(column_at(j)); }

    /// g = the modes of f + A m_x
    void to_modes(const state_type& f, scalar_type* g) {
        multiply(m_a.inverse(), m_x.data(), m_y);
        multiply(m_a.inverse(), data_of(f), m_z);
        if (m_a.modes().mode_width == width<scalar_type>) {
            for (index i = 0; i < m_y.size(); ++i) {
                g[i] = m_z[i] + product(scalar_cast<scalar_type>(m_a.modes().values[i]), m_y[i]);
            }
        } else if constexpr (!is_complex<scalar_type>) {
            for (index i = 0; i < m_y.size(); ++i) {
                const index place = m_a.place(i);
                const auto a = scalar_cast<std::complex<real_type>>(m_a.modes().values[place / 2]);
                g[place] = m_z[i] + a.real() * m_y[i];
                if (place % 2 == 1) {
                    g[place - 1] -= a.imag() * m_y[i];
                    g[place] += a.imag() * m_y[i - 1];
                }
            }
        }
    }

    /// out = first + the state whose modes are the last sum
    void add_from_modes(const state_type& first, state_type& out) {
        for (index i = 0; i < m_y.size(); ++i) {
            m_y[i] = modes(K + 1)[m_a.place(i)];
        }
        multiply(m_a.vectors(), m_y.data(), m_x);
        as_vector(out) = as_vector(first) + m_x;
    }

    template <std::size_t... L>
    void apply(const table& factors, std::size_t line, inputs<L...> /*used*/, const state_type& u0,
               state_type& out) {
        const std::array<const real_type*, sizeof...(L) + 1> in{column_at(K), column_at(L)...};
        factors.template apply<false, Eigen::Dynamic, true>(line, in, column_at(K + 1));
        add_from_modes(u0, out);
    }

    const scheme<step_type>* m_method;
    limits m_bounds;
    Operator m_a;
    table m_table;
    table m_line;
    matrix<real_type> m_modes; // of the inputs, of w(0) = 0, and of one sum
    matrix_flow<Space, K, 1, scalar_type> m_dense;
    state_type m_zero;
    forces m_forces;
    column m_origin;
    column m_x;
    column m_y;
    column m_z;
};

} // namespace boost_efcm::detail

#endif
