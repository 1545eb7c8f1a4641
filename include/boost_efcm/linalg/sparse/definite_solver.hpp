// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_KRYLOV_DEFINITE_SOLVER_HPP
#define BOOST_EFCM_OPERATOR_KRYLOV_DEFINITE_SOLVER_HPP

#include <boost_efcm/core/scalar.hpp>

#include <Eigen/SparseCholesky>
#include <Eigen/SparseCore>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace boost_efcm::detail {

/// Eigen's P A P^T = L D L^H, with faster solves. Most entries of L lie in runs of columns with
/// one pattern, and there the substitutions need no indices and vectorise.
template <class Entry>
class definite_solver {
public:
    /// Returns whether `a` is positive definite. Without pivoting, no other is factorised stably.
    bool compute(const Eigen::SparseMatrix<Entry>& a) {
        m_factors.compute(a);
        if (m_factors.info() != Eigen::Success) {
            return false;
        }
        const vector<Entry> d = m_factors.vectorD();
        const int* start = lower().outerIndexPtr();
        for (int j = 0; j < a.cols(); ++j) {
            if (!(Eigen::numext::real(d[j]) > 0)) {
                return false;
            }
            m_inverse_diagonal.push_back(1 / Eigen::numext::real(d[j]));
            // Column j - 1 has the pattern of column j if it has row j and just one entry more.
            if (j == 0 || start[j] - start[j - 1] != start[j + 1] - start[j] + 1 ||
                lower().innerIndexPtr()[start[j - 1]] != j) {
                m_runs.push_back(j);
            }
        }
        m_runs.push_back(static_cast<int>(a.cols()));
        return true;
    }

    index entries() const { return lower().nonZeros(); }

    /// b = A^-1 b. `x` is work space.
    void solve(vector<Entry>& b, vector<Entry>& x) const {
        const int* place = m_factors.permutationP().indices().data();
        x.resize(b.size());
        for (index i = 0; i < b.size(); ++i) {
            x[place[i]] = b[i];
        }
        for (std::size_t r = 0; r + 1 < m_runs.size(); ++r) {
            forward(m_runs[r], m_runs[r + 1] - m_runs[r], x.data(), b.data());
        }
        for (std::size_t r = m_runs.size() - 1; r > 0; --r) {
            backward(m_runs[r - 1], m_runs[r] - m_runs[r - 1], x.data(), b.data());
        }
        for (index i = 0; i < b.size(); ++i) {
            b[i] = x[place[i]];
        }
    }

private:
    using segment = Eigen::Map<vector<Entry>>;
    using const_segment = Eigen::Map<const vector<Entry>>;

    /// Narrower runs do not repay the gathering of their rows.
    static constexpr int wide = 3;

    const Eigen::SparseMatrix<Entry>& lower() const {
        return m_factors.matrixL().nestedExpression();
    }

    /// Eliminates `count` columns from `first` on. `dense` gathers the rows below the first.
    void forward(int first, int count, Entry* x, Entry* dense) const {
        const int* start = lower().outerIndexPtr() + first;
        const int* row = lower().innerIndexPtr();
        const Entry* value = lower().valuePtr();
        if (count < wide) {
            for (int j = 0; j < count; ++j) {
                const Entry pivot = x[first + j];
                for (int e = start[j]; e < start[j + 1]; ++e) {
                    x[row[e]] -= product(value[e], pivot);
                }
            }
            return;
        }
        const int height = start[1] - start[0];
        std::transform(row + start[0], row + start[1], dense, [x](int i) { return x[i]; });
        for (int j = 0; j < count; ++j) {
            const Entry pivot = j == 0 ? x[first] : dense[j - 1];
            segment(dense + j, height - j) -= const_segment(value + start[j], height - j) * pivot;
        }
        for (int i = 0; i < height; ++i) {
            x[row[start[0] + i]] = dense[i];
        }
    }

    void backward(int first, int count, Entry* x, Entry* dense) const {
        const int* start = lower().outerIndexPtr() + first;
        const int* row = lower().innerIndexPtr();
        const Entry* value = lower().valuePtr();
        const int height = start[1] - start[0];
        if (count >= wide) {
            std::transform(row + start[0], row + start[1], dense, [x](int i) { return x[i]; });
        }
        for (int j = count - 1; j >= 0; --j) {
            Entry sum = x[first + j] * m_inverse_diagonal[first + j];
            if (count < wide) {
                for (int e = start[j + 1] - 1; e >= start[j]; --e) {
                    sum -= product<Entry>(Eigen::numext::conj(value[e]), x[row[e]]);
                }
            } else {
                sum -= const_segment(value + start[j], height - j)
                           .dot(const_segment(dense + j, height - j));
                if (j > 0) {
                    dense[j - 1] = sum;
                }
            }
            x[first + j] = sum;
        }
    }

    Eigen::SimplicialLDLT<Eigen::SparseMatrix<Entry>> m_factors;
    std::vector<real_t<Entry>> m_inverse_diagonal;
    std::vector<int> m_runs; // the first column of each
};

} // namespace boost_efcm::detail

#endif
