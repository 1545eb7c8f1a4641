// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_SPARSE_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_SPARSE_HPP

#include <boost_efcm/problem/operator/dense.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>
#include <boost_efcm/propagator/sparse_choice.hpp>
#include <boost_efcm/state/layout.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <cmath>
#include <optional>
#include <type_traits>

namespace boost_efcm {

namespace detail {

/// A sparse matrix up to this size is solved as a dense one.
inline constexpr index small_sparse_size = 32;

/// From a matrix that `as_sparse` has made. Throws std::invalid_argument if it is not finite.
template <class Entry>
sparse_matrix<Entry> examined(const Eigen::SparseMatrix<Entry>& given) {
    sparse_matrix<Entry> a{given};
    for (Eigen::Index i = 0; i < a.entries.rows(); ++i) {
        real_t<Entry> sum = 0;
        for (typename decltype(a.entries)::InnerIterator item(a.entries, i); item; ++item) {
            require_finite_entry(i, item.col(), item.value());
            sum += magnitude(item.value());
            a.kind.template include<Entry>(i, item.col(), item.value(),
                                           a.entries.coeff(item.col(), i));
            a.largest_imaginary = std::max(
                a.largest_imaginary, magnitude<real_t<Entry>>(Eigen::numext::imag(item.value())));
        }
        a.norm = std::max(a.norm, sum);
    }
    if constexpr (std::is_floating_point_v<real_t<Entry>>) {
        a.stencil = stencil_rows<Entry>(a.entries);
    }
    return a;
}

template <class Entry>
matrix<Entry> as_dense(const sparse_matrix<Entry>& a) {
    matrix<Entry> found = zeros<Entry>(a.entries.rows(), a.entries.rows());
    a.for_each([&](index i, index j, const Entry& x) { found(i, j) = x; });
    return found;
}

} // namespace detail

/// A sparse matrix as an A or K.
template <class Entry>
class sparse_operator : public detail::operator_base<detail::sparse_matrix<Entry>> {
public:
    /// Throws std::invalid_argument if `a` is not square or not finite.
    template <class Matrix>
    explicit sparse_operator(const Eigen::SparseMatrixBase<Matrix>& a)
        : detail::operator_base<detail::sparse_matrix<Entry>>(detail::examined(
              detail::as_sparse<Entry>(detail::entries_of<Entry>(a.derived(), "the matrix")))) {
        // A derivative by a complex step in K keeps more digits in a Krylov space.
        const auto imaginary = this->data().largest_imaginary;
        const bool has_faint_part = imaginary > 0 && 1e8 * imaginary < this->data().norm;
        if (a.rows() <= detail::small_sparse_size && !has_faint_part) {
            m_dense.emplace(detail::as_dense(this->data()));
        }
    }

    using entry_type = Entry;

    double frequency(int order) const {
        return order == 2 ? std::sqrt(std::sqrt(2.0) * static_cast<double>(this->data().norm))
                          : this->data().frequency();
    }

    template <class State>
    void check(const State& u, int order) const {
        detail::require_size(u, this->data().entries.rows(), order);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        this->data().multiply(detail::data_of(u), sign, detail::data_of(out), true);
    }

    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        if (m_dense) {
            return m_dense->template propagate<State, Order, Space>(request);
        }
        return detail::sparse_propagator<detail::scalar_of<State>, Entry, Order>(
            request, this->cache(), this->derived(), this->shared_data(), {});
    }

private:
    std::optional<dense_operator<Entry>> m_dense;
};

} // namespace boost_efcm

#endif
