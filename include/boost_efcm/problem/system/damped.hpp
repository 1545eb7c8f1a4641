// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_DAMPED_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_DAMPED_HPP

#include <boost_efcm/problem/operator/mass.hpp>
#include <boost_efcm/problem/operator/mass_operator.hpp>
#include <boost_efcm/problem/system/system_base.hpp>

#include <algorithm>
#include <type_traits>
#include <utility>

namespace boost_efcm {

/// What `damping` returns. It owns a copy of C.
template <class Entry>
class damping_matrix {
public:
    /// From anything that `damping` takes.
    template <class Given>
    explicit damping_matrix(const Given& c) : m_entries(detail::read_matrix<Entry>(c, "C")) {}

    const detail::compressed<Entry>& entries() const { return m_entries; }

private:
    detail::compressed<Entry> m_entries;
};

/// Names the matrix of C q'. It takes what `mass` does, and throws likewise.
template <class Given>
damping_matrix<detail::given_entry<Given>> damping(const Given& c) {
    return damping_matrix<detail::given_entry<Given>>(c);
}

/// What `second_order` returns where there is damping. It is of the first order, in [q; q'].
template <class Entry, class F>
class damped_system
    : public detail::operator_system<damped_system<Entry, F>, mass_operator<Entry>, F, 1> {
    using base = detail::operator_system<damped_system, mass_operator<Entry>, F, 1>;

public:
    using base::base;

    /// From a system with another function, which is to convert to this one's.
    template <class Other, class = std::enable_if_t<std::is_convertible_v<Other, F>>>
    damped_system(const damped_system<Entry, Other>& other)
        : base(other.a(), other.function(), other.bounds()) {}

    template <class State, class Out, class Time, class Algebra>
    void nonlinear_term(const State& u, Out& g, const Time& t, Algebra& /*algebra*/) const {
        load(u, g, t);
        this->a().finish_g(g);
    }

    template <class State, class Deriv, class Time, class Algebra>
    void rhs(const State& u, Deriv& dudt, const Time& t, Algebra& /*algebra*/) const {
        load(u, dudt, t);
        this->a().finish_rhs(u, dudt);
    }

private:
    /// out = [0; f]
    template <class State, class Out, class Time>
    void load(const State& u, Out& out, const Time& t) const {
        using namespace detail;
        using half = typename stage_of<State, 2>::type;
        if (size_of(out) != size_of(u)) {
            refuse("the derivative has ", size_of(out), " entries, but u has ", size_of(u));
        }
        const Eigen::Index d = size_of(u) / 2;
        Eigen::Map<half> f(data_of(out) + d, d);
        std::fill_n(data_of(out), 2 * d, scalar_of<Out>(0));
        call(this->function(), Eigen::Map<const half>(data_of(u), d), f, t);
    }
};

/// The system M q'' + C q' + K q = f on the state [q; q'], where f is as without damping. Throws as
/// `semilinear` does with a mass matrix.
template <class MassEntry, class Entry, class Stiffness, class F>
auto second_order(const mass_matrix<MassEntry>& m, const damping_matrix<Entry>& c,
                  const Stiffness& k, F f, const limits& bounds = {}) {
    const auto a = detail::make_mass_operator(&m.entries(), &c.entries(), k, bounds);
    return damped_system<typename decltype(a)::entry_type, F>(a, std::move(f), bounds);
}

/// The same with M = I.
template <class Entry, class Stiffness, class F>
auto second_order(const damping_matrix<Entry>& c, const Stiffness& k, F f,
                  const limits& bounds = {}) {
    const auto a = detail::make_mass_operator(detail::no_matrix, &c.entries(), k, bounds);
    return damped_system<typename decltype(a)::entry_type, F>(a, std::move(f), bounds);
}

} // namespace boost_efcm

#endif
