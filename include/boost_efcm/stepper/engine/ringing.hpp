// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_RINGING_HPP
#define BOOST_EFCM_STEPPER_ENGINE_RINGING_HPP

#include <boost_efcm/basis/legendre.hpp>
#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/stepper/engine/stage_storage.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace boost_efcm::detail {

/// Bounds an error to which a pair of methods is blind.
///
/// Take a mode with the eigenvalue a = gamma + i omega and h omega large, and a part w of g that
/// the nodes do not resolve. Both methods answer to w by w / |a|, and so agree. But w may resonate,
/// and then adds up for as long as the mode rings: for 1 / gamma, or for the whole run. So that sum
/// must meet the tolerance, and not only its share in one step.
///
/// The modes are told apart by propagating w, which every kind of A can do. That takes the stages
/// of a collocation `solver` with K nodes, and overwrites them.
template <class Space, int Order, std::size_t K>
class ringing_bound {
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using stages = stage_of<state_type, Order>;
    using stage_type = typename stages::type;

public:
    /// Whether a step over `phase` radians, or the next, may miss more than 1e-4 of a resonant
    /// term. A method misses about (phase / (order + 1))^order, and the step will grow until its
    /// `known` error, a multiple of the tolerance, is near 1.
    static bool is_needed(double phase, int order, double known) {
        return phase > 0 && phase > (order + 1) * std::pow(1e-4 * known, 1.0 / order);
    }

    ringing_bound(const scheme<step_type>& method, const Space& space, const state_type& u)
        : m_zero(zero_stages<1, 1>(space, u)[0]), m_kick(m_zero), m_later(m_zero), m_spare(m_zero),
          m_stages(zero_stages<3, Order>(space, u)) {
        // With all the method's terms, modes that are only just too fast would count as resolved.
        const index terms = method.terms - method.terms / 3;
        std::array<step_type, max_terms> p{};
        for (std::size_t l = 0; l < K; ++l) {
            legendre(method.rows[l].time, terms, p.data());
            for (index j = 0; j < terms; ++j) {
                m_late_pulse[l] +=
                    static_cast<real_type>(step_type(legendre_scales<step_type>()[j] * p[j]));
            }
        }
    }

    /// The error, in tolerances, that w may leave in so many `steps` like the one to u1. It is only
    /// found roughly where it is below the `known` one.
    template <class Request, class Solver>
    double error(const Request& request, Solver& solver, const stage_type& w, const state_type& u1,
                 double steps, double known) {
        const auto size = [&](const state_type& x) { return request.in_tolerances(x, u1); };
        fast_part(request, solver, w, m_kick);
        const double fast = size(m_kick);

        // What outlives a step may outlive the run. It can hide for a moment in an entry of another
        // scale, as a speed does in a position, but not after both one step and two.
        solver.respond(request, m_kick, {}, w, m_later);
        double lasting = size(m_later);
        if (2 * lasting < fast) {
            solver.respond(request, m_later, {}, w, m_spare);
            lasting = std::max(lasting, size(m_spare));
        }
        double found = steps * lasting;
        if (found > std::max(known, lasting)) {
            found /= std::clamp(allowance(request, solver, steps, size), 1.0, steps);
        }
        if (2 * lasting >= fast) {
            return found;
        }

        // What dies within the step may still ring for a part of it.
        solver.pose(request, m_kick, {}, w);
        for (double part = 1; part * fast > std::max({found, known, 0.25}); part /= 4) {
            solver.evaluate(request.linear, step_type(part / 4), m_kick, m_later);
            found = std::max(found, part * std::min(size(m_later), fast));
        }
        return found;
    }

private:
    /// kick = h w, less its part in the modes that the step resolves. Those answer to a polynomial
    /// that peaks at the end of the step as they would to a kick there.
    template <class Request, class Solver>
    void fast_part(const Request& request, Solver& solver, const stage_type& w, state_type& kick) {
        solver.respond(request, m_zero, m_late_pulse, w, m_spare);
        stages::as_force(w, kick);
        mix(request.space, kick, static_cast<real_type>(request.h), kick, -1, m_spare);
    }

    /// By how much the sum over so many steps may pass the tolerance.
    ///
    /// The errors of earlier steps ring too, and g makes a w of them. That would force the steps to
    /// resolve A for the sake of noise. So a w is forgiven that g could make of a ringing like
    /// m_later of a hundred tolerances. A resonance may hide behind it, though, so the sum must
    /// stay below a thousandth of the state.
    template <class Request, class Solver, class Size>
    double allowance(const Request& request, Solver& solver, double steps, Size size) {
        auto& [v, before, change] = m_stages;
        const double length = size(m_later);
        const real_type entry = request.space.norm(m_later);
        if (length < 1e-30 || entry == 0) {
            return 1;
        }
        mix(request.space, m_spare, static_cast<real_type>(1 / length), m_later, 1, request.u0);
        stages::assign(v, request.u0);
        request.g(0, v, before);
        stages::assign(v, m_spare);
        request.g(0, v, change);
        if (!request.space.finite(change)) {
            return 1;
        }
        mix(request.space, change, 1, change, -1, before);
        stages::assign(before, request.u0);
        mix(request.space, v, 1, v, -1, before);
        solver.add_linear_part(v, change);
        fast_part(request, solver, change, m_later);
        const real_type thousandth = request.space.norm(request.u0) / 1000;
        return std::min(100 * steps * size(m_later),
                        length * static_cast<double>(real_type(thousandth / entry)));
    }

    state_type m_zero;
    state_type m_kick;
    state_type m_later;
    state_type m_spare;
    std::array<stage_type, 3> m_stages;
    std::array<real_type, K> m_late_pulse{};
};

} // namespace boost_efcm::detail

#endif
