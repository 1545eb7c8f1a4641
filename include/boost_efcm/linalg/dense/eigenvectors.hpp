// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_EIGENVECTORS_HPP
#define BOOST_EFCM_LINALG_DENSE_EIGENVECTORS_HPP

#include <boost_efcm/linalg/dense/balance.hpp>
#include <boost_efcm/linalg/dense/inverse.hpp>
#include <boost_efcm/linalg/dense/schur.hpp>

#include <algorithm>
#include <array>
#include <complex>
#include <limits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A = V diag(values) V^-1, as far as that can be had. In a real V two columns that follow each
/// other stand for a pair of complex eigenvalues: their coordinates are the real and the imaginary
/// part of one mode, and both have its value.
template <class Scalar>
class eigenvectors {
    using real = real_t<Scalar>;
    using complex = std::complex<real>;

public:
    /// A is balanced first, but for rows and columns with norms below `least`.
    explicit eigenvectors(matrix<Scalar> a, const real& least = 0);

    /// 2 for the first column of a pair, and otherwise 1.
    index columns_from(index j) const {
        return !is_complex<Scalar> && values[j].imag() != 0 ? 2 : 1;
    }

    bool has_pairs() const {
        return !is_complex<Scalar> && std::any_of(values.begin(), values.end(),
                                                  [](const complex& x) { return x.imag() != 0; });
    }

    /// The largest factor by which balancing has scaled one entry against another.
    real spread() const {
        const auto [least, most] = std::minmax_element(m_scale.begin(), m_scale.end());
        return *most / *least;
    }

    /// How many times larger than a balanced state each of its modes can be.
    std::vector<real> gains() const {
        std::vector<real> found;
        for (index j = 0; j < inverse.rows(); j += columns_from(j)) {
            real sum = 0;
            for (index i = 0; i < inverse.cols(); ++i) {
                for (index r = j; r < j + columns_from(j); ++r) {
                    sum += Eigen::numext::abs2(inverse(r, i) * m_scale[i]);
                }
            }
            found.insert(found.end(), columns_from(j), std::sqrt(sum));
        }
        return found;
    }

    /// A V - V diag(values)
    matrix<Scalar> residual(const matrix<Scalar>& a) const {
        const index n = a.rows();
        matrix<Scalar> found(n, n);
        for (index j = 0; j < n; j += columns_from(j)) {
            const auto value = scalar_cast<Scalar>(values[j]);
            for (index i = 0; i < n; ++i) {
                found(i, j) = -value * vectors(i, j);
                if (columns_from(j) == 2) {
                    found(i, j) -= values[j].imag() * vectors(i, j + 1);
                    found(i, j + 1) = values[j].imag() * vectors(i, j) - value * vectors(i, j + 1);
                }
            }
        }
        add_product(panel_of(found), panel_of(a), panel_of(vectors));
        return found;
    }

    std::vector<complex> values;
    matrix<Scalar> vectors;
    matrix<Scalar> inverse;
    /// That of V, once A is balanced. Infinite if there is no V.
    real condition = unbounded<real>();

private:
    /// The unitary matrix whose first column is (c, s), on the rows or columns k and k + 1.
    struct rotation {
        index k;
        complex c;
        complex s;

        void turn(complex& x, complex& y) const {
            const complex first = x;
            x = product(c, first) - product(std::conj(s), y);
            y = product(s, first) + product(std::conj(c), y);
        }
    };

