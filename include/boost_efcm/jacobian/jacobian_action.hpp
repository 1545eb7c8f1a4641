// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_JACOBIAN_ACTION_HPP
#define BOOST_EFCM_JACOBIAN_JACOBIAN_ACTION_HPP

#include <boost_efcm/jacobian/unstored.hpp>
#include <boost_efcm/linalg/sparse/elimination.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// The products of a Jacobian that is not stored are differences of f, and the user's solve stands
/// in for its shifted inverse. Where processes share the state, an error in either waits for the
/// next reduction, and needs none of its own.
template <class Real, class Time>
class jacobian_action {
public:
    jacobian_action(const step_request<Real, Time>& step, const base_point<Real, Time>& at)
        : m_step(step), m_vectors(step.vectors), m_at(at), m_size(static_cast<index>(at.u.size())) {
    }

    /// As `unstored_jacobian::survey`.
    static bool survey(const step_request<Real, Time>& step, vector_id u, vector_id f,
                       base_point<Real, Time>& at, pencil<Real>& matrices) {
        using std::cbrt;
        using std::sqrt;
        space<Real>& vectors = step.vectors;
        at.u.assign(vectors.read(u), vectors.read(u) + vectors.length(u));
        at.f.assign(vectors.read(f), vectors.read(f) + vectors.length(f));
        const Real& abs = step.goal->step_abs;
        const Real largest = larger(vectors.norm_in_shares(u), abs);
        const Real size = largest > 0 ? largest : Real(1);
        const Real ratio = sqrt(cbrt(epsilon<Real>()));
        // An entry near zero stands for one whose two tolerances are equal.
        at.unit = ratio * std::clamp<Real>(abs / larger(step.goal->step_rel, epsilon<Real>()),
                                           ratio * ratio * size, size);
        jacobian_action action(step, at);
        action.shake(2, true, matrices.terms);
        action.shake(matrices.has_constraints() ? 3 : 1, false, at.reach);
        const scratch<Real> both(vectors, extent::state);
        std::transform(at.reach.begin(), at.reach.end(), matrices.terms.begin(),
                       vectors.write(both), std::plus<Real>());
        const bool is_found = vectors.finite(both);
        matrices.radius = is_found ? Real(vectors.norm_in_shares(both) / (2 * size)) : Real(0);
        return is_found;
    }

    /// Has the user's solve set up for gamma, at the start of the step.
    static void set_up(const step_request<Real, Time>& step, const Real& gamma) {
        ++step.statistics.factorisations;
        ++step.statistics.propagators_built;
        step.vectors.processes().together(
            [&] { step.system.set_up(step.vectors, vector_id::initial, step.t, gamma); });
    }

    /// z = the user's solve with r. A step backward in time has a gamma that it does not take.
    void precondition(const Real& gamma, vector_id r, vector_id z) {
        if (gamma < 0) {
            return m_vectors.copy(z, r);
        }
        ++m_step.statistics.solves;
        m_gamma = gamma;
        std::fill_n(m_vectors.write(z), m_size, Real(0));
        m_fault.note(m_vectors.processes().are_several(),
                     [&] { m_step.system.precondition(m_vectors, gamma, r, z); });
    }

    /// Sets `image` so that J z is the number returned times (image - f). Throws convergence_error
    /// if z is not finite.
    Real multiply(vector_id z, vector_id image) {
        std::array<Real, 2> found{has_fault() ? Real(0) : largest_share(m_vectors.read(z)),
                                  Real(has_fault() ? 1 : 0)};
        m_vectors.processes().maximum(found.data(), 2);
        if (found[1] > 0) {
            raise();
        }
        if (!is_finite(found[0]) && m_gamma > 0 && !m_vectors.finite(z)) {
            fail_step(m_step.t, static_cast<Time>(m_step.h),
                      "the preconditioner's solve is not finite (NaN or infinite) for gamma = ",
                      m_gamma, ", though its argument is; check it and any setup");
        }
        const Real inverse = larger<Real>(found[0] / (share() * m_at.shortening),
                                          (std::numeric_limits<Real>::min)());
        const Real* from = m_vectors.read(z);
        differ(image, [from, by = Real(1 / inverse)](index i, auto size) {
            return by * run_at<decltype(size)::value>(from + i);
        });
        return inverse;
    }

