// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_PRODUCTS_HPP
#define BOOST_EFCM_CORE_PRODUCTS_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <type_traits>

// Every new Eigen product expression costs the user about a second of compile time, so all
// products of run-time size go through the few in this file.

namespace boost_efcm::detail {

/// A column-major matrix in memory that something else owns.
template <class T>
struct panel {
    T* data;
    index rows;
    index cols;

    /// `count` columns from `first` on.
    panel columns(index first, index count) const { return {data + first * rows, rows, count}; }
    panel reshaped(index new_rows, index new_cols) const { return {data, new_rows, new_cols}; }
    T& operator()(index i, index j) const { return data[i + j * rows]; }
};

template <class Matrix>
auto panel_of(Matrix& m) {
    return panel<std::remove_pointer_t<decltype(m.data())>>{m.data(), m.rows(), m.cols()};
}

/// How the entries of a matrix state lie in memory.
struct matrix_shape {
    index rows = 0;
    index cols = 1;
    bool by_rows = false;

    index size() const { return rows * cols; }
    index place(index i, index j) const { return by_rows ? i * cols + j : i + j * rows; }
};

/// out += scale a x, `Rows` rows at a time. The last of those overlap the ones before.
template <int Rows, class T>
void add_by_strips(panel<const T> a, const T* x, T* out, const T& scale) {
    for (index done = 0; done < a.rows; done += Rows) {
        const index first = std::min<index>(done, a.rows - Rows);
        Eigen::Array<T, Rows, 1> even = Eigen::Array<T, Rows, 1>::Zero();
        Eigen::Array<T, Rows, 1> odd = even;
        index j = 0;
        for (; j + 1 < a.cols; j += 2) {
            even += run_at<Rows>(&a(first, j)) * x[j];
            odd += run_at<Rows>(&a(first, j + 1)) * x[j + 1];
        }
        if (j < a.cols) {
            even += run_at<Rows>(&a(first, j)) * x[j];
        }
        even = (even + odd) * scale;
        std::fill_n(even.data(), done - first, T(0));
        run_at<Rows>(out + first) += even;
    }
}

template <class T, class Factor>
void add_vector_product(panel<const Factor> a, const T* x, T* out, const real_t<T>& scale) {
    // On a matrix that fits the cache, Eigen's kernel spends most of its time on the last rows.
    if constexpr (std::is_floating_point_v<T>) {
        if (a.rows >= 8 && a.rows <= 256) {
            return a.rows >= 16 ? add_by_strips<16>(a, x, out, scale)
                                : add_by_strips<8>(a, x, out, scale);
        }
    }
    Eigen::Map<vector<T>>(out, a.rows).noalias() +=
        Eigen::Map<const matrix<Factor>>(a.data, a.rows, a.cols) *
        (Eigen::Map<const vector<T>>(x, a.cols) * T(scale));
}

/// out += scale a x. A real `a` may act on a complex x.
template <class T, class Factor>
void add_product(T* out, panel<Factor> a, const T* x, const real_t<T>& scale = 1) {
    add_vector_product<T, std::remove_const_t<Factor>>({a.data, a.rows, a.cols}, x, out, scale);
}

template <class T>
void add_matrix_product(panel<const T> a, panel<const T> b, panel<T> out) {
    if (b.cols <= 2 && a.rows > 4) {
        for (index j = 0; j < b.cols; ++j) {
            add_vector_product<T, T>(a, b.data + j * b.rows, out.data + j * out.rows, 1);
        }
        return;
    }
    if (a.rows <= 4) { // too small to repay Eigen's packing
        for (index j = 0; j < out.cols; ++j) {
            for (index i = 0; i < out.rows; ++i) {
                T sum = out(i, j);
                for (index m = 0; m < a.cols; ++m) {
                    sum += product(a(i, m), b(m, j));
                }
                out(i, j) = sum;
            }
        }
        return;
    }
    Eigen::Map<matrix<T>>(out.data, out.rows, out.cols).noalias() +=
        Eigen::Map<const matrix<T>>(a.data, a.rows, a.cols) *
        Eigen::Map<const matrix<T>>(b.data, b.rows, b.cols);
}

/// out += a b
template <class T, class A, class B>
void add_product(panel<T> out, panel<A> a, panel<B> b) {
    add_matrix_product<T>({a.data, a.rows, a.cols}, {b.data, b.rows, b.cols}, out);
}

/// out = a b
template <class T, class A, class B>
void set_product(panel<T> out, panel<A> a, panel<B> b) {
    std::fill_n(out.data, out.rows * out.cols, T(0));
    add_product(out, a, b);
}

template <class T>
matrix<T> product_of(const matrix<T>& a, const matrix<T>& b) {
    matrix<T> found(a.rows(), b.cols());
    set_product(panel_of(found), panel_of(a), panel_of(b));
    return found;
}

/// out = a^H x
template <class T>
void set_adjoint_product(T* out, panel<const T> a, const T* x) {
    Eigen::Map<vector<T>>(out, a.cols).noalias() =
        Eigen::Map<const matrix<T>>(a.data, a.rows, a.cols).adjoint() *
        Eigen::Map<const vector<T>>(x, a.rows);
}

/// out = scale x
template <class T>
void set_scaled(T* out, const T* x, const real_t<T>& scale, index size) {
    using real = real_t<T>;
    for_each_run<real>(0, size * width<T>, [=, by = scale](index i, auto length) {
        constexpr int run = decltype(length)::value;
        run_at<run>(reinterpret_cast<real*>(out) + i) =
            run_at<run>(reinterpret_cast<const real*>(x) + i) * by;
    });
}

/// out += scale x
template <class T>
void add_scaled(T* out, const T* x, const real_t<T>& scale, index size) {
    using real = real_t<T>;
    for_each_run<real>(0, size * width<T>, [=, by = scale](index i, auto length) {
        constexpr int run = decltype(length)::value;
        run_at<run>(reinterpret_cast<real*>(out) + i) +=
            run_at<run>(reinterpret_cast<const real*>(x) + i) * by;
    });
}

/// The matrix with the entries `entry(i, j)`.
template <class T, class Entry>
matrix<T> tabulate(index rows, index cols, Entry entry) {
    matrix<T> result(rows, cols);
    for (index j = 0; j < cols; ++j) {
        for (index i = 0; i < rows; ++i) {
            result(i, j) = scalar_cast<T>(entry(i, j));
        }
    }
    return result;
}

template <class To, class From>
matrix<To> converted(const matrix<From>& m, const real_t<From>& scale = 1) {
    return tabulate<To>(m.rows(), m.cols(),
                        [&](index i, index j) { return From(m(i, j) * scale); });
}

template <class T>
matrix<T> zeros(index rows, index cols) {
    return tabulate<T>(rows, cols, [](index /*i*/, index /*j*/) { return T(0); });
}

} // namespace boost_efcm::detail

#endif
