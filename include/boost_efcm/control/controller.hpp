// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_CONTROLLER_HPP
#define BOOST_EFCM_CONTROL_CONTROLLER_HPP

#include <boost_efcm/step/result.hpp>
#include <boost_efcm/step/tuning.hpp>

#include <algorithm>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// What the errors of an attempt allow.
struct verdict {
    bool is_accepted;
    /// Whether another step of the same size should be accepted too.
    bool will_do;
    /// The bits by which the method's error may grow in the next step.
    double room;
    /// The longest next step, however many stages it has.
    double longest;
};

/// Accepts a step whose errors are within the tolerance, and bounds the next, by these rules:
///
/// 1. The next error aims at the target, on the trend of the last two (Gustafsson).
/// 2. A second rejection in a row shows a jump in the function, whose error falls only like h.
/// 3. A step whose iteration fails sets a ceiling, which then rises ever faster.
/// 4. After a rejection, no step is over twice the longest stretch without one. Its nodes then miss
///    no pulse that lasts as long.
///
/// Without the first, Van der Pol's equation takes 1.3 times the calls. Without the second, a jump
/// takes dozens of rejections to find. Without the third, steps grow back into the same failure,
/// and Cahn-Hilliard takes 1.4 times the calls.
class controller {
public:
    verdict judge(double h, const step_result& result) {
        // A first step may be of any length, and so sets no ceiling.
        if (!result.is_good() && result.is_stiff && m_quiet > 0) {
            m_ceiling = result.end == outcome::done ? h * tuned::ceiling : h / 2;
            m_recovery = tuned::recovery;
        }
        return result.is_good()              ? accept(h, result)
               : result.end == outcome::done ? reject(h, result)
                                             : fail(h);
    }

    /// Those in a row.
    int rejections() const { return m_rejections; }

    /// Forgets what held only for the last method.
    void change_method() {
        m_last = {};
        m_ceiling = boundless;
    }

private:
    struct point {
        double h = 0;
        double room = boundless;
        double order = 0;
    };

    verdict accept(double h, const step_result& result) {
        const point now{h, room_of(result.error.size), result.error.order};
        const double room = now.room + trend(now);
        m_last = now;
        m_quiet += h;
        m_recovery = (std::min)(m_recovery * tuned::recovery_growth, tuned::most_growth);
        m_ceiling = (std::min)(m_ceiling * (1 + m_recovery), boundless);
        const double bound =
            (std::min)({result.longest, m_ceiling,
                        m_stretch > 0 ? 2 * (std::max)(m_stretch, m_quiet) : boundless,
                        std::exchange(m_rejections, 0) > 0 ? h : boundless});
        const bool will_do = room >= bits_in(tuned::target / tuned::tolerable) &&
                             result.other_error.size <= tuned::tolerable && bound >= h;
        return {true, will_do, room, (std::min)(bound, fitting_length(h, result.other_error))};
    }

    /// The bits by which a step of the same length has gained room since the last.
    double trend(const point& now) const {
        if (now.order != m_last.order || (std::max)(now.room, m_last.room) > tuned::faint_room) {
            return 0;
        }
        const double longer = now.h == m_last.h ? 0 : now.order * bits_in(now.h / m_last.h);
        return std::clamp(now.room - m_last.room + longer, -tuned::most_rise, tuned::most_fall);
    }

    verdict reject(double h, const step_result& result) {
        const double longest = m_rejections == 0 ? (std::min)(tuned::tolerable * h,
                                                              fitting_length(h, result.other_error))
                                                 : fitting_length(h, {result.worst(), 1});
        const double least_room = -result.error.order * bits_in(tuned::most_change);
        return refuse((std::max)(room_of(result.error.size), least_room),
                      (std::max)(longest, h / tuned::most_change));
    }

    verdict fail(double h) {
        return refuse(0, m_rejections < tuned::halvings ? h / 2 : h / tuned::most_change);
    }

    verdict refuse(double room, double longest) {
        ++m_rejections;
        m_stretch = (std::max)(m_stretch, std::exchange(m_quiet, 0));
        return {false, false, room, longest};
    }

    point m_last; // that was accepted
    double m_ceiling = boundless;
    double m_recovery = 0;
    double m_quiet = 0;   // the time since the last rejection
    double m_stretch = 0; // the longest such before
    int m_rejections = 0;
};

} // namespace boost_efcm::detail

#endif
