// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_CACHE_HPP
#define BOOST_EFCM_OPERATOR_CACHE_HPP

#include <algorithm>
#include <any>
#include <cstddef>
#include <memory>
#include <mutex>
#include <typeinfo>
#include <vector>

namespace boost_efcm::detail {

/// What a propagator is for, beside its type and its step size.
struct propagator_key {
    const void* method = nullptr;
    int variant = 0;
};

/// The propagators of one operator, by step size. odeint copies steppers freely, so they live
/// here, where every copy and every thread finds them. The least recently used go first.
class propagator_cache {
public:
    static constexpr std::size_t max_entries = 128;

    /// The T for `key` and the step h. If there is none, `build()` returns it in a
    /// shared_ptr and `built` counts one more. T has a member `bytes()`.
    template <class T, class Real, class Build>
    std::shared_ptr<const T> get(propagator_key key, const Real& h, std::size_t budget,
                                 std::size_t& built, Build build) const {
        // Building under the lock keeps the threads of an ensemble from all building the same.
        const std::lock_guard<std::mutex> lock(m_mutex);
        const auto found = find_recent(m_entries, [&](const entry& e) {
            const Real* step = e.key.method == key.method && e.key.variant == key.variant ? std::any_cast<Real>(&e.step) : nullptr;
            return step != nullptr && *step == h && *e.type == typeid(T);
        });
        if (found != nullptr) {
            return std::static_pointer_cast<const T>(found->value);
        }
        std::shared_ptr<const T> value = build();
        ++built;
        m_entries.push_back({key, &typeid(T), h, value->bytes(), value});
        m_bytes += value->bytes();
        // The newest stays whatever its size, since a stepper holds it anyway.
        while (m_entries.size() > 1 && (m_bytes > budget || m_entries.size() > max_entries)) {
            m_bytes -= m_entries.front().bytes;
            m_entries.erase(m_entries.begin());
        }
        return value;
    }

    /// A recent step size within `slack` of h, or else h, which is then remembered. The answer
    /// does not depend on the size of the propagators, so MPI ranks agree on it.
    template <class Real>
    Real familiar_step(const Real& h, const Real& slack) const {
        const std::lock_guard<std::mutex> lock(m_mutex);
        const auto found = find_recent(m_steps, [&](const std::any& held) {
            const Real* step = std::any_cast<Real>(&held);
            return step != nullptr && *step - h <= slack && h - *step <= slack;
        });
        if (found != nullptr) {
            return std::any_cast<Real>(*found);
        }
        if (m_steps.size() == max_entries) {
            m_steps.erase(m_steps.begin());
        }
        m_steps.emplace_back(h);
        return h;
    }

private:
    struct entry {
        propagator_key key;
 const std::type_info* type;
        std::any step;
        std::size_t bytes;
        std::shared_ptr<const void> value;
    };

    /// Moves the item that matches to the back, which is the most recent place.
    template <class Item, class Matches>
    static const Item* find_recent(std::vector<Item>& items, Matches matches) {
        for (auto item = items.end(); item != items.begin();) {
            if (matches(*--item)) {
                std::rotate(item, item + 1, items.end());
                return &items.back();
            }
        }
        return nullptr;
    }

    mutable std::mutex m_mutex;
    mutable std::vector<entry> m_entries;
    mutable std::vector<std::any> m_steps;
    mutable std::size_t m_bytes = 0;
};

} // namespace boost_efcm::detail

#endif
