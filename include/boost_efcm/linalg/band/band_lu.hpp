// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_BAND_BAND_LU_HPP
#define BOOST_EFCM_LINALG_BAND_BAND_LU_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/simd.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The LU factors of four complex band matrices, side by side in vector lanes. They share their
/// pivots, which the first chooses. Zeros at the edge of the band cost nothing. A `Size` makes it a
/// full matrix whose loops are known at compile time.
template <class Real, int Size = Eigen::Dynamic>
class band_lu {
public:
    using lanes = simd_pack<Real>;

    /// For matrices of size n that reach so far below the diagonal, and above.
    band_lu(index n, index lower, index upper)
        : m_size(n), m_lower(lower), m_reach(lower + upper), m_stride(stride(n, lower, upper)),
          m_offset(m_stride < n ? lower + upper : 0), m_entries(n * height(n, lower, upper)),
          m_columns(n) {}

    /// The entries that it then holds for a column. Pivoting may move entries up by `lower`.
    static index height(index n, index lower, index upper) {
        return (std::min)(n, stride(n, lower, upper) + 1);
    }

    /// `fill(j, add)` sums up column j, by calls of `add(i, lanes)`. Returns whether the matrices
    /// are regular.
    template <class Fill>
    BOOST_EFCM_KERNEL bool factor(Fill fill) {
        const index n = size();
        for (index j = 0; j < n; ++j) {
            m_columns[j].right = static_cast<int>(j);
        }
        for (index j = 0; j < n; ++j) {
            lanes* entries = column(j);
            extent& ends = m_columns[j];
            ends.top = ends.bottom = static_cast<int>(j);
            std::fill(entries + std::max<index>(0, j - m_reach),
                      entries + (std::min)(n, j + m_lower + 1), lanes::all(0));
            fill(j, [&](index i, const lanes& value) {
                entries[i] = entries[i] + value;
                if (!is_full && value.re[0] != 0) {
                    ends.top = (std::min)(ends.top, static_cast<int>(i));
                    ends.bottom = (std::max)(ends.bottom, static_cast<int>(i));
                    m_columns[i].right = (std::max)(m_columns[i].right, static_cast<int>(j));
                }
            });
        }
        typename lanes::part sum = lanes::part::Zero();
        index right = 0; // the last column in which the rows so far have entries
        for (index k = 0; k < n; ++k) {
            const index p = m_columns[k].pivot = static_cast<int>(pivot_of(k));
            right =
                is_full ? n - 1 : std::max<index>({right, m_columns[k].right, m_columns[p].right});
            for (index j = k; j <= right && p != k; ++j) {
                std::swap(column(j)[k], column(j)[p]);
                m_columns[j].top = (std::min)(m_columns[j].top, static_cast<int>(k));
                m_columns[j].bottom = (std::max)(m_columns[j].bottom, static_cast<int>(p));
            }
            eliminate(k, right);
            sum += column(k)[k].re;
        }
        return is_finite<Real>(sum.sum());
    }

    /// x = the solutions for the right-hand sides x.
    BOOST_EFCM_KERNEL void solve(lanes* x) const {
        const index n = size();
        if (n == 0) {
            return;
        }
        lanes next = x[0]; // entry k, which is kept out of memory since all else waits for it
        for (index k = 0; k < n; ++k) {
            const lanes* entries = column(k);
            const lanes here =
                m_columns[k].pivot == k ? next : std::exchange(x[m_columns[k].pivot], next);
            x[k] = here * entries[k];
            if (k + 1 < n) {
                next = k < bottom(k) ? x[k + 1].plus_product(entries[k + 1], here) : x[k + 1];
            }
            for (index i = k + 2, end = bottom(k); i <= end; ++i) {
                x[i] = x[i].plus_product(entries[i], here);
            }
        }
        next = x[n - 1];
        for (index k = n - 1; k > 0; --k) {
            const lanes* entries = column(k);
            const lanes here = x[k] = next;
            next = top(k) < k ? x[k - 1].plus_product(entries[k - 1], here) : x[k - 1];
            for (index i = k - 2, end = top(k); i >= end; --i) {
                x[i] = x[i].plus_product(entries[i], here);
            }
        }
        x[0] = next;
    }

private:
    static constexpr bool is_full = Size != Eigen::Dynamic;

    struct extent {
        int top;
        int bottom;
        int pivot;
        int right; ///< of the row with the same number
    };

    static index stride(index n, index lower, index upper) {
        return (std::min)(n, 2 * lower + upper);
    }

    index size() const { return is_full ? Size : m_size; }
    index top(index j) const { return is_full ? 0 : m_columns[j].top; }
    index bottom(index j) const { return is_full ? Size - 1 : m_columns[j].bottom; }
    index origin(index j) const { return is_full ? j * Size : j * m_stride + m_offset; }
    /// Entry (i, j) is at index i from here.
    lanes* column(index j) { return m_entries.data() + origin(j); }
    const lanes* column(index j) const { return m_entries.data() + origin(j); }

    /// The diagonal is preferred, since it makes no fill and does not heed the units.
    index pivot_of(index k) const {
        index best = k;
        Real largest = 16 * column(k)[k].first_size();
        for (index i = k + 1; i <= bottom(k); ++i) {
            if (const Real found = column(k)[i].first_size(); found > largest) {
                best = i;
                largest = found;
            }
        }
        return best;
    }

    /// Leaves -L below the diagonal, 1 / D on it, and -U to its right, of A = L D U.
    void eliminate(index k, index right) {
        lanes* multiples = column(k);
        const index end = bottom(k);
        const lanes negative = (multiples[k] = multiples[k].inverse()) * Real(-1);
        for (index i = k + 1; i <= end; ++i) {
            multiples[i] = multiples[i] * negative;
        }
        for (index j = k + 1; j <= right; ++j) {
            lanes* entries = column(j);
            if (!is_full && (top(j) > k || entries[k].first_size() == 0)) {
                continue;
            }
            const lanes u = entries[k];
            entries[k] = u * negative;
            for (index i = k + 1; i <= end; ++i) {
                entries[i] = entries[i].plus_product(multiples[i], u);
            }
            m_columns[j].bottom = (std::max)(m_columns[j].bottom, static_cast<int>(end));
        }
    }

    index m_size;
    index m_lower;
    index m_reach; // above the diagonal, after pivoting
    index m_stride;
    index m_offset;
    std::vector<lanes> m_entries;
    std::vector<extent> m_columns;
};

} // namespace boost_efcm::detail

#endif
