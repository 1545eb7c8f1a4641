// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_EXPONENTIAL_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_EXPONENTIAL_HPP

#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/method/collocation/interpolant.hpp>
#include <boost_efcm/step/method.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>

namespace boost_efcm::detail {

/// What all exponential methods share: their A, its propagator for the present step size, and the
/// output between the ends of a step.
///
/// odeint's drivers make steps that differ by rounding alone. Such a step takes the propagator of a
/// recent one, and is nudged to its end.
template <class Real, class Time>
class exponential_method : public step_method<Real, Time> {
    using step_type = work_t<Real>;

public:
    using real_type = Real;
    using time_type = Time;
    using request = step_request<Real, Time>;

    step_result attempt(const request& given, vector_id u1) final;
    void evaluate(space<Real>& vectors, const step_type& elapsed, vector_id u, const limits& bounds,
                  const stage_goal<Real>& goal) override;

    bool find_stage(space<Real>& vectors, const step_type& elapsed, vector_id v) override {
        for (index l = 1; l < table().stages && !is_packed(); ++l) {
            if (magnitude<step_type>(table().rows[l].time * m_step - elapsed) <=
                4 * step_type(epsilon<Time>()) * magnitude(m_step)) {
                show(vectors, [&](const propagator<Real>& own, linear_problem<Real>& problem) {
                    own.solve(vectors, problem, l, v);
                });
                return true;
            }
        }
        return false;
    }

    index degree(const request& step) override {
        const auto try_samples = [&] { sample(step.vectors, step.system.bounds, *step.goal); };
        if (m_interpolant.begins_sampling(step.vectors, step.system.bounds)) {
            try_samples();
            if (!m_interpolant.is_fit() && !m_has_many) {
                try_samples();
            }
        }
        return m_interpolant.is_fit() ? m_interpolant.degree() : 0;
    }

protected:
    /// Takes up a new step size, number of stages or A.
    virtual void prepare(const request& step) = 0;
    /// Takes the step. Of its work it notes only what the iteration has shown, and the rest in
    /// sweeps.
    virtual void solve(const request& step, vector_id u1, step_result& result) = 0;
    /// The scheme of the last step, and its propagator.
    virtual const scheme<step_type>& table() const = 0;
    virtual const propagator<Real>& solver() const = 0;
    /// Shows the linear problem that it solved.
    virtual void show(space<Real>& /*vectors*/, solution_visitor<Real> /*visit*/) {}
    virtual bool is_packed() const = 0;

    /// Has the next step prepared anew.
    void unprepare() { m_step = 0; }

    /// The last Jacobian, where A follows the solution.
    const pencil<Real>& matrices() const { return m_source->matrices(); }

    /// What the propagator costs, as all processes see it.
    const expense& cost() const { return m_cost; }

    /// The error that the propagator has left to the controller in a step to u1.
    error_estimate solver_error(const request& step, vector_id u1) const {
        if (!solver().solves_all_rows()) {
            return {};
        }
        const scratch<Real> error(step.vectors, extent::state);
        // A transient that is stepped over is gone at the end, but spoils the inside of the step.
        const double weight = step.goal->is_dense ? 8 : 0.5;
        return {solver().own_error(step.vectors, error)
                    ? weight * step.in_tolerances(error, {vector_id::initial, u1})
                    : 0,
                6};
    }

private:
    /// A recent step size that differs from h by rounding, or else h, which is then remembered.
    step_type familiar(const request& step) {
        const step_type slack =
            std::min<step_type>(this->rounding_in(step.t, step.h), magnitude(step.h) / 1024);
        const auto is_near = [&](const step_type& h) {
            return magnitude<step_type>(h - step.h) <= slack;
        };
        if (is_near(m_step)) {
            return m_step;
        }
        const auto found = std::find_if(m_recent.begin(), m_recent.end(), is_near);
        m_is_unfamiliar = found == m_recent.end();
        return m_is_unfamiliar ? m_recent[m_next++ % m_recent.size()] = step.h : *found;
    }

