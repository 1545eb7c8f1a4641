// SPDX-License-Identifier: BSL-1.0

#include "problems/henon_heiles.hpp"
#include "support/common.hpp"

// The theorems of Wang, Wu, Meng and Fang, against values that owe nothing to the library.

BOOST_AUTO_TEST_SUITE(theorems)

using problem = problems::henon_heiles;
const vec start = problem::initial();
const auto star = semilinear(mat(problem::matrix()), fn(problem::g()));

const fn field = [](const vec& u, vec& f, double t) {
    f = values({u[1] * u[0] + t, std::sin(u[0]) - u[1]});
};

/// One step of the Runge-Kutta method whose tableau has the rows of a, and b last.
vec butcher_step(const mat& tableau, const vec& u0, double h) {
    const long k = tableau.cols();
    mat slopes = mat::Zero(u0.size(), k);
    const auto row = [&](long i) {
        return vec(u0 + h * times(slopes, vec(tableau.row(i).transpose())));
    };
    for (int sweep = 0; sweep < 100; ++sweep) {
        for (long i = 0; i < k; ++i) {
            vec f;
            field(row(i), f, h * tableau.row(i).sum());
            slopes.col(i) = f;
        }
    }
    return row(k);
}

template <class Stepper>
void check_limit(const mat& tableau) {
    const vec u0 = values({0.3, -0.8});
    const vec expected = butcher_step(tableau, u0, 0.4);
    BOOST_TEST(gap(stepped(Stepper(), field, u0, 0.4), expected) < 1e-15);
    for (const double size : {0.0, 1e-14, 1e-10, 1e-6, 1e-2}) {
        const double d =
            gap(stepped(Stepper(), semilinear(mat(size * mild.a), field), u0, 0.4), expected);
        BOOST_TEST((d < 1e-15 + size && d >= size / 10), "|A| = " << size << ": " << d);
    }
}

BOOST_AUTO_TEST_CASE(as_a_vanishes_efcm_becomes_gauss_radau_iia_and_hbvm) {
    const double r3 = std::sqrt(3.0);
    const double r6 = std::sqrt(6.0);
    const double r15 = std::sqrt(15.0);
    check_limit<efcm<1, 1, vec>>(mat{{0.5}, {1}});
    check_limit<efcm<2, 2, vec>>(mat{{0.25, 0.25 - r3 / 6}, {0.25 + r3 / 6, 0.25}, {0.5, 0.5}});
    check_limit<efcm<3, 3, vec>>(mat{{5.0 / 36, 2.0 / 9 - r15 / 15, 5.0 / 36 - r15 / 30},
                                     {5.0 / 36 + r15 / 24, 2.0 / 9, 5.0 / 36 - r15 / 24},
                                     {5.0 / 36 + r15 / 30, 2.0 / 9 + r15 / 15, 5.0 / 36},
                                     {5.0 / 18, 4.0 / 9, 5.0 / 18}});
    check_limit<basic_efcm<radau_right<3>, 3, vec>>(
        mat{{(88 - 7 * r6) / 360, (296 - 169 * r6) / 1800, (-2 + 3 * r6) / 225},
            {(296 + 169 * r6) / 1800, (88 + 7 * r6) / 360, (-2 - 3 * r6) / 225},
            {(16 - r6) / 36, (16 + r6) / 36, 1.0 / 9},
            {(16 - r6) / 36, (16 + r6) / 36, 1.0 / 9}});

    // HBVM(k, 2) has a_il = b_l (c_i + 3 (2 c_l - 1) (c_i^2 - c_i)).
    const auto hbvm_tableau = [](const vec& c, const vec& b) {
        mat tableau(c.size() + 1, c.size());
        for (long i = 0; i <= c.size(); ++i) {
            const double ci = i < c.size() ? c[i] : 1;
            for (long l = 0; l < c.size(); ++l) {
                tableau(i, l) = b[l] * (ci + 3 * (2 * c[l] - 1) * (ci * ci - ci));
            }
        }
        return tableau;
    };
    check_limit<efcm<3, 2, vec>>(
        hbvm_tableau(values({0.5 - r15 / 10, 0.5, 0.5 + r15 / 10}), values({5, 8, 5}) / 18));
    const double inner = std::sqrt(21.0) / 14;
    const mat extended = hbvm_tableau(values({0, 0.5 - inner, 0.5, 0.5 + inner, 1}),
                                      values({9, 49, 64, 49, 9}) / 180);
    BOOST_TEST(gap(stepped(epcm5s4<vec>(), field, values({0.3, -0.8}), 0.4),
                   butcher_step(extended, values({0.3, -0.8}), 0.4)) < 1e-15);
}

