// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_SPARSE_LU_HPP
#define BOOST_EFCM_LINALG_SPARSE_SPARSE_LU_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/work_pool.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/linalg/sparse/elimination.hpp>

#include <algorithm>
#include <functional>
#include <map>
#include <queue>
#include <vector>

namespace boost_efcm::detail {

template <class Real>
class sparse_lanes;

/// The LU factors of a real sparse matrix, a column at a time (Gilbert and Peierls). Unlike
/// Eigen's, it finds the columns that depend on others, and shows its pivots and its pattern.
///
/// A pivot is noise if a change of the entries by their own errors would remove it. A test against
/// the largest entry would depend on the units and the order of the unknowns, and so would the rank
/// of M and the index.
template <class Real>
class sparse_lu {
public:
    sparse_lu() = default;
    /// It will take the columns in this order.
    explicit sparse_lu(std::vector<int> order) : m_order(std::move(order)) {}

    /// Chooses pivots, on the diagonal where that is stable, and returns whether each column has
    /// one. No number serves that would vanish if the entries of A changed by the share
    /// `negligible` of themselves, or of their `sizes`. That test is blind to scaling: it follows
    /// two such changes through the elimination, to the first order.
    bool analyse(const compressed<Real>& a, const Real& negligible, const limits& bounds,
                 const Real* sizes = nullptr);

    /// x = A^-1 x
    void solve(Real* x) const {
        const index n = m_lower.size();
        const auto work = m_work.borrow(n);
        Real* w = work.data();
        const auto eliminate = [w](const compressed<Real>& factor, index k, Real by) {
            factor.for_column(k, [&](index i, const Real& value) { w[i] += by * value; });
        };
        for (index i = 0; i < n; ++i) {
            w[m_place[i]] = x[i];
        }
        for (index k = 0; k < n; ++k) {
            eliminate(m_lower, k, w[k]);
        }
        for (index k = n - 1; k >= 0; --k) {
            eliminate(m_upper, k, x[m_order[k]] = w[k] * m_inverses[k]);
        }
    }

    /// Column j of the result is empty, unless that of A depends on others. It is then an x with
    /// A x = 0 and x_j = 1.
    compressed<Real> null_vectors() const;

    bool is_regular() const { return m_is_regular; }

    bool has_positive_diagonal_pivots() const {
        return m_place == places_in(m_order) && std::all_of(m_inverses.begin(), m_inverses.end(),
                                                            [](const Real& x) { return x > 0; });
    }

    /// The number of entries in the factors.
    double entries() const { return static_cast<double>(m_lower.entries() + m_upper.entries()); }
    /// Row i of A is this one of the factors.
    const std::vector<int>& places() const { return m_place; }

private:
    friend class sparse_lanes<Real>;

    static constexpr int unplaced = -1;

    std::vector<int> m_order; // column k of the factors is this one of A
    std::vector<int> m_place;
    compressed<Real> m_lower; // -L and -U, without their diagonals
    compressed<Real> m_upper;
    std::vector<Real> m_inverses; // of the pivots, or zero for a dependent column
    bool m_is_regular = false;
    work_pool<Real> m_work;
};

template <class Real>
bool sparse_lu<Real>::analyse(const compressed<Real>& a, const Real& negligible,
                              const limits& bounds, const Real* sizes) {
    using change = Eigen::Array<Real, 2, 1>;
    const index n = a.size();
    const std::vector<Real> weights = row_weights(a);
    m_is_regular = false;
    m_place.assign(n, unplaced);
    m_inverses.assign(n, Real(0));
    for (compressed<Real>* factor : {&m_lower, &m_upper}) {
        factor->clear();
        factor->reserve(n, a.entries() / 2);
    }
    std::vector<Real> w(n);
    const bool has_doubts = negligible > 0;
    std::vector<change> dw(has_doubts ? n : 0);
    std::vector<change> dl; // likewise for the entries of L
    std::vector<int> seen_by(n, -1);
    std::vector<index> pivot_rows(n);
    std::vector<index> open; // the rows of this column that have no pivot yet
    std::priority_queue<int, std::vector<int>, std::greater<>> due; // and the places of the others
    for (int k = 0; k < n; ++k) {
        const auto add = [&](index i, const Real& value) {
            if (seen_by[i] == k) {
                w[i] += value;
                return;
            }
            seen_by[i] = k;
            w[i] = value;
            if (has_doubts) {
                dw[i].setZero();
            }
            m_place[i] == unplaced ? open.push_back(i) : due.push(m_place[i]);
        };
        open.clear();
        a.for_column(m_order[k], add);
        for (index e = a.starts[m_order[k]]; has_doubts && e < a.starts[m_order[k] + 1]; ++e) {
            dw[a.rows[e]] += change(uneven<Real>(e), 4 * (uneven<Real>(e + a.entries()) - 1)) *
                             Real(negligible * (sizes != nullptr ? sizes[e] : a.values[e]));
        }
        while (!due.empty()) {
            const int p = due.top();
            due.pop();
            const Real u = w[pivot_rows[p]];
            m_upper.push(p, -u);
            m_lower.for_column(p, [&](index i, const Real& l) { add(i, l * u); });
            for (index e = m_lower.starts[p]; has_doubts && e < m_lower.starts[p + 1]; ++e) {
                dw[m_lower.rows[e]] += dl[e] * u + dw[pivot_rows[p]] * m_lower.values[e];
            }
        }
        const auto merit = [&](index i) {
            const bool is_noise = has_doubts && magnitude(w[i]) <= dw[i].abs().maxCoeff();
            return Real(magnitude(w[i]) * weights[i] * (is_noise ? 0 : i == m_order[k] ? 100 : 1));
        };
        const auto best = std::max_element(open.begin(), open.end(),
                                           [&](index i, index j) { return merit(i) < merit(j); });
        if (best != open.end() && merit(*best) > 0) {
            m_place[pivot_rows[k] = *best] = k;
            m_inverses[k] = 1 / w[*best];
            open.erase(best);
            for (const index i : open) {
                m_lower.push(i, -w[i] * m_inverses[k]);
                if (has_doubts) {
                    dl.push_back((dw[i] + dw[pivot_rows[k]] * m_lower.values.back()) *
                                 Real(-m_inverses[k]));
                }
            }
        }
        m_lower.close();
        m_upper.close();
        require_memory(entries() * (sizeof(Real) + sizeof(int)), n, bounds, sparser_advice);
    }
    if (std::count(m_place.begin(), m_place.end(), unplaced) > 0) {
        return false;
    }
    for (int& row : m_lower.rows) {
        row = m_place[row];
    }
    return m_is_regular = true;
}

template <class Real>
compressed<Real> sparse_lu<Real>::null_vectors() const {
    compressed<Real> found;
    for (const index k : places_in(m_order)) {
        std::map<index, Real, std::greater<>> left; // of U x = 0, from the bottom up
        std::map<index, Real> x;
        if (m_inverses[k] == 0) {
            left[k] = 1;
        }
        for (const auto& [p, sum] : left) {
            const Real share = x[m_order[p]] = p == k ? sum : Real(sum * m_inverses[p]);
            m_upper.for_column(p, [&](index i, const Real& u) { left[i] += u * share; });
        }
        for (const auto& [i, share] : x) {
            found.push(i, share);
        }
        found.close();
    }
    return found;
}

} // namespace boost_efcm::detail

#endif
