// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_KRYLOV_ARNOLDI_HPP
#define BOOST_EFCM_OPERATOR_KRYLOV_ARNOLDI_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/processes.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <random>
#include <vector>

namespace boost_efcm::detail {

/// A Krylov space for x' + V x = sum_j P_j(s) kappa_j. The polynomials join x as unknowns y:
///
///     x' = -V x + K y,   y' = D y,
///
/// so one space serves every s. y_j is P_j(s) times the size of kappa_j, which keeps K and D
/// small, and is left out where that size is negligible. x may be spread over processes.
template <class Scalar>
class arnoldi {
public:
    using real_type = real_t<Scalar>;

    arnoldi(const peers<real_type>& processes, index rows, index max_dimension)
        : m_processes(processes), m_rows(rows), m_total_rows(real_type(rows)),
          m_max_dimension(max_dimension), m_x(rows, 0) {
        m_processes.sum(&m_total_rows, 1);
    }

    /// Takes up the forcing h kappa. Returns the largest entry of it and of u0, which is the
    /// unit of all else, or infinity if an entry is not finite.
    real_type set_problem(const vector<Scalar>& u0, const matrix<Scalar>& kappa, const real_type& h,
                          const real_type& accuracy) {
        using std::sqrt;
        index n = kappa.cols();
        std::vector<real_type> size(n + 1, largest_entry(u0.data(), m_rows));
        for (index j = 0; j < n; ++j) {
            size[j] = magnitude(h) * largest_entry(kappa.data() + j * m_rows, m_rows);
        }
        m_processes.maximum(size.data(), n + 1);
        m_unit = *std::max_element(size.begin(), size.end());
        if (m_unit < (std::numeric_limits<real_type>::min)() || !is_finite(m_unit)) {
            return is_finite(m_unit) ? real_type(0) : m_unit;
        }
        while (n > 0 && 8 * size[n - 1] <= accuracy) {
            --n;
        }
        m_coupling = h / m_unit;
        m_weights.resize(n);
        for (index j = 0; j < n; ++j) {
            m_weights[j] = square(kappa.data() + j * m_rows, m_rows, m_coupling);
        }
        m_processes.sum(m_weights.data(), n);
        real_type envelope = epsilon<real_type>();
        for (index j = n - 1; j >= 0; --j) {
            m_weights[j] = envelope = std::max<real_type>(envelope, sqrt(m_weights[j]));
        }
        const matrix<real_type> d = legendre_derivative<real_type>(n);
        m_derivative = tabulate<Scalar>(n, n, [&](index j, index m) {
            return real_type(d(j, m) * m_weights[j] / m_weights[m]);
        });
        return m_unit;
    }

    /// Starts a space at the time s, where the solution is `start`.
    void restart(const vector<Scalar>& start, const real_type& s) {
        const index n = m_derivative.rows();
        m_dimension = 0;
        reserve(2);
        m_y.resize(n, m_max_dimension + 1);
        m_hessenberg.setZero(m_max_dimension + 1, m_max_dimension + 1);
        std::vector<real_type> p(n);
        legendre(s, n, p.data());
        set_scaled(x(0), start.data(), real_type(1 / m_unit), m_rows);
        for (index j = 0; j < n; ++j) {
            m_y(j, 0) = real_type(p[j] * m_weights[j]);
        }
        m_length = norm(0);
        m_is_closed = false;
        normalize(0, m_length);
    }

    /// Adds the vector that `image(x, y, next_x, next_y)` makes of the last, orthogonal to the
    /// last `depth` ones.
    template <class Image>
    void extend(Image& image, index depth) {
        const index m = m_dimension;
        reserve(m + 2);
        image(x(m), y(m), x(m + 1), y(m + 1));
        const index count = (std::min)(depth, m + 1);
        const real_type before = norm(m + 1);
        real_type after = before;
        // Gram-Schmidt, and once more if much was cancelled.
        for (int pass = 0; pass < 2 && (pass == 0 || 8 * after < before); ++pass) {
            orthogonalize(m + 1 - count, count);
            after = norm(m + 1);
        }
        m_is_closed = !(after > epsilon<real_type>() * epsilon<real_type>() * before);
        m_is_nearly_closed = after * after < epsilon<real_type>() * before * before;
        m_hessenberg(m + 1, m) = m_is_closed ? real_type(0 * after) : after; // keeps a NaN
        normalize(m + 1, m_is_closed ? real_type(0) : after);
        m_dimension = m + 1;
    }

    /// out += scale K y
    void add_forcing(const matrix<Scalar>& kappa, const Scalar* from, const real_type& scale,
                     Scalar* out) {
        const index n = m_derivative.rows();
        m_scratch.resize(n);
        for (index j = 0; j < n; ++j) {
            m_scratch[j] = from[j] * real_type(m_coupling / m_weights[j]);
        }
        add_product(out, panel_of(kappa).columns(0, n), m_scratch.data(), scale);
    }

    /// out += the solution with these coordinates.
    void add_solution(const std::vector<Scalar>& coordinates, Scalar* out) const {
        add_product(out, panel_of(m_x).columns(0, static_cast<index>(coordinates.size())),
                    coordinates.data(), m_unit * m_length);
    }

