// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_PROCESSES_HPP
#define BOOST_EFCM_CORE_PROCESSES_HPP

#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <exception>
#include <memory>

namespace boost_efcm::detail {

/// Combines results over the processes that share a state. Here there is only one.
struct single_process {
    template <class State>
    explicit single_process(const State& /*state*/) {}

    template <class Real>
    void maximum(Real* /*values*/, index /*count*/) const {}

    template <class Real>
    void sum(Real* /*values*/, index /*count*/) const {}

    /// The sum of `count` over the processes before this one.
    static index before(index /*count*/) { return 0; }

    /// Runs `action`, which must not communicate. If it throws on any process, all throw.
    template <class Action>
    EIGEN_ALWAYS_INLINE void together(Action action) const {
        action();
    }
};

/// Any such processes, for code that knows nothing of the state's type.
template <class Real>
class peers {
public:
    peers() = default;
    explicit peers(const single_process& /*alone*/) {}

    template <class Processes>
    explicit peers(const Processes& all) : m_link(std::make_shared<link_to<Processes>>(all)) {}

    void maximum(Real* values, index count) const {
        if (m_link) {
            m_link->reduce(values, count, false);
        }
    }

    void sum(Real* values, index count) const {
        if (m_link) {
            m_link->reduce(values, count, true);
        }
    }

    bool are_several() const { return m_link != nullptr; }
    index before(index count) const { return m_link ? m_link->before(count) : 0; }

    void together(function_ref<void()> action) const {
        m_link ? m_link->together(action) : action();
    }

    bool all(bool here) const {
        Real exceptions = here ? 0 : 1;
        maximum(&exceptions, 1);
        return exceptions == 0;
    }

private:
    struct link {
        virtual ~link() = default;
        virtual void reduce(Real* values, index count, bool adds) const = 0;
        virtual index before(index count) const = 0;
        virtual void together(function_ref<void()> action) const = 0;
    };

    template <class Processes>
    struct link_to final : link {
        explicit link_to(const Processes& given) : all(given) {}

        void reduce(Real* values, index count, bool adds) const override {
            adds ? all.sum(values, count) : all.maximum(values, count);
        }

        index before(index count) const override { return all.before(count); }
        void together(function_ref<void()> action) const override { all.together(action); }

        Processes all;
    };

    std::shared_ptr<const link> m_link;
};

/// Whether this process is one of several in a job. <boost_efcm/external/mpi.hpp> knows better.
inline bool (*has_peers)() = [] { return false; };

/// The error in an argument that was checked before any state was known. In a job of several
/// processes, throwing it at once would leave the others waiting, so it waits for the first step.
class pending_error {
public:
    template <class Check>
    void note(bool may_be_shared, Check check) {
        try {
            check();
        } catch (...) {
            if (!may_be_shared || !has_peers()) {
                throw;
            }
            m_error = std::current_exception();
        }
    }

    bool is_pending() const { return static_cast<bool>(m_error); }

    void raise() const {
        if (m_error) {
            std::rethrow_exception(m_error);
        }
    }

private:
    std::exception_ptr m_error;
};

} // namespace boost_efcm::detail

#endif