    /// Makes the block of u at k triangular, and returns the rotation that does.
    static rotation split_block(matrix<complex>& u, index k) {
        const complex a = u(k, k);
        const complex d = u(k + 1, k + 1);
        const complex cross = u(k, k + 1) * u(k + 1, k);
        const complex half = (a - d) / real(2);
        const complex root = std::sqrt(half * half + cross);
        const complex z = half + (std::real(std::conj(half) * root) < 0 ? -root : root);
        const real length = std::hypot(std::abs(z), std::abs(u(k + 1, k)));
        const rotation g{k, z / length, u(k + 1, k) / length};
        for (index j = k; j < u.cols(); ++j) {
            rotation{k, std::conj(g.c), -g.s}.turn(u(k, j), u(k + 1, j));
        }
        for (index i = 0; i < k + 2; ++i) {
            rotation{k, g.c, -std::conj(g.s)}.turn(u(i, k), u(i, k + 1));
        }
        u(k, k) = d + z;
        u(k + 1, k + 1) = z == complex(0) ? d : d - cross / z;
        u(k + 1, k) = 0;
        return g;
    }

    /// x = eigenvector j of the triangular u. Equal eigenvalues are taken to differ by rounding,
    /// and to be uncoupled if only rounding couples them.
    static void substitute(const matrix<complex>& u, index j, complex* x) {
        const real least =
            (std::max)(epsilon<real>() * magnitude(u(j, j)), epsilon<real>() * epsilon<real>());
        const real noise = epsilon<real>() * std::sqrt(real(16 * u.rows()));
        std::fill_n(std::copy_n(&u(0, j), j, x), u.rows() - j, complex(0));
        x[j] = 1;
        for (index i = j - 1; i >= 0; --i) {
            complex gap = u(j, j) - u(i, i);
            if ((std::max)(magnitude(gap), magnitude(x[i])) < noise) {
                x[i] = 0;
            }
            gap = magnitude(gap) < least ? complex(least) : gap;
            const complex found = x[i] = product(x[i], std::conj(gap) / std::norm(gap));
            for (index m = 0; m < i; ++m) {
                x[m] += product(u(m, i), found);
            }
        }
    }

    /// The eigenvectors of T, in the columns that V has for them.
    matrix<Scalar> of_triangle(const matrix<Scalar>& t) {
        const index n = t.rows();
        matrix<complex> u = converted<complex>(t);
        std::vector<rotation> rotations;
        for (index k = 0; k + 1 < n; ++k) {
            if (t(k + 1, k) != Scalar(0)) {
                rotations.push_back(split_block(u, k++));
            }
        }
        matrix<Scalar> found(n, n);
        std::vector<complex> x(n);
        values.resize(n);
        for (index j = 0; j < n;) {
            substitute(u, j, x.data());
            for (const rotation& g : rotations) {
                g.turn(x[g.k], x[g.k + 1]);
            }
            values[j] = is_complex<Scalar> ? u(j, j) : std::conj(u(j, j));
            const index columns = columns_from(j);
            const real unit = 1 / std::sqrt(Eigen::Map<const vector<real>>(
                                                reinterpret_cast<const real*>(x.data()), 2 * n)
                                                .squaredNorm());
            for (index i = 0; i < n; ++i) {
                found(i, j + columns - 1) = x[i].imag() * unit;
                found(i, j) = scalar_cast<Scalar>(x[i] * unit);
            }
            values[j + columns - 1] = values[j];
            j += columns;
        }
        return found;
    }

    std::vector<real> m_scale; // that balances A
};

template <class Scalar>
eigenvectors<Scalar>::eigenvectors(matrix<Scalar> a, const real& least) {
    const index n = a.rows();
    m_scale = balance(panel_of(a), least);
    const real unit = normalize(a);
    schur_form<Scalar> form(std::move(a));
    if (!form.triangulate()) {
        return;
    }
    const matrix<Scalar> x = of_triangle(form.t);
    vectors.resize(n, n);
    set_product(panel_of(vectors), panel_of(form.q), panel_of(x));
    inverse = inverse_of(vectors);
    const real size = inverse.norm();
    condition = is_finite(size) ? size : condition;
    for (index j = 0; j < n; ++j) {
        values[j] *= unit;
        for (index i = 0; i < n; ++i) {
            vectors(i, j) *= m_scale[i];
            inverse(i, j) /= m_scale[j];
        }
    }
}

} // namespace boost_efcm::detail

#endif
