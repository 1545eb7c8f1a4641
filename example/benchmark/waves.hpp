// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_WAVES_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_WAVES_HPP

#include <Eigen/Core>

#include <fftw3.h>

#include <cmath>
#include <complex>
#include <functional>
#include <memory>
#include <type_traits>

namespace benchmark {

/// A periodic equation u' + A u = g with its state in Fourier space, and no dealiasing. A real
/// field has g = -(u^2)_x / 2, and a complex one g = i |u|^2 u.
class wave {
public:
    using state = Eigen::VectorXcd;
    using complex = std::complex<double>;

    wave(bool is_real, int points, double left, double length,
         const std::function<double(double)>& u0)
        : m_is_real(is_real), m_field(points), m_modes(is_real ? points / 2 + 1 : points),
          m_k(m_modes.size()) {
        auto* field = reinterpret_cast<fftw_complex*>(m_field.data());
        auto* modes = reinterpret_cast<fftw_complex*>(m_modes.data());
        const auto own = [](fftw_plan made) { return plan(made, fftw_destroy_plan); };
        m_forward =
            own(is_real ? fftw_plan_dft_r2c_1d(points, reals(), modes, FFTW_PATIENT)
                        : fftw_plan_dft_1d(points, field, modes, FFTW_FORWARD, FFTW_PATIENT));
        m_backward =
            own(is_real ? fftw_plan_dft_c2r_1d(points, modes, reals(),
                                               FFTW_PATIENT | FFTW_PRESERVE_INPUT)
                        : fftw_plan_dft_1d(points, modes, field, FFTW_BACKWARD, FFTW_PATIENT));
        for (int i = 0; i < points; ++i) {
            const double value = u0(left + length * i / points) / points;
            if (is_real) {
                reals()[i] = value;
            } else {
                m_field[i] = value;
            }
        }
        fftw_execute(m_forward.get());
        for (int i = 0; i < m_k.size(); ++i) {
            m_k[i] = 2 * std::acos(-1.0) / length * (2 * i <= points ? i : i - points);
        }
        m_odd_k = m_k;
        m_odd_k[points / 2] = 0;
        m_factor = -m_odd_k / (2 * points);
    }

    const state& initial() const { return m_modes; }
    const Eigen::ArrayXd& k() const { return m_k; }
    /// The wavenumbers for odd derivatives, in which the Nyquist mode has none.
    const Eigen::ArrayXd& odd_k() const { return m_odd_k; }

    void operator()(const state& u, state& g, double /*t*/) {
        auto* in = reinterpret_cast<fftw_complex*>(const_cast<complex*>(u.data()));
        auto* out = reinterpret_cast<fftw_complex*>(g.data());
        auto* field = reinterpret_cast<fftw_complex*>(m_field.data());
        const Eigen::Index points = m_field.size();
        if (m_is_real) {
            fftw_execute_dft_c2r(m_backward.get(), in, reals());
            Eigen::Map<Eigen::ArrayXd> values(reals(), points);
            values = values.square();
            fftw_execute_dft_r2c(m_forward.get(), reals(), out);
            for (Eigen::Index i = 0; i < g.size(); ++i) {
                g[i] = {-m_factor[i] * g[i].imag(), m_factor[i] * g[i].real()};
            }
        } else {
            fftw_execute_dft(m_backward.get(), in, field);
            const double scale = 1 / static_cast<double>(points);
            for (complex& z : m_field) {
                const double size = scale * (z.real() * z.real() + z.imag() * z.imag());
                z = {-size * z.imag(), size * z.real()};
            }
            fftw_execute_dft(m_forward.get(), field, out);
        }
    }

private:
    using plan = std::unique_ptr<std::remove_pointer_t<fftw_plan>, void (*)(fftw_plan)>;

    double* reals() { return reinterpret_cast<double*>(m_field.data()); }

    bool m_is_real;
    state m_field;
    state m_modes;
    Eigen::ArrayXd m_k;
    Eigen::ArrayXd m_odd_k;
    Eigen::ArrayXd m_factor;
    plan m_forward{nullptr, fftw_destroy_plan};
    plan m_backward{nullptr, fftw_destroy_plan};
};

} // namespace benchmark

#endif
