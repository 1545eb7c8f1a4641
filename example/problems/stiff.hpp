// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_STIFF_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_STIFF_HPP

#include <array>
#include <cmath>

// Three problems of the Test Set for IVP Solvers (Mazzia and Magherini, University of Bari; earlier
// CWI), with its published end values.

namespace problems {

/// Light and growth in plants.
struct hires {
    static constexpr int size = 8;
    static constexpr const char* name = "HIRES";
    static constexpr double end = 321.8122;
    static constexpr std::array<double, size> initial{1, 0, 0, 0, 0, 0, 0, 0.0057};
    static constexpr std::array<double, size> final{
        7.371312573325668e-4, 1.442485726316185e-4, 5.888729740967575e-5, 1.175651343283149e-3,
        2.386356198831331e-3, 6.238968252742796e-3, 2.849998395185769e-3, 2.850001604814231e-3};
    /// An absolute tolerance, as a multiple of the relative one, that serves the smallest entry.
    static constexpr double scale = 1e-4;

    template <class State, class Out>
    void operator()(const State& y, Out& f, double /*t*/) const {
        const double binding = 280 * y[5] * y[7];
        f[0] = -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007;
        f[1] = 1.71 * y[0] - 8.75 * y[1];
        f[2] = -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4];
        f[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
        f[4] = -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6];
        f[5] = -binding + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6];
        f[6] = binding - 1.81 * y[6];
        f[7] = -f[6];
    }

    /// Fills the entries that are not zero.
    struct jacobian {
        template <class State, class Matrix>
        void operator()(const State& y, Matrix& j, double /*t*/) const {
            j(0, 0) = -1.71, j(0, 1) = 0.43, j(0, 2) = 8.32;
            j(1, 0) = 1.71, j(1, 1) = -8.75;
            j(2, 2) = -10.03, j(2, 3) = 0.43, j(2, 4) = 0.035;
            j(3, 1) = 8.32, j(3, 2) = 1.71, j(3, 3) = -1.12;
            j(4, 4) = -1.745, j(4, 5) = 0.43, j(4, 6) = 0.43;
            j(5, 3) = 0.69, j(5, 4) = 1.71, j(5, 5) = -0.43 - 280 * y[7];
            j(5, 6) = 0.69, j(5, 7) = -280 * y[5];
            j(6, 5) = 280 * y[7], j(6, 6) = -1.81, j(6, 7) = 280 * y[5];
            j(7, 5) = -280 * y[7], j(7, 6) = 1.81, j(7, 7) = -280 * y[5];
        }
    };
};

/// Robertson's reaction.
struct rober {
    static constexpr int size = 3;
    static constexpr const char* name = "ROBER";
    static constexpr double end = 1e11;
    static constexpr std::array<double, size> initial{1, 0, 0};
    static constexpr std::array<double, size> final{2.083340149701255e-8, 8.333360770334713e-14,
                                                    0.9999999791665050};
    static constexpr double scale = 1e-12;

    template <class State, class Out>
    void operator()(const State& y, Out& f, double /*t*/) const {
        f[0] = -0.04 * y[0] + 1e4 * y[1] * y[2];
        f[2] = 3e7 * y[1] * y[1];
        f[1] = -f[0] - f[2];
    }

    struct jacobian {
        template <class State, class Matrix>
        void operator()(const State& y, Matrix& j, double /*t*/) const {
            j(0, 0) = -0.04, j(0, 1) = 1e4 * y[2], j(0, 2) = 1e4 * y[1];
            j(1, 0) = 0.04, j(1, 1) = -1e4 * y[2] - 6e7 * y[1], j(1, 2) = -1e4 * y[1];
            j(2, 1) = 6e7 * y[1];
        }
    };
};

/// Van der Pol's oscillator with mu = 1000.
struct vdpol {
    static constexpr int size = 2;
    static constexpr const char* name = "VDPOL";
    static constexpr double end = 2000;
    static constexpr std::array<double, size> initial{2, 0};
    static constexpr std::array<double, size> final{1.706167732170469, -8.928097010248125e-4};
    static constexpr double scale = 1e-3;

    template <class State, class Out>
    void operator()(const State& y, Out& f, double /*t*/) const {
        f[0] = y[1];
        f[1] = 1000 * (1 - y[0] * y[0]) * y[1] - y[0];
    }

    struct jacobian {
        template <class State, class Matrix>
        void operator()(const State& y, Matrix& j, double /*t*/) const {
            j(0, 1) = 1;
            j(1, 0) = -2000 * y[0] * y[1] - 1, j(1, 1) = 1000 * (1 - y[0] * y[0]);
        }
    };
};

/// The largest relative error of `y` as the end value of a Problem.
template <class Problem, class State>
double relative_error(const State& y) {
    double error = 0;
    for (int i = 0; i < Problem::size; ++i) {
        const double entry = std::abs(y[i] / Problem::final[i] - 1);
        error = entry <= error ? error : entry; // keeps a NaN
        if (std::isnan(error)) {
            break;
        }
    }
    return error;
}

} // namespace problems

#endif
