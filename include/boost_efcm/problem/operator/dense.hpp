// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_DENSE_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_DENSE_HPP

#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>
#include <boost_efcm/propagator/dense_choice.hpp>
#include <boost_efcm/propagator/penalties.hpp>
#include <boost_efcm/state/layout.hpp>

#include <cmath>
#include <complex>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm {

/// A dense matrix as an A or K. `Size` is its size, if that is known at compile time.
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

    detail::outlook foresee(int order, double frequency) const {
        return detail::dense_outlook(this->data(), m_kind, order, frequency);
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

    template <class Stage>
    dense_operator adjoint(const Stage& /*v*/) const {
        return m_kind == detail::structure::hermitian ? *this : this->kept_adjoint([this] {
            dense_operator made(detail::adjoint_of(this->data()), detail::no_limits());
            made.derived().original = &this->derived();
            return made;
        });
    }

    /// `terms` are those from which the matrix was formed, if any.
    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real>
    propagate(const detail::propagator_request<Real>& request,
              const detail::dense_terms<Entry>* terms = nullptr) const {
        using namespace detail;
        constexpr bool is_large =
            may_be_large(Size) && may_be_large(static_stage_size<State, Order>);
        propagator_ptr<Real> solver = dense_propagator<scalar_of<State>, Entry, Order, is_large>(
            request, this->cache(), this->derived(), this->shared_data(), m_kind, terms);
        auto ties = terms == nullptr ? find_ties<Order, Real>() : std::nullopt;
        if (!ties) {
            return solver;
        }
        // Eigenvectors are refined or tested, and those of a bare tie keep apart from all others.
        if (dynamic_cast<const matrix_propagator<scalar_of<State>, Entry>*>(solver.get()) ==
            nullptr) {
            ties->share = std::sqrt(static_cast<double>(epsilon<Real>()));
            ties->bare_share = 0;
        }
        return std::make_shared<penalty_watch<scalar_of<State>>>(
            request, std::move(solver), std::vector<tie_rounding>{*ties}, nullptr);
    }

    template <class Scalar, int Order, class Real>
    auto tabulate(const detail::propagator_request<Real>& request) const {
        if (const auto ties = find_ties<Order, Real>()) {
            ties->check(request.vectors, request.abs, request.rel,
                        static_cast<double>(detail::magnitude(request.h)));
        }
        return std::make_shared<const detail::matrix_propagator<Scalar, Entry>>(
            request, this->shared_data(), detail::dense_advice);
    }

private:
    /// Those that can matter in this precision, as matrix functions round them.
    template <int Order, class Real>
    std::optional<detail::tie_rounding> find_ties() const {
        using namespace detail;
        const auto entry = [&](Eigen::Index i, Eigen::Index j) {
            return scalar_cast<std::complex<double>>(this->data()(i, j));
        };
        const auto& rows = this->derived().template value<row_rates, size_constant<Order>>(
            [&] { return row_rates(Order == 1 ? "A" : "K", this->data().rows(), entry, Order); });
        if (!rows.template may_swamp<Real>()) {
            return std::nullopt;
        }
        const auto& ties = this->derived().template value<std::vector<penalty_tie>>(
            [&] { return rows.ties(entry); });
        return ties.empty() ? std::nullopt : std::optional(tie_rounding{&rows, &ties, 1, 1});
    }

    template <class Matrix>
    static detail::matrix<Entry> validated(const Matrix& a, const limits& bounds) {
        detail::require_square(a);
        if (Size != Eigen::Dynamic && a.rows() != Size) {
            detail::refuse("the matrix has size ", a.rows(), ", but the operator's type says ",
                           Size);
        }
        // The least that any method needs. It keeps a huge expression from being evaluated.
        detail::require_dense_room(4 * sizeof(Entry), a.rows(), bounds);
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
