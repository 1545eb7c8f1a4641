// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_PROCESSES_HPP
#define BOOST_EFCM_CORE_PROCESSES_HPP

#include <boost_efcm/core/scalar.hpp>

namespace boost_efcm::detail {

/// Combines results over the processes that share a state. Here there is only one.
struct single_process {
    template <class State>
    explicit single_process(const State& /*state*/) {}

    template <class Real>
    void maximum(Real* /*values*/, index /*count*/) const {}

    template <class Real>
    void sum(Real* /*values*/, index /*count*/) const {}

    /// Runs `action`, which must not communicate. If it throws on any process, all throw.
    template <class Action>
    EIGEN_ALWAYS_INLINE void together(Action action) const {
        action();
    }
};

/// Whether this process is one of several in a job. <boost_efcm/external/mpi.hpp> knows better.
inline bool (*has_peers)() = [] { return false; };

} // namespace boost_efcm::detail

#endif
