// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_PRECONDITIONER_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_PRECONDITIONER_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/problem/system/system_base.hpp>

#include <atomic>
#include <memory>
#include <type_traits>
#include <utility>

namespace boost_efcm {

/// In place of a `setup`, says that a solve needs none.
struct no_setup {};

/// What `preconditioner` returns.
template <class Solve, class Setup = no_setup>
class user_preconditioner {
public:
    static constexpr bool has_setup = !std::is_same_v<Setup, no_setup>;

    explicit user_preconditioner(Solve solve, Setup setup = {})
        : m_solve(std::move(solve)), m_setup(std::move(setup)) {}

    /// From one with other functions, which are to convert to this one's.
    template <class OtherSolve, class OtherSetup,
              class = std::enable_if_t<std::is_convertible_v<OtherSolve, Solve> &&
                                       std::is_convertible_v<OtherSetup, Setup>>>
    user_preconditioner(const user_preconditioner<OtherSolve, OtherSetup>& other)
        : m_solve(other.m_solve), m_setup(other.m_setup), m_gamma(other.m_gamma) {}

    /// Whether the last set-up, by any copy of it, was for this gamma.
    template <class Real>
    bool is_set_up(const Real& gamma) const {
        return !has_setup || *m_gamma == static_cast<double>(gamma);
    }

    template <class State, class Time, class Real>
    void set_up([[maybe_unused]] const State& u, [[maybe_unused]] const Time& t,
                [[maybe_unused]] const Real& gamma) {
        constexpr bool fits = std::is_invocable_v<decltype(detail::unwrap(m_setup)), const State&,
                                                  const Time&, const Real&>;
        static_assert(fits || !has_setup,
                      "boost_efcm: setup must take (const state& u, time t, real gamma).");
        if constexpr (fits) {
            *m_gamma = 0; // in case it throws
            detail::unwrap(m_setup)(u, t, gamma);
            *m_gamma = static_cast<double>(gamma);
        }
    }

    template <class State, class Real>
    void solve(const Real& gamma, const State& r, State& z) {
        constexpr bool fits = std::is_invocable_v<decltype(detail::unwrap(m_solve)), const Real&,
                                                  const State&, State&>;
        static_assert(fits, "boost_efcm: solve must take (real gamma, const state& r, state& z).");
        if constexpr (fits) {
            detail::unwrap(m_solve)(gamma, r, z);
        }
        if (detail::size_of(z) != detail::size_of(r)) {
            detail::refuse("the preconditioner's solve gave ", detail::size_of(z),
                           " entries for a state of ", detail::size_of(r));
        }
    }

    /// The same solve, whose set-up is shown the state and time that `shown(t)` gives. It refers to
    /// this one.
    template <class Shown>
    auto seeing([[maybe_unused]] Shown shown) {
        if constexpr (has_setup) {
            const auto setup = [this, shown](const auto& /*u*/, const auto& t, const auto& gamma) {
                const auto& [u, time] = shown(t);
                this->set_up(u, time, gamma);
            };
            return user_preconditioner<decltype(std::ref(detail::unwrap(m_solve))),
                                       decltype(setup)>(std::ref(detail::unwrap(m_solve)), setup);
        } else {
            return *this;
        }
    }

private:
    template <class, class>
    friend class user_preconditioner;

    Solve m_solve;
    Setup m_setup;
    std::shared_ptr<std::atomic<double>> m_gamma =
        has_setup ? std::make_shared<std::atomic<double>>(0.0) : nullptr;
};

/// A solver of your own, for `linearized` in place of a Jacobian.
///
/// `solve(gamma, r, z)` sets z, which comes zeroed, to roughly (M - gamma df/du)^-1 r, for a real
/// gamma > 0. A poor one costs time, and not accuracy. `setup(u, t, gamma)` is called before any
/// solve with a new gamma, and again when the solves have grown worse.
///
/// Steps throw convergence_error if the solve gives a NaN.
template <class Solve, class Setup = no_setup>
user_preconditioner<Solve, Setup> preconditioner(Solve solve, Setup setup = {}) {
    return user_preconditioner<Solve, Setup>(std::move(solve), std::move(setup));
}

namespace detail {

template <class T>
inline constexpr bool is_preconditioner = false;

template <class Solve, class Setup>
inline constexpr bool is_preconditioner<user_preconditioner<Solve, Setup>> = true;

} // namespace detail
} // namespace boost_efcm

#endif
