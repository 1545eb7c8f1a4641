// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_ENTRYWISE_FLOW_HPP
#define BOOST_EFCM_OPERATOR_FLOW_ENTRYWISE_FLOW_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/operator/flow/mode_table.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <complex>
#include <cstddef>
#include <memory>
#include <mutex>
#include <vector>

namespace boost_efcm::detail {

/// The flow of a diagonal operator on any state whose algebra visits its entries, in any order
/// and on any number of threads. The factors of a mode table are spread over whole states.
template <class Space, std::size_t K>
class entrywise_flow : public flow_base<Space, K, 1> {
    using base = flow_base<Space, K, 1>;
    using state_type = typename base::state_type;
    using real_type = typename base::real_type;
    using step_type = typename base::step_type;
    using forces = typename base::forces;

public:
    template <class Operator>
    entrywise_flow(const Operator& a, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_bounds(setting.bounds), m_algebra(setting.space.algebra()),
          m_numbers(setting.u) {
        // Each entry of m_numbers is the place of its eigenvalue in the spectrum.
        std::vector<std::complex<step_type>> values;
        std::mutex guard;
        bool is_numbered = true;
        a.pair_with(m_algebra, m_numbers, [&](auto& number, const auto& value) {
            using entry = std::decay_t<decltype(number)>;
            require_real_on_real<std::decay_t<decltype(value)>, entry>();
            const std::lock_guard<std::mutex> lock(guard);
            number = scalar_cast<entry>(values.size());
            is_numbered = is_numbered && scalar_cast<std::size_t>(number) == values.size();
            values.push_back(scalar_cast<std::complex<step_type>>(value));
        });
        if (!is_numbered) {
            refuse("a state that is not contiguous must be able to count its ", values.size(),
                   " entries in its own scalar type");
        }
        m_modes = spectrum<step_type>(std::move(values), 2);
    }

    template <class Operator>
    std::size_t prepare(const Operator& a, const step_type& h) {
        std::size_t built = 0;
        m_table = a.cache().template get<table>({m_method}, h, m_bounds.cache_bytes, built, [&] {
            return std::make_shared<table>(spread_table(*m_method, h));
        });
        return built;
    }

    template <class Inputs>
    void stage(std::size_t i, Inputs used, const state_type& u0, const forces& g, state_type& v) {
        apply(m_table->lines[i], used, u0, g, v);
    }

    template <class Inputs>
    void result(std::size_t r, Inputs used, const state_type& u0, const forces& g, state_type& u) {
        apply(m_table->lines[K + r], used, u0, g, u);
    }

    template <class Operator>
    void evaluate(const Operator& /*a*/, const step_type& h, const step_type& s,
                  const state_type& u0, const forces& g, state_type& u) {
        apply(spread_table(m_method->at(s), h).lines[0], std::make_index_sequence<K>(), u0, g, u);
    }

private:
    struct table {
        std::vector<std::vector<state_type>> lines;
        std::size_t size = 0;
        std::size_t bytes() const { return size; }
    };

    table spread_table(const scheme<step_type>& method, const step_type& h) {
        using flat_table = mode_table<step_type, 1>;
        require_memory(2 * flat_table::bytes_needed(method, m_modes.length()),
                       static_cast<index>(m_modes.values.size()), m_bounds);
        flat_table flat;
        flat.template build<false>(method, m_modes, h);
        table spread{{}, flat.bytes()};
        for (std::size_t line = 0; line < method.rows.size(); ++line) {
            spread.lines.emplace_back(method.rows[line].inputs.size() + 1, m_numbers);
            index column = 0;
            for (state_type& factors : spread.lines.back()) {
                m_algebra.for_each1(factors, [&](auto& entry) {
                    const auto i = 2 * scalar_cast<index>(entry);
                    entry = scalar_cast<std::decay_t<decltype(entry)>>(std::complex<step_type>(
                        flat.factor(line, column, i),
                        m_modes.is_real ? step_type(0) : flat.factor(line, column, i + 1)));
                });
                ++column;
            }
        }
        return spread;
    }

    template <std::size_t... L>
    void apply(const std::vector<state_type>& line, inputs<L...> /*used*/, const state_type& u0,
               [[maybe_unused]] const forces& g, state_type& out) {
        auto factors = line.begin();
        m_algebra.for_each3(out, *factors, u0,
                            [](auto& sum, const auto& a, const auto& x) { sum = product(a, x); });
        (m_algebra.for_each3(out, *++factors, g[L],
                             [](auto& sum, const auto& a, const auto& x) { sum += product(a, x); }),
         ...);
    }

    const scheme<step_type>* m_method;
    limits m_bounds;
    typename Space::algebra_type m_algebra;
    state_type m_numbers;
    spectrum<step_type> m_modes;
    std::shared_ptr<const table> m_table;
};

} // namespace boost_efcm::detail

#endif
