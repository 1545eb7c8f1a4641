// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_MATRIX_FREE_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_MATRIX_FREE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/linalg/sparse/elimination.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>
#include <boost_efcm/propagator/product_solver.hpp>
#include <boost_efcm/state/cell.hpp>

#include <type_traits>
#include <utility>

namespace boost_efcm {

/// What the user knows of a matrix-free operator.
enum class symmetry { none, hermitian, skew_hermitian };

namespace detail {

/// The members of an operator that follow from `Derived::apply(data, u, out)`.
template <class Derived, class Data>
class product_operator : public operator_base<Data> {
public:
    explicit product_operator(Data given, symmetry kind = symmetry::none)
        : operator_base<Data>(std::move(given)), m_kind(kind) {}

    template <class State>
    void check(const State& u, int order) const {
        require_size(u, size_of(u) / order, order);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& algebra) const {
        if constexpr (is_kind_of<Eigen::DenseBase, State> &&
                      !is_kind_of<Eigen::PlainObjectBase, State>) {
            accumulate(sign, typename State::PlainObject(u), out, algebra);
        } else {
            State image = u;
            multiply(this->data(), u, image);
            as_vector(out) += as_vector(image) * real_t<scalar_of<State>>(sign);
        }
    }

    template <class State, int Order, class Space, class Real>
    propagator_ptr<Real> propagate(const propagator_request<Real>& request) const {
        using stage = typename stage_of<State, Order>::type;
        const auto apply = [](const void* function, space<Real>& vectors, vector_id x,
                              vector_id out) {
            modify<stage>(vectors, out, [&](stage& image) {
                multiply(*static_cast<const Data*>(function), state_at<stage>(vectors, x), image);
            });
        };
        return by_products<scalar_of<State>>(
            request, {this->shared_data(),
                      apply,
                      {request.bounds, request.is_exact(), m_kind != symmetry::none, 10}});
    }

protected:
    /// Whether A^H is A or -A, if it is either, as its products with stages like v show. What the
    /// user has said of that need not be true.
    template <class Stage>
    symmetry find_symmetry(const Stage& v) const {
        using real = real_t<scalar_of<Stage>>;
        const index n = size_of(v) * width<scalar_of<Stage>>;
        const auto reals = [n](Stage& x) {
            return Eigen::Map<vector<real>>(reinterpret_cast<real*>(data_of(x)), n);
        };
        std::array<Stage, 4> held{v, v, v, v};
        auto& [x, y, ax, ay] = held;
        for (index i = 0; i < n; ++i) {
            reals(x)[i] = uneven<real>(i) - 1;
            reals(y)[i] = uneven<real>(i + n) - 1;
        }
        multiply(this->data(), x, ax);
        multiply(this->data(), y, ay);
        const real left = reals(ax).dot(reals(y));
        const real right = reals(x).dot(reals(ay));
        const real rounding = 64 * epsilon<real>() *
                              (reals(ax).cwiseProduct(reals(y)).norm() +
                               reals(x).cwiseProduct(reals(ay)).norm() + magnitude(left));
        return magnitude<real>(left - right) <= rounding   ? symmetry::hermitian
               : magnitude<real>(left + right) <= rounding ? symmetry::skew_hermitian
                                                           : symmetry::none;
    }

private:
    template <class State>
    static void multiply(const Data& function, const State& u, State& out) {
        Derived::apply(function, u, out);
        processes_of(u).together([&] {
            if (size_of(out) != size_of(u)) {
                refuse("A u has ", size_of(out), " entries, but u has ", size_of(u));
            }
        });
    }

    symmetry m_kind;
};

/// The products of a matrix-free operator, or their negatives.
template <class Apply>
struct signed_product {
    const Apply& apply;
    bool is_negated;

    template <class State>
    void operator()(const State& u, State& out) const {
        apply(u, out);
        if (is_negated) {
            as_vector(out) = -as_vector(out);
        }
    }
};

} // namespace detail

/// What `matrix_free` returns.
template <class Apply>
class matrix_free_operator : public detail::product_operator<matrix_free_operator<Apply>, Apply> {
public:
    using detail::product_operator<matrix_free_operator, Apply>::product_operator;

    static constexpr bool is_matrix_free = true;

    template <class State>
    static void apply(const Apply& function, const State& u, State& out) {
        static_assert(std::is_invocable_v<const Apply&, const State&, State&>,
                      "boost_efcm: matrix_free needs a const apply(const state& u, state& out).");
        function(u, out);
    }

    /// Throws std::invalid_argument unless it is A or -A.
    template <class Stage>
    matrix_free_operator<detail::signed_product<Apply>> adjoint(const Stage& v) const {
        const symmetry kind = this->find_symmetry(v);
        if (kind == symmetry::none) {
            detail::refuse("integrate_adjoint takes a matrix_free operator only if it is Hermitian "
                           "or skew-Hermitian; give A as a sparse matrix, or move the rest into g");
        }
        return matrix_free_operator<detail::signed_product<Apply>>(
            {this->data(), kind == symmetry::skew_hermitian}, kind);
    }
};

/// The operator that is known only through `apply(u, out)`, which sets out = A u. Its propagator
/// is computed in Krylov spaces. A `kind` makes that cheaper; a wrong one makes it slower, but not
/// wrong. As K of `second_order`, `apply` gets Eigen vectors as long as q.
///
/// Steps throw convergence_error if they need more than `limits::krylov_substeps`.
template <class Apply>
matrix_free_operator<Apply> matrix_free(Apply apply, symmetry kind = symmetry::none) {
    return matrix_free_operator<Apply>(std::move(apply), kind);
}

} // namespace boost_efcm

#endif
