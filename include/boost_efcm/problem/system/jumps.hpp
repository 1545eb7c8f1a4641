// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROBLEM_SYSTEM_JUMPS_HPP
#define BOOST_EFCM_PROBLEM_SYSTEM_JUMPS_HPP

#include <boost_efcm/core/clock.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/problem/operator/given_matrix.hpp>
#include <boost_efcm/problem/system/system_base.hpp>

#include <algorithm>
#include <initializer_list>
#include <iterator>
#include <limits>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm {

namespace detail {

/// The times that a system may be shown in a step: all, or those between two jumps.
struct all_times {
    template <class Time>
    EIGEN_ALWAYS_INLINE const Time& operator()(const Time& t) const {
        return t;
    }
};

template <class Time>
struct times_between {
    Time first;
    Time last;

    EIGEN_ALWAYS_INLINE Time operator()(const Time& t) const { return std::clamp(t, first, last); }
};

/// The times at which a system jumps. One that differs by rounding from the end of a step is at it.
template <class Listed>
class jump_list {
public:
    explicit jump_list(std::vector<Listed> times) : m_times(std::move(times)) {
        for (std::size_t i = 0; i < m_times.size(); ++i) {
            if (!is_finite(m_times[i]) || (i > 0 && m_times[i] < m_times[i - 1])) {
                refuse("the times of jumps must be finite and rising, but number ", i, " is ",
                       m_times[i], i > 0 ? message(", after ", m_times[i - 1]) : "");
            }
        }
    }

    const std::vector<Listed>& times() const { return m_times; }

    /// The first that lies inside the step dt from t.
    template <class Time>
    std::optional<Time> inside(const Time& t, const Time& dt) const {
        const Time end = t + dt;
        const index direction = dt > 0 ? 1 : -1;
        for (index i = count_up_to(t) - (dt > 0 ? 0 : 1); i >= 0 && i < size() && is_finite(end);
             i += direction) {
            if (const auto jump = static_cast<Time>(m_times[i]); !is_at(t, jump)) {
                return Time(direction) * (end - jump) > 0 && !is_at(end, jump) ? std::optional(jump)
                                                                               : std::nullopt;
            }
        }
        return std::nullopt;
    }

    template <class Time>
    bool has_one_at(const Time& t) const {
        const index next = count_up_to(t);
        return (next > 0 && is_at(t, static_cast<Time>(m_times[next - 1]))) ||
               (next < size() && is_at(t, static_cast<Time>(m_times[next])));
    }

    /// For a step with none inside. They keep clear of the jumps by more than rounding.
    template <class Time>
    times_between<Time> around(const Time& t, const Time& dt) const {
        const Time middle = t + dt / 2;
        const index next = count_up_to(middle);
        times_between<Time> found{std::numeric_limits<Time>::lowest(),
                                  (std::numeric_limits<Time>::max)()};
        for (index i = std::max<index>(next - 1, 0); i <= (std::min)(next, size() - 1); ++i) {
            const auto jump = static_cast<Time>(m_times[i]);
            const Time margin = 4 * clock_error(jump, dt);
            found.first = i < next ? std::min<Time>(jump + margin, middle) : found.first;
            found.last = i < next ? found.last : std::max<Time>(jump - margin, middle);
        }
        return found;
    }

private:
    index size() const { return static_cast<index>(m_times.size()); }

    template <class Time>
    index count_up_to(const Time& t) const {
        return std::partition_point(
                   m_times.begin(), m_times.end(),
                   [&](const Listed& jump) { return static_cast<Time>(jump) <= t; }) -
               m_times.begin();
    }

    template <class Time>
    static bool is_at(const Time& t, const Time& jump) {
        return magnitude<Time>(t - jump) <= 2 * clock_error(jump, Time(0));
    }

    std::vector<Listed> m_times;
};

} // namespace detail

/// What `with_jumps` returns. It is as cheap to copy as its system.
template <class System, class Time = double>
class jumping_system {
public:
    jumping_system(System given, std::vector<Time> times)
        : m_system(std::move(given)),
          m_jumps(std::make_shared<const detail::jump_list<Time>>(std::move(times))) {}

    template <class State, class Deriv, class When>
    void operator()(const State& u, Deriv& dudt, const When& t) const {
        detail::unwrap(m_system)(u, dudt, t);
    }

    System& system() const { return m_system; }
    const detail::jump_list<Time>& jumps() const { return *m_jumps; }

private:
    mutable System m_system; // odeint allows a call operator that is not const
    std::shared_ptr<const detail::jump_list<Time>> m_jumps;
};

/// Any system, with the `times` at which its function jumps. Steps of this library end at each, and
/// call the function only on their own side of it, so `t < jump` and `t <= jump` mean the same.
///
/// Throws std::invalid_argument unless the times are finite and rising.
template <class System, class Times = std::initializer_list<double>>
auto with_jumps(System system, const Times& times) {
    using time = detail::entry_for<std::decay_t<decltype(*std::begin(times))>>;
    return jumping_system<System, time>(std::move(system),
                                        std::vector<time>(std::begin(times), std::end(times)));
}

namespace detail {

template <class System>
inline constexpr bool is_jumping = false;

template <class System, class Time>
inline constexpr bool is_jumping<jumping_system<System, Time>> = true;

/// Whether what a stepper is given, perhaps by std::ref, lists jumps.
template <class Given>
inline constexpr bool has_jumps =
    is_jumping<std::decay_t<decltype(unwrap(std::declval<Given&>()))>>;

template <class System>
inline constexpr bool has_mass_matrix = [] {
    if constexpr (is_jumping<System>) {
        return has_mass_matrix<std::decay_t<decltype(unwrap(std::declval<System&>().system()))>>;
    } else if constexpr (std::is_base_of_v<system_tag, System>) {
        return System::has_mass;
    } else {
        return false;
    }
}();

/// Whether it may have algebraic equations.
template <class Given>
inline constexpr bool may_have_constraints =
    has_mass_matrix<std::decay_t<decltype(unwrap(std::declval<Given&>()))>>;

/// The system itself, under any std::ref and list of jumps.
template <class Given>
auto& without_jumps(Given& given) {
    if constexpr (has_jumps<Given>) {
        return unwrap(given).system();
    } else {
        return given;
    }
}

/// The first jump inside a step.
template <class Given, class Time>
std::optional<Time> jump_inside([[maybe_unused]] Given& given, [[maybe_unused]] const Time& t,
                                [[maybe_unused]] const Time& dt) {
    if constexpr (has_jumps<Given>) {
        return unwrap(given).jumps().inside(t, dt);
    } else {
        return std::nullopt;
    }
}

} // namespace detail

} // namespace boost_efcm

#endif
