// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_WORK_MODEL_HPP
#define BOOST_EFCM_METHOD_WORK_MODEL_HPP

#include <boost_efcm/method/step_control.hpp>
#include <boost_efcm/method/step_record.hpp>
#include <boost_efcm/method/track_record.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// What one step says of others, that are 2^x times as long and have other numbers of stages k.
///
/// The error grows like h^(k + 1), and falls by the decay of g's coefficients with each stage. The
/// contraction r grows like h / k, and the error of the first guess like h^(terms + 1). Where
/// sweeps are relaxed, both are set by stiff modes, which heed h less: r / (1 - r) grows like its
/// root.
class work_model {
public:
    struct choice {
        double length;
        int stages;
        double work_rate; ///< for unit time
    };

    work_model() = default;

    work_model(double h, const step_errors& errors, const step_work& work)
        : length(h), m_work(work), m_room(room(errors.end)), m_linear_room(room(errors.interior)),
          m_fall(-std::log2(std::clamp(work.decay, 1e-4, 1.0))),
          m_gain(-std::log2(std::clamp(work.contraction, 1e-4, 0.9))) {}

    double length = 0;

    /// The power of h like which an estimate grows.
    static double order_of(int stages) {
        return stages == joined_step ? 6.5 : stages == explicit_step ? 3 : stages + 1;
    }

    /// That of the step itself.
    double work_rate() const {
        return is_explicit() ? offer(m_work.stages).cost / length : work_rate(m_work.stages, 0);
    }

    /// The same, with the sweeps that it did take.
    double spent_rate() const {
        return (m_work.sweeps + m_work.overhead) * sweep_cost(m_work.stages, 0) / length;
    }

    /// The same for an explicit step of the length at which its error would do.
    double fitting_rate() const { return work_rate() * std::exp2(-std::min(0.0, explicit_room())); }

    int stages() const { return m_work.stages; }
    bool is_explicit() const { return m_work.stages <= explicit_step; }

    /// Whether the coefficients of g fall at all. They do not where it is constant.
    bool has_pace() const { return m_fall > 1; }

    double set_up(int k) const { return k == joined_step ? 0 : m_work.set_up * k / m_work.stages; }

    /// The best step of its kind, at most `climb` rungs higher.
    choice best(double climb, const track_record& past) const {
        if (is_explicit()) {
            const bool is_joined = m_work.stages == joined_step;
            // An error that has crept up is more likely of instability, which one rung less cures.
            const double least = !is_joined && m_room > -4 ? -1 / rungs : -3;
            const double x =
                std::min({std::max(explicit_room(), least), climb / rungs, is_joined ? 1 : 0.5});
            return explicit_choice(m_work.stages, length * std::exp2(std::max(x, -3.0)));
        }
        const double here = rung_of(length);
        // An error too small to see says little, so a step grows fast only as far as g's pace.
        climb = std::min(climb, rungs * std::clamp(m_fall - 2, 3.0, 10.0));
        // A costly set-up is put off, unless that makes the steps several times too short.
        if (const double cheap = rung_of(m_work.longest) - here - 2 * rung_slack;
            std::min(climb, rungs * longest(m_work.stages)) < cheap + 2 * rungs) {
            climb = std::min(climb, cheap);
        }
        choice found{length, m_work.stages, 1e300};
        double chosen = 0;
        for_each_neighbour([&](int k) {
            const double reach =
                std::min({climb, rungs * longest(k), rungs * m_linear_room / linear_order});
            const double top = std::floor(here + std::max(reach, -max_descent) + rung_slack);
            double last = 1e300;
            for (double rung = top; rung > top - max_descent; --rung) {
                const double rate =
                    work_rate(k, (rung - here) / rungs) * (k == m_work.stages ? 1 : past.excess(k));
                if (rate >= last) {
                    break;
                }
                last = rate;
                // A step that is too long even so counts as one that is short enough.
                if (const double fair = reach < -max_descent ? rate * (-reach) : rate;
                    fair < found.work_rate) {
                    found = {0, k, fair};
                    chosen = rung;
                }
            }
        });
        found.length = length_of(chosen);
        return found;
    }

