// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_CONSISTENT_STATE_HPP
#define BOOST_EFCM_JACOBIAN_CONSISTENT_STATE_HPP

#include <boost_efcm/jacobian/constraints.hpp>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace boost_efcm::detail {

/// Solves the algebraic equations, down to rounding, by Newton's method. A move is shortened until
/// the next would be smaller (Deuflhard's test of natural monotonicity). Where that fails, as at a
/// singular Jacobian or outside the domain of f, it starts again ever further from the guess, and
/// then from zero.
template <class Real, class Time>
class consistent_state {
    using reals = std::vector<Real>;

public:
    /// For the guess u at the time of the `step`, whose system has a singular M.
    consistent_state(const step_request<Real, Time>& step, vector_id u)
        : m_step(step), m_vectors(step.vectors), m_source(step), m_equations(step, m_source),
          m_u(u), m_guess(m_vectors, extent::state), m_f(m_vectors, extent::state),
          m_trial(m_vectors, extent::state) {
        m_vectors.copy(m_guess, u);
        m_vectors.clear(m_f);
    }

    /// Sets u, and returns whether it has found a solution.
    bool solve() {
        for (const bool is_from_zero : {false, true}) {
            for (int turn = 0; turn <= restarts; ++turn) {
                scatter(turn, is_from_zero);
                if (iterate()) {
                    return true;
                }
            }
        }
        return false;
    }

    /// The same, but an unknown that would move by at most `leeway` tolerances stays as it was.
    /// Throws std::invalid_argument if it finds none.
    void require(const Real& leeway) {
        if (solve()) {
            return take_back_small_moves(leeway);
        }
        if (m_was_finite && !m_was_regular) {
            m_equations.refuse_index();
        }
        m_step.f(m_step.t, m_guess, m_f);
        refuse("at t = ", m_step.t,
               " no solution of the algebraic equations was found from a state at which ",
               m_equations.worst(m_guess, m_f).text,
               "; check that there is one, or give a better guess");
    }

private:
    static constexpr int restarts = 32;
    /// From far up an exponential, each gains only a factor e.
    static constexpr int most_iterations = 1000;
    /// Within the tolerance, rounding may seem to help for ever.
    static constexpr int most_polishes = 20;
    /// More unknowns that change sign in one move are taken for a field.
    static constexpr int most_crossings = 16;

    const mass_form<Real>& mass() const { return *m_source.matrices().mass; }

    /// Each second turn goes three times as far, from a thousandth of an entry's size.
    void scatter(int turn, bool is_from_zero) {
        m_vectors.copy(m_u, m_guess);
        const Real* guess = m_vectors.read(m_guess);
        Real* u = m_vectors.write(m_u);
        const Real reach(
            turn == 0 ? 0 : std::pow(3.0, (turn - 1) / 2) / (turn % 2 == 1 ? 1000 : -1000));
        for (const index j : mass().dependent_columns) {
            const bool is_turned = 2 * turn > restarts && uneven<double>(j + turn) > 1.25;
            const Real move = (is_turned ? Real(-reach) : reach) * uneven<Real>(j);
            const Real z = is_from_zero ? Real(move - guess[j])
                                        : Real(move * larger(magnitude(guess[j]), Real(1)));
            mass().freedoms.for_column(j, [&](index i, const Real& n) { u[i] += n * z; });
        }
    }

    /// A Jacobian is kept for as long as each move is far smaller than the last, or is rounding.
    bool iterate() {
        Real last = 0;
        for (int count = 0, polished = 0; count < most_iterations; ++count) {
            m_step.f(m_step.t, m_u, m_f);
            if (!m_vectors.finite(m_f)) {
                return false;
            }
            m_was_finite = true;
            const reals tolerance = m_equations.tolerances(m_u);
            const bool is_kept = last > 0 && has_fallen(m_equations.move(m_f), last, tolerance);
            if (!is_kept && !m_equations.linearize(m_u, m_f)) {
                return false;
            }
            m_was_regular = true;
            const reals move = m_equations.move(m_f);
            const Real size = last = m_equations.size_of(move, tolerance);
            polished += size <= 1 ? 1 : 0;
            if (size > epsilon<Real>() && polished <= most_polishes &&
                advance(move, size, tolerance)) {
                continue;
            }
            if (size == 0 || (size <= 1 && passes_solution(move, size, tolerance))) {
                return true;
            }
            if (polished > most_polishes || (size > 1 && !is_kept)) {
                return false;
            }
            if (!is_kept) {
                m_vectors.copy(m_u, m_trial);
            }
            last = 0;
        }
        return false;
    }

