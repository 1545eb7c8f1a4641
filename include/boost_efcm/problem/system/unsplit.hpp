// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_UNSPLIT_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_UNSPLIT_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/problem/system/jacobian_pair.hpp>
#include <boost_efcm/problem/system/system_base.hpp>
#include <boost_efcm/propagator/runge_kutta.hpp>

#include <boost/numeric/odeint/util/is_pair.hpp>

#include <memory>
#include <type_traits>

namespace boost_efcm::detail {

/// Any odeint system, seen as u' + 0 u = g with its whole right-hand side as g. `Held` is the
/// system or a reference to it.
template <class Held>
class unsplit_system : public system_traits {
    using System = std::remove_reference_t<Held>;
    static constexpr bool is_ours = std::is_base_of_v<system_tag, System>;

    using traits = std::conditional_t<is_ours, System, system_traits>;

public:
    static constexpr access needs = traits::needs;
    static constexpr bool is_sized = traits::is_sized;
    static constexpr bool has_jacobian = traits::has_jacobian;
    static constexpr bool has_mass = traits::has_mass;
    static constexpr bool has_solver = traits::has_solver;
    static constexpr bool is_unsplit = true;
    static constexpr bool can_pack = true;
    static constexpr bool is_diagonal = true;

    explicit unsplit_system(Held system) : m_system(system) {}

    const limits& bounds() const {
        if constexpr (has_jacobian) {
            return m_system.bounds();
        } else {
            static const limits none;
            return none;
        }
    }

    decltype(auto) identity() const {
        if constexpr (is_ours) {
            return m_system.identity();
        } else {
            return system_traits::identity();
        }
    }

    template <class Space, class State>
    static auto linear(const State& /*u*/) {
        return std::make_shared<zero_part<typename Space::real_type>>();
    }

    template <class State, class Algebra>
    static constexpr bool fits() {
        if constexpr (is_ours) {
            return System::template fits<State, Algebra>();
        } else {
            return true;
        }
    }

    template <class State>
    void check([[maybe_unused]] const State& u) const {
        if constexpr (is_ours) {
            m_system.check(u);
        }
    }

    template <class State, class Time, class Algebra>
    EIGEN_ALWAYS_INLINE void nonlinear_term(const State& v, State& g, const Time& t,
                                            Algebra& algebra) const {
        rhs(v, g, t, algebra);
    }

    template <class State, class Time, class Algebra>
    EIGEN_ALWAYS_INLINE void rhs(const State& u, State& dudt, const Time& t,
                                 [[maybe_unused]] Algebra& algebra) const {
        if constexpr (is_ours) {
            m_system.rhs(u, dudt, t, algebra);
        } else {
            call(m_system, u, dudt, t);
        }
    }

    // These three are for a system that has a Jacobian.

    template <class State, class Time>
    EIGEN_ALWAYS_INLINE void function(const State& u, State& f, const Time& t) const {
        m_system.function(u, f, t);
    }

    template <class Scalar>
    auto terms(index size) const {
        return m_system.template terms<Scalar>(size);
    }

    template <class State, class Time, class Real>
    void differentiate(const State& u, const Time& t, compressed<Real>& j) const {
        m_system.differentiate(u, t, j);
    }

private:
    Held m_system;
};

/// The system that a stepper works on: the given one if it names a linear part and the stepper
/// `UsesLinearPart`, and otherwise an unsplit view of it.
template <bool UsesLinearPart, class Given>
decltype(auto) split(Given& given) {
    auto& system = unwrap(given);
    using type = std::remove_reference_t<decltype(system)>;
    if constexpr (odeint::is_pair<std::remove_const_t<type>>::value) {
        if constexpr (UsesLinearPart) {
            return from_pair(system);
        } else {
            return unsplit_system<decltype(from_pair(system))>(from_pair(system));
        }
    } else if constexpr (UsesLinearPart && std::is_base_of_v<system_tag, type>) {
        return static_cast<const type&>(system);
    } else {
        return unsplit_system<type&>(system);
    }
}

} // namespace boost_efcm::detail

#endif