    /// The step of an explicit `kind` in place of this iterated one. It is stable up to a few times
    /// the h / k at which plain sweeps would stall.
    choice best_explicit(int kind) const {
        const double pull = m_work.is_relaxed ? 2 / (std::exp2(m_gain) - 1) : std::exp2(-m_gain);
        const double stiffness = pull * m_work.stages + offer(kind).radius * length;
        const double share =
            kind == joined_step
                ? std::min(6 / stiffness, 0.9 * std::exp2(longest(6)))
                : std::min(3 / stiffness, std::exp2(room(m_work.explicit_error) / 3));
        return explicit_choice(kind, length * std::min(2.0, share));
    }

    /// The best number of stages, up to `most`, for a step of length h.
    int best_stages(double h, int most) const {
        if (is_explicit() || most <= explicit_step) {
            return most;
        }
        const double x = std::log2(h / length);
        choice found{h, most, 1e300};
        for_each_neighbour([&](int k) {
            const double rate = work_rate(k, x) * (k == m_work.stages ? 0.9 : 1);
            if (k <= most && x <= longest(k) && rate < found.work_rate) {
                found = {h, k, rate};
            }
        });
        return found.stages;
    }

private:
    static constexpr double target = 0.25;
    static constexpr double max_descent = 12; // rungs
    static constexpr double linear_order = 6;

    /// The bits by which an error may grow.
    static double room(double error) { return std::log2(target / std::max(error, 1e-100)); }

    /// The largest x for an explicit step.
    double explicit_room() const {
        return std::min(m_room, m_linear_room) / order_of(m_work.stages);
    }

    const explicit_offer& offer(int kind) const {
        return kind == joined_step ? m_work.joined : m_work.exponential;
    }

    choice explicit_choice(int kind, double longest) const {
        if (offer(kind).cost == 0) {
            return {length, kind, 1e300};
        }
        const double allowed = std::min(longest, offer(kind).limit);
        const double h = kind == joined_step ? with_few_bits(allowed) : on_ladder(allowed);
        return {h, kind, offer(kind).cost / h};
    }

    template <class Visit>
    void for_each_neighbour(Visit visit) const {
        for (int k = m_work.stages / 2; k <= std::min(2 * m_work.stages, 32); ++k) {
            if ((m_work.choices >> static_cast<unsigned>(k) & 1U) != 0) {
                visit(k);
            }
        }
    }

    /// The largest x for k stages. A tail that hardly falls may be noise, on a g that does need
    /// the stages that it has.
    double longest(int k) const {
        const int more = k - m_work.stages;
        return (m_room + more * (more > 0 ? m_fall : std::max(m_fall, 2.0))) / (k + 1);
    }

    double work_rate(int k, double x) const {
        const step_work& w = m_work;
        const double finer = std::log2(static_cast<double>(k) / w.stages) - x;
        const double gain = w.is_relaxed
                                ? std::log2(1 + (std::exp2(m_gain) - 1) * std::exp2(finer / 2))
                                : m_gain + finer;
        // An iteration that gains fewer bits in a sweep is near to failing.
        const double least_gain = w.is_relaxed ? 0.8 : 1;
        // More stages mend the guess only if all that there are were of use.
        const int terms = w.guess_terms >= w.stages ? k : std::min(k, w.guess_terms);
        const double bits = (w.sweeps - 0.5) * m_gain + (w.is_relaxed ? 0 : terms + 1) * x -
                            (terms - w.guess_terms) * std::max(0.0, m_fall - 2.5);
        const double sweeps = std::max(2.0, 0.5 + bits / std::max(gain, least_gain)) *
                              (gain < least_gain ? std::exp2(4 * (least_gain - gain)) : 1);
        return (sweeps + w.overhead) * sweep_cost(k, x) / (length * std::exp2(x));
    }

    double sweep_cost(int k, double x) const {
        const step_work& w = m_work;
        return w.fixed + (k - 1) * (w.stage + k * w.input) +
               (w.counted > 0 ? w.counted * std::exp2(w.growth * x) * (k + 8) / (w.stages + 8) : 0);
    }

    step_work m_work;
    double m_room = 0;
    double m_linear_room = 0; // for the propagator's own error, which more stages do not mend
    double m_fall = 0;        // the bits from one coefficient to the next
    double m_gain = 0;        // and from one sweep to the next
};

} // namespace boost_efcm::detail

#endif
