// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_PACKED_FLOW_HPP
#define BOOST_EFCM_OPERATOR_FLOW_PACKED_FLOW_HPP

#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <vector>

// At -O2, g++ keeps short loops, and with them their small arrays in memory.
#ifdef __GNUC__
#define BOOST_EFCM_UNROLL _Pragma("GCC unroll 16")
#else
#define BOOST_EFCM_UNROLL
#endif

namespace boost_efcm::detail {

/// K values, one for each stage, padded with zeros to whole vector registers.
template <class Real, std::size_t K>
using across_stages = Eigen::Array<Real, K <= 2 ? 2 : (K + 3) / 4 * 4, 1>;

/// first + sum_l columns_l x_l, in two chains so that its latency is halved.
template <class Column, std::size_t K, class Real>
EIGEN_ALWAYS_INLINE Column weighted_sum(const std::array<Column, K>& columns, const Real* x,
                                        const Column& first) {
    Column even = first + columns[0] * x[0];
    if constexpr (K > 1) {
        Column odd = columns[1] * x[1];
        BOOST_EFCM_UNROLL
        for (std::size_t l = 2; l < K; ++l) {
            (l % 2 == 0 ? even : odd) += columns[l] * x[l];
        }
        even += odd;
    }
    return even;
}

/// The entries that are not zero of a matrix whose columns come in groups of `Size`. If it is
/// `Diagonal`, row i has entry i % Size of each group, and the compiler knows so.
template <class Value, int Size, int Groups, bool Diagonal>
class packed_rows {
public:
    /// `fill(i, j, value)` sets entry (i, j), and returns whether it is not zero.
    template <class Fill>
    packed_rows(int rows, Fill fill) {
        m_values.reserve(static_cast<std::size_t>(rows) * (Diagonal ? Groups : 2 * Groups));
        for (int i = 0; i < rows; ++i) {
            for (int j = Diagonal ? i % Size : 0; j < Groups * Size; j += Diagonal ? Size : 1) {
                Value value;
                if (fill(i, j, value) || Diagonal) {
                    m_values.push_back(value);
                    if constexpr (!Diagonal) {
                        m_columns.push_back(j);
                    }
                }
            }
            if constexpr (!Diagonal) {
                m_first[i + 1] = static_cast<int>(m_values.size());
            }
        }
    }

    /// Calls `visit(value, j)` for the entries of row i.
    template <class Visit>
    EIGEN_ALWAYS_INLINE void for_each_in(int i, Visit visit) const {
        if constexpr (Diagonal) {
            for (int group = 0; group < Groups; ++group) {
                visit(m_values[i * Groups + group], group * Size + i % Size);
            }
        } else {
            for (int e = m_first[i]; e < m_first[i + 1]; ++e) {
                visit(m_values[e], m_columns[e]);
            }
        }
    }

    std::size_t bytes() const { return m_values.size() * sizeof(Value); }

private:
    std::vector<Value> m_values;
    std::vector<int> m_columns;
    std::array<int, max_results * 2 * Size + 1> m_first{};
};

/// The flow of a collocation method on a small real state of fixed size. Such a state would leave
/// a vector register half empty, so the lanes are the stages instead, all formed at once.
///
/// `a.factors<Real, Order>(method, h)` gives the propagator as a function f(r, i, block, j): the
/// weight in entry i of row r of entry j of a part of u0 (block < Order) or of an input.
template <class Space, std::size_t K, int Order, class Operator>
class packed_flow {
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using plain_flow = typename Operator::template unpacked_flow<Space, K, Order>;

public:
    static constexpr int size = layout<state_type>::static_size / Order;
    using lanes = across_stages<real_type, K>;
    /// Entry m of stage l is at [m][l].
    using stage_values = std::array<lanes, size>;

    packed_flow(const Operator& a, const flow_setting<Space>& setting)
        : m_method(&setting.method), m_bounds(setting.bounds), m_plain(a, setting) {}

    std::size_t prepare(const Operator& a, const step_type& h) {
        std::size_t built = 0;
        m_table = a.cache().template get<table>({m_method}, h, m_bounds.cache_bytes, built, [&] {
            return std::make_shared<table>(
                a.template factors<real_type, Order>(*m_method, h, m_bounds),
                static_cast<int>(m_method->rows.size() - K));
        });
        return built;
    }