    /// A failure from a warm start is tried again from a cold one, unless a controller will do so.
    void advance(request& step, vector_id u1, step_result& result) {
        for (;; step.past = relation::none, result = {}) {
            try {
                renew(step);
                solve(step, u1, result);
            } catch (const propagator_failure& failure) {
                result = {outcome::too_slow};
                if (!step.goal->controlled) {
                    fail_step(step.t, static_cast<Time>(step.h), failure.what());
                }
            }
            if (result.end == outcome::done && !step.vectors.finite(u1)) {
                result.end = outcome::not_finite;
            }
            if (result.end == outcome::done || step.past == relation::none ||
                step.goal->controlled) {
                return;
            }
        }
    }

    /// The Jacobian changes the method's error, so fixed steps always take a new one. A controller
    /// answers for the error, and keeps a Jacobian while the iteration contracts well.
    bool wants_jacobian(const request& step) const {
        if (!m_jacobian || !step.goal->controlled) {
            return true;
        }
        return step.retries > 0 ? m_linearized_at != step.t
                                : step.past != relation::sequel || step.h != m_step || m_is_slow;
    }

    void renew(request& step) {
        if (step.system.follows_solution) {
            if (wants_jacobian(step)) {
                if (!m_source) {
                    m_source = step.system.linearization(step);
                }
                m_jacobian = m_source->renew(step);
                m_linearized_at = step.t;
                m_step = 0;
                m_is_unfamiliar = true;
            }
            step.linear = m_jacobian.get();
        }
        m_linear = step.linear;
        linear_report& report = step.vectors.report;
        if (step.h != m_step || (step.stages != 0 && step.stages != table().stages) ||
            report.cost > report.review_at) {
            report.review_at = linear_report().review_at;
            report.longest = linear_report().longest;
            m_step = 0; // in case that throws
            step.vectors.processes().together([&] { prepare(step); });
            m_step = step.h;
            m_sampler = nullptr;
            m_cost = solver().cost();
            const double most = 1e30; // that a float holds with ease
            std::array<Real, 2> largest{Real((std::min)(m_cost.set_up, most)),
                                        Real((std::min)(m_cost.radius, most))};
            step.vectors.processes().maximum(largest.data(), 2);
            m_cost.set_up = static_cast<double>(largest[0]);
            m_cost.radius =
                largest[1] < Real(most) ? static_cast<double>(largest[1]) : unknown_rate;
        }
    }

    /// Adds the costs to what a step has shown, whose linear solver has had that cost.
    void account(const request& step, double solver_cost, step_work& work) {
        if (is_packed()) { // all stages at once, with g inlined
            work.fixed = cycles::call_overhead;
            work.stage = 3 * step.reals() / 2;
            work.pair = step.reals() / 16;
        } else {
            work.stage = step.call() + (m_cost.row + 8) * step.loop_cost;
            work.pair = 2 * step.loop_cost;
            work.fixed = table().rows[0].time == 0 && work.stages == table().stages ? -work.stage
                                                                                    : 0; // for u0
        }
        work.solves = solver_cost * step.loop_cost / (std::max)(work.sweeps, 1.0);
        work.growth = step.vectors.report.growth;
        const double sweep = work.sweep(work.stages) + work.solves;
        work.rest = work.rest * sweep + cycles::step_overhead;
        work.set_up = m_cost.set_up * step.loop_cost + cycles::set_up_overhead;
        work.longest_served = step.vectors.report.longest;
        work.further_set_up = step.vectors.report.beyond * step.loop_cost;
        work.spent = work.repeated() + (m_is_unfamiliar ? work.set_up : 0);
    }

