// SPDX-License-Identifier: BSL-1.0

// The library as MSVC would meet it: with no extensions, and under the macros of <windows.h>.

#ifdef _WIN32
#include <windows.h>
#else
#define near
#define far
#define small char
#endif

// Unlike other standard libraries, this one does not bear the next two, and removes them.
#if __has_include(<bits/stdc++.h>)
#include <bits/stdc++.h>
#endif

// Nor does the norm of this algebra, which the library does not call.
#include <boost/numeric/odeint/algebra/range_algebra.hpp>
#include <boost/test/unit_test.hpp>

#undef min
#undef max
#define min(a, b) ((a) < (b) ? (a) : (b))
#define max(a, b) ((a) > (b) ? (a) : (b))

#define BOOST_EFCM_NO_EXTENSIONS
#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost_efcm/efcm.hpp>

#ifdef BOOST_EFCM_TEST_FFTW
#include <boost_efcm/external/fftw.hpp>
#endif

BOOST_AUTO_TEST_SUITE(portable)

BOOST_AUTO_TEST_CASE(plain_cxx_gives_the_solution) {
    using state = Eigen::VectorXd;
    // u' + a u = u^2 from u = 1/2, for a = 1 and 1000.
    const auto system =
        boost_efcm::semilinear(boost_efcm::diagonal(state{{1.0, 1000.0}}),
                               [](const state& u, state& g, double) { g = u.cwiseAbs2(); });
    state u = state::Constant(2, 0.5);
    boost::numeric::odeint::integrate_adaptive(boost_efcm::adaptive_efcm<state>(1e-9, 1e-9), system,
                                               u, 0.0, 1.0, 0.1, boost_efcm::progress(0, 1));
    BOOST_TEST(std::abs(u[0] - 1 / (1 + std::exp(1.0))) + std::abs(u[1]) < 1e-8);
}

BOOST_AUTO_TEST_CASE(the_default_limits_fit_the_address_space) {
    const boost_efcm::limits bounds;
    BOOST_TEST(bounds.propagator_bytes + bounds.cache_bytes <
               static_cast<std::size_t>(PTRDIFF_MAX));
    BOOST_TEST(bounds.cache_bytes >= 500000000U);
}

BOOST_AUTO_TEST_CASE(a_count_of_bytes_does_not_wrap_round) {
    BOOST_TEST(boost_efcm::detail::bytes_of_table<double>(3, 5) == 120U);
    BOOST_TEST(boost_efcm::detail::bytes_of_table<double>(PTRDIFF_MAX / 2 + 1, 4) == SIZE_MAX);
}

BOOST_AUTO_TEST_SUITE_END()
