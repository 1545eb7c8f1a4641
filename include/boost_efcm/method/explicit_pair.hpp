// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_PAIR_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_PAIR_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/basis/explicit_schemes.hpp>
#include <boost_efcm/method/step_request.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Krogstad's explicit method with an error estimate, for where not the tolerance but the stiffness
/// of g holds the steps down. It takes four calls of g, where an iteration takes seven or more for
/// a shorter step.
///
/// Its result is that of a parabola through values of g at 0, 1/2 and 1. It is judged by the
/// parabola's last coefficient, by how its two values at 1/2 differ, and by how the value at 1
/// changes at u1, which begins the next step.
///
/// Where a stiff g does not damp but cancels A, all steps lag alike, by more than that shows. So
/// unless g is known to damp, they must resolve it, and the sum of their errors is bounded too.
template <class Real, class Time>
class explicit_pair {
    using request = step_request<Real, Time>;

public:
    static const scheme<work_t<Real>>& parabola() { return lobatto_scheme<Real>(3); }

    /// Takes in the `force_rate` of an iterated step. One step may hide it, so it fades slowly.
    void expect(const request& step, double force_rate) {
        m_undamped_rate = force_rate < 0 ? 0 : std::max(force_rate, 0.97 * m_undamped_rate);
        m_iterated = static_cast<double>(magnitude(step.h));
        m_weight = weight(step);
    }

    /// Adds what it would make of that step, whose h kappa_2 was the `curvature`.
    void fill(step_work& work, double curvature) const {
        work.explicit_error = curvature * tail_share * m_weight;
        work.exponential.limit = std::min(work.exponential.limit, 1.5 / (m_undamped_rate + 1e-100));
    }

    void prepare(const request& step) {
        const linear_part<Real>& a = *step.linear;
        m_way = m_inside = nullptr;
        m_way = a.propagate(step.propagator_for(scheme_of<krogstad_tableau, Real>(false)));
        m_inside = step.goal->is_dense ? a.propagate(step.propagator_for(parabola())) : nullptr;
        step.statistics.way = m_way->cost().way;
    }

    outcome step(const request& step, slot u1, step_estimate<Real>& found) {
        space<Real>& vectors = step.vectors;
        std::array<slot, max_inputs>& g = m_problem.g;
        const bool continues = g[0] != slot::initial && step.past == relation::sequel;
        for (index l = 0; l <= 4 && g[4] == slot::initial; ++l) {
            vectors.clear(g[l] = vectors.take(extent::state));
        }
        continues ? std::swap(g[0], g[4]) : step.g(0, slot::initial, g[0]);
        m_problem.is_new.set();
        for (index i = 1; i <= 4; ++i) { // the last row is the result
            m_way->solve(vectors, m_problem, i, u1);
            step.g(i < 3 ? 0.5 : 1, u1, g[i]);
            m_problem.is_new[i] = true;
        }
        const scratch<Real> d(vectors, extent::state);
        const std::pair ends{slot::initial, u1};
        vectors.mix(d, 1, g[2], -1, g[1]);
        gauge<Real> bend = step.effect(d, ends);
        vectors.mix(g[1], Real(0.5), g[1], Real(0.5), g[2]);
        vectors.combine(d, 3, std::array<Real, 3>{1, -2, 1}.data(),
                        std::array{g[0], g[1], g[4]}.data());
        bend.include(step.effect(d, ends));
        vectors.mix(d, 1, g[4], -1, g[3]);
        const double error = std::max(tail_share * bounded_ratio(bend) / std::sqrt(45.0),
                                      bounded_ratio(step.effect(d, ends)) / 6);
        found.size = bend.size;
        found.ratios = {error * weight(step)};
        m_shown = {slot::initial, {g[0], g[1], g[3]}};
        m_shown.is_new.set();
        return is_finite(bend.size) ? outcome::done : outcome::not_finite;
    }

    void show(solution_visitor<Real> visit) { visit(*m_inside, m_shown); }

    /// Gives back all that it holds.
    void retire(space<Real>& vectors) {
        for (index l = 0; l <= 4 && m_problem.g[4] != slot::initial; ++l) {
            vectors.give_back(m_problem.g[l]);
        }
        m_way = m_inside = nullptr;
        m_problem = {};
    }

private:
    /// The share of h kappa_2 that counts as error. A jump in g errs by at most 2.2 h kappa_2.
    static constexpr double tail_share = 0.2;

    /// A step far shorter than the iterated one stands for no run of such. It may cross a jump,
    /// whose error falls no faster than the number of steps would grow.
    double weight(const request& step) const {
        const double share =
            std::min(1.0, 16 * static_cast<double>(magnitude(step.h)) / m_iterated);
        return m_undamped_rate > 0 ? std::max(1.0, share * steps_of_run(step, 0) / 32) : 1;
    }

    propagator_ptr<Real> m_way;
    propagator_ptr<Real> m_inside; // for dense output
    linear_problem<Real> m_problem;
    linear_problem<Real> m_shown;
    double m_undamped_rate = 0;
    double m_iterated = 1; // the length of that step
    double m_weight = 1;   // in it
};

} // namespace boost_efcm::detail

#endif
