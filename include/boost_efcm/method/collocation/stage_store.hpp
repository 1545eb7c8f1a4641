// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_STAGE_STORE_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_STAGE_STORE_HPP

#include <boost_efcm/method/collocation/relaxation.hpp>
#include <boost_efcm/propagator/propagator.hpp>
#include <boost_efcm/step/request.hpp>

#include <array>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// The stages v_l of a step and the values g_l there, each a vector of its own, and the propagator
/// that leads from the one to the other. The v_l are held only while a step is taken, unless A
/// follows the solution.
template <class Real, class Time>
class stage_store {
public:
    using real_type = Real;
    using time_type = Time;
    using request = step_request<Real, Time>;
    /// The stages that it must have, or zero for any number.
    static constexpr index fixed_stages = 0;

    explicit stage_store(const scheme<work_t<Real>>& method)
        : m_method(&method), m_k(method.stages) {}

    void prepare(const request& step) {
        drop_propagator();
        m_propagator = step.linear->propagate(step.propagator_for(*m_method));
        step.statistics.way = m_propagator->cost().name;
    }

    void start(const request& step) {
        for (index l = 0; l < m_k; ++l) {
            if (m_problem.g[l] == vector_id::initial) {
                step.vectors.clear(m_problem.g[l] = step.vectors.take(extent::stage));
            }
            if (m_problem.v[l] == vector_id::initial) {
                m_problem.v[l] = step.vectors.take(extent::stage);
            }
        }
        for (vector_id* old : {&m_old_v, &m_old_g}) {
            if (*old == vector_id::initial && step.watches_g()) {
                *old = step.vectors.take(extent::stage);
            }
        }
        m_problem.abs = step.goal->abs / 2;
        m_problem.rel = step.goal->rel / 2;
        m_problem.is_new.set();
    }

    /// The result takes the exact values of g. Relaxed ones lag in the slow modes, whose errors add
    /// up.
    void finish(const request& step) {
        for (index l = 0; l < m_k && step.damper != nullptr; ++l) {
            if (m_exact[l] != vector_id::initial) {
                std::swap(m_problem.g[l], m_exact[l]);
                give_back(step.vectors, m_exact[l]);
                m_problem.is_new[l] = true;
            }
        }
        give_back(step.vectors, m_old_g);
        give_back(step.vectors, m_old_v);
        for (index l = m_k - 1; l >= 0 && !step.system.follows_solution; --l) {
            give_back(step.vectors, m_problem.v[l]);
        }
    }

    /// v_l = u0, and g_l to match.
    void guess_u0(const request& step) {
        for (index l = 0; l < m_k; ++l) {
            step.vectors.copy(m_problem.v[l], vector_id::initial);
            update_g(step, l, v(l));
        }
    }

    /// g_i = sum_l weights(i, l) source.g_l, where `source` may be this.
    void guess(const request& step, const stage_store& source, const matrix<Real>& weights) {
        const auto transfer = [&](const values& from, values& to) {
            values made;
            for (index i = 0; i < m_k; ++i) {
                made[i] = step.system.follows_solution ? step.vectors.take(extent::stage)
                                                       : m_problem.v[i];
                step.vectors.combine(made[i], source.m_k, row_of(weights, i).data(), from.data());
            }
            for (index i = 0; i < m_k; ++i) {
                const vector_id old = std::exchange(to[i], made[i]);
                step.system.follows_solution ? step.vectors.give_back(old)
                                             : void(m_problem.v[i] = old);
            }
        };
        if (step.system.follows_solution) {
            transfer(source.m_problem.v, m_problem.v);
        }
        transfer(source.m_problem.g, m_problem.g);
    }

    /// The size of the Legendre coefficient j of what `guess` extrapolates.
    Real coefficient_size(const request& step, index j) const {
        const scratch<Real> kappa(step.vectors, extent::stage);
        project(step, j, step.system.follows_solution ? m_problem.v : m_problem.g, kappa);
        return step.vectors.norm(kappa);
    }

    /// kappa = the Legendre coefficient j of g, for j > 0 or in a difference of two methods.
    void coefficient(const request& step, index j, vector_id kappa) const {
        project(step, j, m_problem.g, kappa);
        if (step.system.follows_solution) {
            const scratch<Real> dv(step.vectors, extent::stage);
            project(step, j, m_problem.v, dv);
            step.linear->complete_g(step.vectors, dv, kappa);
        }
    }

    last_sizes<Real> last_coefficients(const request& step,
                                       std::pair<vector_id, vector_id> like) const {
        const scratch<Real> kappa(step.vectors, extent::stage);
        last_sizes<Real> sizes;
        for (index i = 0; i < 4 && i + 1 < m_method->terms; ++i) {
            coefficient(step, m_method->terms - 1 - i, kappa);
            sizes[i] = step.effect(kappa, like);
        }
        return sizes;
    }

    /// out = the solution at s h of another problem: from u0, with g_l = shares_l w or no g.
    void respond(const request& step, vector_id u0, const work_t<Real>* shares, vector_id w,
                 const work_t<Real>& s, vector_id out) {
        linear_problem<Real> problem{u0};
        problem.g.fill(step.vectors.zero(extent::stage));
        problem.v = problem.g;
        problem.shares = shares;
        // What is found may be summed over the run.
        problem.abs = step.goal->step_abs / static_cast<Real>(20 * steps_of_run(step, 0));
        problem.is_new.set();
        m_problem.is_new.set();
        std::array<std::optional<scratch<Real>>, max_inputs> inputs;
        for (index l = 0; shares != nullptr && l < m_k; ++l) {
            problem.g[l] = inputs[l].emplace(step.vectors, extent::stage);
            step.vectors.scale(problem.g[l], static_cast<Real>(shares[l]), w);
        }
        s == 1 ? m_propagator->solve(step.vectors, problem, m_k, out)
               : m_propagator->evaluate(step.vectors, problem, s, out);
    }