BOOST_AUTO_TEST_CASE(hbvm_takes_the_whole_right_hand_side_as_g) {
    const fn whole = [](const vec& u, vec& f, double t) { star(u, f, t); };
    BOOST_TEST(gap(stepped(hbvm<2, 2, vec>(), star, start, 0.5),
                   stepped(efcm<2, 2, vec>(), whole, start, 0.5)) < 1e-16);
}

BOOST_AUTO_TEST_CASE(the_written_out_efcm_2_2_is_the_general_one) {
    const vec a = values({3, -0.7});
    const vec u0 = values({0.3, -0.8});
    const double h = 0.4;
    const double r3 = std::sqrt(3.0);
    const std::array<double, 3> c{(3 - r3) / 6, (3 + r3) / 6, 1};
    // The multiples of phi_1 and phi_2 in front of g_1, and then of g_2.
    const mat w{{r3 / 6, (3 - 2 * r3) / 6, (3 - 2 * r3) / 6, -(3 - 2 * r3) / 6},
                {(3 + 2 * r3) / 6, -(3 + 2 * r3) / 6, -r3 / 6, (3 + 2 * r3) / 6},
                {(1 + r3) / 2, -r3, (1 - r3) / 2, r3}};
    std::array<vec, 3> v{u0, u0, u0};
    std::array<vec, 2> g;
    for (int sweep = 0; sweep < 100; ++sweep) {
        field(v[0], g[0], c[0] * h);
        field(v[1], g[1], c[1] * h);
        for (int i = 0; i < 3; ++i) {
            for (int m = 0; m < 2; ++m) {
                const double z = -c[i] * h * a[m];
                const double phi1 = std::expm1(z) / z;
                const double phi2 = (phi1 - 1) / z;
                v[i][m] = std::exp(z) * u0[m] + h * ((w(i, 0) * phi1 + w(i, 1) * phi2) * g[0][m] +
                                                     (w(i, 2) * phi1 + w(i, 3) * phi2) * g[1][m]);
            }
        }
    }
    BOOST_TEST(gap(stepped(efcm<2, 2, vec>(), semilinear(diagonal(a), field), u0, h), v[2]) <
               1e-15);
}

/// The order of a quantity's error after one step.
template <class Stepper, class System, class Error>
double local_order(System system, const vec& u0, double h, Error error) {
    return std::log2(error(stepped(Stepper(), system, u0, h), h) /
                     error(stepped(Stepper(), system, u0, h / 2), h / 2));
}

template <class Stepper>
void check_local_errors(double h) {
    const vec u0 = values({1.2, 0.5, -0.9, 0.4});
    // Euler's rigid body, spun by A, keeps |u|^2.
    const fn body = [](const vec& u, vec& g, double) {
        g = values({u[1] * u[2], -3 * u[0] * u[2], 2 * u[0] * u[1]});
    };
    const mat spin{{0, -1, 0.5}, {1, 0, -2}, {-0.5, 2, 0}};
    const vec w0 = values({1.1, -0.4, -0.7});
    for (const double seen :
         {local_order<Stepper>(mild.system(), mild.exact(0), h,
                               [](const vec&u, double t) { return gap(u, mild.exact(t)); }),
          local_order<Stepper>(star, u0, h,
                               [&](const vec&u, double) {
                                   return std::abs(problem::energy(u) - problem::energy(u0));
                               }),
          local_order<Stepper>(semilinear(spin, body), w0, h, [&](const vec&w, double) {
              return std::abs(w.squaredNorm() - w0.squaredNorm());
          })}) {
        BOOST_TEST(std::abs(seen - (Stepper::order_value + 1)) < 0.4,
                   "order " << Stepper::order_value << ", saw " << seen);
    }
}

