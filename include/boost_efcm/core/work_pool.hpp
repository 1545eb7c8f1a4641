// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_WORK_POOL_HPP
#define BOOST_EFCM_CORE_WORK_POOL_HPP

#include <boost_efcm/core/scalar.hpp>

#include <array>
#include <atomic>
#include <cstddef>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// Work space for the const members of an object that threads share. It has a buffer for each call
/// that has been under way at one time. A thread prefers the buffer that it had last, so a repeated
/// call allocates nothing, takes no lock, and writes to no memory that another thread reads.
template <class T>
class work_pool {
    struct buffer {
        buffer* next = nullptr;
        std::atomic<std::thread::id> user{std::this_thread::get_id()};
        std::array<char, 64> gap; // keeps the rest out of the cache line that all threads read
        std::atomic<bool> is_lent{true};
        std::vector<T, Eigen::aligned_allocator<T>> entries;
    };

public:
    /// A buffer, for the length of a scope.
    class loan {
    public:
        /// Of at least `size` entries, with any values. One of none costs nothing.
        loan(const work_pool& pool, index size) : loan(size > few ? pool.lend() : nullptr) {
            if (m_held != nullptr && static_cast<index>(m_held->entries.size()) < size) {
                m_held->entries.resize(size);
            }
            m_entries = m_held != nullptr ? m_held->entries.data()
                        : size > 0        ? reinterpret_cast<T*>(m_own.data())
                                          : nullptr;
        }

        loan(const loan&) = delete;
        loan& operator=(const loan&) = delete;

        ~loan() {
            if (m_held != nullptr) {
                m_held->is_lent.store(false, std::memory_order_release);
            }
        }

        /// Its entries, as `As`s.
        template <class As = T>
        As* data() const {
            return reinterpret_cast<As*>(m_entries);
        }

    private:
        explicit loan(buffer* held) : m_held(held) {}

        /// So many lie in the loan itself, which spares the wait for an atomic exchange.
        static constexpr index few = std::is_floating_point_v<real_t<T>> ? 1024 / sizeof(T) : 0;

        buffer* m_held;
        T* m_entries = nullptr;
        alignas(64) std::array<std::byte, few * sizeof(T)> m_own;
    };

    work_pool() = default;
    /// Copies share nothing.
    work_pool(const work_pool& /*other*/) noexcept {}
    work_pool& operator=(const work_pool& /*other*/) noexcept { return *this; }

    ~work_pool() {
        for (buffer* x = m_first; x != nullptr;) {
            delete std::exchange(x, x->next);
        }
    }

    loan borrow(index size) const { return {*this, size}; }

private:
    buffer* lend() const {
        const std::thread::id me = std::this_thread::get_id();
        buffer* const first = m_first;
        for (buffer* x = first; x != nullptr; x = x->next) {
            if (x->user == me && !x->is_lent.exchange(true)) {
                return x;
            }
        }
        for (buffer* x = first; x != nullptr; x = x->next) {
            if (!x->is_lent.exchange(true)) {
                x->user = me;
                return x;
            }
        }
        auto* const made = new buffer;
        while (!m_first.compare_exchange_weak(made->next, made)) {
        }
        return made;
    }

    mutable std::atomic<buffer*> m_first{nullptr};
};

} // namespace boost_efcm::detail

#endif
