// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_PHI_MODE_RESPONSES_HPP
#define BOOST_EFCM_MATH_PHI_MODE_RESPONSES_HPP

#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/core/simd.hpp>
#include <boost_efcm/math/phi/moments.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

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
        m_count = count;
        m_time = -1;
        m_values = lanes::all(0);
        for (int i = 0; i < count; ++i) {
            m_values.set(i, scalar_cast<Z>(values[i]));
        }
        if constexpr (Order == 2) {
            m_roots = roots_of(m_values);
            magnify_imaginary_parts();
        }
    }

    /// Goes to t = time h.
    void move_to(const real_type& time) {
        if (time == m_time) {
            return;
        }
        m_time = time;
        if constexpr (Order == 1) {
            m_moments.compute(m_values * real_type(time * m_step), m_count, m_terms);
        } else {
            oscillate(m_values, m_roots, m_parts);
            if (m_is_magnified) {
                restore_imaginary_parts();
            }
        }
    }

    /// The factor of the initial value of part `from` in `part`.
    const lanes& initial([[maybe_unused]] int part, [[maybe_unused]] int from) const {
        if constexpr (Order == 1) {
            return m_moments.exponential();
        } else {
            return m_parts.initial[1 + from - part];
        }
    }

    /// h sum_j weights_j I_j, with the moments I_j of `part`.
    EIGEN_ALWAYS_INLINE lanes forced([[maybe_unused]] int part, const real_type* weights) const {
        const lanes* moments = m_moments.moments().data();
        if constexpr (Order == 2) {
            moments = m_parts.forced[part].data();
        }
        lanes sum = moments[0] * weights[0];
        for (index j = 1; j < m_terms; ++j) {
            sum = sum + moments[j] * weights[j];
        }
        return sum * m_step;
    }

private:
    struct parts {
        std::array<lanes, Order == 2 ? 3 : 0> initial; ///< -w sin(w t), cos(w t), sin(w t) / w
        std::array<std::array<lanes, max_terms>, Order == 2 ? 2 : 0> forced;
    };

    /// i w, where w^2 = a.
    lanes roots_of(const lanes& a) const {
        using std::sqrt;
        lanes roots = lanes::all(0);
        for (int i = 0; i < m_count; ++i) {
            roots.set(i, m_oscillates ? Z(0, sqrt(a.re[i])) : Z(sqrt(-a.get(i))));
        }
        return roots;
    }

    /// With w^2 = a, p answers to the moments of cos(w t), which are the even part of I_j at
    /// i w t. By parts, q answers to the same moments of the integral of P_j. Nothing divides by w.
    void oscillate(const lanes& a, const lanes& roots, parts& out) {
        const real_type span = m_time * m_step;
        const index n = m_terms;
        m_moments.compute(roots * span, m_count, n + 1);
        std::array<lanes, max_terms>& c = out.forced[1];
        lanes& cosine = out.initial[1];
        std::copy_n(m_moments.moments().begin(), n + 1, c.begin());
        cosine = m_moments.exponential();
        if (!m_oscillates) {
            m_moments.compute(roots * real_type(-span), m_count, n + 1);
        }
        const auto make_even = [this](lanes& value, const lanes& mirrored) {
            value = m_oscillates ? lanes{value.re, lanes::all(0).im}
                                 : (value + mirrored) * real_type(0.5);
        };
        make_even(cosine, m_moments.exponential());
        for (index j = 0; j <= n; ++j) {
            make_even(c[j], m_moments.moments()[j]);
        }
        out.initial[2] = c[0] * span;
        out.initial[0] = a * out.initial[2] * real_type(-1);
        real_type below = span / 2;
        for (index j = 0; j < n; ++j) {
            const real_type above = span * legendre_integral<real_type>(j + 1);
            out.forced[0][j] = c[j + 1] * above + c[std::max<index>(j - 1, 0)] * below;
            below = -above;
        }
    }

    /// The even part is a difference, which would round away the effect of a tiny imaginary part of
    /// a, as in a complex step. That effect is linear, so it is found for a larger part.
    void magnify_imaginary_parts() {
        using std::pow;
        m_magnified = m_values;
        m_is_magnified = false;
        for (int i = 0; i < m_count; ++i) {
            if (m_values.im[i] != 0) {
                const real_type rate = 1 / magnitude(m_step);
                const real_type least = pow(epsilon<real_type>(), real_type(1) / 3) * rate *
                                        (std::max)(rate, magnitude(m_roots.get(i)));
                m_magnified.im[i] = magnitude(m_values.im[i]) < least ? least : m_values.im[i];
                m_is_magnified = m_is_magnified || m_magnified.im[i] == least;
            }
        }
    }

    void restore_imaginary_parts() {
        parts large;
        oscillate(m_magnified, roots_of(m_magnified), large);
        for (int i = 0; i < m_count; ++i) {
            const real_type share =
                m_values.im[i] == 0 ? real_type(0) : real_type(m_values.im[i] / m_magnified.im[i]);
            for (index j = 0; j < 3; ++j) {
                m_parts.initial[j].im[i] = large.initial[j].im[i] * share;
            }
            for (index j = 0; j < 2 * m_terms; ++j) {
                m_parts.forced[j % 2][j / 2].im[i] = large.forced[j % 2][j / 2].im[i] * share;
            }
        }
    }

    lanes m_values;
    lanes m_roots;
    lanes m_magnified;
    scalar_moments<Z, Lanes> m_moments;
    parts m_parts;
    bool m_is_magnified = false;
    index m_terms;
    real_type m_step;
    real_type m_time = -1;
    int m_count = 0;
    bool m_oscillates;
};

} // namespace boost_efcm::detail

#endif
