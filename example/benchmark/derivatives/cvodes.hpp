// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_BENCHMARK_DERIVATIVES_CVODES_HPP
#define BOOST_EFCM_EXAMPLE_BENCHMARK_DERIVATIVES_CVODES_HPP

#include "families/parametrised.hpp"

#include <functional>
#include <string>
#include <vector>

namespace benchmark {

/// A way to find the derivatives of a problem's end, or their product with some weights, at a
/// tolerance. It throws std::runtime_error if it fails.
struct differentiator {
    std::string name;
    std::function<Eigen::MatrixXd(double tolerance)> run;
};

// These give nothing without a release build of SUNDIALS. The problem must outlive them.

/// BDF with a dense solver, and sensitivities under error control: staggered and simultaneous, by
/// central and by one-sided differences.
std::vector<differentiator> cvodes_forward(const families::parametrised& model);

/// Adams's methods, and for a problem with a pattern BDF with a band solver or GMRES; each with
/// both of its interpolations, and with the gradient under error control or not.
std::vector<differentiator> cvodes_adjoint(const families::parametrised& model,
                                           const families::vector& weights);

} // namespace benchmark

#endif
