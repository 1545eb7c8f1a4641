// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_SEMILINEAR_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_SEMILINEAR_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/problem/operator/as_operator.hpp>
#include <boost_efcm/problem/operator/mass.hpp>
#include <boost_efcm/problem/operator/mass_operator.hpp>
#include <boost_efcm/problem/system/system_base.hpp>

#include <type_traits>
#include <utility>

namespace boost_efcm {

/// What `semilinear` returns.
template <class Operator, class G>
class semilinear_system
    : public detail::operator_system<semilinear_system<Operator, G>, Operator, G, 1> {
    using base = detail::operator_system<semilinear_system, Operator, G, 1>;

public:
    using base::base;

    /// From a system with another function, which is to convert to this one's.
    template <class Other, class = std::enable_if_t<std::is_convertible_v<Other, G>>>
    semilinear_system(const semilinear_system<Operator, Other>& other)
        : base(other.a(), other.function(), other.bounds()) {}

    template <class State, class Time, class Algebra>
    EIGEN_ALWAYS_INLINE void nonlinear_term(const State& v, State& g, const Time& t,
                                            [[maybe_unused]] Algebra& algebra) const {
        if constexpr (Operator::weighs_g) {
            detail::clear_result(g, v, algebra);
        }
        detail::call(this->function(), v, g, t);
        this->a().finish_g(g);
    }

    template <class State, class Deriv, class Time, class Algebra>
    void rhs(const State& u, Deriv& dudt, const Time& t, Algebra& algebra) const {
        detail::clear_result(dudt, u, algebra);
        detail::call(this->function(), u, dudt, t);
        detail::finish_rhs(this->a(), u, dudt, algebra);
    }
};

/// What `semilinear_from_rhs` returns.
template <class Operator, class F>
class semilinear_rhs_system
    : public detail::operator_system<semilinear_rhs_system<Operator, F>, Operator, F, 1> {
    using base = detail::operator_system<semilinear_rhs_system, Operator, F, 1>;

public:
    using base::base;

    /// From a system with another function, which is to convert to this one's.
    template <class Other, class = std::enable_if_t<std::is_convertible_v<Other, F>>>
    semilinear_rhs_system(const semilinear_rhs_system<Operator, Other>& other)
        : base(other.a(), other.function(), other.bounds()) {}

    template <class State, class Time, class Algebra>
    EIGEN_ALWAYS_INLINE void nonlinear_term(const State& v, State& g, const Time& t,
                                            Algebra& algebra) const {
        detail::clear_result(g, v, algebra);
        detail::call(this->function(), v, g, t);
        this->a().accumulate(1, v, g, algebra);
    }

    template <class State, class Deriv, class Time, class Algebra>
    void rhs(const State& u, Deriv& dudt, const Time& t, Algebra& algebra) const {
        detail::clear_result(dudt, u, algebra);
        detail::call(this->function(), u, dudt, t);
    }
};

/// The system u' + A u = g, where `g(u, out, t)` fills `out`; entries that it never sets are zero.
/// Diffusion has a positive A: for u' = L u + N, A is -L. The system keeps its own copy of A, and
/// is cheap to copy.
///
/// Throws std::invalid_argument if A is not square, not finite, or too large for `bounds`.
template <class A, class G>
auto semilinear(const A& a, G g, const limits& bounds = {}) {
    auto op = detail::as_operator(a, bounds);
    return semilinear_system<decltype(op), G>(op, std::move(g), bounds);
}

/// The system M u' + K u = f, as finite elements give it. K is an Eigen matrix or
/// `diagonal(values)`. Throws as above, and if the sizes disagree or M is singular.
template <class Entry, class Stiffness, class F>
auto semilinear(const mass_matrix<Entry>& m, const Stiffness& k, F f, const limits& bounds = {}) {
    return semilinear(detail::make_mass_operator(&m.entries(), detail::no_matrix, k, bounds),
                      std::move(f), bounds);
}

/// The odeint system u' = f, unchanged, with -A named as its linear part: g is f + A u.
/// Throws as `semilinear` does.
template <class A, class F>
auto semilinear_from_rhs(const A& a, F f, const limits& bounds = {}) {
    auto op = detail::as_operator(a, bounds);
    return semilinear_rhs_system<decltype(op), F>(op, std::move(f), bounds);
}

} // namespace boost_efcm

#endif
