// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_PANEL_LU_HPP
#define BOOST_EFCM_LINALG_SPARSE_PANEL_LU_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/simd.hpp>
#include <boost_efcm/linalg/sparse/elimination.hpp>

#include <algorithm>
#include <array>
#include <numeric>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The LU factors of a real sparse matrix that fills in much, with given pivots. It solves for
/// eight right-hand sides at once.
///
/// Four columns of L and four rows of U make a panel, and share one list of indices. So each SIMD
/// pack that is loaded serves four entries. The factorisation is such a solve too, for eight
/// columns.
///
/// On the Brusselator in 64 x 64 points a factorisation takes 5.4 ms and eight solves 0.32 ms.
/// Eigen's SparseLU takes 40 and 6.4 ms, and KLU 47 and 2.7 ms; both take one right-hand side at a
/// time.
template <class Real>
class panel_lu {
    using lanes = simd_pack<Real>;
    using quad = std::array<Real, 4>;

public:
    /// For matrices with the pattern of `a`, whose row i and column j go to the places `rows[i]`
    /// and `columns[j]`. Throws std::invalid_argument if that needs more than the bounds allow.
    panel_lu(const compressed<Real>& a, std::vector<int> rows, std::vector<int> columns,
             const limits& bounds);

    /// Returns whether the pivots are good for these values.
    bool factor(const compressed<Real>& a);

    /// `store(j, x)` is given the solution for the right-hand sides `load(i)`.
    template <class Load, class Store>
    void solve(Load load, Store store) {
        for (std::size_t i = 0; i < m_rows.size(); ++i) {
            m_work[m_rows[i]] = load(static_cast<index>(i));
        }
        substitute();
        for (std::size_t j = 0; j < m_columns.size(); ++j) {
            store(static_cast<index>(j), m_work[m_columns[j]]);
        }
    }

    /// The entries of the factors, for each unknown.
    double fill() const {
        return 8 * static_cast<double>(m_lower.size()) / static_cast<double>(m_rows.size());
    }

private:
    index panels() const { return static_cast<index>(m_blocks.size()); }

    /// Applies L^-1 for panel p.
    void forward(index p) {
        lanes* w = m_work.data();
        lanes* own = w + 4 * p;
        const std::array<quad, 4>& block = m_blocks[p];
        const lanes y0 = own[0];
        const lanes y1 = own[1] = own[1] + y0 * block[1][0];
        const lanes y2 = own[2] = own[2] + y0 * block[2][0] + y1 * block[2][1];
        const lanes y3 = own[3] = own[3] + y0 * block[3][0] + y1 * block[3][1] + y2 * block[3][2];
        const int* indices = m_indices.data();
        const quad* lower = m_lower.data();
        for (index e = m_starts[p], end = m_starts[p + 1]; e < end; ++e) {
            const quad& l = lower[e];
            w[indices[e]] = w[indices[e]] + y0 * l[0] + y1 * l[1] + y2 * l[2] + y3 * l[3];
        }
    }

    void backward(index p) {
        lanes* own = m_work.data() + 4 * p;
        lanes y0 = own[0];
        lanes y1 = own[1];
        lanes y2 = own[2];
        lanes y3 = own[3];
        for (index e = m_starts[p + 1] - 1; e >= m_starts[p]; --e) {
            const quad& u = m_upper[e];
            const lanes& x = m_work[m_indices[e]];
            y0 = y0 + x * u[0];
            y1 = y1 + x * u[1];
            y2 = y2 + x * u[2];
            y3 = y3 + x * u[3];
        }
        const std::array<quad, 4>& block = m_blocks[p];
        own[3] = y3 = y3 * block[3][3];
        own[2] = y2 = (y2 + y3 * block[2][3]) * block[2][2];
        own[1] = y1 = (y1 + y3 * block[1][3] + y2 * block[1][2]) * block[1][1];
        own[0] = (y0 + y3 * block[0][3] + y2 * block[0][2] + y1 * block[0][1]) * block[0][0];
    }

    void substitute();
    void update_by(index p, index first);
    bool take_panel(index p, const std::vector<Real>& weights);

    std::vector<int> m_rows;
    std::vector<int> m_columns;
    /// The later rows of L and columns of U that each panel has, rising, and their values, negated.
    std::vector<index> m_starts;
    std::vector<int> m_indices;
    std::vector<quad> m_lower;
    std::vector<quad> m_upper;
    /// Its own four rows and columns, likewise, with the inverse pivots on the diagonal.
    std::vector<std::array<quad, 4>> m_blocks;
    /// For each eight columns, the earlier panels that have one of them.
    compressed<char> m_sources;
    std::vector<index> m_cursors; // each panel's first index that is not yet factorised
    std::vector<lanes> m_work;
};

