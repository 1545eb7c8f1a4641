// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ALGEBRA_SPACE_HPP
#define BOOST_EFCM_CORE_ALGEBRA_SPACE_HPP

#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <boost/numeric/odeint/algebra/vector_space_algebra.hpp>
#include <boost/numeric/odeint/util/detail/is_range.hpp>
#include <boost/numeric/odeint/util/is_resizeable.hpp>
#include <boost/numeric/odeint/util/same_size.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <type_traits>

namespace boost_efcm::detail {

/// Whether two containers agree in size, as far as odeint can tell.
template <class A, class B>
bool sizes_agree(const A& a, const B& b) {
    namespace odeint = boost::numeric::odeint;
    if constexpr ((std::is_same_v<A, B> && odeint::is_resizeable<A>::value) ||
                  (odeint::detail::is_range<A>::value && odeint::detail::is_range<B>::value)) {
        return odeint::same_size(a, b);
    } else {
        return true;
    }
}

/// The arithmetic of any odeint state, through its Algebra and Operations. The members are those
/// of flat_space.
template <class State, class Real, class Algebra, class Operations>
class algebra_space {
public:
    using state_type = State;
    using real_type = Real;
    using algebra_type = Algebra;
    static constexpr bool flat = false;
    /// A vector space algebra shows no entries, so there a state counts as a single one.
    static constexpr bool has_entries =
        !std::is_base_of_v<boost::numeric::odeint::vector_space_algebra, Algebra>;

    algebra_space(const State& u, const Algebra& algebra) : m_algebra(algebra), m_scratch(u) {}

    const Algebra& algebra() const { return m_algebra; }

    template <std::size_t Terms>
    void combine(State& out, const std::array<Real, Terms>& w,
                 const std::array<const State*, Terms>& x) {
        m_algebra.for_each2(out, *x[0], typename Operations::template scale_sum1<Real>(w[0]));
        for (std::size_t j = 1; j < Terms; ++j) {
            m_algebra.for_each3(out, out, *x[j], scale_sum2(Real(1), w[j]));
        }
    }

    void track(State& change, const State& a, const State& b, bool first) {
        m_algebra.for_each3(first ? change : m_scratch, a, b, scale_sum2(Real(1), Real(-1)));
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
                assign(out, entry.ratio);
            });
            found.ratio = norm_inf(m_scratch);
        }
        return found;
    }

    Real norm(const State& x) {
        if constexpr (has_entries) {
            m_algebra.for_each2(m_scratch, x,
                                [](auto& out, const auto& entry) { assign(out, size(entry)); });
            return norm_inf(m_scratch);
        } else {
            return size(norm_inf(x));
        }
    }

    bool finite(const State& x) { return is_finite(norm(x)); }

    bool equal(const State& a, const State& b) {
        m_algebra.for_each3(m_scratch, a, b, scale_sum2(Real(1), Real(-1)));
        return norm(m_scratch) == 0;
    }

    bool same_shape(const State& a, const State& b) const { return sizes_agree(a, b); }

private:
    using scale_sum2 = typename Operations::template scale_sum2<Real, Real>;

    /// |entry|, or infinity for a NaN, which odeint's norms would drop.
    template <class Entry>
    static Real size(const Entry& entry) {
        using std::abs;
        const auto value = static_cast<Real>(abs(entry));
        return is_finite(value) ? value : infinity<Real>();
    }

    template <class Entry>
    static void assign(Entry& entry, const Real& value) {
        entry = scalar_cast<Entry>(value);
    }

    Real norm_inf(const State& x) { return scalar_cast<Real>(m_algebra.norm_inf(x)); }

    Algebra m_algebra;
    State m_scratch;
};

} // namespace boost_efcm::detail

#endif
