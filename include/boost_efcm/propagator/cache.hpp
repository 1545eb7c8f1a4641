// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_CACHE_HPP
#define BOOST_EFCM_PROPAGATOR_CACHE_HPP

#include <boost_efcm/core/erasure.hpp>

#include <algorithm>
#include <any>
#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <typeinfo>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Anything that is built once and then shared.
struct cached {
    virtual ~cached() = default;
    virtual std::size_t bytes() const { return 0; }
};

using cached_ptr = std::shared_ptr<const cached>;

/// The place of one such thing. The first thread that wants it builds it, with no lock held, since
/// that may run a user's code. Others wait for it, and build it themselves if that throws.
class cache_place {
public:
    const cached_ptr& get(function_ref<cached_ptr()> build) {
        if (!m_is_ready && claim()) {
            try {
                m_value = build();
            } catch (...) {
                release();
                throw;
            }
            m_is_ready = true;
            release();
        }
        return m_value;
    }

    std::size_t bytes() const { return m_is_ready && m_value ? m_value->bytes() : 0; }

private:
    bool claim() {
        std::unique_lock<std::mutex> lock(m_mutex);
        m_released.wait(lock, [this] { return !m_is_claimed; });
        m_is_claimed = !m_is_ready;
        return m_is_claimed;
    }

    void release() {
        const std::lock_guard<std::mutex> lock(m_mutex);
        m_is_claimed = false;
        m_released.notify_all();
    }

    cached_ptr m_value;
    std::atomic<bool> m_is_ready{false};
    bool m_is_claimed = false;
    std::mutex m_mutex;
    std::condition_variable m_released;
};

/// What a thing is built from, beside its type, the operator and the step size.
struct cache_key {
    const void* method = nullptr;
    const void* source = nullptr;
    std::size_t variant = 0;

    friend bool operator==(const cache_key& a, const cache_key& b) {
        return a.method == b.method && a.source == b.source && a.variant == b.variant;
    }
};

/// The propagators of one operator, by step size. odeint copies steppers freely, so they live
/// here, where every copy and every thread finds them. The least recently used go first, but those
/// of the newest step size stay whatever the budget, since a stepper holds them anyway.
class propagator_cache {
public:
    static constexpr std::size_t max_entries = 128;

    /// The T that is kept for `key` and the step h. If none is, room is made for the `expected`
    /// bytes, `build()` returns it, and `built` counts one more.
    template <class T, class Real, class Build>
    std::shared_ptr<const T> get(const cache_key& key, const Real& h, std::size_t budget,
                                 std::size_t& built, const Build& build,
                                 std::size_t expected = 0) const {
        return std::static_pointer_cast<const T>(
            find_or_build(typeid(T), key, h, budget, expected, built, build));
    }

private:
    struct entry {
        std::any step;
        std::uint64_t last_use;
        const std::type_info* type;
        cache_key key;
        std::shared_ptr<cache_place> place;
    };

    template <class Real>
    cached_ptr find_or_build(const std::type_info& type, const cache_key& key, const Real& h,
                             std::size_t budget, std::size_t expected, std::size_t& built,
                             function_ref<cached_ptr()> build) const {
        const std::size_t before = built;
        cached_ptr value = place_for(type, key, h)->get([&] {
            trim(h, budget - (std::min)(budget, expected));
            cached_ptr made = build();
            ++built;
            return made;
        });
        if (built != before) {
            trim(h, budget);
        }
        return value;
    }

    template <class Real>
    std::shared_ptr<cache_place> place_for(const std::type_info& type, const cache_key& key,
                                           const Real& h) const {
        const std::lock_guard<std::mutex> lock(m_mutex);
        for (entry& e : m_entries) {
            if (e.key == key && is_for(e, h) && *e.type == type) {
                e.last_use = ++m_uses;
                return e.place;
            }
        }
        m_entries.push_back({h, ++m_uses, &type, key, std::make_shared<cache_place>()});
        return m_entries.back().place;
    }

    template <class Real>
    static bool is_for(const entry& e, const Real& h) {
        const Real* held = std::any_cast<Real>(&e.step);
        return held != nullptr && *held == h;
    }

    /// What it drops is destroyed with no lock held.
    template <class Real>
    void trim(const Real& h, std::size_t budget) const {
        while (take_oldest(h, budget) != nullptr) {
        }
    }

    /// Null if all fit, or none may go.
    template <class Real>
    std::shared_ptr<cache_place> take_oldest(const Real& h, std::size_t budget) const {
        const std::lock_guard<std::mutex> lock(m_mutex);
        std::size_t total = 0;
        entry* oldest = nullptr;
        for (entry& e : m_entries) {
            total += e.place->bytes();
            if ((oldest == nullptr || e.last_use < oldest->last_use) && !is_for(e, h)) {
                oldest = &e;
            }
        }
        if (oldest == nullptr || (total <= budget && m_entries.size() <= max_entries)) {
            return nullptr;
        }
        std::shared_ptr<cache_place> taken = std::move(oldest->place);
        std::swap(*oldest, m_entries.back());
        m_entries.pop_back();
        return taken;
    }

    mutable std::mutex m_mutex;
    mutable std::vector<entry> m_entries;
    mutable std::uint64_t m_uses = 0;
};

/// What is derived from an operator once, for all step sizes. Finding it takes no lock.
class derived_store {
public:
    /// The T that `build()` returns the first time. `Tag` tells it from other T's.
    template <class T, class Tag = T, class Build>
    std::shared_ptr<const T> get(const Build& build) const {
        return std::static_pointer_cast<const T>(place_for(typeid(Tag*)).get(build));
    }

    /// The same for a plain value.
    template <class T, class Tag = T, class Find>
    const T& value(const Find& find_it) const {
        const auto build = [&] { return std::make_shared<held<T>>(find_it()); };
        return static_cast<const held<T>&>(*place_for(typeid(std::pair<T*, Tag*>*)).get(build))
            .value;
    }

    /// If its operator is the adjoint of another, which then owns it, the store of that.
    mutable const derived_store* original = nullptr;

private:
    template <class T>
    struct held final : cached {
        explicit held(T given) : value(std::move(given)) {}
        T value;
    };

    struct node {
        const std::type_info* type = nullptr;
        cache_place place;
        std::unique_ptr<node> next;
    };

    /// Types that differ take long to compare, so their addresses are tried first.
    node* find(const std::type_info& type) const {
        node* const first = m_first;
        node* n = first;
        for (; n != nullptr && n->type != &type; n = n->next.get()) {
        }
        if (n == nullptr) {
            for (n = first; n != nullptr && *n->type != type; n = n->next.get()) {
            }
        }
        return n;
    }

    cache_place& place_for(const std::type_info& type) const {
        if (node* found = find(type)) {
            return found->place;
        }
        const std::lock_guard<std::mutex> lock(m_mutex);
        if (find(type) == nullptr) {
            auto made = std::make_unique<node>();
            made->type = &type;
            made->next = std::move(m_nodes);
            m_nodes = std::move(made);
            m_first = m_nodes.get();
        }
        return find(type)->place;
    }

    mutable std::mutex m_mutex;
    mutable std::unique_ptr<node> m_nodes;
    mutable std::atomic<node*> m_first{nullptr};
};

} // namespace boost_efcm::detail

#endif
