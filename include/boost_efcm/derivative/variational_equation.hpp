// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_VARIATIONAL_EQUATION_HPP
#define BOOST_EFCM_DERIVATIVE_VARIATIONAL_EQUATION_HPP

#include <boost_efcm/derivative/scales.hpp>

#include <algorithm>
#include <limits>
#include <memory>
#include <vector>

namespace boost_efcm::detail {

/// The equation of s = du/dp along a step of the state, in the time that has elapsed in that step.
/// With G = function - B x, its own function is
///
///     F = (G(u + delta s, p + delta) - G(u - delta s, p - delta)) / (2 delta),
///
/// and it has the system's A and M. F is linear in s, so when a sweep comes back to a time, one
/// call at p gives its change. That call may move u much further than delta times the change in s,
/// which keeps new rounding errors out of the iteration.
template <class Real, class Time>
class variational_equation final : public equation<Real, Time> {
    using request = step_request<Real, Time>;
    using reals = real_array<Real>;
    using pair = model_pair<Real, Time>;

public:
    /// A central difference at one point of the step.
    struct quotient {
        std::size_t place = 0;
        reals s;
        reals f;
        reals bend;          ///< what a one-sided difference would have added
        Real bend_size = -1; ///< negative if there is none yet
    };

    variational_equation(const equation<Real, Time>& system, const state_scales<Real>& scales)
        : equation<Real, Time>(system.bounds, system.follows_solution), m_scales(scales) {}

    /// Turns to a parameter in a step, or starts on it again. Its differences move an entry of u by
    /// up to `share` of its scale, and `weights` are the inverse tolerances of s.
    void select(base_step<Real, Time>& base, const pair& models, const Real& share,
                const reals& weights) {
        m_base = &base;
        m_models = &models;
        m_share = share;
        m_weights = weights.data();
        for (quotient& known : m_known) {
            known.bend_size = -1;
        }
    }

    /// The one that has bent most since then.
    const quotient& worst() const {
        return *std::max_element(
            m_known.begin(), m_known.end(),
            [](const quotient& a, const quotient& b) { return a.bend_size < b.bend_size; });
    }

    /// That of any models at s and a point.
    quotient quotient_of(const pair& models, const Real* s, std::size_t place) const {
        quotient found{place, {}, {}, {}};
        differentiate(models, s, found);
        return found;
    }

    /// out = F at s, `elapsed` after the start of the step.
    void evaluate(const Real* s, const work_t<Real>& elapsed, Real* out) const {
        const std::size_t place = m_base->place_of(elapsed);
        m_known.resize((std::max)(m_known.size(), place + 1));
        quotient& known = m_known[place];
        if (known.bend_size < 0 || !update(known, s, out)) {
            known.place = place;
            differentiate(*m_models, s, known);
            std::copy_n(known.f.data(), m_base->size, out);
        }
    }

    void nonlinear_term(space<Real>& vectors, vector_id v, vector_id g,
                        const Time& t) const override {
        answer(vectors.read(v), t, vectors.write(g));
        solve_mass(vectors.write(g));
    }

    void acceleration(space<Real>& vectors, vector_id q, vector_id a,
                      const Time& t) const override {
        whole(vectors.read(q), t, vectors.write(a));
    }

    void function(space<Real>& vectors, vector_id u, vector_id f, const Time& t) const override {
        const index speeds = vectors.length(u) - m_base->size;
        if (speeds > 0) {
            std::copy_n(vectors.read(u) + speeds, speeds, vectors.write(f));
        }
        whole(vectors.read(u), t, vectors.write(f) + speeds);
    }

    void rhs(space<Real>& vectors, vector_id u, vector_id dudt, const Time& t) const override {
        function(vectors, u, dudt, t);
        solve_mass(vectors.write(dudt));
    }

    void differentiate(space<Real>& /*vectors*/, vector_id /*u*/, const Time& t,
                       compressed<Real>& j) const override {
        const request& step = m_base->step;
        const scratch<Real> u(step.vectors, extent::state);
        m_base->methods.evaluate(step, static_cast<work_t<Real>>(t), u);
        step.system.differentiate(step.vectors, u, step.t + t, j);
    }

    std::shared_ptr<const linear_part<Real>> linear(space<Real>& vectors) const override {
        return m_base->step.system.linear(vectors);
    }

    boxed<linearizer<Real, Time>> linearization(const request& step) const override {
        return m_base->step.system.linearization(step);
    }

    jacobian_terms<Real> terms(index count) const override {
        return m_base->step.system.terms(count);
    }

    boxed<unstored_jacobian<Real, Time>> unstored(const pencil<Real>& matrices) const override {
        return m_base->step.system.unstored(matrices);
    }

    std::shared_ptr<const mass_form<Real>> mass(index /*count*/) const override {
        return m_base->mass;
    }

    bool settle(const request& /*step*/, vector_id /*u*/, bool /*is_required*/) const override {
        return true;
    }

private:
    /// The share of its tolerance by which a change of F may err.
    static constexpr double change_error = 0.03;

    /// `evaluate` for a method, which has counted one call.
    void answer(const Real* s, const Time& t, Real* out) const {
        --m_base->step.statistics.g_calls;
        evaluate(s, static_cast<work_t<Real>>(t), out);
    }

