// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

BOOST_AUTO_TEST_SUITE(faces)

/// Calls `check(u, tolerance, calls)` with the end of each run: f alone and linearized, with and
/// without dense output, and under make_controlled.
void for_each_run(const fn& f, const vec& start, double end,
                  const std::function<void(const vec&, double, std::size_t)>& check) {
    for (const double tolerance : {1e-3, 1e-6}) {
        const auto run = [&](auto stepper, const auto& system) {
            vec u = start;
            odeint::integrate_adaptive(std::ref(stepper), system, u, 0.0, end, 0.01);
            check(u, tolerance, stepper.statistics().g_calls);
        };
        run(adaptive_efcm<vec>(tolerance, tolerance), f);
        run(adaptive_efcm<vec>(tolerance, tolerance), linearized(f));
        run(adaptive_efcm_dense_out<vec>(tolerance, tolerance), linearized(f));
        run(odeint::make_controlled(tolerance, tolerance, efcm<4, 4, vec>()), linearized(f));
    }
}

BOOST_AUTO_TEST_CASE(a_stock_that_runs_out_stays_out_on_either_side_of_zero) {
    for (const double side : {1, -1}) {
        const fn f = [=](const vec& u, vec& out, double) {
            const double r = 1e6 * (5 - u[1]) * side * u[0];
            out = values({-side * r, r - 0.2 * u[1]});
        };
        for_each_run(f, values({100 * side, 0}), 200, [](const vec& u, double tolerance, auto) {
            BOOST_TEST(u.norm() < tolerance);
        });
    }
}

BOOST_AUTO_TEST_CASE(robertsons_reaction_is_right_at_loose_tolerances_and_keeps_its_sum) {
    const auto check = [](const vec& y, double tolerance, std::size_t calls) {
        BOOST_TEST(std::abs(y[0] - 2.08334e-8) < tolerance);
        BOOST_TEST(std::abs(y.sum() - 1) < tolerance);
        BOOST_TEST(calls < 50000U);
    };
    for_each_run(problems::rober(), initial_of<problems::rober>(), 1e11, check);

    const fn conserving = [](const vec& y, vec& out, double t) {
        problems::rober()(y, out, t);
        out[2] = y.sum() - 1;
    };
    for (const double tolerance : {1e-3, 1e-6}) {
        vec y = initial_of<problems::rober>();
        const auto system = linearized(mass(diagonal(values({1, 1, 0}))), conserving);
        const std::size_t calls = run_adaptive(system, y, 1e11, tolerance, tolerance, 0.01).g_calls;
        check(y, tolerance, calls);
    }
}

const fn saturated = [](const vec& u, vec& f, double) {
    f = values({-1, -u[1] / (1e-6 + u[1]), -1});
};

BOOST_AUTO_TEST_CASE(a_saturated_rate_stops_at_zero_while_its_neighbours_cross) {
    for_each_run(saturated, vec::Ones(3), 3, [](const vec& u, double tolerance, auto) {
        BOOST_TEST(gap(u, values({-2, 0, -2})) < tolerance);
    });
}

BOOST_AUTO_TEST_CASE(so_it_does_backward_and_beside_an_a) {
    vec u = vec::Ones(3);
    const fn reversed = [](const vec& x, vec& f, double t) {
        saturated(x, f, t);
        f = -f;
    };
    odeint::integrate_adaptive(adaptive_efcm<vec>(), linearized(reversed), u, 0.0, -3.0, -0.01);
    BOOST_TEST(gap(u, values({-2, 0, -2})) < 1e-6);

    run_adaptive(semilinear(diagonal(values({0, 1e-3, 0})), saturated), u = vec::Ones(3), 1.01,
                 1e-3, 1e-3, 0.01);
    BOOST_TEST(gap(u, values({-0.01, 0, -0.01})) < 1e-3);
}

