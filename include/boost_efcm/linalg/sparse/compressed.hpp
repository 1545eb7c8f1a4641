// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_COMPRESSED_HPP
#define BOOST_EFCM_LINALG_SPARSE_COMPRESSED_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A square sparse matrix by columns, each with its rows rising. Unlike Eigen's, it is built a
/// column at a time, and compiles at once.
template <class T>
struct compressed {
    std::vector<index> starts{0};
    std::vector<int> rows;
    std::vector<T> values;

    index size() const { return static_cast<index>(starts.size()) - 1; }
    index entries() const { return static_cast<index>(rows.size()); }

    void clear() {
        starts.resize(1);
        rows.clear();
        values.clear();
    }

    /// Makes room for so many columns and entries.
    void reserve(index columns, index entries) {
        starts.reserve(columns + 1);
        rows.reserve(entries);
        values.reserve(entries);
    }

    /// Appends an entry to the column after the last.
    void push(index row, const T& value) {
        rows.push_back(static_cast<int>(row));
        values.push_back(value);
    }

    /// Ends that column.
    void close() { starts.push_back(entries()); }

    /// Calls `visit(i, value)` for the entries of column j.
    template <class Visit>
    EIGEN_ALWAYS_INLINE void for_column(index j, Visit visit) const {
        const int* row = rows.data();
        const T* value = values.data();
        for (index e = starts[j], end = starts[j + 1]; e < end; ++e) {
            visit(index{row[e]}, value[e]);
        }
    }

    /// Calls `visit(i, j, value)` for all.
    template <class Visit>
    EIGEN_ALWAYS_INLINE void for_each(Visit visit) const {
        for (index j = 0; j < size(); ++j) {
            for_column(j, [&](index i, const T& value) { visit(i, j, value); });
        }
    }

    /// Entry (i, j), or zero if there is none.
    T at(index i, index j) const {
        if (starts[j + 1] - starts[j] == size()) {
            return values[starts[j] + i];
        }
        const auto end = rows.begin() + starts[j + 1];
        const auto found = std::lower_bound(rows.begin() + starts[j], end, i);
        return found != end && *found == i ? values[found - rows.begin()] : T(0);
    }

    /// out += A x, on vectors of numbers or of SIMD packs whose entries lie `stride` apart.
    template <class X>
    void add_product(const X* x, X* out, index stride = 1) const {
        for_each([=](index i, index j, const T& value) {
            out[i * stride] = out[i * stride] + x[j * stride] * value;
        });
    }

    /// How far its entries lie below the diagonal, and above.
    std::pair<index, index> widths() const {
        std::pair<index, index> found;
        for (index j = 0; j < size(); ++j) {
            if (starts[j] < starts[j + 1]) {
                found = {std::max<index>(found.first, rows[starts[j + 1] - 1] - j),
                         std::max<index>(found.second, j - rows[starts[j]])};
            }
        }
        return found;
    }

    /// The matrix of size n whose entries `fill(add)` gives by calls of `add(i, j, value)`. The
    /// rows of a column come in that order.
    template <class Fill>
    static compressed gathered(index n, Fill fill) {
        compressed a{std::vector<index>(n + 2, 0), {}, {}};
        fill([&](index /*i*/, index j, const T& /*value*/) { ++a.starts[j + 2]; });
        std::partial_sum(a.starts.begin(), a.starts.end(), a.starts.begin());
        a.rows.resize(a.starts.back());
        a.values.resize(a.starts.back());
        fill([&](index i, index j, const T& value) {
            const index place = a.starts[j + 1]++;
            a.rows[place] = static_cast<int>(i);
            a.values[place] = value;
        });
        a.starts.pop_back();
        return a;
    }

    compressed transposed() const {
        return gathered(size(), [this](auto add) {
            this->for_each([&](index i, index j, const T& value) { add(j, i, value); });
        });
    }

    compressed adjoint() const {
        compressed found = transposed();
        for (T& value : found.values) {
            value = Eigen::numext::conj(value);
        }
        return found;
    }

