// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_PARAMETRISED_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_PARAMETRISED_HPP

#include "families/models.hpp"
#include "families/truth.hpp"

#include <functional>
#include <optional>

namespace families {

/// A problem with parameters. They enter its g, and may be factors of its matrices and its start.
struct parametrised {
    /// The problem at `p`.
    problem given;
    vector p;
    std::function<void(const double* p, const double* u, double* out, double t)> g;
    /// If there is one, adds (dg/du)^T lambda to du, and (dg/dp)^T lambda to dp, at `p`.
    std::function<void(const double* u, const double* lambda, double t, double* du, double* dp)>
        pullback{};
    /// Whether the last three are those factors: of A, of M and of the start.
    bool has_factors = false;

    problem at(const vector& other) const;
};

/// Any problem, with a factor in every other entry of g, and those three.
parametrised with_factors(const problem& given);

/// The first rates of a mechanism, so many or all.
parametrised with_rates(const kinetics& model, int count);

/// A pulse on the coupling of neighbours, as the weights of cubic B-splines.
parametrised with_pulse(const modes& model, int count);

/// A factor in the reaction of each stretch of cells, so many or one for each.
parametrised with_patches(const front& model, int count);

/// The derivative of the end of a problem, by central differences of its truth.
struct true_derivative {
    vector value;
    /// Its difference from one with twice the step.
    vector error;
};

/// That along a `direction`, which is about as large as the parameters. Nothing if the peer fails.
std::optional<true_derivative> derivative_of(const parametrised& model, const truth& known,
                                             const vector& direction);

} // namespace families

#endif
