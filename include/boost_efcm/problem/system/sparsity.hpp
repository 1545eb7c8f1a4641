// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_SPARSITY_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_SPARSITY_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>

#include <Eigen/SparseCore>

#include <memory>

namespace boost_efcm {

/// Says which entries of a Jacobian may differ from zero. It is cheap to copy.
class sparsity {
public:
    /// Those that an Eigen sparse matrix stores, whatever their values. Throws
    /// std::invalid_argument if it is not square.
    template <class Derived>
    explicit sparsity(const Eigen::SparseMatrixBase<Derived>& pattern) {
        auto found =
            detail::entries_of<detail::given_entry<Derived>>(pattern.derived(), "the pattern");
        m_pattern = std::make_shared<const detail::compressed<char>>(detail::compressed<char>{
            std::move(found.starts), found.rows, std::vector<char>(found.rows.size())});
    }

    /// That of the adjoint.
    sparsity adjoint() const {
        sparsity made(m_upper, m_lower);
        if (m_pattern) {
            made.m_pattern =
                std::make_shared<const detail::compressed<char>>(m_pattern->transposed());
        }
        return made;
    }

    /// As it is on the reals of a state of so many `Scalar`s, with zeros for values. Throws
    /// std::invalid_argument if they do not fit.
    template <class Scalar>
    detail::compressed<detail::real_t<Scalar>> form(detail::index size) const {
        using namespace detail;
        if (m_pattern && m_pattern->size() != size) {
            refuse("the state has ", size, " entries, but the pattern is ", m_pattern->size(),
                   " x ", m_pattern->size());
        }
        if (!m_pattern && (std::max)(m_lower, m_upper) >= std::max<index>(size, 1)) {
            refuse("the state has ", size, " entries, but the band reaches ", m_lower,
                   " below the diagonal and ", m_upper, " above");
        }
        return m_pattern ? real_form<Scalar>(*m_pattern)
                         : real_form<Scalar>(compressed<char>::band(size, m_lower, m_upper, 0));
    }

private:
    friend sparsity banded(Eigen::Index lower, Eigen::Index upper);

    sparsity(Eigen::Index lower, Eigen::Index upper) : m_lower(lower), m_upper(upper) {}

    std::shared_ptr<const detail::compressed<char>> m_pattern; // null for a band
    Eigen::Index m_lower = 0;
    Eigen::Index m_upper = 0;
};

/// The entries up to `lower` places below the diagonal, and `upper` above: `banded(1, 1)` is
/// tridiagonal. Throws std::invalid_argument if either is negative.
inline sparsity banded(Eigen::Index lower, Eigen::Index upper) {
    if (lower < 0 || upper < 0) {
        detail::refuse("a band cannot reach ", lower, " below the diagonal and ", upper, " above");
    }
    return {lower, upper};
}

} // namespace boost_efcm

#endif
