// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_GCR_HPP
#define BOOST_EFCM_JACOBIAN_GCR_HPP

#include <boost_efcm/jacobian/jacobian_action.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace boost_efcm::detail {

/// When a linear solve is done, in the weighted 2-norm.
template <class Real>
struct residual_goal {
    const Real* rows;              ///< the weights of the residual
    const Real* columns = nullptr; ///< what those are multiplied by for the solution
    Real of_solution = 0;          ///< the share of the solution's norm that will do
    Real of_start = 0;             ///< that of the first residual's
    Real negligible = 0;           ///< a residual that needs no solve, in the maximum norm
};

/// The generalised conjugate residual method (Eisenstat, Elman and Schultz), which keeps only its
/// last few directions. It minimises the true residual, so no preconditioner can feign a solution,
/// and that need not be linear. Where a direction gains nothing, it changes between the
/// preconditioner and a diagonal, and then from the residual to Arnoldi's vector.
///
/// A solve takes one reduction, and each iteration two: for the length of the difference, and for
/// all inner products.
template <class Real>
class gcr {
public:
    struct result {
        outcome end = outcome::done;
        index iterations = 0;
        Real size = 0; ///< of the solution, roughly
    };

    /// Solves B x = r, and leaves the residual in r. `problem.precondition(r, z)` sets a direction
    /// z, and so does `problem.scale(r, z)`, by a diagonal. `problem.multiply(z, w)` sets w = B z.
    /// Errors wait in `problem.action`.
    ///
    /// It keeps the directions that fill 4 MB, and at least four. It is too slow once its residual
    /// has not halved in a few dozen iterations more than those. It has more again for algebraic
    /// equations, which no shorter step eases.
    template <class Time, class Problem>
    static result solve(const step_request<Real, Time>& step, const pencil<Real>& matrices,
                        Problem& problem, const residual_goal<Real>& goal, vector_id r,
                        vector_id x) {
        const double kept = (std::min)(
            static_cast<double>(step.system.bounds.krylov_dimension),
            (std::max)(4.0,
                       2e6 / sizeof(Real) /
                           ((std::max)(step.reals(), static_cast<double>(matrices.size())) + 1)));
        const auto algebraic =
            static_cast<double>(matrices.mass ? matrices.mass->dependent_rows.size() : 0);
        return gcr(step.vectors, goal, r, x)
            .iterate(problem, static_cast<index>(kept),
                     static_cast<index>(32 + kept + 2 * std::sqrt(algebraic)));
    }

    /// The largest of n weighted entries, or infinity if one is not finite.
    static Real largest(const Real* r, const Real* rows, index n) {
        return largest_over<Real>(n, [r, rows](index i, auto size) {
            return run_at<decltype(size)::value>(r + i) * run_at<decltype(size)::value>(rows + i);
        });
    }

    /// The inner product of n weighted entries.
    static Real product(const Real* x, const Real* y, const Real* rows, index n) {
        run_totals<Real, 1> total;
        for_each_run<Real>(0, n, [&total, x, y, rows](index i, auto size) {
            constexpr int run = decltype(size)::value;
            total.add(0, (run_at<run>(x + i) * run_at<run>(rows + i)) *
                             (run_at<run>(y + i) * run_at<run>(rows + i)));
        });
        return total.sum(0);
    }

    gcr(const gcr&) = delete;
    gcr& operator=(const gcr&) = delete;

    ~gcr() {
        while (!m_kept.empty()) {
            drop();
        }
    }

private:
    struct direction {
        vector_id z;
        vector_id w; ///< B z, which is orthogonal to the others
        Real square; ///< of its norm
    };

    /// The inner products of an iteration. Those of w with the earlier ones follow.
    enum place : int { ww, wr, rr, zz, xx, faults, earlier };

    gcr(space<Real>& vectors, const residual_goal<Real>& goal, vector_id r, vector_id x)
        : m_vectors(vectors), m_goal(goal), m_r(r), m_x(x), m_size(vectors.length(r)) {}

    template <class Problem>
    result iterate(Problem& problem, index most_kept, index patience) {
        using std::sqrt;
        result found;
        Real left = largest(m_vectors.read(m_r), m_goal.rows, m_size);
        m_vectors.processes().maximum(&left, 1);
        // A solve might overflow on a residual that only a wild guess can have.
        if (!is_finite<Real>(left * left * left)) {
            return {outcome::not_finite};
        }
        Real start = 0;
        Real halved = left;
        index wait = patience;
        bool is_scaled = false;
        int idle = 0;           // the iterations in a row that have gained nothing
        const Real negligible = // or its square would underflow
            larger<Real>(m_goal.negligible,
                         sqrt((std::numeric_limits<Real>::min)()) / epsilon<Real>());
        for (Real enough = negligible; left > enough; ++found.iterations) {
            if (left < halved / 2 || found.iterations == 1) {
                halved = left;
                wait = patience;
            } else if (--wait < 0) {
                found.end = outcome::too_slow;
                break;
            }
            const direction next = make_room(most_kept);
            const vector_id from =
                idle > 1 && m_kept.size() > 1 ? m_kept[m_kept.size() - 2].w : m_r;
            is_scaled = is_scaled != (idle > 0);
            is_scaled ? problem.scale(from, next.z) : problem.precondition(from, next.z);
            bool is_new = false;
            for (int pass = 0; pass < 2 && !is_new; ++pass) {
                if (pass > 0) { // the noise of a difference may swamp what is left of its image
                    advance(0);
                }
                problem.multiply(next.z, next.w);
                take_products(problem.action.has_fault());
                if (m_sums[faults] > 0) {
                    problem.action.raise();
                }
                if (!all_finite(m_sums.data(), earlier)) {
                    return {outcome::not_finite, found.iterations + 1};
                }
                is_new = project();
            }
            const Real length = is_new ? Real(m_sums[wr] / m_kept.back().square) : Real(0);
            is_new ? advance(length) : drop();
            const Real gain = length * m_sums[wr];
            start = found.iterations == 0 ? Real(sqrt(m_sums[rr])) : start;
            left = sqrt(larger<Real>(m_sums[rr] - gain, 64 * epsilon<Real>() * m_sums[rr]));
            idle = 100 * gain > m_sums[rr] ? 0 : idle + 1;
            found.size = m_sums[xx] > 0 ? Real(sqrt(m_sums[xx]))
                                        : Real(magnitude(length) * sqrt(m_sums[zz]));
            enough = std::max<Real>(
                {negligible, m_goal.of_start * start, m_goal.of_solution * found.size});
        }
        if (!m_has_moved) {
            std::fill_n(m_vectors.write(m_x), m_size, Real(0));
        }
        return found;
    }

