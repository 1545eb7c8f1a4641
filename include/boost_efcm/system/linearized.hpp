// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_SYSTEM_LINEARIZED_HPP
#define BOOST_EFCM_SYSTEM_LINEARIZED_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/propagator/increment.hpp>
#include <boost_efcm/system/differentiate.hpp>
#include <boost_efcm/system/system_base.hpp>

#include <cstddef>
#include <type_traits>
#include <utility>

namespace boost_efcm {

/// In place of a Jacobian, says that it is to be taken by finite differences.
struct finite_differences {};

/// What `linearized` returns.
template <class F, class Jacobian = finite_differences>
class linearized_system : public detail::system_base<linearized_system<F, Jacobian>> {
public:
    explicit linearized_system(F f, Jacobian jacobian = {}, const limits& bounds = {})
        : detail::system_base<linearized_system>(bounds), m_function(std::move(f)),
          m_jacobian(std::move(jacobian)) {}

    /// From a system with other functions, which are to convert to this one's.
    template <class OtherF, class OtherJacobian,
              class = std::enable_if_t<std::is_convertible_v<OtherF, F> &&
                                       std::is_convertible_v<OtherJacobian, Jacobian>>>
    linearized_system(const linearized_system<OtherF, OtherJacobian>& other)
        : linearized_system(other.m_function, other.m_jacobian, other.bounds()) {}

    static constexpr detail::access needs = detail::access::array;
    static constexpr bool follows_solution = true;

    template <class State>
    void check(const State& /*u*/) const {
        this->m_fault.raise();
    }

    /// The propagator adds A (v - u0) itself.
    template <class State, class Time, class Algebra>
    void force(const State& v, State& f, const Time& t, Algebra& /*algebra*/) const {
        detail::call(m_function, v, f, t);
    }

    template <class State, class Deriv, class Time, class Algebra>
    void slope(const State& u, Deriv& dudt, const Time& t, Algebra& /*algebra*/) const {
        detail::call(m_function, u, dudt, t);
    }

    template <class Space, class State, class Time>
    auto linear(const State& u, const Time& t, const Time& h,
                const typename Space::real_type& accuracy,
                [[maybe_unused]] std::size_t& calls) const {
        using namespace detail;
        using scalar = scalar_of<State>;
        static_assert(!is_shared<State>,
                      "boost_efcm: linearized needs the whole state on one process.");
        constexpr int static_size = layout<State>::static_size;
        constexpr int size = static_size > 0 && static_size <= 16 ? static_size : Eigen::Dynamic;
        const Eigen::Index d = size_of(u);
        require_memory(12 * sizeof(scalar) * static_cast<double>(d) * static_cast<double>(d), d,
                       this->bounds(), jacobian_advice);
        Eigen::Matrix<scalar, size, size> j; // in the order that the user expects
        if constexpr (std::is_same_v<Jacobian, finite_differences>) {
            j.resize(d, d);
            take_differences(m_function, u, j, t, h);
            calls += static_cast<std::size_t>(d) + 1;
        } else if constexpr (std::is_invocable_v<decltype(unwrap(m_jacobian)), const State&,
                                                 decltype(j)&, const Time&>) {
            ask_for_jacobian(m_jacobian, u, j, t);
        } else {
            Eigen::Matrix<scalar, Eigen::Dynamic, Eigen::Dynamic> dynamic;
            ask_for_jacobian(m_jacobian, u, dynamic, t);
            j = dynamic;
        }
        if (!all_finite(j.data(), j.size())) {
            fail_step(t, h, "the Jacobian is not finite; check f and its Jacobian at this state");
        }
        return part_from_jacobian<scalar, size>(matrix<scalar>(j), accuracy);
    }

private:
    template <class, class>
    friend class linearized_system;

    mutable F m_function;
    mutable Jacobian m_jacobian;
};

/// The stiff system u' = f, with A = -df/du renewed as the solution moves. `jacobian(u, J, t)`
/// fills a dense Eigen matrix, which comes sized and zeroed; it need only be approximate.
///
/// Steps throw std::invalid_argument if the Jacobian has the wrong size or is too large for
/// `bounds`, and convergence_error if it is not finite.
template <class F, class Jacobian>
linearized_system<F, Jacobian> linearized(F f, Jacobian jacobian, const limits& bounds = {}) {
    return linearized_system<F, Jacobian>(std::move(f), std::move(jacobian), bounds);
}

/// The same, with the Jacobian taken by finite differences.
template <class F>
linearized_system<F> linearized(F f, const limits& bounds = {}) {
    return linearized_system<F>(std::move(f), {}, bounds);
}

} // namespace boost_efcm

#endif
