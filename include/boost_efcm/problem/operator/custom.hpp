// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_OPERATOR_CUSTOM_HPP
#define BOOST_EFCM_PROBLEM_OPERATOR_CUSTOM_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/problem/operator/matrix_free.hpp>
#include <boost_efcm/propagator/action.hpp>
#include <boost_efcm/state/cell.hpp>

#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm {

namespace detail {

template <class T, class Real = int>
using users_propagator = decltype(std::declval<const T&>().propagator(Real(), std::size_t()));

template <class Function>
struct cached_function final : cached {
    explicit cached_function(Function given) : call(std::move(given)) {}
    Function call;
};

/// The Solver of an action_propagator that calls a user's propagator.
template <class State>
class custom_solver {
    using scalar = scalar_of<State>;
    using real = real_t<scalar>;

public:
    template <class Given>
    custom_solver(const space<real>& vectors, const Given& /*given*/)
        : m_initial(state_at<State>(vectors, vector_id::zero_state)), m_value(m_initial) {}

    template <class Given>
    static expense cost(const Given& /*given*/) {
        return {"your own", 1000, 20};
    }

    template <class Given>
    void add(const space<real>& vectors, const Given& given, const action<scalar>& task) {
        as_vector(m_initial) = task.u0;
        m_kappa.resize(task.kappa.cols(), m_initial);
        for (index j = 0; j < task.kappa.cols(); ++j) {
            as_vector(m_kappa[j]) = task.kappa.col(j);
        }
        for (index i = 0; i < task.values.cols(); ++i) {
            given->call(std::as_const(m_initial), std::as_const(m_kappa),
                        static_cast<real>(task.times[i]), m_value);
            vectors.processes().together([&] {
                if (size_of(m_value) != task.u0.size()) {
                    refuse("the propagator gave ", size_of(m_value), " entries, but u has ",
                           task.u0.size());
                }
            });
            task.values.col(i) += as_vector(m_value);
        }
    }

private:
    State m_initial;
    State m_value;
    std::vector<State> m_kappa;
};

} // namespace detail

/// A user's own operator `a` as an A or K. It has two const members:
///
///     a.apply(u, out)       out = A u; this alone serves for an M
///     a.propagator(h, n)    an object p for the step h and n terms, built once and then shared
///
/// and p(u0, kappa, c, v) sets the state v to the solution at time c h of
/// v' + A v = sum_{j<n} P_j(t/h) kappa[j], v(0) = u0. kappa is a std::vector of states.
template <class User>
class custom_operator : public detail::product_operator<custom_operator<User>, User> {
    using base = detail::product_operator<custom_operator, User>;

public:
    explicit custom_operator(User a) : base(std::move(a)) {}

    template <class State>
    static void apply(const User& a, const State& u, State& out) {
        a.apply(u, out);
    }

    /// Throws std::invalid_argument unless it is A.
    template <class Stage>
    custom_operator adjoint(const Stage& v) const {
        if (this->find_symmetry(v) != symmetry::hermitian) {
            detail::refuse("integrate_adjoint takes an operator of your own only if it is "
                           "Hermitian; give A as a dense or sparse matrix");
        }
        return *this;
    }

    template <class State, int Order, class Space, class Real>
    detail::propagator_ptr<Real> propagate(const detail::propagator_request<Real>& request) const {
        using namespace detail;
        if constexpr (Order == 2) {
            return base::template propagate<State, Order, Space>(request);
        } else {
            using held = cached_function<users_propagator<User, Real>>;
            const auto terms = static_cast<std::size_t>(request.method.terms);
            const auto h = static_cast<Real>(request.h);
            auto found = this->cache().template get<held>(
                {nullptr, nullptr, terms}, h, request.bounds.cache_bytes, request.built(),
                [&] { return std::make_shared<held>(this->data().propagator(h, terms)); });
            return std::make_shared<
                action_propagator<scalar_of<State>, custom_solver<State>, decltype(found)>>(
                request, std::move(found));
        }
    }
};

} // namespace boost_efcm

#endif