    void sample(space<Real>& vectors, const limits& bounds, const stage_goal<Real>& goal) {
        const bool wants_many = m_interpolant.wants_many();
        if (!m_sampler || wants_many != m_has_many) {
            m_has_many = wants_many;
            m_samples = &samples_of<Real>(table(), wants_many);
            vectors.processes().together([&] {
                m_sampler =
                    m_linear->propagate({*m_samples, m_step, bounds, vectors, goal.abs, goal.rel});
            });
        }
        const auto share = static_cast<Real>((std::min)(0.25, 4 * m_error));
        show(vectors, [&](const propagator<Real>& /*own*/, linear_problem<Real>& problem) {
            m_interpolant.sample(vectors, *m_samples, *m_sampler, problem, m_end,
                                 share * goal.step_abs, share * goal.step_rel);
        });
    }

    const linear_part<Real>* m_linear = nullptr; // the engine's, or the next; copies share either
    boxed<linearizer<Real, Time>> m_source;
    std::shared_ptr<const linear_part<Real>> m_jacobian;
    Time m_linearized_at = 0;
    bool m_is_slow = false; // whether the last iteration was

    step_type m_step = 0; // that it is prepared for
    std::array<step_type, 32> m_recent{};
    std::size_t m_next = 0;
    bool m_is_unfamiliar = false;
    expense m_cost{""};

    interpolant<Real> m_interpolant;
    const scheme<step_type>* m_samples = nullptr;
    propagator_ptr<Real> m_sampler;
    bool m_has_many = false;
    vector_id m_end = vector_id::initial;
    double m_error = 0;
};

template <class Real, class Time>
step_result exponential_method<Real, Time>::attempt(const request& given, vector_id u1) {
    m_interpolant.forget();
    m_is_unfamiliar = false;
    const double cost_before = given.vectors.report.cost;
    request step = given;
    step.h = familiar(given);
    step_result result;
    advance(step, u1, result);
    if (result.end == outcome::done && step.h != given.h &&
        !this->nudge(step, step.time_at(1), given.h - step.h, u1)) {
        step.h = given.h;
        step.past = relation::none;
        step.keeps_last_call = false;
        advance(step, u1, result = {});
    }
    m_is_slow = result.work.sweeps > 3 && result.work.contraction > 0.02;
    if (m_step != 0) {
        result.order = static_cast<int>(table().order);
        if (step.goal->controlled) {
            account(step, step.vectors.report.cost - cost_before, result.work);
        }
    }
    result.is_stiff = result.is_stiff || result.end != outcome::done;
    m_end = u1;
    m_error = result.worst();
    return result;
}

template <class Real, class Time>
void exponential_method<Real, Time>::evaluate(space<Real>& vectors, const step_type& elapsed,
                                              vector_id u, const limits& bounds,
                                              const stage_goal<Real>& goal) {
    const step_type s = elapsed / m_step;
    if (m_interpolant.wants_samples(vectors, bounds)) {
        sample(vectors, bounds, goal);
    }
    if (m_interpolant.is_fit()) {
        return m_interpolant.evaluate(vectors, s, u);
    }
    show(vectors, [&](const propagator<Real>& own, linear_problem<Real>& problem) {
        own.evaluate(vectors, problem, s, u);
    });
}

/// An exponential method whose `Steps` need no more than their own `step`: an iteration, or the
/// stages of an explicit scheme.
template <class Steps>
class fixed_method final
    : public exponential_method<typename Steps::real_type, typename Steps::time_type> {
    using real = typename Steps::real_type;
    using request = step_request<real, typename Steps::time_type>;

public:
    explicit fixed_method(const scheme<work_t<real>>& table) : m_steps(table) {}

private:
    void prepare(const request& step) override { m_steps.stages.prepare(step); }
    void solve(const request& step, vector_id u1, step_result& result) override {
        result.end = m_steps.step(step, u1);
    }
    const scheme<work_t<real>>& table() const override { return m_steps.stages.method(); }
    const propagator<real>& solver() const override { return m_steps.stages.solver(); }
    bool is_packed() const override { return decltype(m_steps.stages)::fixed_stages > 0; }

    Steps m_steps;
};

} // namespace boost_efcm::detail

#endif
