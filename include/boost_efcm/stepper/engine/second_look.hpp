// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_SECOND_LOOK_HPP
#define BOOST_EFCM_STEPPER_ENGINE_SECOND_LOOK_HPP

#include <boost_efcm/basis/collocation_schemes.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/stepper/engine/ringing.hpp>
#include <boost_efcm/stepper/engine/stage_storage.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

namespace boost_efcm::detail {

/// Looks for the errors on which a method and its companion agree.
///
/// Let d_j be the difference of their kappa_j. Where the nodes resolve g, d_j falls steeply as j
/// does, and the results differ by about h d_0. Where they do not, all d_j are of the size of the
/// part of g that is missed, and the results may agree for three reasons: by chance; because the
/// step leaps; or because A rings.
///
/// All errors are multiples of the controller's tolerance.
template <class Space, int Order, class Method>
class second_look {
    using state_type = typename Space::state_type;
    using real_type = typename Space::real_type;
    using stages = stage_of<state_type, Order>;
    using stage_type = typename stages::type;
    using companion = companion_method<Method>;
    using ringing = ringing_bound<Space, Order, companion::stages>;

public:
    second_look(const Space& space, const state_type& u)
        : m_zero(zero_stages<1, 1>(space, u)[0]), m_effect(m_zero),
          m_first(zero_stages<1, Order>(space, u)[0]), m_middle(m_first), m_lower(m_first),
          m_spare(m_first) {}

    /// The error that the step to u1 may have, where that is more than the `known` one. The stages
    /// of `other`, the companion, are overwritten.
    template <class Request, class Main, class Other>
    double error(const Request& request, Main& main, Other& other, const state_type& u1,
                 double known) {
        // Sets `out` to d_j, and returns the size of h d_j.
        const auto difference = [&](index j, stage_type& out) {
            main.coefficient(request.space, j, out);
            other.coefficient(request.space, j, m_spare);
            mix(request.space, out, 1, out, -1, m_spare);
            return effect(request, out, u1);
        };
        const double first = difference(std::min<index>(1, last), m_first);
        double found = leap_error(request, other, first, u1);
        const bool rings =
            found <= 1 &&
            ringing::is_needed(length(request) * request.linear.frequency(), Method::order, known);
        if (rings) { // the larger of two, since either may vanish by chance
            const double size = difference(middle, m_middle);
            if (middle > 0 && difference(middle - 1, m_lower) > size) {
                take(m_middle, m_lower);
            }
        }
        if (found <= 1) {
            found = std::max(found, chance_error(request, other, first, u1, known));
        }
        if (rings && found <= 1) {
            if (!m_ringing) {
                m_ringing.emplace(companion::template get<real_type>(), request.space, u1);
            }
            main.coefficient(request.space, 0, m_spare);
            const double steps = steps_of_run(request, effect(request, m_spare, u1));
            found = std::max(found, m_ringing->error(request, other, m_middle, u1, steps,
                                                     std::max(found, known)));
        }
        return found;
    }

private:
    /// The companion's last term. Where g is resolved, kappa_last is of order h^last, and d_1 is
    /// `gap` orders smaller.
    static constexpr index last = companion::terms - 1;
    static constexpr index gap = std::max<index>(1, index{Method::order} - 2 - last);
    /// Halfway up, d_j is about the part of a resonant term that the method misses.
    static constexpr index middle = std::max<index>(0, last - Method::order % 2) / 2;
    static constexpr double caution = 3;
    /// An entry grows fast if a step multiplies its tolerance by more than this.
    static constexpr double growth = 4;
    /// g counts as resolved where d_j falls by this factor from one j to the next.
    static constexpr double steep = 0.15;

    template <class Request>
    static double length(const Request& request) {
        return static_cast<double>(magnitude(request.h));
    }

    /// The size of h g, beside u0 and `end`.
    template <class Request>
    double effect(const Request& request, const stage_type& g, const state_type& end) {
        if constexpr (Order == 1) {
            return length(request) * request.in_tolerances(g, end);
        } else {
            stages::as_force(g, m_effect);
            return length(request) * request.in_tolerances(m_effect, end);
        }
    }

    /// The factor by which the coefficients fall with each order, given the size of h d_1.
    template <class Request, class Other>
    double fall(const Request& request, Other& other, double first, const state_type& end) {
        other.coefficient(request.space, last, m_spare);
        return std::pow(first / std::max(first, effect(request, m_spare, end)), 1.0 / gap);
    }

    /// By chance d_0 may vanish, so it is also guessed from d_1, with some caution.
    template <class Request, class Other>
    double chance_error(const Request& request, Other& other, double first, const state_type& u1,
                        double known) {
        const double enough = std::max(known, 0.25);
        if (last < 2 || caution * first <= enough) {
            return 0;
        }
        const double share = caution * fall(request, other, first, u1);
        if (share * first <= enough) {
            return 0;
        }
        std::array<real_type, companion::stages> constant{};
        constant.fill(1);
        other.respond(request, m_zero, constant, m_first, m_effect);
        return share * request.in_tolerances(m_effect, u1);
    }

    /// An entry that grows fast raises its own tolerance, and may leap over a pole of g that leaves
    /// only a faint trace at the nodes. So unless g is resolved, its tolerance is that of its start
    /// and no damping is credited. An entry that starts from zero needs some bound on that.
    template <class Request, class Other>
    double leap_error(const Request& request, Other& other, double first, const state_type& u1) {
        const auto rel = static_cast<double>(request.goal.step_rel);
        if (rel * request.in_tolerances(u1, request.u0) <= growth) {
            return 0;
        }
        const double at_start = effect(request, m_first, request.u0);
        if (at_start <= growth * first || fall(request, other, at_start, request.u0) < steep) {
            return 0;
        }
        return std::min({at_start / growth, 1e6 * first, first * rel / (1000 * rounding())});
    }

    /// The steps over which errors add up. The run is taken to have lasted |t|: odeint's drivers
    /// restart a copy of the stepper at each observation, so no better measure would survive. But
    /// no sum can be held below that of the rounding errors of t and of g, whose effect is given.
    template <class Request>
    static double steps_of_run(const Request& request, double g_effect) {
        const double steps = 1 + static_cast<double>(magnitude(request.t)) / length(request);
        const double noise = 16 * rounding() * steps * g_effect;
        return std::max(1.0, steps / std::max(1.0, steps * noise));
    }

    static double rounding() { return static_cast<double>(epsilon<real_type>()); }

    state_type m_zero;
    state_type m_effect;
    stage_type m_first; // d_1
    stage_type m_middle;
    stage_type m_lower;
    stage_type m_spare;
    std::optional<ringing> m_ringing;
};

} // namespace boost_efcm::detail

#endif
