// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_KRYLOV_SHIFTED_INVERSE_HPP
#define BOOST_EFCM_OPERATOR_KRYLOV_SHIFTED_INVERSE_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/linalg/sparse/definite_solver.hpp>
#include <boost_efcm/linalg/sparse/fill.hpp>
#include <boost_efcm/propagator/cache.hpp>

#include <Eigen/SparseCore>
#include <Eigen/SparseLU>

#include <cstddef>
#include <optional>

namespace boost_efcm::detail {

/// (M + gamma A)^-1 for a sparse A, factorised, where an empty M is the identity. The orderings
/// keep the factors of a banded A banded, so their cost is linear in its size.
template <class Entry>
class shifted_inverse final : public cached {
public:
    using sparse = Eigen::SparseMatrix<Entry>;
    static constexpr std::size_t entry_bytes = sizeof(Entry) + sizeof(int);

    /// It holds no factors if they would pass `bounds.propagator_bytes`. That is known before they
    /// are allocated, unless it is pivots off the diagonal that make them so large.
    shifted_inverse(const sparse& m, const sparse& a, const real_t<Entry>& gamma, bool hermitian,
                    const limits& bounds) {
        sparse shifted(a.rows(), a.cols());
        m.rows() > 0 ? void(shifted = m) : shifted.setIdentity();
        shifted += a * Entry(gamma);
        const double room = static_cast<double>(bounds.propagator_bytes) / entry_bytes;
        m_entries = factor_entries(shifted, hermitian, room);
        if (m_entries <= room) {
            m_entries = static_cast<double>(factorise(shifted, hermitian));
        }
        m_usable = 0 < m_entries && m_entries <= room;
        const auto rows = static_cast<double>(a.rows());
        m_cost = cost_for(m_entries / (rows + 1));
        if (m_usable) {
            m_bytes = entry_bytes * static_cast<std::size_t>(m_entries + 2 * rows);
        } else {
            m_cholesky.reset();
            m_lu.reset();
        }
    }

    bool is_usable() const { return m_usable; }
    /// What the factors take, or would.
    double needed_bytes() const { return entry_bytes * m_entries; }
    std::size_t bytes() const override { return m_bytes; }
    double cost() const { return m_cost; }

    /// What a vector of a Krylov space costs, in loops over a state, where Cholesky's factor has
    /// so many entries in a row.
    static double cost_for(double fill) { return 30 + 6 * fill; }

    /// b = (M + gamma A)^-1 b
    template <class Scalar>
    void solve(Scalar* b, index size, vector<Entry>& in, vector<Entry>& out) const {
        // Real factors solve for the two parts of a complex b in turn.
        constexpr int parts = width<Scalar> / width<Entry>;
        for (int part = 0; part < parts; ++part) {
            Eigen::Map<vector<Entry>, 0, Eigen::InnerStride<parts>> x(
                reinterpret_cast<Entry*>(b) + part, size);
            in = x;
            if (m_cholesky) {
                m_cholesky->solve(in, out);
            } else {
                out = m_lu->solve(in);
            }
            x = m_cholesky ? in : out;
        }
    }

private:
    /// Returns the entries of the factors, or 0 if it fails.
    index factorise(const sparse& shifted, bool hermitian) {
        if (hermitian) {
            return m_cholesky.emplace().compute(shifted) ? m_cholesky->entries() : 0;
        }
        m_lu.emplace().compute(shifted);
        // Each failure leaves a message, but info() is not set if the first allocation fails.
        return m_lu->lastErrorMessage().empty() ? m_lu->nnzL() + m_lu->nnzU() : 0;
    }

    bool m_usable = false;
    double m_entries = 0;
    double m_cost = 0;
    std::size_t m_bytes = 0;
    std::optional<definite_solver<Entry>> m_cholesky;
    std::optional<Eigen::SparseLU<sparse>> m_lu;
};

} // namespace boost_efcm::detail

#endif
