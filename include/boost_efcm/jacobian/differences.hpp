// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_DIFFERENCES_HPP
#define BOOST_EFCM_JACOBIAN_DIFFERENCES_HPP

#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/linalg/sparse/elimination.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Takes Jacobians by differences, of which one serves all columns that share no row.
///
/// A pattern that `is_learnt` has the entries that were seen so far. One more call of f then checks
/// each Jacobian, and if that fails all columns are looked at alone. One that the user gave is
/// checked too, but ever more rarely, and is mended only once the run has cost as much as that
/// will. With algebraic equations it is mended at once, up to 20,000 unknowns. One that lacks four
/// times as many entries as it has is left alone.
template <class Real, class Time>
class differences {
public:
    /// Where a Jacobian is taken: at the state u and the time t, at which f is known.
    struct point {
        const step_request<Real, Time>& step;
        pencil<Real>& matrices;
        vector_id u;
        vector_id f;
        Time t;
    };

    /// An entry of the state has `width` reals.
    differences(index width, bool is_learnt) : m_width(width), m_is_learnt(is_learnt) {}

    void take(const point& at) {
        const std::vector<Real>& values = at.matrices.jacobian.values;
        choose_moves(at);
        try_moves(at);
        if (!all_finite(values.data(), at.matrices.jacobian.entries())) {
            // u may lie at the edge of f's domain
            std::transform(m_moves.begin(), m_moves.end(), m_moves.begin(), std::negate<>());
            try_moves(at);
        }
    }

    /// Has the next Jacobian look for entries that the pattern lacks, unless one lately did. The
    /// run has had so many calls.
    void doubt(std::size_t calls) {
        if (m_is_learnt && calls > m_scanned_at + m_moves.size()) {
            m_sets.clear();
        }
    }

    /// Those of f for one Jacobian.
    double calls() const { return static_cast<double>(m_sets.size()); }

    /// Betters the Jacobian that was just taken by central differences, which keep two thirds of
    /// the digits where f is smooth on the scale of the largest entry.
    void refine(const point& at) const {
        const Real move = third_of_digits() * m_size;
        std::vector<Real> quotients = quotients_for(at, move);
        const std::vector<Real> backward = quotients_for(at, -move);
        for (std::size_t e = 0; e < quotients.size(); ++e) {
            quotients[e] = (quotients[e] + backward[e]) / 2;
        }
        believe(at, quotients, 10 * half_digits());
    }

    /// The relative error of a Jacobian that has been refined.
    static Real blur() { return 10 * third_of_digits() * third_of_digits(); }

private:
    static Real half_digits() {
        using std::sqrt;
        return sqrt(epsilon<Real>());
    }

    static Real third_of_digits() {
        using std::cbrt;
        return cbrt(epsilon<Real>());
    }

    /// An entry's scale is its size, or how far it is about to move. One near zero must still move
    /// f by more than rounding, if its tolerance says that it stands for a larger one.
    void choose_moves(const point& at) {
        const index n = at.matrices.size();
        const Real* u = at.step.vectors.read(at.u);
        const Real* f = at.step.vectors.read(at.f);
        const Real length = at.matrices.mass ? Real(0) : magnitude(static_cast<Real>(at.step.h));
        m_size = largest_entry(u, n);
        if (m_size == 0) {
            const Real motion = length * largest_entry(f, n);
            m_size = motion > 0 ? motion : Real(1);
        }
        const Real root = half_digits();
        m_moves.resize(n);
        for (index i = 0; i < n; ++i) {
            const index first = i - i % m_width;
            const Real abs = at.step.goal->step_abs * at.step.vectors.abs_share(i);
            const Real rel = std::max<Real>(at.step.goal->step_rel * at.step.vectors.rel_share(i),
                                            epsilon<Real>());
            const Real least = 1000 * root * std::min<Real>(abs / rel, (std::max)(m_size, Real(1)));
            const Real scale =
                (std::max)({magnitude(u[first]), magnitude(u[first + m_width - 1]), least,
                            std::min<Real>(length * magnitude(f[i]), m_size)});
            m_moves[i] =
                root *
                (scale * epsilon<Real>() < (std::numeric_limits<Real>::min)() ? m_size : scale);
        }
    }

