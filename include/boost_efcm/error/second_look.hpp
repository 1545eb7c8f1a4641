// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_SECOND_LOOK_HPP
#define BOOST_EFCM_ERROR_SECOND_LOOK_HPP

#include <boost_efcm/error/pole_guard.hpp>
#include <boost_efcm/error/resonance.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace boost_efcm::detail {

/// Looks for the errors on which a method and its embedded method agree.
///
/// Let d_j be the difference of their kappa_j. Where the nodes resolve g, d_j falls steeply as j
/// does, and the results differ by about h d_0. Where they do not, all d_j are of the size of the
/// part of g that is missed, and the results may agree for three reasons: by chance; because the
/// step passes a pole; or because A oscillates.
///
/// All errors are multiples of the controller's tolerance.
template <class Main, class Other>
class second_look {
    using real = typename Main::real_type;

public:
    /// For the step to u1, where `other` is the embedded method.
    second_look(const typename Main::request& step, const Main& main, Other& other, vector_id u1)
        : m_step(step), m_vectors(step.vectors), m_main(main), m_other(other), m_end(u1),
          m_last(other.method().terms - 1), m_length(static_cast<double>(magnitude(step.h))),
          m_first(m_vectors, extent::stage), m_spare(m_vectors, extent::stage) {}

    /// The error that the step may have, where that is more than the `known` one.
    double error(double known) {
        const index order = m_main.method().order;
        const double first = difference(std::min<index>(1, m_last), m_first);
        double found = pole_error(m_step, m_end, first, [&](vector_id end) {
            const double there = effect(m_first, {end, end});
            return there > first && fall(there, {end, end}) >= steep ? there : 0;
        });
        if (found > 1) {
            return found;
        }
        if (!may_resonate(m_length * m_step.frequency(), order, known)) {
            return (std::max)(found, chance_error(first, known));
        }
        // Halfway up, d_j is about the part of a resonant term that the method misses. Of two the
        // larger is taken, since either may vanish by chance.
        const index middle = std::max<index>(0, m_last - order % 2) / 2;
        const scratch<real> w(m_vectors, extent::stage);
        const double size = difference(middle, w);
        if (const scratch<real> lower(m_vectors, extent::stage);
            middle > 0 && difference(middle - 1, lower) > size) {
            m_vectors.copy(w, lower);
        }
        found = (std::max)(found, chance_error(first, known));
        if (found > 1) {
            return found;
        }
        m_main.coefficient(m_step, 0, m_spare);
        const double steps = steps_of_run(m_step, effect(m_spare, {vector_id::initial, m_end}));
        const scratch<real> kick(m_vectors, extent::state);
        resonance_bound<Other> oscillation(m_step, m_other, m_end);
        oscillation.split(w, kick);
        return (std::max)(found, oscillation.error(kick, steps, (std::max)(found, known)));
    }

private:
    static constexpr double caution = 3;

    /// g counts as resolved where d_j falls by this factor from one j to the next.
    static constexpr double steep = 0.15;

    /// Sets `out` to d_j, and returns the size of h d_j.
    double difference(index j, vector_id out) {
        j < m_main.method().terms ? m_main.coefficient(m_step, j, out) : m_vectors.clear(out);
        m_other.coefficient(m_step, j, m_spare);
        m_vectors.mix(out, 1, out, -1, m_spare);
        return effect(out, {vector_id::initial, m_end});
    }

    /// The size of h g, beside those two states.
    double effect(vector_id g, std::pair<vector_id, vector_id> ends) const {
        return bounded_ratio(m_step.effect(g, ends));
    }

    /// The factor by which the coefficients fall with each order, given the size of h d_1. Where g
    /// is resolved, the embedded method's last one is of order h^last, and d_1 is `gap` orders
    /// smaller.
    double fall(double first, std::pair<vector_id, vector_id> ends) {
        const auto gap =
            static_cast<double>(std::max<index>(1, m_main.method().order - 2 - m_last));
        m_other.coefficient(m_step, m_last, m_spare);
        return std::pow(first / (std::max)(first, effect(m_spare, ends)), 1 / gap);
    }

    /// By chance d_0 may vanish, so it is also guessed from d_1, with some caution.
    double chance_error(double first, double known) {
        const double enough = (std::max)(known, 0.25);
        if (m_last < 2 || caution * first <= enough) {
            return 0;
        }
        const double share = caution * fall(first, {vector_id::initial, m_end});
        if (share * first <= enough) {
            return 0;
        }
        std::array<work_t<real>, max_inputs> constant;
        constant.fill(1);
        const scratch<real> response(m_vectors, extent::state);
        m_other.respond(m_step, vector_id::zero_state, constant.data(), m_first, 1, response);
        return share * m_step.in_tolerances(response, {vector_id::initial, m_end});
    }

    const typename Main::request& m_step;
    space<real>& m_vectors;
    const Main& m_main;
    Other& m_other;
    vector_id m_end;
    index m_last; // the embedded method's last term
    double m_length;
    scratch<real> m_first; // d_1
    scratch<real> m_spare;
};

} // namespace boost_efcm::detail

#endif
