// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_LINEARIZED_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_LINEARIZED_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/problem/operator/mass.hpp>
#include <boost_efcm/problem/system/differentiate.hpp>
#include <boost_efcm/problem/system/jacobian_terms.hpp>
#include <boost_efcm/problem/system/preconditioner.hpp>
#include <boost_efcm/problem/system/sparsity.hpp>
#include <boost_efcm/problem/system/system_base.hpp>

#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>

namespace boost_efcm {

/// In place of a Jacobian, says that it is to be taken by finite differences.
struct finite_differences {};

namespace detail {

template <class T>
inline constexpr bool is_mass = false;

template <class Entry>
inline constexpr bool is_mass<mass_matrix<Entry>> = true;

/// Whether an argument of `linearized` is a function.
template <class T>
inline constexpr bool is_callback =
    !is_mass<T> && !std::is_same_v<T, sparsity> && !std::is_same_v<T, limits>;

template <class... Extras>
struct entry_of_mass {
    using type = double;
};

template <class Entry, class... Rest>
struct entry_of_mass<mass_matrix<Entry>, Rest...> {
    using type = Entry;
};

} // namespace detail

/// What `linearized` returns. The `Extras` are a mass_matrix, or `sparsity`, or both in that order.
template <class F, class Jacobian = finite_differences, class... Extras>
class linearized_system : public detail::system_base<linearized_system<F, Jacobian, Extras...>> {
    static constexpr bool has_pattern = (std::is_same_v<Extras, sparsity> || ...);
    static constexpr bool has_function =
        !std::is_same_v<Jacobian, finite_differences> && !detail::is_preconditioner<Jacobian>;

    static_assert(!has_pattern || !detail::is_preconditioner<Jacobian>,
                  "boost_efcm: with a preconditioner no Jacobian is stored, so give no pattern.");

public:
    linearized_system(F f, Jacobian jacobian, const Extras&... extras, const limits& bounds = {})
        : detail::system_base<linearized_system>(bounds), m_function(std::move(f)),
          m_jacobian(std::move(jacobian)) {
        if constexpr (sizeof...(Extras) > 0) {
            m_extras = std::make_shared<const std::tuple<Extras...>>(extras...);
        }
    }

    explicit linearized_system(F f, const Extras&... extras)
        : linearized_system(std::move(f), {}, extras...) {}

    /// From a system with other functions, which are to convert to this one's.
    template <class OtherF, class OtherJacobian,
              class = std::enable_if_t<std::is_convertible_v<OtherF, F> &&
                                       std::is_convertible_v<OtherJacobian, Jacobian>>>
    linearized_system(const linearized_system<OtherF, OtherJacobian, Extras...>& other)
        : detail::system_base<linearized_system>(other.bounds()), m_function(other.m_function),
          m_jacobian(other.m_jacobian), m_extras(other.m_extras) {}

    using entry_type = typename detail::entry_of_mass<Extras...>::type;
    static constexpr detail::access needs = detail::access::array;
    static constexpr bool is_sized = sizeof...(Extras) > 0;
    static constexpr bool follows_solution = true;
    static constexpr bool has_jacobian = true;
    static constexpr bool has_solver = detail::is_preconditioner<Jacobian>;
    static constexpr bool has_dense_jacobian = sizeof...(Extras) == 0 && !has_solver;
    static constexpr bool has_mass = (detail::is_mass<Extras> || ...);

    const auto& identity() const { return m_extras; }
    Jacobian& solver() const { return m_jacobian; }

    /// This system, which has no mass matrix, with one.
    template <class Entry>
    linearized_system<F, Jacobian, mass_matrix<Entry>, Extras...>
    with_mass(const mass_matrix<Entry>& m) && {
        return {std::move(m_function), std::move(m_jacobian), m, std::get<Extras>(*m_extras)...,
                this->bounds()};
    }

    /// The system with another function, and with the adjoints of its mass matrix and pattern.
    /// Any solver serves as it is, and is set up at the states of the forward run.
    template <class Other>
    auto adjoint(Other f) const {
        const auto with = [&](auto jacobian) {
            return linearized_system<Other, decltype(jacobian), Extras...>(
                f, std::move(jacobian), std::get<Extras>(*m_extras).adjoint()..., this->bounds());
        };
        if constexpr (has_solver) {
            return with(m_jacobian.seeing([f](const auto& t) { return f.get().forward_at(t); }));
        } else {
            return with(finite_differences());
        }
    }

    template <class State>
    void check(const State& u) const {
        using namespace detail;
        processes_of(u).together([&] {
            this->m_fault.raise();
            if constexpr (has_mass && is_shared<State>) {
                if (!mass_on<scalar_of<State>>(size_of(u))->is_regular()) {
                    refuse("M is singular, and algebraic equations need the whole state on one "
                           "process");
                }
            }
        });
    }