    /// The largest entry of the error that a unit coordinate on the newest vector stands for.
    real_type error_unit() const {
        using std::sqrt;
        real_type entry = largest_entry(m_x.data() + m_dimension * m_rows, m_rows);
        m_processes.maximum(&entry, 1);
        const real_type spread = 1 / sqrt(std::max<real_type>(m_total_rows, 1));
        return m_unit * m_length * (std::max)(entry, spread);
    }

    /// Whether to look at the error now, if it was last looked at with `checked` vectors. That
    /// takes some m^3 operations, which matter unless the vectors are long.
    bool is_worth_checking(index checked) const {
        const index m = m_dimension;
        return is_full() || m_is_nearly_closed || 3 * m >= 4 * checked + 4 ||
               real_type(m - checked) * m_total_rows > real_type(20 * m * m);
    }

    bool is_full() const { return m_is_closed || m_dimension == m_max_dimension; }
    index dimension() const { return m_dimension; }
    index max_dimension() const { return m_max_dimension; }
    const matrix<Scalar>& derivative() const { return m_derivative; }

    /// A multiple of the Hessenberg matrix, made square by a column of zeros for the newest vector.
    matrix<Scalar> projection(const real_type& scale) const {
        return tabulate<Scalar>(m_dimension + 1, m_dimension + 1, [&](index i, index j) {
            return Scalar(m_hessenberg(i, j) * scale);
        });
    }

    /// The same, with each entry moved in its last bits. A badly scaled or far from normal
    /// V can make the solution very sensitive to that, which no estimate of truncation shows.
    matrix<Scalar> shaken_projection(const real_type& scale) const {
        matrix<Scalar> h = projection(scale);
        std::minstd_rand signs;
        for (index j = 0; j < m_dimension; ++j) {
            for (index i = 0; i < m_dimension; ++i) {
                h(i, j) *=
                    real_type(1 + epsilon<real_type>() * (static_cast<int>(signs() % 9) - 4));
            }
        }
        return h;
    }

    /// Whether shaking has left these coordinates within `allowed`, or with all but four digits.
    static bool is_steady(const std::vector<Scalar>& coordinates, const std::vector<Scalar>& shaken,
                          const real_type& allowed) {
        const auto count = static_cast<index>(coordinates.size());
        const real_type bound = std::max<real_type>(
            allowed, 10000 * epsilon<real_type>() *
                         std::max<real_type>(1, largest_entry(coordinates.data(), count)));
        return std::equal(
            coordinates.begin(), coordinates.end(), shaken.begin(),
            [&](const Scalar& a, const Scalar& b) { return magnitude<Scalar>(a - b) <= bound; });
    }

private:
    Scalar* x(index j) { return m_x.data() + j * m_rows; }
    Scalar* y(index j) { return m_y.data() + j * m_y.rows(); }

    void orthogonalize(index first, index count) {
        const index next = m_dimension + 1;
        const panel<const Scalar> xs{x(first), m_rows, count};
        const panel<const Scalar> ys{y(first), m_y.rows(), count};
        m_scratch.resize(2 * count);
        Scalar* overlap = m_scratch.data();
        set_adjoint_product(overlap, xs, x(next));
        m_processes.sum(reinterpret_cast<real_type*>(overlap), count * width<Scalar>);
        set_adjoint_product(overlap + count, ys, y(next));
        for (index i = 0; i < count; ++i) {
            overlap[i] += overlap[count + i];
            m_hessenberg(first + i, m_dimension) += overlap[i];
        }
        add_product(x(next), xs, overlap, -1);
        add_product(y(next), ys, overlap, -1);
    }

    /// |scale v|^2
    static real_type square(const Scalar* v, index size, const real_type& scale = 1) {
        return (Eigen::Map<const vector<Scalar>>(v, size) * scale).squaredNorm();
    }

    real_type norm(index j) {
        using std::sqrt;
        real_type sum = square(x(j), m_rows);
        m_processes.sum(&sum, 1);
        return sqrt(sum + square(y(j), m_y.rows()));
    }

    void normalize(index j, const real_type& length) {
        const real_type inverse = length == 0 ? real_type(0) : real_type(1 / length);
        set_scaled(x(j), x(j), inverse, m_rows);
        set_scaled(y(j), y(j), inverse, m_y.rows());
    }

    void reserve(index columns) {
        if (m_x.cols() < columns) {
            matrix<Scalar> wider(m_rows, (std::min)(columns + columns / 2, m_max_dimension + 1));
            std::copy_n(m_x.data(), m_x.size(), wider.data());
            m_x.swap(wider);
        }
    }

    peers<real_type> m_processes;
    index m_rows;
    real_type m_total_rows;
    index m_max_dimension;
    index m_dimension = 0;
    bool m_is_closed = false;
    bool m_is_nearly_closed = false;
    real_type m_unit = 0;
    real_type m_length = 0;
    real_type m_coupling = 0;
    std::vector<real_type> m_weights;
    matrix<Scalar> m_derivative;
    matrix<Scalar> m_x;
    matrix<Scalar> m_y;
    matrix<Scalar> m_hessenberg;
    std::vector<Scalar> m_scratch;
};

} // namespace boost_efcm::detail

#endif
