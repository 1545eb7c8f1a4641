// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ERROR_HPP
#define BOOST_EFCM_CORE_ERROR_HPP

#include <boost/numeric/odeint/util/odeint_error.hpp>

#include <sstream>
#include <stdexcept>
#include <string>

namespace boost_efcm {

/// A step could not be taken: the stage iteration failed, the result is not finite, or the step
/// size can shrink no further. The caller's state is unchanged and the stepper is still usable.
class convergence_error : public boost::numeric::odeint::odeint_error {
public:
    explicit convergence_error(const std::string& what) : odeint_error(what) {}
};

namespace detail {

/// A propagator could not be applied to the accuracy asked for, though a shorter step's might.
class propagator_failure : public convergence_error {
public:
    using convergence_error::convergence_error;
};

template <class... Parts>
std::string message(const Parts&... parts) {
    std::ostringstream out;
    out.precision(12);
    (out << ... << parts);
    return out.str();
}

template <class... Parts>
[[noreturn]] void refuse(const Parts&... parts) {
    throw std::invalid_argument(message("boost_efcm: ", parts...));
}

template <class Time, class... Parts>
[[noreturn]] void fail_step(const Time& t, const Time& h, const Parts&... parts) {
    throw convergence_error(message("boost_efcm: at t = ", t, " with h = ", h, ", ", parts...));
}

/// False, but only once a template is instantiated.
template <class...>
inline constexpr bool never = false;

} // namespace detail
} // namespace boost_efcm

#endif
