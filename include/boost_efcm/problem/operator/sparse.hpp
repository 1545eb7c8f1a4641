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
#include <type_traits>

namespace boost_efcm {

namespace detail {

/// A sparse matrix up to this size is solved as a dense one.
inline constexpr index small_sparse_size = 32;

/// That of a sparse A whose `product` has this cost. It is solved by eigenvectors if they cost
/// anything, and else by a series. That needs some hundred products for its ellipse, and as many in
/// each step.
inline outlook sparse_outlook(double product, double radius, int order, double eigenvectors) {
    return {eigenvectors > 0 ? eigenvectors / order : 1500 * (product + 12), radius,
            product / order, true};
}

/// Throws std::invalid_argument if it is not finite.
template <class Entry>
sparse_matrix<Entry> examined(const compressed<Entry>& given) {
    const index n = given.size();
    const compressed<Entry> by_rows = given.transposed();
    sparse_matrix<Entry> a{{n, n}};
    a.entries.resizeNonZeros(by_rows.entries());
    std::copy(by_rows.starts.begin(), by_rows.starts.end(), a.entries.outerIndexPtr());
    std::copy(by_rows.rows.begin(), by_rows.rows.end(), a.entries.innerIndexPtr());
    std::copy(by_rows.values.begin(), by_rows.values.end(), a.entries.valuePtr());
    for (index i = 0; i < n; ++i) {
        real_t<Entry> sum = 0;
        index e = given.starts[i]; // goes down column i, as the row is gone through
        by_rows.for_column(i, [&](index j, const Entry& entry) {
            for (; e < given.starts[i + 1] && given.rows[e] < j; ++e) {
            }
            require_finite_entry(i, j, entry);
            sum += magnitude(entry);
            a.kind.template include<Entry>(
                i, j, entry,
                e < given.starts[i + 1] && given.rows[e] == j ? given.values[e] : Entry(0));
            a.damping = j == i
                            ? (std::max)(a.damping, static_cast<double>(Eigen::numext::real(entry)))
                            : a.damping;
            a.largest_imaginary = (std::max)(a.largest_imaginary,
                                             magnitude<real_t<Entry>>(Eigen::numext::imag(entry)));
        });
        a.norm = (std::max)(a.norm, sum);
    }
    if constexpr (std::is_floating_point_v<real_t<Entry>>) {
        a.stencil = stencil_rows<Entry>(a.entries);
    }
    return a;
}

template <class Entry>
compressed<Entry> adjoint_entries(const sparse_matrix<Entry>& a) {
    return compressed<Entry>::gathered(a.entries.rows(), [&](auto add) {
        a.for_each(
            [&](index i, index j, const Entry& x) { add(j, i, Entry(Eigen::numext::conj(x))); });
    });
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
        : detail::operator_base<detail::sparse_matrix<Entry>>(
              detail::examined(detail::entries_of<Entry>(a.derived(), "the matrix"))) {}

    using entry_type = Entry;

    double frequency(int order) const {
        return order == 2 ? std::sqrt(std::sqrt(2.0) * static_cast<double>(this->data().norm))
                          : this->derived().template value<double, detail::sparse_matrix<Entry>>(
                                [&] { return this->data().frequency(); });
    }

    detail::outlook foresee(int order, double frequency) const {
        using namespace detail;
        const sparse_matrix<Entry>& a = this->data();

        return sparse_outlook(
            a.cost(), (std::max)(frequency, order == 1 ? a.damping : 0), order,
            is_dense()
                ? decomposition_cost<Entry>(a.entries.rows(), a.kind.kind() != structure::general)
                : 0);
    }

    template <class State>
    void check(const State& u, int order) const {
        detail::require_size(u, this->data().entries.rows(), order);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        this->data().multiply(detail::data_of(u), sign, detail::data_of(out), true);
    }

    template <class Stage>
    sparse_operator adjoint(const Stage& v) const {
        return this->data().kind.is_hermitian() ? *this : this->kept_adjoint([&] {
            sparse_operator made(detail::adjoint_entries(this->data()));
            if (is_dense()) {
                made.derived().template value<dense_operator<Entry>>(
                    [&] { return formed().adjoint(v); });
            }
            return made;
        });
    }

    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        if (is_dense()) {
            return formed().template propagate<State, Order, Space>(request);
        }
        return detail::sparse_propagator<detail::scalar_of<State>, Entry, Order>(
            request, this->cache(), this->derived(), this->shared_data(), {});
    }

private:
    explicit sparse_operator(const detail::compressed<Entry>& a)
        : detail::operator_base<detail::sparse_matrix<Entry>>(detail::examined(a)) {}

    const dense_operator<Entry>& formed() const {
        return this->derived().template value<dense_operator<Entry>>(
            [&] { return dense_operator<Entry>(detail::as_dense(this->data())); });
    }

    /// Whether it is solved as a dense matrix. A derivative by a complex step in K keeps more
    /// digits in a Krylov space.
    bool is_dense() const {
        using namespace detail;
        const sparse_matrix<Entry>& a = this->data();
        const index n = a.entries.rows();
        return !(a.largest_imaginary > 0 && 1e8 * a.largest_imaginary < a.norm) &&
               n <= small_sparse_size;
    }
};

} // namespace boost_efcm

#endif
