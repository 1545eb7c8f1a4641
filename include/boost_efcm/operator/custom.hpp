// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_CUSTOM_HPP
#define BOOST_EFCM_OPERATOR_CUSTOM_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/flow/action_flow.hpp>
#include <boost_efcm/operator/krylov/product_solver.hpp>
#include <boost_efcm/operator/matrix_free.hpp>

#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

// A user's own operator `a` has two const members:
//
//   a.apply(u, out)       out = A u
//   a.propagator(h, n)    an object p for the step h and n terms, built once and then shared
//
// and p(u0, kappa, c, v) sets the state v to the solution at time c h of
// v' + A v = sum_{j<n} P_j(t/h) kappa[j], v(0) = u0. kappa is a std::vector of states.

namespace boost_efcm::detail {

template <class T, class = void>
inline constexpr bool is_custom_operator = false;

template <class T>
inline constexpr bool is_custom_operator<
    T, std::void_t<decltype(std::declval<const T&>().propagator(1, std::size_t{1}))>> = true;

/// The Solver of an action_flow that calls a user's propagator.
template <class Space, class Operator>
class custom_solver {
    using state_type = typename Space::state_type;
    using scalar_type = typename Space::scalar_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;

    struct propagator {
        decltype(std::declval<const Operator&>().data().propagator(real_type(),
                                                                   std::size_t())) solve;
        std::size_t bytes() const { return sizeof(*this); }
    };

public:
    custom_solver(const Operator& /*a*/, const flow_setting<Space>& setting)
        : m_bounds(setting.bounds), m_initial(setting.u), m_value(setting.u),
          m_kappa(setting.method.terms, setting.u) {}

    std::size_t prepare(const Operator& a, const step_type& h) {
        std::size_t built = 0;
        const propagator_key key{nullptr, static_cast<int>(m_kappa.size())};
        m_propagator = a.cache().template get<propagator>(key, h, m_bounds.cache_bytes, built, [&] {
            return std::make_shared<propagator>(
                propagator{a.data().propagator(static_cast<real_type>(h), m_kappa.size())});
        });
        return built;
    }

    void add(const vector<scalar_type>& u0, const matrix<scalar_type>& kappa,
             const std::vector<step_type>& times, const real_type& /*accuracy*/,
             matrix<scalar_type>& values) {
        as_vector(m_initial) = u0;
        for (index j = 0; j < kappa.cols(); ++j) {
            as_vector(m_kappa[j]) = kappa.col(j);
        }
        for (index i = 0; i < values.cols(); ++i) {
            m_propagator->solve(std::as_const(m_initial), std::as_const(m_kappa),
                                static_cast<real_type>(times[i]), m_value);
            processes_of(m_initial).together([&] {
                if (size_of(m_value) != u0.size()) {
                    refuse("the propagator gave ", size_of(m_value), " entries, but u has ",
                           u0.size());
                }
            });
            values.col(i) += as_vector(m_value);
        }
    }

private:
    limits m_bounds;
    std::shared_ptr<const propagator> m_propagator;
    state_type m_initial;
    state_type m_value;
    std::vector<state_type> m_kappa;
};

/// A user's own operator. As M of a second-order system only its `apply` is of use.
template <class User>
class custom_operator : public product_operator<custom_operator<User>, User> {
public:
    using product_operator<custom_operator, User>::product_operator;

    template <class Space, std::size_t K, int Order>
    using flow = action_flow<Space, K, Order,
                             std::conditional_t<Order == 1, custom_solver<Space, custom_operator>,
                                                product_solver<Space, Order, custom_operator>>>;

    template <class State>
    void apply(const State& u, State& out) const {
        this->data().apply(u, out);
    }
};

} // namespace boost_efcm::detail

#endif
