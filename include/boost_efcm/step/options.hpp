// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEP_OPTIONS_HPP
#define BOOST_EFCM_STEP_OPTIONS_HPP

#include <array>
#include <cstddef>
#include <functional>
#include <ostream>

namespace boost_efcm {

/// The methods of `adaptive_efcm`.
enum class method {
    automatic,   ///< whichever of the others is found to take the least work
    collocation, ///< EFCM
    radau,       ///< Radau IIA, solved by Newton's method
    explicit_rk  ///< DOP853, or Nystrom's method for `second_order`, with A as a part of f
};

inline std::ostream& operator<<(std::ostream& out, method which) {
    constexpr std::array names{"automatic", "collocation", "radau", "explicit_rk"};
    const auto place = static_cast<std::size_t>(which);
    return place < names.size() ? out << names[place] : out << "number " << place;
}

/// One attempt at a step.
struct step_report {
    double t = 0; ///< its start
    double dt = 0;
    bool accepted = false;
    boost_efcm::method method = boost_efcm::method::automatic;
    int order = 0;
    /// In tolerances. It is the largest double if the step could not be solved.
    double error = 0;
    /// The entry of the state that has that error, or -1 for a state whose entries have no order.
    std::ptrdiff_t worst_entry = -1;
};

/// Prints one line, with no end.
inline std::ostream& operator<<(std::ostream& out, const step_report& step) {
    return out << "t = " << step.t << ", dt = " << step.dt << ": "
               << (step.accepted ? "accepted, " : "rejected, ") << step.method << " of order "
               << step.order << ", error " << step.error << " in entry " << step.worst_entry;
}

/// Bounds and shows a run of the adaptive steppers. A limit of zero is none.
///
///     adaptive_options options;
///     options.max_steps = 100000;
///     options.on_step = [](const step_report& s) { std::clog << s << '\n'; };
///     adaptive_efcm<state> stepper(1e-8, 1e-8, options);
struct adaptive_options {
    /// No step is longer, in either direction.
    double max_dt = 0;
    /// Needing a shorter step is a convergence_error. One that the caller asks for is taken.
    double min_dt = 0;
    /// Needing more attempts in one run is a convergence_error.
    std::size_t max_steps = 0;
    /// Steps throw std::invalid_argument if it cannot take the system.
    boost_efcm::method method = boost_efcm::method::automatic;
    /// Is called after every attempt. If it throws, the step is not taken.
    std::function<void(const step_report&)> on_step = nullptr;
};

} // namespace boost_efcm

#endif
