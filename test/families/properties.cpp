// SPDX-License-Identifier: BSL-1.0

#include "families/draw.hpp"
#include "families/models.hpp"
#include "families/peers.hpp"
#include "families/source.hpp"
#include "families/trial.hpp"
#include "families/truth.hpp"

#include <boost/test/unit_test.hpp>

#include <array>
#include <cmath>
#include <set>

BOOST_AUTO_TEST_SUITE(drawn_problems)

using namespace families;

BOOST_AUTO_TEST_CASE(the_steppers_are_right_on_every_family) {
    std::array<tally, family_names.size()> by_family{};
    tally all;
    const std::set<unsigned> too_large{51, 75, 79, 81}; // for a build with no optimisation
    for (unsigned seed = 0; seed < 124; ++seed) {
        if (too_large.count(seed) > 0) {
            continue;
        }
        const verdict found = try_out(draw(family_of(seed), seed), seed);
        BOOST_TEST(found.counts.faults == 0, "seed " << seed << ": " << found.faults);
        by_family[static_cast<int>(family_of(seed))] += found.counts;
        all += found.counts;
    }
    BOOST_TEST(20 * all.over_ten <= all.runs);
    for (const tally& family : by_family) {
        BOOST_TEST(family.problems > 0);
    }
}

BOOST_AUTO_TEST_CASE(a_catalyst_far_below_the_tolerance_is_not_lost_at_zero) {
    const verdict found = try_out(
        // clang-format off
        make(kinetics{{0.06575, 0, 0.01818, 0, 0.01185, 0, 0.03823}, 8752, form::linearized, 1,
            {{{5}, {1}, 380.5, 0, 0}, {{5}, {4, 4}, 1707000, 0, 0}, {{0}, {2}, 0.05449, 0, 0},
             {{2, 5}, {0, 5}, 1058000, 3.472e-05, 0}, {{6, 6}, {0, 2}, 0.04094, 0, 0},
             {{5}, {0, 2}, 41790, 0, 0}, {{0, 6}, {0, 0}, 8149000, 0, 0},
             {{4, 4}, {0, 4}, 8810000, 0, 0}, {{5}, {0, 0}, 1525, 0, 0},
             {{1, 4}, {1, 6}, 0.1249, 0, 0}, {{2, 4}, {5}, 11990, 0, 0},
             {{0, 4}, {2, 2}, 479.9, 0, 0}, {{0, 6}, {0, 4}, 0.2325, 0, 0},
             {{0, 4}, {2, 2}, 60.82, 0, 0}}, {}}),
        // clang-format on
        0);
    BOOST_TEST((found.counts.runs > 0 && found.counts.faults == 0), found.faults);
}

void check_seed(unsigned seed) {
    const verdict found = try_out(draw(family_of(seed), seed), seed);
    BOOST_TEST((found.counts.runs > 0 && found.counts.faults == 0), found.faults);
}

BOOST_AUTO_TEST_CASE(the_units_of_entries_hide_no_ignition_and_stall_no_iteration) {
    check_seed(1485558240);
    check_seed(7000689);
}

BOOST_AUTO_TEST_CASE(nor_do_they_change_the_linear_solver) {
    check_seed(971527767);
}

BOOST_AUTO_TEST_CASE(a_jacobian_of_the_start_hides_no_ignition) {
    check_seed(1342705431);
}

BOOST_AUTO_TEST_CASE(nor_does_one_of_a_wild_guess_put_a_circuit_to_rest) {
    check_seed(636928282);
}

BOOST_AUTO_TEST_CASE(what_newtons_method_leaves_at_a_kink_does_not_hold_the_steps_down) {
    check_seed(971528033);
}

BOOST_AUTO_TEST_CASE(the_lower_aim_of_a_long_run_stays_above_the_errors_of_a_series) {
    check_seed(971527575);
}

/// Checks every peer of a problem against its exact end.
void check_peers(const problem& given, const vector& exact) {
    for (const peer& solver : peers_for(given)) {
        const auto found = solve(solver, given, given.start, solver.tightest, 1000000);
        BOOST_TEST_REQUIRE(found.has_value(), solver.name);
        BOOST_TEST(distance(given, found->end, exact, 1e-9) < 1, solver.name);
    }
}

BOOST_AUTO_TEST_CASE(the_peers_give_exact_solutions) {
    check_peers(make(orbits{{1, 0, 0, 1}, 2, {0}, 0}),
                vector{{std::cos(2.0), std::sin(2.0), -std::sin(2.0), std::cos(2.0)}});

    // 2 A -> B, and B goes on at once.
    check_peers(make(kinetics{{1, 0, 0},
                              2,
                              form::linearized,
                              1,
                              {{{0, 0}, {1}, 1, 0, 0}, {{1}, {2}, 1e12, 0, 0}},
                              {}}),
                vector{{0.2, 0, 0.4}});

    // A step of current at t = 1, into two resistors that a capacitor joins.
    const double left = std::exp(-0.5) / 2;
    check_peers(
        make(circuit{2, 2, {{0, -1, 1}, {1, -1, 1}}, {{1, 0, 1}}, {}, {}, {{0, -1, 1}}, 0, {1}}),
        vector{{1 - left, left}});

    // A constant field that decays by -u - u^3, for which 1 / u^2 + 1 grows like exp(2 t).
    problem field = make(wave{1, form::fourier, 8, 1, {1}, {0}, 0, 0, 1, {}, {}});
    field.start.setOnes();
    check_peers(field, vector::Constant(8, 1 / std::sqrt(2 * std::exp(2.0) - 1)));
}

BOOST_AUTO_TEST_CASE(a_problem_that_magnifies_its_start_is_dropped) {
    const auto is_kept = [](double length) {
        const problem growing = make(populations{{1e-3}, length, {1}, {}});
        return is_fair(growing, *truth_of(growing), 1e-6);
    };
    BOOST_TEST(is_kept(3)); // by 20 times
    BOOST_TEST(!is_kept(4));
}

BOOST_AUTO_TEST_CASE(a_wrong_answer_is_a_fault) {
    problem given = make(compartments{{1}, 1, {{0, 0, 1}}, {}, {0}, 0, {0}, 1});
    BOOST_TEST(try_out(given, 0).counts.faults == 0);
    given.mass = from_triplets(1, 1, {{0, 0, 2}}); // which in this form only the peers are given
    BOOST_TEST(try_out(given, 0).counts.faults >= 6);
}

BOOST_AUTO_TEST_CASE(a_problem_prints_as_the_code_that_makes_it) {
    BOOST_TEST(
        source_of(kinetics{{0.1, 0}, 1e-7, form::plain, 1, {{{0}, {1, 1}, 2.5, 0, 0}}, {}}) ==
        "{{0.1, 0}, 1e-07, families::form::plain, 1, {{{0}, {1, 1}, 2.5, 0, 0}}, {}}");
    BOOST_TEST(draw(family::circuits, 7).source == draw(family::circuits, 7).source);
    BOOST_TEST(draw(family::circuits, 7).source != draw(family::circuits, 8).source);
}

BOOST_AUTO_TEST_SUITE_END()
