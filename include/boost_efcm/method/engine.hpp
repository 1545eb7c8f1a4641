// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_ENGINE_HPP
#define BOOST_EFCM_METHOD_ENGINE_HPP

#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/core/space.hpp>
#include <boost_efcm/method/chatter_watch.hpp>
#include <boost_efcm/method/explicit_cover.hpp>
#include <boost_efcm/method/face_guard.hpp>
#include <boost_efcm/method/interpolant.hpp>
#include <boost_efcm/method/newton/consistent_state.hpp>
#include <boost_efcm/method/run_clock.hpp>
#include <boost_efcm/method/step_request.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

/// Takes steps on one equation and one shape of state, with any scheme. It finds how a step
/// stands to the last, renews the propagators when it must, and leaves the result in its own
/// storage, so that the caller's state is safe whatever is thrown.
///
/// odeint's drivers make steps that differ from a familiar size, or from zero, by rounding alone.
/// Such a difference, a sliver, is covered by Heun's method rather than by a new propagator.
/// An explicit_cover may do the same for a whole step.
template <class Real, class Time>
class engine {
    using step_type = work_t<Real>;
    using request = step_request<Real, Time>;

public:
    explicit engine(boxed<space<Real>> vectors)
        : m_space(std::move(vectors)), m_result(m_space->take(extent::state)) {}

    /// Has the next steps use this scheme. A new one starts cold, in the old one's vectors.
    void use(const scheme<step_type>& table, method_maker<Real, Time> make) {
        if (&table != m_scheme || make != m_make) {
            m_space->reclaim_after(m_result);
            m_method = make(table);
            m_interpolant = {};
            m_cover = {};
            m_scheme = &table;
            m_make = make;
            m_step = 0;
            m_offers = relation::none;
        }
    }

    /// Steps from the slot `initial`, which the caller has pointed at its state. A controlled step
    /// has `faces`.
    outcome step(const equation<Real, Time>& system, step_statistics& statistics, const Time& t,
                 const Time& dt, const stage_goal<Real>& goal, face_guard<Real, Time>* faces);

    /// Says that the last step will be tried again, shorter.
    void reject() {
        m_offers = m_offers == relation::sequel ? relation::retry : relation::none;
        m_is_retried = true;
    }

    /// Says that the equation changes at the end of the last step, which is no guide to the next.
    void break_off() { m_offers = m_offers == relation::sequel ? relation::none : m_offers; }

    /// u = the solution of the last step, `elapsed` after its start at `initial`. It had this goal.
    void evaluate(const step_type& elapsed, slot u, const limits& bounds,
                  const stage_goal<Real>& goal);

    /// That of the last step.
    index order() const { return m_was_covered ? dormand_prince::order : m_method->order(); }
    slot result() const { return m_result; }
    const step_method<Real, Time>& method() const { return *m_method; }
    space<Real>& vectors() const { return *m_space; }
    /// Whether the equation has a fixed A that is not zero.
    bool has_a() const { return m_has_a; }
    /// Whether the last step was all sliver. It is then exact to rounding, and the method idle.
    bool was_sliver() const { return m_was_sliver; }
    /// Whether it was covered. It then meets the tolerances, and the method is idle too.
    bool was_covered() const { return m_was_covered; }
    /// Whether it was too short for t, in a system that changes within the rounding of t.
    bool is_lost_in_t() const { return m_is_lost_in_t; }
    /// Whether the last step neither continued nor repeated the one before.
    bool began_anew() const { return m_began_anew; }

private:
    static const step_type& sliver_part() {
        return lasting([] {
            using std::sqrt;
            return step_type(sqrt(step_type(epsilon<Real>())) / 16);
        });
    }

    relation relate(const Time& t, const step_type& h) {
        if (m_scheme->is_explicit() || (h > 0) != (m_step > 0)) {
            return relation::none;
        }
        if (m_offers == relation::retry && t == m_start) {
            return relation::retry;
        }
        const bool follows =
            m_offers == relation::sequel &&
            magnitude<Time>(t - m_end) <=
                magnitude(static_cast<Time>(m_step)) / 1024 + clock_error(t, Time(0));
        return follows && m_space->equal(slot::initial, m_result) ? relation::sequel
                                                                  : relation::none;
    }

    /// A failure from a warm start is tried again from a cold one, unless a controller will do so.
    outcome advance(request& step) {
        for (;; step.past = relation::none) {
            outcome end = outcome::too_slow;
            try {
                prepare(step);
                end = m_method->step(step, m_result);
            } catch (const propagator_failure& failure) {
                if (!step.goal->controlled) {
                    fail_step(step.t, static_cast<Time>(step.h), failure.what());
                }
            }
            if (end == outcome::done && !m_space->finite(m_result)) {
                end = outcome::not_finite;
            }
            if (end == outcome::done || step.past == relation::none || step.goal->controlled) {
                return end;
            }
        }
    }

