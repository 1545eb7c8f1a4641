// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"
#include "support/weak_terms.hpp"

// A controller must not drop a term that is weak in each step but resonates with A.

BOOST_AUTO_TEST_SUITE(resonance)

const mat turn{{0, -1}, {1, 0}};

/// A user's own operator for A = i.
struct quarter_turn {
    static void apply(const cvec& u, cvec& out) { out = cplx(0, 1) * u; }

    static auto propagator(double h, std::size_t n) {
        return [=](const cvec& u0, const std::vector<cvec>& kappa, double c, cvec& v) {
            const std::vector<cplx> moments = exponential_moments(cplx(0, h), n, c);
            v = std::polar(1.0, -c * h) * u0;
            for (std::size_t j = 0; j < n; ++j) {
                v += c * h * moments[j] * kappa[j];
            }
        };
    }
};

BOOST_AUTO_TEST_CASE(weak_damping_acts_under_every_kind_of_operator) {
    const vec u0 = values({1, 0});
    BOOST_TEST(weak::decay_error(turn, u0) < weak::allowed);
    BOOST_TEST(weak::decay_error(sparse_of(turn), u0) < weak::allowed);
    BOOST_TEST(weak::decay_error(free_of(turn, symmetry::hermitian), u0) < weak::allowed);
    const cvec one = cvec::Ones(1);
    BOOST_TEST(weak::decay_error(diagonal(cvec(one * cplx(0, 1))), one) < weak::allowed);
    BOOST_TEST(weak::decay_error(quarter_turn(), one) < weak::allowed);

    mat many = mat::Zero(18, 18); // large enough for an eigenbasis
    for (int i = 0; i < 9; ++i) {
        many(i, i + 9) = -(many(i + 9, i) = 1 - i / 10.0);
    }
    BOOST_TEST(weak::decay_error(many, vec(vec::Ones(18))) < weak::allowed);
    BOOST_TEST(weak::decay_error(unrelenting(turn), u0.replicate(17, 1).eval()) < weak::allowed);
}

BOOST_AUTO_TEST_CASE(from_any_first_step_and_under_every_driver) {
    for (const double dt : {1e-3, 2 * pi, 100.0}) {
        BOOST_TEST(weak::decay_error(turn, values({1, 0}), dt) < weak::allowed);
    }
    const auto system = semilinear(turn, weak::damping<vec>());
    const efcm<3, 3, vec> stepper;
    const auto error = [&](auto driven, double t0, double t1) {
        double largest = 0;
        vec u = values({1, 0});
        odeint::integrate_const(
            driven, system, u, t0, t1, (t1 - t0) / 128, [&](const vec& x, double t) {
                largest = std::max(largest, std::abs(x.norm() - std::exp(-weak::rate * (t - t0))));
            });
        return largest;
    };
    const auto controlled = odeint::make_controlled(weak::tolerance, weak::tolerance, stepper);
    BOOST_TEST(error(controlled, 0, weak::end) < weak::allowed);
    BOOST_TEST(error(controlled, weak::end, 0) < weak::allowed);
    BOOST_TEST(error(odeint::make_dense_output(weak::tolerance, weak::tolerance, stepper), 0,
                     weak::end) < weak::allowed);
    BOOST_TEST(error(adaptive_efcm<vec>(weak::tolerance, weak::tolerance), weak::end, 0) <
               weak::allowed);
    BOOST_TEST(error(adaptive_efcm_dense_out<vec>(weak::tolerance, weak::tolerance), 0, weak::end) <
               weak::allowed);
}

BOOST_AUTO_TEST_CASE(a_step_of_whole_periods_does_not_fool_the_lowest_orders) {
    const auto is_rejected = [](auto stepper) {
        vec u = values({1, 0});
        double t = 0;
        double dt = 1200 * pi;
        return odeint::make_controlled(weak::tolerance, weak::tolerance, stepper)
                   .try_step(semilinear(turn, weak::damping<vec>()), u, t, dt) == odeint::fail;
    };
    BOOST_TEST(is_rejected(efcm<1, 1, vec>()));
    BOOST_TEST(is_rejected(basic_efcm<radau_right<2>, 2, vec>()));
}

/// q'' + q = 2 rate cos t has the solution (1 + rate t) sin t.
struct push {
    template <class Position, class Force>
    void operator()(const Position& /*q*/, Force& f, double t) const {
        f[0] = 2 * weak::rate * std::cos(t);
    }
};

