// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_LASTING_HPP
#define BOOST_EFCM_CORE_LASTING_HPP

#include <array>
#include <cstddef>
#include <map>
#include <mutex>
#include <type_traits>

// Constant tables are built on first use and never destroyed, since a run may take place in the
// destructor of a global.

namespace boost_efcm::detail {

/// What `build()` returns the first time. Its type, that of a lambda, names the table.
template <class Build>
const std::invoke_result_t<Build>& lasting(const Build& build) {
    if constexpr (std::is_trivially_destructible_v<std::invoke_result_t<Build>>) {
        static const auto table = build(); // so that a late first use allocates nothing
        return table;
    } else {
        static const auto* const table = new std::invoke_result_t<Build>(build());
        return *table;
    }
}

/// The same for each number i below `Count`.
template <std::size_t Count, class Build>
const std::invoke_result_t<Build>& lasting_for(std::size_t i, const Build& build) {
    static std::array<const std::invoke_result_t<Build>*, Count> tables{};
    static std::array<std::once_flag, Count> built;
    std::call_once(built[i], [&] { tables[i] = new std::invoke_result_t<Build>(build()); });
    return *tables[i];
}

/// The same for each `source`, which lasts too.
template <class Build>
const std::invoke_result_t<Build>& lasting_for(const void* source, const Build& build) {
    struct known {
        std::mutex guard;
        std::map<const void*, std::invoke_result_t<Build>> tables;
    };
    static auto* const all = new known;
    const std::lock_guard<std::mutex> lock(all->guard);
    const auto found = all->tables.find(source);
    return (found != all->tables.end() ? found : all->tables.emplace(source, build()).first)
        ->second;
}

} // namespace boost_efcm::detail

#endif
