// SPDX-License-Identifier: BSL-1.0

#include "problems/fpu.hpp"
#include "problems/henon_heiles.hpp"
#include "support/parabolic_table.hpp"

// The paper's problems at full size.

BOOST_AUTO_TEST_SUITE(paper_problems)

BOOST_AUTO_TEST_CASE(problems_1_and_2_reach_their_exact_end_values) {
    using problems::fpu;
    using problems::henon_heiles;
    BOOST_TEST(gap(stepped(efcm<8, 8, henon_heiles::state>(), henon_heiles::second_order(),
                           henon_heiles::initial(), 1000, 2000),
                   henon_heiles::at_1000()) < 1e-11);

    BOOST_TEST(
        gap(stepped(efcm<8, 8, fpu::state>(), fpu{50}.second_order(), fpu{50}.initial(), 10, 500),
            fpu::omega_50_at_10()) < 1e-12);
    BOOST_TEST(gap(stepped(efcm<8, 8, fpu::state>(), fpu{1000}.second_order(), fpu{1000}.initial(),
                           10, 5000),
                   fpu::omega_1000_at_10()) < 1e-11);
}

BOOST_AUTO_TEST_CASE(problem_3_has_the_known_errors_with_a_dense_and_a_sparse_matrix) {
    const problems::parabolic problem;
    // Factorising A errs by up to epsilon |A| / lambda_1, which hides the last entry of the table.
    check_table(semilinear(mat(problem.matrix()), fn(problem)), problem, 4e-11);
    check_table(semilinear(problem.matrix(), fn(problem)), problem, 4e-11);
}

BOOST_AUTO_TEST_CASE(problem_3_runs_with_100000_points) {
    const problems::parabolic problem(100000);
    efcm<2, 2, vec> stepper(stage_options{1e-9});
    const double error =
        gap(stepped(stepper, semilinear(problem.matrix(), fn(problem)), problem.exact(0), 1, 4),
            problem.exact(1));
    BOOST_TEST(std::abs(error - 3.024e-4) < 1e-6);
    BOOST_TEST(stepper.statistics().propagators_built == 1U);
}

BOOST_AUTO_TEST_CASE(the_solves_of_a_diffusion_step_do_not_grow_with_the_norm_of_a) {
    const auto solves = [](long points) {
        const problems::parabolic problem(points);
        const detail::shifted_inverse<double> inverse({}, problem.matrix(), 1.0 / 64, true, {});
        const vec rough = seeded(1).matrix(points, 1);
        const mat kappa = mat::Ones(points, 2);
        detail::arnoldi<double> space({}, points, 64);
        space.set_problem(rough, kappa, 0.25, 1e-8);
        mat result = mat::Zero(points, 2);
        vec in;
        vec out;
        BOOST_TEST(detail::rational_krylov(space, 16.0, true)
                       .add([&](double* b) { inverse.solve(b, points, in, out); }, rough, kappa,
                            std::vector<double>{0.2, 1}, 1e-8, result));
        return space.dimension();
    };
    BOOST_TEST(solves(30000) <= solves(300) + 2);
}

BOOST_AUTO_TEST_SUITE_END()