BOOST_AUTO_TEST_CASE(a_weak_force_at_resonance_builds_up_in_every_form_of_the_equation) {
    const auto error = [](const auto& system) {
        return weak::worst(system, values({0, 1}),
                           [](const vec& u) { return u.norm() - 1 - weak::rate * weak::end; });
    };
    BOOST_TEST(error(second_order(diagonal(values({1})), push())) < weak::allowed);
    BOOST_TEST(error(second_order(mat{{1}}, push())) < weak::allowed);
    BOOST_TEST(error(second_order(sparse_of(mat{{1}}), push())) < weak::allowed);
    BOOST_TEST(error(linearized(fn([](const vec& u, vec& f, double t) {
                   f = values({u[1], 2 * weak::rate * std::cos(t) - u[0]});
               }))) < weak::allowed);
}

BOOST_AUTO_TEST_CASE(a_strong_smooth_force_does_not_hide_weak_damping) {
    // The force alone gives u = (sin(t/20), cos(t/20) / 20); the rest is a free oscillation.
    const auto forced = [](double t) { return values({std::sin(t / 20), std::cos(t / 20) / 20}); };
    const fn g = [&](const vec& u, vec& out, double t) {
        out = values({0, (1 - 1.0 / 400) * std::sin(t / 20)}) - weak::rate * (u - forced(t));
    };
    const auto error = [&](const vec& u) {
        return (u - forced(weak::end)).norm() - std::exp(-weak::rate * weak::end);
    };
    BOOST_TEST(weak::worst(semilinear(turn, g), vec(forced(0) + values({1, 0})), error) <
               weak::allowed);
}

BOOST_AUTO_TEST_CASE(weak_coupling_moves_energy_between_oscillators) {
    const cfn g = [](const cvec& u, cvec& out, double) { out = cplx(0, weak::rate) * u.reverse(); };
    const auto error = [](const cvec& u) {
        return std::abs(u[1]) - std::sin(weak::rate * weak::end);
    };
    BOOST_TEST(weak::worst(semilinear(diagonal(cvec::Constant(2, cplx(0, 1))), g),
                           cvec(cvec::Unit(2, 0)), error) < weak::allowed);
}

BOOST_AUTO_TEST_CASE(a_step_far_longer_than_the_damping_time_still_finds_the_resonance) {
    // u' + (i + damping) u = force exp(-i t) settles at the amplitude force / damping.
    const double damping = 0.002;
    const cfn g = [](const cvec&, cvec& out, double t) { out[0] = std::polar(1e-5, -t); };
    const auto system = semilinear(diagonal(cvec::Constant(1, cplx(damping, 1))), g);
    for (const double dt : {1e4, 1e6}) {
        cvec u = cvec::Zero(1);
        double t = 0;
        double step = dt;
        BOOST_TEST(
            odeint::make_controlled(1e-4, 1e-4, efcm<3, 3, cvec>()).try_step(system, u, t, step) ==
            odeint::fail);
        step = dt;
        BOOST_TEST(adaptive_efcm<cvec>(1e-4, 1e-4).try_step(system, u, t, step) == odeint::fail);
    }
}

BOOST_AUTO_TEST_CASE(but_what_cannot_resonate_still_takes_long_steps) {
    const auto steps = [](const mat& a) {
        const manufactured problem{a};
        const auto count = [&](auto stepper) {
            vec u = problem.exact(0);
            const std::size_t taken =
                odeint::integrate_adaptive(stepper, problem.system(), u, 0.0, 5.0, 0.1);
            BOOST_TEST(gap(u, problem.exact(5)) < 1e-4);
            return taken;
        };
        return std::max(count(odeint::make_controlled(1e-6, 1e-6, efcm<3, 3, vec>())),
                        count(adaptive_efcm<vec>(1e-6, 1e-6)));
    };
    BOOST_TEST(steps(1e4 * turn) < 500U); // the run covers 8000 periods
    BOOST_TEST(steps(mat{{1e8, 1e7}, {-1e6, 2}}) < 500U);
    vec u = values({1, 0});
    BOOST_TEST(odeint::integrate_adaptive(odeint::make_controlled(1e-9, 1e-9, efcm<3, 3, vec>()),
                                          semilinear(turn, no_force), u, 0.0, 1e4, 1e4) == 1U);
}

BOOST_AUTO_TEST_SUITE_END()
