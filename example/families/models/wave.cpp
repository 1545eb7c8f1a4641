// SPDX-License-Identifier: BSL-1.0

#include "families/fourier.hpp"
#include "families/models.hpp"

#include <algorithm>
#include <cmath>
#include <complex>

namespace families {
namespace {

/// The nonlinear terms, on the values of the field or on its coefficients.
class wave_terms {
public:
    explicit wave_terms(const wave& model)
        : m_model(model), m_grid(model.points, model.period, model.focusing != 0),
          m_slopes(m_grid.tabulate(
              [&](double k) { return std::complex<double>(0, -model.steepening * k / 2); })),
          m_modes(model.points), m_field(model.points * (model.focusing != 0 ? 2 : 1)) {}

    void operator()(const double* u, double* g, double /*t*/) {
        if (m_model.given_as == form::diagonal) {
            m_grid.synthesise(periodic_grid::as_complex(u), m_field.data());
            to_coefficients(periodic_grid::as_complex(g));
        } else if (m_model.steepening != 0) {
            m_field = vector::Map(u, m_field.size());
            to_coefficients(m_modes.data());
            m_grid.synthesise(m_modes.data(), g);
        } else {
            cubic(u, g);
        }
    }

private:
    void to_coefficients(std::complex<double>* out) {
        if (m_model.steepening != 0) {
            m_field = m_field.cwiseAbs2();
            m_grid.analyse(m_field.data(), out);
            Eigen::ArrayXcd::Map(out, m_slopes.size()) *= m_slopes.array();
        } else {
            cubic(m_field.data(), m_field.data());
            m_grid.analyse(m_field.data(), out);
        }
    }

    void cubic(const double* u, double* g) const {
        for (index i = 0; i < m_model.points; ++i) {
            if (m_model.focusing != 0) {
                const double x = u[2 * i];
                const double y = u[2 * i + 1];
                g[2 * i] = (x * x + y * y) * (-m_model.saturation * x - m_model.focusing * y);
                g[2 * i + 1] = (x * x + y * y) * (m_model.focusing * x - m_model.saturation * y);
            } else {
                g[i] = -m_model.saturation * u[i] * u[i] * u[i];
            }
        }
    }

    wave m_model;
    periodic_grid m_grid;
    Eigen::VectorXcd m_slopes;
    Eigen::VectorXcd m_modes;
    vector m_field;
};

} // namespace

problem make(const wave& model) {
    const index n = model.points;
    const bool is_complex = model.focusing != 0;
    periodic_grid grid(n, model.period, is_complex);
    const auto symbol = [model](double k) {
        std::complex<double> sum = 0;
        for (std::size_t j = model.dissipation.size(); j-- > 0;) {
            sum = sum * k + std::complex<double>(model.dissipation[j], model.dispersion[j]);
        }
        return sum;
    };
    numbers start(2 * n);
    std::complex<double>* coefficients = periodic_grid::as_complex(start.data());
    for (std::size_t m = 1; m <= model.amplitudes.size(); ++m) {
        coefficients[m] = std::polar(model.amplitudes[m - 1], model.angles[m - 1]);
        coefficients[n - m] = std::conj(coefficients[m]);
    }
    problem made = starting_at(start, model.length, model.given_as);
    made.g = wave_terms(model);
    made.is_complex = is_complex || model.given_as == form::diagonal;
    if (model.given_as == form::fourier) {
        made.start.resize(is_complex ? 2 * n : n);
        made.units = vector::Ones(made.start.size());
        grid.synthesise(coefficients, made.start.data());
        made.symbol = symbol;
        made.period = model.period;
        return made;
    }
    const Eigen::VectorXcd rates = grid.tabulate(symbol);
    std::vector<Eigen::Triplet<double>> entries;
    for (index m = 0; m < n; ++m) {
        for (const index part : {0, 1}) {
            entries.emplace_back(2 * m + part, 2 * m + part, rates[m].real());
            entries.emplace_back(2 * m + 1 - part, 2 * m + part, (1 - 2 * part) * rates[m].imag());
        }
    }
    made.a = from_triplets(2 * n, 2 * n, entries);
    return made;
}

/// Features have a width of about 1.
wave draw_wave(generator& random) {
    const int points = 1 << (7 + random.below(6));
    const double period = points / random.logarithmic(5, 16);
    const int waves = std::clamp(static_cast<int>(period / 8), 2, 32);
    wave model{random.length(0.3, 5),
               random.one_of({form::diagonal, form::fourier}),
               points,
               period,
               numbers(5),
               numbers(5),
               0,
               0,
               0,
               random.uniform(waves, 0, 0.7 / std::sqrt(waves)),
               random.uniform(waves, 0, 6.28)};
    const double c = random.logarithmic(0.3, 2);
    switch (random.below(6)) {
    case 0: // Kuramoto and Sivashinsky
        model.dissipation = {0, 0, -1, 0, c};
        model.steepening = 1;
        break;
    case 1: // Burgers
        model.dissipation[2] = c / 2;
        model.steepening = 1;
        break;
    case 2: // Korteweg and de Vries
        model.dispersion[3] = -c;
        model.steepening = 1;
        break;
    case 3: // Allen and Cahn
        model.dissipation = {-1, 0, c, 0, 0};
        model.saturation = 1;
        break;
    case 4: // Schroedinger
        model.dispersion[2] = c;
        model.focusing = random.one_of({-1, 1});
        break;
    default: // Ginzburg and Landau
        model.dissipation = {-1, 0, 1, 0, 0};
        model.dispersion[2] = c;
        model.focusing = random.one_of({-1, 1});
        model.saturation = 1;
    }
    return model;
}

} // namespace families
