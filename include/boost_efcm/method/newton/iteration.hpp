// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_NEWTON_ITERATION_HPP
#define BOOST_EFCM_METHOD_NEWTON_ITERATION_HPP

#include <boost_efcm/method/newton/jacobian_source.hpp>
#include <boost_efcm/method/newton/planner.hpp>
#include <boost_efcm/method/step_request.hpp>
#include <boost_efcm/propagator/shifted/radau_stages.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// Solves for the stages of Radau's method by sweeps, each followed by shifted solves. It is
///
/// 1. done, from the second sweep on, if the change or the error left after it is within a
///    hundredth of the tolerance;
/// 2. too slow if at its present contraction it would not get there in a dozen sweeps or so.
///
/// A Jacobian that is far too large for the end of the step makes every change small there, and an
/// entry may creep unseen beside others that settle. So f is called once more, at the result. Where
/// the last change has hardly altered an entry's residual, it counts as many times as it would take
/// to undo that, and the entry must be as stiff as the residual is large.
template <class Real, class Time>
class newton_iteration {
    using request = step_request<Real, Time>;
    using lanes = octet<Real>;
    using line = typename radau_stages<Real>::line;

public:
    radau_stages<Real> stages;

    /// Begins a step. An entry of the state has `width` reals.
    void start(const request& step, const radau_table<Real>& table, index width) {
        space<Real>& vectors = step.vectors;
        const index n = vectors.length(slot::zero_state);
        for (; m_held < table.stages; ++m_held) {
            m_v[m_held] = vectors.take(extent::state);
            vectors.clear(m_f[m_held] = vectors.take(extent::state));
        }
        stages.shape(table, n);
        m_entries.resize(n);
        m_weights.resize(n);
        m_rel = std::max<Real>(step.goal->step_rel, 4 * margin * epsilon<Real>());
        const Real* u0 = vectors.read(slot::initial);
        const Real* shares = vectors.abs_shares ? vectors.read(*vectors.abs_shares) : nullptr;
        const Real tiny = std::numeric_limits<Real>::min() / epsilon<Real>();
        const index other = width - 1; // flips between the parts of a complex entry
        for (index i = 0; i < n; ++i) {
            m_entries[i].tolerance =
                step.goal->step_abs * (shares != nullptr ? shares[i & ~other] : Real(1)) +
                m_rel * larger(magnitude(u0[i]), magnitude(u0[i ^ other])) + tiny;
        }
    }

    /// Calls f at the stages as they have been guessed.
    void take_up_guess(const request& step) {
        stages.with_count([&](auto count) {
            const auto write = writer(count, step.vectors);
            for (index i = 0; i < stages.size(); ++i) {
                write(i);
            }
        });
        sweep(step);
    }

    /// Goes on from there, and notes how it went.
    outcome solve(const request& step, const shifts<Real>& by, shifted_factors<Real>& factors,
                  newton_record& record) {
        const int most = 10 + record.stages / 2;
        double last = 0;
        double last_rate = 0;
        for (record.sweeps = 1;; ++record.sweeps, sweep(step)) {
            double change = 0;
            stages.with_count([&](auto count) { change = correct(count, step, by, factors); });
            if (change < 0) {
                return outcome::not_finite;
            }
            if (change == 0) {
                return creep(step, by) <= 1 ? outcome::done : outcome::too_slow;
            }
            const double before = std::exchange(last, change);
            if (record.sweeps == 1) {
                continue;
            }
            const double now = change / before;
            const double rate = last_rate > 0 ? std::sqrt(now * last_rate) : now;
            last_rate = now;
            record.rate = before > 1 ? rate : record.rate;
            // The first change is mostly what a single correction removes, and flatters the rate.
            const double trusted = std::max({rate, now, record.sweeps == 2 ? 0.03 : 0.01});
            double left = change;
            if (change <= 1 || change * trusted <= 1 - trusted) {
                left = creep(step, by);
                if (left <= 1) {
                    return outcome::done;
                }
                record.rate = rate;
            }
            for (int sweep = record.sweeps; sweep <= most; ++sweep) {
                left *= std::min(rate, 1.0);
            }
            if (record.sweeps >= most || (left > 1 && (record.sweeps > 2 || rate >= 1))) {
                return outcome::too_slow;
            }
        }
    }

    /// Stage l, and f there, as `take_up_guess` left them.
    slot v(index l) const { return m_v[l]; }
    slot f(index l) const { return m_f[l]; }
    /// The inverse tolerances of the reals.
    const Real* weights() const { return m_weights.data(); }
    /// That of real i at the start.
    const Real& tolerance(index i) const { return m_entries[i].tolerance; }

private:
    static constexpr int margin = 100;

    struct entry {
        Real tolerance;
        Real residual; ///< of its last stage, before the last change
        Real move;     ///< the size of that change
    };

    static double in_margins(const Real& tolerances) {
        return margin * static_cast<double>(std::min(tolerances, Real(1e30)));
    }

