// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

BOOST_AUTO_TEST_SUITE(one_engine)

BOOST_AUTO_TEST_CASE(the_order_can_change_from_one_step_to_the_next) {
    using namespace detail;
    using arrays = array_space<double>;
    const auto system = mild.system();
    odeint::vector_space_algebra algebra;
    const bound_system<std::decay_t<decltype(system)>, vec, double, decltype(algebra), arrays,
                       all_times, true>
        bound(system, algebra, {});
    vec u = mild.exact(0);
    engine<double, double> stepper(make_space<arrays, 1, access::array>(u, algebra));
    step_statistics statistics;
    const auto error_of_step = [&](const scheme<double>& method, double t) {
        u = mild.exact(t);
        stepper.use(method, {make_method<fixed_method<iteration<collocation<double, double>>>>});
        point_at(stepper.vectors().at(vector_id::initial), u);
        stepper.step(bound, statistics, t, 0.25, {});
        return gap(state_at<vec>(stepper.vectors(), stepper.result()), mild.exact(t + 0.25));
    };
    for (const double t : {0.0, 0.5}) {
        const double low = error_of_step(scheme_of<gauss_legendre<2>, 2, double>(false), t);
        BOOST_TEST((low > 1e-8 && low < 1e-4));
        BOOST_TEST(error_of_step(scheme_of<gauss_legendre<6>, 6, double>(false), t + 0.25) < 1e-14);
    }
}

BOOST_AUTO_TEST_CASE(a_copy_in_mid_run_goes_on_alone_and_alike) {
    const auto system = mild.system();
    auto first = std::make_unique<efcm<4, 4, vec>>();
    const vec u = stepped(*first, system, mild.exact(0), 1, 8);
    efcm<4, 4, vec> second = *first;
    const vec expected = stepped(*first, system, u, 2, 8, 1);
    const std::size_t calls = std::exchange(first, nullptr)->statistics().g_calls;
    BOOST_TEST(gap(stepped(second, system, u, 2, 8, 1), expected) == 0);
    BOOST_TEST(second.statistics().g_calls == calls);
    BOOST_TEST(gap(expected, mild.exact(2)) < 1e-11);
}

BOOST_AUTO_TEST_SUITE_END()
