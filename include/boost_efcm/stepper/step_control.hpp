// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_STEP_CONTROL_HPP
#define BOOST_EFCM_STEPPER_STEP_CONTROL_HPP

#include <boost_efcm/stepper/engine/step_request.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// Chooses the lengths of steps. They lie on a fixed ladder, whose rung r is 2^(r/4), so that few
/// propagators serve a whole run, however often odeint copies the stepper.
class step_control {
public:
    /// The estimates are of the size of h^end_order and h^interior_order.
    step_control(int end_order, int interior_order)
        : m_end_order(end_order), m_interior_order(interior_order) {}

    /// The next step, after one of length h was accepted. `contraction()` is that of its stage
    /// iteration, or zero if unknown.
    template <class Contraction>
    double after_success(double h, const step_errors& errors, Contraction contraction) {
        const double here = rung_of(h);
        const double wanted =
            here + std::min(room(errors.end, m_end_order), room(errors.interior, m_interior_order));
        double climb = std::min(wanted, ceiling_after(wanted)) - here;
        if (climb >= 1) { // beyond the best contraction, a longer step loses more in sweeps
            const double rate = contraction();
            climb = rate > 0 ? std::clamp(rungs * std::log2(best_contraction / rate), 0.0, climb)
                             : climb;
        }
        double next = here + climb;
        if (here < m_proposed - slack && climb >= 0) { // the driver cut the step short
            next = std::max(next, m_proposed);
        }
        if (m_caution > 0) {
            --m_caution;
            next = std::min(next, std::max(here, m_refused - 2 * slack));
        }
        m_rejections = 0;
        return propose(watch_for_noise(h, errors) ? here - 4 * rungs : next);
    }

    /// The same, after a step too short to tell anything.
    double after_sliver(double h) { return propose(std::max(m_proposed, rung_of(h) + max_climb)); }

    /// The next try, after a step of length h had errors that are too large.
    double after_rejection(double h, const step_errors& errors) {
        const double here = rung_of(h);
        double order = errors.end >= errors.interior ? m_end_order : m_interior_order;
        // Stiffness and jumps in g lower the order, and a second rejection shows by how much.
        if (m_rejections > 0 && m_refused_error > 0 && here < m_refused) {
            order =
                std::clamp(rungs * std::log2(m_refused_error / errors.worst()) / (m_refused - here),
                           1.0, order);
        }
        return shrink(here, std::min(max_climb, rungs * std::log2(errors.worst() / target) / order),
                      errors.worst());
    }

    /// The next try, after a step of length h could not be solved.
    double after_failure(double h) {
        return shrink(rung_of(h), m_rejections == 0 ? rungs : max_climb, 0);
    }

    int consecutive_rejections() const { return m_rejections; }

    /// Whether the steps are held down by rounding errors, which no step size would cure.
    bool is_chasing_noise() const { return m_strikes >= 3; }

    void forget() { *this = step_control(m_end_order, m_interior_order); }

private:
    static constexpr double rungs = 4; // in a factor of 2
    static constexpr double max_climb = 3 * rungs;
    static constexpr double recovery = 0.15; // rungs a step
    static constexpr double none = 1e9;      // beyond all rungs
    static constexpr double slack = 1e-6;
    static constexpr double target = 0.5;
    static constexpr double best_contraction = 0.3;
    /// An estimate below this may be just the error that the stage iteration left.
    static constexpr double floor = 0.03;

    double rung_of(double h) const { return h == m_length ? m_proposed : rungs * std::log2(h); }

    double propose(double height) {
        const double rung = std::floor(height + slack);
        if (rung != m_proposed) {
            m_proposed = rung;
            m_length = std::exp2(rung / rungs);
        }
        return m_length;
    }

    /// After a rejection the steps stay below a ceiling. It follows a falling estimate down, and
    /// ahead of it, but rises slowly, since estimates waver. It is gone once far too low.
    double ceiling_after(double wanted) {
        if (wanted > m_ceiling + 3) {
            m_ceiling = none;
        } else if (m_ceiling != none) {
            const double fall =
                m_rejections > 0 || m_is_falling ? std::clamp(m_wanted - wanted, 0.0, rungs) : 0;
            m_is_falling = fall > 0.5;
            m_ceiling = std::min(wanted - (m_is_falling ? fall : 0), m_ceiling + recovery);
        }
        m_wanted = wanted;
        return m_ceiling;
    }

    /// How many rungs higher the error would meet the target.
    static double room(double error, int order) {
        const double climb =
            error > 0 ? std::min(max_climb, rungs * std::log2(target / error) / order) : max_climb;
        return error < floor ? std::max(climb, 1.0) : climb;
    }

    double shrink(double here, double descent, double error) {
        ++m_rejections;
        m_refused = here;
        m_refused_error = error;
        m_caution = 4;
        m_ceiling = here - descent;
        return propose(m_ceiling);
    }

    /// A long row of tiny estimates comes from small entries that the tolerance asks for, or from
    /// noise. One much shorter step tells which, as noise shrinks only like h. Returns whether to
    /// take that step.
    bool watch_for_noise(double h, const step_errors& errors) {
        if (m_suspect_rate > 0) {
            const bool is_noise = 4 * errors.worst() / h > m_suspect_rate;
            m_strikes = is_noise ? m_strikes + 1 : 0;
            m_suspect_rate = 0;
        }
        m_tiny_steps = errors.is_tiny ? m_tiny_steps + 1 : 0;
        if (m_tiny_steps < 200 || errors.worst() < floor) {
            return false;
        }
        m_tiny_steps = 0;
        m_suspect_rate = errors.worst() / h;
        return true;
    }

    int m_end_order;
    int m_interior_order;
    double m_proposed = -none; // a rung
    double m_length = 0;       // of that rung
    double m_ceiling = none;
    bool m_is_falling = false;
    double m_wanted = 0; // by the last estimate
    double m_refused = 0;
    double m_refused_error = 0;
    int m_caution = 0; // steps for which to stay below m_refused
    int m_rejections = 0;
    int m_tiny_steps = 0;
    int m_strikes = 0;
    double m_suspect_rate = 0;
};

} // namespace boost_efcm::detail

#endif
