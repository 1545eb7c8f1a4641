// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STATE_SPACES_HPP
#define BOOST_EFCM_STATE_SPACES_HPP

#include <boost_efcm/core/array_space.hpp>
#include <boost_efcm/state/algebra_space.hpp>
#include <boost_efcm/state/cell.hpp>
#include <boost_efcm/state/checks.hpp>
#include <boost_efcm/state/traits.hpp>

#include <algorithm>
#include <type_traits>
#include <utility>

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

template <class Real, class State, class Algebra, class Operations, access Needs, int Order>
constexpr auto choose_space() {
    using boost::mp11::mp_identity;
    using general = algebra_space<State, Real, Algebra, Operations>;
    if constexpr (!is_contiguous<State>) {
        return mp_identity<general>();
    } else if constexpr (prefers_algebra<State, Algebra, Operations, Needs>()) {
        return mp_identity<general>();
    } else if constexpr (has_own_norm<Algebra, State>()) {
        return mp_identity<
            measured_by<array_space<scalar_of<State>>, State, Real, borrowed_norm<Algebra>>>();
    } else {
        constexpr int reals = small_size<State>();
        constexpr bool is_short = Order == 1 && reals > 0 && reals <= chunk_size;
        return mp_identity<array_space<scalar_of<State>, is_short ? reals : Eigen::Dynamic>>();
    }
}

template <class Real, class State, class Algebra, class Operations, access Needs, int Order = 1>
using space_for =
    typename decltype(choose_space<Real, State, Algebra, Operations, Needs, Order>())::type;

template <class Algebra>
thread_team threads_of() {
#ifdef _OPENMP
    if constexpr (is_threaded<Algebra>) {
        return [](index count, function_ref<void(index, index)> work) {
#pragma omp parallel for schedule(static)
            for (index begin = 0; begin < count; begin += block_size) {
                work(begin, (std::min)(count, begin + block_size));
            }
        };
    }
#endif
    return nullptr;
}

/// The space for an equation of this `Order` on states like u. Throws std::invalid_argument if u is
/// not what its type lets one think.
template <class Space, int Order, access Needs, class State, class Algebra>
boxed<space<typename Space::real_type>> make_space(const State& u, Algebra algebra) {
    using real = typename Space::real_type;
    using held = boxed<cell<real>>;
    processes_of(u).together([&] { require_own_entries(u); });
    if constexpr (is_contiguous<State> && (Space::is_flat || Needs != access::whole)) {
        require_flat(u, algebra);
    }
    held stage;
    if constexpr (Order == 2) {
        using half = typename stage_of<State, 2>::type;
        stage = held::template make<state_cell<real, half>>(half(half::Zero(size_of(u) / 2)));
    }
    const auto make = [&](const auto&... first) {
        return boxed<space<real>>::template make<Space>(
            first..., held::template make<state_cell<real, State>>(u), std::move(stage),
            peers<real>(processes_of(u)), threads_of<Algebra>());
    };
    boxed<space<real>> made;
    if constexpr (!Space::is_flat) {
        made = make(algebra);
    } else if constexpr (has_own_norm<Algebra, State>()) {
        made = make(borrowed_norm<Algebra>{algebra});
    } else {
        made = make();
    }
    made->entry_width = is_complex<typename entry_of<State>::type> ? 2 : 1;
    made->scale(vector_id::zero_state, real(0), vector_id::zero_state);
    return made;
}

} // namespace boost_efcm::detail

#endif
