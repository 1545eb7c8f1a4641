// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_RADAU_NEWTON_HPP
#define BOOST_EFCM_METHOD_RADAU_NEWTON_HPP

#include <boost_efcm/jacobian/radau_stages.hpp>
#include <boost_efcm/jacobian/source.hpp>
#include <boost_efcm/method/radau/stage_solver.hpp>
#include <boost_efcm/method/radau/stagnation_guard.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// How the iteration of a step went.
struct newton_record {
    int stages = 4;
    int sweeps = 0;
    double rate = 0;  ///< the contraction, or zero if that is unknown
    double noise = 0; ///< the error that rounding has left in it, in tolerances
    /// A first change that ends it, where another iteration has shown how it contracts.
    double enough = 0;
    bool has_new_jacobian = false;
    bool is_shaken = false; ///< whether rounding has kept its changes above what is allowed
    /// Whether an entry far below its tolerance was still far from converging at the end. The
    /// Jacobian may then have missed a mode that grows.
    bool is_unsettled = false;
};

/// Solves for the stages of Radau's method by sweeps, each followed by shifted solves. It is
///
/// 1. done, from the second sweep on, if the change or the error left after it is within a
///    hundredth of the tolerance;
/// 2. done if it has slowed down with residuals that rounding in f explains. Its last change is
///    then an error of the step, which no more sweeps would remove;
/// 3. too slow if at its present contraction it would not get there in a dozen sweeps or so.
///
/// Before it ends, f is called once more, at the result, for a stagnation_guard. For a while after
/// the Jacobian has proved wrong, the errors that are left must meet the bound as a sum over the
/// run. So must those around a user's solve, which break linear invariants. Its sweeps are
/// costly, so the first steps may leave more.
template <class Real, class Time>
class newton_iteration {
    using request = step_request<Real, Time>;
    using lanes = simd_pack<Real>;
    using line = typename radau_stages<Real>::line;

public:
    radau_stages<Real> stages;

    /// Begins a step. An entry of the state has `width` reals.
    void start(const request& step, const shifts<Real>& by, index width) {
        const radau_table<Real>& table = by.table;
        space<Real>& vectors = step.vectors;
        const index n = vectors.length(vector_id::zero_state);
        for (; m_held < table.stages; ++m_held) {
            m_v[m_held] = vectors.take(extent::state);
            vectors.clear(m_f[m_held] = vectors.take(extent::state));
        }
        stages.shape(table, n);
        m_entries.resize(n);
        m_weights.resize(n);
        const Real least = 4 * usual_margin * epsilon<Real>();
        m_steps = step.goal->age > 0 ? m_steps + 1 : 0;
        m_margin =
            by.matrices.is_stored ? usual_margin : (std::max)(usual_margin / 4.0, 2 * m_steps);
        if (magnitude<Time>(step.t - m_warned_at) < m_wary_for) {
            m_margin *= steps_of_run(step, 0);
        }
        if (m_margin > usual_margin) {
            const double rounding = 400 * static_cast<double>(epsilon<Real>());
            m_margin =
                std::max<double>(usual_margin, (std::min)(m_margin, step.accuracy() / rounding));
        }
        const Real* u0 = vectors.read(vector_id::initial);
        const Real tiny = (std::numeric_limits<Real>::min)() / epsilon<Real>();
        const index other = width - 1; // flips between the parts of a complex entry
        for (index i = 0; i < n; ++i) {
            entry& own = m_entries[i];
            own.rel = larger<Real>(step.goal->step_rel * vectors.rel_share(i), least);
            own.tolerance = step.goal->step_abs * vectors.abs_share(i) +
                            own.rel * larger(magnitude(u0[i]), magnitude(u0[i ^ other])) + tiny;
        }
    }

    /// Calls f at the stages as they have been guessed.
    void take_up_guess(const request& step) {
        stages.with_count([&](auto count) {
            const auto write = writer(count, step.vectors);
            for (index i = 0; i < stages.size(); ++i) {
                weigh(i, write(i));
            }
        });
        sweep(step);
    }

