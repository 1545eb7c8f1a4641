// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_PHI_MATRIX_MOMENTS_HPP
#define BOOST_EFCM_MATH_PHI_MATRIX_MOMENTS_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/linalg/dense/balance.hpp>
#include <boost_efcm/math/quadrature/expansion.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

#include <algorithm>
#include <vector>

namespace boost_efcm::detail {

/// The number of terms after which the series of exp(Z) with |Z| <= norm <= 1 is below rounding.
template <class Real>
index series_length(const Real& norm) {
    index length = 2;
    for (Real term = norm / 2; term > epsilon<Real>() / 4; term *= norm / Real(length)) {
        ++length;
    }
    return length;
}

/// Row m holds the coefficients of (-Z)^m in exp(-a Z) - I, I_0(a Z), ..., I_{n-1}(a Z):
/// a^m / m!, and a^m (-1)^j sqrt(2j + 1) m! / ((m - j)! (m + j + 1)!).
template <class T>
matrix<T> moment_series(const real_t<T>& a, index length, index n) {
    using real = real_t<T>;
    const std::array<real, max_terms + 1>& scale = legendre_scales<real>();
    matrix<T> series = zeros<T>(length, n + 1);
    real taylor = 1;
    for (index m = 0; m < length; ++m) {
        series(m, 0) = m == 0 ? real(0) : taylor;
        real term = taylor / real(m + 1);
        taylor = term * a;
        for (index j = 0; j < (std::min)(n, m + 1); ++j) {
            series(m, j + 1) = real(term * scale[j]);
            term *= real(j - m) / real(m + j + 2);
        }
    }
    return series;
}

/// exp(-c V) and I_0(c V), ..., I_{n-1}(c V) for a dense V and 0 <= c <= 1: a series for
/// c V / 2^s, whose powers all c share, and then s doublings. All results are for the balanced V.
template <class T>
class matrix_moments {
public:
    using real_type = real_t<T>;

    /// The moments of one Z.
    struct level {
        matrix<T> blocks;      ///< [exp(-Z), I_0(Z), ..., I_{n-1}(Z)]
        std::vector<T> offset; ///< the diagonal of exp(-Z) - I
    };

    matrix_moments(matrix<T> v, index n)
        : m_size(v.rows()), m_terms(n), m_scale(balance(panel_of(v))),
          m_product(m_size, m_size * (n + 1)), m_sum(m_size * m_size, n), m_diagonal(m_size) {
        using std::abs;
        const index d = m_size;
        real_type norm = 0;
        for (index j = 0; j < d; ++j) {
            real_type sum = 0;
            for (index i = 0; i < d; ++i) {
                sum += abs(v(i, j));
            }
            norm = (std::max)(norm, sum);
        }
        // Without moments a doubling is as cheap as a term of the series, and saves more than one.
        const real_type radius = n == 0 ? real_type(0.125) : real_type(1);
        for (; is_finite(norm) && norm * m_unit > radius; m_unit /= 2) {
            ++m_doublings;
        }
        m_length = series_length(is_finite(norm) ? real_type(norm * m_unit) : real_type(1));
        m_powers.resize(d, d * m_length);
        for (index j = 0; j < d; ++j) {
            for (index i = 0; i < d; ++i) {
                m_powers(i, j) = T(i == j ? 1 : 0);
                m_powers(i, d + j) = v(i, j) * real_type(-m_unit);
            }
        }
        for (index known = 2; known < m_length;) { // Z^(known-1) [Z, Z^2, ...] in one product
            const index more = (std::min)(known - 1, m_length - known);
            set_product(beside(m_powers, known, more), beside(m_powers, known - 1, 1),
                        beside(m_powers, 1, more));
            known += more;
        }
        if (n > 0) {
            m_left = converted<T>(expansion<real_type>::of(n).halves()[0]);
            m_right = converted<T>(expansion<real_type>::of(n).halves()[1]);
        }
    }

    /// The peak memory, in matrices like V, that n moments take while they are computed.
    static double work_matrices(index n) {
        return static_cast<double>(series_length(real_type(1)) + 4 * n + 5);
    }

