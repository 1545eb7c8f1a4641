// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_SYLVESTER_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_SYLVESTER_HPP

#include <boost_efcm/problem/operator/two_sided_base.hpp>
#include <boost_efcm/propagator/product_solver.hpp>

#include <memory>

namespace boost_efcm {

/// What `sylvester` returns.
template <class Entry>
class sylvester_operator : public detail::two_sided_base<sylvester_operator<Entry>, Entry> {
public:
    template <class Left, class Right>
    sylvester_operator(const Left& left, const Right& right)
        : detail::two_sided_base<sylvester_operator, Entry>(
              {detail::read_dense<Entry>(left, "L"), detail::read_dense<Entry>(right, "R")}) {}

    template <class State>
    detail::matrix_shape shape_of(const State& u) const {
        const detail::matrix_shape found = detail::shape_under(u, this->data().left.rows(), "L");
        if (found.cols != this->data().right.rows()) {
            detail::refuse("the state has ", found.cols, " columns of ", found.rows,
                           " entries, but R has size ", this->data().right.rows());
        }
        return found;
    }

    template <class Stage>
    sylvester_operator adjoint(const Stage& /*v*/) const {
        return this->adjoint_by(
            [](const auto& left, const auto& right) { return sylvester_operator(left, right); });
    }

    /// Where either matrix has no good eigenvectors, it takes products, or on a tiny state matrix
    /// functions of the whole operator.
    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        using namespace detail;
        using scalar = scalar_of<State>;
        const matrix_shape form = shape_of(state_at<State>(request.vectors, vector_id::zero_state));
        const bool is_tiny = form.size() <= 36;
        if (auto found =
                this->template by_eigenvectors<scalar>(request, form, is_tiny ? 1e-4 : 1)) {
            return found;
        }
        const auto held = this->template sides<scalar>(form);
        if (is_tiny) {
            return this->template by_functions<scalar>(request, form, {form.size(), 1},
                                                       [&] { return held->both.whole_sum(); });
        }
        const auto apply = [](const void* both, space<Real>& vectors, vector_id x, vector_id out) {
            static_cast<const two_sides<scalar>*>(both)->set_sum(
                vectors.template read<scalar>(x), vectors.template write<scalar>(out));
        };
        return by_products<scalar>(
            request, {std::shared_ptr<const void>(held, &held->both),
                      apply,
                      {request.bounds, request.is_exact(), false, held->both.cost()}});
    }
};

/// The operator U -> L U + U R on a matrix state, as for a density matrix or a grid in two
/// dimensions. Only L and R are decomposed. Each is an Eigen matrix or `diagonal(values)`.
///
/// Throws std::invalid_argument if either is not square or not finite.
template <class Left, class Right>
auto sylvester(const Left& left, const Right& right) {
    return sylvester_operator<
        detail::common_entry<detail::given_entry<Left>, detail::given_entry<Right>>>(left, right);
}

} // namespace boost_efcm

#endif
