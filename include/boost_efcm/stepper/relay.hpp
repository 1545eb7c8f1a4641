// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_RELAY_HPP
#define BOOST_EFCM_STEPPER_RELAY_HPP

#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

namespace boost_efcm::detail {

/// integrate_const steps with a new copy of its controlled stepper after each observation. As a
/// member of that stepper, this hands a `Baton` from each copy to the next one of the same
/// original, in the same thread. The driver's original is itself a copy, so nothing outlives the
/// run.
template <class Baton>
class relay {
public:
    relay() = default;
    relay(const relay& original) : m_siblings(original.m_copies) {}
    relay(relay&&) noexcept = default;
    ~relay() = default;

    relay& operator=(relay other) noexcept {
        m_copies.swap(other.m_copies);
        m_siblings.swap(other.m_siblings);
        m_has_run = other.m_has_run;
        return *this;
    }

    /// Before the first step, calls `use(baton)` if one was left.
    template <class Use>
    void take(Use use) {
        if (!std::exchange(m_has_run, true) && m_siblings) {
            const std::lock_guard<std::mutex> lock(m_siblings->guard);
            if (m_siblings->baton && m_siblings->owner == std::this_thread::get_id()) {
                use(*m_siblings->baton);
                m_siblings->baton.reset();
            }
        }
    }

    /// After the last, leaves what `make()` returns.
    template <class Make>
    void leave(Make make) {
        if (m_has_run && m_siblings) {
            const std::lock_guard<std::mutex> lock(m_siblings->guard);
            m_siblings->baton.emplace(make());
            m_siblings->owner = std::this_thread::get_id();
        }
    }

private:
    struct post {
        std::mutex guard;
        std::optional<Baton> baton;
        std::thread::id owner;
    };

    std::shared_ptr<post> m_copies = std::make_shared<post>();
    std::shared_ptr<post> m_siblings;
    bool m_has_run = false;
};

} // namespace boost_efcm::detail

#endif
