// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EMBEDDED_PAIR_HPP
#define BOOST_EFCM_METHOD_EMBEDDED_PAIR_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/method/face_guard.hpp>
#include <boost_efcm/method/initial_layer.hpp>
#include <boost_efcm/method/iteration.hpp>
#include <boost_efcm/method/newton/jacobian_source.hpp>
#include <boost_efcm/method/second_look.hpp>

#include <algorithm>
#include <any>
#include <optional>
#include <vector>

namespace boost_efcm::detail {

/// A collocation step, and its error estimate: the difference from its companion method. The
/// companion starts from the step's own solution, and so needs few sweeps.
template <class Stages, class CompanionStages = Stages>
class embedded_pair final
    : public step_method<typename Stages::real_type, typename Stages::time_type> {
public:
    using real_type = typename Stages::real_type;
    using time_type = typename Stages::time_type;
    using request = step_request<real_type, time_type>;

    explicit embedded_pair(const scheme<work_t<real_type>>& table)
        : m_main(table), m_companion(companion_of<real_type>(table)) {}

    /// The larger goes first, so that a refusal comes at once.
    void prepare(const request& step) override {
        const bool is_main_larger =
            m_main.stages.method().stages > m_companion.stages.method().stages;
        is_main_larger ? m_main.prepare(step) : m_companion.prepare(step);
        is_main_larger ? m_companion.prepare(step) : m_main.prepare(step);
    }

    outcome step(const request& given, slot u1) override {
        space<real_type>& vectors = given.vectors;
        request step = given;
        step.past = m_rests ? relation::none : step.past;
        m_rests = step.system.follows_solution && step.goal->controlled && rests(step);
        if (m_rests) { // sweeps would only add up the rounding errors
            vectors.copy(u1, slot::initial);
            m_found.ratios = {};
            return outcome::done;
        }
        if (const outcome end = m_main.step(step, u1); end != outcome::done) {
            return end;
        }
        const double linear_error = own_error(step, m_main.stages.way(), u1);
        std::optional<scratch<real_type>> probe;
        if (table().results() > 1) {
            m_main.stages.result(vectors, 1, probe.emplace(vectors, extent::state));
        }
        if (const outcome end = run_companion(step); end != outcome::done) {
            return end;
        }
        vectors.mix(m_found.error, -1, m_found.error, 1, u1);
        const gauge<real_type> found = vectors.measure(m_found.error, slot::initial, u1,
                                                       step.goal->step_abs, step.goal->step_rel);
        if (!is_finite(found.size)) {
            return outcome::not_finite;
        }
        m_found.size = found.size;
        step_errors& ratios = m_found.ratios;
        ratios = {bounded_ratio(found), linear_error,
                  found.change <= epsilon<real_type>() * found.size};
        if (probe) {
            const scratch<real_type> other(vectors, extent::state);
            m_companion.stages.result(vectors, 1, other);
            vectors.mix(other, -1, other, 1, *probe);
            ratios.interior =
                std::max(linear_error, step.in_tolerances(other, {slot::initial, u1}));
            probe.reset();
        }
        if (step.goal->controlled && ratios.worst() <= 1) {
            ratios.end = std::max(
                ratios.end,
                second_look(step, m_main.stages, m_companion.stages, u1).error(ratios.worst()));
        }
        if (step.goal->controlled && step.is_first && ratios.worst() <= 1) {
            const double layer = layer_error(step, table());
            ratios.end = layer > 1 ? layer : ratios.end;
        }
        if (step.goal->controlled && ratios.worst() <= 1) {
            ratios.end = std::max(ratios.end, step.faces->error(step, u1));
        }
        return outcome::done;
    }

    double contraction() const override { return m_rests ? 0 : m_main.contraction(); }
    const step_estimate<real_type>* estimate() const override { return &m_found; }

    const scheme<work_t<real_type>>& table() const override { return m_main.table(); }

    bool evaluate(space<real_type>& vectors, const work_t<real_type>& /*s*/,
                  slot u) const override {
        if (m_rests) {
            vectors.copy(u, slot::initial);
        }
        return m_rests;
    }

    void show(space<real_type>& vectors, solution_visitor<real_type> visit) override {
        m_main.stages.show(vectors, visit);
    }

private:
    /// Whether f stays zero at the initial state, to the rounding that the Jacobian shows, at all
    /// the companion's nodes. Those include both ends.
    bool rests(const request& step) {
        space<real_type>& vectors = step.vectors;
        const auto& source = std::any_cast<jacobian_source<real_type, time_type>&>(vectors.memory);
        const scratch<real_type> f(vectors, extent::state);
        vectors.clear(f);
        const scheme<work_t<real_type>>& method = m_companion.table();
        return std::all_of(method.rows.begin(), method.rows.end(), [&](const auto& row) {
            step.f(step.time_at(row.time), slot::initial, f);
            return source.matrices().rests(vectors.read(slot::initial), vectors.read(f),
                                           m_rounding);
        });
    }

    /// An estimate needs fewer digits than the step itself.
    outcome run_companion(request step) {
        stage_goal<real_type> looser = *step.goal;
        looser.abs *= 3;
        looser.rel *= 3;
        step.goal = &looser;
        if (m_found.error == slot::initial) {
            m_found.error = step.vectors.take(extent::state);
        }
        return m_companion.repeat(step, m_main, m_found.error);
    }

    iteration<Stages> m_main;
    iteration<CompanionStages> m_companion;
    step_estimate<real_type> m_found{slot::initial, {}};
    std::vector<real_type> m_rounding;
    bool m_rests = false; // in the last step
};

} // namespace boost_efcm::detail

#endif
