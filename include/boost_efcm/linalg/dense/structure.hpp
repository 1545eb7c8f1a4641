// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_DENSE_STRUCTURE_HPP
#define BOOST_EFCM_LINALG_DENSE_STRUCTURE_HPP

#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/linalg/dense/balance.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <cmath>
#include <complex>
#include <utility>

namespace boost_efcm::detail {

enum class structure { general, diagonal, hermitian, skew_hermitian };

/// Finds the structure of a matrix from its entries. It is granted only where it changes no real or
/// imaginary part beyond that part's own rounding: a weak coupling, or the imaginary part that
/// carries a derivative by a complex step, may be all that the user is after.
class structure_finder {
public:
    /// Takes in entry (i, j), and `mirror` from (j, i).
    template <class Entry>
    void include(index i, index j, const Entry& entry, const Entry& mirror) {
        using Eigen::numext::imag;
        using Eigen::numext::real;
        using part = real_t<Entry>;
        m_diagonal = m_diagonal && (i == j || (entry == Entry(0) && mirror == Entry(0)));
        m_hermitian = m_hermitian && agree<part>(real(entry), real(mirror)) &&
                      agree<part>(imag(entry), -imag(mirror));
        m_skew = m_skew && agree<part>(real(entry), -real(mirror)) &&
                 agree<part>(imag(entry), imag(mirror));
    }

    bool is_hermitian() const { return m_hermitian; }
    bool is_skew() const { return m_skew; }

    structure kind() const {
        return m_diagonal    ? structure::diagonal
               : m_hermitian ? structure::hermitian
               : m_skew      ? structure::skew_hermitian
                             : structure::general;
    }

private:
    template <class Real>
    static bool agree(const Real& a, const Real& b) {
        return magnitude<Real>(a - b) <=
               4 * epsilon<Real>() * (std::min)(magnitude(a), magnitude(b));
    }

    bool m_diagonal = true;
    bool m_hermitian = true;
    bool m_skew = true;
};

template <class Entry>
structure structure_of(const matrix<Entry>& a) {
    structure_finder finder;
    for (index j = 0; j < a.cols() && finder.kind() != structure::general; ++j) {
        for (index i = j; i < a.rows(); ++i) {
            finder.include(i, j, a(i, j), a(j, i));
        }
    }
    return finder.kind();
}

/// The 1-norm of B - share B^H, where B is A once it is balanced. With no share it bounds the
/// eigenvalues.
template <class Entry>
double balanced_norm(matrix<Entry> a, int share = 0) {
    balance(panel_of(a));
    double norm = 0;
    for (index j = 0; j < a.cols(); ++j) {
        double sum = 0;
        for (index i = 0; i < a.rows(); ++i) {
            const Entry mirror = Eigen::numext::conj(a(j, i)) * real_t<Entry>(share);
            const Entry entry = a(i, j) - mirror;
            sum += is_complex<Entry> ? std::abs(scalar_cast<std::complex<double>>(entry))
                                     : static_cast<double>(magnitude(entry));
        }
        norm = (std::max)(norm, sum);
    }
    return norm;
}

/// A bound on the frequencies at which u' + A u = g, or q'' + A q = g, oscillates. The eigenvalues'
/// imaginary parts are within the norm of the skew part (Bendixson).
template <class Entry>
double frequency_bound(matrix<Entry> a, int order) {
    return order == 1 ? balanced_norm(std::move(a), 1) / 2 : std::sqrt(balanced_norm(std::move(a)));
}

} // namespace boost_efcm::detail

#endif
