// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_PENALTIES_HPP
#define BOOST_EFCM_PROPAGATOR_PENALTIES_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

// A penalty does no harm until terms of its size must cancel. They do in K u if it ties unknowns in
// all their rows, and in the response to M^-1 f if it bears a load. Their rounding then acts as a
// force on the slow motions, and a run is refused once that has moved them too far.
//
// The operator alone cannot tell that: a load may set in at any time, and a short run is harmless.
// So the propagator is wrapped in a watch, where one row is so much faster than another that its
// rounding could matter.

namespace boost_efcm::detail {

/// The error that rounding may leave in a state of this size. Under control that is the tolerance,
/// up to 100 times that of the stages, or all but a third of the digits; else all but a quarter.
template <class Real>
double rounding_allowed(const Real& abs, const Real& rel, double size) {
    const double digits = abs == 0 && rel == 0 ? 1.0 / 4 : 1.0 / 3;
    return (std::max)(std::pow(static_cast<double>(epsilon<Real>()), digits) * size,
                      100 * (static_cast<double>(abs) + static_cast<double>(rel) * size));
}

/// Rows whose penalties cancel, so that their unknowns move together and slowly.
struct penalty_tie {
    index row;    ///< one of them
    double left;  ///< the rate of that motion, as far as rounding shows it
    bool is_bare; ///< whether they are just a pair p, -p and -p, p, which round alike
};

/// How fast each unknown moves under the matrix K, or A or C, while the others are held.
struct row_rates {
    /// `entry(i, j)` is k_ij / m_i, where m_i is the largest entry in that row of M.
    using entries = function_ref<std::complex<double>(index, index)>;

    row_rates(const char* matrix_name, index d, entries entry, int equation_order)
        : name(matrix_name), order(equation_order), rates(d) {
        for (index i = 0; i < d; ++i) {
            const double rate = rates[i] = magnitude(entry(i, i));
            slowest = rate > 0 && (slowest == 0 || rate < slowest) ? rate : slowest;
            fastest = (std::max)(fastest, rate);
        }
    }

    bool is_penalty(double rate) const { return rate > 1e5 * slowest; }

    /// Whether the rounding of the largest penalty could ever be too much.
    template <class Real>
    bool may_swamp() const {
        const auto rounding = static_cast<double>(epsilon<Real>());
        return is_penalty(fastest) && rounding * fastest > std::cbrt(rounding) * slowest;
    }

    /// About how far a unit force moves an unknown of this rate in the time t.
    double response(double t, double rate) const {
        const double loose = order == 1 ? t : t * t / (2 + drag * t);
        return loose / (std::max)(1.0, loose * rate);
    }

    /// By elimination among the rows with a penalty, whose pivots fall to slow rates at a tie.
    std::vector<penalty_tie> ties(entries entry) const {
        std::vector<index> stiff;
        for (index i = 0; i < static_cast<index>(rates.size()); ++i) {
            if (is_penalty(rates[i])) {
                stiff.push_back(i);
            }
        }
        const auto n = static_cast<index>(stiff.size());
        auto a = tabulate<std::complex<double>>(
            n, n, [&](index i, index j) { return entry(stiff[i], stiff[j]); });
        const auto left = [&](index i, index j) {
            return (std::max)(0.0, magnitude(a(i, j)) - 8 * epsilon<double>() * rates[stiff[i]]);
        };
        std::vector<index> open(n);
        std::iota(open.begin(), open.end(), 0);
        while (!open.empty()) {
            const auto place = std::max_element(open.begin(), open.end(), [&](index i, index j) {
                return left(i, i) < left(j, j);
            });
            const index p = *place;
            if (!is_penalty(left(p, p))) {
                break;
            }
            open.erase(place);
            for (const index j : open) {
                const std::complex<double> share = a(p, j) / a(p, p);
                for (index i = 0; share != 0.0 && i < n; ++i) {
                    a(i, j) -= product(a(i, p), share);
                }
            }
        }
        std::vector<penalty_tie> found;
        for (const index i : open) {
            double rate = 0;
            for (const index j : open) {
                rate = (std::max)(rate, left(i, j));
            }
            if (!is_penalty(rate)) {
                found.push_back({stiff[i], rate, is_bare(stiff[i], entry)});
            }
        }
        return found;
    }

    const char* name;
    int order;
    std::vector<double> rates; ///< |k_ii| / m_i
    double slowest = 0;        ///< but for zero
    double fastest = 0;
    double drag = 0; ///< the least |c_ii| / m_i of a damping

private:
    /// Whether this row and one other hold nothing but p and -p, between the two of them.
    bool is_bare(index row, entries entry) const {
        const auto partner_of = [&](index i) {
            index found = -1;
            for (index j = 0; j < static_cast<index>(rates.size()); ++j) {
                if (j != i && entry(i, j) != 0.0) {
                    found = found == -1 && magnitude(entry(i, j)) == rates[i] ? j : -2;
                }
            }
            return found;
        };
        const index other = partner_of(row);
        return other >= 0 && partner_of(other) == row;
    }
};

/// The ties of a matrix under one solver, which rounds them to epsilon / 8 times a share.
struct tie_rounding {
    const row_rates* rows;
    const std::vector<penalty_tie>* ties;
    double share;
    double bare_share; ///< for those that are bare

