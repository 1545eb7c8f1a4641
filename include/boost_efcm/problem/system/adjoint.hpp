// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_ADJOINT_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_ADJOINT_HPP

#include <boost_efcm/linalg/sparse/mass_form.hpp>
#include <boost_efcm/problem/system/damped.hpp>
#include <boost_efcm/problem/system/jumps.hpp>
#include <boost_efcm/problem/system/linearized.hpp>
#include <boost_efcm/problem/system/second_order.hpp>
#include <boost_efcm/problem/system/semilinear.hpp>
#include <boost_efcm/problem/system/unsplit.hpp>

#include <algorithm>
#include <optional>
#include <vector>

// In the time -t, the adjoint of a system is one of the same kind, with adjoint matrices:
//
//     M^H mu' + K^H mu = (df/du)^T mu,        M^H mu'' + C^H mu' + K^H mu = (df/dq)^T mu.
//
// It runs in that time since the solvers expect A to damp forward. An operator keeps its adjoint,
// which takes its eigenvectors from the original; only a `mass` system with no symmetry is
// decomposed again.

namespace boost_efcm::detail {

/// Whether the state of a system is [q; q'], and its function sees only q.
template <class System>
inline constexpr bool has_halves = System::order == 2;

template <class Entry, class F>
inline constexpr bool has_halves<damped_system<Entry, F>> = true;

/// The adjoint of a system, which it must not outlive. `f` is its function, and v is like a stage.
template <template <class, class> class Kind, class Operator, class G, class F, class Stage>
auto adjoint_system(const Kind<Operator, G>& system, F f, const Stage& v)
    -> Kind<decltype(system.a().adjoint(v)), F> {
    return {system.a().adjoint(v), std::move(f), system.bounds()};
}

template <class Entry, class G, class F, class Stage>
damped_system<Entry, F> adjoint_system(const damped_system<Entry, G>& system, F f, const Stage& v) {
    return {system.a().adjoint(v), std::move(f), system.bounds()};
}

template <class... Parts, class F, class Stage>
auto adjoint_system(const linearized_system<Parts...>& system, F f, const Stage& /*v*/) {
    return system.adjoint(std::move(f));
}

template <class Held, class F, class Stage>
F adjoint_system(const unsplit_system<Held>& /*system*/, F f, const Stage& /*v*/) {
    return f;
}

/// The `adjoint` with any jumps of what a driver is `given`, at their times in -t.
template <class Given, class Adjoint>
auto with_reversed_jumps([[maybe_unused]] Given& given, Adjoint adjoint) {
    if constexpr (has_jumps<Given>) {
        auto times = unwrap(given).jumps().times();
        std::reverse(times.begin(), times.end());
        std::transform(times.begin(), times.end(), times.begin(), std::negate<>());
        return with_jumps(std::move(adjoint), times);
    } else {
        return adjoint;
    }
}

template <class System>
using mass_of_operator = decltype(std::declval<const System&>().a().data().m);

/// Leads from lambda = dJ/du to the state of an adjoint system and back, on their reals. In the
/// first order lambda = M^H mu, and in the second it is [M^H mu' + C^H mu; M^H mu].
template <class Real>
class adjoint_coordinates {
public:
    /// For states like u. Throws std::invalid_argument if M is singular.
    template <class System, class State>
    adjoint_coordinates([[maybe_unused]] const System& system, const State& u)
        : m_has_halves(has_halves<System>),
          m_length(size_of(u) * width<scalar_of<State>> / (m_has_halves ? 2 : 1)) {
        using scalar = scalar_of<State>;
        if constexpr (System::has_mass) {
            m_mass.emplace(system.template terms<scalar>(size_of(u)).mass->entries.transposed(),
                           system.bounds());
        } else if constexpr (can<mass_of_operator, System>) {
            const auto& terms = system.a().data();
            if (terms.m) {
                m_mass.emplace(real_form<scalar>(terms.m->adjoint()), system.bounds());
            }
            if (terms.c) {
                m_damping = real_form<scalar>(terms.c->adjoint());
            }
        }
        if (m_mass && !m_mass->is_regular()) {
            refuse("integrate_adjoint cannot take algebraic equations, and M is singular; "
                   "integrate_sensitivities can");
        }
    }

    void from_lambda(Real* x) const {
        swap_halves(x);
        solve(x);
        if (m_has_halves) {
            add_damping(x, -1);
            solve(x + m_length);
        }
    }

    void to_lambda(Real* x) const {
        if (m_has_halves) {
            weigh(x + m_length);
            add_damping(x, 1);
        }
        weigh(x);
        swap_halves(x);
    }

    /// Puts each real of a state in the place of the one that answers to it.
    void swap_halves(Real* x) const {
        std::swap_ranges(x, x + (m_has_halves ? m_length : 0), x + m_length);
    }

private:
    void solve(Real* x) const {
        if (m_mass) {
            m_mass->solve(x);
        }
    }

    void weigh(Real* x) const {
        if (m_mass) {
            const std::vector<Real> given(x, x + m_length);
            std::fill_n(x, m_length, Real(0));
            m_mass->entries.add_product(given.data(), x);
        }
    }

    void add_damping(Real* x, int sign) const {
        m_damping.for_each(
            [&](index i, index j, const Real& c) { x[m_length + i] += Real(sign) * c * x[j]; });
    }

    bool m_has_halves;
    index m_length; // of mu
    std::optional<mass_form<Real>> m_mass;
    compressed<Real> m_damping;
};

} // namespace boost_efcm::detail

#endif