    direction make_room(index most_kept) {
        if (static_cast<index>(m_kept.size()) < most_kept) {
            m_kept.push_back({m_vectors.take(extent::state), m_vectors.take(extent::state), 0});
        } else {
            std::rotate(m_kept.begin(), m_kept.begin() + 1, m_kept.end());
        }
        return m_kept.back();
    }

    void take_products(bool has_fault) {
        m_sums.assign(earlier + m_kept.size() - 1, Real(0));
        m_sums[faults] = has_fault ? 1 : 0;
        if (!has_fault) {
            const direction& last = m_kept.back();
            run_totals<Real, faults> totals;
            for_each_run<Real>(
                0, m_size,
                [&totals, z = m_vectors.read(last.z), w = m_vectors.read(last.w),
                 r = m_vectors.read(m_r), x = m_has_moved ? m_vectors.read(m_x) : nullptr,
                 rows = m_goal.rows, columns = m_goal.columns](index i, auto size) {
                    constexpr int run = decltype(size)::value;
                    Eigen::Array<Real, run, 1> weights = run_at<run>(rows + i);
                    const Eigen::Array<Real, run, 1> image = weights * run_at<run>(w + i);
                    const Eigen::Array<Real, run, 1> residual = weights * run_at<run>(r + i);
                    totals.add(ww, image.square());
                    totals.add(wr, image * residual);
                    totals.add(rr, residual.square());
                    if (columns != nullptr) {
                        weights *= run_at<run>(columns + i);
                    }
                    x == nullptr ? totals.add(zz, (weights * run_at<run>(z + i)).square())
                                 : totals.add(xx, (weights * run_at<run>(x + i)).square());
                });
            for (int j = 0; j < faults; ++j) {
                m_sums[j] = totals.sum(j);
            }
            for (std::size_t j = 0; j + 1 < m_kept.size(); ++j) {
                m_sums[earlier + j] = product(m_vectors.read(last.w), m_vectors.read(m_kept[j].w),
                                              m_goal.rows, m_size);
            }
        }
        m_vectors.processes().sum(m_sums.data(), static_cast<index>(m_sums.size()));
    }

    /// Finds the shares that the other directions have in the last, and returns whether enough of
    /// it is left.
    bool project() {
        using std::sqrt;
        Real& square = m_kept.back().square = m_sums[ww];
        for (std::size_t j = 0; j + 1 < m_kept.size(); ++j) {
            const Real share = m_sums[earlier + j] / m_kept[j].square;
            square -= share * std::exchange(m_sums[earlier + j], share);
        }
        return square >
               sqrt(above_rounding<Real>()) * m_sums[ww] + (std::numeric_limits<Real>::min)();
    }

    void drop() {
        m_vectors.give_back(m_kept.back().z);
        m_vectors.give_back(m_kept.back().w);
        m_kept.pop_back();
    }

    /// Takes those shares from it, and goes along it by a length.
    void advance(const Real& length) {
        const direction& last = m_kept.back();
        const auto count = static_cast<index>(m_kept.size()) - 1;
        std::vector<std::array<const Real*, 2>> others(count);
        for (index j = 0; j < count; ++j) {
            others[j] = {m_vectors.read(m_kept[j].z), m_vectors.read(m_kept[j].w)};
        }
        for_each_run<Real>(0, m_size,
                           [&others, count, length, shares = m_sums.data() + earlier,
                            z = m_vectors.write(last.z), w = m_vectors.write(last.w),
                            r = m_vectors.write(m_r), x = m_vectors.write(m_x),
                            adds = std::exchange(m_has_moved, true)](index i, auto size) {
                               constexpr int run = decltype(size)::value;
                               Eigen::Array<Real, run, 1> way = run_at<run>(z + i);
                               Eigen::Array<Real, run, 1> image = run_at<run>(w + i);
                               for (index j = 0; j < count; ++j) {
                                   way -= shares[j] * run_at<run>(others[j][0] + i);
                                   image -= shares[j] * run_at<run>(others[j][1] + i);
                               }
                               if (count > 0) {
                                   run_at<run>(z + i) = way;
                                   run_at<run>(w + i) = image;
                               }
                               run_at<run>(r + i) -= length * image;
                               adds ? void(run_at<run>(x + i) += length * way)
                                    : void(run_at<run>(x + i) = length * way);
                           });
    }

    space<Real>& m_vectors;
    const residual_goal<Real>& m_goal;
    vector_id m_r;
    vector_id m_x;
    index m_size;
    std::vector<direction> m_kept; // the latest last
    std::vector<Real> m_sums;
    bool m_has_moved = false; // until then x is not set
};

} // namespace boost_efcm::detail

#endif
