// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_BASIS_MODE_RESPONSES_HPP
#define BOOST_EFCM_BASIS_MODE_RESPONSES_HPP

#include <boost_efcm/basis/batch.hpp>
#include <boost_efcm/basis/legendre.hpp>
#include <boost_efcm/basis/moments.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

namespace boost_efcm::detail {

/// How a batch of modes with eigenvalues a answers to its initial values and to a polynomial
/// forcing: u' + a u = g for Order 1, and for Order 2 q'' + a q = g, with the parts q and p.
template <class Z, int Lanes, int Order>
class mode_responses {
public:
    using real_type = real_t<Z>;
    using lanes = batch<Z, Lanes>;

    /// `oscillates` says that all eigenvalues are real and not negative.
    mode_responses(index n, const real_type& h, bool oscillates)
        : m_terms(n), m_step(h), m_oscillates(oscillates) {}

    void take_up(const std::complex<real_type>* values, int count) {
        using std::sqrt;
        m_count = count;
        m_time = -1;
        m_values = m_rates = lanes::all(0);
        for (int i = 0; i < count; ++i) {
            const auto a = scalar_cast<Z>(values[i]);
            m_values.set(i, a);
            if constexpr (Order == 1) {
                m_rates.set(i, a);
            } else {
                m_rates.set(i, m_oscillates ? Z(0, sqrt(a.real())) : Z(sqrt(-a)));
            }
        }
    }

    /// Goes to t = time h.
    void move_to(const real_type& time) {
        if (time == m_time) {
            return;
        }
        m_time = time;
        const real_type span = time * m_step;
        m_moments.compute(m_rates * span, m_count, m_terms + Order - 1);
        if constexpr (Order == 2) {
            oscillate(span);
        }
    }

    /// The factor of the initial value of part `from` in `part`.
    const lanes& initial([[maybe_unused]] int part, [[maybe_unused]] int from) const {
        if constexpr (Order == 1) {
            return m_moments.exponential();
        } else {
            return m_initial[1 + from - part];
        }
    }

    /// h sum_j weights_j I_j, with the moments I_j of `part`.
    EIGEN_ALWAYS_INLINE lanes forced([[maybe_unused]] int part, const real_type* weights) const {
        const lanes* moments = m_moments.moments().data();
        if constexpr (Order == 2) {
            moments = m_forced[part].data();
        }
        lanes sum = moments[0] * weights[0];
        for (index j = 1; j < m_terms; ++j) {
            sum = sum + moments[j] * weights[j];
        }
        return sum * m_step;
    }

private:
    /// With w^2 = a, p answers to the moments of cos(w t), which are the even part of I_j at
    /// i w t. By parts, q answers to the same moments of the integral of P_j. Nothing divides by w.
    void oscillate(const real_type& span) {
        const index n = m_terms;
        std::array<lanes, max_terms>& c = m_forced[1];
        lanes& cosine = m_initial[1];
        std::copy_n(m_moments.moments().begin(), n + 1, c.begin());
        cosine = m_moments.exponential();
        if (!m_oscillates) {
            m_moments.compute(m_rates * real_type(-span), m_count, n + 1);
        }
        const auto make_even = [this](lanes& value, const lanes& mirrored) {
            value = m_oscillates ? lanes{value.re, lanes::all(0).im}
                                 : (value + mirrored) * real_type(0.5);
        };
        make_even(cosine, m_moments.exponential());
        for (index j = 0; j <= n; ++j) {
            make_even(c[j], m_moments.moments()[j]);
        }
        m_initial[2] = c[0] * span;
        m_initial[0] = m_values * m_initial[2] * real_type(-1);
        real_type below = span / 2;
        for (index j = 0; j < n; ++j) {
            const real_type above = span * legendre_integral<real_type>(j + 1);
            m_forced[0][j] = c[j + 1] * above + c[std::max<index>(j - 1, 0)] * below;
            below = -above;
        }
    }

    lanes m_values;
    lanes m_rates; // a, or i w
    scalar_moments<Z, Lanes> m_moments;
    std::array<lanes, Order == 2 ? 3 : 0> m_initial; // -w sin(w t), cos(w t), sin(w t) / w
    std::array<std::array<lanes, max_terms>, Order == 2 ? 2 : 0> m_forced;
    index m_terms;
    real_type m_step;
    real_type m_time = -1;
    int m_count = 0;
    bool m_oscillates;
};

} // namespace boost_efcm::detail

#endif