    /// Goes on from there, and notes how it went.
    outcome solve(const request& step, const stage_solver<Real, Time>& by, newton_record& record) {
        if (!by.prepare(weights(), allowed())) {
            return outcome::diverged;
        }
        const int most = 10 + record.stages / 2;
        double last = 0;
        double last_rate = 0;
        for (record.sweeps = 1;; ++record.sweeps, sweep(step)) {
            double change = 0;
            outcome end = outcome::pending;
            stages.with_count([&](auto count) { end = correct(count, step, by, change); });
            if (end != outcome::pending) {
                return end;
            }
            if (change == 0) {
                return hidden_error(step, by, record) <= 1 ? outcome::done : outcome::too_slow;
            }
            const double before = std::exchange(last, change);
            if (record.sweeps == 1) {
                if (change <= record.enough && hidden_error(step, by, record) <= 1) {
                    return outcome::done;
                }
                continue;
            }
            const double now = change / before;
            if (now > (by.krylov == nullptr ? 0.02 : 2 * slow) && record.has_new_jacobian &&
                is_at_rounding(step, by, change)) {
                record.noise = (std::max)(change, hidden_error(step, by, record)) / m_margin;
                record.is_shaken = change > 1;
                return outcome::done;
            }
            const double rate = last_rate > 0 ? std::sqrt(now * last_rate) : now;
            last_rate = now;
            record.rate = before > 1 ? rate : record.rate;
            // The first change is mostly what a single correction removes, and flatters the rate.
            const double trusted = (std::max)({rate, now, record.sweeps == 2 ? 0.03 : 0.01});
            double left = change;
            // What a slow start leaves would spoil the next guess, and so hold all steps down.
            const bool is_slow_start = record.sweeps == 2 && before > 1 && now > slow;
            if (!is_slow_start && (change <= 1 || change * trusted <= 1 - trusted)) {
                left = hidden_error(step, by, record);
                if (left <= 1) {
                    return outcome::done;
                }
                record.rate = rate;
            }
            for (int sweep = record.sweeps; sweep <= most; ++sweep) {
                left *= (std::min)(rate, 1.0);
            }
            if (record.sweeps >= most || (left > 1 && (record.sweeps > 2 || rate >= 1))) {
                return outcome::too_slow;
            }
        }
    }

    /// Takes in how a step has ended, and returns whether the Jacobian has now proved wrong: an
    /// entry keeps stagnating, or new Jacobians keep failing.
    bool has_found_fault(const request& step, outcome end, const newton_record& record) {
        const bool is_poor =
            record.has_new_jacobian && (end == outcome::too_slow || record.rate > 0.4);
        m_trouble = (std::max)(0, m_trouble + (is_poor ? 8 : -1));
        if (!m_watch.is_chronic() && m_trouble < 200) {
            return false;
        }
        m_trouble = 0;
        m_warned_at = step.t;
        m_wary_for = 4 * (static_cast<Time>(step.goal->age) + static_cast<Time>(magnitude(step.h)));
        return true;
    }

    /// Whether f is zero at the start of the step, to the rounding of the state.
    bool rests(const request& step, const shifts<Real>& by, vector_id f) {
        return step.vectors.processes().all(by.matrices.rests(step.vectors.read(vector_id::initial),
                                                              step.vectors.read(f), m_rounding));
    }

    /// Stage l, and f there, as `take_up_guess` left them.
    vector_id v(index l) const { return m_v[l]; }
    vector_id f(index l) const { return m_f[l]; }
    /// The inverse tolerances of the reals.
    const Real* weights() const { return m_weights.data(); }
    /// The error that it may leave, in tolerances.
    double allowed() const { return 1 / m_margin; }

    /// Gives back its vectors.
    void retire(space<Real>& vectors) {
        for (; m_held > 0; --m_held) {
            vectors.give_back(m_f[m_held - 1]);
            vectors.give_back(m_v[m_held - 1]);
        }
    }

private:
    /// The tolerance over what it may leave, which adds up over the steps and is in no estimate.
    static constexpr int usual_margin = 100;
    /// A contraction above this, with a Jacobian that may be new, is of a kink or a wild guess.
    static constexpr double slow = 0.2;

