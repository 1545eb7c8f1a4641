// SPDX-License-Identifier: BSL-1.0

#include "problems/lindblad.hpp"
#include "problems/plate.hpp"
#include "support/operators.hpp"

BOOST_AUTO_TEST_SUITE(large_forms)

BOOST_AUTO_TEST_CASE(heat_on_a_plate_needs_no_dense_matrix) {
    const problems::plate square;
    const fn source = [&](const vec&, vec& f, double t) { f = square.load * std::sin(10 * t); };
    vec u = square.arch;
    const limits tight{20'000'000}; // M^-1 K would take 134 MB
    odeint::integrate_adaptive(adaptive_efcm<vec>(1e-7, 1e-7),
                               semilinear(mass(square.m), square.k, source, tight), u, 0.0, 1.0,
                               0.01);
    BOOST_TEST(gap(u, square.heat_at(1)) < 1e-7);
}

BOOST_AUTO_TEST_CASE(a_transmon_in_a_cavity_reaches_its_known_population) {
    const problems::lindblad device;
    const auto problem = device.problem();
    cvec rho = problem.initial;
    odeint::integrate_adaptive(adaptive_efcm<cvec>(1e-4, 1e-4),
                               semilinear(sylvester(problem.a, problem.a.adjoint()), problem.g),
                               rho, 0.0, problem.end, 0.01);
    BOOST_TEST(std::abs(rho[8 * 24 + 8] - 0.979487594728) < 1e-4); // from fehlberg78
}

BOOST_AUTO_TEST_CASE(a_run_stops_at_a_steady_state_though_its_residual_is_rough) {
    // Bratu's problem with lambda = 6, whose lower solution peaks at 0.7971.
    const auto system =
        semilinear(five_points(31, 32 * 32, 0),
                   fn([](const vec& u, vec& g, double) { g = 6 * u.array().exp(); }));
    vec u = vec::Zero(31L * 31);
    vec f = u;
    long calls = 0;
    const auto found = integrate_until(adaptive_efcm_dense_out<vec>(), system, u, 0.0, 10.0, 0.01,
                                       [&](const vec& x, double t) {
                                           ++calls;
                                           system(x, f, t);
                                           return f.cwiseAbs().maxCoeff() - 1e-6;
                                       });
    BOOST_TEST((found.crossings == 1U && std::abs(u.maxCoeff() - 0.7971) < 3e-4));
    BOOST_TEST(calls < 20000);
}

BOOST_AUTO_TEST_SUITE_END()
