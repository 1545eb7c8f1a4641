// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_KRYLOV_SHIFTED_INVERSE_HPP
#define BOOST_EFCM_OPERATOR_KRYLOV_SHIFTED_INVERSE_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/propagator/cache.hpp>
#include <boost_efcm/propagator/krylov/definite_solver.hpp>
#include <boost_efcm/propagator/krylov/fill.hpp>

#include <Eigen/SparseCore>
#include <Eigen/SparseLU>

#include <cstddef>

namespace boost_efcm::detail {

/// (M + gamma A)^-1 for a sparse A, factorised, where an empty M is the identity. The orderings
/// keep the factors of a banded A banded, so their cost is linear in its size.
template <class Entry>
class shifted_inverse final : public cached {
public:
    using sparse = Eigen::SparseMatrix<Entry>;
    static constexpr std::size_t entry_bytes = sizeof(Entry) + sizeof(int);

    shifted_inverse(const sparse& m, const sparse& a, const real_t<Entry>& gamma, bool hermitian,
                    const limits& bounds)
        : m_hermitian(hermitian) {
        const auto require_room = [&](double entries) {
            require_memory(entry_bytes * entries, a.rows(), bounds,
                           "give A through matrix_free, which needs no factorisation");
        };
        sparse shifted(a.rows(), a.cols());
        m.rows() > 0 ? void(shifted = m) : shifted.setIdentity();
        shifted += a * Entry(gamma);
        const double sides = hermitian ? 1 : 2;
        require_room(sides * factor_entries(shifted, static_cast<double>(bounds.propagator_bytes) /
                                                         entry_bytes / sides));
        index entries = 0;
        if (hermitian) {
            m_usable = m_cholesky.compute(shifted);
            entries = m_usable ? m_cholesky.entries() : 0;
        } else {
            m_lu.compute(shifted);
            m_usable = m_lu.info() == Eigen::Success;
            entries = m_usable ? m_lu.nnzL() + m_lu.nnzU() : 0;
        }
        require_room(static_cast<double>(entries)); // pivoting may add to the count
        m_passes = passes_for(static_cast<double>(entries) / static_cast<double>(a.rows() + 1));
        m_bytes = entry_bytes * static_cast<std::size_t>(entries + 2 * a.rows());
    }

    bool is_usable() const { return m_usable; }
    std::size_t bytes() const override { return m_bytes; }
    double passes() const { return m_passes; }

    /// What a vector of a Krylov space costs, in passes over a state, where Cholesky's factor has
    /// so many entries in a row.
    static double passes_for(double fill) { return 30 + 6 * fill; }

    /// b = (M + gamma A)^-1 b
    template <class Scalar>
    void solve(Scalar* b, index size, vector<Entry>& in, vector<Entry>& out) const {
        // Real factors solve for the two parts of a complex b in turn.
        constexpr int parts = width<Scalar> / width<Entry>;
        for (int part = 0; part < parts; ++part) {
            Eigen::Map<vector<Entry>, 0, Eigen::InnerStride<parts>> x(
                reinterpret_cast<Entry*>(b) + part, size);
            in = x;
            if (m_hermitian) {
                m_cholesky.solve(in, out);
            } else {
                out = m_lu.solve(in);
            }
            x = m_hermitian ? in : out;
        }
    }

private:
    bool m_hermitian;
    bool m_usable = false;
    double m_passes = 0;
    std::size_t m_bytes = 0;
    definite_solver<Entry> m_cholesky;
    Eigen::SparseLU<sparse> m_lu;
};

} // namespace boost_efcm::detail

#endif