    void sweep(const request& step) {
        ++step.statistics.sweeps;
        for (index l = 0; l < stages.table().stages; ++l) {
            step.f(step.time_at(stages.table().nodes[l]), m_v[l], m_f[l]);
        }
    }

    /// What sets v_l = u0 + z_l in real i, and returns the last of those.
    template <int Count>
    auto writer(size_constant<Count> count, space<Real>& vectors) const {
        const index s = stages.count(count);
        std::array<Real*, most_radau_stages<Real>> v{};
        for (index l = 0; l < s; ++l) {
            v[l] = vectors.write(m_v[l]);
        }
        return [this, count, v, u0 = vectors.read(slot::initial)](index i) {
            const Real start = u0[i];
            const Real* z = reals_of(stages.of(i));
            const index size = stages.count(count);
            BOOST_EFCM_UNROLL
            for (index l = 0; l < size; ++l) {
                v[l][i] = start + z[l];
            }
            return v[size - 1][i];
        };
    }

    /// Returns the largest change, as a multiple of what is allowed, or -1 if one is not finite.
    template <int Count>
    double correct(size_constant<Count> count, const request& step, const shifts<Real>& by,
                   shifted_factors<Real>& factors) {
        std::array<const Real*, most_radau_stages<Real>> f{};
        for (index l = 0; l < stages.count(count); ++l) {
            f[l] = step.vectors.read(m_f[l]);
        }
        const auto write = writer(count, step.vectors);
        typename lanes::part largest = lanes::part::Zero();
        Real sum = 0;
        const auto changed = [&](index i, const line& change) {
            const Real weight = m_weights[i] =
                1 / larger<Real>(m_entries[i].tolerance, m_rel * magnitude(write(i)));
            for (index g = 0; g < stages.groups(); ++g) {
                largest = largest.max(change[g].re.abs().max(change[g].im.abs()) * weight);
            }
            sum += m_entries[i].move = magnitude(reals_of(change.data())[stages.count(count) - 1]);
        };
        stages.correct(
            count, by, factors, [&](index i, index l) -> const Real& { return f[l][i]; },
            [&](index i, const Real& residual) { m_entries[i].residual = residual; }, changed);
        return is_finite(sum) ? in_margins(largest.maxCoeff()) : -1;
    }

    /// The error that creeping entries may hide, as a multiple of what is allowed.
    double creep(const request& step, const shifts<Real>& by) {
        const index last = stages.table().stages - 1;
        step.f(step.time_at(1), m_v[last], m_f[last]);
        const Real* u1 = step.vectors.read(m_v[last]);
        const Real* f = step.vectors.read(m_f[last]);
        Real found = 0;
        Real sum = 0;
        m_stuck.clear();
        stages.show_last_slopes(by.matrices, [&](index i, const Real& slope) {
            const entry& known = m_entries[i];
            const Real residual = magnitude(known.residual);
            const Real fall = magnitude<Real>(by.h * f[i] - slope - known.residual);
            sum += fall;
            if (4 * fall >= residual) {
                return;
            }
            if (known.move > 4 * epsilon<Real>() * magnitude(u1[i])) {
                found = larger<Real>(found, known.move * m_weights[i] /
                                                (fall / residual + epsilon<Real>()));
            }
            if (residual * m_weights[i] > 1) {
                m_stuck.push_back(i);
            }
        });
        if (!is_finite(sum)) {
            return 1e30;
        }
        return in_margins(found < 1 && !m_stuck.empty() && !are_stiff(step, by) ? Real(1) : found);
    }

    /// Whether the entries whose large residuals have stayed are stiff enough to explain those. A
    /// shake of the result by a tolerance then moves them by more.
    bool are_stiff(const request& step, const shifts<Real>& by) {
        using std::pow;
        static const Real slight = pow(epsilon<Real>(), Real(2) / 3); // well above rounding
        const index last = stages.table().stages - 1;
        const Real* u1 = step.vectors.read(m_v[last]);
        Real* shaken = step.vectors.write(m_v[0]);
        for (index i = 0; i < stages.size(); ++i) {
            shaken[i] =
                u1[i] + larger<Real>(1 / m_weights[i], slight * magnitude(u1[i])) * uneven<Real>(i);
        }
        step.f(step.time_at(1), m_v[0], m_f[0]);
        const Real* before = step.vectors.read(m_f[last]);
        const Real* after = step.vectors.read(m_f[0]);
        return std::none_of(m_stuck.begin(), m_stuck.end(), [&](index i) {
            return magnitude<Real>(by.h * (after[i] - before[i])) <
                   magnitude(m_entries[i].residual);
        });
    }

    std::array<slot, most_radau_stages<Real>> m_v{};
    std::array<slot, most_radau_stages<Real>> m_f{};
    index m_held = 0;
    std::vector<entry> m_entries;
    std::vector<Real> m_weights;
    std::vector<index> m_stuck;
    Real m_rel = 0;
};

} // namespace boost_efcm::detail

#endif
