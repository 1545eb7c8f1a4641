// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_MATRIX_FLOW_HPP
#define BOOST_EFCM_OPERATOR_FLOW_MATRIX_FLOW_HPP

#include <boost_efcm/basis/matrix_ladder.hpp>
#include <boost_efcm/basis/matrix_moments.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/flow/matrix_table.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The flow of a dense operator whose `entries()` have no structure to use. They are complex if
/// `Entry` is.
template <class Space, std::size_t K, int Order, class Entry>
class matrix_flow : public flow_base<Space, K, Order> {
    using base = flow_base<Space, K, Order>;
    using state_type = typename base::state_type;
    using stage_type = typename base::stage_type;
    using step_type = typename base::step_type;
    using forces = typename base::forces;
    using factor = with_precision<Entry, typename base::real_type>;
    using table = matrix_table<factor, Order>;
    using ladder = matrix_ladder<with_precision<Entry, step_type>>;

public:
    template <class Operator>
    matrix_flow(const Operator& /*a*/, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_bounds(setting.bounds) {}

    template <class Operator>
    std::size_t prepare(const Operator& a, const step_type& h) {
        std::size_t built = 0;
        m_table = a.cache().template get<table>({m_method}, h, m_bounds.cache_bytes, built, [&] {
            const index d = a.entries().rows();
            require_memory(table::bytes_needed(*m_method, d), Order * d, m_bounds);
            return std::make_shared<table>(*m_method, a.entries(), h);
        });

        return built;
    }

    template <class Inputs>
    void stage(std::size_t i, Inputs used, const state_type& u0, const forces& g, stage_type& v) {
        apply(m_table->line(i), used, u0, g, v);
    }

    template <class Inputs>
    void result(std::size_t r, Inputs used, const state_type& u0, const forces& g, state_type& u) {
        apply(m_table->line(K + r), used, u0, g, u);
    }

    template <class Operator>
    void evaluate(const Operator& a, const step_type& h, const step_type& s, const state_type& u0,
                  const forces& g, state_type& u) {
        using work = with_precision<scalar_of<state_type>, step_type>;
        if (!m_ladder || m_ladder_step != h) {
            m_ladder = ladder_of(a, h);
            m_ladder_step = h;
        }
        const index d = a.entries().rows();
        const index top = (Order - 1) * d;
        const auto coefficient = [&](index i, index j) {
            work sum(0);
            for (index l = 0; i >= top && l < index{K}; ++l) {
                sum += scalar_cast<work>(data_of(g[l])[i - top]) * m_method->projection(j, l);
            }
            return work(sum * h);
        };
        std::vector<work> x(data_of(u0), data_of(u0) + Order * d);
        m_ladder->advance(x.data(), tabulate<work>(Order * d, m_method->terms, coefficient), s);
        std::transform(x.begin(), x.end(), data_of(u), scalar_cast<scalar_of<state_type>, work>);
    }

private:
    template <class Operator>
    std::shared_ptr<const ladder> ladder_of(const Operator& a, const step_type& h) const {
        using work = with_precision<Entry, step_type>;
        std::size_t built = 0;

        return a.cache().template get<ladder>(
            {m_method, Order}, h, m_bounds.cache_bytes, built, [&] {
                const index d = Order * a.entries().rows();
                matrix_moments<work> moments(first_order_matrix<work, Order>(a.entries(), h),
                                             m_method->terms);
                require_memory(static_cast<double>(sizeof(work) * d * d * (m_method->terms + 1)) *
                                   (moments.doublings() + 1),
                               d, m_bounds);
                return std::make_shared<ladder>(std::move(moments), m_method->terms);
            });
    }

    template <std::size_t... L, class Out>
    static void apply(const matrix<factor>& line, inputs<L...> /*used*/, const state_type& u0,
                      [[maybe_unused]] const forces& g, Out& out) {
        constexpr int rows = layout<Out>::static_size;
        const factor* column = line.data();
        if constexpr (rows != Eigen::Dynamic && rows <= 32) {
            // The sum stays in registers. Forcings often leave entries at zero, which cost nothing.
            auto sum = Eigen::Matrix<scalar_of<Out>, rows, 1>::Zero().eval();
            const auto add = [&](const auto& x) {
                for (index j = 0; j < x.size(); ++j, column += rows) {
                    if (x[j] != scalar_of<Out>(0)) {
                        sum += Eigen::Map<const Eigen::Matrix<factor, rows, 1>>(column) * x[j];
                    }
                }
            };
            add(as_vector(u0));
            (add(as_vector(g[L])), ...);
            as_vector(out) = sum;
        } else {
            std::fill_n(data_of(out), size_of(out), scalar_of<Out>(0));
            const auto add = [&](const auto& x) {
                add_product(data_of(out), panel<const factor>{column, size_of(out), size_of(x)},
                            data_of(x));
                column += size_of(out) * size_of(x);
            };
            add(u0);
            (add(g[L]), ...);
        }
    }

    const scheme<step_type>* m_method;
    limits m_bounds;
    std::shared_ptr<const table> m_table;
    std::shared_ptr<const ladder> m_ladder;
    step_type m_ladder_step = 0;
};

} // namespace boost_efcm::detail

#endif
