// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_SYSTEM_DIFFERENTIATE_HPP
#define BOOST_EFCM_SYSTEM_DIFFERENTIATE_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/system/system_base.hpp>

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

namespace boost_efcm::detail {

template <class Size>
void require_jacobian_size(Size rows, Size cols, Size d) {
    if (rows != d || cols != d) {
        refuse("the Jacobian is ", rows, " x ", cols, ", but u has ", d, " entries");
    }
}

/// j = df/du, from the user's function.
template <class Jacobian, class State, class Matrix, class Time>
void ask_for_jacobian(Jacobian& jacobian, const State& u, Matrix& j, const Time& t) {
    constexpr bool fits =
        std::is_invocable_v<decltype(unwrap(jacobian)), const State&, Matrix&, const Time&>;
    static_assert(fits, "boost_efcm: the Jacobian must take (const state& u, matrix& J, time "
                        "t), where J is a dense Eigen matrix.");
    const index d = size_of(u);
    j.setZero(d, d);
    if constexpr (fits) {
        unwrap(jacobian)(u, j, t);
    }
    require_jacobian_size(j.rows(), j.cols(), d);
}

/// j = df/du ahead of a step h, from one call of f for each entry and one more.
template <class Function, class State, class Matrix, class Time>
void take_differences(Function& function, const State& u, Matrix& j, const Time& t, const Time& h) {
    using std::sqrt;
    using real = real_t<scalar_of<State>>;
    State moved = u;
    State f = u;
    State moved_f = u;
    call(function, u, f, t);
    const real length = magnitude(static_cast<real>(h));
    real size = 0;
    real motion = 0;
    for (index i = 0; i < size_of(u); ++i) {
        size = std::max(size, magnitude(data_of(u)[i]));
        motion = std::max<real>(motion, length * magnitude(data_of(f)[i]));
    }
    if (size == 0) {
        size = motion > 0 ? motion : real(1);
    }
    for (index i = 0; i < size_of(u); ++i) {
        // An entry's scale is its size, or how far it is about to move.
        const auto& entry = data_of(u)[i];
        real scale =
            std::max(magnitude(entry), std::min<real>(length * magnitude(data_of(f)[i]), size));
        if (scale * epsilon<real>() < std::numeric_limits<real>::min()) {
            scale = size;
        }
        data_of(moved)[i] = entry + real(sqrt(epsilon<real>()) * scale);
        call(function, moved, moved_f, t);
        const real step = Eigen::numext::real(scalar_of<State>(data_of(moved)[i] - entry));
        j.col(i) = (as_vector(moved_f) - as_vector(f)) / step;
        data_of(moved)[i] = entry;
    }
}

} // namespace boost_efcm::detail

#endif
