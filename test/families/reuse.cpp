// SPDX-License-Identifier: BSL-1.0

#include "families/steppers.hpp"
#include "families/truth.hpp"

#include <boost/test/unit_test.hpp>

#include <cmath>
#include <vector>

BOOST_AUTO_TEST_SUITE(one_stepper_for_two_systems)

using namespace families;

struct solved {
    problem given;
    vector end;
};

/// u' + 7 u = sin u + t from 1 in every form, and q'' + q = 0 from (1, 0), from t0 to t0 + 1.
std::vector<solved> every_kind(int size, double t0) {
    problem first = starting_at(std::vector<double>(size, 1), t0 + 1, form::plain);
    first.t0 = t0;
    first.a.resize(size, size);
    first.a.setIdentity();
    first.pattern = first.a *= 7;
    first.g = [size](const double* u, double* g, double t) {
        vector::Map(g, size) = vector::Map(u, size).array().sin() + t;
    };
    const vector end = truth_of(first)->end;
    std::vector<solved> all;
    for (const form kind : {form::plain, form::linearized, form::dense_a, form::sparse_a,
                            form::diagonal, form::patterned, form::matrix_free}) {
        first.given_as = kind;
        if (size != fixed_size || (kind != form::patterned && kind != form::matrix_free)) {
            all.push_back({first, end});
        }
    }
    problem second = first;
    second.given_as = form::dense_a;
    second.order = 2;
    second.start.tail(size / 2).setZero();
    second.a.resize(size / 2, size / 2);
    second.a.setIdentity();
    second.g = [size](const double*, double* f, double) { vector::Map(f, size / 2).setZero(); };
    all.push_back({second, vector::Constant(size, std::cos(1.0))});
    all.back().end.tail(size / 2).setConstant(-std::sin(1.0));
    return all;
}

void check_pairs(int first_size, int second_size) {
    const std::vector<solved> firsts = every_kind(first_size, -1);
    for (const solved& second : every_kind(second_size, 0)) {
        for (const solved& first : firsts) {
            for (const double tolerance : {1e-3, 1e-10}) {
                for (const auto kind : {stepper_kind::adaptive, stepper_kind::dense}) {
                    const auto stepper =
                        make_stepper(kind, first.given, tolerance, first_size == fixed_size);
                    vector u = first.given.start;
                    double t = -1;
                    stepper->take(first.given).advance(u, t, 0);
                    stepper->take(second.given).advance(u = second.given.start, t, 1);
                    BOOST_TEST(distance(second.given, u, second.end, tolerance) < 10);
                }
            }
        }
    }
}

BOOST_AUTO_TEST_CASE(any_kind_of_system_may_follow_any_other) {
    check_pairs(10, 10);
}

BOOST_AUTO_TEST_CASE(also_on_a_state_of_another_size) {
    check_pairs(10, 2);
}

BOOST_AUTO_TEST_CASE(and_on_one_of_fixed_size) {
    check_pairs(fixed_size, fixed_size);
}

BOOST_AUTO_TEST_SUITE_END()
