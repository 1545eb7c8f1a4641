// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_TWO_SIDED_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_TWO_SIDED_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/work_pool.hpp>
#include <boost_efcm/propagator/modal/coupled_part.hpp>
#include <boost_efcm/propagator/modal/diagonalization.hpp>

#include <algorithm>
#include <complex>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

template <class T>
matrix<T> transposed(const matrix<T>& a) {
    return tabulate<T>(a.cols(), a.rows(), [&](index i, index j) { return a(j, i); });
}

/// A matrix on each side of a state. An empty one is left out.
template <class T>
class two_sides {
public:
    /// A state that lies by rows is the transpose of one that lies by columns.
    two_sides(const matrix<T>& left, const matrix<T>& right, const matrix_shape& shape)
        : m_left(shape.by_rows ? transposed(right) : left),
          m_right(shape.by_rows ? transposed(left) : right),
          m_rows(shape.by_rows ? shape.cols : shape.rows),
          m_cols(shape.by_rows ? shape.rows : shape.cols) {}

    /// Of either product, in loops over a state.
    double cost() const {
        return 1 + static_cast<double>(m_left.rows() + m_right.rows()) * width<T> / 6;
    }

    /// out = left x + x right
    void set_sum(const T* x, T* out) const {
        std::fill_n(out, m_rows * m_cols, T(0));
        if (m_left.size() > 0) {
            add_product(as_panel(out), panel_of(m_left), as_panel(x));
        }
        if (m_right.size() > 0) {
            add_product(as_panel(out), as_panel(x), panel_of(m_right));
        }
    }

    /// out += sign (left x + x right)
    void add_sum(int sign, const T* x, T* out) const {
        const auto image = m_work.borrow(m_rows * m_cols);
        set_sum(x, image.data());
        add_scaled(out, image.data(), sign, m_rows * m_cols);
    }

    /// That map as a matrix.
    matrix<T> whole_sum() const {
        matrix<T> found(m_rows * m_cols, m_rows * m_cols);
        for (index j = 0; j < found.cols(); ++j) {
            std::vector<T> unit(found.cols(), T(0));
            unit[j] = T(1);
            set_sum(unit.data(), &found(0, j));
        }
        return found;
    }

    /// out = left x right
    void set_product(const T* x, T* out) const {
        if (m_left.size() > 0 && m_right.size() > 0) {
            const auto half = m_work.borrow(m_rows * m_cols);
            detail::set_product(as_panel(half.data()), panel_of(m_left), as_panel(x));
            detail::set_product(as_panel(out), as_panel(half.data()), panel_of(m_right));
        } else if (m_left.size() + m_right.size() > 0) {
            set_sum(x, out);
        } else {
            std::copy_n(x, m_rows * m_cols, out);
        }
    }

private:
    template <class Entry>
    panel<Entry> as_panel(Entry* x) const {
        return {x, m_rows, m_cols};
    }

    matrix<T> m_left;
    matrix<T> m_right;
    index m_rows;
    index m_cols;
    work_pool<T> m_work;
};

/// The eigenvectors of U -> L U + U R, for a state of `Scalar`s, by products of matrices of `T`s.
template <class Scalar, class T>
class two_sided_basis final : public partial_basis<T> {
    using real = real_t<Scalar>;

public:
    /// An empty `right` stands for R = 0.
    two_sided_basis(const diagonalization<real>& left, const diagonalization<real>& right,
                    const matrix_shape& shape)
        : m_to_modes(converted<T>(left.to_modes), converted<T>(right.from_modes), shape),
          m_from_modes(converted<T>(left.from_modes), converted<T>(right.to_modes), shape),
          m_size(shape.size()) {
        std::vector<std::complex<work_t<real>>> values(m_size);
        for (index j = 0; j < shape.cols; ++j) {
            for (index i = 0; i < shape.rows; ++i) {
                values[shape.place(i, j)] =
                    left.values[i] + (right.values.empty() ? real(0) : right.values[j]);
            }
        }
        this->name = "eigenvectors";
        this->cost = m_to_modes.cost();
        this->modes = {std::move(values), width<T>};
    }

    /// For R = 0, and an L that is left coupled.
    two_sided_basis(const matrix<T>& left, const matrix_shape& shape)
        : m_to_modes({}, {}, shape), m_from_modes(m_to_modes), m_size(shape.size()) {
        const real bound = this->leave({left, 0, shape.place(1, 0), shape.cols, shape.place(0, 1)});
        this->name = "matrix functions";
        this->cost = static_cast<double>(shape.rows);
        this->modes = {std::vector<std::complex<work_t<real>>>(m_size, work_t<real>(bound)),
                       width<T>};
    }

    void forward(space<real>& vectors, vector_id x, int part, real* z) const override {
        const Scalar* from = vectors.template read<Scalar>(x) + part * m_size;
        if constexpr (std::is_same_v<Scalar, T>) {
            m_to_modes.set_product(from, reinterpret_cast<T*>(z));
        } else {
            const auto work = m_work.borrow(m_size);
            T* whole = work.data();
            std::copy_n(from, m_size, whole);
            m_to_modes.set_product(whole, reinterpret_cast<T*>(z));
        }
    }

    void backward(space<real>& vectors, real* z, vector_id x, int part) const override {
        Scalar* to = vectors.template write<Scalar>(x) + part * m_size;
        if constexpr (std::is_same_v<Scalar, T>) {
            m_from_modes.set_product(reinterpret_cast<T*>(z), to);
        } else {
            const auto work = m_work.borrow(m_size);
            T* whole = work.data();
            m_from_modes.set_product(reinterpret_cast<T*>(z), whole);
            std::transform(whole, whole + m_size, to, scalar_cast<Scalar, T>);
        }
    }

private:
    two_sides<T> m_to_modes;
    two_sides<T> m_from_modes;
    index m_size;
    work_pool<T> m_work;
};

/// That basis, in real arithmetic if it can be.
template <class Scalar>
eigenbasis_ptr<real_t<Scalar>> two_sided_modes(const diagonalization<real_t<Scalar>>& left,
                                               const diagonalization<real_t<Scalar>>& right,
                                               const matrix_shape& shape) {
    if constexpr (!is_complex<Scalar>) {
        if (left.is_real() && right.is_real()) {
            return std::make_shared<two_sided_basis<Scalar, Scalar>>(left, right, shape);
        }
    }
    return std::make_shared<two_sided_basis<Scalar, std::complex<real_t<Scalar>>>>(left, right,
                                                                                   shape);
}

} // namespace boost_efcm::detail

#endif
