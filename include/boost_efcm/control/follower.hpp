// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CONTROL_FOLLOWER_HPP
#define BOOST_EFCM_CONTROL_FOLLOWER_HPP

#include <boost_efcm/control/engine.hpp>

namespace boost_efcm::detail {

/// What goes along with the steps of a loop, and reads the solution inside each from the engine: a
/// record of it, an integral over it, or its derivatives.
template <class Real, class Time>
class step_follower {
public:
    using request = step_request<Real, Time>;

    /// Whether the tolerance must hold all through a step of this method.
    virtual bool needs_dense_output(method_id /*kind*/) const { return true; }

    /// The share of the absolute tolerance that the next step is to meet.
    virtual double caution() const { return 1; }

    /// Adds any errors of its own to the result of a step that is good so far. It is not shown one
    /// of the size of rounding.
    virtual void judge(engine<Real, Time>& /*methods*/, const request& /*step*/,
                       step_result& /*result*/) {}

    /// Takes in a step that has been accepted.
    virtual void accept(engine<Real, Time>& methods, const request& step) = 0;

protected:
    ~step_follower() = default;
};

} // namespace boost_efcm::detail

#endif