    void try_moves(const point& at) {
        compressed<Real>& j = at.matrices.jacobian;
        if (!m_is_learnt && m_sets.empty()) {
            m_sets = disjoint_columns(j);
        }
        const bool has_sets =
            !m_is_learnt || (!m_sets.empty() && 2 * static_cast<index>(m_sets.size()) < j.size());
        if (has_sets) {
            by_sets(
                at, [&](index column) { return m_moves[column]; }, j.values);
        }
        if ((m_is_learnt || is_due(at)) && !(has_sets && is_complete(at))) {
            scan(at);
        }
        if (at.matrices.has_constraints()) {
            sharpen(at);
        }
    }

    /// Whether to check a pattern that was given. Algebraic equations cannot wait for that.
    bool is_due(const point& at) {
        const auto n = static_cast<double>(at.matrices.size());
        const auto calls = static_cast<double>(at.step.calls());
        if (calls < m_next_check || calls + (at.matrices.has_constraints() ? 20000 : 16) < n ||
            static_cast<double>(at.matrices.jacobian.entries()) == n * n) {
            return false;
        }
        m_next_check = 4 * (calls + n);
        return true;
    }

    /// image = f, where the entries of u in `columns` have moved by `move(j)`. Then it calls
    /// `take(j, move)` for each, with its move as it was rounded. `moved` is u before and after.
    template <class Columns, class Move, class Take>
    static void probe(const point& at, vector_id moved, vector_id image, const Columns& columns,
                      Move move, Take take) {
        const Real* u = at.step.vectors.read(at.u);
        Real* v = at.step.vectors.write(moved);
        for (const index j : columns) {
            v[j] = u[j] + move(j);
        }
        at.step.f(at.t, moved, image);
        for (const index j : columns) {
            take(j, Real(std::exchange(v[j], u[j]) - u[j]));
        }
    }

    /// Two vectors for probes.
    struct probes {
        probes(const point& at)
            : moved(at.step.vectors, extent::state), image(at.step.vectors, extent::state) {
            at.step.vectors.copy(moved, at.u);
            at.step.vectors.clear(image);
        }

        scratch<Real> moved;
        scratch<Real> image;
    };

    /// Writes a quotient for each entry of the pattern.
    template <class Move>
    void by_sets(const point& at, Move move, std::vector<Real>& quotients) const {
        const compressed<Real>& j = at.matrices.jacobian;
        const probes room(at);
        for (const std::vector<int>& set : m_sets) {
            probe(at, room.moved, room.image, set, move, [&](index column, const Real& by) {
                const Real* f = at.step.vectors.read(at.f);
                const Real* image = at.step.vectors.read(room.image);
                const Real inverse = 1 / by;
                for (index e = j.starts[column]; e < j.starts[column + 1]; ++e) {
                    quotients[e] = (image[j.rows[e]] - f[j.rows[e]]) * inverse;
                }
            });
        }
    }

    /// Looks at each column alone, and adds what it finds to the pattern. One that was given stays
    /// as it is if it leaves out far more than it has, as that is likely to be meant.
    void scan(const point& at) {
        const index n = at.matrices.size();
        const probes room(at);
        compressed<Real> found;
        found.reserve(n, at.matrices.jacobian.entries() + n);
        for (index column = 0; column < n; ++column) {
            probe(
                at, room.moved, room.image, std::array{column}, [&](index j) { return m_moves[j]; },
                [&](index /*column*/, const Real& by) {
                    const Real* f = at.step.vectors.read(at.f);
                    const Real* image = at.step.vectors.read(room.image);
                    for_each_difference(image, f, n,
                                        [&](index i) { found.push(i, (image[i] - f[i]) / by); });
                });
            found.close();
            if (!m_is_learnt && found.entries() > 4 * at.matrices.jacobian.entries() + 256) {
                m_next_check = (std::numeric_limits<double>::max)();
                return;
            }
        }
        if (take_up(at.matrices.jacobian, found) || m_sets.empty()) {
            m_sets = disjoint_columns(at.matrices.jacobian);
        }
        m_scanned_at = at.step.calls();
    }

