// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_KROGSTAD_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_KROGSTAD_HPP

#include <boost_efcm/math/tableau/collocation_schemes.hpp>
#include <boost_efcm/math/tableau/explicit_schemes.hpp>
#include <boost_efcm/method/collocation/exponential.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// The error of a step of Krogstad's method, where h kappa_2 is of this size in tolerances. A jump
/// in g errs by at most 2.2 times that. A step far shorter than those of collocation may cross one,
/// and stands for no run of such.
template <class Real, class Time>
double krogstad_error(const step_request<Real, Time>& step, const explicit_rates& rates,
                      double curvature) {
    const double steps = std::min(1.0, 16 * step.length() / rates.length) * steps_of_run(step, 0);
    return curvature / 5 * (rates.undamped > 0 ? std::max(1.0, steps / 32) : 1);
}

/// Its longest step that is stable, where g has this `stiffness`. From half a radian on it may miss
/// a resonance.
inline double krogstad_bound(const explicit_rates& rates, double frequency, double stiffness = 0) {
    return 1 / std::max({stiffness / 3, 2 * frequency, rates.undamped / 1.5, 1e-100});
}

/// Krogstad's explicit exponential method with an error estimate, for where not the tolerance but
/// the stiffness of g holds the steps down. It takes four calls of g, where an iteration takes
/// seven or more for a step as long.
///
/// Its result is that of a parabola through values of g at 0, 1/2 and 1. It is judged by the
/// parabola's last coefficient, by how its two values at 1/2 differ, and by how the value at 1
/// changes at u1, which begins the next step.
///
/// Where a stiff g does not damp but cancels A, all steps lag alike, by more than that shows. So
/// unless collocation has seen g damp, they must resolve it, and the sum of their errors is
/// bounded.
template <class Real, class Time>
class krogstad_pair final : public exponential_method<Real, Time> {
    using request = step_request<Real, Time>;

public:
    explicit krogstad_pair(const scheme<work_t<Real>>& /*unused*/) {}

    vector_id error(const request& step, vector_id spare) override {
        bend(step.vectors, spare);
        return spare;
    }

    void retire(space<Real>& vectors) override {
        std::for_each_n(m_problem.g.begin(), m_problem.g[4] != vector_id::initial ? 5 : 0,
                        [&](vector_id g) { vectors.give_back(g); });
        m_solver = m_inside = nullptr;
        m_problem = {};
        this->unprepare();
    }

private:
    const scheme<work_t<Real>>& table() const override { return lobatto_scheme<Real>(3); }
    const propagator<Real>& solver() const override { return *m_solver; }
    bool is_packed() const override { return false; }
    void show(space<Real>& /*vectors*/, solution_visitor<Real> visit) override {
        visit(*m_inside, m_shown);
    }

    void prepare(const request& step) override {
        m_solver = m_inside = nullptr;
        m_solver =
            step.linear->propagate(step.propagator_for(scheme_of<krogstad_tableau, Real>(false)));
        m_inside =
            step.goal->is_dense ? step.linear->propagate(step.propagator_for(table())) : nullptr;
        step.statistics.way = m_solver->cost().name;
    }

    /// out = the second difference of the parabola.
    void bend(space<Real>& vectors, vector_id out) const {
        const auto& g = m_problem.g;
        vectors.combine(out, 3, std::array<Real, 3>{1, -2, 1}.data(),
                        std::array{g[0], g[1], g[4]}.data());
    }

    step_result solve(const request& step, vector_id u1) override {
        space<Real>& vectors = step.vectors;
        std::array<vector_id, max_inputs>& g = m_problem.g;
        const bool continues =
            g[0] != vector_id::initial && step.past == relation::sequel && step.keeps_last_call;
        for (index l = 0; l <= 4 && g[4] == vector_id::initial; ++l) {
            vectors.clear(g[l] = vectors.take(extent::state));
        }
        continues ? std::swap(g[0], g[4]) : step.g(0, vector_id::initial, g[0]);
        m_problem.is_new.set();
        for (index i = 1; i <= 4; ++i) { // the last row is the result
            m_solver->solve(vectors, m_problem, i, u1);
            step.g(i < 3 ? 0.5 : 1, u1, g[i]);
            m_problem.is_new[i] = true;
        }
        const scratch<Real> d(vectors, extent::state);
        const std::pair ends{vector_id::initial, u1};
        vectors.mix(d, 1, g[2], -1, g[1]);
        weighted_norm<Real> curvature = step.effect(d, ends);
        vectors.mix(g[1], Real(0.5), g[1], Real(0.5), g[2]);
        bend(vectors, d);
        curvature.include(step.effect(d, ends));
        vectors.mix(d, 1, g[4], -1, g[3]);
        m_shown = {vector_id::initial, {g[0], g[1], g[3]}};
        m_shown.is_new.set();

        const double size = std::max(bounded_ratio(curvature) / std::sqrt(45.0),
                                     bounded_ratio(step.effect(d, ends)));
        step_result result{is_finite(curvature.size) ? outcome::done : outcome::not_finite};
        result.error = {krogstad_error(step, *step.seen, size), 3};
        result.longest = std::min(tuned::krogstad_growth * step.length(),
                                  krogstad_bound(*step.seen, step.frequency()));
        result.is_stiff = result.error.size > 1;
        result.work.stages = 4;
        return result;
    }

    propagator_ptr<Real> m_solver;
    propagator_ptr<Real> m_inside; // for dense output
    linear_problem<Real> m_problem;
    linear_problem<Real> m_shown;
};

} // namespace boost_efcm::detail

#endif
