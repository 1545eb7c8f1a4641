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

/// Krogstad's explicit exponential method with an error estimate, for where not the tolerance but
/// the stiffness of g holds the steps down. It takes four calls of g, where an iteration takes
/// seven or more for a step as long.
///
/// Its result is that of a parabola through values of g at 0, 1/2 and 1. It is judged by the
/// parabola's last coefficient, by how its two values at 1/2 differ, and by how the value at 1
/// changes at u1, which begins the next step.
///
/// Where a stiff g cancels A, all steps lag alike, each by about that last change. So where g
/// has pushed the way that the state moved, the sum of those changes over the run is bounded.
///
/// It serves where A has a table of modes or matrices and does not oscillate, in the first order.
/// Without it Navier-Stokes takes 1.8 times the calls.
template <class Real, class Time>
class krogstad_pair final : public exponential_method<Real, Time> {
    using request = step_request<Real, Time>;

public:
    explicit krogstad_pair(const scheme<work_t<Real>>& /*unused*/) {}

    vector_id error(const request& step, vector_id spare) override {
        bend(step.vectors, spare);
        return spare;
    }

    explicit_offer offer(const request& step) const override {
        const explicit_rates& seen = *step.seen;
        if (seen.row == boundless) {
            return {};
        }
        const error_estimate error{step.length() * seen.undamped > 1 ? summed(step, seen.curvature)
                                                                     : seen.curvature / margin,
                                   3};
        return {4 * (step.call() + seen.row + 16 * step.loop_cost) + cycles::step_overhead,
                (std::min)({longest(step), stable_reach / (seen.of_g + 1 / boundless),
                            fitting_length(step.length(), error)}),
                0, cycles::set_up_overhead};
    }

    void retire(space<Real>& vectors) override {
        std::for_each_n(m_problem.g.begin(), m_problem.g[4] != vector_id::initial ? 5 : 0,
                        [&](vector_id g) { vectors.give_back(g); });
        m_solver = m_inside = nullptr;
        m_problem = {};
        this->unprepare();
    }

private:
    /// The h / k at which sweeps stall is about this many times shorter than its longest stable
    /// step.
    static constexpr double stable_reach = 3;
    /// Its estimate sees instability only late, so a step grows by no more than this.
    static constexpr double most_growth = 1.5;
    /// The estimate over the error that it stands for. A jump in g errs by at most 2.2 times h
    /// kappa_2.
    static constexpr double margin = 5;

    /// The error that stands for the lag of all the steps of the run, where each has this one.
    static double summed(const request& step, double lag) {
        return lag * steps_of_run(step, 0) / margin;
    }

    /// Whether g has changed the way that the state has, with an h L of over 1/2. This spoils
    /// `move`.
    static bool pushes(const request& step, vector_id u1, vector_id move, vector_id change) {
        const std::pair ends{vector_id::initial, u1};
        const double size = step.in_tolerances(change, ends);
        if (2 * step.length() * size <= step.in_tolerances(move, ends)) {
            return false;
        }
        step.vectors.mix(move, static_cast<Real>(1 / (16 * step.h)), move, 1, change);
        return step.in_tolerances(move, ends) > size;
    }

    /// From half a radian on it may miss a resonance.
    static double longest(const request& step) {
        return 1 / (2 * step.frequency() + 1 / boundless);
    }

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

    void solve(const request& step, vector_id u1, step_result& result) override {
        space<Real>& vectors = step.vectors;
        std::array<vector_id, max_inputs>& g = m_problem.g;
        const bool continues = g[0] != vector_id::initial && step.keeps_last_call;
        for (index l = 0; l <= 4 && g[4] == vector_id::initial; ++l) {
            vectors.clear(g[l] = vectors.take(extent::state));
        }
        continues ? std::swap(g[0], g[4]) : step.g(0, vector_id::initial, g[0]);
        m_problem.is_new.set();
        const scratch<Real> stage(vectors, extent::state);
        for (index i = 1; i <= 4; ++i) { // the last row is the result
            const vector_id u = i < 4 ? vector_id(stage) : u1;
            m_solver->solve(vectors, m_problem, i, u);
            step.g(i < 3 ? 0.5 : 1, u, g[i]);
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

        result.end = is_finite(curvature.size) ? outcome::done : outcome::not_finite;
        const double lag = bounded_ratio(step.effect(d, ends));
        result.error = {(std::max)(bounded_ratio(curvature) / std::sqrt(45.0), lag) / margin, 3};
        if (summed(step, lag) > result.error.size) {
            vectors.mix(stage, 1, u1, -1, stage);
            result.error.size = pushes(step, u1, stage, d) ? summed(step, lag) : result.error.size;
        }
        result.longest = (std::min)(most_growth * step.length(), longest(step));
        result.is_stiff = result.error.size > 1;
        result.work.stages = 4;
    }

    propagator_ptr<Real> m_solver;
    propagator_ptr<Real> m_inside; // for dense output
    linear_problem<Real> m_problem;
    linear_problem<Real> m_shown;
};

} // namespace boost_efcm::detail

#endif