    bool has_fallen(const reals& move, const Real& last, const reals& tolerance) const {
        return 1000 * m_equations.size_of(move, tolerance) < last ||
               largest_entry(move.data(), static_cast<index>(move.size())) <
                   100 * epsilon<Real>() * m_vectors.norm(m_u);
    }

    void set_trial(const Real& share, const reals& move) {
        const Real* u = m_vectors.read(m_u);
        Real* v = m_vectors.write(m_trial);
        for (std::size_t i = 0; i < move.size(); ++i) {
            v[i] = u[i] + share * move[i];
        }
    }

    /// Whether some multiple of a move, of a few tolerances at most, goes too far. A small move
    /// alone proves nothing where f is steep, as a root is at zero.
    bool passes_solution(const reals& move, const Real& size, const reals& tolerance) {
        for (Real reach = larger<Real>(2 * size, epsilon<Real>()); reach < 8; reach *= 8) {
            set_trial(reach / size, move);
            m_step.f(m_step.t, m_trial, m_f);
            const reals next = m_equations.move(m_f);
            Real onward = 0;
            for (std::size_t i = 0; i < move.size(); ++i) {
                onward += next[i] / tolerance[i] * (move[i] / tolerance[i] / size);
            }
            if (!is_finite(onward) || onward <= 0) {
                return true;
            }
        }
        return false;
    }

    /// A rate that saturates has a pole just behind zero, and often a false root behind that. So a
    /// move takes an unknown across zero only if the next from there would lead on. Otherwise it
    /// goes most of the way.
    Real share_before_poles(const reals& move) {
        Real share = 1;
        int tries = 0;
        for (const index j : mass().dependent_columns) {
            const Real to_zero = move[j] != 0 ? Real(-m_vectors.read(m_u)[j] / move[j]) : share;
            if (to_zero > epsilon<Real>() && to_zero < share && ++tries <= most_crossings) {
                set_trial(to_zero, move);
                m_vectors.write(m_trial)[j] = 0;
                m_step.f(m_step.t, m_trial, m_f);
                const Real onward = m_equations.move(m_f)[j] / move[j];
                share = is_finite(onward) && onward > 0 ? share : Real(to_zero * 15 / 16);
            }
        }
        return share;
    }

    /// Takes the longest share of a move that helps, and returns whether any does.
    bool advance(const reals& move, const Real& size, const reals& tolerance) {
        for (Real share = share_before_poles(move); share * larger(size, Real(1)) > Real(1e-3);
             share /= 4) {
            set_trial(share, move);
            if (!is_finite(size) || m_vectors.equal(m_trial, m_u)) {
                break;
            }
            m_step.f(m_step.t, m_trial, m_f);
            if (m_equations.size_of(m_equations.move(m_f), tolerance) < (1 - share / 4) * size) {
                m_vectors.copy(m_u, m_trial);
                return true;
            }
        }
        return false;
    }

    void take_back_small_moves(const Real& leeway) {
        const reals tolerance = m_equations.tolerances(m_u);
        const Real* guess = m_vectors.read(m_guess);
        Real* u = m_vectors.write(m_u);
        for (const index j : mass().dependent_columns) {
            const Real z = u[j] - guess[j];
            bool is_small = true;
            mass().freedoms.for_column(j, [&](index i, const Real& n) {
                is_small = is_small && magnitude<Real>(n * z) <= leeway * tolerance[i];
            });
            if (is_small) {
                mass().freedoms.for_column(j, [&](index i, const Real& n) { u[i] -= n * z; });
                u[j] = guess[j];
            }
        }
    }

    const step_request<Real, Time>& m_step;
    space<Real>& m_vectors;
    jacobian_source<Real, Time> m_source;
    constraints<Real, Time> m_equations;
    vector_id m_u;
    scratch<Real> m_guess;
    scratch<Real> m_f;
    scratch<Real> m_trial;
    bool m_was_finite = false;
    bool m_was_regular = false;
};

/// Moves u onto the algebraic equations at the time of the `step`, if there are any. Returns
/// whether it could, or throws if that `is_required`.
template <class Real, class Time>
bool solve_constraints(const step_request<Real, Time>& step, const Real& leeway, vector_id u,
                       bool is_required) {
    const auto mass = step.system.mass(step.vectors.length(vector_id::zero_state));
    if (!mass || mass->is_regular()) {
        return true;
    }
    consistent_state<Real, Time> search(step, u);
    if (!is_required) {
        return search.solve();
    }
    search.require(leeway);
    return true;
}

} // namespace boost_efcm::detail

#endif
