// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_PHI_MATRIX_HALVINGS_HPP
#define BOOST_EFCM_MATH_PHI_MATRIX_HALVINGS_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/phi/matrix_moments.hpp>
#include <boost_efcm/math/quadrature/expansion.hpp>

#include <algorithm>
#include <cstddef>
#include <vector>

namespace boost_efcm::detail {

/// Solves x' + V x = sum_j P_j(s) kappa_j up to any s in [0, 1] with products of matrices and
/// vectors alone. It keeps the moments of V, V/2, V/4, ..., and follows the binary digits of s.
template <class T>
class matrix_halvings {
public:
    using real_type = real_t<T>;

    matrix_halvings(matrix_moments<T>&& moments, index n)
        : m_terms(n), m_length(moments.length()), m_unit(moments.unit()), m_scale(moments.scale()),
          m_generator(moments.generator()) {
        typename matrix_moments<T>::level level = moments.at(m_unit);
        m_levels.push_back(level.blocks);
        for (int i = 0; i < moments.doublings(); ++i) {
            moments.double_up(level);
            m_levels.push_back(level.blocks);
        }
    }

    std::size_t bytes() const {
        return sizeof(T) * (m_levels.size() * m_levels[0].size() + m_generator.size());
    }

    /// Takes x from x(0) to x(s). `kappa` has n columns.
    template <class Scalar>
    void advance(Scalar* x, matrix<Scalar> kappa, const real_type& s) const {
        const index d = m_generator.rows();
        for (index i = 0; i < d; ++i) {
            x[i] /= m_scale[i];
            for (index j = 0; j < m_terms; ++j) {
                kappa(i, j) /= m_scale[i];
            }
        }
        // Columns x, then length kappa for the part of [0, 1] that comes next.
        matrix<Scalar> input(d, m_terms + 1);
        real_type done = 0;
        const auto gather = [&](const real_type& length) {
            std::copy_n(x, d, input.data());
            if (m_terms > 0) {
                const matrix<real_type> t =
                    expansion<real_type>::of(m_terms).restriction(done, length);
                const matrix<Scalar> weights =
                    tabulate<Scalar>(m_terms, m_terms,
                                     [&](index j, index m) { return real_type(length * t(m, j)); });
                set_product(panel_of(input).columns(1, m_terms), panel_of(kappa),
                            panel_of(weights));
            }
        };
        real_type length = 1;
        real_type rest = s;
        for (auto level = m_levels.rbegin(); level != m_levels.rend(); ++level, length /= 2) {
            if (rest >= length) {
                gather(length);
                std::fill_n(x, d, Scalar(0));
                add_product(x, panel_of(*level), input.data());
                done += length;
                rest -= length;
            }
        }
        if (rest > 0) {
            gather(rest);
            add_series(x, input, rest / m_unit);
        }
        for (index i = 0; i < d; ++i) {
            x[i] *= m_scale[i];
        }
    }

private:
    /// The part a of the lowest level, by Horner's rule.
    template <class Scalar>
    void add_series(Scalar* x, const matrix<Scalar>& input, const real_type& a) const {
        const index d = m_generator.rows();
        const matrix<Scalar> series = moment_series<Scalar>(a, m_length, m_terms);
        const matrix<Scalar> weights =
            tabulate<Scalar>(m_terms + 1, m_length, [&](index j, index m) { return series(m, j); });
        matrix<Scalar> sums(d, m_length);
        set_product(panel_of(sums), panel_of(input), panel_of(weights));
        for (index m = m_length - 1; m > 0; --m) {
            add_product(sums.data() + (m - 1) * d, panel_of(m_generator), sums.data() + m * d);
        }
        for (index i = 0; i < d; ++i) {
            x[i] += sums(i, 0);
        }
    }

    index m_terms;
    index m_length;
    real_type m_unit;
    std::vector<real_type> m_scale;
    matrix<T> m_generator;
    std::vector<matrix<T>> m_levels;
};

} // namespace boost_efcm::detail

#endif
