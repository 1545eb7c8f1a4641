// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_WORK_MODEL_HPP
#define BOOST_EFCM_METHOD_WORK_MODEL_HPP

#include <boost_efcm/method/step_control.hpp>
#include <boost_efcm/method/step_record.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// What one step says of others, that are 2^x times as long and have other numbers of stages k.
///
/// The error grows like h^(k + 1), and falls by the decay of g's coefficients with each stage. The
/// contraction grows like h / k, and the error of the first guess like h^(terms + 1).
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

    /// That of the step itself.
    double work_rate() const {
        return is_explicit() ? m_work.explicit_cost / length : work_rate(m_work.stages, 0);
    }

    bool is_explicit() const { return m_work.stages == explicit_step; }

    /// Whether the coefficients of g fall at all. They do not where it is constant.
    bool has_pace() const { return m_fall > 1; }

    double set_up(int k) const { return m_work.set_up * k / m_work.stages; }

    /// The best step on the ladder, at most `climb` rungs higher.
    choice best(double climb) const {
        if (is_explicit()) {
            // An error that has crept up is more likely of instability, which one rung less cures.
            const double x = m_room > -4 ? std::max(m_room / 3, -1 / rungs) : m_room / 3;
            return explicit_choice(length *
                                   std::exp2(std::clamp(std::min(x, climb / rungs), -3.0, 0.5)));
        }
        const double here = rung_of(length);
        // An error too small to see says little, so a step grows fast only as far as g's pace.
        climb = std::min(climb, rungs * std::clamp(m_fall - 2, 3.0, 10.0));
        choice found{length, m_work.stages, 1e300};
        double chosen = 0;
        for_each_neighbour([&](int k) {
            const double reach =
                std::min({climb, rungs * longest(k), rungs * m_linear_room / linear_order});
            const double top = std::floor(here + std::max(reach, -max_descent) + rung_slack);
            double last = 1e300;
            for (double rung = top; rung > top - max_descent; --rung) {
                const double rate = work_rate(k, (rung - here) / rungs);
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

    /// The explicit step in place of this iterated one. Its error grows like h^3, and it is stable
    /// up to about three times the h / k at which the iteration would stall.
    choice best_explicit() const {
        const double stable = 3 * std::exp2(m_gain) / m_work.stages;
        return explicit_choice(length *
                               std::min({2.0, stable, std::exp2(room(m_work.explicit_error) / 3)}));
    }

    /// The best number of stages, up to `most`, for a step of length h.
    int best_stages(double h, int most) const {
        if (is_explicit() || most == explicit_step) {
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
    /// An iteration that gains fewer bits in a sweep is near to failing.
    static constexpr double least_gain = 1;

    /// The bits by which an error may grow.
    static double room(double error) { return std::log2(target / std::max(error, 1e-100)); }

    choice explicit_choice(double longest) const {
        if (m_work.explicit_cost == 0) {
            return {length, explicit_step, 1e300};
        }
        const double h = on_ladder(std::min(longest, m_work.explicit_limit));
        return {h, explicit_step, m_work.explicit_cost / h};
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
        const double gain = m_gain - x + std::log2(static_cast<double>(k) / w.stages);
        // More stages mend the guess only if all that there are were of use.
        const int terms = w.guess_terms >= w.stages ? k : std::min(k, w.guess_terms);
        const double bits = (w.sweeps - 0.5) * m_gain + (terms + 1) * x -
                            (terms - w.guess_terms) * std::max(0.0, m_fall - 2.5);
        const double sweeps = std::max(2.0, 0.5 + bits / std::max(gain, least_gain)) *
                              (gain < least_gain ? std::exp2(4 * (least_gain - gain)) : 1);
        const double sweep =
            w.fixed + (k - 1) * (w.stage + k * w.input) +
            (w.counted > 0 ? w.counted * std::exp2(w.growth * x) * (k + 8) / (w.stages + 8) : 0);
        return (sweeps + w.overhead) * sweep / (length * std::exp2(x));
    }

    step_work m_work;
    double m_room = 0;
    double m_linear_room = 0; // for the propagator's own error, which more stages do not mend
    double m_fall = 0;        // the bits from one coefficient to the next
    double m_gain = 0;        // and from one sweep to the next
};

} // namespace boost_efcm::detail

#endif