BOOST_AUTO_TEST_CASE(solution_energy_and_quadratic_invariant_err_locally_by_h_to_the_r_plus_1) {
    check_local_errors<efcm<1, 1, vec>>(0.01);
    check_local_errors<efcm<2, 2, vec>>(0.04);
    check_local_errors<efcm<4, 2, vec>>(0.04);
    check_local_errors<efcm<3, 3, vec>>(0.08);
    check_local_errors<basic_efcm<radau_right<3>, 3, vec>>(0.03);
}

BOOST_AUTO_TEST_CASE(hbvm_keeps_an_energy_of_degree_up_to_2k_over_n) {
    const auto drift = [](auto stepper) {
        return std::abs(problem::energy(stepped(stepper, star, start, 20, 40)) -
                        problem::energy(start));
    };
    BOOST_TEST(drift(hbvm<3, 2, vec>()) < 1e-15); // the energy is cubic
    BOOST_TEST(drift(epcm5s4<vec>()) < 1e-15);
    BOOST_TEST(drift(hbvm<2, 2, vec>()) > 1e-8);
}

BOOST_AUTO_TEST_CASE(sweeps_do_not_grow_with_the_norm_of_a_but_hbvm_fails) {
    const auto sweeps = [](double norm, auto stepper) {
        stepped(stepper, semilinear(mat(norm * laplacian(2, 1)), field), values({0.3, -0.8}), 1,
                10);
        return stepper.statistics().sweeps;
    };
    for (const double norm : {1e2, 1e4, 1e8}) {
        BOOST_TEST(sweeps(norm, efcm<2, 2, vec>()) <= sweeps(1, efcm<2, 2, vec>()));
        BOOST_TEST(fails("diverged", [&] { sweeps(norm, hbvm<2, 2, vec>()); }));
    }
}

BOOST_AUTO_TEST_CASE(on_gauss_nodes_a_step_back_undoes_a_step) {
    const auto round_trip = [](auto stepper) {
        return gap(stepped(stepper, star, stepped(stepper, star, start, 1), 0, 1, 1), start);
    };
    BOOST_TEST(round_trip(efcm<2, 2, vec>()) < 1e-15);
    BOOST_TEST(round_trip(efcm<4, 2, vec>()) < 1e-15);
    BOOST_TEST(round_trip(efcm<4, 4, vec>()) < 1e-15);
    BOOST_TEST(round_trip(basic_efcm<radau_right<3>, 3, vec>()) > 1e-7);
}

BOOST_AUTO_TEST_CASE(the_papers_iteration_gives_its_table_1) {
    stage_options options;
    options.start = stage_options::guess::initial_value;
    options.order = stage_options::sweep::simultaneous;
    options.stop = stage_options::test::last_change;
    for (const auto& [tolerance, expected] :
         {std::pair{1e-6, 2000U}, {1e-10, 2000U}, {1e-12, 3000U}}) {
        options.abs_tolerance = tolerance;
        efcm<2, 2, vec> stepper(options);
        stepped(stepper, star, start, 10, 1000);
        BOOST_TEST(stepper.statistics().sweeps - 1000 == expected); // it omits each first sweep
    }
}

BOOST_AUTO_TEST_CASE(a_fixed_number_of_sweeps_tests_nothing) {
    stage_options options{0, 0, 2};
    BOOST_TEST(fails("2 sweeps", [&] { stepped(efcm<2, 2, vec>(options), star, start, 1.5); }));
    options.stop = stage_options::test::none;
    efcm<2, 2, vec> stepper(options);
    stepped(stepper, star, start, 15, 10);
    BOOST_TEST(stepper.statistics().sweeps == 20U);
}

BOOST_AUTO_TEST_SUITE_END()
