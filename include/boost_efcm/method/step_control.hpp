// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_STEP_CONTROL_HPP
#define BOOST_EFCM_METHOD_STEP_CONTROL_HPP

#include <boost_efcm/method/step_record.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace boost_efcm::detail {

/// Lengths of steps lie on a ladder with this many rungs in a factor of 2, so that few propagators
/// serve a run.
inline constexpr double rungs = 4;

inline double rung_of(double length) {
    return rungs * std::log2(length);
}

/// A rung is rounded to eleven bits, so that adding it to a time seldom rounds. That moves it by
/// less than this.
inline constexpr double rung_slack = 0.005;

inline double length_of(double rung) {
    constexpr std::array<double, 4> heights{1024, 1218, 1448, 1722};
    const double octave = std::floor(std::clamp(rung, -1e5, 1e5) / rungs);
    return std::ldexp(
        heights[static_cast<std::size_t>(std::clamp(rung - rungs * octave, 0.0, 3.0))],
        static_cast<int>(octave) - 10);
}

/// The length of the rung at or below this one.
inline double on_ladder(double length) {
    return length_of(std::floor(rung_of(length) + rung_slack));
}

/// The same for a step that builds no propagator, and so may lie between the rungs.
inline double with_few_bits(double length) {
    int exponent = 0;
    const double fraction = std::frexp(length, &exponent);
    return std::ldexp(std::floor(64 * fraction), exponent - 6);
}

/// Chooses the lengths of steps, by these rules:
///
/// 1. They lie on the ladder.
/// 2. The next aims at half the tolerance, and is at most eight times longer or shorter. As the
///    errors of many steps add up, it aims up to four times lower in a long run.
/// 3. It does not grow past the best contraction of the stage iteration.
/// 4. After a rejection it stays below a ceiling, which falls with the estimates but rises slowly.
/// 5. A step that a driver cut short does not shorten the next.
class step_control {
public:
    /// An estimate below this may be just the error that the stage iteration left.
    static constexpr double floor = 0.03;

    /// The estimates are of the size of h^end_order and h^interior_order.
    step_control(int end_order, int interior_order)
        : m_end_order(end_order), m_interior_order(interior_order) {}

    /// The stages are solved this many times more accurately than the tolerance.
    static constexpr int stage_margin = 20;

    /// It takes the length that a driver offers, and has no say in the stages.
    static double aim(double h) { return h; }
    static int stages_for(double /*h*/) { return 0; }

    /// The next step, after one of length h was accepted. `method.contraction()` is that of its
    /// stage iteration, or zero if unknown.
    template <class Method>
    double after_success(double h, const step_errors& errors, const Method& method) {
        const double here = rung_of(h);
        const double weight = std::clamp(++m_steps / long_run, 1.0, 4.0);
        const double wanted = here + std::min(room(errors.end, m_end_order, weight),
                                              room(errors.interior, m_interior_order));
        double climb = std::min(wanted, ceiling_after(wanted)) - here;
        if (const double rate = climb >= 1 ? method.contraction() : 0; rate > 0) {
            climb = std::clamp(rungs * std::log2(best_contraction / rate), 0.0, climb);
        }
        m_rejections = 0;
        return propose(here < m_proposed - rung_slack && climb >= 0
                           ? std::max(here + climb, m_proposed)
                           : here + climb);
    }

    /// The same, after a step too short to tell anything.
    double after_sliver(double h) { return propose(std::max(m_proposed, rung_of(h) + max_climb)); }

    /// The next try, after a step of length h had errors that are too large.
    template <class Method>
    double after_rejection(double h, const step_errors& errors, const Method& /*method*/) {
        const double here = rung_of(h);
        const double height = rungs * std::log2(errors.worst() / target);
        double order = errors.end >= errors.interior ? m_end_order : m_interior_order;
        // Stiffness and jumps in g lower the order, and a second rejection shows by how much.
        if (m_rejections > 0 && m_refused.height > 0 && here < m_refused.rung) {
            order = std::clamp((m_refused.height - height) / (m_refused.rung - here), 1.0, order);
        }
        return shrink({here, height}, std::min(max_climb, height / order));
    }

    /// The next try, after a step of length h could not be solved.
    double after_failure(double h) {
        return shrink({rung_of(h), 0}, m_rejections == 0 ? rungs : max_climb);
    }