    /// The matrix of size n that has `value` all over a band.
    static compressed band(index n, index lower, index upper, const T& value) {
        compressed b;
        b.starts.reserve(n + 1);
        b.rows.reserve(n * (std::min)(n, lower + upper + 1));
        for (index j = 0; j < n; ++j) {
            for (index i = std::max<index>(0, j - upper); i < (std::min)(n, j + lower + 1); ++i) {
                b.rows.push_back(static_cast<int>(i));
            }
            b.close();
        }
        b.values.assign(b.rows.size(), value);
        return b;
    }
};

/// The matrix of size n whose entries `fill(add)` gives in any order, by calls of `add(i, j,
/// value)`.
template <class T, class Fill>
compressed<T> assembled(index n, Fill fill) {
    return compressed<T>::gathered(
               n,
               [&](auto add) { fill([&](index i, index j, const T& value) { add(j, i, value); }); })
        .transposed();
}

/// x a + y b, with an entry wherever either has one.
template <class Real>
compressed<Real> weighted_sum(const Real& x, const compressed<Real>& a, const Real& y,
                              const compressed<Real>& b) {
    compressed<Real> sum;
    sum.reserve(a.size(), a.entries() + b.entries());
    for (index j = 0; j < a.size(); ++j) {
        index e = b.starts[j];
        const auto take_b_above = [&](index i) {
            for (; e < b.starts[j + 1] && b.rows[e] < i; ++e) {
                sum.push(b.rows[e], y * b.values[e]);
            }
        };
        a.for_column(j, [&](index i, const Real& value) {
            take_b_above(i);
            const bool is_shared = e < b.starts[j + 1] && b.rows[e] == i;
            sum.push(i, x * value + (is_shared ? Real(y * b.values[e++]) : Real(0)));
        });
        take_b_above(a.size());
        sum.close();
    }
    return sum;
}

/// Gives `a` the values of `found`, and keeps its own pattern too. Returns whether that has grown.
template <class Real>
bool take_up(compressed<Real>& a, const compressed<Real>& found) {
    const index entries = a.entries();
    std::fill(a.values.begin(), a.values.end(), Real(0));
    a = weighted_sum(Real(1), a, Real(1), found);
    return a.entries() > entries;
}

/// A matrix as it acts on the reals of a vector of `Scalar`s.
template <class Scalar, class Entry>
compressed<real_t<Scalar>> real_form(const compressed<Entry>& given) {
    using real = real_t<Scalar>;
    compressed<real> a;
    a.reserve(given.size() * width<Scalar>, given.entries() * width<Scalar> * width<Scalar>);
    for (index j = 0; j < given.size() * width<Scalar>; ++j) {
        given.for_column(j / width<Scalar>, [&](index i, const Entry& entry) {
            const auto z = scalar_cast<Scalar>(entry);
            if constexpr (is_complex<Scalar>) {
                a.push(2 * i, j % 2 == 0 ? z.real() : real(-z.imag()));
                a.push(2 * i + 1, j % 2 == 0 ? z.imag() : z.real());
            } else {
                a.push(i, z);
            }
        });
        a.close();
    }
    return a;
}

/// Sets of columns of which no two share a row, so that one difference gives them all (Curtis,
/// Powell and Reid). Each column takes the first set that it fits.
template <class T>
std::vector<std::vector<int>> disjoint_columns(const compressed<T>& a) {
    const compressed<T> by_rows = a.transposed();
    std::vector<std::vector<int>> sets;
    std::vector<std::size_t> set_of(a.size());
    std::vector<index> barred_for; // the last column that could not join each set
    for (index j = 0; j < a.size(); ++j) {
        std::size_t barred = 0;
        for (index e = a.starts[j]; e < a.starts[j + 1] && barred < sets.size(); ++e) {
            for (index f = by_rows.starts[a.rows[e]]; by_rows.rows[f] < j; ++f) {
                barred += std::exchange(barred_for[set_of[by_rows.rows[f]]], j) != j ? 1 : 0;
            }
        }
        std::size_t& set = set_of[j];
        for (; set < sets.size() && barred_for[set] == j; ++set) {
        }
        if (set == sets.size()) {
            sets.emplace_back();
            barred_for.push_back(-1);
        }
        sets[set].push_back(static_cast<int>(j));
    }
    return sets;
}

} // namespace boost_efcm::detail

#endif
