// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_SYSTEM_SYSTEM_BASE_HPP
#define BOOST_EFCM_SYSTEM_SYSTEM_BASE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/spaces.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <boost/numeric/odeint/algebra/algebra_dispatcher.hpp>
#include <boost/numeric/odeint/util/unwrap_reference.hpp>

#include <type_traits>
#include <utility>

// A system that names a linear part has these members, for the steppers:
//
//   check(u)                      throws unless the system fits the state u
//   force(v, g, t, algebra)       g at the stage v
//   slope(u, dudt, t, algebra)    the whole right-hand side
//   linear_part<Space>            what a stepper keeps of A; see fixed_part

namespace boost_efcm::detail {

struct system_tag {};

template <class T>
typename boost::numeric::odeint::unwrap_reference<T>::type& unwrap(T& wrapped) {
    return wrapped;
}

/// Calls a user's function, which odeint lets the user wrap in std::ref or boost::ref.
template <class Function, class State, class Out, class Time>
EIGEN_ALWAYS_INLINE void call(Function& function, const State& u, Out& out, const Time& t) {
    constexpr bool fits =
        std::is_invocable_v<decltype(unwrap(function)), const State&, Out&, const Time&>;
    static_assert(fits, "boost_efcm: the function must take (const state& u, state& out, time t).");
    if constexpr (fits) {
        unwrap(function)(u, out, t);
    }
    processes_of(u).together([&] {
        if constexpr (is_contiguous<State> && is_contiguous<Out>) {
            if (size_of(out) != size_of(u)) {
                refuse("the function gave ", size_of(out), " entries for a state of ", size_of(u));
            }
        } else if constexpr (std::is_same_v<State, Out>) {
            if (!same_shape(u, out)) {
                refuse("the function gave a result that differs in size from the state");
            }
        }
    });
}

/// A linear part that does not change: a stepper's handle on the operator.
template <class Operator, int Order>
class fixed_part {
public:
    using operator_type = Operator;
    static constexpr int order = Order;
    /// Whether the part follows the solution, through a member `renew`.
    static constexpr bool renews = false;

    template <class Space, std::size_t K>
    using flow = typename Operator::template flow<Space, K, Order>;

    template <class System, class State>
    fixed_part(const System& system, const State& u)
        : m_operator(system.a()), m_bounds(system.bounds()) {
        system.check(u);
        m_frequency = m_operator.frequency(Order);
        processes_of(u).maximum(&m_frequency, 1);
    }

    template <class System, class State>
    bool serves(const System& system, const State& /*u*/) const {
        return m_operator.same_as(system.a()) && same_limits(m_bounds, system.bounds());
    }

    const Operator& a() const { return m_operator; }
    const limits& bounds() const { return m_bounds; }
    /// A bound on the frequencies at which A rings.
    double frequency() const { return m_frequency; }

    template <class Real>
    Real familiar_step(const Real& h, const Real& slack) const {
        return m_operator.cache().familiar_step(h, slack);
    }

private:
    Operator m_operator;
    limits m_bounds;
    double m_frequency = 0;
};

/// Makes `Derived` an ordinary odeint system.
template <class Derived>
class system_base : public system_tag {
public:
    explicit system_base(const limits& bounds) : m_bounds(validated(bounds)) {}

    template <class State, class Deriv, class Time>
    void operator()(const State& u, Deriv& dudt, const Time& t) const {
        typename boost::numeric::odeint::algebra_dispatcher<State>::algebra_type algebra;
        const auto& system = static_cast<const Derived&>(*this);
        if constexpr (fits<State, decltype(algebra)>()) {
            if constexpr (is_contiguous<State>) {
                require_flat(u, algebra);
            }
            system.check(u);
            system.slope(u, dudt, t, algebra);
        }
    }

    const limits& bounds() const { return m_bounds; }

    /// Whether the system can act on this type of state. If not, that is a compile error.
    template <class State, class Algebra>
    static constexpr bool fits() {
        if constexpr (is_contiguous<State>) {
            require_real_on_real<typename Derived::entry_type, scalar_of<State>>();
            return is_complex<scalar_of<State>> || !is_complex<typename Derived::entry_type>;
        } else if constexpr (Derived::needs == access::array) {
            static_assert(never<State>,
                          "boost_efcm: this system needs a contiguous state; other states "
                          "work with diagonal(values) or with no linear part.");
            return false;
        } else {
            constexpr bool has_scalars =
                shows_entries<Algebra> &&
                (!is_stock<Algebra> || is_scalar<typename entry_of<State>::type>);
            static_assert(has_scalars, "boost_efcm: diagonal(values) needs an algebra that visits "
                                       "the state's scalars; points work with no linear part.");
            return has_scalars;
        }
    }

private:
    limits m_bounds;
};

/// A system made of an operator and a function.
template <class Derived, class Operator, class Function, int Order>
class operator_system : public system_base<Derived> {
public:
    using entry_type = typename Operator::entry_type;
    static constexpr access needs =
        Order == 2 || Operator::needs_contiguous ? access::array : access::entries;
    /// Whether the system knows the size of its state.
    static constexpr bool is_sized = true;

    template <class Space>
    using linear_part = fixed_part<Operator, Order>;

    operator_system(Operator a, Function f, const limits& bounds)
        : system_base<Derived>(bounds), m_operator(std::move(a)), m_function(std::move(f)) {}

    const Operator& a() const { return m_operator; }

    template <class State>
    void check(const State& u) const {
        processes_of(u).together([&] { m_operator.template check<Order>(u); });
    }

protected:
    Function& function() const { return m_function; }

private:
    Operator m_operator;
    mutable Function m_function; // odeint allows a call operator that is not const
};

} // namespace boost_efcm::detail

#endif
