// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_MODAL_FLOW_HPP
#define BOOST_EFCM_OPERATOR_FLOW_MODAL_FLOW_HPP

#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/flow/mode_table.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <array>
#include <cstddef>
#include <memory>
#include <type_traits>

namespace boost_efcm::detail {

/// The basis of an operator that is diagonal as it stands.
template <class Scalar>
class identity_basis {
public:
    template <class Operator>
    identity_basis(const Operator& a, const limits& /*bounds*/)
        : m_modes(a.template diagonal_spectrum<Scalar>()) {}

    const spectrum<work_t<real_t<Scalar>>>& modes() const { return *m_modes; }

private:
    std::shared_ptr<const spectrum<work_t<real_t<Scalar>>>> m_modes;
};

/// The flow of an operator that is diagonal in some basis. Unless it is the identity, a Basis has
///
///   forward(x, z)    the modes z of the scalars x; z is an array of modes().length() reals
///   backward(z, x)   the inverse, which may overwrite z
///
/// where x is the state, or half of it with Order 2.
template <class Space, std::size_t K, int Order, class Basis>
class modal_flow : public flow_base<Space, K, Order> {
    using base = flow_base<Space, K, Order>;
    using state_type = typename base::state_type;
    using stage_type = typename base::stage_type;
    using real_type = typename base::real_type;
    using step_type = typename base::step_type;
    using forces = typename base::forces;
    using scalar_type = scalar_of<state_type>;
    using table = mode_table<real_type, Order>;
    static constexpr bool is_identity = std::is_same_v<Basis, identity_basis<scalar_type>>;

    static constexpr bool may_be_complex = is_complex<scalar_type> || !is_identity;

public:
    template <class Operator>
    modal_flow(const Operator& a, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_bounds(setting.bounds), m_basis(a, setting.bounds),
          m_part(size_of(setting.u) / Order) {
        if constexpr (!is_identity) {
            // Padding keeps the columns aligned, and apart in the cache.
            const index rows = (m_basis.modes().length() / chunk_size + 2) * chunk_size;
            m_modes.resize(rows, K + Order + 1);
        }
    }

    template <class Operator>
    std::size_t prepare(const Operator& a, const step_type& h) {
        std::size_t built = 0;
        const propagator_key key{m_method, width<scalar_type>};
        m_table = a.cache().template get<table>(key, h, m_bounds.cache_bytes, built, [&] {
            require_memory(table::bytes_needed(*m_method, m_basis.modes().length()), Order * m_part,
                           m_bounds);
            auto made = std::make_shared<table>();
            made->template build<Space::threads, may_be_complex>(*m_method, m_basis.modes(), h);
            return made;
        });
        return built;
    }

    void start([[maybe_unused]] const state_type& u0, const real_type& /*abs*/,
               const real_type& /*rel*/) {
        if constexpr (!is_identity) {
            for (int part = 0; part < Order; ++part) {
                m_basis.forward(data_of(u0) + part * m_part, column_at(K + part));
            }
        }
    }

    void load([[maybe_unused]] std::size_t l, const stage_type& /*v*/,
              [[maybe_unused]] const stage_type& g) {
        if constexpr (!is_identity) {
            m_basis.forward(data_of(g), column_at(l));
        }
    }

    template <class Inputs>
    EIGEN_ALWAYS_INLINE void stage(std::size_t i, Inputs used, const state_type& u0,
                                   const forces& g, stage_type& v) {
        apply(*m_table, i, used, u0, g, data_of(v));
    }

    template <class Inputs>
    void result(std::size_t r, Inputs used, const state_type& u0, const forces& g, state_type& u) {
        for (int part = 0; part < Order; ++part) {
            apply(*m_table, K + r * Order + part, used, u0, g, data_of(u) + part * m_part);
        }
    }

    template <class Operator>
    void evaluate(const Operator& /*a*/, const step_type& h, const step_type& s,
                  const state_type& u0, const forces& g, state_type& u) {
        m_line.template build<Space::threads, may_be_complex>(m_method->at(s), m_basis.modes(), h);
        for (int part = 0; part < Order; ++part) {
            apply(m_line, part, std::make_index_sequence<K>(), u0, g, data_of(u) + part * m_part);
        }
    }

private:
    real_type* column_at(std::size_t j) {
        return m_modes.data() + static_cast<index>(j) * m_modes.rows();
    }

    template <std::size_t... L>
    EIGEN_ALWAYS_INLINE void apply(const table& factors, std::size_t line, inputs<L...> /*used*/,
                                   [[maybe_unused]] const state_type& u0,
                                   [[maybe_unused]] const forces& g, scalar_type* out) {
        std::array<const real_type*, Order + sizeof...(L)> in{};
        std::size_t next = 0;
        if constexpr (is_identity) {
            constexpr int length = static_real_count<stage_type>;
            for (; next < Order; ++next) {
                in[next] = reals_of(u0) + next * (real_count(u0) / Order);
            }
            ((in[next++] = reals_of(g[L])), ...);
            factors.template apply<Space::threads, length, may_be_complex>(
                line, in, reinterpret_cast<real_type*>(out));
        } else {
            for (; next < Order; ++next) {
                in[next] = column_at(K + next);
            }
            ((in[next++] = column_at(L)), ...);
            real_type* sum = column_at(K + Order);
            factors.template apply<Space::threads, Eigen::Dynamic, may_be_complex>(line, in, sum);
            m_basis.backward(sum, out);
        }
    }

    const scheme<step_type>* m_method;
    limits m_bounds;
    Basis m_basis;
    index m_part;
    std::shared_ptr<const table> m_table;
    table m_line;
    matrix<real_type> m_modes; // of the inputs, of the parts of u0, and of one sum
};

} // namespace boost_efcm::detail

#endif
