// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_HENON_HEILES_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_HENON_HEILES_HPP

#include <boost_efcm/efcm.hpp>

#include <Eigen/Core>

#include <cmath>

namespace problems {

/// Problem 1 of the paper: a star in the potential of Henon and Heiles, q'' + q = f(q).
struct henon_heiles {
    using state = Eigen::Vector4d;

    static state initial() { return {std::sqrt(11.0 / 96), 0, 0, 0.25}; }

    // The exact states come from Taylor series of orders 44 and 52 in 45 digits, equal to 1e-28.
    static state at_10() {
        return {-2.2038249064959530298e-1, -2.5175139867045684491e-1, 1.9312516153844438551e-1,
                -2.0409805025676846197e-1};
    }

    static state at_1000() {
        return {-2.8798695663095257555e-1, -1.2644975689646825682e-1, 1.6172613567073264222e-1,
                -2.6763528118511791043e-1};
    }

    template <class State>
    static double energy(const State& u) {
        return (u[0] * u[0] + u[1] * u[1] + u[2] * u[2] + u[3] * u[3]) / 2 + u[0] * u[0] * u[1] -
               u[1] * u[1] * u[1] / 3;
    }

    struct force {
        template <class Position, class Force, class Time>
        void operator()(const Position& q, Force& f, const Time& /*t*/) const {
            f[0] = -2 * q[0] * q[1];
            f[1] = q[1] * q[1] - q[0] * q[0];
        }
    };

    /// The g of the first-order form.
    struct g {
        template <class State, class Time>
        void operator()(const State& u, State& out, const Time& /*t*/) const {
            out[0] = out[1] = 0;
            out[2] = -2 * u[0] * u[1];
            out[3] = u[1] * u[1] - u[0] * u[0];
        }
    };

    /// The plain odeint system.
    template <class State, class Time>
    void operator()(const State& u, State& dudt, const Time& /*t*/) const {
        dudt = {u[2], u[3], -u[0] - 2 * u[0] * u[1], -u[1] + u[1] * u[1] - u[0] * u[0]};
    }

    static Eigen::Matrix4d matrix() {
        return Eigen::Matrix4d{{0, 0, -1, 0}, {0, 0, 0, -1}, {1, 0, 0, 0}, {0, 1, 0, 0}};
    }

    static auto first_order() { return boost_efcm::semilinear(matrix(), g()); }

    static auto second_order() {
        return boost_efcm::second_order(boost_efcm::diagonal(Eigen::Vector2d(1, 1)), force());
    }
};

} // namespace problems

#endif
