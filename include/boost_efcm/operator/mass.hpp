// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_MASS_HPP
#define BOOST_EFCM_OPERATOR_MASS_HPP

#include <boost_efcm/basis/compressed.hpp>
#include <boost_efcm/basis/mass_form.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/operator/as_operator.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <Eigen/SparseCore>

#include <memory>
#include <type_traits>
#include <utility>

namespace boost_efcm {

namespace detail {

/// The entries of an Eigen matrix: those that a sparse one stores, or those of a dense one that are
/// not zero.
template <class Entry, class Matrix>
compressed<Entry> entries_of(const Matrix& m, const char* name) {
    using given = typename Matrix::Scalar;
    require_square(m, name);
    compressed<Entry> found;
    if constexpr (is_eigen_dense<Matrix>) {
        const auto& plain = m.eval();
        for (index j = 0; j < m.cols(); ++j) {
            for (index i = 0; i < m.rows(); ++i) {
                if (plain(i, j) != given(0) || !is_finite(plain(i, j))) {
                    found.push(i, Entry(plain(i, j)));
                }
            }
            found.close();
        }
    } else {
        const Eigen::SparseMatrix<given>& plain = m;
        for (index j = 0; j < m.cols(); ++j) {
            for (typename Eigen::SparseMatrix<given>::InnerIterator item(plain, j); item; ++item) {
                found.push(item.row(), Entry(item.value()));
            }
            found.close();
        }
    }
    return found;
}

} // namespace detail

/// What `mass` returns. It owns a copy of M, and is cheap to copy.
template <class Entry>
class mass_matrix {
public:
    using entry_type = Entry;

    /// From anything that `mass` takes.
    template <class Given>
    explicit mass_matrix(const Given& m) : m_held(read(m)) {
        m_held.data().for_each([](Eigen::Index i, Eigen::Index j, const Entry& value) {
            detail::require_finite_entry(i, j, value, "M");
        });
    }

    /// As it acts on a state of so many `Scalar`s. Throws std::invalid_argument if they do not fit.
    template <class Scalar>
    auto form(detail::index size, const limits& bounds) const {
        using namespace detail;
        using result = std::shared_ptr<const mass_form<real_t<Scalar>>>;
        const compressed<Entry>& m = m_held.data();
        if (size != m.size()) {
            refuse("the state has ", size, " entries, but M has size ", m.size());
        }
        return m_held.derived().template value<result, Scalar>([&] {
            return std::make_shared<const mass_form<real_t<Scalar>>>(real_form<Scalar>(m), bounds);
        });
    }

private:
    template <class Given>
    static detail::compressed<Entry> read(const Given& m) {
        using namespace detail;
        if constexpr (is_scalar<Given>) {
            return compressed<Entry>::band(1, 0, 0, Entry(m));
        } else if constexpr (is_eigen_dense<Given> || is_kind_of<Eigen::SparseMatrixBase, Given>) {
            return entries_of<Entry>(m, "M");
        } else if constexpr (is_kind_of<Eigen::DiagonalBase, Given>) {
            return read(diagonal(m.diagonal()));
        } else {
            compressed<Entry> found;
            for (index j = 0; j < size_of(m.data()); ++j) {
                found.push(j, Entry(data_of(m.data())[j]));
                found.close();
            }
            return found;
        }
    }

    detail::operator_base<detail::compressed<Entry>> m_held;
};

/// Names the matrix of M u' = f: a dense or sparse Eigen matrix, `diagonal(values)`, or a number
/// for a scalar state. Throws std::invalid_argument if it is not square or not finite.
template <class Given>
auto mass(const Given& m) {
    using namespace detail;
    if constexpr (is_scalar<Given>) {
        return mass_matrix<entry_for<Given>>(m);
    } else if constexpr (is_operator<Given>) {
        static_assert(Given::is_diagonal,
                      "boost_efcm: M must be an Eigen matrix or diagonal(values).");
        return mass_matrix<entry_for<typename Given::entry_type>>(m);
    } else {
        return mass_matrix<entry_for<typename Given::Scalar>>(m);
    }
}

} // namespace boost_efcm

#endif
