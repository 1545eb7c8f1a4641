// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_METHOD_HPP
#define BOOST_EFCM_STEP_METHOD_HPP

#include <boost_efcm/core/clock.hpp>
#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/step/request.hpp>
#include <boost_efcm/step/result.hpp>

#include <cmath>
#include <optional>

namespace boost_efcm::detail {

/// The concept of a method: a way to attempt a step. It neither chooses the step nor accepts it.
/// It keeps its vectors in the space of its requests.
template <class Real, class Time>
class step_method {
public:
    using request = step_request<Real, Time>;

    virtual ~step_method() = default;

    /// Steps from the vector `initial` to u1. Under a controller it estimates the error and the
    /// work. A step that is done has a finite result.
    virtual step_result attempt(const request& step, vector_id u1) = 0;

    /// The estimated error of that step in each entry: a vector of its own, or `spare` as it has
    /// set it.
    virtual vector_id error(const request& /*step*/, vector_id /*spare*/) {
        return vector_id::zero_state;
    }

    /// u = the solution of that step, `elapsed` after its start.
    virtual void evaluate(space<Real>& vectors, const work_t<Real>& elapsed, vector_id u,
                          const limits& bounds, const stage_goal<Real>& goal) = 0;

    /// The same for a stage v, if one lies there that is cheaper to find. Returns whether it does.
    virtual bool find_stage(space<Real>& /*vectors*/, const work_t<Real>& /*elapsed*/,
                            vector_id /*v*/) {
        return false;
    }

    /// Prepares for many calls of `evaluate`. Returns the degree of the polynomial that they give,
    /// or zero if they give none.
    virtual index degree(const request& step) = 0;

    /// Moves u on by a span of the size of rounding in the time t, and returns whether that is
    /// exact to rounding. Heun's method is, if Euler's agrees with it: to the rounding of the
    /// largest entry, and to half the digits of each.
    virtual bool nudge(const request& step, const Time& t, const work_t<Real>& span, vector_id u) {
        space<Real>& vectors = step.vectors;
        const scratch<Real> first(vectors, extent::state);
        const scratch<Real> second(vectors, extent::state);
        const scratch<Real> euler(vectors, extent::state);
        const auto length = static_cast<Real>(span);
        step.rhs(t, u, first);
        vectors.mix(euler, length, first, 1, u);
        step.rhs(t + static_cast<Time>(span), euler, second);
        vectors.mix(second, length / 2, second, -length / 2, first);
        const auto found =
            vectors.measure(second, u, euler, 0, static_cast<Real>(negligible_part()));
        if (found.ratio > 1 || found.change > epsilon<Real>() * found.size) {
            return false;
        }
        vectors.mix(u, 1, euler, 1, second);
        return true;
    }

    /// The work that its first step would need for setting up. Finding that out may take work too.
    virtual double appraise(const request& /*step*/) { return 0; }

    /// What its last step has seen, if it solves for stiffness. That step was done, and led to u1.
    virtual std::optional<explicit_rates> rates(const request& /*step*/, vector_id /*u1*/) {
        return std::nullopt;
    }

    /// If it is explicit, what it could do in place of the step that has just been `seen`.
    virtual explicit_offer offer(const request& /*step*/) const { return {}; }

    /// Gives back its vectors, as another method takes over.
    virtual void retire(space<Real>& /*vectors*/) {}

    /// The most by which a step may differ from another of length h at t, and be nudged from it.
    static work_t<Real> rounding_in(const Time& t, const work_t<Real>& h) {
        return 4 * static_cast<work_t<Real>>(clock_error(t, Time(0))) +
               negligible_part() * magnitude(h);
    }

private:
    static const work_t<Real>& negligible_part() {
        return lasting([] {
            using std::sqrt;
            return work_t<Real>(sqrt(work_t<Real>(epsilon<Real>())) / 16);
        });
    }
};

template <class Real, class Time>
using method_maker = boxed<step_method<Real, Time>> (*)(const scheme<work_t<Real>>&);

template <class Method>
boxed<step_method<typename Method::real_type, typename Method::time_type>>
make_method(const scheme<work_t<typename Method::real_type>>& table) {
    using base = step_method<typename Method::real_type, typename Method::time_type>;
    return boxed<base>::template make<Method>(table);
}

} // namespace boost_efcm::detail

#endif
