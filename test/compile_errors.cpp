// SPDX-License-Identifier: BSL-1.0

// Each mistake below must give one compile error, with the text that test/CMakeLists.txt expects.
// With no mistake chosen, the file compiles.

#include <boost_efcm/efcm.hpp>

#include <list>

using namespace boost_efcm;
using state = Eigen::Vector2d;

void take_a_step() {
    [[maybe_unused]] const auto g = [](const auto& u, auto& out, double) { out = u; };
    [[maybe_unused]] state u(1, 2);
#if defined(N_ABOVE_K)
    efcm<2, 3, state>().do_step(g, u, 0.0, 0.1);
#elif defined(K_TOO_LARGE)
    efcm<33, 2, state> stepper;
#elif defined(WRONG_SIGNATURE)
    efcm<2, 2, state>().do_step(semilinear(diagonal(u), [](double, const state& x) { return x; }),
                                u, 0.0, 0.1);
#elif defined(COMPLEX_ON_REAL)
    efcm<2, 2, state>().do_step(semilinear(Eigen::Matrix2cd::Identity(), g), u, 0.0, 0.1);
#elif defined(SPARSE_ON_LIST)
    std::list<double> list{1, 2};
    efcm<2, 2, std::list<double>>().do_step(semilinear(Eigen::SparseMatrix<double>(2, 2), g), list,
                                            0.0, 0.1);
#elif defined(AMBIGUOUS_SCALARS)
    double x = 1;
    double dt = 0.1;
    double error = 0;
    efcm<2, 2, double>().do_step(g, x, 0.0, dt, error);
#endif
}
