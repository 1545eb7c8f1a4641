// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_GIVEN_MATRIX_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_GIVEN_MATRIX_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/problem/operator/diagonal.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Whole numbers are taken as doubles.
template <class T>
using entry_for = std::conditional_t<std::is_integral_v<T>, double, T>;

template <class Given>
auto sample_entry() {
    if constexpr (is_scalar<Given>) {
        return entry_for<Given>();
    } else if constexpr (is_operator<Given>) {
        static_assert(Given::is_diagonal,
                      "boost_efcm: this takes an Eigen matrix or diagonal(values).");
        return entry_for<typename Given::entry_type>();
    } else {
        return entry_for<typename Given::Scalar>();
    }
}

/// The type of the entries of a dense or sparse Eigen matrix, `diagonal(values)`, or a number.
template <class Given>
using given_entry = decltype(sample_entry<Given>());

/// The type that holds those of several.
template <class... Entries>
using common_entry = std::conditional_t<(is_complex<Entries> || ...),
                                        std::complex<std::common_type_t<real_t<Entries>...>>,
                                        std::common_type_t<real_t<Entries>...>>;

/// Puts the entries that were pushed since the last column in order, and adds up repeated ones.
template <class Entry>
void sort_open_column(compressed<Entry>& a) {
    std::vector<std::pair<index, Entry>> line;
    for (index e = a.starts.back(); e < a.entries(); ++e) {
        line.emplace_back(a.rows[e], a.values[e]);
    }
    std::sort(line.begin(), line.end(),
              [](const auto& x, const auto& y) { return x.first < y.first; });
    a.rows.resize(a.starts.back());
    a.values.resize(a.starts.back());
    index last = -1;
    for (const auto& [row, value] : line) {
        if (std::exchange(last, row) == row) {
            a.values.back() += value;
        } else {
            a.push(row, value);
        }
    }
}

/// The entries that a square sparse matrix or expression stores. Every such matrix of a user's is
/// read here, and by nothing of Eigen's that takes its indices as sorted: those of mapped CSR or
/// CSC arrays and of `twistedBy` need not be. Repeated ones add up, as they do in Eigen's products.
template <class Entry, class Matrix>
compressed<Entry> stored_entries(const Matrix& m, const char* name) {
    static_assert(is_complex<Entry> || !is_complex<typename Matrix::Scalar>,
                  "boost_efcm: a complex matrix cannot be held with real entries.");
    // Eigen::InnerIterator would evaluate a product anew for each row or column.
    using evaluator = Eigen::internal::evaluator<Matrix>;
    const evaluator source(m);
    compressed<Entry> found;
    if constexpr (std::is_base_of_v<Eigen::SparseCompressedBase<Matrix>, Matrix>) {
        found.reserve(m.rows(), m.nonZeros());
    }
    for (index outer = 0; outer < m.rows(); ++outer) {
        index last = -1;
        bool rises = true;
        for (typename evaluator::InnerIterator item(source, outer); item; ++item) {
            if (item.index() < 0 || item.index() >= m.rows()) {
                refuse(name, " is ", m.rows(), " x ", m.cols(), ", but stores the index ",
                       item.index(), "; indices count from 0");
            }
            rises = rises && std::exchange(last, item.index()) < item.index();
            found.push(item.index(), scalar_cast<Entry>(item.value()));
        }
        if (!rises) {
            sort_open_column(found);
        }
        found.close();
    }
    if constexpr ((evaluator::Flags & Eigen::RowMajorBit) != 0) {
        return found.transposed();
    } else {
        return found;
    }
}

/// The entries of an Eigen matrix: those that a sparse one stores, or those of a dense one that are
/// not zero.
template <class Entry, class Matrix>
compressed<Entry> entries_of(const Matrix& m, const char* name) {
    require_square(m, name);
    compressed<Entry> found;
    if constexpr (is_eigen_dense<Matrix>) {
        using given = typename Matrix::Scalar;
        const auto& plain = m.eval();
        for (index j = 0; j < m.cols(); ++j) {
            for (index i = 0; i < m.rows(); ++i) {
                if (plain(i, j) != given(0) || !is_finite(plain(i, j))) {
                    found.push(i, scalar_cast<Entry>(plain(i, j)));
                }
            }
            found.close();
        }
    } else {
        found = stored_entries<Entry>(m, name);
    }
    return found;
}

/// The entries of any of those, which messages call by this `name`. Throws std::invalid_argument
/// if it is not square or not finite.
template <class Entry, class Given>
compressed<Entry> read_matrix(const Given& m, const char* name) {
    compressed<Entry> found;
    if constexpr (is_scalar<Given>) {
        found = compressed<Entry>::band(1, 0, 0, scalar_cast<Entry>(m));
    } else if constexpr (std::is_same_v<Given, compressed<Entry>>) {
        found = m;
    } else if constexpr (is_eigen_dense<Given> || is_kind_of<Eigen::SparseMatrixBase, Given>) {
        found = entries_of<Entry>(m, name);
    } else if constexpr (is_kind_of<Eigen::DiagonalBase, Given>) {
        found = read_matrix<Entry>(diagonal(m.diagonal()), name);
    } else {
        for (index j = 0; j < size_of(m.data()); ++j) {
            found.push(j, scalar_cast<Entry>(data_of(m.data())[j]));
            found.close();
        }
    }
    found.for_each(
        [=](index i, index j, const Entry& value) { require_finite_entry(i, j, value, name); });
    return found;
}

template <class To, class From>
compressed<To> converted(const compressed<From>& a) {
    compressed<To> found{a.starts, a.rows, {}};
    found.values.reserve(a.values.size());
    for (const From& value : a.values) {
        found.values.push_back(scalar_cast<To>(value));
    }
    return found;
}

template <class To, class From>
matrix<To> as_dense(const compressed<From>& a) {
    matrix<To> found = zeros<To>(a.size(), a.size());
    a.for_each([&](index i, index j, const From& value) { found(i, j) = scalar_cast<To>(value); });
    return found;
}

} // namespace boost_efcm::detail

#endif