    void prepare(request& step) {
        if (step.system.follows_solution && needs_renewal(step)) {
            take_linear_part(step);
        }
        m_is_retried = false;
        if (step.h != m_step || step.goal->stages != m_stages ||
            m_space->record.passes > m_space->record.review_at) {
            m_space->record.review_at = linear_record().review_at;
            m_space->record.longest = linear_record().longest;
            m_step = 0; // in case that throws
            m_space->processes().together([&] { m_method->prepare(step); });
            m_step = step.h;
            m_stages = step.goal->stages;
            m_sampler = nullptr;
        }
    }

    void take_linear_part(request& step) {
        m_linear = step.system.linear(step);
        m_has_a = !step.system.follows_solution && !m_linear->is_zero();
        m_linearized_at = step.t;
        m_step = 0;
        step.linear = m_linear.get();
    }

    /// The Jacobian changes the method's error, so fixed steps always take a new one. A controller
    /// answers for the error, and keeps a Jacobian while the iteration contracts well.
    bool needs_renewal(const request& step) const {
        if (!m_linear || !step.goal->controlled) {
            return true;
        }
        return m_is_retried ? m_linearized_at != step.t
                            : step.past != relation::sequel || step.h != m_step ||
                                  m_method->contraction() > 0.02;
    }

    /// Moves the result on by `span` from the time t, if Euler and Heun agree there: to the
    /// rounding of the largest entry, and to half the digits of each.
    bool cover_sliver(const request& step, const Time& t, const step_type& span) {
        const scratch<Real> first(*m_space, extent::state);
        const scratch<Real> second(*m_space, extent::state);
        const scratch<Real> euler(*m_space, extent::state);
        const auto slope = [&](slot u, slot out, const Time& time) {
            ++step.statistics.g_calls;
            m_space->clear(out);
            step.system.slope(*m_space, u, out, time);
        };
        const auto length = static_cast<Real>(span);
        slope(m_result, first, t);
        m_space->mix(euler, length, first, 1, m_result);
        slope(euler, second, t + static_cast<Time>(span));
        m_space->mix(second, length / 2, second, -length / 2, first);
        const auto found =
            m_space->measure(second, m_result, euler, 0, static_cast<Real>(sliver_part()));
        if (found.ratio > 1 || found.change > epsilon<Real>() * found.size) {
            return false;
        }
        m_space->mix(m_result, 1, euler, 1, second);
        return true;
    }

    static bool changes_within_rounding(const request& step) {
        const scratch<Real> now(step.vectors, extent::state);
        const scratch<Real> later(step.vectors, extent::state);
        const Time span = 4 * clock_error(step.t, Time(0));
        step.vectors.clear(now);
        step.vectors.clear(later);
        step.f(step.t, slot::initial, now);
        step.f(step.h > 0 ? Time(step.t + span) : Time(step.t - span), slot::initial, later);
        step.vectors.mix(later, 1, later, -1, now);
        return step.vectors.norm(later) > step.vectors.norm(now) / 64;
    }

    void sample(const limits& bounds, const stage_goal<Real>& goal) {
        const bool wants_many = m_interpolant.wants_many();
        if (!m_sampler || wants_many != m_has_many) {
            m_has_many = wants_many;
            m_samples = &samples_of<Real>(m_method->table(), wants_many);
            m_space->processes().together([&] {
                m_sampler =
                    m_linear->propagate({*m_samples, m_step, bounds, *m_space, goal.abs, goal.rel});
            });
        }
        const auto share =
            static_cast<Real>(std::min(0.25, 4 * m_method->estimate()->ratios.worst()));
        m_method->show(*m_space,
                       [&](const propagator<Real>& /*own*/, linear_problem<Real>& problem) {
                           m_interpolant.sample(*m_space, *m_samples, *m_sampler, problem, m_result,
                                                share * goal.step_abs, share * goal.step_rel);
                       });
    }

    boxed<space<Real>> m_space;
    slot m_result;
    const scheme<step_type>* m_scheme = nullptr;
    method_maker<Real, Time> m_make = nullptr;
    boxed<step_method<Real, Time>> m_method;
    std::shared_ptr<const linear_part<Real>> m_linear;
    interpolant<Real> m_interpolant;
    explicit_cover<Real, Time> m_cover;
    chatter_watch<Real, Time> m_chatter;
    const scheme<step_type>* m_samples = nullptr;
    propagator_ptr<Real> m_sampler;
    bool m_has_many = false;
    index m_stages = 0;      // that the method is prepared for
    step_type m_step = 0;    // likewise
    step_type m_elapsed = 0; // in the last step
    Time m_start = 0;
    Time m_end = 0;
    Time m_linearized_at = 0;
    relation m_offers = relation::none; // what the method's memory is good for
    bool m_has_a = false;
    bool m_is_retried = false;
    bool m_was_sliver = false;
    bool m_was_covered = false;
    bool m_has_gap = false; // whether that has left the method's memory behind
    bool m_is_lost_in_t = false;
    bool m_was_held = false; // at a face, which leaves it behind too
    bool m_began_anew = true;
    bool m_is_first = true;
};

