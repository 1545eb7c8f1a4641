// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_TABLEAU_RADAU_TABLE_HPP
#define BOOST_EFCM_MATH_TABLEAU_RADAU_TABLE_HPP

#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/core/simd.hpp>
#include <boost_efcm/math/quadrature/expansion.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>
#include <boost_efcm/math/quadrature/quadrature.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>
#include <numeric>
#include <vector>

namespace boost_efcm::detail {

/// The most stages of Radau's method for a type. Its partial fractions cancel by half a digit for
/// each, and the poles of eight fill the lanes of a SIMD pack.
template <class Real>
inline constexpr index most_radau_stages = std::clamp(std::numeric_limits<Real>::digits10 / 3 * 2,
                                                      4, std::is_floating_point_v<Real> ? 8 : 32);

/// The SIMD packs that hold a number for each stage.
template <class Real>
constexpr index groups_for(index stages) {
    return most_radau_stages<Real> <= 8 ? 1 : (stages + 7) / 8;
}

/// A square matrix whose columns are SIMD packs.
template <class Real>
class simd_matrix {
public:
    simd_matrix() = default;

    /// `entry(i, l)` is asked for all rows of the SIMD packs.
    template <class Entry>
    simd_matrix(index size, Entry entry) : m_size(size), m_columns(groups_for<Real>(size) * size) {
        for (index i = 0; i < 8 * groups_for<Real>(size); ++i) {
            for (index l = 0; l < size; ++l) {
                reals_of(&m_columns[i / 8 * size + l])[i % 8] = static_cast<Real>(entry(i, l));
            }
        }
    }

    const Real& operator()(index i, index l) const {
        return reals_of(&m_columns[i / 8 * m_size + l])[i % 8];
    }

    /// That group of rows of its product with the vector whose entries are `x(l)`. `Size` is its
    /// size, if that is known.
    template <int Size = Eigen::Dynamic, class X>
    EIGEN_ALWAYS_INLINE simd_pack<Real> times(index group, X x) const {
        const index size = Size == Eigen::Dynamic ? m_size : Size;
        const simd_pack<Real>* columns = m_columns.data() + group * size;
        simd_pack<Real> even = columns[0] * x(0);
        simd_pack<Real> odd = columns[1] * x(1);
        BOOST_EFCM_UNROLL
        for (index l = 2; l < size; l += 2) {
            even = even + columns[l] * x(l);
            odd = odd + columns[l + 1] * x(l + 1);
        }
        return even + odd;
    }

private:
    index m_size = 0;
    std::vector<simd_pack<Real>> m_columns;
};

/// Collocation on an even number s of Radau's nodes, for a polynomial w with w(0) = 0 and the
/// stages z_l = w(c_l). Where M w' - V w = r at the nodes,
///
///     x_p = (pole_p M - V)^-1 (load r)_p,     z = respond x.
///
/// Of two conjugate poles only one is listed. The lanes that are left over repeat the last, with no
/// load. Column l of `respond` is for the real part of x_(l / 2) if l is even, or else the
/// imaginary.
template <class Real>
class radau_table {
public:
    index stages = 0;
    std::vector<Real> nodes;
    std::vector<simd_pack<Real>> node_lanes;      ///< filled up with zeros
    std::vector<simd_pack<Real>> last_derivative; ///< the last row of `differentiate`, likewise
    std::vector<simd_pack<Real>> poles;
    simd_matrix<Real> load;
    simd_matrix<Real> respond;
    simd_matrix<Real> differentiate; ///< from z to the w'(c_l)
    simd_matrix<Real> expand;        ///< from z to the Legendre coefficients of w'
    double radius = 0;               ///< of the poles, which is much the same for all

    /// The share of stage l in w(s).
    Real share(index l, const Real& s) const {
        Real above = s;
        Real below = nodes[l];
        for (index m = 0; m < stages; ++m) {
            above *= m == l ? Real(1) : Real(s - nodes[m]);
            below *= m == l ? Real(1) : Real(nodes[l] - nodes[m]);
        }
        return above / below;
    }

    /// The values at the nodes of the Legendre series in each column of `coefficients`.
    template <class T>
    matrix<Real> at_nodes(const matrix<T>& coefficients) const {
        matrix<T> p(coefficients.rows(), stages);
        for (index l = 0; l < stages; ++l) {
            legendre(T(nodes[l]), p.rows(), &p(0, l));
        }
        return tabulate<Real>(stages, coefficients.cols(), [&](index l, index column) {
            return std::inner_product(&p(0, l), &p(0, l) + p.rows(), &coefficients(0, column),
                                      T(0));
        });
    }

    /// Each is built once.
    static const radau_table& of(index stages) {
        return lasting_for<most_radau_stages<Real> / 2 + 1>(stages / 2, [stages] {
            radau_table made{};
            made.build(stages);
            return made;
        });
    }

private:
    using precise = guarded_t<Real>;
    using complex = std::complex<precise>;

    static precise xi(index j) { return legendre_integral<precise>(j); }

    /// X integrates a Legendre series at the nodes, where P_s is a multiple of P_(s-1). It is
    /// tridiagonal, with X_(j,j-1) = -X_(j-1,j) = xi_j, and its eigenvalues are the inverse poles.
    precise diagonal(index j) const {
        return j == 0            ? precise(0.5)
               : j + 1 == stages ? precise(1 / precise(4 * stages - 2))
                                 : precise(0);
    }

