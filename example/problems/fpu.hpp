// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_FPU_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_FPU_HPP

#include <boost_efcm/efcm.hpp>

#include <Eigen/Core>

#include <array>

namespace problems {

/// Problem 2 of the paper: the Fermi-Pasta-Ulam chain of three stiff and four soft springs. The
/// paper misprints the index m + i + 1 of the soft springs as m + i - 1.
struct fpu {
    using state = Eigen::Matrix<double, 12, 1>;
    using half = Eigen::Matrix<double, 6, 1>;

    double omega = 50;

    state initial() const { return state{{1, 0, 0, 1 / omega, 0, 0, 1, 0, 0, 1, 0, 0}}; }

    // The exact states come from Taylor series of orders 44 and 52 in 45 digits, equal to 1e-28.
    static state omega_50_at_10() {
        return state{{1.0420576371025089544, 2.4363557036319109582e-1, -1.0636043796464912266e-1,
                      -2.7557931201251738303e-2, -5.927177946675771468e-4, 3.9505405961007551282e-4,
                      8.9732338905582560915e-1, -6.1541755056678908696e-1,
                      -1.2870702707427070532e-1, -1.1632415447804958424e-1,
                      2.2468371856386706003e-1, 2.5490694862363960583e-3}};
    }

    static state omega_1000_at_10() {
        return state{{1.0426017687630225345, 2.4308312321122872213e-1, -1.0580135546219938412e-1,
                      -1.2639412036610394216e-3, -6.2728449346899003077e-6,
                      2.7287458311592737337e-9, 8.9595095476507750458e-1, -6.1459341129434705273e-1,
                      -1.3024888463099425802e-1, -6.3304492291558642025e-1,
                      9.9225563363045486743e-3, 2.8204512652154942736e-5}};
    }

    /// How far each soft spring is stretched.
    template <class Position>
    static std::array<double, 4> stretch(const Position& x) {
        return {x[0] - x[3], x[1] - x[4] - x[0] - x[3], x[2] - x[5] - x[1] - x[4], x[2] + x[5]};
    }

    template <class State>
    double energy(const State& u) const {
        double sum = (u.tail(6).squaredNorm() + omega * omega * u.segment(3, 3).squaredNorm()) / 2;
        for (const double s : stretch(u)) {
            sum += s * s * s * s / 4;
        }
        return sum;
    }

    /// f[0..5] = the force of the soft springs.
    template <class Position>
    static void pull(const Position& x, double* f) {
        std::array<double, 4> s = stretch(x);
        for (double& length : s) {
            length *= length * length;
        }
        f[0] = s[1] - s[0];
        f[1] = s[2] - s[1];
        f[2] = -s[2] - s[3];
        f[3] = s[0] + s[1];
        f[4] = s[1] + s[2];
        f[5] = s[2] - s[3];
    }

    struct force {
        template <class Position, class Force>
        void operator()(const Position& x, Force& f, double /*t*/) const {
            pull(x, f.data());
        }
    };

    /// The g of the first-order form.
    struct g {
        template <class State>
        void operator()(const State& u, State& out, double /*t*/) const {
            out.template head<6>().setZero();
            pull(u, out.data() + 6);
        }
    };

    /// The plain odeint system.
    template <class State>
    void operator()(const State& u, State& dudt, double /*t*/) const {
        const double square = omega * omega;
        std::array<double, 6> f{};
        pull(u, f.data());
        for (int i = 0; i < 6; ++i) {
            dudt[i] = u[6 + i];
            dudt[6 + i] = i < 3 ? f[i] : f[i] - square * u[i];
        }
    }

    half stiffness() const { return half{{0, 0, 0, omega * omega, omega * omega, omega * omega}}; }

    Eigen::Matrix<double, 12, 12> matrix() const {
        Eigen::Matrix<double, 12, 12> a = Eigen::Matrix<double, 12, 12>::Zero();
        for (int i = 0; i < 6; ++i) {
            a(i, 6 + i) = -1;
            a(6 + i, i) = stiffness()[i];
        }
        return a;
    }

    auto first_order() const { return boost_efcm::semilinear(matrix(), g()); }
    auto second_order() const {
        return boost_efcm::second_order(boost_efcm::diagonal(stiffness()), force());
    }
};

} // namespace problems

#endif
