// SPDX-License-Identifier: BSL-1.0

// adaptive_options: a run can be seen and bounded.

#include <support/common.hpp>

#include <list>
#include <sstream>

BOOST_AUTO_TEST_SUITE(the_options)

using chooser = adaptive_efcm<vec>;
using dense_chooser = adaptive_efcm_dense_out<vec>;

const fn turning = [](const vec& u, vec& f, double) { f = values({0, -20 * u[2], 20 * u[1]}); };

/// Options that add each report to a list.
adaptive_options watched(std::vector<step_report>& reports, method which = method::automatic) {
    adaptive_options options;
    options.method = which;
    options.on_step = [&reports](const step_report& step) { reports.push_back(step); };
    return options;
}

/// Runs from 0 to 10 under each of odeint's drivers, and under integrate_until with restarts.
void under_every_driver(const adaptive_options& options,
                        const std::function<void(const std::function<void()>&)>& check) {
    const std::vector<double> times{0, 0.3, 2, 2.1, 5, 7.7, 10};
    vec u;
    const auto start = [&]() -> vec& { return u = values({0, 1, 0}); };
    const auto nudge = [](vec& x, double) { x[0] += 1; };
    const auto drive = [&](const auto& stepper) {
        check([&] { odeint::integrate_adaptive(stepper, turning, start(), 0.0, 10.0, 0.01); });
        check([&] { odeint::integrate_const(stepper, turning, start(), 0.0, 10.0, 0.25); });
        check([&] { odeint::integrate_n_steps(stepper, turning, start(), 0.0, 0.25, 40); });
        check([&] {
            odeint::integrate_times(stepper, turning, start(), times, 0.01,
                                    odeint::null_observer());
        });
    };
    drive(chooser(1e-8, 1e-8, options));
    drive(dense_chooser(1e-8, 1e-8, options));
    check([&] {
        odeint::integrate_const(chooser(1e-8, 1e-8, options), turning, start(), 0.0, 10.0, 0.25,
                                nudge);
    });
    check([&] {
        integrate_until(
            dense_chooser(1e-8, 1e-8, options), turning, start(), 0.0, 10.0, 0.01,
            [](const vec& x, double) { return x[1]; }, crossing::either, nudge);
    });
}

BOOST_AUTO_TEST_CASE(max_steps_bounds_the_attempts_of_a_run_under_every_driver) {
    std::vector<step_report> reports;
    adaptive_options options = watched(reports);
    options.max_steps = 60;
    under_every_driver(options, [&](const auto& run) {
        reports.clear();
        BOOST_TEST(fails("max_steps = 60", run));
        BOOST_TEST(reports.size() == 60U);
    });
}

BOOST_AUTO_TEST_CASE(a_new_run_has_all_its_attempts_and_so_has_one_that_goes_on_after_the_error) {
    adaptive_options options;
    options.max_steps = 100;
    chooser stepper(1e-6, 1e-6, options);
    vec u = values({0, 1, 0});
    for (int run = 0; run < 20; ++run) {
        odeint::integrate_adaptive(std::ref(stepper), turning, u = values({0, 1, 0}), 0.0, 0.5,
                                   0.01);
    }
    int errors = 0;
    for (double t = 0.5, dt = 0.01; t < 20;) {
        errors +=
            thrown<convergence_error>([&] { stepper.try_step(turning, u, t, dt); }).empty() ? 0 : 1;
        BOOST_TEST_REQUIRE(std::abs(u[1] - std::cos(20 * t)) < 1e-4);
    }
    BOOST_TEST(errors > 0);
}

BOOST_AUTO_TEST_CASE(so_do_the_bounds_on_the_size_of_a_step) {
    std::vector<step_report> reports;
    adaptive_options options = watched(reports);
    options.max_dt = 0.004;
    under_every_driver(options, [&](const auto& run) {
        reports.clear();
        run();
        BOOST_TEST(std::all_of(reports.begin(), reports.end(),
                               [](const step_report& s) { return s.dt <= 0.004; }));
    });
    options = {};
    options.min_dt = 0.24;
    under_every_driver(options, [](const auto& run) { BOOST_TEST(fails("min_dt = 0.24", run)); });
    options.min_dt = 1e-3; // the shorter steps that drivers ask for are no fault
    under_every_driver(options, [](const auto& run) { BOOST_CHECK_NO_THROW(run()); });
}

BOOST_AUTO_TEST_CASE(min_dt_is_no_error_while_another_method_can_keep_to_it) {
    const fn pulled = [](const vec& u, vec& f, double t) {
        f[0] = 1e9 * (std::sin(t) - u[0]) + std::cos(t);
    };
    adaptive_options options;
    options.min_dt = 1e-3;
    vec u = values({0});
    odeint::integrate_adaptive(chooser(1e-6, 1e-6, options), pulled, u, 0.0, 1.0, 0.01);
    BOOST_TEST(std::abs(u[0] - std::sin(1.0)) < 1e-5);
}

BOOST_AUTO_TEST_CASE(an_error_at_a_limit_names_what_has_held_the_steps_down) {
    const fn spoilt = [](const vec& u, vec& f, double t) {
        f = values({-100 * u[0], t > 1 ? std::nan("") : 0});
    };
    const auto run = [&](const adaptive_options& options) {
        return [&spoilt, options] {
            vec u = values({1e-9, 1});
            odeint::integrate_adaptive(chooser(1e-6, 1e-6, options), spoilt, u, 0.0, 2.0, 0.01);
        };
    };
    BOOST_TEST(fails("just past this state, in entry 1", run({0, 1e-3})));
    BOOST_TEST(fails("max_dt or the driver", run({1e-3, 0, 50})));
}

