// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_TEST_FAMILIES_STEPPERS_HPP
#define BOOST_EFCM_TEST_FAMILIES_STEPPERS_HPP

#include "families/problem.hpp"

#include <array>
#include <functional>
#include <memory>

namespace families {

enum class stepper_kind { adaptive, dense, controlled };
inline constexpr std::array stepper_names{"adaptive_efcm", "adaptive_efcm_dense_out",
                                          "make_controlled"};

/// The size of the states that have one at compile time.
inline constexpr index fixed_size = 4;

/// A stepper and a system. They start with a step of a millionth of the problem's interval.
struct integration {
    /// Takes u from t to `end`. After a throw, u and t are those of the last step.
    std::function<void(vector& u, double& t, double end)> advance;
    /// Solves any algebraic equations.
    std::function<void(vector& u, double t)> make_consistent;
};

/// One of our steppers, whatever its type and that of its states.
class any_stepper {
public:
    virtual ~any_stepper() = default;

    /// Makes the system that the problem is given as.
    virtual integration take(const problem& given) = 0;
    virtual void reset() = 0;
};

/// For problems with states and units like this one's. Only the adaptive ones take uneven units.
std::unique_ptr<any_stepper> make_stepper(stepper_kind kind, const problem& like, double tolerance,
                                          bool has_fixed_size = false);

/// Whether a problem can be given to them here, where FFTW may be missing.
bool is_supported(const problem& given);

} // namespace families

#endif
