// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_SYSTEM_BASE_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_SYSTEM_BASE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/problem/operator/operator_base.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/state/spaces.hpp>

#include <boost/numeric/odeint/algebra/algebra_dispatcher.hpp>
#include <boost/numeric/odeint/util/unwrap_reference.hpp>

#include <algorithm>
#include <memory>
#include <type_traits>
#include <utility>

// A system that names a linear part has these members, for the steppers:
//
//   check(u)                      throws unless the system fits the state u
//   nonlinear_term(v, g, t, algebra)       g at the stage v
//   rhs(u, dudt, t, algebra)    the whole right-hand side
//   linear<Space>(u)              A, unless it follows the solution

namespace boost_efcm::detail {

struct system_tag {};

template <class T>
typename boost::numeric::odeint::unwrap_reference<T>::type& unwrap(T& wrapped) {
    return wrapped;
}

/// Calls a user's function, which odeint lets the user wrap in std::ref or boost::ref. Its result
/// is checked on all `Processes` together.
template <class Processes = void, class Function, class State, class Out, class Time>
EIGEN_ALWAYS_INLINE void call(Function& function, const State& u, Out& out, const Time& t) {
    constexpr bool fits =
        std::is_invocable_v<decltype(unwrap(function)), const State&, Out&, const Time&>;
    static_assert(fits, "boost_efcm: the function must take (const state& u, state& out, time t). "
                        "That of second_order gets views: (const auto& q, auto& f, time t).");
    if constexpr (fits) {
        unwrap(function)(u, out, t);
    }
    std::conditional_t<std::is_void_v<Processes>, decltype(processes_of(u)), Processes>(u).together(
        [&] {
            if constexpr (is_contiguous<State> && is_contiguous<Out>) {
                if (size_of(out) != size_of(u)) {
                    refuse("the function gave ", size_of(out), " entries for a state of ",
                           size_of(u));
                }
            } else if constexpr (std::is_same_v<State, Out>) {
                if (!same_shape(u, out)) {
                    refuse("the function gave a result that differs in size from the state");
                }
            }
        });
}

/// Zeros the result of a function, where the library goes on to work in it. Entries that the
/// function leaves alone would else keep what the last call made of them.
template <class Out, class State, class Algebra>
EIGEN_ALWAYS_INLINE void clear_result(Out& out, [[maybe_unused]] const State& u,
                                      [[maybe_unused]] Algebra& algebra) {
    if constexpr (is_contiguous<Out>) {
        std::fill_n(data_of(out), size_of(out), scalar_of<Out>(0));
    } else {
        deep_algebra<Algebra&>{algebra}.for_each2(out, u, [](auto& entry, const auto& /*unused*/) {
            entry = std::decay_t<decltype(entry)>(0);
        });
    }
}

/// Makes u' out of what the user's function has put in f.
template <class Operator, class State, class Out, class Algebra>
EIGEN_ALWAYS_INLINE void finish_rhs(const Operator& a, const State& u, Out& f,
                                    [[maybe_unused]] Algebra& algebra) {
    if constexpr (Operator::weighs_g) {
        a.finish_rhs(u, f);
    } else {
        a.accumulate(-1, u, f, algebra);
    }
}

/// A linear part that does not change: a stepper's handle on the operator.
template <class Operator, class State, int Order, class Space>
class fixed_part final : public linear_part<typename Space::real_type> {
    using real = typename Space::real_type;

public:
    fixed_part(const Operator& a, const State& u)
        : m_operator(a), m_frequency(a.derived().template value<double, size_constant<Order>>(
                             [&] { return a.frequency(Order); })) {
        processes_of(u).maximum(&m_frequency, 1);
    }

    propagator_ptr<real> propagate(const propagator_request<real>& request) const override {
        return m_operator.template propagate<State, Order, Space>(request);
    }

    double frequency() const override { return m_frequency; }
    outlook foresee() const override { return m_operator.foresee(Order, m_frequency); }

private:
    Operator m_operator;
    double m_frequency;
};

/// What a system with no operator is like.
struct system_traits {
    using entry_type = double;
    static constexpr int order = 1;
    static constexpr access needs = access::whole;
    /// Whether the system knows the size of its state.
    static constexpr bool is_sized = false;
    static constexpr bool follows_solution = false;
    /// Whether it has `function`, `terms` and `differentiate`, as an equation does.
    static constexpr bool has_jacobian = false;
    /// Whether that comes with an M, which may be singular.
    static constexpr bool has_mass = false;
    /// Whether it has a `solver()` of the user's in place of that Jacobian.
    static constexpr bool has_solver = false;
    /// Whether it is of the first order, and knows only the products of its A.
    static constexpr bool is_matrix_free = false;
    static constexpr bool is_unsplit = false;
    static constexpr bool can_pack = false;
    static constexpr bool is_diagonal = false;

    /// Two systems of one type have the same A if this is the same.
    static std::shared_ptr<const void> identity() { return nullptr; }
};

/// Makes `Derived` an ordinary odeint system.
template <class Derived>
class system_base : public system_tag, public system_traits {
public:
    explicit system_base(const limits& bounds) : m_bounds(bounds) {
        m_fault.note(true, [&] { validate(bounds); });
    }

    template <class State, class Deriv, class Time>
    void operator()(const State& u, Deriv& dudt, const Time& t) const {
        typename boost::numeric::odeint::algebra_dispatcher<State>::algebra_type algebra;
        const auto& system = static_cast<const Derived&>(*this);
        if constexpr (fits<State, decltype(algebra)>()) {
            if constexpr (is_contiguous<State>) {
                require_flat(u, algebra);
            }
            system.check(u);
            system.rhs(u, dudt, t, algebra);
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

protected:
    pending_error m_fault;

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
    static constexpr int order = Order;
    static constexpr bool is_sized = true;
    static constexpr bool can_pack = Operator::can_pack;
    static constexpr bool is_diagonal = Operator::is_diagonal;
    static constexpr bool is_matrix_free = Operator::is_matrix_free && Order == 1;

    /// `a` is an Operator, or anything that makes one.
    template <class A>
    operator_system(const A& a, Function f, const limits& bounds = {})
        : system_base<Derived>(bounds), m_operator(make_operator(a, bounds)),
          m_function(std::move(f)) {}

    const Operator& a() const { return m_operator; }
    const auto& identity() const { return m_operator.identity(); }
    Function& function() const { return m_function; }

    template <class State>
    void check(const State& u) const {
        processes_of(u).together([&] {
            this->m_fault.raise();
            m_operator.check(u, Order);
        });
    }

    template <class Space, class State>
    auto linear(const State& u) const {
        return std::make_shared<fixed_part<Operator, State, Order, Space>>(m_operator, u);
    }

private:
    template <class A>
    static Operator make_operator(const A& a, const limits& bounds) {
        if constexpr (!is_operator<A> &&
                      std::is_constructible_v<Operator, const A&, const limits&>) {
            return Operator(a, bounds);
        } else {
            return Operator(a);
        }
    }

    Operator m_operator;
    mutable Function m_function; // odeint allows a call operator that is not const
};

} // namespace boost_efcm::detail

#endif