BOOST_AUTO_TEST_CASE(each_method_takes_each_kind_of_system) {
    const fn f = mild.system();
    const auto spring = [](const auto& q, auto& force, double) { force = -3 * q; };
    for (const method which : {method::collocation, method::radau, method::explicit_rk}) {
        const auto check = [&](const auto& system, const vec& start, const vec& end) {
            std::vector<step_report> reports;
            vec u = start;
            odeint::integrate_const(dense_chooser(1e-8, 1e-8, watched(reports, which)), system, u,
                                    0.0, 3.0, 0.5);
            BOOST_TEST(gap(u, end) < 1e-7, which);
            BOOST_TEST(std::all_of(reports.begin(), reports.end(),
                                   [&](const step_report& s) { return s.method == which; }));
        };
        check(mild.system(), mild.exact(0), mild.exact(3));
        check(f, mild.exact(0), mild.exact(3));
        check(linearized(f), mild.exact(0), mild.exact(3));
        check(linearized(mass(diagonal(values({2, 2}))), fn([&](const vec& u, vec& out, double t) {
                             f(u, out, t);
                             out *= 2;
                         })),
              mild.exact(0), mild.exact(3));
        check(second_order(mat{{1}}, spring), values({1, 0}),
              values({std::cos(6.0), -2 * std::sin(6.0)}));
    }
}

BOOST_AUTO_TEST_CASE(one_that_cannot_is_refused_and_the_state_is_kept) {
    const fn tied = [](const vec& u, vec& f, double) { f = values({-u[0], u[0] - u[1]}); };
    adaptive_options options;
    for (const method which : {method::collocation, method::explicit_rk}) {
        options.method = which;
        vec u = vec::Ones(2);
        BOOST_TEST(refused("cannot take algebraic equations", [&] {
            odeint::integrate_adaptive(chooser(1e-6, 1e-6, options),
                                       linearized(mass(diagonal(values({1, 0}))), tied), u, 0.0,
                                       1.0, 0.1);
        }));
        BOOST_TEST(gap(u, vec::Ones(2)) == 0);
    }
    using list = std::list<double>;
    options.method = method::radau;
    list x{1};
    BOOST_TEST(refused("contiguous state", [&] {
        odeint::integrate_adaptive(adaptive_efcm<list>(1e-6, 1e-6, options),
                                   function_of<list>([](const list& y, list& f, double) { f = y; }),
                                   x, 0.0, 1.0, 0.1);
    }));
}

BOOST_AUTO_TEST_CASE(bad_options_are_refused) {
    const auto with = [](const adaptive_options& options) {
        return [=] { chooser(1e-6, 1e-6, options); };
    };
    BOOST_TEST(refused("max_dt is nan", with({not_a_number})));
    BOOST_TEST(refused("min_dt", with({0, infinite})));
    BOOST_TEST(refused("min_dt", with({0.1, 0.2})));
    BOOST_TEST(refused("no method", with({0, 0, 0, static_cast<method>(7)})));
}

BOOST_AUTO_TEST_CASE(reports_tell_the_whole_run_and_do_not_change_it) {
    for (const method which :
         {method::automatic, method::collocation, method::radau, method::explicit_rk}) {
        std::vector<step_report> reports;
        chooser stepper(1e-7, 1e-7, watched(reports, which));
        vec u = values({0, 1, 0});
        odeint::integrate_adaptive(std::ref(stepper), turning, u, 0.0, 2.0, 1.0);
        BOOST_TEST(reports.size() == stepper.statistics().steps + stepper.statistics().rejections);
        double t = 0;
        std::array<std::size_t, 65> orders{};
        for (const step_report& step : reports) {
            BOOST_TEST((std::abs(step.t - t) < 1e-14 && step.accepted == (step.error <= 1)));
            BOOST_TEST((step.worst_entry >= 1 || step.error == 0 || step.error > 1e300));
            t += step.accepted ? step.dt : 0;
            orders.at(step.order) += step.accepted ? 1 : 0;
        }
        BOOST_TEST((!reports[0].accepted && std::abs(t - 2) < 1e-14 &&
                    orders == stepper.statistics().steps_of_order));
        vec unseen = values({0, 1, 0});
        odeint::integrate_adaptive(chooser(1e-7, 1e-7, adaptive_options{0, 0, 0, which}), turning,
                                   unseen, 0.0, 2.0, 1.0);
        BOOST_TEST(gap(u, unseen) == 0);
    }
}

BOOST_AUTO_TEST_CASE(a_report_prints_as_one_line) {
    std::ostringstream line;
    line << step_report{1.5, 0.25, false, method::radau, 7, 3, 2};
    BOOST_TEST(line.str() == "t = 1.5, dt = 0.25: rejected, radau of order 7, error 3 in entry 2");
}

BOOST_AUTO_TEST_CASE(a_step_whose_report_throws_is_not_taken) {
    int countdown = 5;
    adaptive_options options;
    options.on_step = [&](const step_report&) {
        if (--countdown == 0) {
            throw std::domain_error("enough");
        }
    };
    chooser stepper(1e-8, 1e-8, options);
    vec u = values({0, 1, 0});
    for (double t = 0, dt = 1e-3; t < 1;) {
        const double before = t;
        BOOST_TEST(
            (thrown<std::domain_error>([&] { stepper.try_step(turning, u, t, dt); }).empty() ||
             t == before));
        BOOST_TEST_REQUIRE(std::abs(u[1] - std::cos(20 * t)) < 1e-7);
    }
    BOOST_TEST(countdown < 0);
}

BOOST_AUTO_TEST_SUITE_END()
