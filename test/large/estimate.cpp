// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

#include <tuple>

// The steps that a controller accepts are as good as it says, on problems made to fool it.

BOOST_AUTO_TEST_SUITE(estimate)

using state = Eigen::Vector2d;
using field = function_of<state>;
using gauss = controlled_efcm<efcm<6, 6, state>>;
using radau = controlled_efcm<basic_efcm<radau_right<5>, 5, state>>;
using adaptive = adaptive_efcm<state>;
using split_steppers = std::tuple<gauss, adaptive>;
using stiff_steppers = std::tuple<radau, adaptive>;

struct problem {
    Eigen::Matrix2d a;
    field g;
    state u0;
    double end;
    /// The time in which the solution may change. Zero where that is too short to follow.
    double pace;
};

/// A number between two bounds, uniform in its logarithm.
double between(seeded& random, double low, double high) {
    return low * std::pow(high / low, (random() + 1) / 2);
}

problem oscillatory(seeded& random) {
    const double w = between(random, 1, 300);
    const double c = between(random, 1e-3, 1);
    return {Eigen::Matrix2d{{0, -w}, {w, 0}},
            [=](const state& u, state& g, double t) {
                g = {0, c * (std::cos(t) - std::pow(u[0], 3))};
            },
            {random(), random()},
            100 / w,
            1 / w};
}

problem damped(seeded& random) {
    const double rate = between(random, 1, 1e4);
    const double c = between(random, 0.1, 3);
    const double w = between(random, 0.3, 10);
    return {Eigen::Matrix2d{{rate, random()}, {rate * random(), between(random, 1.1, 30)}},
            [=](const state& u, state& g, double t) {
                g = {c * std::sin(u[1]) + std::cos(w * t), u[0] * u[0] - c * std::pow(u[1], 3)};
            },
            {random(), random()},
            std::min(5.0, 500 / rate),
            1 / rate};
}

/// A position and a speed, with weak forcing, damping or pumping.
problem resonant(seeded& random) {
    const double w = between(random, 10, 1000);
    const double damping = random() > 0 ? 0 : w * between(random, 1e-4, 0.1);
    const double weak = w * between(random, 1e-9, 1e-3);
    const double kind = random();
    return {Eigen::Matrix2d{{0, -1}, {w * w + damping * damping, 2 * damping}},
            [=](const state& u, state& g, double t) {
                const double term = kind < -0.3  ? std::cos(w * t)
                                    : kind < 0.3 ? -u[1]
                                                 : w * u[0] * std::cos(2 * w * t);
                g = {0, weak * term};
            },
            kind < -0.3 ? state(0, 0) : state(random() / w, random()), 500 / w, 1 / w};
}

/// x is made from a stock, at a rate that falls to zero as the stock runs out. Just beyond that
/// the rate has a pole.
problem saturating(double speed, double stock, double margin, double loss, double rise,
                   double top) {
    return {Eigen::Matrix2d{{loss, 0}, {0, rise}},
            [=](const state& u, state& g, double) {
                g = {speed * u[1] * (stock - u[0]) / (stock - u[0] + margin), rise * top};
            },
            {0, 0},
            10,
            0};
}

problem saturating(seeded& random) {
    const double speed = between(random, 50, 1000);
    const double stock = between(random, 10, 200);
    const double margin = stock * between(random, 5e-4, 0.05);
    const double loss = between(random, 5, 100);
    const double rise = between(random, 5, 100);
    return saturating(speed, stock, margin, loss, rise, between(random, 50, 500));
}

/// Takes u on by a far finer integration with one of odeint's own steppers.
void follow(const problem& task, state& u, double t0, double t1) {
    const field f = semilinear(task.a, task.g);
    const double pace = task.pace > 0 ? task.pace : t1 - t0;
    odeint::integrate_adaptive(
        odeint::make_controlled(1e-13, 1e-13, pace, odeint::runge_kutta_fehlberg78<state>()), f, u,
        t0, t1, 1e-6 * (t1 - t0));
}

/// The largest true error of the first accepted steps, in tolerances.
template <class Controlled, class System>
double worst_step(const problem& task, const System& system, double tolerance, double dt) {
    Controlled stepper(tolerance, tolerance);
    double worst = 0;
    state u = task.u0;
    // An explicit method cannot follow a saturated solution for long.
    const double stiff_end = task.pace > 0 ? task.end : 0.02;
    for (double t = 0; t < stiff_end && worst <= 10;) {
        const state u0 = u;
        const double t0 = t;
        if (stepper.try_step(system, u, t, dt) == odeint::success) {
            state exact = u0;
            follow(task, exact, t0, t);
            const state allowed = tolerance * (1 + u0.array().abs().max(exact.array().abs()));
            worst = std::max(worst, gap(state((u - exact).cwiseQuotient(allowed)), state(0, 0)));
        }
        dt = std::min(dt, task.end);
    }
    return worst;
}

