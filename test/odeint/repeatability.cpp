// SPDX-License-Identifier: BSL-1.0

// What must leave a run the same to the last bit.

#include <support/common.hpp>

BOOST_AUTO_TEST_SUITE(repeatability)

using chooser = adaptive_efcm<vec>;

const fn stiff = [](const vec& u, vec& f, double t) {
    f = values({1e5 * (std::sin(t) - u[0]), u[0] - u[1]});
};

BOOST_AUTO_TEST_CASE(what_another_copy_has_run) {
    const auto other_problem = [](chooser stepper) {
        vec u = mild.exact(20);
        odeint::integrate_adaptive(std::ref(stepper), fn(mild.system()), u, 20.0, 25.0, 0.01);
        return u;
    };
    const chooser first(1e-7, 1e-7);
    const chooser second = first; // NOLINT(performance-unnecessary-copy-initialization)
    for (const chooser* original : {&first, &second}) {
        {
            chooser copy = *original;
            vec u = vec::Ones(2);
            odeint::integrate_adaptive(std::ref(copy), stiff, u, 0.0, 20.0, 0.01);
        }
        BOOST_TEST(gap(other_problem(*original), other_problem(chooser(1e-7, 1e-7))) == 0);
    }
}

BOOST_AUTO_TEST_CASE(what_a_driver_with_a_checker_has_run) {
    chooser stepper(1e-7, 1e-7);
    const auto run = [&](vec u, double t) {
        odeint::integrate_const(stepper, mild.system(), u, t, t + 1, 0.25, odeint::null_observer(),
                                odeint::max_step_checker());
        return u;
    };
    const vec middle = run(mild.exact(0), 0);
    const vec first = run(middle, 1);
    BOOST_TEST(gap(run(middle, 1), first) == 0);
}

BOOST_AUTO_TEST_CASE(what_steps_the_operator_has_taken) {
    const auto system = mild.system();
    stepped(efcm<4, 4, vec>(), system, mild.exact(0), std::nextafter(0.1, 1.0));
    BOOST_TEST(gap(stepped(efcm<4, 4, vec>(), system, mild.exact(0), 0.1),
                   stepped(efcm<4, 4, vec>(), mild.system(), mild.exact(0), 0.1)) == 0);
}

BOOST_AUTO_TEST_CASE(whether_a_stepper_is_new_or_was_reset) {
    const auto run = [](chooser& stepper, const fn& f) {
        vec u = vec::Ones(2);
        odeint::integrate_adaptive(std::ref(stepper), f, u, 0.0, 5.0, 0.01);
        return u;
    };
    chooser fresh(1e-7, 1e-7);
    chooser used = fresh;
    run(used, fn(mild.system()));
    used.reset();
    BOOST_TEST(gap(run(used, stiff), run(fresh, stiff)) == 0);
}

BOOST_AUTO_TEST_SUITE_END()