template <class Real>
panel_lu<Real>::panel_lu(const compressed<Real>& a, std::vector<int> rows, std::vector<int> columns,
                         const limits& bounds)
    : m_rows(std::move(rows)), m_columns(std::move(columns)), m_blocks((a.size() + 7) / 8 * 2) {
    const compressed<char> pattern = symmetric_pattern(a.size(), [&](auto link) {
        a.for_each([&](index i, index j, const Real& /*value*/) { link(m_rows[i], m_columns[j]); });
    });
    std::vector<int> order(a.size());
    std::iota(order.begin(), order.end(), 0);
    std::vector<std::vector<int>> lists(panels());
    double count = 0;
    const auto visit = [&](int k, int i) {
        if (std::vector<int>& list = lists[i / 4];
            i / 4 < k / 4 && (list.empty() || list.back() != k)) {
            list.push_back(k);
            ++count;
        }
    };
    for_each_fill(pattern, order, visit, [&] {
        require_memory(count * (2 * sizeof(quad) + sizeof(int)), a.size(), bounds, sparser_advice);
        return true;
    });
    compressed<char> targets; // the eights that each panel has
    m_starts.push_back(0);
    for (index p = 0; p < panels(); ++p) {
        index last = p / 2;
        for (const int k : lists[p]) {
            m_indices.push_back(k);
            if (std::exchange(last, k / 8) != k / 8) {
                targets.push(k / 8, 0);
            }
        }
        targets.close();
        m_starts.push_back(static_cast<index>(m_indices.size()));
    }
    m_sources = targets.transposed();
    m_lower.resize(m_indices.size());
    m_upper.resize(m_indices.size());
}

template <class Real>
BOOST_EFCM_KERNEL void panel_lu<Real>::substitute() {
    for (index p = 0; p < panels(); ++p) {
        forward(p);
    }
    for (index p = panels() - 1; p >= 0; --p) {
        backward(p);
    }
}

/// Applies panel p to the eight columns from `first` on, and moves its rows of those into U.
template <class Real>
BOOST_EFCM_KERNEL void panel_lu<Real>::update_by(index p, index first) {
    forward(p);
    for (index& e = m_cursors[p]; e < m_starts[p + 1] && m_indices[e] < first + 8; ++e) {
        for (index r = 0; r < 4; ++r) {
            m_upper[e][r] = -reals_of(&m_work[4 * p + r])[m_indices[e] - first];
        }
    }
    std::fill_n(&m_work[4 * p], 4, lanes::all(0));
}

/// Factorises the four columns of panel p, to which all earlier ones have been applied.
template <class Real>
bool panel_lu<Real>::take_panel(index p, const std::vector<Real>& weights) {
    const auto take = [&](index i) {
        quad row;
        for (index c = 0; c < 4; ++c) {
            row[c] = -std::exchange(reals_of(&m_work[i])[p % 2 * 4 + c], Real(0));
        }
        return row;
    };
    std::array<quad, 4>& block = m_blocks[p];
    quad below{};
    const auto reduce = [&](quad& row, index count, const Real& weight) {
        for (index c = 0; c < count; ++c) {
            row[c] *= block[c][c];
            below[c] = larger<Real>(below[c], magnitude(row[c]) * weight);
            for (index later = c + 1; later < 4; ++later) {
                row[later] += row[c] * block[c][later];
            }
        }
    };
    for (index r = 0; r < 4; ++r) {
        reduce(block[r] = take(4 * p + r), r, weights[4 * p + r]);
        block[r][r] =
            4 * p + r < static_cast<index>(m_rows.size()) ? Real(-1 / block[r][r]) : Real(1);
    }
    for (index e = m_starts[p]; e < m_starts[p + 1]; ++e) {
        reduce(m_lower[e] = take(m_indices[e]), 4, weights[m_indices[e]]);
    }
    for (index c = 0; c < 4; ++c) {
        if (!is_finite(block[c][c]) || below[c] > most_growth * weights[4 * p + c]) {
            return false;
        }
    }
    return true;
}

template <class Real>
bool panel_lu<Real>::factor(const compressed<Real>& a) {
    const std::vector<Real> of_rows = row_weights(a);
    std::vector<Real> weights(4 * panels(), Real(1));
    const std::vector<int> order = places_in(m_columns);
    for (index i = 0; i < a.size(); ++i) {
        weights[m_rows[i]] = of_rows[i];
    }
    m_work.assign(4 * panels(), lanes::all(0));
    m_cursors = m_starts;
    for (index first = 0; first < a.size(); first += 8) {
        for (index k = first; k < (std::min)(first + 8, a.size()); ++k) {
            a.for_column(order[k], [&](index i, const Real& value) {
                reals_of(&m_work[m_rows[i]])[k - first] = value;
            });
        }
        m_sources.for_column(first / 8, [&](index p, char /*value*/) { update_by(p, first); });
        if (!take_panel(first / 4, weights)) {
            return false;
        }
        update_by(first / 4, first);
        if (!take_panel(first / 4 + 1, weights)) {
            return false;
        }
    }
    return true;
}

} // namespace boost_efcm::detail

#endif
