// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_STIFF_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_STIFF_HPP

#include <array>
#include <cmath>

// Problems of the Test Set for IVP Solvers (Mazzia and Magherini, University of Bari; earlier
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

/// Some species, numbered from 1.
template <int... Species>
struct of {
    template <class Visit>
    static void for_each(Visit visit) {
        (visit(Species - 1), ...);
    }
};

/// Verwer's model of air pollution: mass action among 20 species.
struct pollu {
    static constexpr int size = 20;
    static constexpr const char* name = "POLLU";
    static constexpr double end = 60;
    static constexpr std::array<double, size> initial{0, 0.2, 0, 0.04, 0, 0, 0.1, 0.3,  0.01,
                                                      0, 0,   0, 0,    0, 0, 0,   0.007};
    static constexpr std::array<double, size> final{
        5.646255480022769e-2, 1.342484130422339e-1, 4.139734331099427e-9, 5.523140207484359e-3,
        2.018977262302196e-7, 1.464541863493966e-7, 7.784249118997964e-2, 3.245075353396018e-1,
        7.494013383880406e-3, 1.622293157301561e-8, 1.135863833257075e-8, 2.230505975721359e-3,
        2.087162882798630e-4, 1.396921016840158e-5, 8.964884856898295e-3, 4.352846369330103e-18,
        6.899219696263405e-3, 1.007803037365946e-4, 1.772146513969984e-6, 5.682943292316392e-5};
    static constexpr double scale = 1e-4;

    /// Calls `react(rate constant, species in, species out)` for each reaction.
    template <class React>
    static void for_each_reaction(React react) {
        react(0.35, of<1>(), of<2, 3>());
        react(26.6, of<2, 4>(), of<1>());
        react(1.23e4, of<2, 5>(), of<1, 6>());
        react(8.6e-4, of<7>(), of<5, 5, 8>());
        react(8.2e-4, of<7>(), of<8>());
        react(1.5e4, of<6, 7>(), of<5, 8>());
        react(1.3e-4, of<9>(), of<5, 8, 10>());
        react(2.4e4, of<6, 9>(), of<11>());
        react(1.65e4, of<2, 11>(), of<1, 10, 12>());
        react(9e3, of<1, 11>(), of<13>());
        react(0.022, of<13>(), of<1, 11>());
        react(1.2e4, of<2, 10>(), of<1, 14>());
        react(1.88, of<14>(), of<5, 7>());
        react(1.63e4, of<1, 6>(), of<15>());
        react(4.8e6, of<3>(), of<4>());
        react(3.5e-4, of<4>(), of<16>());
        react(0.0175, of<4>(), of<3>());
        react(1e8, of<16>(), of<6, 6>());
        react(4.44e11, of<16>(), of<3>());
        react(1240, of<6, 17>(), of<5, 18>());
        react(2.1, of<19>(), of<2>());
        react(5.78, of<19>(), of<1, 3>());
        react(0.0474, of<1, 4>(), of<19>());
        react(1780, of<1, 19>(), of<20>());
        react(3.12, of<20>(), of<1, 19>());
    }

    template <class State, class Out>
    [[gnu::flatten]] void operator()(const State& y, Out& f, double /*t*/) const {
        std::array<double, size> sums{};
        for_each_reaction([&](double rate, auto in, auto out) {
            in.for_each([&](int i) { rate *= y[i]; });
            in.for_each([&](int i) { sums[i] -= rate; });
            out.for_each([&](int i) { sums[i] += rate; });
        });
        for (int i = 0; i < size; ++i) {
            f[i] = sums[i];
        }
    }

    struct jacobian {
        template <class State, class Matrix>
        [[gnu::flatten]] void operator()(const State& y, Matrix& j, double /*t*/) const {
            for_each_reaction([&](double rate, auto in, auto out) {
                in.for_each([&](int by) {
                    double slope = rate;
                    in.for_each([&](int i) { slope *= i == by ? 1 : y[i]; });
                    in.for_each([&](int i) { j(i, by) -= slope; });
                    out.for_each([&](int i) { j(i, by) += slope; });
                });
            });
        }
    };
};

/// The voltages in an amplifier of two transistors. It is M u' = f, and M has rank 5.
struct amplifier {
    static constexpr int size = 8;
    static constexpr double end = 0.2;
    static constexpr std::array<double, size> initial{0, 3, 3, 6, 3, 3, 6, 0};
    static constexpr std::array<double, size> final{
        -5.562145012262709e-3, 3.006522471903042, 2.849958788608128, 2.926422536206241,
        2.704617865010554,     2.761837778393145, 4.770927631616772, 1.236995868091548};

    /// Adds the entries of M to a matrix of zeros.
    template <class Matrix>
    static Matrix capacitances(Matrix m) {
        for (const int first : {0, 3, 6}) { // between two nodes
            const double c = 1e-6 * (1 + 2.0 * first / 3);
            m(first, first) = m(first + 1, first + 1) = -c;
            m(first, first + 1) = m(first + 1, first) = c;
        }
        m(2, 2) = -2e-6;
        m(5, 5) = -4e-6;
        return m;
    }

    template <class State, class Out>
    void operator()(const State& y, Out& f, double t) const {
        f[0] = (y[0] - 0.1 * std::sin(200 * 3.141592653589793 * t)) / 1000;
        for (const int base : {1, 4}) {
            const double current = 1e-6 * std::expm1((y[base] - y[base + 1]) / 0.026);
            f[base] = (2 * y[base] - 6) / 9000 + 0.01 * current;
            f[base + 1] = y[base + 1] / 9000 - current;
            f[base + 2] = (y[base + 2] - 6) / 9000 + 0.99 * current;
        }
        f[7] = y[7] / 9000;
    }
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
