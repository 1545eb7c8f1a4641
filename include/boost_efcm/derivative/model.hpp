// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_MODEL_HPP
#define BOOST_EFCM_DERIVATIVE_MODEL_HPP

#include <boost_efcm/control/engine.hpp>

#include <memory>

namespace boost_efcm::detail {

/// A model at one value of its parameters, in two terms: its function, and a matrix B. That is A,
/// which acts on u; or the M of a `linearized` system, which acts on u'; or zero.
template <class Real, class Time>
class model_terms {
public:
    virtual ~model_terms() = default;

    /// out = the function at the stage v; `out` comes zeroed.
    virtual void function(space<Real>& vectors, vector_id v, vector_id out, const Time& t) = 0;

    /// out -= B x
    virtual void subtract_product(space<Real>& vectors, vector_id x, vector_id out) = 0;
};

/// The models on either side of a parameter.
template <class Real, class Time>
struct model_pair {
    std::unique_ptr<model_terms<Real, Time>> above;
    std::unique_ptr<model_terms<Real, Time>> below;
    Real delta = 0; ///< their distance from it
    bool moves_matrix = false;
};

/// A user's model, as the numerics see it.
template <class Real, class Time>
class parametrised_model {
public:
    /// That at the given parameters.
    virtual model_terms<Real, Time>& given() = 0;

    /// That with delta added to parameter j.
    virtual std::unique_ptr<model_terms<Real, Time>> moved(index j, const Real& delta) = 0;

    /// An engine for one derivative. It leaves two vectors of its space alone: `start`, and the
    /// shares of the absolute tolerance.
    virtual engine<Real, Time> make_engine(vector_id& start) = 0;

protected:
    ~parametrised_model() = default;
};

} // namespace boost_efcm::detail

#endif