BOOST_AUTO_TEST_CASE(and_on_a_state_whose_entries_lie_in_no_one_array) {
    using nested = std::vector<std::vector<double>>;
    nested u{{1}, {1, 1}};
    const auto f = [](const nested& x, nested& out, double) {
        out = {{-1}, {-x[1][0] / (1e-6 + x[1][0]), -1}};
    };
    odeint::integrate_adaptive(adaptive_efcm<nested>(1e-3, 1e-3), f, u, 0.0, 1.01, 0.01);
    BOOST_TEST(gap(values({u[0][0], u[1][0], u[1][1]}), values({-0.01, 0, -0.01})) < 1e-3);
}

BOOST_AUTO_TEST_CASE(and_where_a_fast_equilibrium_takes_a_second_entry_along) {
    const fn f = [](const vec& u, vec& out, double) {
        const double uptake = 15 * u[1] / (1e-3 + u[1]);
        const double exchange = 8e7 * u[0] - 1e5 * u[1];
        out = values({-exchange, exchange - uptake, uptake});
    };
    for_each_run(f, values({0.1, 0, 0}), 1.5, [](const vec& u, double tolerance, auto) {
        BOOST_TEST(gap(u, values({0, 0, 0.1})) < 2 * tolerance);
    });
}

BOOST_AUTO_TEST_CASE(and_beside_a_whole_field_that_crosses) {
    const fn f = [](const vec& u, vec& out, double) {
        out = -1 - u.array() / 10;
        out[0] = -u[0] / (1e-7 + u[0]);
    };
    for_each_run(f, vec::LinSpaced(41, 3, 3.5), 6, [](const vec& u, double tolerance, auto) {
        BOOST_TEST(std::abs(u[0]) < tolerance);
        BOOST_TEST(std::abs(u[40] - (13.5 * std::exp(-0.6) - 10)) < 10 * tolerance);
    });
}

BOOST_AUTO_TEST_CASE(and_under_a_mass_matrix) {
    const mat m{{1, 0.1}, {0.1, 1}};
    const fn weighed = [&](const vec& u, vec& f, double) {
        f = times(m, vec(-u.array() / (1e-7 + u.array())));
    };
    vec u = values({1, 1.5});
    run_adaptive(linearized(mass(m), weighed), u, 5, 1e-6, 1e-6, 1e-3);
    BOOST_TEST(u.norm() < 1e-6);
}

BOOST_AUTO_TEST_CASE(which_may_spread_the_rounding_of_far_larger_slopes) {
    mat m = mat::Identity(6, 6);
    m.diagonal(1).fill(0.25);
    m.diagonal(-1).fill(0.25);
    for (int power = 16; power <= 28; ++power) {
        const vec rates = std::pow(10, power / 4.0) * vec::LinSpaced(4, 1, 4);
        const fn weighed = [&](const vec& u, vec& f, double t) {
            f.head(2) = 10 * (std::sin(t / 100) - u.head(2).array());
            f.tail(4) = -rates.array() * u.tail(4).array().square();
            f = times(m, f);
        };
        vec u = vec::Ones(6);
        run_adaptive(linearized(mass(m), weighed), u, 1000, 1e-3, 1e-3, 1);
        BOOST_TEST(u.tail(4).norm() < 1e-3); // each is 1 / (1 + rate t)
    }
}

BOOST_AUTO_TEST_CASE(and_where_the_rate_is_an_algebraic_unknown) {
    const fn f = [](const vec& u, vec& out, double) {
        out = values({-u[1], u[1] - u[0] / (1e-7 + u[0])});
    };
    vec u = values({1, 1 / (1 + 1e-7)});
    run_adaptive(linearized(mass(diagonal(values({1, 0}))), f), u, 5, 1e-6, 1e-6, 1e-3);
    BOOST_TEST(u.norm() < 1e-6);
}

BOOST_AUTO_TEST_CASE(its_stiffness_does_not_spoil_an_oscillator_beside_it) {
    const fn f = [](const vec& u, vec& out, double) {
        out = values({-u[0] / (1e-10 + u[0]), u[2], -u[1]});
    };
    for (double stock = 5; stock < 6.5; stock += 0.1) {
        vec u = values({stock, 1, 0});
        BOOST_TEST(run_adaptive(f, u, 12, 1e-9, 1e-9, 0.01).g_calls < 50000U);
        BOOST_TEST(gap(u, values({0, std::cos(12.0), -std::sin(12.0)})) < 1e-8, "from " << stock);
    }
}

