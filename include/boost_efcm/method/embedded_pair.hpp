// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EMBEDDED_PAIR_HPP
#define BOOST_EFCM_METHOD_EMBEDDED_PAIR_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/method/initial_layer.hpp>
#include <boost_efcm/method/iteration.hpp>
#include <boost_efcm/method/second_look.hpp>

#include <algorithm>
#include <optional>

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

    outcome step(const request& step, slot u1) override {
        space<real_type>& vectors = step.vectors;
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
        return outcome::done;
    }

    double contraction() const override { return m_main.contraction(); }
    const step_estimate<real_type>* estimate() const override { return &m_found; }

    const scheme<work_t<real_type>>& table() const override { return m_main.table(); }

    void show(space<real_type>& vectors, solution_visitor<real_type> visit) override {
        m_main.stages.show(vectors, visit);
    }

private:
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
};

} // namespace boost_efcm::detail

#endif
