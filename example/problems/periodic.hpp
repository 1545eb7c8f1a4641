// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_PERIODIC_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_PERIODIC_HPP

#include "problems/split.hpp"
#include "problems/torus.hpp"

#include <boost_efcm/external/fftw.hpp>

#include <fftw3.h>

#include <cmath>
#include <complex>
#include <memory>
#include <type_traits>

namespace problems {

/// Two vortices that merge, with viscosity 0.01. The state is the modes of the vorticity.
inline auto vortices(int n = 128) {
    const torus box(n);
    Eigen::VectorXcd w0(box.kx.size());
    box.to_modes(box.sampled(-pi,
                             [](double x, double y) {
                                 return 4 * std::exp(-pi * y * y) *
                                        (std::exp(-pi * std::pow(x - pi / 4, 2)) +
                                         std::exp(-pi * std::pow(x + pi / 4, 2)));
                             })
                     .data(),
                 w0.data());
    w0.array() *= box.kept / (n * n);
    const Eigen::ArrayXcd dx = complex(0, 1) * box.kx;
    const Eigen::ArrayXcd dy = complex(0, 1) * box.ky;
    const auto g = [=, stream = (1 / box.square.max(1)).eval(), scale = (box.kept / (n * n)).eval(),
                    fields = std::make_shared<Eigen::ArrayX4d>(n * n, 4)](
                       const Eigen::VectorXcd& w, Eigen::VectorXcd& out, double /*t*/) {
        Eigen::ArrayX4d& x = *fields;
        box.to_field(dx * w.array() * stream, &x(0, 0));
        box.to_field(dy * w.array(), &x(0, 1));
        box.to_field(dy * w.array() * stream, &x(0, 2));
        box.to_field(dx * w.array(), &x(0, 3));
        x.col(0) = x.col(0) * x.col(1) - x.col(2) * x.col(3);
        box.to_modes(x.data(), out.data());
        out.array() *= scale;
    };
    const Eigen::ArrayXd rates = 0.01 * box.square;
    const auto f = [=](const Eigen::VectorXcd& w, Eigen::VectorXcd& out, double t) {
        g(w, out, t);
        out.array() -= rates * w.array();
    };
    const Eigen::DiagonalMatrix<double, Eigen::Dynamic> a(rates.matrix());
    return split<Eigen::VectorXcd, std::decay_t<decltype(a)>>{a, g, f, w0, 10};
}

/// u_t = Laplace(u^3 - u - 0.01 Laplace(u)), whose g is stiff. The state is the field.
struct cahn_hilliard {
    using state = Eigen::VectorXd;
    static constexpr int n = 64;

    torus box{n};
    Eigen::ArrayXd rates = box.square * (0.01 * box.square - 1) / (n * n);
    Eigen::ArrayXd laplacian = -box.square * box.kept / (n * n);
    double end = 5;
    state initial = box.sampled(0, [](double x, double y) {
        return 0.05 *
               (std::cos(3 * x) * std::cos(4 * y) + std::pow(std::cos(4 * x) * std::cos(3 * y), 2) +
                std::cos(x - 5 * y) * std::cos(2 * x - y));
    });

    template <class In, class Out>
    void f(const In& u, Out& out, double /*t*/) const {
        out = u.array().cube();
        box.to_modes(out.data(), m_modes.data());
        box.to_modes(u.data(), &m_modes(0, 1));
        box.to_field(laplacian * m_modes.col(0) - rates * m_modes.col(1), out.data());
    }

    /// out = (I + gamma A)^-1 x
    void invert(double gamma, const double* x, double* out) const {
        box.to_modes(x, m_modes.data());
        box.to_field(m_modes.col(0) * (1 / (1 + gamma * n * n * rates) / (n * n)), out);
    }

    auto system() const {
        const auto symbol = [](double x, double y) {
            return (x * x + y * y) * (0.01 * (x * x + y * y) - 1);
        };
        return boost_efcm::semilinear(
            boost_efcm::fourier(boost_efcm::grid<2>{{n, n}, {2 * pi, 2 * pi}, 1, FFTW_MEASURE},
                                symbol),
            [this](const state& u, state& g, double /*t*/) {
                g = u.array().cube();
                box.to_modes(g.data(), m_modes.data());
                box.to_field(laplacian * m_modes.col(0), g.data());
            });
    }

    mutable Eigen::ArrayX2cd m_modes{box.kx.size(), 2};
};

/// The nonlinear Dirac equation i psi_t = -4 i s1 psi_x + 16 s3 psi + V psi + (psi^+ s3 psi) s3 psi
/// (after Bao, Cai, Jia and Yin). The state is the modes of the two components.
inline auto dirac(int n = 1024) {
    using rows = Eigen::SparseMatrix<complex, Eigen::RowMajor>;
    const Eigen::ArrayXd x = Eigen::ArrayXd::LinSpaced(n, -16, 16 - 32.0 / n);
    const auto field = std::make_shared<Eigen::VectorXcd>(2 * n);
    Eigen::VectorXcd psi0(2 * n);
    const auto make_plan = [&](int sign) {
        return owned(fftw_plan_many_dft(1, &n, 2, for_fftw(psi0.data()), nullptr, 1, n,
                                        for_fftw(field->data()), nullptr, 1, n, sign,
                                        FFTW_MEASURE));
    };
    const plan forward = make_plan(FFTW_FORWARD);
    const plan backward = make_plan(FFTW_BACKWARD);
    *field << (-x.square() / 2).exp() / n, (-(x - 1).square() / 2).exp() / n;
    fftw_execute_dft(forward.get(), for_fftw(field->data()), for_fftw(psi0.data()));
    const rows a = assemble<complex>(2 * n, [n](auto add) {
        for (int i = 0; i < n; ++i) {
            const complex speed(0, 4 * pi / 16 * (2 * i < n ? i : i - n));
            add(i, i, complex(0, 16));
            add(n + i, n + i, complex(0, -16));
            add(i, n + i, speed);
            add(n + i, i, speed);
        }
    });
    const auto g = [=, potential = ((1 - x) / (1 + x.square())).eval()](
                       const Eigen::VectorXcd& modes, Eigen::VectorXcd& out, double /*t*/) {
        complex* psi = field->data();
        fftw_execute_dft(backward.get(), for_fftw(modes.data()), for_fftw(psi));
        const auto turned = [scale = 1.0 / n](const complex& z, double by) {
            return complex(z.imag(), -z.real()) * (by * scale);
        };
        for (int i = 0; i < n; ++i) {
            const double density = Eigen::numext::abs2(psi[i]) - Eigen::numext::abs2(psi[n + i]);
            psi[i] = turned(psi[i], potential[i] + density);
            psi[n + i] = turned(psi[n + i], potential[i] - density);
        }
        fftw_execute_dft(forward.get(), for_fftw(psi), for_fftw(out.data()));
    };
    return by_product(a, g, psi0, 2);
}

} // namespace problems

#endif
