// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

BOOST_AUTO_TEST_SUITE(own_solver)

using solve_fn = std::function<void(double, const vec&, vec&)>;
using setup_fn = std::function<void(const vec&, double, double)>;

const setup_fn nothing = [](const vec&, double, double) {};
const solve_fn identity = [](double, const vec& r, vec& z) { z = r; };

/// M u' = rate u_xx - u^3 + a source, on a line with closed ends. The source is chosen to give the
/// solution `exact`. An entry with no mass is algebraic.
struct rod {
    double rate = 1e4;
    vec masses = vec::Ones(40);

    vec exact(double t) const {
        return vec::NullaryExpr(
            masses.size(), [t](long i) { return 1 + std::sin(t + 0.1 * static_cast<double>(i)); });
    }

    vec flow(const vec& u) const {
        const long n = u.size() - 1;
        vec f = -u.array().cube();
        f.head(n) += rate * (u.tail(n) - u.head(n));
        f.tail(n) += rate * (u.head(n) - u.tail(n));
        return f;
    }

    fn f() const {
        return [*this](const vec& u, vec& out, double t) {
            out = flow(u) - flow(exact(t)) +
                  masses.cwiseProduct((exact(t + pi / 2).array() - 1).matrix());
        };
    }

    /// Inverts M and the diffusion.
    solve_fn solve() const {
        return [*this](double gamma, const vec& r, vec& z) {
            const double link = gamma * rate;
            const long last = r.size() - 1;
            vec pivots = masses.array() + 2 * link;
            pivots[0] -= link;
            pivots[last] -= link;
            z = r;
            for (long i = 1; i <= last; ++i) {
                z[i] += link / pivots[i - 1] * z[i - 1];
                pivots[i] -= link * link / pivots[i - 1];
            }
            for (long i = last; i >= 0; --i) {
                z[i] = (z[i] + (i < last ? link * z[i + 1] : 0)) / pivots[i];
            }
        };
    }
};

auto system_of(const fn& f, const solve_fn& solve, const setup_fn& setup = nothing) {
    return linearized(f, preconditioner(solve, setup));
}

auto system_of(const mat& m, const fn& f, const solve_fn& solve) {
    return linearized(mass(m), f, preconditioner(solve, nothing));
}

template <class System>
step_statistics run(const System& system, vec& u, double tolerance, double t1, double t0 = 0) {
    adaptive_efcm<vec> stepper(tolerance, tolerance);
    odeint::integrate_adaptive(std::ref(stepper), system, u, t0, t1, (t1 - t0) / 1e6);
    return stepper.statistics();
}

BOOST_AUTO_TEST_CASE(a_good_solve_is_called_about_once_for_a_stage_and_sweep) {
    const rod given{1e6};
    for (const double tolerance : {1e-3, 1e-6, 1e-10}) {
        vec u = given.exact(0);
        const step_statistics counts = run(system_of(given.f(), given.solve()), u, tolerance, 4);
        BOOST_TEST(gap(u, given.exact(4)) < 10 * tolerance);
        BOOST_TEST(counts.solves < 16 * counts.sweeps);
        BOOST_TEST(counts.solves < 5000);
    }
}

BOOST_AUTO_TEST_CASE(a_poor_solve_costs_no_accuracy) {
    const rod given{100, vec::Ones(12)};
    const solve_fn good = given.solve();
    const std::vector<solve_fn> poor{
        identity,
        [](double, const vec&, vec&) {},
        [&](double gamma, const vec& r, vec& z) { good(1e6 * gamma, r, z); },
        [&](double gamma, const vec& r, vec& z) { good(gamma, -1e-9 * r, z); },
        [&](double gamma, const vec& r, vec& z) { // it all but loses the slowest mode
            good(gamma, r, z);
            z.array() -= 0.999999 * z.mean();
        },
        [&](double gamma, const vec& r, vec& z) {
            good(gamma, r, z);
            z[5] = 0;
        },
        [](double, const vec& r, vec& z) { z = r.array().sign(); }};
    for (const solve_fn& solve : poor) {
        vec u = given.exact(0);
        run(system_of(given.f(), solve), u, 1e-6, 2);
        BOOST_TEST(gap(u, given.exact(2)) < 1e-5);
    }
}

