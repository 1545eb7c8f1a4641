// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_SUNDIALS_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_SUNDIALS_HPP

#include "benchmark/race.hpp"

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <functional>

namespace benchmark {

/// u' = f, as SUNDIALS needs it. A solver uses the members that its kind calls for.
struct stiff_problem {
    using input = Eigen::Map<const Eigen::VectorXd>;
    using output = Eigen::Map<Eigen::VectorXd>;

    Eigen::VectorXd initial;
    double end = 0;
    /// The absolute tolerance over the relative one.
    double scale = 1;

    std::function<void(const input& u, output& f, double t)> f{};
    /// For a dense solver: fills df/du.
    std::function<void(const input& u, Eigen::Map<Eigen::MatrixXd>& j, double t)> jacobian{};
    /// For the others, f = g - A u, and `slope` gives the diagonal matrix dg/du.
    Eigen::SparseMatrix<double> a{};
    std::function<void(const input& u, output& diagonal)> slope{};
    /// Or this gives any entry of dg/du, of which `a` has the pattern.
    std::function<double(const input& u, int row, int column)> entry{};
    std::function<void(const input& u, output& g, double t)> g{};
    /// Sets out = (I + gamma A)^-1 x. If there is none, a symmetric `a` is factorised.
    std::function<void(double gamma, const double* x, double* out)> invert{};
    /// If `a` is the K of M u' + K u, this is M.
    Eigen::SparseMatrix<double> m{};
    /// For a band solver. Without a `slope` it takes differences.
    int bandwidth = 1;
};

/// The problem whose f takes arrays.
inline stiff_problem for_sundials(const families::problem& given) {
    return {given.start, given.t1, given.units[0],
            [f = right_hand_side(given)](const auto& u, auto& out, double t) {
                f(u.data(), out.data(), t);
            }};
}

/// `preconditioned` is GMRES, preconditioned by I + gamma A.
enum class linear_solver { dense, band, klu, gmres, preconditioned };

/// Whether a build that is fit to race has been found.
bool has_sundials();

/// Enters CVODE's BDF methods, or says that SUNDIALS was not found.
void enter_cvode(race& field, const stiff_problem& problem, linear_solver solver,
                 const std::vector<double>& settings);

/// Enters ARKODE on a tridiagonal A: implicit, and with g explicit, at orders 4 and 5.
void enter_arkode(race& field, const stiff_problem& problem, const std::vector<double>& settings);

} // namespace benchmark

#endif