BOOST_AUTO_TEST_CASE(a_rate_may_saturate_far_below_the_absolute_tolerance) {
    // 2 A -> B, of the first order until there is hardly any A.
    const fn f = [](const vec& u, vec& out, double) {
        const double r = 6e5 * u[0] * u[0] / (4e-6 + u[0]);
        out = values({-2 * r, r});
    };
    for (const double amount : {1.0, 0.7, 0.4, 0.1}) {
        for_each_run(f, values({amount, 0}), 25000,
                     [=](const vec& u, double tolerance, auto calls) {
                         BOOST_TEST(gap(u, values({0, amount / 2})) < 2 * tolerance);
                         BOOST_TEST(calls < 10000U);
                     });
    }
}

BOOST_AUTO_TEST_CASE(a_slight_stray_is_put_back_before_it_drives_others_away) {
    // A catalyst C is used up by A, and only while it lasts turns B into D.
    const fn f = [](const vec& u, vec& out, double) {
        const double use = 1e7 * u[0] * u[1];
        const double turn = 1e6 * u[1] * u[2];
        out = values({-use - 4000 * u[0], -use, -turn, turn});
    };
    for (const double amount : {0.11, 0.12, 0.13, 0.15, 0.2, 0.3}) {
        for_each_run(
            f, values({amount, 0.1, 0.01, 0}), 1000,
            [](const vec& u, double tolerance, auto) { BOOST_TEST(u.minCoeff() > -tolerance); });
    }
}

BOOST_AUTO_TEST_CASE(a_prey_that_a_step_takes_below_zero_lives_to_recover) {
    // It falls by a factor of exp(-16) until t = 4, and then grows to its limit of 1.
    const fn f = [](const vec& u, vec& out, double t) {
        out[0] = u[0] * (std::min(2 * t - 8, 4.0) - 4 * u[0]);
    };
    for (double dt = 0.01; dt < 1; dt *= 1.3) {
        vec u = vec::Ones(1);
        odeint::integrate_adaptive(odeint::make_controlled(1e-3, 1e-3, efcm<4, 4, vec>()), f, u,
                                   0.0, 30.0, dt);
        BOOST_TEST(std::abs(u[0] - 1) < 0.01, "dt = " << dt);
        run_adaptive(f, u = vec::Ones(1), 30, 1e-3, 1e-3, dt);
        BOOST_TEST(std::abs(u[0] - 1) < 0.01, "dt = " << dt);
    }
}

