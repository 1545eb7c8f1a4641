// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_EACH_COLUMN_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_EACH_COLUMN_HPP

#include <boost_efcm/problem/operator/sparse.hpp>
#include <boost_efcm/problem/operator/two_sided_base.hpp>

#include <memory>
#include <optional>

namespace boost_efcm {

/// What `each_column` returns for a dense matrix.
template <class Entry>
class column_operator : public detail::two_sided_base<column_operator<Entry>, Entry> {
public:
    template <class Matrix>
    explicit column_operator(const Eigen::DenseBase<Matrix>& a)
        : detail::two_sided_base<column_operator, Entry>(
              {detail::read_dense<Entry>(a.derived(), "A"), {}}) {}

    template <class State>
    detail::matrix_shape shape_of(const State& u) const {
        return detail::shape_under(u, this->data().left.rows(), "A");
    }

    template <class Stage>
    column_operator adjoint(const Stage& /*v*/) const {
        return this->adjoint_by(
            [](const auto& a, const auto& /*none*/) { return column_operator(a); });
    }

    /// Where it has no good eigenvectors, it takes matrix functions.
    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        using namespace detail;
        using scalar = scalar_of<State>;
        const matrix_shape form = shape_of(state_at<State>(request.vectors, vector_id::zero_state));
        const matrix<Entry>& a = this->data().left;
        if (auto found = has_faint_imaginary_part(a.data(), a.size())
                             ? nullptr
                             : this->template by_eigenvectors<scalar>(request, form, 1e-4)) {
            return found;
        }
        return this->template by_functions<scalar>(request, form, form,
                                                   [&] { return converted<scalar>(a); });
    }
};

/// And for any other.
template <class Entry>
class sparse_column_operator : public detail::operator_base<detail::sparse_matrix<Entry>> {
public:
    template <class Given>
    explicit sparse_column_operator(const Given& a)
        : sparse_column_operator(detail::read_matrix<Entry>(a, "A"), 0) {}

    using entry_type = Entry;

    double frequency(int /*order*/) const { return this->data().frequency(); }

    template <class State>
    void check(const State& u, int order) const {
        detail::require_first_order(order);
        shape_of(u);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        using namespace detail;
        sparse_frame<real_t<scalar_of<State>>, Entry>{shape_of(u)}.multiply(
            this->data(), data_of(u), sign, data_of(out), true);
    }

    template <class Stage>
    sparse_column_operator adjoint(const Stage& v) const {
        return this->data().kind.is_hermitian() ? *this : this->kept_adjoint([&] {
            sparse_column_operator made(detail::adjoint_entries(this->data()), 0);
            made.m_dense = m_dense ? std::optional(m_dense->adjoint(v)) : std::nullopt;
            return made;
        });
    }

    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        using namespace detail;
        if (m_dense) {
            return m_dense->template propagate<State, Order, Space>(request);
        }
        return sparse_propagator<scalar_of<State>, Entry, 1>(
            request, this->cache(), this->derived(), this->shared_data(),
            {shape_of(state_at<State>(request.vectors, vector_id::zero_state))});
    }

private:
    sparse_column_operator(const detail::compressed<Entry>& a, int /*tag*/)
        : detail::operator_base<detail::sparse_matrix<Entry>>(detail::examined<Entry>(a)) {
        if (a.size() <= detail::small_sparse_size) {
            m_dense.emplace(detail::as_dense(this->data()));
        }
    }

    template <class State>
    detail::matrix_shape shape_of(const State& u) const {
        return detail::shape_under(u, this->data().entries.rows(), "A");
    }

    std::optional<column_operator<Entry>> m_dense;
};

/// The operator U -> A U on a matrix state, with one set-up for all columns, as for a quantum gate,
/// an ensemble or sensitivities. A is an Eigen matrix or `diagonal(values)`.
///
/// Throws std::invalid_argument if it is not square or not finite.
template <class Given>
auto each_column(const Given& a) {
    if constexpr (detail::is_eigen_dense<Given>) {
        return column_operator<detail::given_entry<Given>>(a);
    } else {
        return sparse_column_operator<detail::given_entry<Given>>(a);
    }
}

} // namespace boost_efcm

#endif