BOOST_AUTO_TEST_CASE(a_solve_gets_the_gamma_of_the_last_setup_and_both_are_counted) {
    const rod given;
    std::size_t solves = 0;
    std::size_t setups = 0;
    std::size_t strays = 0;
    double prepared = 0;
    const auto system = system_of(
        given.f(),
        [&, good = given.solve()](double gamma, const vec& r, vec& z) {
            ++solves;
            strays += gamma != prepared || gamma <= 0 || !z.isZero(0) || r.isZero(0) ? 1 : 0;
            good(gamma, r, z);
        },
        [&](const vec& u, double t, double gamma) {
            ++setups;
            strays += gap(u, given.exact(t)) > 1e-3 ? 1 : 0;
            prepared = gamma;
        });
    std::array steppers{adaptive_efcm<vec>(1e-4, 1e-4), adaptive_efcm<vec>(1e-7, 1e-7)};
    std::array<vec, 2> u{given.exact(0), given.exact(0)};
    std::array<double, 2> t{};
    std::array dt{0.01, 0.01};
    for (std::size_t turn = 0; turn < 40; ++turn) {
        steppers[turn % 2].try_step(system, u[turn % 2], t[turn % 2], dt[turn % 2]);
    }
    BOOST_TEST(strays == 0);
    BOOST_TEST(setups > 0);
    BOOST_TEST(solves == steppers[0].statistics().solves + steppers[1].statistics().solves);
    BOOST_TEST(setups ==
               steppers[0].statistics().factorisations + steppers[1].statistics().factorisations);
}

BOOST_AUTO_TEST_CASE(a_faulty_solve_is_an_error_that_keeps_the_state) {
    const rod given;
    adaptive_efcm<vec> stepper;
    vec u = given.exact(0);
    double t = 0;
    double dt = 0.1;
    const auto step_with = [&](const solve_fn& solve, const setup_fn& setup = nothing) {
        return
            [&, solve, setup] { stepper.try_step(system_of(given.f(), solve, setup), u, t, dt); };
    };
    BOOST_TEST(fails("solve is not finite",
                     step_with([](double, const vec&, vec& z) { z[3] = not_a_number; })));
    BOOST_TEST(
        refused("gave 2 entries", step_with([](double, const vec&, vec& z) { z = vec::Ones(2); })));
    BOOST_TEST(thrown<std::range_error>(step_with(
                   [](double, const vec&, vec&) { throw std::range_error("solve"); })) == "solve");
    BOOST_TEST(thrown<std::range_error>(step_with(identity, [](const vec&, double, double) {
                   throw std::range_error("setup");
               })) == "setup");
    BOOST_TEST(refused("adaptive_efcm", [&] {
        efcm<2, 2, vec>().do_step(system_of(given.f(), identity), u, t, dt);
    }));
    BOOST_TEST((u == given.exact(0) && t == 0));

    odeint::integrate_adaptive(std::ref(stepper), system_of(given.f(), given.solve()), u, t, 1.0,
                               dt);
    BOOST_TEST(gap(u, given.exact(1)) < 1e-5);
}

