// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_DENSE_HPP
#define BOOST_EFCM_OPERATOR_DENSE_HPP

#include <boost_efcm/basis/structure.hpp>
#include <boost_efcm/operator/operator_base.hpp>
#include <boost_efcm/propagator/matrix.hpp>
#include <boost_efcm/propagator/modal.hpp>
#include <boost_efcm/propagator/unitary_basis.hpp>
#include <boost_efcm/state/layout.hpp>

#include <memory>
#include <type_traits>

namespace boost_efcm {

/// A dense matrix as an A or M. `Size` is its size, if that is known at compile time.
template <class Entry, int Size = Eigen::Dynamic>
class dense_operator : public detail::operator_base<detail::matrix<Entry>> {
public:
    /// Throws std::invalid_argument if `a` is not square, not finite, or too large for `bounds`.
    template <class Matrix>
    explicit dense_operator(const Eigen::DenseBase<Matrix>& a, const limits& bounds = {})
        : detail::operator_base<detail::matrix<Entry>>(validated(a.derived(), bounds)),
          m_kind(detail::structure_of(this->data())) {}

    using entry_type = Entry;
    static constexpr bool can_pack = true;

    double frequency(int order) const {
        return order == 1 && m_kind == detail::structure::hermitian
                   ? 0
                   : detail::frequency_bound(this->data(), order);
    }

    template <class State>
    void check(const State& u, int order) const {
        detail::require_size(u, this->data().rows(), order);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        using namespace detail;
        using factor = with_precision<Entry, real_t<scalar_of<State>>>;
        constexpr int size = Size != Eigen::Dynamic ? Size : layout<State>::static_size;
        if constexpr (std::is_same_v<factor, Entry> && may_be_large(size)) {
            add_product(data_of(out), panel_of(this->data()), data_of(u), sign);
        } else {
            const Eigen::Map<const matrix<Entry, size>> a(this->data().data(), size_of(u),
                                                          size_of(u));
            as_vector(out) +=
                a.template cast<factor>().lazyProduct(as_vector(u)) * real_t<factor>(sign);
        }
    }

    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        using namespace detail;
        using scalar = scalar_of<State>;
        constexpr bool may_decompose = may_be_large(Size) &&
                                       may_be_large(static_stage_size<State, Order>) &&
                                       std::is_floating_point_v<Real>;
        const Eigen::Index d = this->data().rows();
        if (m_kind == structure::general ||
            (m_kind != structure::diagonal && !(may_decompose && may_be_large(d)))) {
            return by_matrices<scalar, Entry>(request, this->cache(), this->shared_data());
        }
        const auto basis =
            this->derived().template get<eigenbasis<Real>, scalar>([&]() -> cached_ptr {
                if constexpr (may_decompose) {
                    if (m_kind != structure::diagonal) {
                        require_room(m_kind == structure::hermitian ? 5 * sizeof(scalar)
                                                                    : 8 * sizeof(scalar),
                                     d, request.bounds);
                        return diagonalize<scalar>(this->data(), m_kind);
                    }
                }
                return diagonal_basis<scalar>(this->data().data(), d, d + 1);
            });
        constexpr bool may_be_complex = may_decompose || is_complex<scalar>;
        return by_modes<Real, Order, may_be_complex>(request, this->cache(), basis);
    }

    template <class Scalar, int Order, class Real>
    auto tabulate(const detail::propagator_request<Real>& request) const {
        return std::make_shared<const detail::matrix_propagator<Scalar, Entry>>(
            request, this->shared_data(), detail::dense_advice);
    }

private:
    /// Up to this size an eigenbasis saves no time, and its solver need not be compiled.
    static constexpr bool may_be_large(Eigen::Index size) {
        return size == Eigen::Dynamic || size > 16;
    }

    static void require_room(double bytes_an_entry, Eigen::Index d, const limits& bounds) {
        detail::require_memory(bytes_an_entry * static_cast<double>(d) * static_cast<double>(d), d,
                               bounds, "give A as a sparse, matrix-free or FFT operator");
    }

    template <class Matrix>
    static detail::matrix<Entry> validated(const Matrix& a, const limits& bounds) {
        detail::require_square(a);
        if (Size != Eigen::Dynamic && a.rows() != Size) {
            detail::refuse("the matrix has size ", a.rows(), ", but the operator's type says ",
                           Size);
        }
        // The least that any method needs. It keeps a huge expression from being evaluated.
        require_room(4 * sizeof(Entry), a.rows(), bounds);
        detail::matrix<Entry> copy = a.template cast<Entry>();
        for (Eigen::Index j = 0; j < copy.cols(); ++j) {
            for (Eigen::Index i = 0; i < copy.rows(); ++i) {
                detail::require_finite_entry(i, j, copy(i, j));
            }
        }
        return copy;
    }

    detail::structure m_kind;
};

} // namespace boost_efcm

#endif
