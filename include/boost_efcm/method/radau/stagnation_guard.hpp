// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_RADAU_STAGNATION_GUARD_HPP
#define BOOST_EFCM_METHOD_RADAU_STAGNATION_GUARD_HPP

#include <boost_efcm/jacobian/differences.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A Jacobian that is far too large in some mode makes every change small there, and an entry may
/// stagnate unseen beside others that settle. This judges the entries whose residual the last
/// change has hardly altered, unless rounding in f explains that residual:
///
/// 1. The change counts as many times as it would take to undo the residual.
/// 2. An entry must be as stiff as its residual is large.
/// 3. One that stagnates time after time errs the same way in each step, so the Jacobian is wrong.
template <class Real, class Time>
class stagnation_guard {
public:
    /// The last stage u of an iteration, and f there.
    struct result {
        const step_request<Real, Time>& step;
        const Real* weights; ///< the inverse tolerances
        vector_id u;
        vector_id f;
    };

    void start() {
        m_suspects.clear();
        ++m_looks;
    }

    /// Takes in that a change of size `move` has altered the residual of entry i only by `fall`.
    /// One within the `leeway` needs no stiffness to explain it.
    void suspect(const result& at, index i, const Real& residual, const Real& fall,
                 const Real& move, const Real& leeway) {
        const bool has_moved =
            move > 4 * epsilon<Real>() * magnitude(at.step.vectors.read(at.u)[i]);
        m_streaks.resize(at.step.vectors.length(at.u));
        streak& past = m_streaks[i];
        past = {has_moved ? (past.look + 1 == m_looks ? past.length % long_streak : 0) + 1 : 0,
                m_looks};
        m_suspects.push_back(
            {i, residual,
             has_moved ? Real(move * at.weights[i] / (fall / residual + epsilon<Real>())) : Real(0),
             past.length == long_streak, residual <= leeway});
    }

    /// The error that they may hide, in tolerances, if it is more than what is `allowed`.
    Real hidden(const result& at, const Real& allowed) {
        const Real& slight = above_rounding<Real>();
        const Real* u = at.step.vectors.read(at.u);
        m_stagnant.clear();
        for (const entry& x : m_suspects) {
            if (x.hidden > allowed || x.is_chronic) {
                m_stagnant.push_back(x);
            }
        }
        drop_explained(at, m_stagnant, 64 * epsilon<Real>() / slight,
                       [&](index i) { return Real(slight * magnitude(u[i])); });
        Real found = 0;
        for (const entry& x : m_stagnant) {
            found = larger(found, x.hidden);
            m_is_chronic = m_is_chronic || x.is_chronic;
        }
        if (found < 1) {
            drop_if(m_suspects, [](const entry& x) { return x.is_slight; });
            drop_explained(at, m_suspects, 1, [&](index i) {
                return larger<Real>(1 / at.weights[i], slight * magnitude(u[i]));
            });
        }
        return found < 1 && !m_suspects.empty() ? Real(1) : found;
    }

    /// Whether rule 3 has held since this was last asked.
    bool is_chronic() { return std::exchange(m_is_chronic, false); }

private:
    static constexpr int long_streak = 8;

    struct entry {
        index i;
        Real residual;
        Real hidden;
        bool is_chronic;
        bool is_slight;
    };

    struct streak {
        int length = 0;
        std::size_t look = 0; // the last in it
    };

    template <class Test>
    static void drop_if(std::vector<entry>& entries, Test test) {
        entries.erase(std::remove_if(entries.begin(), entries.end(), test), entries.end());
    }

    /// Drops those whose residual is within a `share` of what a shake of u by `size(i)` does to it.
    /// A shake may cancel in a row by chance, so more are tried while they help.
    template <class Size>
    static void drop_explained(const result& at, std::vector<entry>& entries, const Real& share,
                               Size size) {
        space<Real>& vectors = at.step.vectors;
        const index n = vectors.length(at.u);
        const Real scale = share * magnitude(static_cast<Real>(at.step.h));
        std::size_t left = 0;
        for (index turn = 0; !entries.empty() && (turn < 2 || entries.size() < left); ++turn) {
            left = entries.size();
            const scratch<Real> moved(vectors, extent::state);
            const scratch<Real> image(vectors, extent::state);
            vectors.clear(image);
            const Real* u = vectors.read(at.u);
            Real* shaken = vectors.write(moved);
            for (index i = 0; i < n; ++i) {
                shaken[i] = u[i] + size(i) * uneven<Real>(i + turn * n);
            }
            at.step.f(at.step.time_at(1), moved, image);
            const Real* before = vectors.read(at.f);
            const Real* after = vectors.read(image);
            drop_if(entries, [&](const entry& x) {
                const Real answer = magnitude<Real>(after[x.i] - before[x.i]) +
                                    64 * epsilon<Real>() / share * magnitude(before[x.i]);
                return !is_finite(answer) || scale * answer >= x.residual;
            });
        }
    }

    std::vector<entry> m_suspects;
    std::vector<entry> m_stagnant;
    std::vector<streak> m_streaks;
    std::size_t m_looks = 0;
    bool m_is_chronic = false;
};

} // namespace boost_efcm::detail

#endif
