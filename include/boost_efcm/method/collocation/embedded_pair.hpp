// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_EMBEDDED_PAIR_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_EMBEDDED_PAIR_HPP

#include <boost_efcm/error/initial_layer.hpp>
#include <boost_efcm/error/second_look.hpp>
#include <boost_efcm/math/tableau/collocation_schemes.hpp>
#include <boost_efcm/method/collocation/exponential.hpp>
#include <boost_efcm/method/collocation/iteration.hpp>

#include <algorithm>
#include <optional>
#include <vector>

namespace boost_efcm::detail {

/// A collocation step, and its error estimate: the difference from its embedded method. The
/// embedded method starts from the step's own solution, and so needs few sweeps. Step doubling
/// would cost three steps, and the defect at the end has only order n + 1.
template <class Stages, class EmbeddedStages = Stages>
class embedded_pair final
    : public exponential_method<typename Stages::real_type, typename Stages::time_type> {
public:
    using real_type = typename Stages::real_type;
    using time_type = typename Stages::time_type;
    using request = step_request<real_type, time_type>;

    explicit embedded_pair(const scheme<work_t<real_type>>& table)
        : m_main(table), m_embedded(embedded_method_of<real_type>(table)) {}

    vector_id error(const request& /*step*/, vector_id /*spare*/) override {
        return m_rests ? vector_id::zero_state : m_error;
    }

    void evaluate(space<real_type>& vectors, const work_t<real_type>& elapsed, vector_id u,
                  const limits& bounds, const stage_goal<real_type>& goal) override {
        m_rests ? vectors.copy(u, vector_id::initial)
                : embedded_pair::exponential_method::evaluate(vectors, elapsed, u, bounds, goal);
    }

private:
    /// The estimate is sharp, so errors that nothing damps add up. From so many steps on the
    /// tolerance falls in proportion, until that takes sqrt(2) times the steps. Coupled modes would
    /// else end over 100 tolerances off.
    static constexpr double long_run = 100;

    /// The larger goes first, so that a refusal comes at once.
    void prepare(const request& step) override {
        const bool is_main_larger = m_main.table().stages > m_embedded.table().stages;
        is_main_larger ? m_main.stages.prepare(step) : m_embedded.stages.prepare(step);
        is_main_larger ? m_embedded.stages.prepare(step) : m_main.stages.prepare(step);
    }

    void solve(const request& given, vector_id u1, step_result& result) override {
        request step = given;
        step.past = m_rests ? relation::none : step.past;
        result.error.order = static_cast<double>(std::max<index>(table().order, 2));
        result.longest = tuned::most_change * step.length();
        result.work.stages = static_cast<int>(table().stages);
        m_rests = step.system.follows_solution && step.goal->controlled && rests(step);
        if (m_rests) { // sweeps would only add up the rounding errors
            step.vectors.copy(u1, vector_id::initial);
            return;
        }
        // Where A oscillates no error is damped, neither the method's nor that of its stages.
        const double margin = step.goal->controlled && step.frequency() > 0
                                  ? std::clamp(steps_of_run(step, 0) / long_run, 1.0,
                                               from_bits(result.error.order / 2))
                                  : 1;
        stage_goal<real_type> finer = *given.goal;
        finer.abs /= static_cast<real_type>(margin);
        finer.rel /= static_cast<real_type>(margin);
        step.goal = &finer;
        result.end = m_main.step(step, u1);
        m_main.describe(result.work);
        if (result.end == outcome::done) {
            result.end = compare(step, u1, result);
            result.error.size *= margin;
            result.work.rest = static_cast<double>(m_embedded.sweeps()) + 2;
        }
        if (step.goal->controlled && result.is_good()) {
            result.error.size = (std::max)(
                result.error.size,
                second_look(step, m_main.stages, m_embedded.stages, u1).error(result.worst()));
        }
        if (step.goal->controlled && step.is_first && result.is_good()) {
            const double layer = layer_error(step, table());
            result.error.size = layer > 1 ? layer : result.error.size;
        }
    }

    /// Estimates the errors of the step to u1: at its end, and inside if the scheme has a probe.
    outcome compare(const request& step, vector_id u1, step_result& result) {
        space<real_type>& vectors = step.vectors;
        result.other_error = this->solver_error(step, u1);
        std::optional<scratch<real_type>> probe;
        if (table().results() > 1) {
            m_main.stages.result(vectors, 1, probe.emplace(vectors, extent::state));
        }
        if (const outcome end = run_embedded(step); end != outcome::done) {
            return end;
        }
        vectors.mix(m_error, -1, m_error, 1, u1);
        const weighted_norm<real_type> found = vectors.measure(
            m_error, vector_id::initial, u1, step.goal->step_abs, step.goal->step_rel);
        result.error.size = bounded_ratio(found);
        result.is_tiny = found.change <= epsilon<real_type>() * found.size;
        if (probe) {
            const scratch<real_type> other(vectors, extent::state);
            m_embedded.stages.result(vectors, 1, other);
            vectors.mix(other, -1, other, 1, *probe);
            result.other_error = {
                (std::max)(result.other_error.size,
                           step.in_tolerances(other, {vector_id::initial, u1})),
                (std::min)(static_cast<double>(table().terms + 1), result.error.order)};
        }
        return is_finite(found.size) ? outcome::done : outcome::not_finite;
    }

    const scheme<work_t<real_type>>& table() const override { return m_main.table(); }
    const propagator<real_type>& solver() const override { return m_main.stages.solver(); }
    bool is_packed() const override { return Stages::fixed_stages > 0; }

    void show(space<real_type>& vectors, solution_visitor<real_type> visit) override {
        m_main.stages.show(vectors, visit);
    }

    /// Whether f stays zero at the initial state, to the rounding that the Jacobian shows, at all
    /// the embedded method's nodes. Those include both ends.
    bool rests(const request& step) {
        space<real_type>& vectors = step.vectors;
        const scratch<real_type> f(vectors, extent::state);
        vectors.clear(f);
        const scheme<work_t<real_type>>& method = m_embedded.table();
        return std::all_of(method.rows.begin(), method.rows.end(), [&](const auto& row) {
            step.f(step.time_at(row.time), vector_id::initial, f);
            return this->matrices().rests(vectors.read(vector_id::initial), vectors.read(f),
                                          m_rounding);
        });
    }

    /// An estimate needs fewer digits than the step itself.
    outcome run_embedded(request step) {
        stage_goal<real_type> looser = *step.goal;
        looser.abs *= 3;
        looser.rel *= 3;
        step.goal = &looser;
        if (m_error == vector_id::initial) {
            m_error = step.vectors.take(extent::state);
        }
        return m_embedded.repeat(step, m_main, m_error);
    }

    iteration<Stages> m_main;
    iteration<EmbeddedStages> m_embedded;
    vector_id m_error = vector_id::initial; // until it has one of its own
    std::vector<real_type> m_rounding;
    bool m_rests = false; // in the last step
};

} // namespace boost_efcm::detail

#endif
