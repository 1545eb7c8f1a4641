// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_DIAGONAL_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_DIAGONAL_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>
#include <boost_efcm/propagator/modal/entry_basis.hpp>
#include <boost_efcm/propagator/modal/modal.hpp>
#include <boost_efcm/state/entries.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/state/shape.hpp>

#include <algorithm>
#include <atomic>
#include <complex>
#include <cstddef>
#include <memory>
#include <string>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm {
namespace detail {

template <class Values, bool = is_contiguous<Values>>
struct diagonal_entry {
    using type = double;
};

template <class Values>
struct diagonal_entry<Values, true> {
    using type = scalar_of<Values>;
};

template <class Values>
class diagonal_base : public operator_base<Values> {
public:
    using entry_type = typename diagonal_entry<Values>::type;
    static constexpr bool needs_contiguous = false;

    static constexpr bool can_pack = true;
    static constexpr bool is_diagonal = true;

    explicit diagonal_base(Values values) : operator_base<Values>(std::move(values)) {
        if constexpr (is_contiguous<Values>) {
            m_fault.note(!is_shared<Values>, [this] {
                processes_of(this->data()).together([this] { require_finite(); });
            });
        }
    }

    template <class State>
    void check(const State& u, [[maybe_unused]] int order) const {
        if constexpr (is_contiguous<Values>) {
            m_fault.raise();
            if constexpr (is_contiguous<State>) {
                require_size(u, size_of(this->data()), order);
                require_alike(axes_of(u), axes_of(this->data()));
            }
        } else if constexpr (std::is_same_v<State, Values>) {
            require_sizes(same_shape(u, this->data()));
        } else {
            require_sizes(sizes_agree(u, this->data()));
        }
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, [[maybe_unused]] Algebra& algebra) const {
        if constexpr (is_contiguous<State> && is_contiguous<Out> && is_contiguous<Values>) {
            using factor = with_precision<scalar_of<Values>, real_t<scalar_of<State>>>;
            as_vector(out) +=
                as_vector(this->data()).template cast<factor>().cwiseProduct(as_vector(u)) *
                real_t<factor>(sign);
        } else {
            deep_algebra<Algebra> deep{algebra};
            State term = u;
            pair_with(deep, term, [sign](auto& x, const auto& a) {
                using entry = std::decay_t<decltype(x)>;
                require_real_on_real<std::decay_t<decltype(a)>, entry>();
                x *= scalar_cast<entry>(a) * real_t<entry>(sign);
            });
            deep.for_each2(out, term, [](auto& sum, const auto& x) { sum += x; });
        }
    }

    double frequency(int order) const {
        if constexpr (is_contiguous<Values>) {
            return highest_frequency(data_of(this->data()), size_of(this->data()), order);
        } else {
            return operator_base<Values>::frequency(order);
        }
    }

    template <class State, int Order, class Space, class Real>
    propagator_ptr<Real> propagate(const propagator_request<Real>& request) const {
        if constexpr (Space::is_flat) {
            return by_modes<Real, Order, is_complex<entry_type>>(request, this->cache(),
                                                                 basis<scalar_of<State>>());
        } else {
            using entries = entry_basis<Space, State>;
            const State& u = state_at<State>(request.vectors, vector_id::zero_state);
            const auto number = [&] {
                return std::make_shared<const entries>(u, [&](State& x, auto visit) {
                    pair_with(static_cast<Space&>(request.vectors).algebra(), x, visit);
                });
            };
            const auto first =
                this->derived().template get<entries>([&]() -> cached_ptr { return number(); });
            return by_modes<Real, 1, true>(request, this->cache(),
                                           first->fits(u) ? first : number());
        }
    }

    template <class Scalar, int Order, class Real>
    auto tabulate(const propagator_request<Real>& request) const {
        return std::make_shared<const modal_propagator<Real, Order, is_complex<entry_type>>>(
            request, basis<Scalar>());
    }

private:
    template <class Scalar>
    eigenbasis_ptr<real_t<Scalar>> basis() const {
        static_assert(is_contiguous<Values>,
                      "boost_efcm: a contiguous state needs a contiguous diagonal.");
        return this->derived().template get<eigenbasis<real_t<Scalar>>, Scalar>(
            [&]() -> cached_ptr {
                return diagonal_basis<Scalar>(data_of(this->data()), size_of(this->data()), 1);
            });
    }

