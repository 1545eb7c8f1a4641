// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_PRICE_LIST_HPP
#define BOOST_EFCM_METHOD_PRICE_LIST_HPP

#include <boost_efcm/method/joined_pair.hpp>
#include <boost_efcm/method/step_request.hpp>
#include <boost_efcm/method/whole_stiffness.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <optional>
#include <type_traits>

namespace boost_efcm::detail {

/// What steps cost on one equation, and which can be had, as the last iterated step has shown it.
/// All processes find the same. `Packed` is the larger number of packed stages, or else zero.
template <index Packed>
class price_list {
public:
    /// Takes up the propagator of a scheme of k stages.
    template <class Real>
    void take_up(const propagator<Real>& way, index k) {
        m_expense = way.cost();
        m_by_products = way.solves_all_rows();
        m_factor_bytes = static_cast<double>(way.bytes()) / static_cast<double>((k + 1) * (k + 1));
        m_choices = 0;
    }

    /// Takes in a step with it, whose solutions counted so many `passes`.
    template <class Real, class Time>
    void count(const step_request<Real, Time>& step, double passes) {
        if (m_choices == 0) {
            take_stock(step);
        }
        m_passes = passes;
        m_record = step.vectors.record;
        m_frequency = step.frequency() + 1e-100;
    }

    /// Takes in that g was stiff in that step. It may cancel much of A, whose radius is then no
    /// bound on explicit steps. That is looked into ever more rarely. Returns the stiffness that is
    /// left, if it has just found it so.
    template <class Real, class Time>
    std::optional<double> count_stiff_g(const step_request<Real, Time>& step) {
        if (m_joined_calls == 0 || !m_has_a || ++m_stiff_steps < m_next_look) {
            return {};
        }
        m_next_look *= 2;
        const double enough = std::min(radius() / 2, 10 / static_cast<double>(magnitude(step.h)));
        const double left = whole_stiffness(step, enough);
        m_is_cancelled = left <= enough;
        return m_is_cancelled ? std::optional(left) : std::nullopt;
    }

    /// Whether A is solved by products with it, or by solves.
    bool is_by_products() const { return m_by_products; }

    /// Adds the prices to what a step took. A joined_pair is stable up to `stable(radius of A)`.
    template <class Stable>
    void fill(step_work& work, Stable stable) const {
        // What does not grow with the state counts for more beside a short one.
        const double unit = 1 / (m_length + 16);
        const double call = g_cost + 1000 * unit;
        work.fixed = Packed > 0 ? 40 : 0;
        work.stage = Packed > 0 ? (m_has_a ? 3 : 12) : call + m_expense.row;
        work.input = Packed > 0 ? 0.25 : 2; // it and its factor
        work.counted = m_passes / work.sweeps;
        work.growth = m_record.growth;
        work.overhead = Packed > 0 ? 3 : 0.7;
        work.set_up = m_expense.set_up + 100000 * unit;
        work.longest = m_record.longest;
        work.choices = m_choices;
        // The two may miss a resonance from three radians in a step on, and from half a radian.
        if (m_joined_calls > 0) {
            const double unsolved = m_is_cancelled ? 0 : radius();
            const double product = m_by_products ? m_record.product : m_expense.product;
            work.joined = {m_joined_calls * (Packed > 0 ? 30 : call + product + 9),
                           std::min(stable(unsolved), 3 / m_frequency), unsolved};
        }
        if (m_has_explicit && Packed == 0 && !m_by_products && !m_is_cancelled) {
            work.exponential = {4 * (work.stage + 6), 0.5 / m_frequency};
        }
    }

private:
    /// What a call of g is taken to cost. Only a clock could tell, and runs would then not repeat.
    static constexpr double g_cost = 25;

    double radius() const { return m_by_products ? m_record.radius : m_expense.radius; }

    template <class Real, class Time>
    void take_stock(const step_request<Real, Time>& step) {
        const auto real = [](double x) { return static_cast<Real>(std::min(x, 1e30)); };
        const auto length = static_cast<double>(step.vectors.length(slot::zero_state));
        std::array<Real, 4> largest{real(length), real(m_factor_bytes), real(m_expense.set_up),
                                    real(m_expense.radius)};
        Real total = largest[0];
        step.vectors.processes().sum(&total, 1);
        step.vectors.processes().maximum(largest.data(), 4);
        m_length = static_cast<double>(total);
        m_expense.set_up = static_cast<double>(largest[2]);
        m_expense.radius = static_cast<double>(largest[3]);
        m_has_a = !step.linear->is_zero();
        m_has_explicit = step.vectors.order() == 1 && !step.system.follows_solution;
        const bool can_join = m_has_explicit && has_digits_of_pair<Real>();
        m_joined_calls = !can_join ? 0 : step.goal->is_dense ? 16 : 12.5;

        m_choices = 1ULL << fewest_stages; // and those whose vectors and tables leave room
        for (const index more : {5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32}) {
            const auto rows = static_cast<double>(more + 1);
            const double bytes = rows * (rows * static_cast<double>(largest[1]) +
                                         3 * sizeof(Real) * static_cast<double>(largest[0]));
            const bool is_offered =
                Packed > 0 ? more == Packed : more <= 16 || !std::is_floating_point_v<Real>;
            if (is_offered && more <= m_expense.most_stages &&
                bytes <= static_cast<double>(step.system.bounds.propagator_bytes)) {
                m_choices |= 1ULL << more;
            }
        }
    }

    expense m_expense{""};
    linear_record m_record;
    double m_factor_bytes = 0; // of the propagator, for a pair of stages
    double m_length = 0;       // of a state
    double m_passes = 0;
    double m_frequency = 0;
    double m_joined_calls = 0; // with the rest of its step; zero if there is none
    double m_stiff_steps = 0;
    double m_next_look = 2;
    unsigned long long m_choices = 0;
    bool m_is_cancelled = false;
    bool m_by_products = false;
    bool m_has_a = false;
    bool m_has_explicit = false;
};

} // namespace boost_efcm::detail

#endif
