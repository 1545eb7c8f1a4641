// SPDX-License-Identifier: BSL-1.0

#include "support/common.hpp"

#ifdef BOOST_EFCM_TEST_FFTW
#include <boost_efcm/external/fftw.hpp>
#endif

#include <cstdlib>
#include <new>

namespace {
long allocations = 0;
long live_blocks = 0;
} // namespace

// Eigen allocates with malloc, but can be made to assert that it does not.
void* operator new(std::size_t size) {
    ++allocations;
    ++live_blocks;
    if (void* block = std::malloc(size)) {
        return block;
    }
    throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* block) noexcept {
    live_blocks -= block == nullptr ? 0 : 1;
    std::free(block);
}

void operator delete(void* block, std::size_t /*size*/) noexcept {
    operator delete(block);
}

BOOST_AUTO_TEST_SUITE(allocation)

const auto cubic = [](const auto& u, auto& g, double) { g.array() = -u.array().cube(); };

template <class Stepper, class System>
long repeated_allocations(const System& system, long size) {
    Stepper stepper;
    vec u = vec::Constant(size, 0.5);
    stepper.do_step(system, u, 0.0, 0.125);
    const long before = allocations;
    Eigen::internal::set_is_malloc_allowed(false);
    odeint::integrate_n_steps(std::ref(stepper), system, u, 0.125, 0.125, 20);
    Eigen::internal::set_is_malloc_allowed(true);
    return allocations - before;
}

BOOST_AUTO_TEST_CASE(a_repeated_step_allocates_nothing) {
    using stepper = efcm<3, 3, vec>;
    const fn g = cubic;
    for (const mat& a : {seeded(1).matrix(40, 40), laplacian(40, 3)}) {
        BOOST_TEST(repeated_allocations<stepper>(semilinear(a, g), 40) == 0);
        BOOST_TEST(repeated_allocations<stepper>(second_order(a, cubic), 80) == 0);
    }
    BOOST_TEST(repeated_allocations<stepper>(semilinear(diagonal(values({1, 2})), g), 2) == 0);
    BOOST_TEST(repeated_allocations<stepper>(second_order(diagonal(values({1, 2})), cubic), 4) ==
               0);
    BOOST_TEST(repeated_allocations<etdrk4<vec>>(semilinear(diagonal(values({1, 2})), g), 2) == 0);
}

#ifdef BOOST_EFCM_TEST_FFTW
BOOST_AUTO_TEST_CASE(nor_does_one_with_transforms) {
    const auto system =
        semilinear(fourier(grid<1>{{40}, {pi}}, [](double k) { return k * k; }), fn(cubic));
    BOOST_TEST((repeated_allocations<efcm<3, 3, vec>>(system, 40) == 0));
}
#endif

BOOST_AUTO_TEST_CASE(memory_stays_flat_over_a_million_changing_steps) {
    const auto system = semilinear(diagonal(values({1})), no_force);
    efcm<2, 2, vec> stepper;
    seeded random(1);
    vec u = values({1});
    double t = 0;
    long early = 0;
    for (int step = 0; step < 1000000; ++step) {
        const double h = 1e-6 * (2 + random());
        stepper.do_step(system, u, t, h);
        t += h;
        early = step == 1000 ? live_blocks : early;
    }
    const long late = live_blocks;
    BOOST_TEST(late <= early);
    BOOST_TEST(std::abs(u[0] - std::exp(-t)) < 1e-11);
}

BOOST_AUTO_TEST_CASE(the_cache_stays_within_its_bytes) {
    const auto rebuilt = [](std::size_t cache_bytes) {
        limits bounds;
        bounds.cache_bytes = cache_bytes;
        const auto system = semilinear(seeded(1).matrix(10, 10), no_force, bounds);
        efcm<2, 2, vec> stepper; // each propagator has 9 blocks of 800 bytes
        for (const double h : {0.1, 0.2, 0.3, 0.1, 0.2, 0.3}) {
            stepped(stepper, system, vec::Ones(10).eval(), h);
        }
        return stepper.statistics().propagators_built - 3;
    };
    BOOST_TEST(rebuilt(std::size_t{3} * 7200) == 0U);
    BOOST_TEST(rebuilt(std::size_t{3} * 7200 - 1) == 3U);
}

BOOST_AUTO_TEST_SUITE_END()