    /// Its methods plan no steps of their own.
    double follow(double length, bool /*was_accepted*/) { return force(length); }

    /// The rung at or below this length, whatever the rules.
    double force(double length) { return propose(rung_of(length)); }

    int consecutive_rejections() const { return m_rejections; }
    void forget() { *this = step_control(m_end_order, m_interior_order); }

private:
    static constexpr double max_climb = 3 * rungs;
    static constexpr double recovery = 0.15; // rungs a step
    static constexpr double none = 1e9;      // beyond all rungs
    static constexpr double target = 0.5;
    static constexpr double best_contraction = 0.3;
    static constexpr double long_run = 100; // steps

    struct refusal {
        double rung;
        double height; ///< of its error above the target, in rungs; zero if unknown
    };

    struct ceiling {
        double rung = none;
        double last_wanted = -none;
        bool is_falling = false;
    };

    double rung_of(double h) const { return h == m_length ? m_proposed : detail::rung_of(h); }

    double propose(double height) {
        if (const double rung = std::floor(height + rung_slack); rung != m_proposed) {
            m_proposed = rung;
            m_length = length_of(rung);
        }
        return m_length;
    }

    /// How many rungs higher the error would meet the target, if it had this weight.
    static double room(double error, int order, double weight = 1) {
        const double climb =
            error > 0 ? std::min(max_climb, rungs * std::log2(target / weight / error) / order)
                      : max_climb;
        return error < floor ? std::max(climb, 1.0) : climb;
    }

    /// The ceiling runs ahead of a falling estimate, and is gone once far too low.
    double ceiling_after(double wanted) {
        ceiling& c = m_ceiling;
        if (wanted > c.rung + 3) {
            c.rung = none;
        } else if (c.rung != none) {
            const double fall = m_rejections > 0 || c.is_falling
                                    ? std::clamp(c.last_wanted - wanted, 0.0, rungs)
                                    : 0;
            c.is_falling = fall > 0.5;
            c.rung = std::min(wanted - (c.is_falling ? fall : 0), c.rung + recovery);
        }
        c.last_wanted = wanted;
        return c.rung;
    }

    double shrink(const refusal& refused, double descent) {
        ++m_rejections;
        m_refused = refused;
        m_ceiling.rung = refused.rung - descent;
        return propose(m_ceiling.rung);
    }

    int m_end_order;
    int m_interior_order;
    double m_proposed = -none; // a rung
    double m_length = 0;       // of that rung
    double m_steps = 0;
    int m_rejections = 0; // in a row
    refusal m_refused{};  // the last
    ceiling m_ceiling;
};

/// Notices that a driver keeps cutting steps short to ever new lengths.
class cut_watch {
public:
    /// Takes in a step of length h, in place of the `planned` one.
    bool is_one_off(double h, double planned) {
        if (h >= 0.99 * planned) {
            return false;
        }
        m_in_a_row = std::abs(h - m_last) > 1e-6 * h ? std::min(m_in_a_row + 1, enough) : 0;
        m_last = h;
        return m_in_a_row == enough;
    }

private:
    static constexpr int enough = 4;

    double m_last = 0;
    int m_in_a_row = 0;
};

/// A long row of tiny estimates comes from small entries that the tolerance asks for, or from
/// noise, which no step size would cure. One much shorter step tells which, as noise shrinks only
/// like h.
class noise_watch {
public:
    /// Takes in an accepted step, and returns whether to take that shorter one next.
    bool wants_short_step(double h, const step_errors& errors) {
        if (m_suspect_rate > 0) {
            m_strikes = 4 * errors.worst() / h > m_suspect_rate ? m_strikes + 1 : 0;
            m_suspect_rate = 0;
        }
        m_tiny_steps = errors.is_tiny ? m_tiny_steps + 1 : 0;
        if (m_tiny_steps < 200 || errors.worst() < step_control::floor) {
            return false;
        }
        m_tiny_steps = 0;
        m_suspect_rate = errors.worst() / h;
        return true;
    }

    bool is_chasing_noise() const { return m_strikes >= 3; }

private:
    int m_tiny_steps = 0;
    int m_strikes = 0;
    double m_suspect_rate = 0;
};

} // namespace boost_efcm::detail

#endif