    /// The leading minors of a - b X. The last is its determinant.
    std::vector<complex> minors(const precise& a, const complex& b) const {
        std::vector<complex> q{complex(1), complex(a) - b * diagonal(0)};
        for (index j = 1; j < stages; ++j) {
            q.push_back((complex(a) - b * diagonal(j)) * q[j] +
                        b * b * precise(xi(j) * xi(j)) * q[j - 1]);
        }
        return q;
    }

    static complex inverse(const complex& z) {
        const precise square = z.real() * z.real() + z.imag() * z.imag();
        return {z.real() / square, -z.imag() / square};
    }

    /// By Weierstrass's iteration, from an arc near them.
    std::vector<complex> find_poles() const {
        const auto s = static_cast<double>(stages);
        std::vector<complex> found;
        for (index p = 0; 2 * p < stages; ++p) {
            found.push_back(scalar_cast<complex>(
                std::polar(1.4 * s, 1.3 * static_cast<double>(2 * p + 1) / s)));
        }
        const complex lead = minors(0, complex(1)).back();
        for (precise move = 1, last = 2; move > precise(1e-3) || move < last / 2;) {
            last = std::exchange(move, precise(0));
            for (complex& pole : found) {
                complex others = lead;
                for (const complex& other : found) {
                    others *=
                        (&other == &pole ? complex(1) : pole - other) * (pole - std::conj(other));
                }
                const complex change = minors(1, pole).back() * inverse(others);
                pole -= change;
                move = std::max<precise>(move, magnitude(change));
            }
        }
        return found;
    }

    void build(index s) {
        stages = s;
        const std::vector<precise> c = radau_nodes<precise>(s);
        const std::vector<precise> b = christoffel_weights(c);
        const matrix<precise> projection = quadrature_projection(c, b, s);
        const std::vector<complex> all = find_poles();
        std::vector<std::vector<complex>> loads;     // the left eigenvectors, on values
        std::vector<std::vector<complex>> responses; // the values of the right ones
        for (const complex& pole : all) {
            const std::vector<complex> q = minors(1, pole);
            std::vector<complex> left(s);
            std::vector<complex> right(s);
            complex scale(1);
            complex square(0);
            for (index j = 0; j < s; ++j) {
                const complex entry = q[j] * scale;
                const complex mirrored = j % 2 == 0 ? entry : -entry;
                square += entry * mirrored;
                scale *= inverse(pole * precise(-xi(j + 1)));
                for (index l = 0; l < s; ++l) {
                    left[l] += mirrored * projection(j, l);
                    right[l] += entry * precise(projection(j, l) / b[l]);
                }
            }
            for (complex& entry : left) {
                entry *= inverse(square);
            }
            loads.push_back(left);
            responses.push_back(right);
        }
        poles.resize(groups_for<Real>(s));
        for (index p = 0; p < 4 * groups_for<Real>(s); ++p) {
            poles[p / 4].set(p % 4, scalar_cast<std::complex<Real>>(all[(std::min)(p, s / 2 - 1)]));
        }
        radius = std::abs(scalar_cast<std::complex<double>>(all[s / 4]));
        load = {s, [&](index i, index l) {
                    const index p = i / 8 * 4 + i % 4;
                    return 2 * p >= s  ? precise(0)
                           : i % 8 < 4 ? loads[p][l].real()
                                       : loads[p][l].imag();
                }};
        respond = {s, [&](index i, index l) {
                       const complex entry = i < s ? responses[l / 2][i] : complex(0);
                       return precise(2 * (l % 2 == 0 ? entry.real() : precise(-entry.imag())));
                   }};
        tabulate_slopes(c, projection);
    }

    /// By the barycentric formula on the nodes and 0.
    void tabulate_slopes(const std::vector<precise>& c, const matrix<precise>& projection) {
        const index s = stages;
        std::vector<precise> products = c; // of the distances from a node to the others
        std::vector<precise> sums;         // of their inverses
        for (index i = 0; i < s; ++i) {
            nodes.push_back(static_cast<Real>(c[i]));
            sums.push_back(1 / c[i]);
            for (index l = 0; l < s; ++l) {
                if (l != i) {
                    products[i] *= c[i] - c[l];
                    sums[i] += 1 / (c[i] - c[l]);
                }
            }
        }
        node_lanes.assign(groups_for<Real>(s), simd_pack<Real>::all(0));
        std::copy(nodes.begin(), nodes.end(), reals_of(node_lanes.data()));
        const auto slope = [&](index i, index l) {
            return i >= s   ? precise(0)
                   : i == l ? sums[i]
                            : precise(products[i] / (products[l] * (c[i] - c[l])));
        };
        differentiate = {s, slope};
        last_derivative.assign(groups_for<Real>(s), simd_pack<Real>::all(0));
        for (index l = 0; l < s; ++l) {
            reals_of(last_derivative.data())[l] = differentiate(s - 1, l);
        }
        expand = {s, [&](index j, index l) {
                      precise sum = 0;
                      for (index i = 0; i < s && j < s; ++i) {
                          sum += projection(j, i) * slope(i, l);
                      }
                      return sum;
                  }};
    }
};

} // namespace boost_efcm::detail

#endif