    /// D, with V = D balanced(V) D^-1.
    const std::vector<real_type>& scale() const { return m_scale; }
    /// The series, of length() terms, serves for c up to unit() = 2^-doublings().
    const real_type& unit() const { return m_unit; }
    int doublings() const { return m_doublings; }
    index length() const { return m_length; }

    /// -unit() V
    matrix<T> generator() const {
        return tabulate<T>(m_size, m_size,
                           [&](index i, index j) { return m_powers(i, m_size + j); });
    }

    level at(const real_type& c) {
        real_type a = c / m_unit;
        int doublings = 0;
        for (; a > 1; a /= 2) {
            ++doublings;
        }
        level z{matrix<T>(m_size, m_size * (m_terms + 1)), std::vector<T>(m_size)};
        const matrix<T> series = moment_series<T>(a, m_length, m_terms);
        set_product(stacked(z.blocks, 0, m_terms + 1), stacked(m_powers, 0, m_length),
                    panel_of(series));
        for (index i = 0; i < m_size; ++i) {
            z.offset[i] = z.blocks(i, i);
            z.blocks(i, i) += T(1);
        }
        for (; doublings > 0; --doublings) {
            double_up(z);
        }
        return z;
    }

    /// From Z to 2Z: I_j(2Z) = sum_m (L_mj exp(-Z) + R_mj) I_m(Z) / 2, where L and R restrict P_j
    /// to the halves of [0, 1].
    void double_up(level& z) {
        if (m_terms > 0) {
            set_product(beside(m_product, 1, m_terms), beside(z.blocks, 0, 1),
                        beside(z.blocks, 1, m_terms));
            set_product(panel_of(m_sum), stacked(m_product, 1, m_terms), panel_of(m_left));
            add_product(panel_of(m_sum), stacked(z.blocks, 1, m_terms), panel_of(m_right));
            std::copy_n(m_sum.data(), m_sum.size(), stacked(z.blocks, 1, m_terms).data);
        }
        square_exponential(z);
    }

private:
    /// `count` square blocks of `blocks`, side by side.
    panel<T> beside(matrix<T>& blocks, index first, index count) const {
        return panel_of(blocks).columns(first * m_size, count * m_size);
    }

    /// The same, with each block as one column.
    panel<T> stacked(matrix<T>& blocks, index first, index count) const {
        return beside(blocks, first, count).reshaped(m_size * m_size, count);
    }

    /// Squares E = exp(-Z). An entry of the diagonal near 1 is carried as E_ii - 1, or slow modes
    /// would drown in rounding, and one far from 1 as itself, or damped modes would.
    /// Eigen's `exp()` does not keep both.
    void square_exponential(level& z) {
        const panel<T> e = beside(z.blocks, 0, 1);
        const panel<T> square = beside(m_product, 0, 1); // of the part off the diagonal
        for (index j = 0; j < m_size; ++j) {
            m_diagonal[j] = e(j, j);
            e(j, j) = T(0);
        }
        set_product(square, e, e);
        for (index j = 0; j < m_size; ++j) {
            const T own = m_diagonal[j];
            for (index i = 0; i < m_size; ++i) {
                e(i, j) = product<T>(e(i, j), T(m_diagonal[i] + own)) + square(i, j);
            }
            z.offset[j] = product<T>(z.offset[j], T(T(2) + z.offset[j])) + square(j, j);
            if (2 * magnitude(z.offset[j]) < 1) {
                e(j, j) = T(1) + z.offset[j];
            } else {
                e(j, j) = product(own, own) + square(j, j);
                z.offset[j] = e(j, j) - T(1);
            }
        }
    }

    index m_size;
    index m_terms;
    std::vector<real_type> m_scale;
    real_type m_unit = 1;
    int m_doublings = 0;
    index m_length = 0;
    matrix<T> m_powers;
    matrix<T> m_left;
    matrix<T> m_right;
    matrix<T> m_product;
    matrix<T> m_sum;
    std::vector<T> m_diagonal;
};

} // namespace boost_efcm::detail

#endif