BOOST_AUTO_TEST_CASE(it_takes_a_mass_matrix_in_any_unit_and_algebraic_equations) {
    rod given{100, vec::LinSpaced(12, 1e-3, 2)};
    for (const bool is_singular : {false, true}) {
        given.masses.segment(4, is_singular ? 5 : 0).setZero();
        for (const double unit : {1.0, 1e-15}) {
            const fn f = [unit, f = given.f()](const vec& u, vec& out, double t) {
                f(u, out, t);
                out *= unit;
            };
            for (const solve_fn& solve : {given.solve(), identity}) {
                const auto system = system_of((unit * given.masses).asDiagonal(), f, solve);
                vec u = given.exact(0);
                u[6] += is_singular ? 3 : 0;
                make_consistent(system, u, 0.0);
                BOOST_TEST(gap(u, given.exact(0)) < 1e-12);
                run(system, u, 1e-6, 1);
                BOOST_TEST(gap(u, given.exact(1)) < 1e-5);
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(algebraic_unknowns_follow_a_jump_where_m_is_singular_in_any_basis) {
    // d = u0 - u1 decays toward the source, and u0 + u1 equals it.
    const fn f = [](const vec& u, vec& out, double t) {
        const double source = t < 1 ? 0 : 1;
        const double decay = source - u[0] + u[1];
        const double excess = u[0] + u[1] - source;
        out = values({decay - excess, -decay - excess});
    };
    const auto system = system_of(mat{{1, -1}, {-1, 1}}, f, identity);
    vec u = values({0.5, -0.5});
    run(with_jumps(system, std::vector<double>{1}), u, 1e-7, 2);
    const double d = 1 + std::exp(-2.0) - std::exp(-1.0);
    BOOST_TEST(gap(u, values({(1 + d) / 2, (1 - d) / 2})) < 1e-6);

    u = values({1, 1});
    BOOST_TEST(refused("make_consistent", [&] { run(system, u, 1e-7, 1); }));
    const fn second_index = [](const vec& x, vec& out, double) { out = values({x[1], x[0] - 1}); };
    BOOST_TEST(refused("index", [&] {
        run(system_of(mat{{1, 0}, {0, 0}}, second_index, identity), u, 1e-7, 1);
    }));
}

BOOST_AUTO_TEST_CASE(it_has_dense_output_and_events) {
    const rod given;
    const auto system = system_of(given.f(), given.solve());
    vec u = given.exact(0);
    odeint::integrate_const(
        adaptive_efcm_dense_out<vec>(1e-7, 1e-7), system, u, 0.0, 2.0, 0.03,
        [&](const vec& x, double t) { BOOST_TEST(gap(x, given.exact(t)) < 1e-6); });
    u = given.exact(0);
    const auto found = integrate_until(adaptive_efcm_dense_out<vec>(1e-7, 1e-7), system, u, 0.0,
                                       9.0, 0.1, [](const vec& x, double) { return x[0] - 0.5; });
    BOOST_TEST(std::abs(found.time - 7 * pi / 6) < 1e-5);
}

BOOST_AUTO_TEST_CASE(a_backward_run_has_no_gamma_for_the_solve) {
    const fn f = [](const vec& u, vec& out, double t) {
        out = 1e4 * (u.array() - std::cos(t)) - std::sin(t);
    };
    vec u = values({std::cos(2.0)});
    BOOST_TEST(run(system_of(f, identity), u, 1e-7, 0, 2).solves == 0);
    BOOST_TEST(std::abs(u[0] - 1) < 1e-6);
}

BOOST_AUTO_TEST_CASE(a_trace_far_below_the_tolerance_ignites) {
    const fn f = [](const vec& u, vec& out, double) { out = u.array() * (1 - u.array()); };
    vec u = vec::Constant(3, 1e-13);
    run(system_of(f, identity), u, 1e-4, 1000);
    BOOST_TEST(gap(u, vec::Ones(3)) < 1e-3);
}

BOOST_AUTO_TEST_CASE(stiffness_that_ends_within_a_step_hides_nothing) {
    const fn f = [](const vec& u, vec& out, double t) {
        out = (t < 0.9 ? -1e12 : 0) * (u.array() - 1) + (t < 0.9 ? 0 : 1);
    };
    vec u = values({1});
    run(system_of(f, identity), u, 1e-6, 1);
    BOOST_TEST(std::abs(u[0] - 1.1) < 1e-4);
}

BOOST_AUTO_TEST_CASE(a_steady_state_costs_few_calls_however_long_it_lasts) {
    const rod given;
    const fn steady = [f = given.f()](const vec& u, vec& out, double) { f(u, out, 0); };
    const auto calls_until = [&](double end) {
        vec u = vec::Zero(40);
        const std::size_t calls = run(system_of(steady, given.solve()), u, 1e-6, end).g_calls;
        vec f;
        steady(u, f, 0);
        BOOST_TEST(std::abs(f.mean()) < 1e-5);
        return calls;
    };
    BOOST_TEST(calls_until(1e7) < 3 * calls_until(20));
}

BOOST_AUTO_TEST_CASE(so_does_that_of_a_matrix_free_operator_which_may_yet_wake) {
    const rod given{1e3, vec::Ones(300)};
    const auto a = matrix_free([&](const vec& u, vec& out) {
        out = -given.flow(u).array() - u.array().cube() + u.array();
    });
    const fn g = [&](const vec&, vec& out, double t) { // toward 1, and from t = 1e5 on toward 2
        out.setConstant(t < 1e5 ? 1 : 2);
    };
    vec u = given.exact(0);
    const step_statistics counts =
        run(with_jumps(semilinear(a, g), std::vector<double>{1e5}), u, 1e-6, 1e5 + 1);
    BOOST_TEST(gap(u, vec::Constant(300, 2 - std::exp(-1.0))) < 1e-5);
    BOOST_TEST(counts.products < 30000); // a series alone takes several times more
}

BOOST_AUTO_TEST_CASE(one_that_oscillates_keeps_its_method_at_rest) {
    const cvec rates = cvec::LinSpaced(200, cplx(0, 1), cplx(0, 200));
    const auto a = matrix_free([&](const cvec& u, cvec& out) { out = rates.cwiseProduct(u); });
    const cfn g = [](const cvec&, cvec& out, double t) { out[0] = std::polar(1e-7, -t); };
    cvec u = cvec::Zero(200);
    adaptive_options options;
    options.on_step = [](const step_report& step) { BOOST_TEST(step.method != method::radau); };
    odeint::integrate_adaptive(adaptive_efcm<cvec>(1e-6, 1e-6, options), semilinear(a, g), u, 0.0,
                               30.0, 1.0);
    BOOST_TEST(std::abs(u[0] - std::polar(3e-6, -30.0)) < 2e-6);
}

BOOST_AUTO_TEST_CASE(a_rough_solve_keeps_the_total_of_a_closed_system_at_rest) {
    const mat a = laplacian(8, 1e4, true);
    const fn f = [&](const vec& u, vec& out, double) { out = -times(a, u); };
    const solve_fn jacobi = [&](double gamma, const vec& r, vec& z) {
        z = r.array() / (1 + gamma * a.diagonal().array());
    };
    vec u = vec::LinSpaced(8, 0, 1).array().square();
    const double mean = u.mean();
    run(system_of(f, jacobi), u, 1e-9, 1e9);
    BOOST_TEST(gap(u, vec::Constant(8, mean)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(differences_are_shortened_beside_a_stiff_kink) {
    const fn f = [](const vec& u, vec& out, double t) {
        out = std::cos(t) - 1e10 * (u.array() - 0.5).max(0);
    };
    adaptive_options options;
    options.max_steps = 20000;
    vec u = values({0});
    odeint::integrate_adaptive(adaptive_efcm<vec>(1e-5, 1e-5, options), system_of(f, identity), u,
                               0.0, 3.0, 1e-3);
    BOOST_TEST(std::abs(u[0] - (std::sin(3.0) - 0.5)) < 1e-3);
}

BOOST_AUTO_TEST_CASE(a_state_may_be_complex) {
    const cvec rates = cvec::LinSpaced(5, cplx(1, 3), cplx(1e5, 1e4));
    const cfn f = [&](const cvec& u, cvec& out, double) { out = u.array() * (u - rates).array(); };
    const auto solve = [&](double gamma, const cvec& r, cvec& z) {
        z = r.array() / (1 + gamma * rates.array());
    };
    cvec u = cvec::Constant(5, 0.5);
    odeint::integrate_adaptive(adaptive_efcm<cvec>(1e-8, 1e-8),
                               linearized(f, preconditioner(solve)), u, 0.0, 1.0, 1e-6);
    BOOST_TEST(std::abs(u[0] - bernoulli(rates[0])) < 1e-7);
    BOOST_TEST(u.tail(4).norm() < 1e-7);
}

BOOST_AUTO_TEST_CASE(it_has_sensitivities_and_an_adjoint) {
    // u' + p a u = u^2, where the solve knows only a
    const vec a = values({1, 2, 1e5});
    const auto model = [&](const vec& p) {
        return system_of(
            [a, p](const vec& u, vec& out, double) { out = u.array() * (u - p[0] * a).array(); },
            [a](double gamma, const vec& r, vec& z) { z = r.array() / (1 + gamma * a.array()); },
            [](const vec& u, double t, double) {
                BOOST_TEST(std::abs(u[0] - bernoulli(1.5, t)) < 1e-5);
            });
    };
    const auto slope = [](double rate) {
        return rate * bernoulli(cplx(1.5 * rate, 1e-20)).imag() / 1e-20;
    };
    const vec p = values({1.5});
    vec u = vec::Constant(3, 0.5);
    mat s = mat::Zero(3, 1);
    integrate_sensitivities(adaptive_efcm<vec>(1e-7, 1e-7), model, p, u, s,
                            std::vector<double>{0, 1}, 1e-6);
    BOOST_TEST(gap(s.col(0), values({slope(1), slope(2), 0})) < 1e-6);

    u = vec::Constant(3, 0.5);
    const auto path =
        integrate_recorded(adaptive_efcm_dense_out<vec>(1e-7, 1e-7), model(p), u, 0.0, 1.0, 1e-6);
    const auto pullback = [&](const vec& x, const vec& lambda, double, vec& du, vec& dp) {
        du = (2 * x - p[0] * a).cwiseProduct(lambda);
        dp[0] = -a.cwiseProduct(x).dot(lambda);
    };
    vec lambda = vec::Ones(3);
    vec gradient = vec::Zero(1);
    integrate_adjoint(adaptive_efcm<vec>(1e-7, 1e-7), model(p), path, pullback, lambda, gradient,
                      1.0, 0.0, -1e-6);
    BOOST_TEST(std::abs(gradient[0] - slope(1) - slope(2)) < 1e-5);
}

BOOST_AUTO_TEST_SUITE_END()
