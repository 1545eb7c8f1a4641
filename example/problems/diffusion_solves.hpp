// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_DIFFUSION_SOLVES_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_DIFFUSION_SOLVES_HPP

#include "problems/periodic.hpp"

#include <functional>
#include <memory>
#include <vector>

namespace problems {

/// Sets z = (1 + gamma A)^-1 r, where A is minus the five-point diffusion of some fields on n x n
/// cells. Each has its own rate of exchange between neighbours.
using diffusion_solve = std::function<void(double gamma, const double* r, double* z)>;

/// That A's eigenvalues at a rate of 1, for so many columns of modes whose angles rise by `angle`.
inline Eigen::ArrayXXd stencil_symbol(int rows, int columns, double angle) {
    return Eigen::ArrayXXd::NullaryExpr(rows, columns, [=](Eigen::Index i, Eigen::Index j) {
        return 4 - 2 * std::cos(angle * static_cast<double>(i)) -
               2 * std::cos(angle * static_cast<double>(j));
    });
}

/// On a torus, where the fields lie one after another.
inline diffusion_solve on_torus(int n, const std::vector<double>& rates) {
    const auto modes = std::make_shared<Eigen::ArrayXXcd>(n / 2 + 1, n);
    Eigen::ArrayXXd field(n, n);
    const plan forward =
        owned(fftw_plan_dft_r2c_2d(n, n, field.data(), for_fftw(modes->data()), FFTW_MEASURE));
    const plan backward =
        owned(fftw_plan_dft_c2r_2d(n, n, for_fftw(modes->data()), field.data(), FFTW_MEASURE));
    return [=, symbol = stencil_symbol(n / 2 + 1, n, 2 * pi / n)](double gamma, const double* r,
                                                                  double* z) {
        for (std::size_t k = 0; k < rates.size(); ++k) {
            fftw_execute_dft_r2c(forward.get(), const_cast<double*>(r + k * n * n),
                                 for_fftw(modes->data()));
            *modes *= 1 / ((1 + gamma * rates[k] * symbol) * (n * n));
            fftw_execute_dft_c2r(backward.get(), for_fftw(modes->data()), z + k * n * n);
        }
    };
}

/// On a closed square, where the fields of a cell lie together.
inline diffusion_solve on_closed_square(int n, const std::vector<double>& rates) {
    const auto field = std::make_shared<Eigen::ArrayXXd>(n, n);
    const auto transform = [&](fftw_r2r_kind kind) {
        return owned(
            fftw_plan_r2r_2d(n, n, field->data(), field->data(), kind, kind, FFTW_MEASURE));
    };
    return [=, forward = transform(FFTW_REDFT10), backward = transform(FFTW_REDFT01),
            symbol = stencil_symbol(n, n, pi / n)](double gamma, const double* r, double* z) {
        const auto fields = static_cast<Eigen::Index>(rates.size());
        for (Eigen::Index k = 0; k < fields; ++k) {
            field->reshaped() = Eigen::ArrayXXd::Map(r, fields, field->size()).row(k);
            fftw_execute(forward.get());
            *field /= (1 + gamma * rates[k] * symbol) * (4 * n * n);
            fftw_execute(backward.get());
            Eigen::ArrayXXd::Map(z, fields, field->size()).row(k) = field->reshaped();
        }
    };
}

/// As `preconditioner` takes it. It refers to the `solve`.
inline auto as_preconditioner(const diffusion_solve& solve) {
    return boost_efcm::preconditioner(
        [&solve](double gamma, const Eigen::VectorXd& r, Eigen::VectorXd& z) {
            solve(gamma, r.data(), z.data());
        });
}

} // namespace problems

#endif