BOOST_AUTO_TEST_CASE(a_start_below_zero_is_meant_however_slight) {
    const fn f = [](const vec& u, vec& out, double) { out[0] = u[0] * (1 - u[0] * u[0]); };
    adaptive_efcm<vec> stepper;
    for (const double side : {1, -1, 1}) {
        vec u = values({1e-8 * side});
        odeint::integrate_adaptive(std::ref(stepper), f, u, 0.0, 40.0, 0.01);
        BOOST_TEST(std::abs(u[0] - side) < 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(but_a_slight_stray_is_still_one_after_an_exception) {
    bool is_broken = false;
    const fn f = [&](const vec& u, vec& out, double t) {
        if (is_broken) {
            throw std::domain_error("interrupted");
        }
        out[0] = t < 1 ? -u[0] : u[0] * (1 - u[0]); // which from below zero runs away
    };
    adaptive_efcm<vec> stepper;
    vec u = values({1e-9});
    odeint::integrate_adaptive(std::ref(stepper), f, u, 0.0, 0.5, 0.01);
    u[0] = -1e-9; // as an error might have left it
    is_broken = true;
    BOOST_CHECK_THROW(odeint::integrate_adaptive(std::ref(stepper), f, u, 0.5, 60.0, 0.01),
                      std::domain_error);
    is_broken = false;
    odeint::integrate_adaptive(std::ref(stepper), f, u, 0.5, 60.0, 0.01);
    BOOST_TEST((u[0] > -1e-6 && u[0] < 1 + 1e-6));
}

BOOST_AUTO_TEST_CASE(a_fractional_power_runs_to_the_end_of_its_fuel) {
    for (const double power : {0.2, 0.5, 0.8}) {
        for (const double rate : {1, 10, 1000}) {
            const fn f = [=](const vec& u, vec& out, double) {
                const double r = rate * std::pow(std::max(u[1], 0.0), power);
                out = values({-u[0], u[0] - r, r});
            };
            for (const double tolerance : {1e-3, 1e-6, 1e-9}) {
                const auto check = [&](const auto& system, std::size_t most_calls) {
                    vec u = values({1, 0, 0});
                    BOOST_TEST(run_adaptive(system, u, 30, tolerance, tolerance, 0.01).g_calls <=
                               most_calls);
                    BOOST_TEST(gap(u, values({0, 0, 1})) < 2 * tolerance);
                };
                check(linearized(f), 5000);
                check(f, 10000);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(and_so_does_a_dead_core) {
    // u_t = u_xx - 48 sqrt(u) from u = 1 at x = 0 settles on (1 - 2 x)^4, and on zero from x = 1/2.
    constexpr long n = 100;
    const fn f = [](const vec& u, vec& out, double) {
        for (long i = 0; i < n; ++i) {
            const double around = (i > 0 ? u[i - 1] : 1) + (i + 1 < n ? u[i + 1] : 0);
            out[i] = n * n * (around - 2 * u[i]) - 48 * std::sqrt(std::max(u[i], 0.0));
        }
    };
    vec u = vec::Ones(n);
    BOOST_TEST(run_adaptive(linearized(f, banded(1, 1)), u, 100, 1e-6, 1e-6).g_calls < 200000U);
    const vec x = vec::LinSpaced(n, 1.0 / n, 1);
    BOOST_TEST(gap(u, vec((1 - 2 * x.array()).max(0).pow(4))) < 1e-4); // the error of the grid
}

BOOST_AUTO_TEST_CASE(but_a_level_may_still_be_drawn_below_zero) {
    const fn f = [](const vec& u, vec& out, double t) {
        out[0] = (t < 20 ? std::exp(-t) : -1e-3) - 100 * std::sqrt(std::max(u[0], 0.0));
    };
    vec u = vec::Zero(1);
    run_adaptive(linearized(f), u, 30, 1e-6, 1e-6);
    BOOST_TEST(std::abs(u[0] + 0.01) < 1e-5);
}

BOOST_AUTO_TEST_CASE(and_so_does_a_flame) {
    const fn f = [](const vec& u, vec& out, double) {
        const double r = 6.7e12 * std::exp(-24358 / u[2]) * 5e4 *
                         std::pow(2e-5 * std::max(u[0], 0.0), 0.2) *
                         std::pow(1e-5 * std::max(u[1], 0.0), 1.3);
        out = values({-r, -4 * r, 3.6e4 * r});
    };
    vec u = values({0.03, 0.22, 1000});
    run_adaptive(linearized(f), u, 1, 1e-15, 1e-9);
    BOOST_TEST(gap(u, values({0, 0.1, 2080})) < 1e-5);
    run_adaptive(f, u = values({0.03, 0.22, 1000}), 1, 1e-15, 1e-9);
    BOOST_TEST(gap(u, values({0, 0.1, 2080})) < 1e-5);
}

/// Takes u to `end` by exponential steps alone, and returns their number.
std::size_t turn(double rate, vec& u, double end, double dt) {
    adaptive_options options;
    options.method = method::collocation;
    return odeint::integrate_adaptive(adaptive_efcm<vec>(1e-6, 1e-6, options),
                                      semilinear(mat{{0, -rate}, {rate, 0}}, no_force), u, 0.0, end,
                                      dt);
}

BOOST_AUTO_TEST_CASE(long_steps_over_an_oscillation_are_not_taken_for_one) {
    for (const double size : {1.0, 1e-3}) {
        vec u = values({size, 0});
        BOOST_TEST(turn(50, u, 100, 0.06) < 40U);
        BOOST_TEST(gap(u, vec(size * values({std::cos(5000.0), -std::sin(5000.0)}))) < 1e-9);
    }
}

BOOST_AUTO_TEST_CASE(nor_is_one_that_is_smaller_than_the_tolerance) {
    for (double dt = 0.1; dt < 20; dt *= 1.3) {
        vec u = values({5e-7, 0});
        turn(1, u, 20, dt);
        BOOST_TEST(gap(u, vec(5e-7 * values({std::cos(20.0), -std::sin(20.0)}))) < 1e-15,
                   "dt = " << dt);
    }
    const fn van_der_pol = [](const vec& u, vec& f, double) {
        f = values({u[1], 0.5 * (1 - u[0] * u[0]) * u[1] - u[0]});
    };
    vec u = values({1e-7, 0});
    run_adaptive(van_der_pol, u, 100, 1e-6, 1e-6, 0.1);
    BOOST_TEST(u.norm() > 1.5); // it has reached its limit cycle
}

BOOST_AUTO_TEST_CASE(nor_is_a_slow_crossing_in_a_stiff_system_that_is_far_from_normal) {
    // The first entry feeds itself, so putting it alone at zero turns its slope round.
    const auto exact = [](double t) { return values({std::cos(t), 2 + std::sin(t)}); };
    for (const double rate : {1e5, 1e6, 1e7, 1e8}) {
        const mat a = rate * mat{{-1, 3}, {-2, 4}};
        const fn g = [&](const vec&, vec& out, double t) {
            out = a * exact(t) + values({-std::sin(t), std::cos(t)});
        };
        const fn f = [&](const vec& u, vec& out, double t) {
            g(u, out, t);
            out -= a * u;
        };
        const auto check = [&](auto stepper, const auto& system) {
            vec u = exact(0);
            double error = 0;
            odeint::integrate_const(
                std::ref(stepper), system, u, 0.0, 5.0, 0.05,
                [&](const vec& x, double t) { error = std::max(error, gap(x, exact(t))); },
                odeint::max_step_checker(500));
            BOOST_TEST(error < 1e-2);
        };
        check(adaptive_efcm<vec>(1e-3, 1e-3), semilinear(a, g));
        check(adaptive_efcm<vec>(1e-3, 1e-3), linearized(f));
        check(odeint::make_controlled(1e-3, 1e-3, efcm<4, 4, vec>()), linearized(f));
    }
}

BOOST_AUTO_TEST_CASE(entries_that_have_crossed_are_watched_again_under_a_new_function) {
    adaptive_efcm<vec> stepper(1e-3, 1e-3);
    vec u = values({1, 0});
    fn f = [](const vec& x, vec& out, double) { out = values({x[1], -x[0]}); };
    odeint::integrate_adaptive(std::ref(stepper), f, u, 0.0, 4 * pi, 0.1);
    f = [](const vec& x, vec& out, double) { out = values({-1, 1}) * x[0] / (1e-3 + x[0]); };
    odeint::integrate_adaptive(std::ref(stepper), f, u, 4 * pi, 4 * pi + 10, 0.1);
    BOOST_TEST(gap(u, values({0, 1})) < 0.01);
}

BOOST_AUTO_TEST_CASE(a_field_may_change_its_sign_all_at_once) {
    // Only the ends of the rod are cooled, so in between all slopes vanish at the face.
    constexpr long n = 40;
    const fn cooling = [](const vec&, vec& g, double) {
        g.setZero();
        g[0] = g[n - 1] = -1e4;
    };
    vec u = vec::Ones(n);
    BOOST_TEST(run_adaptive(semilinear(laplacian(n, 1e4), cooling), u, 1, 1e-6, 1e-6, 0.5).steps <
               20U);
    BOOST_TEST(gap(u, vec(-vec::Ones(n))) < 1e-6);
}

BOOST_AUTO_TEST_SUITE_END()
