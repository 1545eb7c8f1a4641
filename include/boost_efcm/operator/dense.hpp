// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_DENSE_HPP
#define BOOST_EFCM_OPERATOR_DENSE_HPP

#include <boost_efcm/basis/balance.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/operator/flow/either_flow.hpp>
#include <boost_efcm/operator/flow/matrix_flow.hpp>
#include <boost_efcm/operator/flow/modal_flow.hpp>
#include <boost_efcm/operator/flow/unitary_basis.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// A dense matrix. `Size` is its size, if that is known at compile time.
template <class Entry, int Size>
class dense_operator : public operator_base<matrix<Entry>> {
public:
    /// Up to this size an eigenbasis saves no time, and its solver need not be compiled.
    static constexpr int small_size = 16;

    template <class Space, int Order>
    static constexpr bool may_decompose() {
        const int size =
            Size != Eigen::Dynamic
                ? Size
                : scaled_size(layout<typename Space::state_type>::static_size, 1, Order);
        return (size == Eigen::Dynamic || size > small_size) &&
               std::is_floating_point_v<typename Space::real_type>;
    }

    template <class Space, int Order>
    using basis = std::conditional_t<may_decompose<Space, Order>(),
                                     unitary_basis<typename Space::scalar_type>,
                                     identity_basis<typename Space::scalar_type>>;
    using entry_type = Entry;

    template <class Space, std::size_t K, int Order>
    using flow = either_flow<Space, K, Order, modal_flow<Space, K, Order, basis<Space, Order>>,
                             matrix_flow<Space, K, Order, Entry>>;

    static constexpr bool can_pack = true;
    static constexpr bool is_diagonal = false;

    template <class Space, std::size_t K, int Order>
    using unpacked_flow = matrix_flow<Space, K, Order, Entry>;

    template <class Matrix>
    dense_operator(const Matrix& a, const limits& bounds)
        : operator_base<matrix<Entry>>(validated(a, bounds)), m_kind(structure_of(entries())) {}

    const matrix<Entry>& entries() const { return this->data(); }
    structure kind() const { return m_kind; }

    /// The eigenvalues' imaginary parts are within the norm of the skew part (Bendixson).
    double frequency(int order) const {
        if (order == 1 && m_kind == structure::hermitian) {
            return 0;
        }
        matrix<Entry> b = entries();
        balance(panel_of(b));
        double norm = 0;
        for (index j = 0; j < b.cols(); ++j) {
            double sum = 0;
            for (index i = 0; i < b.rows(); ++i) {
                const Entry mirror =
                    order == 1 ? Entry(Eigen::numext::conj(b(j, i))) : Entry(-b(i, j));
                sum += std::abs(scalar_cast<std::complex<double>>(Entry(b(i, j) - mirror))) / 2;
            }
            norm = std::max(norm, sum);
        }
        return order == 1 ? norm : std::sqrt(norm);
    }

    template <int Order, class State>
    void check(const State& u) const {
        require_size(u, entries().rows(), Order);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        using factor = with_precision<Entry, real_t<scalar_of<State>>>;
        constexpr int size = Size != Eigen::Dynamic ? Size : layout<State>::static_size;
        if constexpr (std::is_same_v<factor, Entry> &&
                      (size == Eigen::Dynamic || size > small_size)) {
            add_product(data_of(out), panel_of(entries()), data_of(u), sign);
        } else {
            const Eigen::Map<const matrix<Entry, size>> a(entries().data(), size_of(u), size_of(u));
            as_vector(out) +=
                a.template cast<factor>().lazyProduct(as_vector(u)) * real_t<factor>(sign);
        }
    }

    /// The propagator for a packed_flow.
    template <class Real, int Order>
    auto factors(const scheme<work_t<Real>>& method, const work_t<Real>& h,
                 const limits& bounds) const {
        const index d = entries().rows();
        require_memory(matrix_table<Real, Order>::bytes_needed(method, d), Order * d, bounds);
        return [table = matrix_table<Real, Order>(method, entries(), h),
                d](int r, int i, int block, int j) { return table.line(r)(i, block * d + j); };
    }

    /// Whether the operator is diagonal in a basis that is worth finding.
    template <class Space, int Order>
    bool is_special() const {
        return m_kind == structure::diagonal ||
               (m_kind != structure::general && may_decompose<Space, Order>() &&
                entries().rows() > small_size);
    }

    template <class Scalar>
    std::shared_ptr<const spectrum<work_t<real_t<Scalar>>>> diagonal_spectrum() const {
        return spectrum_of<Scalar>(*this, entries().data(), entries().rows(), entries().rows() + 1);
    }

private:
    template <class Matrix>
    static matrix<Entry> validated(const Matrix& a, const limits& bounds) {
        require_square(a);
        // The least that any method needs. It keeps a huge expression from being evaluated.
        const auto d = static_cast<double>(a.rows());
        require_memory(4 * sizeof(Entry) * d * d, a.rows(), bounds);
        matrix<Entry> copy = a.template cast<Entry>();
        for (index j = 0; j < copy.cols(); ++j) {
            for (index i = 0; i < copy.rows(); ++i) {
                require_finite_entry(i, j, copy(i, j));
            }
        }
        return copy;
    }

    structure m_kind;
};

} // namespace boost_efcm::detail

#endif
