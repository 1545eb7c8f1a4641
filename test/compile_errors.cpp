// SPDX-License-Identifier: BSL-1.0

// Each mistake below must give one compile error, with the text that test/CMakeLists.txt expects.
// With no mistake chosen, the file compiles.

#include <boost_efcm/efcm.hpp>

#if defined(UNITS)
#include <boost/units/systems/si.hpp>
#elif defined(DUAL_NUMBERS)
#include <unsupported/Eigen/AutoDiff>
#endif

#include <boost/numeric/odeint/integrate/integrate_adaptive.hpp>
#include <boost/numeric/odeint/integrate/integrate_const.hpp>

#include <list>

using namespace boost_efcm;
using state = Eigen::Vector2d;

/// Goes through fixed steps, control and dense output.
template <class Stepper>
void drive(typename Stepper::state_type u, typename Stepper::time_type t) {
    namespace odeint = boost::numeric::odeint;
    const auto f = [](const auto&, auto&, auto) {};
    odeint::integrate_const(Stepper(), f, u, t, t, t);
    odeint::integrate_adaptive(odeint::make_controlled(1e-6, 1e-6, Stepper()), f, u, t, t, t);
    odeint::integrate_const(odeint::make_dense_output(1e-6, 1e-6, Stepper()), f, u, t, t, t);
}

/// A plain function as an operator, which must compile without a warning.
void negate(const state& u, state& out) {
    out = -u;
}

void take_a_step() {
    [[maybe_unused]] const auto a = matrix_free(negate);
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
#elif defined(UNITS)
    namespace si = boost::units::si;
    using lengths = std::vector<boost::units::quantity<si::length>>;
    using speeds = std::vector<boost::units::quantity<si::velocity>>;
    drive<efcm<2, 2, lengths, double, speeds, boost::units::quantity<si::time>>>({},
                                                                                 1.0 * si::second);
#elif defined(DUAL_NUMBERS)
    drive<efcm<2, 2, std::vector<Eigen::AutoDiffScalar<state>>>>({}, 1);
#elif defined(POINTER_STATE)
    drive<efcm<2, 2, struct gsl_vector*>>(nullptr, 1);
#elif defined(NO_ALGEBRA)
    struct pair {
        double x;
        double y;
    };
    drive<efcm<2, 2, pair>>({}, 1);
#elif defined(WRONG_PAIR)
    efcm<2, 2, state>().do_step(std::make_pair(g, [](const state&, state&) {}), u, 0.0, 0.1);
#elif defined(DENSE_WITH_PATTERN)
    const auto jacobian = [](const state&, Eigen::Matrix2d&, double) {};
    efcm<2, 2, state>().do_step(linearized(g, jacobian, banded(1, 1)), u, 0.0, 0.1);
#elif defined(WRONG_SOLVE)
    efcm<2, 2, state>().do_step(linearized(g, preconditioner(negate)), u, 0.0, 0.1);
#endif
}
