// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_TORUS_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_TORUS_HPP

#include "problems/split.hpp"

#include <fftw3.h>

#include <memory>
#include <type_traits>

namespace problems {

using plan = std::shared_ptr<std::remove_pointer_t<fftw_plan>>;

inline plan owned(fftw_plan made) {
    return {made, fftw_destroy_plan};
}

inline fftw_complex* for_fftw(const complex* x) {
    return reinterpret_cast<fftw_complex*>(const_cast<complex*>(x));
}

/// Real fields on n x n points of a square of side 2 pi, and their modes.
class torus {
public:
    explicit torus(int n) : kx(n * (n / 2 + 1)), ky(kx.size()), m_points(n), m_spare(kx.size()) {
        Eigen::ArrayXd values(n * n);
        m_forward = owned(
            fftw_plan_dft_r2c_2d(n, n, values.data(), for_fftw(m_spare.data()), FFTW_MEASURE));
        m_backward = owned(
            fftw_plan_dft_c2r_2d(n, n, for_fftw(m_spare.data()), values.data(), FFTW_MEASURE));
        for (int mode = 0; mode < kx.size(); ++mode) {
            const int row = mode / (n / 2 + 1);
            kx[mode] = 2 * row <= n ? row : row - n;
            ky[mode] = mode % (n / 2 + 1);
        }
        square = kx.square() + ky.square();
        kept = (3 * kx.abs().max(ky) < n).cast<double>();
    }

    Eigen::ArrayXd kx;
    Eigen::ArrayXd ky;
    Eigen::ArrayXd square;
    Eigen::ArrayXd kept; ///< 1 for the modes that the two-thirds rule keeps

    template <class Function>
    Eigen::ArrayXd sampled(double left, Function value) const {
        return Eigen::ArrayXd::NullaryExpr(m_points * m_points, [&](Eigen::Index i) {
            const Eigen::Index row = i / m_points;
            return value(left + 2 * pi * static_cast<double>(row) / m_points,
                         left + 2 * pi * static_cast<double>(i % m_points) / m_points);
        });
    }

    /// The modes come out n^2 times too large.
    void to_modes(const double* field, complex* modes) const {
        fftw_execute_dft_r2c(m_forward.get(), const_cast<double*>(field), for_fftw(modes));
    }

    template <class Modes>
    void to_field(const Modes& modes, double* field) const {
        m_spare = modes;
        fftw_execute_dft_c2r(m_backward.get(), for_fftw(m_spare.data()), field);
    }

private:
    int m_points;
    mutable Eigen::ArrayXcd m_spare;
    plan m_forward;
    plan m_backward;
};

} // namespace problems

#endif
