// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_ODEINT_TOLERANCES_HPP
#define BOOST_EFCM_ODEINT_TOLERANCES_HPP

#include <boost_efcm/odeint/odeint_types.hpp>
#include <boost_efcm/state/checks.hpp>
#include <boost_efcm/state/entries.hpp>
#include <boost_efcm/state/shape.hpp>
#include <boost_efcm/state/traits.hpp>

#include <algorithm>
#include <atomic>
#include <limits>
#include <memory>
#include <mutex>
#include <type_traits>

namespace boost_efcm::detail {

/// A tolerance as the user gave it: one number, or a state with one for each entry.
template <class Types>
class tolerance {
    using state = typename Types::state_type;
    using value = typename Types::value_type;

public:
    template <class Given>
    explicit tolerance(const Given& given) {
        if constexpr (std::is_convertible_v<Given, value>) {
            m_least = m_least_positive = static_cast<value>(given);
        } else {
            static_assert(never<Given> || is_contiguous<state> ||
                              shows_entries<typename Types::algebra_type>,
                          "boost_efcm: a tolerance for each entry needs an algebra that visits the "
                          "entries; give it as a number.");
            m_each = std::make_shared<state>(given);
            m_least = m_least_positive = (std::numeric_limits<value>::max)();
            std::mutex guard; // an algebra may have threads
            visit(*m_each, *m_each, [&](const auto& entry, const auto& /*same*/) {
                const auto x = static_cast<value>(Eigen::numext::real(entry));
                const bool is_valid =
                    is_finite(entry) && Eigen::numext::real(entry) >= magnitude(entry);
                const std::lock_guard<std::mutex> lock(guard);
                m_least = is_valid ? (std::min)(m_least, x) : value(-1);
                m_least_positive = x > 0 ? (std::min)(m_least_positive, x) : m_least_positive;
            });
        }
    }

    /// The number of which each entry has a share.
    value as_absolute() const { return m_each ? value(1) : m_least; }

    /// For a relative one that is the tightest, since solvers set their accuracy by it; but it is
    /// well above rounding, and the same on all processes.
    value as_relative() const {
        const auto floor =
            static_cast<value>(10000 * epsilon<typename precision_of<Types>::type>());
        return !m_each                                    ? m_least
               : is_shared<state> || m_least_positive > 1 ? floor
                                                          : (std::max)(floor, m_least_positive);
    }

    /// Those of the entries in that `whole`, or null if all have the same.
    std::shared_ptr<const state> shares(const value& whole) const {
        if (!m_each) {
            return nullptr;
        }
        const auto scaled = std::make_shared<state>(*m_each);
        visit(*scaled, *m_each, [&](auto& share, const auto& entry) {
            share = entry / static_cast<real_t<std::decay_t<decltype(entry)>>>(whole);
        });
        return scaled;
    }

    /// Throws std::invalid_argument for an entry that is bad, or has no tolerance of either kind.
    static void validate(const tolerance& abs, const tolerance& rel) {
        std::atomic<bool> is_zero{(abs.m_each || rel.m_each) && abs.m_least == 0 &&
                                  rel.m_least == 0};
        if (is_zero && abs.m_each && rel.m_each) {
            is_zero = false;
            if (same_shape(*abs.m_each, *rel.m_each)) {
                visit(*abs.m_each, *rel.m_each, [&](const auto& a, const auto& r) {
                    if (magnitude(a) + magnitude(r) == 0) {
                        is_zero = true;
                    }
                });
            }
        }
        if (abs.m_each && (abs.m_least < 0 || is_zero)) {
            refuse("each absolute tolerance must be real, finite and not negative, and not zero if "
                   "rel is");
        }
        if (rel.m_each && (rel.m_least < 0 || is_zero)) {
            refuse("each relative tolerance must be real, finite and not negative, and not zero if "
                   "abs is");
        }
    }

private:
    template <class Action>
    static void visit([[maybe_unused]] state& a, [[maybe_unused]] const state& b,
                      [[maybe_unused]] Action action) {
        const auto on_scalars = [&](auto& x, const auto& y) {
            if constexpr (is_scalar<std::decay_t<decltype(x)>>) {
                action(x, y);
            }
        };
        if constexpr (is_contiguous<state>) {
            for_each_entry(on_scalars, a, b);
        } else if constexpr (shows_entries<typename Types::algebra_type>) {
            deep_algebra<typename Types::algebra_type>{}.for_each2(a, b, on_scalars);
        }
    }

    std::shared_ptr<state> m_each;
    value m_least = 0; // negative if an entry is bad
    value m_least_positive = 0;
};

} // namespace boost_efcm::detail

#endif
