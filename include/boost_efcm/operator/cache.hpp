// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_CACHE_HPP
#define BOOST_EFCM_OPERATOR_CACHE_HPP

#include <algorithm>
#include <any>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <typeinfo>
#include <utility>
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

    /// The T for `key` and the step h. If there is none, `build()` returns it in a shared_ptr and
    /// `built` counts one more. T has a member `bytes()`.
    template <class T, class Real, class Build>
    std::shared_ptr<const T> get(propagator_key key, const Real& h, std::size_t budget,
                                 std::size_t& built, Build build) const {
        // Building under the lock keeps the threads of an ensemble from all building the same.
        const std::lock_guard<std::mutex> lock(m_mutex);
        for (entry& e : m_entries) {
            if (e.key.method == key.method && e.key.variant == key.variant &&
                *e.type == typeid(T) && e.is_near(h, Real(0))) {
                e.last_use = ++m_uses;
                return std::static_pointer_cast<const T>(e.value);
            }
        }
        std::shared_ptr<const T> value = build();
        ++built;
        m_entries.push_back({{h, ++m_uses}, key, &typeid(T), value->bytes(), value});
        m_bytes += value->bytes();
        // The newest stays whatever its size, since a stepper holds it anyway.
        while (m_entries.size() > 1 && (m_bytes > budget || m_entries.size() > max_entries)) {
            m_bytes -= remove_oldest(m_entries).bytes;
        }
        return value;
    }

    /// A recent step size within `slack` of h, or else h, which is then remembered. The answer
    /// does not depend on the size of the propagators, so MPI ranks agree on it.
    template <class Real>
    Real familiar_step(const Real& h, const Real& slack) const {
        const std::lock_guard<std::mutex> lock(m_mutex);
        for (used_step& known : m_steps) {
            if (known.is_near(h, slack)) {
                known.last_use = ++m_uses;
                return std::any_cast<Real>(known.step);
            }
        }
        if (m_steps.size() == max_entries) {
            remove_oldest(m_steps);
        }
        m_steps.push_back({h, ++m_uses});
        return h;
    }

private:
    struct used_step {
        std::any step;
        std::uint64_t last_use;

        template <class Real>
        bool is_near(const Real& h, const Real& slack) const {
            const Real* held = std::any_cast<Real>(&step);
            return held != nullptr && *held - h <= slack && h - *held <= slack;
        }
    };

    struct entry : used_step {
        propagator_key key;
        const std::type_info* type;
        std::size_t bytes;
        std::shared_ptr<const void> value;
    };

    template <class Item>
    static Item remove_oldest(std::vector<Item>& items) {
        const auto oldest =
            std::min_element(items.begin(), items.end(),
                             [](const Item& a, const Item& b) { return a.last_use < b.last_use; });
        std::iter_swap(oldest, items.end() - 1);
        Item removed = std::move(items.back());
        items.pop_back();
        return removed;
    }

    mutable std::mutex m_mutex;
    mutable std::vector<entry> m_entries;
    mutable std::vector<used_step> m_steps;
    mutable std::size_t m_bytes = 0;
    mutable std::uint64_t m_uses = 0;
};

} // namespace boost_efcm::detail

#endif
