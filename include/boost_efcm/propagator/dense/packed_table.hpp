// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_DENSE_PACKED_TABLE_HPP
#define BOOST_EFCM_PROPAGATOR_DENSE_PACKED_TABLE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// K values, one for each stage, padded with zeros to whole vector registers.
template <class Real, std::size_t K>
using across_stages = Eigen::Array<Real, K <= 2 ? 2 : padded(K), 1>;

/// first + sum_{l<K} column(l) x_l, in two chains so that its latency is halved.
template <std::size_t K, class Columns, class Real, class Lanes>
EIGEN_ALWAYS_INLINE Lanes weighted_sum(const Columns& column, const Real* x, const Lanes& first) {
    Lanes even = first + column(0) * x[0];
    if constexpr (K > 1) {
        Lanes odd = column(1) * x[1];
        BOOST_EFCM_UNROLL
        for (std::size_t l = 2; l < K; ++l) {
            (l % 2 == 0 ? even : odd) += column(l) * x[l];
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

/// A propagator for a scheme of K stages on a small state, whose stages have `Size` reals.
/// Such a state would leave a vector register half empty, so the lanes are the stages instead, all
/// formed at once. It is not behind the virtual interface, so that it and g compile into one loop.
template <class Real, int Size, std::size_t K, int Order, bool IsDiagonal>
class packed_table final : public cached {
public:
    using lanes = across_stages<Real, K>;
    /// Entry m of stage l is at [m][l].
    using stage_values = std::array<lanes, Size>;

    /// Rearranges the weights of another propagator. With `has_pairs`, two entries here are the
    /// parts of one of its.
    template <class Solver>
    packed_table(const scheme<work_t<Real>>& method, const std::shared_ptr<Solver>& solver,
                 bool has_pairs)
        : packed_table(
              solver, static_cast<int>(method.results()), [&](int r, int i, index term, int j) {
                  if (term >= Order && method.is_explicit()) {
                      const std::vector<index>& inputs = method.rows[r].inputs;
                      term = Order + (std::find(inputs.begin(), inputs.end(), term - Order) -
                                      inputs.begin());
                      if (term == Order + static_cast<index>(inputs.size())) {
                          return Real(0);
                      }
                  }
                  if (!has_pairs) {
                      return Real(std::real(solver->weight(r, i, term, j)));
                  }
                  const std::complex<Real> w = solver->weight(r, i / 2, term, j / 2);
                  return i % 2 == j % 2 ? w.real() : i % 2 == 1 ? w.imag() : -w.imag();
              }) {}

    /// The propagator that this was made from.
    const propagator<Real>& unpacked() const { return *m_unpacked; }

    /// base = the stages for g = 0.
    EIGEN_ALWAYS_INLINE void free_stages(const Real* u0, stage_values& base) const {
        for (int m = 0; m < Size; ++m) {
            lanes sum = lanes::Zero();
            m_stages_from_u0.for_each_in(m, [&](const lanes& a, int j) { sum += a * u0[j]; });
            base[m] = sum;
        }
    }

    /// Entry m of the stages.
    EIGEN_ALWAYS_INLINE lanes stages(int m, const stage_values& base, const stage_values& g) const {
        lanes sum = base[m];
        m_stages_from_g.for_each_in(m, [&](const std::array<lanes, K>& a, int j) {
            sum = weighted_sum<K>([&](std::size_t l) -> const lanes& { return a[l]; }, g[j].data(),
                                  sum);
        });
        return sum;
    }

    /// Entry m of stage i alone.
    EIGEN_ALWAYS_INLINE Real stage(std::size_t i, int m, const stage_values& base,
                                   const stage_values& g) const {
        Real sum = 0;
        m_stages_from_g.for_each_in(m, [&](const std::array<lanes, K>& a, int j) {
            BOOST_EFCM_UNROLL
            for (std::size_t l = i; l < i + K; ++l) { // the newest last
                sum += a[l % K].data()[i] * g[j].data()[l % K];
            }
        });
        return base[m].data()[i] + sum;
    }

    /// Adds to all stages v what input l gives them.
    EIGEN_ALWAYS_INLINE void add_input(std::size_t l, const stage_values& g,
                                       stage_values& v) const {
        for (int m = 0; m < Size; ++m) {
            lanes sum = v[m];
            m_stages_from_g.for_each_in(
                m, [&](const std::array<lanes, K>& a, int j) { sum += a[l] * g[j].data()[l]; });
            v[m] = sum;
        }
    }

    void result(int r, const Real* u0, const stage_values& g, Real* u) const {
        for (int i = 0; i < whole; ++i) {
            lanes forced = lanes::Zero();
            m_results_from_g.for_each_in(r * whole + i,
                                         [&](const lanes& b, int j) { forced += b * g[j]; });
            Real sum = forced.sum();
            m_results_from_u0.for_each_in(r * whole + i, [&](Real a, int j) { sum += a * u0[j]; });
            u[i] = sum;
        }
    }

    std::size_t bytes() const override {
        return m_unpacked->bytes() + m_stages_from_u0.bytes() + m_stages_from_g.bytes() +
               m_results_from_u0.bytes() + m_results_from_g.bytes();
    }

private:
    static constexpr int whole = Order * Size;

    template <class Value, int Groups>
    using rows = packed_rows<Value, Size, Groups, IsDiagonal>;

    /// f(r, i, term, j) weighs entry j of a part of u0, or of an input, in entry i of row r.
    template <class Weights>
    packed_table(propagator_ptr<Real> solver, int results, const Weights& f)
        : m_unpacked(std::move(solver)),
          m_stages_from_u0(Size,
                           [&](int i, int j, lanes& out) {
                               return gather(out,
                                             [&](int r) { return f(r, i, j / Size, j % Size); });
                           }),
          m_stages_from_g(
              Size,
              [&](int i, int j, std::array<lanes, K>& out) {
                  // Where the result takes nothing from entry j, no stage does.
                  if (!IsDiagonal &&
                      !gather(out[0], [&](int l) { return f(K, i, Order + l, j); })) {
                      return false;
                  }
                  bool any = false;
                  for (int l = 0; l < static_cast<int>(K); ++l) {
                      any = gather(out[l], [&](int r) { return f(r, i, Order + l, j); }) || any;
                  }
                  return any;
              }),
          m_results_from_u0(results * whole,
                            [&](int i, int j, Real& out) {
                                out = f(K + i / whole, i % whole, j / Size, j % Size);
                                return out != 0;
                            }),
          m_results_from_g(results * whole, [&](int i, int j, lanes& out) {
              return gather(out, [&](int l) { return f(K + i / whole, i % whole, Order + l, j); });
          }) {}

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

    propagator_ptr<Real> m_unpacked;
    rows<lanes, Order> m_stages_from_u0;
    rows<std::array<lanes, K>, 1> m_stages_from_g;
    rows<Real, Order> m_results_from_u0;
    rows<lanes, 1> m_results_from_g;
};

} // namespace boost_efcm::detail

#endif