    /// u = result r of the scheme.
    void result(space<Real>& vectors, index r, vector_id u) {
        m_propagator->solve(vectors, m_problem, m_k + r, u);
    }

    void show(space<Real>& /*vectors*/, solution_visitor<Real> visit) {
        visit(*m_propagator, m_problem);
    }

    /// Gives back all its vectors.
    void retire(space<Real>& vectors) {
        for (values* held : {&m_problem.g, &m_problem.v}) {
            for (vector_id& x : *held) {
                give_back(vectors, x);
            }
        }
        give_back(vectors, m_old_g);
        give_back(vectors, m_old_v);
    }

    /// What the last sweep changed g by at the last node, in these tolerances. The step
    /// `watches_g`.
    Real g_change(const request& step, const Real& abs, const Real& rel) {
        step.vectors.mix(m_old_g, -1, m_old_g, 1, last_g());
        step.vectors.mix(m_old_v, -1, m_old_v, 1, v(m_k - 1));
        step.linear->complete_g(step.vectors, m_old_v, m_old_g);
        return in_tolerances(step, m_old_g, abs, rel);
    }

    /// The same for that change plus `share` times the stage's own. It is asked next, and once.
    Real g_change_with(const request& step, const Real& share, const Real& abs, const Real& rel) {
        step.vectors.mix(m_old_g, 1, m_old_g, share, m_old_v);
        return in_tolerances(step, m_old_g, abs, rel);
    }

    /// The same for the way from the first stage to the last.
    Real movement(const request& step, const Real& abs, const Real& rel) {
        step.vectors.mix(m_old_v, 1, v(m_k - 1), -1, v(0));
        return in_tolerances(step, m_old_v, abs, rel);
    }

    /// Lets go of the propagator, so that the cache can free it.
    void drop_propagator() { m_propagator.reset(); }
    const propagator<Real>& solver() const { return *m_propagator; }
    const scheme<work_t<Real>>& method() const { return *m_method; }

protected:
    const work_t<Real>& c(index i) const { return m_method->rows[i].time; }
    vector_id& v(index i) { return m_problem.v[i]; }

    bool forms_stages_together(const request& step) const {
        return m_propagator->solves_all_rows() ||
               step.goal->options.order == stage_options::sweep::simultaneous;
    }

    /// out = stage i, from the latest values of g.
    void form_stage(const request& step, index i, vector_id out) {
        c(i) == 0 ? step.vectors.copy(out, vector_id::initial)
                  : m_propagator->solve(step.vectors, m_problem, i, out);
    }

    /// g_l = g(t + c_l h, stage)
    void update_g(const request& step, index l, vector_id stage) {
        step.g(c(l), stage, m_problem.g[l]);
        m_problem.is_new[l] = true;
    }

    /// The same at v_l, or a share of the way there if the sweeps are relaxed.
    void correct_g(const request& step, index l) {
        if (step.damper == nullptr || step.damper->share() == 1 || c(l) == 0) {
            return update_g(step, l, v(l));
        }
        const auto share = static_cast<Real>(step.damper->share());
        if (m_exact[l] == vector_id::initial) {
            step.vectors.clear(m_exact[l] = step.vectors.take(extent::stage));
        }
        step.g(c(l), v(l), m_exact[l]);
        step.vectors.mix(m_problem.g[l], 1 - share, m_problem.g[l], share, m_exact[l]);
        m_problem.is_new[l] = true;
    }

    /// Notes the last stage and its g, ahead of a sweep.
    void note_last_stage(const request& step) {
        if (step.watches_g()) {
            step.vectors.copy(m_old_v, v(m_k - 1));
            step.vectors.copy(m_old_g, last_g());
        }
    }

private:
    using values = std::array<vector_id, max_inputs>;

    static void give_back(space<Real>& vectors, vector_id& held) {
        if (held != vector_id::initial) {
            vectors.give_back(std::exchange(held, vector_id::initial));
        }
    }

    template <class T>
    static std::array<Real, max_inputs> row_of(const matrix<T>& weights, index i) {
        std::array<Real, max_inputs> row;
        for (index l = 0; l < weights.cols(); ++l) {
            row[l] = static_cast<Real>(weights(i, l));
        }
        return row;
    }

    /// g at the last stage, as it was before it was relaxed.
    vector_id last_g() const {
        return m_exact[m_k - 1] != vector_id::initial ? m_exact[m_k - 1] : m_problem.g[m_k - 1];
    }

    Real in_tolerances(const request& step, vector_id d, const Real& abs, const Real& rel) {
        return step.vectors.measure(d, v(0), v(m_k - 1), abs, rel).ratio;
    }

    void project(const request& step, index j, const values& from, vector_id out) const {
        step.vectors.combine(out, m_k, row_of(m_method->projection, j).data(), from.data());
    }

    const scheme<work_t<Real>>* m_method;
    index m_k;
    propagator_ptr<Real> m_propagator;
    linear_problem<Real> m_problem;         // a vector that is not held is vector_id::initial
    values m_exact{};                       // the g_l before they were relaxed
    vector_id m_old_v = vector_id::initial; // the last stage before a sweep, and then its change
    vector_id m_old_g = vector_id::initial;
};

} // namespace boost_efcm::detail

#endif
