// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_SHIFTED_RADAU_POLES_HPP
#define BOOST_EFCM_PROPAGATOR_SHIFTED_RADAU_POLES_HPP

#include <boost_efcm/basis/eigenvectors.hpp>
#include <boost_efcm/basis/expansion.hpp>
#include <boost_efcm/basis/quadrature.hpp>

#include <array>
#include <complex>
#include <vector>

namespace boost_efcm::detail {

/// Collocation on eight of Radau's nodes, for w' + V w = r(s) with w(0) = 0, in partial fractions:
///
///     w(s) = Re sum_p response_p(s) (pole_p + V)^-1 sum_j load_pj r_j,
///
/// where r_j are the Legendre coefficients of r. Of two conjugate poles only one is listed. The
/// terms cancel by four digits, and would by more with more nodes.
class radau_poles {
public:
    static constexpr index nodes = 8;
    static constexpr index count = nodes / 2;
    using values = std::array<std::complex<double>, count>;

    static const radau_poles& get() {
        static const radau_poles all;
        return all;
    }

    const values& poles() const { return m_poles; }
    const values& load(index j) const { return m_loads[j]; }

    values response(double s) const {
        std::array<double, nodes + 1> p{};
        legendre(s, nodes + 1, p.data());
        values sum{};
        for (index j = 0; j < nodes; ++j) {
            const double below = j == 0 ? p[0] / 2 : -legendre_integral<double>(j) * p[j - 1];
            add(sum, m_slopes[j], legendre_integral<double>(j + 1) * p[j + 1] + below);
        }
        return sum;
    }

    /// The same for the last Legendre coefficient of w.
    values tail() const {
        values sum{};
        add(sum, m_slopes[nodes - 1], legendre_integral<double>(nodes));
        return sum;
    }

    /// sum += scale x
    static void add(values& sum, const values& x, double scale) {
        for (index p = 0; p < count; ++p) {
            sum[p] += x[p] * scale;
        }
    }

private:
    /// X integrates Legendre series at the nodes, where P_8 is a multiple of P_7. Its eigenvalues
    /// are the inverses of the poles.
    radau_poles() {
        matrix<double> x = zeros<double>(nodes, nodes);
        x(0, 0) = 0.5;
        x(nodes - 1, nodes - 1) = 1.0 / (4 * nodes - 2);
        for (index j = 1; j < nodes; ++j) {
            x(j - 1, j) = -(x(j, j - 1) = legendre_integral<double>(j));
        }
        const eigenvectors<double> basis(x);
        const std::vector<double> c = radau_nodes<double>(nodes);
        const matrix<double> projection = quadrature_projection(c, christoffel_weights(c), nodes);
        for (index p = 0; p < count; ++p) {
            m_poles[p] = 1.0 / basis.values[2 * p];
            for (index j = 0; j < nodes; ++j) {
                m_loads[j][p] = {basis.inverse(2 * p, j), basis.inverse(2 * p + 1, j)};
                m_slopes[j][p] = m_poles[p] * std::complex(basis.vectors(j, 2 * p),
                                                           -basis.vectors(j, 2 * p + 1));
            }
        }
        for (index l = 0; l < nodes; ++l) { // higher terms count by their values at the nodes
            std::array<double, max_terms> at_node{};
            legendre(c[l], max_terms, at_node.data());
            for (index j = nodes; j < max_terms; ++j) {
                for (index m = 0; m < nodes; ++m) {
                    add(m_loads[j], m_loads[m], projection(m, l) * at_node[j]);
                }
            }
        }
    }

    values m_poles{};
    std::array<values, max_terms> m_loads{};
    std::array<values, nodes> m_slopes{}; // the Legendre coefficients of w'
};

} // namespace boost_efcm::detail

#endif
