// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_MODELS_REFLECTION_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_MODELS_REFLECTION_HPP

#include "families/models.hpp"

namespace families {

/// a = Q a Q, for the reflection Q in the plane that has this normal.
inline void reflect(Eigen::MatrixXd& a, const vector& normal) {
    const vector v = normal.normalized();
    for (index j = 0; j < a.cols(); ++j) {
        a.col(j) -= 2 * v.dot(a.col(j)) * v;
    }
    for (index i = 0; i < a.rows(); ++i) {
        a.row(i) -= 2 * v.dot(a.row(i)) * v.transpose();
    }
}

} // namespace families

#endif
