// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_QUADRATURE_EXPANSION_HPP
#define BOOST_EFCM_MATH_QUADRATURE_EXPANSION_HPP

#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>
#include <boost_efcm/math/quadrature/quadrature.hpp>

#include <array>
#include <vector>

namespace boost_efcm::detail {

/// The matrix b_l P_j(c_l), which takes values at the nodes c to n Legendre coefficients.
template <class Real>
matrix<Real> quadrature_projection(const std::vector<Real>& c, const std::vector<Real>& b,
                                   index n) {
    matrix<Real> projection(n, static_cast<index>(c.size()));
    for (index l = 0; l < projection.cols(); ++l) {
        legendre(c[l], n, &projection(0, l));
        for (index j = 0; j < n; ++j) {
            projection(j, l) *= b[l];
        }
    }
    return projection;
}

/// Expands polynomials of degree below n in P_0, ..., P_{n-1}, exactly, by Gauss's rule.
template <class Real>
class expansion {
public:
    expansion() = default;

    template <class Guarded>
    explicit expansion(const std::vector<Guarded>& gauss)
        : m_nodes(gauss.begin(), gauss.end()),
          m_projection(converted<Real>(quadrature_projection(gauss, christoffel_weights(gauss),
                                                             static_cast<index>(gauss.size())))) {}

    /// The expansion with n terms. Each is built once.
    static const expansion& of(index n) {
        return lasting_for<max_terms + 1>(n, [n] {
            using guarded = guarded_t<Real>;
            const std::vector<guarded> c = gauss_nodes<guarded>(n);
            expansion made(c);
            const guarded half = guarded(1) / 2;
            const expansion<guarded> exact(c);
            made.m_halves = {converted<Real>(exact.restriction(0, half), half),
                             converted<Real>(exact.restriction(half, half), half)};
            return made;
        });
    }

    /// Column l holds the coefficients of polynomial l, where `values(s, out)` writes the values
    /// of all `count` polynomials at s.
    template <class Values>
    matrix<Real> coefficients(index count, Values values) const {
        const index n = m_projection.rows();
        matrix<Real> result = zeros<Real>(n, count);
        std::array<Real, max_terms> at_node{};
        for (index q = 0; q < n; ++q) {
            values(m_nodes[q], at_node.data());
            for (index l = 0; l < count; ++l) {
                for (index j = 0; j < n; ++j) {
                    result(j, l) += at_node[l] * m_projection(j, q);
                }
            }
        }
        return result;
    }

    /// The upper triangular T with P_j(from + length s) = sum_m P_m(s) T_mj.
    matrix<Real> restriction(const Real& from, const Real& length) const {
        const index n = m_projection.rows();
        matrix<Real> t = coefficients(
            n, [&](const Real& s, Real* out) { legendre(Real(from + length * s), n, out); });
        for (index j = 0; j < n; ++j) {
            for (index m = j + 1; m < n; ++m) {
                t(m, j) = 0;
            }
        }
        return t;
    }

    /// Half the restrictions to [0, 1/2] and to [1/2, 1], correctly rounded.
    const std::array<matrix<Real>, 2>& halves() const { return m_halves; }

private:
    std::vector<Real> m_nodes;
    matrix<Real> m_projection;
    std::array<matrix<Real>, 2> m_halves;
};

/// The matrix that takes values at the nodes c to the Legendre coefficients of their interpolant.
template <class Real>
matrix<Real> interpolation_projection(const std::vector<Real>& c) {
    const auto k = static_cast<index>(c.size());
    return expansion<Real>::of(k).coefficients(k, [&](const Real& s, Real* lagrange) {
        for (index l = 0; l < k; ++l) {
            lagrange[l] = 1;
            for (index m = 0; m < k; ++m) {
                if (m != l) {
                    lagrange[l] *= (s - c[m]) / (c[l] - c[m]);
                }
            }
        }
    });
}

} // namespace boost_efcm::detail

#endif
