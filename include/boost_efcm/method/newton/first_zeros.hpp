// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_NEWTON_FIRST_ZEROS_HPP
#define BOOST_EFCM_METHOD_NEWTON_FIRST_ZEROS_HPP

#include <boost_efcm/core/scalar.hpp>

#include <array>
#include <vector>

namespace boost_efcm::detail {

/// A rate such as u / (K + u) may look constant at all nodes of a step that takes u through zero.
/// This finds the entries that change their sign for the first time, so that f can be tried there.
class first_zeros {
public:
    /// Two of those in a step, or -1.
    using pair = std::array<index, 2>;

    void restart(index size) { m_has_crossed.assign(size, 0); }

    /// Only one that starts well above its `tolerance(i)` counts.
    template <class Real, class Tolerance>
    pair find(const Real* u0, const Real* u1, Tolerance tolerance) {
        m_crossing.clear();
        for (index i = 0; i < static_cast<index>(m_has_crossed.size()); ++i) {
            if ((u0[i] > 0) != (u1[i] > 0) && m_has_crossed[i] == 0 &&
                magnitude(u0[i]) > 4 * tolerance(i)) {
                m_crossing.push_back(i);
            }
        }
        return {m_crossing.empty() ? -1 : m_crossing.front(),
                m_crossing.size() < 2 ? -1 : m_crossing.back()};
    }

    /// Says that the last step was accepted.
    void accept() {
        for (const index i : m_crossing) {
            m_has_crossed[i] = 1;
        }
    }

private:
    std::vector<char> m_has_crossed;
    std::vector<index> m_crossing; // in the last step
};

} // namespace boost_efcm::detail

#endif
