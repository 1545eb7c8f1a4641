// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_PHI_MOMENTS_HPP
#define BOOST_EFCM_MATH_PHI_MOMENTS_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/core/simd.hpp>
#include <boost_efcm/math/quadrature/expansion.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

namespace boost_efcm {
namespace detail {

/// exp(-z) and I_j(z) = int_0^1 P_j(s) exp(-(1 - s) z) ds, for a batch of real or complex z.
///
/// With x = z/2, I_j = sqrt(2j + 1) y_j and y_j = exp(-x) i_j(x), a modified spherical Bessel
/// function, so y_{j-1} - y_{j+1} = (2j + 1) y_j / x. Unlike the paper's sum of phi functions,
/// this recurrence loses no digits if it is run in the right direction.
template <class Z, int Lanes>
class scalar_moments {
public:
    using real_type = real_t<Z>;
    using lanes = batch<Z, Lanes>;

    /// Works on the first `count` entries of z, and leaves finite values in the other lanes.
    void compute(const lanes& z, int count, index n) {
        // Each recurrence gives zero in the lanes of the other.
        lanes inner = lanes::all(0);
        lanes unit = inner;
        lanes inverse = inner;
        m_exponential = inner;
        real_type reach = -1;
        bool any_upward = false;
        bool any_growth = false;
        for (int i = 0; i < count; ++i) {
            const bool grows = z.re[i] < 0;
            const Z x = z.get(i) * real_type(grows ? -0.5 : 0.5);
            m_exponential.set(i, decay(z.get(i)));
            if (is_stable_upward(x, n)) {
                inverse.set(i, reciprocal(z.get(i)));
                any_upward = true;
            } else {
                inner.set(i, x);
                unit.set(i, grows ? m_exponential.get(i) : Z(1));
                reach = std::max<real_type>(reach, Eigen::numext::abs2(x));
                any_growth = any_growth || grows;
            }
        }
        if (reach < 0) {
            std::fill_n(m_moment.begin(), n, lanes::all(0));
        } else {
            recur_downward(inner, unit, reach, n);
        }
        // I_j(z) = (-1)^j exp(-z) I_j(-z)
        for (int i = 0; any_growth && i < count; ++i) {
            for (index j = 1; z.re[i] < 0 && j < n; j += 2) {
                m_moment[j].set(i, -m_moment[j].get(i));
            }
        }
        if (any_upward) {
            recur_upward(inverse, n);
        }
    }

    const lanes& exponential() const { return m_exponential; }
    const std::array<lanes, max_terms>& moments() const { return m_moment; }

private:
    static Z reciprocal(const Z& z) {
        if constexpr (is_complex<Z>) {
            const real_type scale = 1 / magnitude(z);
            const Z unit = z * scale;
            return std::conj(unit) * real_type(scale / Eigen::numext::abs2(unit));
        } else {
            return 1 / z;
        }
    }

    /// exp(-z), and zero in place of the subnormal numbers that slow some processors down.
    static Z decay(const Z& z) {
        using std::cos;
        using std::exp;
        using std::sin;
        const real_type rate = Eigen::numext::real(z);
        if (rate > real_type(-0.693) * std::numeric_limits<real_type>::min_exponent) {
            return Z(0);
        }
        const real_type size = rate == 0 ? real_type(1) : real_type(exp(-rate));
        if constexpr (is_complex<Z>) {
            if (z.imag() != 0) {
                return Z(size * cos(z.imag()), -size * sin(z.imag()));
            }
        }
        return Z(size);
    }

    /// Upward, errors grow like exp(n^2 Re(1/x) / 2) once |x| > n. A NaN goes upward too.
    static bool is_stable_upward(const Z& x, index n) {
        const real_type square = Eigen::numext::abs2(x);
        return !is_finite(square) || !(square < real_type(n * n) ||
                                       4 * square < real_type(n * n) * Eigen::numext::real(x));
    }

    void recur_upward(const lanes& inverse, index n) {
        const std::array<real_type, max_terms + 1>& scale = legendre_scales<real_type>();
        lanes previous = (lanes::all(1) + m_exponential) * inverse;
        lanes current = (lanes::all(1) + m_exponential * real_type(-1)) * inverse;
        for (index j = 0; j < n; ++j) {
            m_moment[j] = m_moment[j] + current * scale[j];
            const lanes next = previous + inverse * real_type(-4 * j - 2) * current;
            previous = current;
            current = next;
        }
    }

    /// Miller's algorithm for w_j = y_j (2j + 1)!! / x^j, which needs no division by x. It is
    /// normalised by sum_j (2j + 1) y_j = 1, which has no zeros to avoid, as y_0 has.
    void recur_downward(const lanes& x, const lanes& unit, const real_type& largest_square,
                        index n) {
        using std::sqrt;
        const real_type reach = sqrt(largest_square);
        index top = 0;
        for (real_type term = 1; top < n || term > epsilon<real_type>(); ++top) {
            term *= reach / real_type(2 * top + 1);
        }
        const lanes square = x * x;
        lanes above = lanes::all(0);
        lanes w = lanes::all(1);
        lanes sum = w;
        real_type upper = 1 / real_type(2 * top + 3);
        real_type middle = 1 / real_type(2 * top + 1);
        for (index j = top - 1; j >= 0; --j) {
            const real_type lower = 1 / real_type(2 * j + 1);
            const lanes next = w + square * real_type(upper * middle) * above;
            above = w;
            w = next;
            sum = w + x * lower * sum;
            if (j < n) {
                m_moment[j] = w;
            }
            upper = middle;
            middle = lower;
        }
        const std::array<real_type, max_terms + 1>& scale = legendre_scales<real_type>();
        lanes factor = unit * sum.inverse();
        for (index j = 0; j < n; ++j) {
            m_moment[j] = m_moment[j] * scale[j] * factor;
            factor = factor * (x * real_type(1 / real_type(2 * j + 3)));
        }
    }

    lanes m_exponential;
    std::array<lanes, max_terms> m_moment;
};

} // namespace detail

/// The paper's I_{j,c}(z) = int_0^1 P_j(c s) exp(-(1 - s) c z) ds for j < n, a real or complex z,
/// and 0 <= c <= 1. So v' + a v = P_j(t/h) with v(0) = 0 has v(c h) = c h I_{j,c}(h a).
/// Throws std::invalid_argument if n is too large or c is out of range.
template <class Scalar>
std::vector<Scalar> exponential_moments(const Scalar& z, std::size_t n,
                                        const detail::real_t<Scalar>& c = 1) {
    using real = detail::work_t<detail::real_t<Scalar>>;
    using work = detail::with_precision<Scalar, real>;
    if (n > detail::max_nodes + 1 || !detail::is_finite(c) || c < 0 || c > 1) {
        detail::refuse("exponential_moments needs n <= ", detail::max_nodes + 1,
                       " and 0 <= c <= 1, but has n = ", n, " and c = ", c);
    }
    const auto terms = static_cast<detail::index>(n);
    detail::scalar_moments<work, 1> moments;
    auto argument = detail::batch<work, 1>::all(0);
    argument.set(0, detail::scalar_cast<work>(z) * real(c));
    moments.compute(argument, 1, terms);
    const detail::matrix<real> t = detail::expansion<real>::of(terms).restriction(0, c);
    std::vector<Scalar> result;
    for (detail::index j = 0; j < terms; ++j) {
        work sum(0);
        for (detail::index m = 0; m <= j; ++m) {
            sum += moments.moments()[m].get(0) * t(m, j);
        }
        result.push_back(detail::scalar_cast<Scalar>(sum));
    }
    return result;
}

} // namespace boost_efcm

#endif
