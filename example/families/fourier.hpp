// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_FOURIER_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_FOURIER_HPP

#include "families/problem.hpp"

#ifdef BOOST_EFCM_HAS_FFTW
#define EIGEN_FFTW_DEFAULT
#endif
#include <unsupported/Eigen/FFT>

#include <cmath>
#include <complex>
#include <memory>

namespace families {

/// Goes between the values of a real or complex field on a periodic grid and its Fourier
/// coefficients. The transforms are FFTW's if that has been found, and else Eigen's own.
class periodic_grid {
public:
    /// If it `is_halved`, a real field has only the coefficients that its others mirror.
    periodic_grid(index points, double period, bool is_complex, bool is_halved = false)
        : m_points(points), m_modes(is_halved && !is_complex ? points / 2 + 1 : points),
          m_period(period), m_is_complex(is_complex) {
        m_fft->SetFlag(Eigen::FFT<double>::Unscaled);
        if (is_halved) {
            m_fft->SetFlag(Eigen::FFT<double>::HalfSpectrum);
        }
    }

    index modes() const { return m_modes; }

    /// The eigenvalues for a symbol. The Nyquist mode gets the mean of its two wavenumbers.
    template <class Symbol>
    Eigen::VectorXcd tabulate(Symbol symbol) const {
        Eigen::VectorXcd values(m_modes);
        for (index m = 0; m < m_modes; ++m) {
            const double k = 2 * static_cast<double>(EIGEN_PI) / m_period *
                             static_cast<double>(2 * m < m_points ? m : m - m_points);
            values[m] = 2 * m == m_points ? (symbol(k) + symbol(-k)) / 2.0 : symbol(k);
        }
        return values;
    }

    void analyse(const double* values, std::complex<double>* coefficients) {
        m_is_complex ? m_fft->fwd(coefficients, as_complex(values), m_points)
                     : m_fft->fwd(coefficients, values, m_points);
        Eigen::VectorXcd::Map(coefficients, m_modes) *= 1 / static_cast<double>(m_points);
    }

    void synthesise(const std::complex<double>* coefficients, double* values) {
        m_is_complex ? m_fft->inv(as_complex(values), coefficients, m_points)
                     : m_fft->inv(values, coefficients, m_points);
    }

    static std::complex<double>* as_complex(double* pairs) {
        return reinterpret_cast<std::complex<double>*>(pairs);
    }

    static const std::complex<double>* as_complex(const double* pairs) {
        return reinterpret_cast<const std::complex<double>*>(pairs);
    }

private:
    index m_points;
    index m_modes;
    double m_period;
    bool m_is_complex;
    std::shared_ptr<Eigen::FFT<double>> m_fft = std::make_shared<Eigen::FFT<double>>();
};

} // namespace families

#endif