    /// Calls `visit(x_i, a_i)` for each entry of the state x.
    template <class Algebra, class State, class Visit>
    void pair_with(Algebra& algebra, State& x, Visit visit) const {
        if constexpr (is_contiguous<Values> && is_contiguous<State>) {
            for (index i = 0; i < size_of(x); ++i) {
                visit(data_of(x)[i], data_of(this->data())[i]);
            }
        } else if constexpr (is_contiguous<Values>) {
            visit_in_order(algebra, x, visit);
        } else {
            std::atomic<bool> finite{true};
            algebra.for_each2(x, this->data(), [&](auto& entry, const auto& a) {
                if (!is_finite(a)) {
                    finite = false;
                }
                visit(entry, a);
            });
            if (!finite) {
                refuse("an entry of the diagonal is not finite");
            }
        }
    }

    /// Pairs a flat diagonal with the entries of x in the order in which the algebra visits them.
    template <class Algebra, class State, class Visit>
    void visit_in_order(Algebra& algebra, State& x, Visit& visit) const {
        const auto a = as_vector(this->data());
        const std::thread::id caller = std::this_thread::get_id();
        std::atomic<bool> threaded{false};
        index count = 0;
        algebra.for_each1(x, [&](auto& entry) {
            if (std::this_thread::get_id() != caller) {
                threaded = true;
            } else if (++count <= a.size()) {
                visit(entry, a[count - 1]);
            }
        });
        if (threaded) {
            refuse("with a parallel algebra, give the diagonal in a container like the state");
        }
        if (count != a.size()) {
            refuse("the state has ", count, " entries, but A has size ", a.size());
        }
    }

    void require_finite() const {
        for (index i = 0; i < size_of(this->data()); ++i) {
            if (!is_finite(data_of(this->data())[i])) {
                refuse("entry ", i, " of the diagonal is ", data_of(this->data())[i]);
            }
        }
    }

    static void require_sizes(bool agree) {
        if (!agree) {
            refuse("the state and the diagonal of A differ in size");
        }
    }

    /// Entries are paired in storage order, which is right only for matrices that are alike.
    template <class StateAxes, class ValueAxes>
    static void require_alike(const StateAxes& u, const ValueAxes& a) {
        const auto is_matrix = [](const auto& axes) {
            return std::count_if(axes.begin(), axes.end(),
                                 [](const axis& x) { return x.stride != 0; }) > 1;
        };
        const auto text = [](const auto& axes) {
            std::string extents;
            for (const axis& x : axes) {
                extents += message(extents.empty() ? "" : " x ", x.extent);
            }
            return extents;
        };
        if (is_matrix(u) && is_matrix(a) && !std::equal(u.begin(), u.end(), a.begin(), a.end())) {
            refuse("the state is ", text(u), " and the diagonal is ", text(a),
                   text(u) == text(a) ? ", but they differ in storage order"
                                      : ", but they must agree in shape");
        }
    }

    pending_error m_fault;
};

} // namespace detail

/// What `diagonal` returns.
template <class Values>
class diagonal_operator : public detail::diagonal_base<Values> {
public:
    using detail::diagonal_base<Values>::diagonal_base;

    template <class Stage>
    diagonal_operator adjoint(const Stage& /*v*/) const {
        if constexpr (detail::is_complex<typename diagonal_operator::entry_type>) {
            return this->kept_adjoint([this] {
                Values values = this->data();
                detail::as_vector(values) = detail::as_vector(values).conjugate();
                return diagonal_operator(std::move(values));
            });
        } else {
            return *this;
        }
    }
};

/// The operator that multiplies each entry of the state by its own entry of `values`: an Eigen
/// vector, or a container like the state. It keeps a copy. Real values may act on a complex state.
/// Throws std::invalid_argument if a value is not finite.
template <class Values>
auto diagonal(const Values& values) {
    if constexpr (detail::is_eigen_dense<Values>) {
        return diagonal_operator<typename Values::PlainObject>(values);
    } else {
        return diagonal_operator<Values>(values);
    }
}

} // namespace boost_efcm

#endif