template <class Real, class Time>
outcome engine<Real, Time>::step(const equation<Real, Time>& system, step_statistics& statistics,
                                 const Time& t, const Time& dt, const stage_goal<Real>& goal,
                                 face_guard<Real, Time>* faces) {
    const auto h = static_cast<step_type>(dt);
    m_space->statistics = &statistics;
    m_interpolant.forget();
    if (h == 0 && !m_space->finite(slot::initial)) {
        return outcome::not_finite;
    }
    const step_type slack =
        static_cast<step_type>(clock_error(t, dt)) + sliver_part() * magnitude(m_step);
    request step{system, m_linear.get(), *m_space, statistics, t, h, relate(t, h), &goal};
    if (!m_linear && !system.follows_solution) {
        take_linear_part(step);
    }
    m_began_anew = step.past == relation::none && !(m_is_retried && t == m_start);
    m_is_first = m_began_anew || (m_is_first && m_is_retried);
    step.is_first = m_is_first;
    step.begins_anew = m_began_anew;
    std::optional<stage_goal<Real>> tighter;
    if (faces != nullptr) {
        if (!std::exchange(m_was_held, false) && m_began_anew) {
            faces->restart();
        }
        step.faces = faces;
        m_chatter.look(step, m_is_retried ? 0 : static_cast<double>(magnitude(m_elapsed)));
        if (faces->caution() < 1) {
            step.goal = &tighter.emplace(goal);
            tighter->abs *= faces->caution();
            tighter->step_abs *= faces->caution();
        }
    }
    const relation before = std::exchange(m_offers, relation::none);
    m_elapsed = h;
    const bool is_free = m_method->advice() > 0; // to take steps of any length
    m_was_sliver = is_free ? is_unseen(t, dt) && !m_began_anew &&
                                 64 * static_cast<double>(magnitude(h)) <= m_method->advice()
                           : magnitude(h) <= slack;
    if (m_was_sliver && is_free) {
        m_method->glide(step, m_result);
    } else if (m_was_sliver) {
        m_space->copy(m_result, slot::initial);
        m_was_sliver = h == 0 || cover_sliver(step, t, h);
    }
    m_was_covered = !m_was_sliver && goal.is_one_off && step.past == relation::sequel &&
                    m_cover.try_on(step, m_result) && faces->error(step, m_result) == 0;
    m_has_gap = m_has_gap || m_was_covered;
    m_is_lost_in_t =
        goal.controlled && !m_was_sliver && is_unseen(t, dt) && changes_within_rounding(step);
    outcome end = outcome::done;
    if (m_was_sliver || m_was_covered) {
        m_offers = step.past == relation::sequel ? before : relation::none;
    } else {
        step.past = std::exchange(m_has_gap, false) ? relation::none : step.past;
        if (!is_free && magnitude<step_type>(h - m_step) <= slack && 2 * slack < magnitude(h)) {
            step.h = m_step;
        } else if (h != m_step && m_linear) {
            step.h = m_linear->familiar_step(h, std::min<step_type>(slack, magnitude(h) / 1024));
        }
        end = advance(step);
        if (end == outcome::done && step.h != h &&
            !cover_sliver(step, step.time_at(1), h - step.h)) {
            step.h = h;
            step.past = relation::none;
            end = advance(step);
        }
        m_offers = end == outcome::done ? relation::sequel : relation::none;
    }
    if (end == outcome::done && faces != nullptr && faces->hold(*m_space, m_result)) {
        step.t = t + dt;
        solve_constraints(step, Real(0), m_result);
        m_was_held = true;
        m_offers = relation::none;
    }
    m_start = t;
    m_end = t + dt;
    return end;
}

template <class Real, class Time>
void engine<Real, Time>::evaluate(const step_type& elapsed, slot u, const limits& bounds,
                                  const stage_goal<Real>& goal) {
    if (m_was_sliver) {
        const auto s = static_cast<Real>(step_type(elapsed / m_elapsed));
        return m_space->mix(u, 1 - s, slot::initial, s, m_result);
    }
    const step_type s = elapsed / m_step;
    if (m_method->evaluate(*m_space, s, u)) {
        return;
    }
    if (m_interpolant.wants_samples(*m_space, bounds)) {
        sample(bounds, goal);
    }
    if (m_interpolant.is_fit()) {
        return m_interpolant.evaluate(*m_space, s, u);
    }
    m_method->show(*m_space, [&](const propagator<Real>& way, linear_problem<Real>& problem) {
        way.evaluate(*m_space, problem, s, u);
    });
}

} // namespace boost_efcm::detail

#endif
