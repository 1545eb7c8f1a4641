// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_STEP_CONTROL_HPP
#define BOOST_EFCM_STEPPER_STEP_CONTROL_HPP

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// A step's estimated errors, as multiples of the tolerance.
struct step_errors {
    double end = 0;
    double interior = 0;
    /// Of the stage iteration, or zero if unknown.
    double contraction = 0;
    /// Whether the estimate is below the rounding error of the state's largest entry.
    bool is_tiny = false;

    double worst() const { return std::max(end, interior); }
};

/// Chooses the lengths of steps. They lie on a fixed geometric ladder, so that few propagators
/// serve a whole run, however often odeint copies the stepper.
class step_control {
public:
    /// The estimates are of the size of h^end_order and h^interior_order.
    step_control(int end_order, int interior_order)
        : m_end_order(end_order), m_interior_order(interior_order) {}

    /// The next step, after one of length h was accepted.
    double after_success(double h, const step_errors& errors) {
        double factor = std::min(growth(errors.end, m_end_order),
                                 growth(errors.interior, m_interior_order));
        if (errors.contraction > 0) { // beyond this, a longer step loses more in sweeps
            factor = std::min(factor, std::max(1.0, best_contraction / errors.contraction));
        }
        double next = on_ladder(h * factor);
        if (h < m_proposed * (1 - 1e-6) && factor >= 1) { // the driver cut the step short
            next = std::max(next, m_proposed);
        }
        if (m_caution > 0) {
            --m_caution;
            next = std::min(next, std::max(on_ladder(h), on_ladder(m_refused * (1 - 1e-6))));
        }
        m_rejections = 0;
        return m_proposed = watch_for_noise(h, errors) ? on_ladder(h / 16) : next;
    }

    /// The same, after a step too short to tell anything.
    double after_sliver(double h) const { return std::max(m_proposed, on_ladder(h * max_growth)); }

    /// The next try, after a step of length h had errors that are too large.
    double after_rejection(double h, const step_errors& errors) {
        double order = errors.end >= errors.interior ? m_end_order : m_interior_order;
        // Stiffness and jumps in g lower the order, and a second rejection shows by how much.
        if (m_rejections > 0 && m_refused_error > 0 && h < m_refused) {
            const double seen = std::log(m_refused_error / errors.worst()) / std::log(m_refused / h);
            order = std::clamp(seen, 1.0, order);
        }
        return shrink(h, std::max(0.1, std::pow(target / errors.worst(), 1 / order)), errors.worst());
    }

    /// The next try, after a step of length h could not be solved.
    double after_failure(double h) { return shrink(h, m_rejections == 0 ? 0.5 : 0.125, 0); }

    int consecutive_rejections() const { return m_rejections; }

    /// Whether the steps are held down by rounding errors, which no step size would cure.
    bool is_chasing_noise() const { return m_strikes >= 3; }

    void forget() { *this = step_control(m_end_order, m_interior_order); }

private:
    static constexpr double rungs_per_octave = 4;
    static constexpr double max_growth = 8;
    static constexpr double target = 0.5;
    static constexpr double best_contraction = 0.3;
    /// An estimate below this may be just the error that the stage iteration left.
    static constexpr double floor = 0.02;

    static double on_ladder(double h) {
        return std::exp2(std::floor(std::log2(h) * rungs_per_octave + 1e-7) / rungs_per_octave);
    }

    static double growth(double error, int order) {
        const double factor = error > 0 ? std::pow(target / error, 1.0 / order) : max_growth;
        return std::clamp(factor, error < floor ? std::exp2(1 / rungs_per_octave) : 0, max_growth);
    }

    double shrink(double h, double factor, double error) {
        ++m_rejections;
        m_refused = h;
        m_refused_error = error;
        m_caution = 4;
        return m_proposed = on_ladder(h * factor);
    }

    /// A long row of tiny estimates comes from small entries that the tolerance asks for, or from
    /// noise. One much shorter step tells which: noise shrinks only like h. Returns whether to take it.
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
    double m_proposed = 0;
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
