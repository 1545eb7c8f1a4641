// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_SPACES_HPP
#define BOOST_EFCM_CORE_SPACES_HPP

#include <boost_efcm/core/algebra_space.hpp>
#include <boost_efcm/core/flat_space.hpp>
#include <boost_efcm/core/state_checks.hpp>
#include <boost_efcm/core/state_traits.hpp>

#include <type_traits>

// Chooses the arithmetic for a state.

namespace boost_efcm::detail {

/// Visits a contiguous state as an array, and measures it by the user's algebra.
template <class Algebra>
struct borrowed_norm {
    Algebra algebra;

    template <class A, class B, class Visit>
    static void for_each2(A& a, B& b, Visit visit) {
        for_each_entry(visit, a, b);
    }

    template <class A, class B, class C, class Visit>
    static void for_each3(A& a, B& b, C& c, Visit visit) {
        for_each_entry(visit, a, b, c);
    }

    template <class State>
    auto norm_inf(const State& x) {
        return algebra.norm_inf(x);
    }
};

/// A flat_space whose norm is the user's, for the operators that need the entries in one array.
template <class State, class Algebra>
class own_norm_space : public flat_space<State, false> {
    using base = flat_space<State, false>;
    using real = typename base::real_type;

public:
    own_norm_space(const State& u, const Algebra& algebra) : base(u), m_norms(u, {algebra}) {}

    // These serve for the halves of a second-order state, which the algebra does not know.
    using base::finite;
    using base::measure;
    using base::norm;

    gauge<real> measure(const State& d, const State& a, const State& b, const real& abs,
                        const real& rel) const {
        return m_norms.measure(d, a, b, abs, rel);
    }

    real norm(const State& x) const { return m_norms.norm(x); }
    bool finite(const State& x) const { return m_norms.finite(x); }

private:
    mutable algebra_space<State, real, borrowed_norm<Algebra>, odeint::default_operations> m_norms;
};

/// What a system needs of a state.
enum class access {
    whole,   ///< sums and norms
    entries, ///< each entry, in any order
    array    ///< all entries in one array
};

/// Whether a contiguous state is to go through its algebra all the same: it is the user's own, or
/// knows better than data() and size(), and it is able to.
template <class State, class Algebra, class Operations, access Needs>
constexpr bool prefers_algebra() {
    using real = real_t<scalar_of<State>>;
    if constexpr (Needs == access::array || !is_complete<Algebra, State>()) {
        return false;
    } else if constexpr (!shows_entries<Algebra>) {
        return Needs == access::whole &&
               (!std::is_same_v<Operations, odeint::default_operations> ||
                (is_users_own<Algebra, State> && can<linear_combination, State, real>));
    } else {
        constexpr bool is_able = Needs == access::whole || can<visits_one, Algebra, State>;
        return is_able && (is_users_own<Algebra, State> || has_own_iterators<State>() ||
                           !std::is_same_v<Operations, odeint::default_operations>);
    }
}

/// Throws std::invalid_argument if u is not what its type lets one think.
template <class Real, class Operations, access Needs, class State, class Algebra>
auto make_space(const State& u, Algebra algebra) {
    using general = algebra_space<State, Real, Algebra, Operations>;
    processes_of(u).together([&] { require_own_entries(u); });
    if constexpr (!is_contiguous<State>) {
        return general(u, algebra);
    } else {
        constexpr bool is_general = prefers_algebra<State, Algebra, Operations, Needs>();
        if constexpr (!is_general || Needs != access::whole) {
            require_flat(u, algebra);
        }
        if constexpr (is_general) {
            return general(u, algebra);
        } else if constexpr (has_own_norm<Algebra, State>()) {
            return own_norm_space<State, Algebra>(u, algebra);
        } else {
            return flat_space<State, std::is_same_v<Algebra, odeint::openmp_range_algebra>>(u);
        }
    }
}

} // namespace boost_efcm::detail

#endif
