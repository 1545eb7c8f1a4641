// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_VARIABLE_ORDER_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_VARIABLE_ORDER_HPP

#include <boost_efcm/error/coefficient_estimate.hpp>
#include <boost_efcm/math/tableau/collocation_schemes.hpp>
#include <boost_efcm/method/collocation/exponential.hpp>
#include <boost_efcm/method/collocation/iteration.hpp>
#include <boost_efcm/method/collocation/relaxation.hpp>

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace boost_efcm::detail {

/// The fewest stages whose last Legendre coefficients tell anything.
inline constexpr int fewest_stages = 4;

/// Collocation on as many of Lobatto's nodes as each step asks for. Those include both ends, so a
/// jump in g shows anywhere in the step, and the first stage is u0 and costs nothing.
///
/// A change of order is a change from one of two iterations to the other, which starts from its
/// solution. Stages that are packed come in two sizes, and those are the two.
template <class Low, class High = Low>
class variable_order final
    : public exponential_method<typename Low::real_type, typename Low::time_type> {
    using real = typename Low::real_type;
    using request = step_request<real, typename Low::time_type>;

public:
    explicit variable_order(const scheme<work_t<real>>& first)
        : m_low(first),
          m_high(lobatto_scheme<real>(std::max<index>(High::fixed_stages, first.stages))) {}

    vector_id error(const request& step, vector_id spare) override {
        const scratch<real> kappa(step.vectors, extent::stage);
        with_current(
            [&](auto& current) { current.stages.coefficient(step, table().terms - 1, kappa); });
        step.vectors.as_rhs(spare, kappa);
        return spare;
    }

    std::optional<explicit_rates> rates(const request& step, vector_id u1) override {
        explicit_rates seen;
        with_current([&](const auto& current) { seen = survey(step, current, u1); });
        return seen;
    }

    void retire(space<real>& vectors) override {
        with_current([&](auto& old) {
            old.stages.drop_propagator();
            old.stages.retire(vectors);
        });
        this->unprepare();
    }

private:
    /// Sweeps that contract by no less than this are held back by the stiffness of g.
    static constexpr double slow = 0.1;

    template <class Action>
    void with_current(Action action) {
        m_is_high ? action(m_high) : action(m_low);
    }

    const scheme<work_t<real>>& table() const override {
        return m_is_high ? m_high.table() : m_low.table();
    }
    const propagator<real>& solver() const override {
        return m_is_high ? m_high.stages.solver() : m_low.stages.solver();
    }
    bool is_packed() const override { return Low::fixed_stages > 0; }

    void show(space<real>& vectors, solution_visitor<real> visit) override {
        with_current([&](auto& current) { current.stages.show(vectors, visit); });
    }

    void prepare(const request& step) override {
        if (step.stages != 0 && step.stages != table().stages) {
            with_current([](auto& old) { old.stages.drop_propagator(); });
            m_is_high = !m_is_high;
            m_is_new = true;
            with_current([&](auto& next) {
                next = std::decay_t<decltype(next)>(lobatto_scheme<real>(step.stages));
            });
        }
        with_current([&](auto& current) { current.stages.prepare(step); });
        m_choices = 0;
    }

    void solve(const request& step, vector_id u1, step_result& result) override {
        m_is_high ? take(step, m_high, m_low, u1, result) : take(step, m_low, m_high, u1, result);
    }

    template <class Current, class Other>
    void take(const request& step, Current& current, Other& other, vector_id u1,
              step_result& result) {
        constexpr bool may_relax = Low::fixed_stages == 0;
        request solved = step;
        if (may_relax && !step.system.follows_solution &&
            m_damper.begin(step.length() / static_cast<double>(table().stages))) {
            solved.damper = &m_damper;
        }
        if (std::exchange(m_is_new, false)) {
            const auto retire = [&](Other* last) { last->stages.retire(step.vectors); };
            const std::unique_ptr<Other, decltype(retire)> last(&other, retire);
            result.end = current.follow(solved, *last, u1);
        } else {
            result.end = current.step(solved, u1);
        }
        step_work& work = result.work;
        current.describe(work);
        work.choices = m_choices = m_choices != 0 ? m_choices : choices(step);
        if constexpr (may_relax) {
            m_damper.finish(step.vectors, result.end != outcome::done || work.contraction > slow);
            // Stiff modes then set the contraction and the guess, and heed h less.
            if (m_damper.share() < 1) {
                work.by_length = work.by_stages = 0.3;
                work.guess_terms = 0;
            }
        }
        work.rest = 0.7; // for the guess and the result
        result.is_stiff = work.contraction > slow;
        if (result.end == outcome::done) {
            result.other_error = this->solver_error(step, u1);
            m_estimate.judge(step, current.stages, u1, result);
        }
    }

    /// The stiffness of g is the k / h at which plain sweeps would stall. A stiff g that does not
    /// damp may cancel A: that frees explicit steps of A's radius.
    template <class Current>
    explicit_rates survey(const request& step, const Current& current, vector_id u1) const {
        step_work work;
        current.describe(work);
        const double q = work.contraction;
        const linear_report& report = step.vectors.report;
        const bool by_products = solver().solves_all_rows();
        const double radius = by_products ? report.radius : this->cost().radius;
        const bool is_stiff = current.lipschitz() * step.length() > 1;
        const bool is_cancelled = radius < unknown_rate
                                      ? (q > slow || is_stiff) && 4 * current.lipschitz() > radius
                                      : q > slow && is_stiff;
        explicit_rates seen;
        seen.of_a = step.vectors.order() == 2 || is_cancelled ? 0 : radius;
        seen.of_g = (m_damper.share() < 1 ? 2 * q / (1 - (std::min)(q, 0.9)) : q) * work.stages /
                    step.length();
        seen.undamped = (std::max)(current.lipschitz(), 0.0);
        seen.is_sparse = by_products;
        seen.product = step.loop_cost * (by_products ? report.product : this->cost().product);

        if (!is_packed() && !by_products && step.vectors.order() == 1) {
            const scratch<real> kappa(step.vectors, extent::stage);
            current.stages.coefficient(step, 2, kappa);
            seen.row = this->cost().row * step.loop_cost;
            seen.curvature = bounded_ratio(step.effect(kappa, {vector_id::initial, u1}));
        }
        return seen;
    }

    /// The numbers of stages whose vectors and tables leave room.
    unsigned long long choices(const request& step) const {
        const auto rows_now = static_cast<double>(table().stages + 1);
        std::array<real, 2> bytes{
            real(static_cast<double>(solver().bytes()) / (rows_now * rows_now)),
            real(3.0 * sizeof(real) *
                 static_cast<double>(step.vectors.length(vector_id::zero_state)))};
        step.vectors.processes().maximum(bytes.data(), 2);
        unsigned long long found = 1ULL << fewest_stages;
        for (const index k : {5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32}) {
            const auto rows = static_cast<double>(k + 1);
            const bool is_offered =
                is_packed() ? k == High::fixed_stages : k <= 16 || !std::is_floating_point_v<real>;
            if (is_offered && k <= this->cost().most_stages &&
                rows * (rows * static_cast<double>(bytes[0]) + static_cast<double>(bytes[1])) <=
                    static_cast<double>(step.system.bounds.propagator_bytes)) {
                found |= 1ULL << k;
            }
        }
        return found;
    }

    iteration<Low> m_low;
    iteration<High> m_high;
    bool m_is_high = false;
    bool m_is_new = false; // whether the last step was the other iteration's
    unsigned long long m_choices = 0;
    relaxation<real> m_damper;
    coefficient_estimate m_estimate;
};

} // namespace boost_efcm::detail

#endif
