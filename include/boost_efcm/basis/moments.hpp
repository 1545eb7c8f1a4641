// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_BASIS_MOMENTS_HPP
#define BOOST_EFCM_BASIS_MOMENTS_HPP

#include <boost_efcm/basis/expansion.hpp>
#include <boost_efcm/basis/legendre.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <vector>

namespace boost_efcm {
namespace detail {

/// exp(-z) and I_j(z) = int_0^1 P_j(s) exp(-(1 - s) z) ds, for several real or complex z at once.
///
/// With x = z/2, I_j = sqrt(2j + 1) y_j and y_j = exp(-x) i_j(x), a modified spherical Bessel
/// function, so y_{j-1} - y_{j+1} = (2j + 1) y_j / x. Unlike the paper's sum of phi functions,
/// this recurrence loses no digits if it is run in the right direction.
template <class Z, int Lanes>
class scalar_moments {
public:
    using real_type = real_t<Z>;
    using lanes = std::array<Z, Lanes>;

    /// Works on the first `count` entries of z, and leaves finite values in the other lanes.
    void compute(const lanes& z, int count, index n) {
        lanes x{};
        std::array<bool, Lanes> upward{};
        real_type reach = 0;
        for (int i = 0; i < count; ++i) {
            m_exponential[i] = decay(z[i]);
            const Z half = z[i] * real_type(grows(z[i]) ? -0.5 : 0.5);
            upward[i] = is_stable_upward(half, n);
            if (!upward[i]) {
                x[i] = half;
                reach = std::max<real_type>(reach, Eigen::numext::abs2(half));
            }
        }
        recur_downward(x, reach, n);
        for (int i = 0; i < count; ++i) {
            if (upward[i]) {
                recur_upward(z[i], i, n);
            } else if (grows(z[i])) { // I_j(z) = (-1)^j exp(-z) I_j(-z)
                for (index j = 0; j < n; ++j) {
                    m_moment[j][i] =
                        product<Z>(m_moment[j][i], j % 2 == 0 ? m_exponential[i] : -m_exponential[i]);
                }
            }
        }
    }

    const lanes& exponential() const { return m_exponential; }
    const lanes& moment(index j) const { return m_moment[j]; }

private:
    static bool grows(const Z& z) { return Eigen::numext::real(z) < 0; }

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
        using std::log;
        using std::sin;
        static const real_type underflow = -log(std::numeric_limits<real_type>::min());
        const real_type rate = Eigen::numext::real(z);
        if (rate > underflow) {
            return Z(0);
        }
        const real_type size = rate == 0 ? real_type(1) : real_type(exp(-rate));
        if constexpr (is_complex<Z>) {
            return Z(size * cos(z.imag()), -size * sin(z.imag()));
        } else {
            return size;
        }
    }

    /// Upward, errors grow like exp(n^2 Re(1/x) / 2) once |x| > n. A NaN goes upward too.
    static bool is_stable_upward(const Z& x, index n) {
        const real_type square = Eigen::numext::abs2(x);
        return !(square < real_type(n * n) ||
                 4 * square < real_type(n * n) * Eigen::numext::real(x));
    }

    void recur_upward(const Z& z, int lane, index n) {
        const std::array<real_type, max_terms + 1>& scale = legendre_scales<real_type>();
        const Z inverse = reciprocal(z);
        Z previous = product<Z>(Z(1) + m_exponential[lane], inverse);
        Z current = product<Z>(Z(1) - m_exponential[lane], inverse);
        for (index j = 0; j < n; ++j) {
            m_moment[j][lane] = current * scale[j];
            const Z next = previous - product<Z>(inverse * real_type(4 * j + 2), current);
            previous = current;
            current = next;
        }
    }

    /// Miller's algorithm for w_j = y_j (2j + 1)!! / x^j, which needs no division by x. It is
    /// normalised by sum_j (2j + 1) y_j = 1, which has no zeros to avoid, as y_0 has.
    void recur_downward(const lanes& x, const real_type& largest_square, index n) {
        using std::sqrt;
        const real_type reach = sqrt(largest_square);
        index top = 0;
        for (real_type term = 1; top < n || term > epsilon<real_type>(); ++top) {
            term *= reach / real_type(2 * top + 1);
        }
        lanes square{};
        lanes above{};
        lanes w{};
        for (int i = 0; i < Lanes; ++i) {
            square[i] = product(x[i], x[i]);
            w[i] = Z(1);
        }
        lanes sum = w;
        real_type upper = 1 / real_type(2 * top + 3);
        real_type middle = 1 / real_type(2 * top + 1);
        for (index j = top - 1; j >= 0; --j) {
            const real_type lower = 1 / real_type(2 * j + 1);
            const real_type coupling = upper * middle;
            for (int i = 0; i < Lanes; ++i) {
                const Z next = w[i] + product<Z>(square[i] * coupling, above[i]);
                above[i] = w[i];
                w[i] = next;
                sum[i] = next + product<Z>(x[i] * lower, sum[i]);
            }
            if (j < n) {
                m_moment[j] = w;
            }
            upper = middle;
            middle = lower;
        }
        const std::array<real_type, max_terms + 1>& scale = legendre_scales<real_type>();
        lanes factor{};
        std::transform(sum.begin(), sum.end(), factor.begin(), reciprocal);
        for (index j = 0; j < n; ++j) {
            const real_type shrink = 1 / real_type(2 * j + 3);
            for (int i = 0; i < Lanes; ++i) {
                m_moment[j][i] = product<Z>(m_moment[j][i] * scale[j], factor[i]);
                factor[i] = product<Z>(factor[i], x[i] * shrink);
            }
        }
    }

    lanes m_exponential{};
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
    if (n > detail::max_nodes + 1 || !(c >= 0 && c <= 1)) {
        detail::refuse("exponential_moments needs n <= ", detail::max_nodes + 1,
                       " and 0 <= c <= 1, but has n = ", n, " and c = ", c);
    }
    const auto terms = static_cast<detail::index>(n);
    detail::scalar_moments<work, 1> moments;
    moments.compute({work(detail::scalar_cast<work>(z) * real(c))}, 1, terms);
    const detail::matrix<real> t = detail::expansion<real>::of(terms).restriction(0, c);
    std::vector<Scalar> result;
    for (detail::index j = 0; j < terms; ++j) {
        work sum(0);
        for (detail::index m = 0; m <= j; ++m) {
            sum += moments.moment(m)[0] * t(m, j);
        }
        result.push_back(detail::scalar_cast<Scalar>(sum));
    }
    return result;
}

} // namespace boost_efcm

#endif
