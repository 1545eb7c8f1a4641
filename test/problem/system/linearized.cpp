// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"
#include "support/throwing.hpp"

BOOST_AUTO_TEST_SUITE(linearized_systems)

using radau = basic_efcm<radau_right<4>, 4, vec>;
using stiff_problems = std::tuple<problems::hires, problems::rober, problems::vdpol>;

fn whole(const fn& g) {
    return [g](const vec& u, vec& f, double t) {
        g(u, f, t);
        f -= times(mild.a, u);
    };
}

template <class Problem, class Stepper, class System>
void check_end_value(System system) {
    auto stepper = odeint::make_controlled(1e-8 * Problem::scale, 1e-8, Stepper());
    vec y = initial_of<Problem>();
    odeint::integrate_adaptive(std::ref(stepper), system, y, 0.0, Problem::end, 1e-6);
    BOOST_TEST(problems::relative_error<Problem>(y) < 1e-7);
    BOOST_TEST(stepper.statistics().steps + stepper.statistics().rejections < 1000U);
}

BOOST_AUTO_TEST_CASE_TEMPLATE(stiff_problems_reach_their_published_end_values, Problem,
                              stiff_problems) {
    check_end_value<Problem, radau>(
        linearized(fn(Problem()), dense_jacobian(typename Problem::jacobian())));
    check_end_value<Problem, radau>(linearized(fn(Problem())));
    check_end_value<Problem, efcm<4, 4, vec>>(linearized(fn(Problem())));
}

BOOST_AUTO_TEST_CASE(the_order_is_kept_with_t_in_f_and_any_jacobian) {
    const fn f = whole(mild.g());
    const auto constant = [&](const mat& j) {
        return linearized(f, dense_jacobian([j](const vec&, mat& out, double) { out = j; }));
    };
    BOOST_TEST(std::abs(observed_order(efcm<2, 2, vec>(), linearized(f), 16) - 4) < 0.3);
    BOOST_TEST(std::abs(observed_order(efcm<2, 2, vec>(), constant(-0.7 * mild.a), 16) - 4) < 0.3);
    BOOST_TEST(std::abs(observed_order(efcm<2, 2, vec>(), constant(mat{{-1, 2}, {0, -1}}), 16) -
                        4) < 0.3); // defective
    BOOST_TEST(std::abs(observed_order(krogstad4<vec>(), linearized(f), 32) - 4) < 0.3);
    BOOST_TEST(gap(stepped(odeint::runge_kutta4<vec>(), linearized(f), mild.exact(0), 1, 100),
                   mild.exact(1)) < 1e-8);
}

BOOST_AUTO_TEST_CASE(dense_output_follows_stiff_problems) {
    for (const manufactured& problem :
         {manufactured{mat{{1e6, 0}, {-3, 2}}},
          manufactured{mat{{1e3, 1e3, 0}, {-1e3, 1e3, 0}, {1, 0, 1}}}}) {
        vec u = problem.exact(0);
        const auto steps = odeint::integrate_const(
            odeint::make_dense_output(1e-8, 1e-8, radau()), linearized(fn(problem.system())), u,
            0.0, 3.0, 0.125,
            [&](const vec& x, double t) { BOOST_TEST(gap(x, problem.exact(t)) < 1e-6); });
        BOOST_TEST(steps < 100U);
    }
}

BOOST_AUTO_TEST_CASE(a_small_complex_state_takes_a_jacobian_of_either_matrix_type) {
    using state = std::array<cplx, 1>;
    const cplx a(1e4, 3e4);
    const auto f = [&](const state& u, state& out, double t) {
        out[0] = a * (std::exp(cplx(0, 2 * t)) - u[0] * u[0]) + cplx(0, 1) * u[0];
    };
    const auto check = [&](auto system) {
        state u{1};
        BOOST_TEST(
            odeint::integrate_adaptive(odeint::make_controlled(1e-9, 1e-9, efcm<4, 4, state>()),
                                       system, u, 0.0, 0.25, 0.1) < 100U);
        BOOST_TEST(std::abs(u[0] - std::exp(cplx(0, 0.25))) < 1e-7);
    };
    check(linearized(f, [&](const state& u, auto& j, double) { j(0, 0) = -2.0 * a * u[0]; }));
    check(linearized(f, [&](const state& u, cmat& j, double) { j(0, 0) = -2.0 * a * u[0]; }));
}

BOOST_AUTO_TEST_CASE(steps_grow_at_a_steady_state_whose_slope_is_rounding_noise) {
    const mat a = laplacian(20, 1600);
    const vec steady = vec::LinSpaced(20, 0.1, 0.9);
    const vec source = times(a, steady) + steady.cwiseAbs2();
    const fn f = [&](const vec& u, vec& out, double) {
        out = source - times(a, u) - u.cwiseAbs2();
    };
    const auto system = linearized(f);
    for (const double tolerance : {1e-10, 1e-11}) {
        vec u = vec::Zero(20);
        adaptive_efcm<vec> stepper(tolerance, tolerance);
        double t = 0;
        for (double dt = 0.1; t < 1e6 && stepper.statistics().steps < 300;) {
            stepper.try_step(system, u, t, dt);
        }
        BOOST_TEST((t >= 1e6 && gap(u, steady) < tolerance));
    }
}

BOOST_AUTO_TEST_CASE(bad_jacobians_and_throwing_functions_do_no_harm) {
    const auto with = [](const mat& j) {
        stepped(
            radau(),
            linearized(mild.g(), dense_jacobian([j](const vec&, mat& out, double) { out = j; })),
            mild.exact(0), 0.1);
    };
    BOOST_TEST(refused("1 x 1", [&] { with(mat{{1}}); }));
    BOOST_TEST(fails("Jacobian is not finite", [&] { with(mat::Constant(2, 2, not_a_number)); }));
    BOOST_TEST(refused(
        "bytes", [] { stepped(radau(), linearized(no_force), vec::Zero(100000).eval(), 0.1); }));
    BOOST_TEST(stepped(radau(), linearized(no_force), vec(), 0.1).size() == 0);
    const auto make = [](const fn& g) { return linearized(whole(g)); };
    check_throwing_g(radau(), make, fixed_step);
    check_throwing_g(odeint::make_controlled(1e-6, 1e-6, radau()), make, controlled_step);
}

BOOST_AUTO_TEST_SUITE_END()
