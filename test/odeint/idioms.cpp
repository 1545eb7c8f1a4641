// SPDX-License-Identifier: BSL-1.0

#include "problems/stiff.hpp"
#include "support/common.hpp"

// What programs that were written for odeint's own steppers do.

BOOST_AUTO_TEST_SUITE(idioms)

using list = std::vector<double>;
using stepper = efcm<3, 3, list>;

/// u_i' = t - (i + 1) u_i on two entries of any range.
struct ramp {
    template <class State, class Deriv>
    void operator()(const State& u, Deriv& dudt, double t) const {
        boost::begin(dudt)[0] = t - boost::begin(u)[0];
        boost::begin(dudt)[1] = t - 2 * boost::begin(u)[1];
    }

    static list exact(double t) { return {t - 1 + std::exp(-t), t / 2 - 0.25 + std::exp(-2 * t)}; }
    static list slope(double t) { return {1 - std::exp(-t), 0.5 - 2 * std::exp(-2 * t)}; }
};

constexpr double h = 1.0 / 32;

BOOST_AUTO_TEST_CASE(temporary_ranges_take_states_and_errors) {
    list storage{7, 0, 0.75, 7};
    list errors{7, 7, 7};
    const auto inner = [&] { return std::make_pair(storage.begin() + 1, storage.end() - 1); };
    const auto is_at = [&](double t) {
        return gap(storage, list{7, ramp::exact(t)[0], ramp::exact(t)[1], 7}) < 1e-9;
    };
    list error(2, 7);
    stepper().do_step(ramp(), inner(), 0.0, h, error);
    BOOST_TEST((is_at(h) && gap(error, list{0, 0}) < 1e-9));
    stepper().do_step(ramp(), inner(), h, inner(), h,
                      std::make_pair(errors.begin() + 1, errors.end()));
    BOOST_TEST((is_at(2 * h) && gap(errors, list{7, 0, 0}) < 1e-9));
    const auto constant = boost::make_iterator_range(inner());
    stepper().do_step(ramp(), constant, 2 * h, h, error);
    BOOST_TEST(is_at(3 * h));
    BOOST_TEST(refused("output has 3 entries", [&] {
        stepper().do_step(ramp(), inner(), 3 * h, h, std::make_pair(errors.begin(), errors.end()));
    }));
    BOOST_TEST(is_at(3 * h));
    odeint::integrate_adaptive(odeint::make_controlled(1e-10, 1e-10, stepper()), ramp(), inner(),
                               3 * h, 1.0, h);
    BOOST_TEST(is_at(1));
}

BOOST_AUTO_TEST_CASE(a_part_of_a_fixed_size_state_steps_alone) {
    using state = std::array<double, 5>;
    const efcm<3, 3, state, double, state, double, odeint::range_algebra> fixed;
    state u{0, 0.75, 7, 8, not_a_number};
    const auto part = [&] { return std::make_pair(u.begin(), u.begin() + 2); };
    odeint::integrate_n_steps(fixed, ramp(), part(), 0.0, h, 32);
    odeint::integrate_adaptive(odeint::make_controlled(1e-10, 1e-10, fixed), ramp(), part(), 1.0,
                               2.0, h);
    BOOST_TEST(refused("whole state", [&] {
        odeint::make_dense_output(1e-9, 1e-9, fixed).initialize(part(), 2.0, h);
    }));
    BOOST_TEST(gap(list{u[0], u[1]}, ramp::exact(2)) < 1e-9);
    BOOST_TEST((u[2] == 7 && u[3] == 8));
    BOOST_TEST(refused("range has 2 entries", [&] {
        odeint::integrate_n_steps(fixed, semilinear(diagonal(state{}), ramp()), part(), 0.0, h, 1);
    }));
}

