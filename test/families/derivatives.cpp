// SPDX-License-Identifier: BSL-1.0

#include "families/derivatives.hpp"
#include "families/draw.hpp"

#include <boost/test/unit_test.hpp>

BOOST_AUTO_TEST_SUITE(drawn_derivatives)

using namespace families;

/// Checks the derivative in one direction among the parameters, forward if they are few and
/// backward if there is a pullback. Returns the tolerances at which its truth is known.
int check_derivatives(const parametrised& model, std::uint64_t seed,
                      std::initializer_list<double> tolerances = {1e-5, 1e-8}) {
    generator random(seed);
    const vector direction = model.p.unaryExpr([&](double p) { return p * random.uniform(-1, 1); });
    const std::optional<truth> known = truth_of(model.given);
    const auto exact = known ? derivative_of(model, *known, direction) : std::nullopt;
    int checked = 0;
    for (const double tolerance : tolerances) {
        if (!exact || !is_fair(model.given, *known, tolerance) ||
            distance(model.given, exact->value + exact->error, exact->value, tolerance) > 30) {
            continue;
        }
        ++checked;
        if (model.p.size() <= 20) {
            const vector found = by_sensitivities(model, tolerance).values * direction;
            BOOST_TEST(distance(model.given, found, exact->value, tolerance) < 100,
                       "seed " << seed << " at " << tolerance);
        }
        if (model.pullback) {
            const vector weights =
                exact->value.unaryExpr([&](double) { return random.uniform(-1, 1); });
            const double found = (by_adjoint(model, weights, tolerance).values * direction)[0];
            const double allowed = 100 * tolerance * (weights.norm() + exact->value.norm());
            BOOST_TEST(std::abs(found - weights.dot(exact->value)) < allowed,
                       "seed " << seed << " at " << tolerance);
        }
    }
    return checked;
}

BOOST_AUTO_TEST_CASE(factors_in_the_function_the_matrices_and_the_start_of_every_family) {
    // Scaling only some entries of a mechanism would make matter, so those come below.
    for (const family kind :
         {family::plain_cheap, family::plain_costly, family::compartments, family::coupled_modes,
          family::lattices, family::fronts, family::spectral, family::circuits}) {
        const bool is_cheap =
            kind == family::plain_cheap || kind == family::compartments || kind == family::circuits;
        int checked = 0;
        for (std::uint64_t seed = 0; checked < (is_cheap ? 10 : 1); ++seed) {
            if (const problem given = draw(kind, seed);
                given.start.size() <= (kind == family::coupled_modes ? 30 : 256)) {
                checked += check_derivatives(with_factors(given), seed);
            }
        }
    }
}

parametrised small_mechanism(std::uint64_t seed) {
    generator random(seed);
    const int count = random.size(4, 20);
    return with_rates(draw_small_kinetics(random), count);
}

BOOST_AUTO_TEST_CASE(the_rates_of_mechanisms_both_ways) {
    int checked = 0;
    for (std::uint64_t seed = 0; seed < 20; ++seed) {
        checked += check_derivatives(small_mechanism(seed), seed);
    }
    BOOST_TEST(checked > 20);
    generator random(1);
    BOOST_TEST(check_derivatives(with_rates(draw_large_kinetics(random), 4), 1) > 0);
}

BOOST_AUTO_TEST_CASE(rounding_in_a_fast_equilibrium_is_not_taken_for_a_bend) {
    BOOST_TEST(check_derivatives(small_mechanism(1276), 0, {1e-6}) == 1);
    BOOST_TEST(by_sensitivities(small_mechanism(1006), 1e-8).counts.steps < 500U);
}

BOOST_AUTO_TEST_CASE(entries_far_below_the_tolerance_do_not_spoil_the_jacobian) {
    BOOST_TEST(check_derivatives(small_mechanism(1058), 0, {1e-3}) == 1);
    BOOST_TEST(check_derivatives(small_mechanism(1269), 0, {1e-6}) == 1);
}

BOOST_AUTO_TEST_CASE(many_parameters_in_pulses_and_in_fronts) {
    int checked = 0;
    for (std::uint64_t seed = 0; checked < 6; ++seed) {
        generator random(seed);
        modes model = draw_modes(random);
        model.length = 8;
        checked += model.start.size() <= 30 ? check_derivatives(with_pulse(model, 40), seed) : 0;
    }
    for (std::uint64_t seed = 0; checked < 12; ++seed) {
        generator random(seed);
        const front model = draw_front(random);
        checked += model.columns * model.rows <= 256
                       ? check_derivatives(with_patches(model, 100), seed)
                       : 0;
    }
}

BOOST_AUTO_TEST_SUITE_END()