    struct entry {
        Real rel;
        Real tolerance;
        Real residual; ///< of its last stage, before the last change
        Real move;     ///< the size of that change
    };

    double in_margins(const Real& tolerances) const {
        return m_margin * static_cast<double>((std::min)(tolerances, Real(1e30)));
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
        return [this, count, v, u0 = vectors.read(vector_id::initial)](index i) {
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

    /// Sets the weight of real i, which ends the step at v.
    Real weigh(index i, const Real& v) {
        return m_weights[i] =
                   1 / larger<Real>(m_entries[i].tolerance, m_entries[i].rel * magnitude(v));
    }

    /// Corrects the stages, and has `found` their largest change as a multiple of what is allowed.
    /// It is pending unless that fails.
    template <int Count>
    outcome correct(size_constant<Count> count, const request& step,
                    const stage_solver<Real, Time>& by, double& found) {
        std::array<Real*, most_radau_stages<Real>> f{};
        for (index l = 0; l < stages.count(count); ++l) {
            f[l] = step.vectors.write(m_f[l]);
        }
        const auto rhs = [&](index i, index l) -> const Real& { return f[l][i]; };
        const auto see = [&](index i, const Real& residual) { m_entries[i].residual = residual; };
        Real left = 0;
        const bool has_columns =
            Count <= radau_splitting<Real>::most_stages && by.krylov != nullptr;
        if (has_columns) {
            stages.load_columns(count, by, f.data(), rhs, see);
            if (const outcome end = solve_columns(step.vectors, by, f.data(), left);
                end != outcome::done) {
                return end;
            }
        }
        const auto write = writer(count, step.vectors);
        typename lanes::part largest = lanes::part::Constant(left);
        Real sum = 0;
        const auto changed = [&](index i, const line& change) {
            const Real weight = weigh(i, write(i));
            for (index g = 0; g < stages.groups(); ++g) {
                largest =
                    largest.cwiseMax(change[g].re.abs().cwiseMax(change[g].im.abs()) * weight);
            }
            sum += m_entries[i].move = magnitude(reals_of(change.data())[stages.count(count) - 1]);
        };
        if (has_columns) {
            stages.respond_to_columns(count, f.data(), changed);
            clear_calls(step.vectors);
        } else {
            stages.correct(count, by, *by.factors, rhs, see, changed);
        }
        std::array<Real, 2> all{is_finite(sum) ? largest.maxCoeff() : Real(0),
                                Real(is_finite(sum) ? 0 : 1)};
        step.vectors.processes().maximum(all.data(), 2);
        found = in_margins(all[0]);
        return all[1] > 0 ? outcome::not_finite : outcome::pending;
    }

    /// Has the Krylov method solve in the arrays of f, and work in the vectors of the stages.
    outcome solve_columns(space<Real>& vectors, const stage_solver<Real, Time>& by,
                          Real* const* columns, Real& left) {
        const auto last = m_v.begin() + m_held;
        std::for_each(m_v.begin(), last, [&](vector_id v) { vectors.give_back(v); });
        const outcome end = by.krylov->solve(by.step, by, columns, left);
        std::generate(m_v.begin(), last, [&] { return vectors.take(extent::state); });
        if (end != outcome::done) {
            clear_calls(vectors);
        }
        return end;
    }

    /// An entry that f never sets is zero.
    void clear_calls(space<Real>& vectors) const {
        for (index l = 0; l < stages.table().stages; ++l) {
            std::fill_n(vectors.write(m_f[l]), stages.size(), Real(0));
        }
    }

    /// The residual that the tolerance of entry i stands for, even where it is not stiff.
    Real leeway(const shifts<Real>& by, index i) const {
        const Real weight =
            by.matrices.mass ? magnitude(by.matrices.mass->entries.at(i, i)) : Real(1);
        return weight / m_weights[i];
    }

    /// Whether each residual is within the rounding of its own entry of f, or comes from a `change`
    /// that the rounding of another has made.
    bool is_at_rounding(const request& step, const shifts<Real>& by, double change) {
        by.matrices.find_rounding(step.vectors.read(m_v[stages.table().stages - 1]),
                                  32 * magnitude(by.h), m_rounding);
        Real noise = 0; // in tolerances
        for (index i = 0; i < stages.size(); ++i) {
            noise = leeway(by, i) > 0 ? larger<Real>(noise, m_rounding[i] / leeway(by, i)) : noise;
        }
        step.vectors.processes().maximum(&noise, 1);
        noise = (std::min)(noise, Real(64 * change / m_margin));
        index i = 0;
        while (i < stages.size() &&
               magnitude(m_entries[i].residual) <= m_rounding[i] + noise * leeway(by, i)) {
            ++i;
        }
        return step.vectors.processes().all(i == stages.size());
    }

    /// The error that stagnant entries may hide, as a multiple of what is allowed.
    double hidden_error(const request& step, const stage_solver<Real, Time>& by,
                        newton_record& record) {
        const index last = stages.table().stages - 1;
        step.f(step.time_at(1), m_v[last], m_f[last]);
        if (by.krylov != nullptr) {
            return stagnant_residual(step, by);
        }
        const typename stagnation_guard<Real, Time>::result at{step, weights(), m_v[last],
                                                               m_f[last]};
        const Real* f = step.vectors.read(m_f[last]);
        const Real* u = step.vectors.read(m_v[last]);
        Real sum = 0;
        Real unsettled = 0; // the largest last change of such an entry, in its own unit
        m_watch.start();
        stages.show_last_derivatives(by.matrices, [&](index i, const Real& derivative) {
            const entry& known = m_entries[i];
            const Real residual = by.h * f[i] - derivative;
            const Real fall = magnitude<Real>(residual - known.residual);
            sum += fall;
            if (10 * known.move > magnitude(u[i]) &&
                4 * magnitude(residual) > magnitude(known.residual)) {
                unsettled = larger<Real>(unsettled, known.move / step.vectors.abs_share(i));
            }
            if (4 * fall < magnitude(known.residual)) {
                m_watch.suspect(at, i, magnitude(known.residual), fall, known.move, leeway(by, i));
            }
        });
        record.is_unsettled =
            unsettled > 0 &&
            unsettled > 16 * epsilon<Real>() * step.vectors.norm_in_shares(m_v[last]);
        return is_finite(sum) ? in_margins(m_watch.hidden(at, Real(1 / m_margin))) : 1e30;
    }

    /// The same where the solves are rough. Among many residuals some then stay as they were by
    /// chance, so only the largest is judged. It counts if it has hardly fallen.
    double stagnant_residual(const request& step, const stage_solver<Real, Time>& by) {
        const Real* f = step.vectors.read(m_f[stages.table().stages - 1]);
        const scratches<Real, 2> held(step.vectors, extent::state);
        Real* before = step.vectors.write(held.ids()[0]);
        Real* after = step.vectors.write(held.ids()[1]);
        stages.show_last_derivatives(by.matrices, [&](index i, const Real& derivative) {
            before[i] = m_entries[i].residual;
            after[i] = by.h * f[i] - derivative;
        });
        by.matrices.find_rounding(step.vectors.read(m_v[stages.table().stages - 1]),
                                  32 * magnitude(by.h), m_rounding);
        std::array<Real, 2> all{by.krylov->size_of_residual(by, before, m_rounding.data()),
                                by.krylov->size_of_residual(by, after, m_rounding.data())};
        step.vectors.processes().maximum(all.data(), 2);
        return 4 * all[1] > 3 * all[0] ? in_margins(all[1]) / 4 : 0;
    }

    std::array<vector_id, most_radau_stages<Real>> m_v{};
    std::array<vector_id, most_radau_stages<Real>> m_f{};
    index m_held = 0;
    std::vector<entry> m_entries;
    std::vector<Real> m_weights;
    std::vector<Real> m_rounding; // of the residuals
    stagnation_guard<Real, Time> m_watch;
    double m_margin = usual_margin; // the tolerance over what is allowed
    double m_steps = 0;             // of the run
    int m_trouble = 0;
    Time m_warned_at = 0;
    Time m_wary_for = 0;
};

} // namespace boost_efcm::detail

#endif