    /// base = the stages for g = 0.
    EIGEN_ALWAYS_INLINE void free_stages(const state_type& u0, stage_values& base) const {
        for (int m = 0; m < size; ++m) {
            lanes sum = lanes::Zero();
            m_table->stages_from_u0.for_each_in(
                m, [&](const lanes& a, int j) { sum += a * data_of(u0)[j]; });
            base[m] = sum;
        }
    }

    /// Entry m of the stages.
    EIGEN_ALWAYS_INLINE lanes stages(int m, const stage_values& base, const stage_values& g) const {
        lanes sum = base[m];
        m_table->stages_from_g.for_each_in(m, [&](const std::array<lanes, K>& a, int j) {
            sum = weighted_sum(a, g[j].data(), sum);
        });
        return sum;
    }

    void result(int r, const state_type& u0, const stage_values& g, state_type& u) const {
        for (int i = 0; i < Order * size; ++i) {
            lanes forced = lanes::Zero();
            m_table->results_from_g.for_each_in(r * Order * size + i,
                                                [&](const lanes& b, int j) { forced += b * g[j]; });
            real_type sum = forced.sum();
            m_table->results_from_u0.for_each_in(
                r * Order * size + i, [&](real_type a, int j) { sum += a * data_of(u0)[j]; });
            data_of(u)[i] = sum;
        }
    }

    void evaluate(const Operator& a, const step_type& h, const step_type& s, const state_type& u0,
                  const stage_values& g, state_type& u) {
        std::array<typename stage_of<state_type, Order>::type, K> forces;
        for (std::size_t l = 0; l < K; ++l) {
            for (int m = 0; m < size; ++m) {
                data_of(forces[l])[m] = g[m].data()[l];
            }
        }
        m_plain.evaluate(a, h, s, u0, forces, u);
    }

private:
    template <class Value, int Groups>
    using rows = packed_rows<Value, size, Groups, Operator::is_diagonal>;

    /// out_l = value(l). Returns whether any is not zero.
    template <class Value>
    static bool gather(lanes& out, Value value) {
        out.setZero();
        bool any = false;
        for (int l = 0; l < static_cast<int>(K); ++l) {
            out[l] = value(l);
            any = any || out[l] != 0;
        }
        return any;
    }

    struct table {
        rows<lanes, Order> stages_from_u0;
        rows<std::array<lanes, K>, 1> stages_from_g;
        rows<real_type, Order> results_from_u0;
        rows<lanes, 1> results_from_g;

        template <class Factors>
        table(const Factors& f, int results)
            : stages_from_u0(size,
                             [&](int i, int j, lanes& out) {
                                 return gather(out,
                                               [&](int r) { return f(r, i, j / size, j % size); });
                             }),
              stages_from_g(
                  size,
                  [&](int i, int j, std::array<lanes, K>& out) {
                      bool any = false;
                      for (int l = 0; l < static_cast<int>(K); ++l) {
                          any = gather(out[l], [&](int r) { return f(r, i, Order + l, j); }) || any;
                      }
                      return any;
                  }),
              results_from_u0(results * Order * size,
                              [&](int i, int j, real_type& out) {
                                  out = f(K + i / (Order * size), i % (Order * size), j / size,
                                          j % size);
                                  return out != 0;
                              }),
              results_from_g(results * Order * size, [&](int i, int j, lanes& out) {
                  return gather(out, [&](int l) {
                      return f(K + i / (Order * size), i % (Order * size), Order + l, j);
                  });
              }) {}

        std::size_t bytes() const {
            return stages_from_u0.bytes() + stages_from_g.bytes() + results_from_u0.bytes() +
                   results_from_g.bytes();
        }
    };

    const scheme<step_type>* m_method;
    limits m_bounds;
    std::shared_ptr<const table> m_table;
    plain_flow m_plain; // for dense output
};

/// Whether an operator and a state take the packed flow.
template <class Operator, class Space, int Order>
constexpr bool is_packed() {
    if constexpr (Operator::can_pack && Space::flat) {
        constexpr int size = layout<typename Space::state_type>::static_size;
        return std::is_floating_point_v<typename Space::scalar_type> && size >= Order &&
               size <= 16 * Order && size % Order == 0;
    } else {
        return false;
    }
}

} // namespace boost_efcm::detail

#endif