BOOST_AUTO_TEST_CASE(accepted_steps_err_by_at_most_ten_tolerances) {
    const std::array<problem (*)(seeded&), 4> kinds{oscillatory, damped, resonant, saturating};
    for (unsigned seed = 0; seed < 400; ++seed) {
        seeded random(seed);
        const problem task = kinds[seed % 4](random);
        const double tolerance = between(random, task.pace > 0 ? 1e-9 : 1e-7, 1e-4);
        const double dt = task.end * between(random, 1e-4, 1);
        const auto split = semilinear(task.a, task.g);
        const auto whole = linearized(field(split));
        const bool is_split = task.pace > 0 && seed / 4 % 2 == 0;
        BOOST_TEST((is_split ? worst_step<gauss>(task, split, tolerance, dt)
                             : worst_step<radau>(task, whole, tolerance, dt)) <= 10,
                   "seed " << seed);
        const double chosen = is_split ? worst_step<adaptive>(task, split, tolerance, dt)
                                       : worst_step<adaptive>(task, whole, tolerance, dt);
        BOOST_TEST(chosen <= 10, "adaptive_efcm errs by " << chosen << " on seed " << seed);
        const double plain = worst_step<adaptive>(task, field(split), tolerance, dt);
        BOOST_TEST(plain <= 10, "with no A it errs by " << plain << " on seed " << seed);
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(no_step_leaps_over_a_pole_to_a_false_steady_state, Stepper,
                              stiff_steppers) {
    const problem task = saturating(359.3, 82.43, 0.0594, 65.34, 39.39, 414.4);
    const auto system = linearized(field(semilinear(task.a, task.g)));
    for (const double tolerance : {1e-4, 1e-5}) {
        for (double dt = 0.03; dt < 100; dt *= 1.2) {
            state u = task.u0;
            odeint::integrate_adaptive(Stepper(tolerance, tolerance), system, u, 0.0, 100.0, dt);
            // The smaller root of the quadratic equation for a steady state.
            BOOST_TEST(std::abs(u[0] - 82.42777073) < 100 * tolerance, "dt = " << dt);
        }
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(nor_does_an_entry_that_falls_toward_one, Stepper, split_steppers) {
    const auto system =
        semilinear(Eigen::Matrix2d{{1, 0}, {0, 1}}, field([](const state& u, state& g, double) {
                       g = {0.5 - u[0] / (1e-3 + u[0]), 0};
                   }));
    for (const double dt : {1e-3, 0.1, 1.0, 10.0}) {
        state u(100, 0);
        odeint::integrate_adaptive(Stepper(1e-5, 1e-5), system, u, 0.0, 10.0, dt);
        // The positive root of u^2 + 0.501 u - 0.0005.
        BOOST_TEST(std::abs(u[0] - 9.96024e-4) < 1e-4, "dt = " << dt);
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(damping_of_one_part_in_three_million_a_radian_is_kept, Stepper,
                              split_steppers) {
    const double w = 10 * pi;
    const auto system = semilinear(Eigen::Matrix2d{{0, -w}, {w, 0}},
                                   field([](const state& u, state& g, double) { g = -1e-5 * u; }));
    for (const auto& [tolerance, dt] : {std::pair{1e-4, 0.01}, {1e-6, 100.0}}) {
        state u(1, 0);
        odeint::integrate_adaptive(Stepper(tolerance, tolerance), system, u, 0.0, 1e5, dt);
        BOOST_TEST(std::abs(u.norm() * std::exp(1.0) - 1) < 30 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE(a_pi_pulse_inverts_a_qubit_in_the_laboratory_frame) {
    // 5 GHz, for 500 ns. What the rotating wave leaves out is below 1e-7.
    const double w = 10 * pi;
    const cfn drive = [=](const cvec& u, cvec& g, double t) {
        g = cplx(0, -pi / 500 * std::cos(w * t)) * u.reverse();
    };
    const auto system = semilinear(diagonal(cvec(cvec::Unit(2, 1) * cplx(0, w))), drive);
    for (const double tolerance : {1e-2, 1e-3, 1e-4}) {
        const auto error = [&](auto stepper) {
            cvec u = cvec::Unit(2, 0);
            odeint::integrate_adaptive(stepper, system, u, 0.0, 500.0, 0.1);
            return std::abs(std::norm(u[1]) - 1);
        };
        BOOST_TEST(error(odeint::make_controlled(tolerance, tolerance, efcm<6, 6, cvec>())) <
                   10 * tolerance);
        BOOST_TEST(error(adaptive_efcm<cvec>(tolerance, tolerance)) < 10 * tolerance);
    }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(a_bound_on_the_step_shows_a_rectifier_its_pulses, Stepper,
                              stiff_steppers) {
    const auto system = linearized(field([](const state& v, state& f, double t) {
        const double diode = 1e-14 * std::expm1((5 * std::sin(120 * pi * t) - v[0]) / 0.02585);
        f = {(diode - v[0] / 1000) / 1e-4, 0};
    }));
    state v(0, 0);
    odeint::integrate_adaptive(Stepper(1e-6, 1e-6, 2e-4), system, v, 0.0, 0.1, 1e-6);
    BOOST_TEST(std::abs(v[0] - 3.7973771) < 1e-5);
}

BOOST_AUTO_TEST_SUITE_END()
