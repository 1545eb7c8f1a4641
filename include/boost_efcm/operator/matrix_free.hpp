// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_MATRIX_FREE_HPP
#define BOOST_EFCM_OPERATOR_MATRIX_FREE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/flow/action_flow.hpp>
#include <boost_efcm/operator/krylov/product_solver.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm {

/// What the user knows of a matrix-free operator.
enum class symmetry { none, hermitian, skew_hermitian };

namespace detail {

/// The members of an operator that follow from `apply(u, out)`, which `Derived` has.
template <class Derived, class Data>
class product_operator : public operator_base<Data> {
public:
    using operator_base<Data>::operator_base;

    template <int Order, class State>
    void check(const State& u) const {
        require_size(u, size_of(u) / Order, Order);
    }

    template <class State>
    void multiply(const State& u, State& out) const {
        static_cast<const Derived&>(*this).apply(u, out);
        processes_of(u).together([&] {
            if (size_of(out) != size_of(u)) {
                const index returned = size_of(out);
                out = u;
                refuse("A u has ", returned, " entries, but u has ", size_of(u));
            }
        });
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& algebra) const {
        if constexpr (is_kind_of<Eigen::DenseBase, State> &&
                      !is_kind_of<Eigen::PlainObjectBase, State>) {
            accumulate(sign, typename State::PlainObject(u), out, algebra);
        } else {
            State image = u;
            multiply(u, image);
            as_vector(out) += as_vector(image) * real_t<scalar_of<State>>(sign);
        }
    }
};

template <class Apply>
class matrix_free_operator : public product_operator<matrix_free_operator<Apply>, Apply> {
public:
    template <class Space, std::size_t K, int Order>
    using flow = action_flow<Space, K, Order, product_solver<Space, Order, matrix_free_operator>>;

    matrix_free_operator(Apply product, symmetry kind)
        : product_operator<matrix_free_operator, Apply>(std::move(product)), m_kind(kind) {}

    bool has_short_recurrence() const { return m_kind != symmetry::none; }

    template <class State>
    void apply(const State& u, State& out) const {
        static_assert(std::is_invocable_v<const Apply&, const State&, State&>,
                      "boost_efcm: matrix_free needs a const apply(const state& u, state& out).");
        this->data()(u, out);
    }

private:
    symmetry m_kind;
};

} // namespace detail

/// The operator that is known only through `apply(u, out)`, which sets out = A u. Its propagator
/// is computed in Krylov spaces. A `kind` makes that cheaper; a wrong one makes it slower, but not
/// wrong. As M of `second_order`, `apply` gets Eigen vectors as long as q.
///
/// Steps throw convergence_error if they need more than `limits::krylov_substeps`.
template <class Apply>
detail::matrix_free_operator<Apply> matrix_free(Apply apply, symmetry kind = symmetry::none) {
    return {std::move(apply), kind};
}

} // namespace boost_efcm

#endif