    /// Refuses if they spoil a run of this length from a state like the vector `initial`.
    template <class Real>
    void check(const space<Real>& vectors, const Real& abs, const Real& rel, double span) const {
        const auto largest = static_cast<double>(
            largest_entry(vectors.read(vector_id::initial), vectors.length(vector_id::initial)));
        const double size = largest > 0 ? largest : 1;
        for (const penalty_tie& tie : *ties) {
            const double rate = rows->rates[tie.row];
            const double rounding = static_cast<double>(epsilon<Real>()) * rate;
            // Once the other terms of its rows are rounded away, nothing is known to hold a tie.
            const bool is_loose = !tie.is_bare && rounding > rows->slowest;
            const double holding = is_loose ? tie.left : (std::max)(tie.left, rows->slowest);
            const double force = rounding / 8 * (tie.is_bare ? bare_share : share) * size;
            if (force * rows->response(span, holding) > rounding_allowed(abs, rel, size)) {
                refuse("a penalty in ", rows->name, " ties unknown ", tie.row,
                       " to others in all their rows, and is ", rate / rows->slowest,
                       " times as fast as the slowest row, so its rounding swamps their motion; "
                       "merge the tied unknowns into one, or use a smaller penalty");
            }
        }
    }
};

/// Another propagator, which refuses to go on once the rounding of a penalty swamps the state.
template <class Scalar>
class penalty_watch final : public propagator<real_t<Scalar>> {
    using real = real_t<Scalar>;

public:
    /// `loaded` are the rows of K if M^-1 mixes them, or else null. The operator owns all rows.
    penalty_watch(const propagator_request<real>& request, propagator_ptr<real> solver,
                  std::vector<tie_rounding> ties, const row_rates* loaded)
        : m_solver(std::move(solver)), m_method(request.method), m_ties(std::move(ties)),
          m_loaded(loaded), m_step(static_cast<double>(magnitude(request.h))), m_abs(request.abs),
          m_rel(request.rel) {}

    void solve(space<real>& vectors, linear_problem<real>& problem, index row,
               vector_id out) const override {
        if (problem.u0 != vector_id::initial ||
            problem.shares != nullptr) { // as for an error estimate
            return m_solver->solve(vectors, problem, row, out);
        }
        penalty_spans& spans = vectors.penalties;
        const double time = m_step * static_cast<double>(m_method.rows[row].time);
        for (const tie_rounding& ties : m_ties) {
            ties.check(vectors, m_abs, m_rel, spans.tied + time);
        }
        m_solver->solve(vectors, problem, row, out);
        const bool is_loaded =
            m_loaded != nullptr && check_load(vectors, problem, row, out, spans.loaded + time);
        if (row == m_method.stages) {
            spans.tied += time;
            spans.loaded = is_loaded ? spans.loaded + time : 0;
        }
    }

    void evaluate(space<real>& vectors, linear_problem<real>& problem, const work_t<real>& s,
                  vector_id out) const override {
        m_solver->evaluate(vectors, problem, s, out);
    }

    bool solves_all_rows() const override { return m_solver->solves_all_rows(); }
    bool own_error(space<real>& vectors, vector_id error) const override {
        return m_solver->own_error(vectors, error);
    }
    expense cost() const override { return m_solver->cost(); }
    std::size_t bytes() const override { return m_solver->bytes(); }

private:
    /// Refuses if the rounding of a g like this row's spoils a run of this length. Returns whether
    /// it would spoil a longer one.
    bool check_load(const space<real>& vectors, const linear_problem<real>& problem, index row,
                    vector_id out, double span) const {
        const std::vector<double>& rates = m_loaded->rates;
        const auto d = static_cast<index>(rates.size());
        double error = 0;
        double final_error = 0;
        for (index i = 0; i < d; ++i) {
            real largest = 0;
            for (const index l : m_method.rows[row].inputs) {
                const vector_id g = problem.g[l]; // which is [0; M^-1 f] with damping
                const index place = vectors.length(g) / width<Scalar> - d + i;
                largest = larger(largest, magnitude(vectors.template read<Scalar>(g)[place]));
            }
            const double force =
                static_cast<double>(epsilon<real>()) / 2 * static_cast<double>(largest);
            const double rate = (std::max)(rates[i], m_loaded->slowest);
            error = (std::max)(error, force * m_loaded->response(span, rate));
            final_error = (std::max)(final_error, force / rate);
        }
        const auto size = [&](vector_id x) {
            return static_cast<double>(largest_entry(vectors.template read<Scalar>(x), d));
        };
        const double allowed =
            rounding_allowed(m_abs, m_rel, (std::max)(size(problem.u0), size(out)));
        if (error > allowed) {
            refuse("M^-1 spreads the load on a penalty over other rows, where its rounding moves "
                   "the state by about ",
                   error,
                   "; subtract the boundary value from the unknown so that its row has no load, or "
                   "use a smaller penalty");
        }
        return final_error > allowed;
    }

    propagator_ptr<real> m_solver;
    const scheme<work_t<real>>& m_method;
    std::vector<tie_rounding> m_ties;
    const row_rates* m_loaded;
    double m_step;
    real m_abs;
    real m_rel;
};

} // namespace boost_efcm::detail

#endif
