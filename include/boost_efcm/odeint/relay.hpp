// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_RELAY_HPP
#define BOOST_EFCM_ODEINT_RELAY_HPP

#include <memory>
#include <mutex>
#include <new>
#include <thread>
#include <utility>

namespace boost_efcm::detail {

/// integrate_const steps with a new copy of its controlled stepper after each observation. As a
/// member of that stepper, this hands a `Baton` from each copy to the next one of the same
/// original, in the same thread. It does so only if that original is itself a copy, as a driver's
/// is, so that nothing is left in the caller's own stepper.
template <class Baton>
class relay {
public:
    relay() = default;
    relay(const relay& original)
        : m_copies(std::make_shared<post>()), m_siblings(original.m_copies) {}
    relay(relay&&) noexcept = default;
    ~relay() = default;

    relay& operator=(relay other) noexcept {
        m_copies.swap(other.m_copies);
        m_siblings.swap(other.m_siblings);
        m_has_run = other.m_has_run;
        return *this;
    }

    /// Before the first step, what was left, if anything was.
    std::unique_ptr<Baton> take() {
        if (std::exchange(m_has_run, true) || !m_siblings) {
            return nullptr;
        }
        const std::lock_guard<std::mutex> lock(m_siblings->guard);
        return m_siblings->owner == std::this_thread::get_id() ? std::move(m_siblings->baton)
                                                               : nullptr;
    }

    /// After the last, leaves what `make()` returns. That holds states, so it is made, and any
    /// earlier one destroyed, with no lock held. If it cannot be made, the next copy starts cold.
    template <class Make>
    void leave(Make make) {
        if (m_has_run && m_siblings && m_siblings.use_count() > 1) {
            std::unique_ptr<Baton> baton(new (std::nothrow) Baton(make()));
            const std::lock_guard<std::mutex> lock(m_siblings->guard);
            m_siblings->baton.swap(baton);
            m_siblings->owner = std::this_thread::get_id();
        }
    }

private:
    struct post {
        std::mutex guard;
        std::unique_ptr<Baton> baton;
        std::thread::id owner;
    };

    std::shared_ptr<post> m_copies; // null unless it is a copy
    std::shared_ptr<post> m_siblings;
    bool m_has_run = false;
};

} // namespace boost_efcm::detail

#endif
