// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_LINDBLAD_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_LINDBLAD_HPP

#include "problems/split.hpp"

#include <cmath>
#include <complex>

namespace problems {

/// A driven transmon of three levels and a cavity of eight, both with losses. The state holds the
/// columns of the density matrix, whose rows run through the photons for each level in turn.
class lindblad {
public:
    static constexpr int size = 24;

    /// Its `a` is the L of rho' + L rho + rho L^H = g.
    split<Eigen::VectorXcd, Eigen::MatrixXcd> problem() const {
        const auto g = [this](const Eigen::VectorXcd& rho, Eigen::VectorXcd& out, double t) {
            evaluate(rho, out, t, false);
        };
        const auto f = [this](const Eigen::VectorXcd& rho, Eigen::VectorXcd& out, double t) {
            evaluate(rho, out, t, true);
        };
        return {-Eigen::MatrixXcd(m_fixed).adjoint(), g, f,
                Eigen::VectorXcd::Unit(Eigen::Index{size} * size, 0), 40};
    }

private:
    using square = Eigen::Matrix<complex, size, size>;

    /// What lowering the transmon, or the cavity, brings down to row i.
    static double from_level(int i) {
        return i + 8 < size ? std::sqrt(std::floor(i / 8.0) + 1) : 0;
    }
    static double from_photon(int i) { return std::sqrt((i + 1) % 8); }

    /// Half of the terms are the adjoint of the others.
    void evaluate(const Eigen::VectorXcd& state, Eigen::VectorXcd& slope, double t,
                  bool is_whole) const {
        const Eigen::Map<const square> rho(state.data());
        Eigen::Map<square> out(slope.data());
        const complex drive(0, 2 * pi / 40 * std::pow(std::sin(pi * t / 40), 2) *
                                   std::cos(2 * pi * 4.995 * t));
        square half;
        half.leftCols<8>() = drive * rho.middleCols<8>(8);
        half.middleCols<8>(8) = drive * (rho.leftCols<8>() + std::sqrt(2.0) * rho.rightCols<8>());
        half.rightCols<8>() = std::sqrt(2.0) * half.leftCols<8>();
        if (is_whole) {
            half.noalias() += rho * m_fixed;
        }
        out = half + half.adjoint();
        out.topLeftCorner<23, 23>() += m_photon_loss.cwiseProduct(rho.bottomRightCorner<23, 23>());
        out.topLeftCorner<16, 16>() += m_level_loss.cwiseProduct(rho.bottomRightCorner<16, 16>());
    }

    /// -L^H
    Eigen::SparseMatrix<complex> m_fixed = assemble<complex>(size, [](auto add) {
        for (int i = 0; i < size; ++i) {
            const int level = i / 8;
            add(i, i,
                complex(-(0.01 * (i % 8) + 0.001 * level) / 2,
                        2 * pi * (5 * level - 0.15 * level * (level - 1) + 7 * (i % 8))));
            for (const int way : {-1, 1}) {
                const double photons = way > 0 ? from_photon(i) : std::sqrt(i % 8);
                if (const double coupling = 2 * pi * 0.1 * from_level(i) * photons; coupling != 0) {
                    add(i, i + 8 + way, complex(0, coupling));
                    add(i + 8 + way, i, complex(0, coupling));
                }
            }
        }
    });
    Eigen::Matrix<double, 23, 23> m_photon_loss = Eigen::Matrix<double, 23, 23>::NullaryExpr(
        [](int i, int j) { return 0.01 * from_photon(i) * from_photon(j); });
    Eigen::Matrix<double, 16, 16> m_level_loss = Eigen::Matrix<double, 16, 16>::NullaryExpr(
        [](int i, int j) { return 0.001 * from_level(i) * from_level(j); });
};

} // namespace problems

#endif
