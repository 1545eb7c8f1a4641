// SPDX-License-Identifier: BSL-1.0

#include "support/stiff.hpp"

#include <cstdlib>

BOOST_AUTO_TEST_SUITE(at_exit)

/// The largest error of a few kinds of stepper on u' + A u = 0, from an eigenvector for 1.
double error_of_runs() {
    const mat a{{2, -1, 0, 0}, {-1, 2, 0, 0}, {0, 0, 3, -2}, {0, 0, -2, 3}};
    const auto system = semilinear(a, no_force);
    double error = 0;
    const auto run = [&](auto stepper, const auto& given) {
        vec u = vec::Ones(4);
        odeint::integrate_const(stepper, given, u, 0.0, 1.0, 0.125, [&](const vec& x, double t) {
            error = std::max(error, gap(x, vec::Constant(4, std::exp(-t))));
        });
    };
    run(etdrk4<vec>(), system);
    run(odeint::make_dense_output(1e-8, 1e-8, efcm<3, 3, vec>()), system);
    run(adaptive_efcm<vec>(1e-8, 1e-8), system);
    run(adaptive_efcm<vec>(1e-8, 1e-8), linearized(fn(system)));
    return error;
}

/// It is made before the library's tables, and so destroyed after any of them. The tests are over
/// by then, so it reports by the program's exit status.
struct last_run {
    bool is_wanted = false;

    ~last_run() {
        if (is_wanted && !(error_of_runs() < 1e-7)) {
            std::abort();
        }
    }
} last;

BOOST_AUTO_TEST_CASE(the_destructor_of_a_global_may_integrate) {
    BOOST_TEST(error_of_runs() < 1e-7);
    last.is_wanted = true;
}

BOOST_AUTO_TEST_SUITE_END()
