// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_DERIVATIVES_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_DERIVATIVES_HPP

#include "families/parametrised.hpp"

#include <boost_efcm/core/statistics.hpp>

namespace families {

/// What boost_efcm finds for a problem with parameters, given only a tolerance.
struct derivatives {
    vector end;
    /// The derivative of the end by each parameter, or a gradient in one row.
    Eigen::MatrixXd values;
    boost_efcm::step_statistics counts;
};

/// The end alone.
derivatives by_plain_run(const problem& given, double tolerance);

derivatives by_sensitivities(const parametrised& model, double tolerance);

/// The gradient of the product of `weights` with the end.
derivatives by_adjoint(const parametrised& model, const vector& weights, double tolerance);

} // namespace families

#endif