    /// That less A s.
    void whole(const Real* s, const Time& t, Real* out) const {
        answer(s, t, out);
        if (m_base->has_a) {
            Eigen::Map<reals>(out, m_base->size) += m_base->product(s);
        }
    }

    void solve_mass(Real* x) const {
        if (m_base->mass) {
            m_base->mass->solve(x);
        }
    }

    void differentiate(const pair& models, const Real* s, quotient& found) const {
        base_step<Real, Time>& base = *m_base;
        auto& at = base[found.place];
        const index n = base.size;
        if (models.moves_matrix && at.product.size() == 0) {
            at.product = base.product(at.x.data());
        }
        if (found.s.size() != n) {
            found.s = found.f = found.bend = reals::Zero(n);
        }
        const Real delta = models.delta;
        for_each_run<Real>(0, n,
                           [=, u = at.u.data(), kept = found.s.data(), up = base.argument(0),
                            down = base.argument(1), first = base.result(0),
                            second = base.result(1)](index i, auto size) {
                               constexpr int run = decltype(size)::value;
                               const Eigen::Array<Real, run, 1> x = run_at<run>(s + i);
                               run_at<run>(kept + i) = x;
                               run_at<run>(up + i) = run_at<run>(u + i) + delta * x;
                               run_at<run>(down + i) = run_at<run>(u + i) - delta * x;
                               run_at<run>(first + i).setZero();
                               run_at<run>(second + i).setZero();
                           });
        const Real* above = base.call(*models.above, 0, at.t);
        const Real* below = base.call(*models.below, 1, at.t);
        const Real* middle = at.g.data();
        if (models.moves_matrix) {
            above = base.subtract_product(*models.above, 0, at.x.data());
            below = base.subtract_product(*models.below, 1, at.x.data());
            found.bend = at.g + at.product;
            middle = found.bend.data();
        }
        Real largest = 0;
        for_each_run<Real>(0, n,
                           [=, &largest, scale = Real(1 / (2 * delta)), f = found.f.data(),
                            bend = found.bend.data(), weights = m_weights](index i, auto size) {
                               constexpr int run = decltype(size)::value;
                               const Eigen::Array<Real, run, 1> rise =
                                   run_at<run>(above + i) - run_at<run>(middle + i);
                               const Eigen::Array<Real, run, 1> fall =
                                   run_at<run>(below + i) - run_at<run>(middle + i);
                               run_at<run>(f + i) = (rise - fall) * scale;
                               run_at<run>(bend + i) = (rise + fall) * scale;
                               largest = larger<Real>(
                                   largest,
                                   ((rise + fall).abs() * run_at<run>(weights + i)).maxCoeff());
                           });
        found.bend_size = largest;
    }

    /// Sets out = F at s by a one-sided difference, and returns whether that is good enough.
    bool update(const quotient& known, const Real* s, Real* out) const {
        base_step<Real, Time>& base = *m_base;
        const auto& at = base[known.place];
        const index n = base.size;
        Real in_tolerances = 0;
        Real in_scales = 0;
        Real in_moves = 0;
        for_each_run<Real>(0, n, [&](index i, auto size) {
            constexpr int run = decltype(size)::value;
            const Eigen::Array<Real, run, 1> change =
                (run_at<run>(s + i) - run_at<run>(known.s.data() + i)).abs();
            const Eigen::Array<Real, run, 1> move = m_share * run_at<run>(at.u.data() + i).abs() +
                                                    run_at<run>(m_scales.least_move.data() + i);
            in_tolerances =
                larger<Real>(in_tolerances, (change * run_at<run>(m_weights + i)).maxCoeff());
            in_scales = larger<Real>(
                in_scales, (change * run_at<run>(m_scales.inverse_reach.data() + i)).maxCoeff());
            in_moves = larger<Real>(in_moves, (change / move).maxCoeff());
        });
        const Real error = in_scales * in_tolerances; // for a unit move
        if (error == 0) {
            std::copy_n(known.f.data(), n, out);
            return all_finite(s, n);
        }
        if (!(error * m_models->delta <= Real(change_error))) {
            return false;
        }
        const Real inverse = std::min<Real>(
            std::max<Real>(in_moves, error * Real(1 / change_error)), 1 / m_models->delta);
        for_each_run<Real>(0, n,
                           [&, by = Real(1 / inverse), moved = base.argument(0),
                            zeroed = base.result(0)](index i, auto size) {
                               constexpr int run = decltype(size)::value;
                               run_at<run>(moved + i) =
                                   run_at<run>(at.u.data() + i) +
                                   by * (run_at<run>(s + i) - run_at<run>(known.s.data() + i));
                               run_at<run>(zeroed + i).setZero();
                           });
        const Real* found = base.call(base.model, 0, at.t);
        for_each_run<Real>(0, n, [&](index i, auto size) {
            constexpr int run = decltype(size)::value;
            run_at<run>(out + i) =
                run_at<run>(known.f.data() + i) +
                inverse * (run_at<run>(found + i) - run_at<run>(at.g.data() + i));
        });
        return all_finite(out, n);
    }

    const state_scales<Real>& m_scales;
    base_step<Real, Time>* m_base = nullptr;
    const pair* m_models = nullptr;
    Real m_share = 0;
    const Real* m_weights = nullptr;
    mutable std::vector<quotient> m_known; // for each point
};

} // namespace boost_efcm::detail

#endif
