// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_SYSTEM_SEMILINEAR_HPP
#define BOOST_EFCM_SYSTEM_SEMILINEAR_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/operator/as_operator.hpp>
#include <boost_efcm/system/system_base.hpp>

#include <utility>

namespace boost_efcm {
namespace detail {

/// u' + A u = g, where the function is the whole right-hand side if `IsWhole`, and else g.
template <class Operator, class Function, bool IsWhole>
class semilinear_system : public operator_system<semilinear_system<Operator, Function, IsWhole>,
                                                 Operator, Function, 1> {
public:
    using operator_system<semilinear_system, Operator, Function, 1>::operator_system;

    template <class State, class Time, class Algebra>
    EIGEN_ALWAYS_INLINE void force(const State& v, State& g, const Time& t,
                                   [[maybe_unused]] Algebra& algebra) const {
        call(this->function(), v, g, t);
        if constexpr (IsWhole) {
            this->a().accumulate(1, v, g, algebra);
        }
    }

    template <class State, class Deriv, class Time, class Algebra>
    void slope(const State& u, Deriv& dudt, const Time& t,
               [[maybe_unused]] Algebra& algebra) const {
        call(this->function(), u, dudt, t);
        if constexpr (!IsWhole) {
            this->a().accumulate(-1, u, dudt, algebra);
        }
    }
};

} // namespace detail

/// The system u' + A u = g, where `g(u, out, t)` fills all of `out`. Diffusion has a positive A:
/// for u' = L u + N, A is -L. The system keeps its own copy of A, and is cheap to copy.
///
/// Throws std::invalid_argument if A is not square, not finite, or too large for `bounds`.
template <class A, class G>
auto semilinear(const A& a, G g, const limits& bounds = {}) {
    auto op = detail::as_operator(a, bounds);
    return detail::semilinear_system<decltype(op), G, false>(std::move(op), std::move(g), bounds);
}

/// The odeint system u' = f, unchanged, with -A named as its linear part: g is f + A u.
/// Throws as `semilinear` does.
template <class A, class F>
auto semilinear_from_rhs(const A& a, F f, const limits& bounds = {}) {
    auto op = detail::as_operator(a, bounds);
    return detail::semilinear_system<decltype(op), F, true>(std::move(op), std::move(f), bounds);
}

} // namespace boost_efcm

#endif