BOOST_AUTO_TEST_CASE(every_form_of_do_step_that_takes_the_derivative) {
    stepper method;
    list u = ramp::exact(0);
    list dudt = ramp::slope(0);
    list out;
    list slope;
    list error;
    const auto is_at = [](const list& x, const list& dxdt, double t) {
        return gap(x, ramp::exact(t)) + gap(dxdt, ramp::slope(t)) < 1e-9;
    };
    method.initialize(dudt);
    method.do_step(ramp(), u, dudt, 0.0, h);
    BOOST_TEST(is_at(u, dudt, h));
    method.initialize(ramp(), u, h);
    method.do_step(ramp(), u, dudt, h, h, error);
    BOOST_TEST((is_at(u, dudt, 2 * h) && gap(error, list{0, 0}) < 1e-9));
    method.do_step(ramp(), u, dudt, 2 * h, out, slope, h);
    BOOST_TEST((is_at(u, dudt, 2 * h) && is_at(out, slope, 3 * h)));
    method.do_step(ramp(), u, dudt, 2 * h, out, slope, -h, error = {});
    BOOST_TEST((is_at(out, slope, h) && gap(error, list{0, 0}) < 1e-9));

    // As for runge_kutta4 and cash_karp54, which leave the derivative alone.
    method.do_step(ramp(), u, dudt, 2 * h, out, h);
    BOOST_TEST(gap(out, ramp::exact(3 * h)) < 1e-9);
    method.do_step(ramp(), u, dudt, 2 * h, out, -h, error = {});
    BOOST_TEST(gap(out, ramp::exact(h)) + gap(error, list{0, 0}) < 1e-9);
    krogstad4<list>().do_step(ramp(), u, std::as_const(dudt), 2 * h, h);
    BOOST_TEST(gap(u, ramp::exact(3 * h)) + gap(dudt, ramp::slope(2 * h)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(and_of_try_step) {
    auto controlled = odeint::make_controlled(1e-10, 1e-10, stepper());
    list u = ramp::exact(0);
    list dudt = ramp::slope(0);
    double t = 0;
    double dt = 10;
    controlled.initialize(ramp(), u, t);
    while (t < 1) { // whether a try succeeds or not
        controlled.try_step(ramp(), u, dudt, t, dt);
        BOOST_TEST(gap(u, ramp::exact(t)) + gap(dudt, ramp::slope(t)) < 1e-9);
    }
    list out;
    list slope;
    const double start = t;
    BOOST_TEST(controlled.try_step(ramp(), u, dudt, t, out, slope, dt = h) == odeint::success);
    BOOST_TEST(gap(out, ramp::exact(start + h)) + gap(slope, ramp::slope(t)) < 1e-9);
    BOOST_TEST(controlled.try_step(ramp(), u, dudt, t = start, out, dt = -h) == odeint::success);
    BOOST_TEST(gap(out, ramp::exact(start - h)) < 1e-9);
    BOOST_TEST(controlled.try_step(ramp(), u, t = start, out, dt = h) == odeint::success);
    BOOST_TEST(gap(out, ramp::exact(start + h)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(scalars_are_read_in_whichever_form_was_meant) {
    auto controlled = odeint::make_controlled(1e-9, 1e-9, efcm<3, 3, double>());
    const auto decay = [](double x, double& dxdt, double) { dxdt = -x; };
    double x = 1;
    double dxdt = -1;
    double t = 0;
    double dt = h;
    controlled.try_step(decay, x, dxdt, t, dt);
    BOOST_TEST(gap(list{x, dxdt, t}, list{std::exp(-h), -std::exp(-h), h}) < 1e-9);
    double out = 0;
    controlled.try_step(decay, std::as_const(x), t, out, dt = h);
    BOOST_TEST(gap(list{out, t}, list{std::exp(-2 * h), 2 * h}) < 1e-9);
    const auto fresh = [] { return odeint::make_controlled(1e-9, 1e-9, efcm<3, 3, double>()); };
    fresh().try_step(decay, x = 1, t = 0, out = 0, dt = h);
    BOOST_TEST(gap(list{x, out, t}, list{1, std::exp(-h), h}) < 1e-9);

    // Where the time happens to be the derivative, it is still the time.
    auto doubtful = fresh();
    doubtful.try_step(decay, x = -0.5, t = 0.5, out = 0, dt = h);
    BOOST_TEST(gap(list{x, out, t}, list{-0.5, -0.5 * std::exp(-h), 0.5 + h}) < 1e-9);
    BOOST_TEST(refused("leave dxdt out", [&] { doubtful.try_step(decay, x, t, out, dt); }));
    doubtful.try_step(decay, x = out, t, out, dt = h);
    BOOST_TEST(std::abs(out + 0.5 * std::exp(-2 * h)) < 1e-9);
}

BOOST_AUTO_TEST_CASE(after_a_reset_a_step_is_as_on_a_new_stepper) {
    stepper used;
    stepper fresh;
    list u = stepped(used, ramp(), ramp::exact(0), 1, 8);
    const std::size_t calls = used.statistics().g_calls;
    used.reset();
    BOOST_TEST(stepped(used, ramp(), u, 1.125, 1, 1) == stepped(fresh, ramp(), u, 1.125, 1, 1));
    BOOST_TEST(used.statistics().g_calls - calls == fresh.statistics().g_calls);
}

BOOST_AUTO_TEST_CASE(a_controller_tells_its_next_step_after_a_driver_returns) {
    auto controlled = odeint::make_controlled(1e-8, 1e-8, stepper());
    BOOST_TEST(controlled.current_time_step() == 0);
    list u = ramp::exact(0);
    double t = 1;
    odeint::integrate_adaptive(std::ref(controlled), ramp(), u, 0.0, t, 1e-9);
    double dt = controlled.current_time_step();
    BOOST_TEST(dt > 0.01);
    BOOST_TEST(controlled.try_step(ramp(), u, t, dt) == odeint::success);
    BOOST_TEST(controlled.current_time_step() == dt);
    controlled.reset();
    BOOST_TEST(controlled.current_time_step() == 0);
}

using column = boost::numeric::ublas::vector<double>;
using square = boost::numeric::ublas::matrix<double>;

BOOST_AUTO_TEST_CASE(a_pair_for_rosenbrock4_is_a_linearized_system) {
    using problem = problems::rober;
    int jacobians = 0;
    std::size_t size = problem::size;
    const auto system =
        std::make_pair(problem(), [&](const column& y, square& j, double t, column& dfdt) {
            ++jacobians;
            problem::jacobian()(y, j, t);
            j.resize(size, size);
            dfdt[2] = 0;
        });
    column start(problem::size);
    std::copy(problem::initial.begin(), problem::initial.end(), start.begin());
    column y = start;
    const auto dense = odeint::make_dense_output(1e-8 * problem::scale, 1e-8, efcm<4, 4, column>());
    BOOST_TEST(odeint::integrate_adaptive(dense, system, y, 0.0, problem::end, 1e-6) < 2000U);
    BOOST_TEST((problems::relative_error<problem>(y) < 1e-6 && jacobians > 0));

    // The program for rosenbrock4, with only its stepper swapped.
    const auto steps = [&](auto swapped) {
        y = start;
        const std::size_t count =
            odeint::integrate_adaptive(swapped, system, y, 0.0, problem::end, 1e-6);
        BOOST_TEST(problems::relative_error<problem>(y) < 1e-6);
        return count;
    };
    BOOST_TEST(steps(adaptive_efcm<column>(1e-8 * problem::scale, 1e-8)) < 200U);
    BOOST_TEST(steps(adaptive_efcm_dense_out<column>(1e-8 * problem::scale, 1e-8)) < 200U);

    size = 2;
    BOOST_TEST(
        refused("2 x 2", [&] { odeint::integrate_adaptive(dense, system, y, 0.0, 1.0, 1e-6); }));

    // A method without a linear part takes the first of the pair alone.
    BOOST_TEST(std::abs(stepped(hbvm<2, 2, column>(), system, start, 1e-6)[0] - (1 - 4e-8)) <
               1e-14);
}

BOOST_AUTO_TEST_SUITE_END()
