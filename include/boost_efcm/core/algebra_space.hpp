// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ALGEBRA_SPACE_HPP
#define BOOST_EFCM_CORE_ALGEBRA_SPACE_HPP

#include <boost_efcm/core/entries.hpp>
#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/core/state_traits.hpp>

#include <boost/numeric/odeint/algebra/default_operations.hpp>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <limits>
#include <mutex>
#include <type_traits>

namespace boost_efcm::detail {

/// The arithmetic of any odeint state, through its Algebra and Operations. The members are those
/// of flat_space.
template <class State, class Real, class Algebra, class Operations>
class algebra_space {
public:
    using state_type = State;
    using real_type = Real;
    using algebra_type = deep_algebra<Algebra>;
    static constexpr bool flat = false;
    static constexpr bool has_entries = shows_entries<Algebra>;

    algebra_space(const State& u, const Algebra& algebra) : m_algebra{algebra}, m_scratch(u) {}

    const algebra_type& algebra() const { return m_algebra; }

    template <std::size_t Terms>
    void combine(State& out, const std::array<Real, Terms>& w,
                 const std::array<const State*, Terms>& x) {
        arithmetic().for_each2(out, *x[0], typename Operations::template scale_sum1<Real>(w[0]));
        for (std::size_t j = 1; j < Terms; ++j) {
            arithmetic().for_each3(out, out, *x[j], scale_sum2(Real(1), w[j]));
        }
    }

    void track(State& change, const State& a, const State& b, bool first) {
        arithmetic().for_each3(first ? change : m_scratch, a, b, scale_sum2(Real(1), Real(-1)));
        if (first) {
            return;
        }
        if constexpr (has_entries) {
            m_algebra.for_each2(change, m_scratch, [](auto& largest, const auto& d) {
                if (size(d) > size(largest)) {
                    largest = d;
                }
            });
        } else if (norm(m_scratch) > norm(change)) {
            change = m_scratch;
        }
    }

    gauge<Real> measure(const State& d, const State& a, const State& b, const Real& abs,
                        const Real& rel) {
        const Real change = norm(d);
        const Real scale = std::max(norm(a), norm(b));
        if (!is_finite(change) || !is_finite(scale)) {
            return gauge<Real>::not_finite();
        }
        gauge<Real> found;
        found.include(change, scale, abs, rel);
        if constexpr (has_entries) {
            m_algebra.for_each3(m_scratch, a, b, [](auto& out, const auto& ai, const auto& bi) {
                out = size(ai) > size(bi) ? ai : bi;
            });
            m_algebra.for_each2(m_scratch, d, [abs, rel](auto& out, const auto& di) {
                gauge<Real> entry;
                entry.include(size(di), size(out), abs, rel);
                set_size(out, di, std::min(entry.ratio, Real(1e30)));
            });
            found.ratio = scratch_norm();
        }
        return found;
    }

    Real norm(const State& x) {
        if constexpr (has_entries) {
            // odeint's norms drop a NaN.
            std::atomic<bool> all_finite{true};
            m_algebra.for_each2(m_scratch, x, [&](auto& out, const auto& entry) {
                const Real length = size(entry);
                if (is_finite(length)) {
                    set_size(out, entry, length);
                } else {
                    all_finite = false;
                    set_spoiled(out);
                }
            });
            const Real largest = scratch_norm();
            return all_finite ? largest : infinity<Real>();
        } else {
            return size(scalar_cast<Real>(m_algebra.outer.norm_inf(x)));
        }
    }

    bool finite(const State& x) { return is_finite(norm(x)); }

    bool equal(const State& a, const State& b) {
        arithmetic().for_each3(m_scratch, a, b, scale_sum2(Real(1), Real(-1)));
        return norm(m_scratch) == 0;
    }

private:
    using scale_sum2 = typename Operations::template scale_sum2<Real, Real>;

    /// A user's own operations get the elements that the algebra visits, and not their entries.
    auto& arithmetic() {
        if constexpr (has_entries && std::is_same_v<Operations, odeint::default_operations>) {
            return m_algebra;
        } else {
            return m_algebra.outer;
        }
    }

    /// |entry|, or infinity for a NaN.
    template <class Entry>
    static Real size(const Entry& entry) {
        using std::abs;
        Real value;
        if constexpr (!is_scalar<Entry> && can<vector_space_norm, Entry>) {
            value = scalar_cast<Real>(odeint::vector_space_norm_inf<Entry>()(entry));
        } else {
            value = static_cast<Real>(abs(entry));
        }
        return is_finite(value) ? value : infinity<Real>();
    }

    /// Gives `out` the size `length`, and if it is a point, the direction of `entry`.
    template <class Entry>
    static void set_size(Entry& out, [[maybe_unused]] const Entry& entry, const Real& length) {
        if constexpr (is_scalar<Entry>) {
            out = scalar_cast<Entry>(length);
        } else {
            out = Real(length / std::max(size(entry), std::numeric_limits<Real>::min())) * entry;
        }
    }

    /// A user's norm may take in other processes, which must learn of a NaN too.
    template <class Entry>
    static void set_spoiled([[maybe_unused]] Entry& out) {
        if constexpr (is_scalar<Entry>) {
            out = scalar_cast<Entry>(infinity<Real>());
        }
    }

    /// The norms of odeint's own algebras do not compile for nested states.
    Real scratch_norm() {
        if constexpr (is_stock<Algebra>) {
            Real largest = 0;
            std::mutex guard;
            m_algebra.for_each1(m_scratch, [&](const auto& entry) {
                std::unique_lock<std::mutex> lock(guard, std::defer_lock);
                if constexpr (std::is_same_v<Algebra, odeint::openmp_range_algebra>) {
                    lock.lock();
                }
                largest = std::max(largest, size(entry));
            });
            processes_of(m_scratch).maximum(&largest, 1);
            return largest;
        } else {
            return scalar_cast<Real>(m_algebra.outer.norm_inf(m_scratch));
        }
    }

    algebra_type m_algebra;
    State m_scratch;
};

} // namespace boost_efcm::detail

#endif
