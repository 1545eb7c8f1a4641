// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ERROR_RESONANCE_HPP
#define BOOST_EFCM_ERROR_RESONANCE_HPP

#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <cmath>

namespace boost_efcm::detail {

/// Whether a step over `phase` radians, or the next, may miss more than 1e-4 of a resonant term. A
/// method misses about (phase / (order + 1))^order, and the step will grow until its `known` error,
/// a multiple of the tolerance, is near 1.
inline bool may_resonate(double phase, index order, double known) {
    double missed = 1;
    for (index i = 0; i < order; ++i) {
        missed *= phase / static_cast<double>(order + 1);
    }
    return phase > 0 && missed > 1e-4 * known;
}

/// Bounds an error to which a pair of methods is blind.
///
/// Take a mode with the eigenvalue a = gamma + i omega and h omega large, and a part w of g that
/// the nodes do not resolve. Both methods answer to w by w / |a|, and so agree. But w may resonate,
/// and then adds up for as long as the mode oscillates: for 1 / gamma, or for the whole run. So
/// that sum must meet the tolerance, and not only its share in one step.
///
/// The modes are told apart by propagating w, which every kind of A can do.
template <class Stages>
class resonance_bound {
    using real = typename Stages::real_type;

public:
    /// For the step to u1.
    resonance_bound(const typename Stages::request& step, Stages& solver, vector_id u1)
        : m_step(step), m_vectors(step.vectors), m_solver(solver), m_end(u1),
          m_later(m_vectors, extent::state), m_spare(m_vectors, extent::state) {}

    /// Splits h w. Returns the size of its part in the modes that the step resolves, and leaves the
    /// rest in `kick`. Those modes answer to a polynomial that peaks at the end of the step as they
    /// would to a kick there.
    double split(vector_id w, vector_id kick) {
        m_solver.respond(m_step, vector_id::zero_state, m_solver.method().late_pulse.data(), w, 1,
                         m_spare);
        m_vectors.as_rhs(kick, w);
        m_vectors.mix(kick, static_cast<real>(m_step.h), kick, -1, m_spare);
        return size(m_spare);
    }

    /// The error, in tolerances, that such a `kick` may leave in so many `steps` like this. It is
    /// only found roughly where it is below the `known` one.
    double error(vector_id kick, double steps, double known) {
        const double fast = size(kick);

        // What outlives a step may outlive the run. It can hide for a moment in an entry of another
        // scale, as a speed does in a position, but not after both one step and two.
        release(kick, 1, m_later);
        double lasting = size(m_later);
        if (2 * lasting < fast) {
            release(m_later, 1, m_spare);
            lasting = (std::max)(lasting, size(m_spare));
        }
        double found = steps * lasting;
        if (found > (std::max)(known, lasting)) {
            found /= std::clamp(allowance(steps), 1.0, steps);
        }
        if (2 * lasting >= fast) {
            return found;
        }

        // What dies within the step may still oscillate for a part of it.
        for (double part = 1; part * fast > (std::max)({found, known, 0.25}); part /= 4) {
            release(kick, part / 4, m_later);
            found = (std::max)(found, part * (std::min)(size(m_later), fast));
        }
        return found;
    }

private:
    double size(vector_id x) const { return m_step.in_tolerances(x, {vector_id::initial, m_end}); }

    /// out = the motion from x with no g, after a part of the step.
    void release(vector_id x, double part, vector_id out) {
        m_solver.respond(m_step, x, nullptr, m_vectors.zero(extent::stage), work_t<real>(part),
                         out);
    }

    /// By how much the sum over so many steps may pass the tolerance.
    ///
    /// The errors of earlier steps oscillate too, and g makes a w of them. That would force the
    /// steps to resolve A for the sake of noise. So a w is forgiven that g could make of an
    /// oscillation like m_later of a hundred tolerances. A resonance may hide behind it, though, so
    /// the sum must stay below a thousandth of the state.
    double allowance(double steps) {
        const double length = size(m_later);
        const real entry = m_vectors.norm(m_later);
        if (length < 1e-30 || entry == 0) {
            return 1;
        }
        const scratch<real> v(m_vectors, extent::stage);
        const scratch<real> before(m_vectors, extent::stage);
        const scratch<real> change(m_vectors, extent::stage);
        const auto g_at = [&](vector_id u, vector_id g) {
            m_vectors.copy(v, u);
            m_vectors.clear(g);
            m_step.g(0, v, g);
        };
        m_vectors.mix(m_spare, static_cast<real>(1 / length), m_later, 1, vector_id::initial);
        g_at(vector_id::initial, before);
        g_at(m_spare, change);
        if (!m_vectors.finite(change)) {
            return 1;
        }
        m_vectors.mix(change, 1, change, -1, before);
        m_vectors.mix(v, 1, v, -1, vector_id::initial);
        m_step.linear->complete_g(m_vectors, v, change);
        split(change, m_later);
        const real thousandth = m_vectors.norm(vector_id::initial) / 1000;
        return (std::min)(100 * steps * size(m_later),
                          length * static_cast<double>(real(thousandth / entry)));
    }

    const typename Stages::request& m_step;
    space<real>& m_vectors;
    Stages& m_solver;
    vector_id m_end;
    scratch<real> m_later;
    scratch<real> m_spare;
};

} // namespace boost_efcm::detail

#endif