    template <class Processes = void, class State, class Out, class Time>
    EIGEN_ALWAYS_INLINE void function(const State& u, Out& f, const Time& t) const {
        detail::call<Processes>(m_function, u, f, t);
    }

    template <class State, class Deriv, class Time, class Algebra>
    void rhs(const State& u, Deriv& dudt, const Time& t, [[maybe_unused]] Algebra& algebra) const {
        using namespace detail;
        if constexpr (has_mass) {
            const auto m = mass_on<scalar_of<State>>(size_of(u));
            m->require_regular();
            clear_result(dudt, u, algebra);
            function(u, dudt, t);
            m->solve(reinterpret_cast<real_t<scalar_of<State>>*>(data_of(dudt)));
        } else {
            function(u, dudt, t);
        }
    }

    /// The propagator adds A (v - u0) itself.
    template <class State, class Time, class Algebra>
    void nonlinear_term(const State& v, State& f, const Time& t, Algebra& algebra) const {
        rhs(v, f, t, algebra);
    }

    template <class Scalar>
    detail::jacobian_terms<detail::real_t<Scalar>> terms(detail::index size) const {
        detail::jacobian_terms<detail::real_t<Scalar>> found{
            {}, {}, has_function, detail::width<Scalar>, has_solver};
        if constexpr (has_solver) {
            found.has_setup = Jacobian::has_setup;
        }
        if constexpr (has_pattern) {
            found.pattern = std::get<sparsity>(*m_extras).template form<Scalar>(size);
        }
        if constexpr (has_mass) {
            found.mass = mass_on<Scalar>(size);
        }
        return found;
    }

    template <class State, class Time, class Real>
    void differentiate([[maybe_unused]] const State& u, [[maybe_unused]] const Time& t,
                       [[maybe_unused]] detail::compressed<Real>& j) const {
        if constexpr (has_function && has_pattern) {
            detail::ask_for_sparse(m_jacobian, u, t, j);
        } else if constexpr (has_function) {
            detail::ask_for_dense(m_jacobian, u, t, j);
        }
    }

private:
    template <class, class, class...>
    friend class linearized_system;

    template <class Scalar>
    auto mass_on(detail::index size) const {
        return std::get<0>(*m_extras).template form<Scalar>(size, this->bounds());
    }

    mutable F m_function;
    mutable Jacobian m_jacobian;
    std::shared_ptr<const std::tuple<Extras...>> m_extras;
};

/// The stiff system u' = f, which is solved with its Jacobian df/du:
///
///     linearized([mass(M),] f[, jacobian][, banded(lower, upper) or sparsity(pattern)][, bounds])
///
/// `jacobian(u, J, t)` fills an Eigen matrix that comes zeroed: a dense one, or a sparse one with
/// the pattern. Without it, differences are taken. Neither it nor the pattern need be exact. With a
/// `preconditioner` in place of both, no Jacobian is stored.
///
/// Steps throw std::invalid_argument if a size is wrong, if the function writes outside its
/// pattern, or if the Jacobian is too large for `bounds`; and convergence_error if it is not
/// finite.
template <class F, class Jacobian,
          class = std::enable_if_t<detail::is_callback<F> && detail::is_callback<Jacobian>>>
linearized_system<F, Jacobian> linearized(F f, Jacobian jacobian, const limits& bounds = {}) {
    return {std::move(f), std::move(jacobian), bounds};
}

template <class F>
linearized_system<F> linearized(F f, const limits& bounds = {}) {
    return {std::move(f), {}, bounds};
}

template <class F, class Jacobian, class = std::enable_if_t<detail::is_callback<F>>>
linearized_system<F, Jacobian, sparsity> linearized(F f, Jacobian jacobian, const sparsity& pattern,
                                                    const limits& bounds = {}) {
    return {std::move(f), std::move(jacobian), pattern, bounds};
}

template <class F>
linearized_system<F, finite_differences, sparsity> linearized(F f, const sparsity& pattern,
                                                              const limits& bounds = {}) {
    return {std::move(f), {}, pattern, bounds};
}

/// The same for M u' = f. A singular M makes some of the equations algebraic, which only the two
/// adaptive steppers take. They throw std::invalid_argument unless the index is 1, and the initial
/// state meets those equations, as `make_consistent` sees to.
template <class Entry, class F, class... Rest>
auto linearized(const mass_matrix<Entry>& m, F f, Rest... rest) {
    return linearized(std::move(f), std::move(rest)...).with_mass(m);
}

} // namespace boost_efcm

#endif
