// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_SPARSE_LANES_HPP
#define BOOST_EFCM_LINALG_SPARSE_SPARSE_LANES_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/simd.hpp>
#include <boost_efcm/linalg/sparse/sparse_lu.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The LU factors of four complex sparse matrices, side by side in vector lanes. They take their
/// pattern and their pivots from the factors of a real one, their `shape`.
template <class Real>
class sparse_lanes {
    using lanes = simd_pack<Real>;

public:
    /// `fill(j, add)` sums up column j, by calls of `add(i, lanes)`. `sizes` are those of the rows.
    /// Returns how many times larger than it may be the worst pivot has let the factors grow.
    template <class Fill>
    BOOST_EFCM_KERNEL Real factor(const sparse_lu<Real>& shape, const Real* sizes, Fill fill) {
        const compressed<Real>& lower = shape.m_lower;
        const compressed<Real>& upper = shape.m_upper;
        const index n = lower.size();
        const lanes zero = lanes::all(0);
        m_lower.resize(lower.entries());
        m_upper.resize(upper.entries());
        m_inverses.resize(n);
        m_weights.resize(n);
        m_work.assign(n, zero);
        lanes* w = m_work.data();
        for (index i = 0; i < n; ++i) {
            m_weights[shape.m_place[i]] = 1 / sizes[i];
        }
        Real growth = 0;
        for (index k = 0; k < n; ++k) {
            fill(shape.m_order[k], [&](index i, const lanes& value) {
                w[shape.m_place[i]] = w[shape.m_place[i]] + value;
            });
            for (index e = upper.starts[k]; e < upper.starts[k + 1]; ++e) {
                const lanes u = std::exchange(w[upper.rows[e]], zero);
                eliminate(lower, m_lower.data(), upper.rows[e], u, w);
                m_upper[e] = u * Real(-1);
            }
            const lanes negative = (m_inverses[k] = w[k].inverse()) * Real(-1);
            w[k] = zero;
            Real below = 0;
            for (index e = lower.starts[k]; e < lower.starts[k + 1]; ++e) {
                m_lower[e] = std::exchange(w[lower.rows[e]], zero) * negative;
                below = larger<Real>(below, m_lower[e].first_size() * m_weights[lower.rows[e]]);
            }
            if (!is_finite<Real>(negative.re.sum())) {
                return unbounded<Real>();
            }
            growth = larger<Real>(growth, below / m_weights[k]);
        }
        return growth / most_growth;
    }

    /// x = the solutions for the right-hand sides x.
    BOOST_EFCM_KERNEL void solve(const sparse_lu<Real>& shape, lanes* x) {
        const index n = shape.m_lower.size();
        lanes* w = m_work.data();
        for (index i = 0; i < n; ++i) {
            w[shape.m_place[i]] = x[i];
        }
        for (index k = 0; k < n; ++k) {
            eliminate(shape.m_lower, m_lower.data(), k, w[k], w);
        }
        for (index k = n - 1; k >= 0; --k) {
            eliminate(shape.m_upper, m_upper.data(), k, x[shape.m_order[k]] = w[k] * m_inverses[k],
                      w);
        }
    }

private:
    /// w += x times column k of a factor.
    static void eliminate(const compressed<Real>& pattern, const lanes* values, index k, lanes x,
                          lanes* w) {
        const int* rows = pattern.rows.data();
        for (index e = pattern.starts[k], end = pattern.starts[k + 1]; e < end; ++e) {
            w[rows[e]] = w[rows[e]].plus_product(values[e], x);
        }
    }

    std::vector<lanes> m_lower; // -L and -U, without their diagonals
    std::vector<lanes> m_upper;
    std::vector<lanes> m_inverses; // of the pivots
    std::vector<Real> m_weights;   // of the rows
    std::vector<lanes> m_work;
};

} // namespace boost_efcm::detail

#endif
