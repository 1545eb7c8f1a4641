// SPDX-License-Identifier: BSL-1.0

#include "support/operators.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

// How many states' worth of memory a run holds.

BOOST_AUTO_TEST_SUITE(memory)

constexpr long size = 40000;

using method = efcm<6, 6, vec>;

#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
double states_in_use() {
    const auto heap = mallinfo2();
    return static_cast<double>(heap.uordblks + heap.hblkhd) / (sizeof(double) * size);
}

/// The most that is in use whenever g is called, in a run of u' + a u = a u^2 from u = 1/2.
template <class Stepper>
double peak(Stepper stepper, const vec& a, double dt) {
    const double before = states_in_use();
    double most = 0;
    vec u = vec::Constant(size, 0.5);
    const fn g = [&](const vec& x, vec& out, double) {
        most = std::max(most, states_in_use());
        out = a.cwiseProduct(x.cwiseAbs2());
    };
    odeint::integrate_adaptive(stepper, semilinear(diagonal(a), g), u, 0.0, 1.0, dt);
    BOOST_TEST(gap(u, vec(1 / (1 + a.array().exp()))) < 1e-7);
    return most - before;
}

BOOST_AUTO_TEST_CASE(values_that_repeat_share_their_factors) {
    const vec a = vec::LinSpaced(100, 0, 3).replicate(size / 100, 1);
    const double fixed = peak(method({1e-9}), a, 0.25);
    BOOST_TEST((fixed > 12 && fixed <= 35));
    BOOST_TEST(peak(odeint::make_controlled(1e-8, 1e-8, method()), a, 1e-6) <= 60);
}

BOOST_AUTO_TEST_CASE(where_none_do_the_step_sizes_of_a_run_do_not_add_up) {
    BOOST_TEST(peak(odeint::make_controlled(1e-8, 1e-8, method()), vec::LinSpaced(size, 0, 3),
                    1e-6) <= 200);
}
#endif

BOOST_AUTO_TEST_CASE(shared_factors_are_right_for_complex_modes_and_second_order) {
    const long n = 1203;
    const cvec rates = cvec::LinSpaced(3, cplx(1, -2), cplx(0, 5)).replicate(n / 3, 1);
    const cfn push = [](const cvec&, cvec& g, double) { g.setConstant(cplx(0, 1)); };
    const auto error = [&](const auto& a) {
        const cvec decay = (-a.template cast<cplx>()).array().exp();
        return gap(
            stepped(efcm<3, 3, cvec>(), semilinear(diagonal(a), push), cvec::Ones(n).eval(), 1),
            cvec(decay.array() + cplx(0, 1) * (1 - decay.array()) / a.array()));
    };
    BOOST_TEST(error(rates) < 1e-15);
    BOOST_TEST(error(vec(rates.imag())) < 2e-14);

    const vec w = values({1, 2, 3}).replicate(n / 3, 1);
    vec exact(2 * n);
    exact << w.array().cos() + w.array().sin() / w.array(),
        w.array().cos() - w.array() * w.array().sin();
    const auto springs =
        second_order(diagonal(w.cwiseAbs2()), [](const auto&, auto& f, double) { f.setZero(); });
    BOOST_TEST(gap(stepped(efcm<3, 3, vec>(), springs, vec::Ones(2 * n).eval(), 1), exact) < 1e-14);
}

BOOST_AUTO_TEST_CASE(a_refusal_comes_before_any_work_with_advice_that_fits) {
    const fn never = [](const vec&, vec&, double) { BOOST_ERROR("g was called"); };
    const auto refusal = [&](const auto& a, long n, double bytes) {
        limits bounds;
        bounds.propagator_bytes = static_cast<std::size_t>(bytes);
        auto stepper = odeint::make_controlled(1e-8, 1e-8, method());
        vec u = vec::Ones(n);
        std::string text = thrown<std::invalid_argument>([&] {
            odeint::integrate_adaptive(std::ref(stepper), semilinear(a, never, bounds), u, 0.0, 1.0,
                                       1.0);
        });
        BOOST_TEST(stepper.statistics().propagators_built == 0U);
        return text;
    };
    // The method has 49 factors for each mode, and its companion 48.
    const std::string modes = refusal(diagonal(vec::LinSpaced(size, 0, 3)), size, 8 * 47 * size);
    BOOST_TEST((has(modes, "use fewer stages") && !has(modes, "FFT")));

    // On a 30 x 30 torus the band is the whole matrix, but the factor has only about 20,000
    // entries.
    const int n = 900;
    Eigen::SparseMatrix<double> torus(n, n);
    for (int i = 0; i < n; ++i) {
        torus.coeffRef(i, i) = 400;
        for (const int j : {(i + 30) % n, i / 30 * 30 + (i + 1) % 30}) {
            torus.coeffRef(i, j) = -100;
            torus.coeffRef(j, i) = -100;
        }
    }
    limits enough;
    enough.propagator_bytes = std::size_t{12} * 10000;
    BOOST_TEST(refused("matrix_free", [&] {
        stepped(method(), semilinear(torus, never, enough), vec::Ones(n).eval(), 1);
    }));
    vec u = vec::Ones(n); // a controller can do without the factors
    odeint::integrate_adaptive(odeint::make_controlled(1e-8, 1e-8, method()),
                               semilinear(torus, no_force, enough), u, 0.0, 100.0, 100.0);
    BOOST_TEST(gap(u, vec::Ones(n)) < 1e-8);
    enough.propagator_bytes = std::size_t{12} * 30000;
    BOOST_TEST(gap(stepped(method(), semilinear(torus, no_force, enough), vec::Ones(n).eval(), 1),
                   vec::Ones(n)) < 1e-12);
}

BOOST_AUTO_TEST_CASE(the_entries_of_lu_factors_are_known_before_they_are_allocated) {
    Eigen::SparseMatrix<double> a = five_points(40, 1, 0.02);
    a.makeCompressed();
    const Eigen::SparseLU<Eigen::SparseMatrix<double>> factors(a);
    BOOST_TEST(detail::factor_entries(a, false, 0) ==
                   static_cast<double>(factors.nnzL() + factors.nnzU()),
               boost::test_tools::tolerance(0.01));
}

BOOST_AUTO_TEST_CASE(a_controller_works_under_any_limit_on_the_factors) {
    const auto a = five_points(40, 1e4, 0.02);
    const vec rest = vec::LinSpaced(a.rows(), 1, 2);
    const vec source = a * rest;
    const fn g = [&](const vec&, vec& out, double) { out = source; };
    for (const std::size_t bytes : {600000, 700000, 800000, 1000000}) {
        vec u = vec::Ones(a.rows());
        odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, method()),
                                   semilinear(a, g, limits{bytes}), u, 0.0, 10.0, 0.01);
        BOOST_TEST(gap(u, rest) < 1e-5);
    }
}

BOOST_AUTO_TEST_SUITE_END()