    /// That of real i, as it counts for a move.
    Real size_at(index i) const { return sizes_at<1>(i)[0]; }
    const Real* reach() const { return m_at.reach.data(); }
    const Real* f() const { return m_at.f.data(); }

    /// Whether an error is waiting on this process. Its vectors may then have any size.
    bool has_fault() const { return m_fault.is_pending(); }

    /// Throws that on all processes, once they know that one has it.
    void raise() const {
        m_vectors.processes().together([this] { m_fault.raise(); });
    }

private:
    /// That of its size, by which an entry moves at most. The one that moves least, beside its own
    /// rounding, then keeps a sixth of the digits fewer.
    static const Real& share() {
        return lasting([] {
            using std::cbrt;
            return Real(cbrt(epsilon<Real>()) / 4);
        });
    }

    /// The sizes of `Run` reals from i on, as they count for a move.
    template <int Run>
    Eigen::Array<Real, Run, 1> sizes_at(index i) const {
        Eigen::Array<Real, Run, 1> sizes = run_at<Run>(m_at.u.data() + i).abs();
        if (!m_vectors.abs_shares) {
            return sizes + m_at.unit;
        }
        for (index j = 0; j < Run; ++j) {
            const Real own = m_vectors.abs_share(i + j);
            sizes[j] += m_at.unit * (own > 0 ? own : share());
        }
        return sizes;
    }

    /// The largest real of z beside those, or infinity if one is not finite.
    Real largest_share(const Real* z) const {
        return largest_over<Real>(m_size, [&](index i, auto size) {
            constexpr int run = decltype(size)::value;
            return (run_at<run>(z + i) / sizes_at<run>(i)).eval();
        });
    }

    /// image = f, where the runs of reals have moved by `move(i, size)`.
    template <class Move>
    void differ(vector_id image, Move move) {
        const scratch<Real> moved(m_vectors, extent::state);
        for_each_run<Real>(0, m_size,
                           [=, u = m_at.u.data(), v = m_vectors.write(moved),
                            zeroed = m_vectors.write(image)](index i, auto size) {
                               constexpr int run = decltype(size)::value;
                               run_at<run>(v + i) = run_at<run>(u + i) + move(i, size);
                               run_at<run>(zeroed + i).setZero();
                           });
        ++m_step.statistics.g_calls;
        ++m_step.statistics.products;
        m_fault.note(m_vectors.processes().are_several(),
                     [&] { m_step.system.function_here(m_vectors, moved, image, m_at.t); });
    }

    /// Finds how far each entry of f would move, were all of u to move by its size: that which
    /// counts for a move, or its `own`. They move away from zero, by uneven amounts. The terms of a
    /// row may cancel by chance, but seldom in several `turns`.
    void shake(index turns, bool own, std::vector<Real>& found) {
        const scratch<Real> image(m_vectors, extent::state);
        const Real* u = m_at.u.data();
        const Real most = share();
        found.assign(m_size, Real(0));
        for (index turn = 0; turn < turns; ++turn) {
            differ(image, [&](index i, auto size) {
                constexpr int run = decltype(size)::value;
                Eigen::Array<Real, run, 1> moves =
                    own ? run_at<run>(u + i).abs().eval() : sizes_at<run>(i);
                for (index j = 0; j < run; ++j) {
                    const Real amount = most * (uneven<Real>(turns * (i + j) + turn) - Real(0.5));
                    moves[j] *= u[i + j] < 0 ? Real(-amount) : amount;
                }
                return moves;
            });
            if (!m_vectors.processes().all(!has_fault())) {
                raise();
            }
            for_each_run<Real>(
                0, m_size,
                [by = Real(4 / (share() * Real(static_cast<double>(turns)))), before = f(),
                 after = m_vectors.read(image), sums = found.data()](index i, auto size) {
                    constexpr int run = decltype(size)::value;
                    run_at<run>(sums + i) +=
                        by * (run_at<run>(after + i) - run_at<run>(before + i)).abs();
                });
        }
    }

    const step_request<Real, Time>& m_step;
    space<Real>& m_vectors;
    const base_point<Real, Time>& m_at;
    index m_size;
    Real m_gamma = 0; // of the last solve
    pending_error m_fault;
};

} // namespace boost_efcm::detail

#endif
