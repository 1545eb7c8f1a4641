// SPDX-License-Identifier: BSL-1.0

#include "families/draw.hpp"
#include "families/trial.hpp"

#include <boost/test/unit_test.hpp>

BOOST_AUTO_TEST_CASE(the_steppers_are_right_on_drawn_problems) {
    int runs = 0;
    for (const unsigned seed :
         {0, 1, 2, 20, 23, 24, 25, 26, 52, 53, 54, 55, 69, 74, 77, 80, 82, 83, 84}) {
        const families::verdict found = try_out(draw(families::family_of(seed), seed), seed);
        BOOST_TEST(found.counts.faults == 0, "seed " << seed << ": " << found.faults);
        runs += found.counts.runs;
    }
    BOOST_TEST(runs > 0);
}
