// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_SECOND_ORDER_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_SECOND_ORDER_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/problem/operator/as_operator.hpp>
#include <boost_efcm/problem/operator/mass.hpp>
#include <boost_efcm/problem/operator/mass_operator.hpp>
#include <boost_efcm/problem/system/system_base.hpp>
#include <boost_efcm/state/layout.hpp>

#include <type_traits>
#include <utility>

namespace boost_efcm {

/// What `second_order` returns.
template <class Operator, class F>
class second_order_system
    : public detail::operator_system<second_order_system<Operator, F>, Operator, F, 2> {
    using base = detail::operator_system<second_order_system, Operator, F, 2>;

public:
    using base::base;

    /// From a system with another function, which is to convert to this one's.
    template <class Other, class = std::enable_if_t<std::is_convertible_v<Other, F>>>
    second_order_system(const second_order_system<Operator, Other>& other)
        : base(other.a(), other.function(), other.bounds()) {}

    template <class Half, class Time, class Algebra>
    EIGEN_ALWAYS_INLINE void nonlinear_term(const Half& q, Half& f, const Time& t,
                                            Algebra& /*algebra*/) const {
        auto view = detail::as_vector(f);
        if constexpr (Operator::weighs_g) {
            view.setZero();
        }
        detail::call(this->function(), detail::as_vector(q), view, t);
        this->a().finish_g(f);
    }

    template <class State, class Deriv, class Time, class Algebra>
    void rhs(const State& u, Deriv& dudt, const Time& t, Algebra& algebra) const {
        using namespace detail;
        using half = typename stage_of<State, 2>::type;
        if (size_of(dudt) != size_of(u)) {
            refuse("the derivative has ", size_of(dudt), " entries, but u has ", size_of(u));
        }
        const Eigen::Index d = size_of(u) / 2;
        Eigen::Map<half>(data_of(dudt), d) = Eigen::Map<const half>(data_of(u) + d, d);
        accelerate<half>(data_of(u), data_of(dudt) + d, d, t, algebra);
    }

    /// out = q'' at the d positions from `first` on.
    template <class Half, class Scalar, class Time, class Algebra>
    EIGEN_ALWAYS_INLINE void accelerate(const Scalar* first, Scalar* out, Eigen::Index d,
                                        const Time& t, Algebra& algebra) const {
        const Eigen::Map<const Half> q(first, d);
        Eigen::Map<Half> acceleration(out, d);
        acceleration.setZero();
        detail::call(this->function(), q, acceleration, t);
        detail::finish_rhs(this->a(), q, acceleration, algebra);
    }
};

/// The system q'' + K q = f on the state [q; p], where p = q'. `f(q, force, t)` gets Eigen vector
/// views as long as q: declare them `const auto&` and `auto&`, or as Eigen::Ref. K may be
/// singular. Throws as `semilinear` does.
template <class Stiffness, class F>
auto second_order(const Stiffness& k, F f, const limits& bounds = {}) {
    auto op = detail::as_operator(k, bounds);
    return second_order_system<decltype(op), F>(op, std::move(f), bounds);
}

/// The system M q'' + K q = f. Throws as `semilinear` does with a mass matrix.
template <class Entry, class Stiffness, class F>
auto second_order(const mass_matrix<Entry>& m, const Stiffness& k, F f, const limits& bounds = {}) {
    return second_order(detail::make_mass_operator(&m.entries(), detail::no_matrix, k, bounds),
                        std::move(f), bounds);
}

} // namespace boost_efcm

#endif