    /// The rounding errors in the entries of f, as far as the Jacobian shows its terms.
    std::vector<Real> noise(const point& at) const {
        const Real* u = at.step.vectors.read(at.u);
        std::vector<Real> terms(at.step.vectors.read(at.f),
                                at.step.vectors.read(at.f) + at.matrices.size());
        for (Real& term : terms) {
            term = 4 * epsilon<Real>() * magnitude(term);
        }
        at.matrices.jacobian.for_each([&](index i, index j, const Real& value) {
            terms[i] += 4 * epsilon<Real>() * magnitude<Real>(value * u[j]);
        });
        return terms;
    }

    /// Whether the Jacobian foretells how f changes when all entries move, by uneven amounts.
    bool is_complete(const point& at) const {
        const compressed<Real>& j = at.matrices.jacobian;
        std::vector<Real> allowed = noise(at);
        std::vector<index> all(j.size());
        std::iota(all.begin(), all.end(), 0);
        const probes room(at);
        const Real slack = 1000 * half_digits();
        probe(
            at, room.moved, room.image, all,
            [&](index column) { return Real(m_moves[column] * uneven<Real>(column)); },
            [&](index column, const Real& by) {
                Real* image = at.step.vectors.write(room.image);
                j.for_column(column, [&](index i, const Real& value) {
                    image[i] -= value * by;
                    allowed[i] += slack * magnitude<Real>(value * by);
                });
            });
        return std::all_of(all.begin(), all.end(), [&](index i) {
            return magnitude<Real>(at.step.vectors.read(room.image)[i] -
                                   at.step.vectors.read(at.f)[i]) <= 4 * allowed[i];
        });
    }

    /// An algebraic equation may hang on a small entry whose move was lost beside the large ones.
    /// So differences on the scale of the largest are taken too.
    void sharpen(const point& at) const {
        const Real coarse = half_digits() * m_size;
        if (std::any_of(m_moves.begin(), m_moves.end(),
                        [&](const Real& move) { return 1000 * magnitude(move) <= coarse; })) {
            believe(at, quotients_for(at, m_moves[0] > 0 ? coarse : Real(-coarse)), 0);
        }
    }

    /// Those of the pattern, for one move of all entries.
    std::vector<Real> quotients_for(const point& at, const Real& move) const {
        std::vector<Real> quotients(at.matrices.jacobian.entries());
        by_sets(
            at, [&](index /*column*/) { return move; }, quotients);
        return quotients;
    }

    /// Takes up those quotients from which the Jacobian differs only by its rounding, or by a
    /// `share`.
    void believe(const point& at, const std::vector<Real>& quotients, const Real& share) const {
        compressed<Real>& j = at.matrices.jacobian;
        const std::vector<Real> lost = noise(at);
        for (index column = 0; column < j.size(); ++column) {
            for (index e = j.starts[column]; e < j.starts[column + 1]; ++e) {
                const Real doubt =
                    lost[j.rows[e]] / magnitude(m_moves[column]) + share * magnitude(j.values[e]);
                if (is_finite(quotients[e]) &&
                    magnitude<Real>(quotients[e] - j.values[e]) <= doubt) {
                    j.values[e] = quotients[e];
                }
            }
        }
    }

    std::vector<std::vector<int>> m_sets; // of columns that share no row
    std::vector<Real> m_moves;            // of the entries
    Real m_size = 0;                      // of the largest entry
    index m_width;
    bool m_is_learnt;
    std::size_t m_scanned_at = 0; // calls of f
    double m_next_check = 0;      // likewise
};

} // namespace boost_efcm::detail

#endif
