// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_EVENTS_CLOSE_IN_HPP
#define BOOST_EFCM_ODEINT_EVENTS_CLOSE_IN_HPP

#include <boost_efcm/odeint/stepper_base.hpp>

#include <limits>
#include <utility>

namespace boost_efcm::detail {

template <class Stepper>
using algebra_of = typename Stepper::algebra_type;

/// out = (1 - s) a + s b, in the arithmetic of a dense-output stepper.
template <class Stepper, class State>
void set_along(State& out, const State& a, const State& b, double s) {
    if constexpr (is_contiguous<State> && is_surely_flat<State>) {
        using real = real_t<scalar_of<State>>;
        as_vector(out) = real(1 - s) * as_vector(a) + real(s) * as_vector(b);
    } else if constexpr (can<algebra_of, Stepper>) {
        using real = typename precision_of<Stepper>::type;
        using space_type = space_for<real, State, algebra_of<Stepper>,
                                     typename Stepper::operations_type, access::whole>;
        const auto vectors = make_space<space_type, 1, access::whole>(a, algebra_of<Stepper>());
        const vector_id sum = vectors->take(extent::state);
        for (const State* end : {&a, &b}) {
            point_at(vectors->at(vector_id::initial), *end);
            vectors->mix(sum, 1, sum, real(end == &a ? 1 - s : s), vector_id::initial);
        }
        out = state_at<State>(*vectors, sum);
    }
}

/// Moves the state `past` a zero, and its time, back toward one `short_of` it, for as long as
/// `is_past(u, t)`. Times are too coarse for that, so the states themselves are bisected. A run
/// that restarts from there can then tell that it starts on the zero, whatever its speed.
template <class Stepper, class State, class Time, class IsPast>
void close_in(State short_of, Time early, State& past, Time& late, IsPast is_past) {
    State middle = past;
    for (int i = 0; i < 2 * std::numeric_limits<Time>::digits; ++i) {
        set_along<Stepper>(middle, short_of, past, 0.5);
        const Time time = early + (late - early) / 2;
        const bool is_beyond = is_past(std::as_const(middle), time);
        (is_beyond ? past : short_of) = middle;
        (is_beyond ? late : early) = time;
    }
}

} // namespace boost_efcm::detail

#endif
