// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_DIFFERENCE_STEP_HPP
#define BOOST_EFCM_DERIVATIVE_DIFFERENCE_STEP_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

namespace boost_efcm::detail {

/// The scale of a parameter p, and the delta by which differences move it. It sees only numbers.
///
/// The value of p need not tell its scale: 1e-12 may be a rate in small units, or next to nothing.
/// So the scale is the change in p that would change u by its own size, as far as the run has shown
/// that, and lies between |p| and 1. A delta is a small share of it, and of the change that would
/// move any one entry of u by its own scale. It is less while the model is seen to bend.
template <class Real>
class difference_step {
public:
    explicit difference_step(const Real& p) : m_size(magnitude(p)) {}

    /// Where du/dp is `steepness` times as large as u.
    Real inverse_scale(const Real& steepness) const {
        return m_size > 1               ? std::clamp<Real>(steepness, 1 / m_size, 1)
               : m_size * steepness > 1 ? Real(1 / m_size)
                                        : larger<Real>(steepness, 1);
    }

    /// The delta that is a `share` of the change whose inverse is given. It leaves the sign of p as
    /// it is, unless that would cost over three digits.
    Real wanted(const Real& share, const Real& inverse_change) const {
        const Real delta = std::min<Real>(
            std::min<Real>(share * m_boost, larger(share, most_share())) / inverse_change,
            m_ceiling);
        const bool keeps_sign = m_keeps_sign || 1000 * m_size > delta;
        return std::max<Real>(keeps_sign ? std::min<Real>(delta, m_size / 2) : delta,
                              4 * epsilon<Real>() * m_size);
    }

    /// Whether models at this delta serve where another is wanted. Each new one builds two more.
    static bool serves(const Real& delta, const Real& wanted) {
        return delta <= 2 * wanted && 8 * delta >= wanted;
    }

    /// The power of 2 at or below a delta, so that p + delta is exact.
    static Real rounded(const Real& delta) {
        using std::frexp;
        using std::ldexp;
        int exponent = 0;
        frexp(delta, &exponent);
        return ldexp(Real(0.5), exponent);
    }

    /// Has the next deltas be at most this one. Returns false if that is lost in rounding.
    bool lower_to(const Real& delta) {
        m_ceiling = delta;
        m_boost = larger<Real>(m_boost / 4, 1);
        return delta > 4 * epsilon<Real>() * m_size &&
               delta > (std::numeric_limits<Real>::min)() / epsilon<Real>();
    }

    /// Asks for deltas four times as large, which have less noise.
    void raise() {
        m_boost = std::min<Real>(4 * m_boost, 1 / epsilon<Real>());
        relax();
        relax();
    }

    /// Lets them grow back a little.
    void relax() {
        m_ceiling = std::min<Real>(m_ceiling, (std::numeric_limits<Real>::max)() / 4) * 2;
    }

    /// Whether a delta changes the sign of p.
    bool crosses(const Real& delta) const { return m_size > 0 && delta >= m_size; }

    /// The same. If it does, none will from now on.
    bool forbid_crossing(const Real& delta) {
        m_keeps_sign = m_keeps_sign || crosses(delta);
        return crosses(delta);
    }

private:
    static Real most_share() { return Real(1) / 16; }

    Real m_size;
    Real m_boost = 1;
    Real m_ceiling = (std::numeric_limits<Real>::max)();
    bool m_keeps_sign = false;
};

} // namespace boost_efcm::detail

#endif
