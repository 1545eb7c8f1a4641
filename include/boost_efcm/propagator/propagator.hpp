// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_PROPAGATOR_HPP
#define BOOST_EFCM_PROPAGATOR_PROPAGATOR_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/space.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>
#include <boost_efcm/math/tableau/scheme.hpp>
#include <boost_efcm/propagator/cache.hpp>

#include <algorithm>
#include <any>
#include <array>
#include <bitset>
#include <cstddef>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The most values of g in a step. An error estimate takes one more than its method.
inline constexpr std::size_t max_inputs = max_nodes + 1;

static_assert(max_inputs + 2 <= max_summands);

/// v' + A v = p with v(0) = u0, where a scheme makes the polynomial p of the inputs g_l. In a space
/// of second order the equation is q'' + A q = p.
template <class Real>
struct linear_problem {
    vector_id u0 = vector_id::initial;
    std::array<vector_id, max_inputs> g{};
    /// The stages at which the inputs were taken, if A follows the solution.
    std::array<vector_id, max_inputs> v{};
    /// If not null, the inputs are these multiples of one vector, and the last is not zero.
    const work_t<Real>* shares = nullptr;
    /// A solver that is not exact meets these tolerances.
    Real abs = 0;
    Real rel = 0;
    /// Which inputs, and in the last place u0, have changed since a propagator took them up.
    std::bitset<max_inputs + 1> is_new{};

    /// Whether that one has changed. It then counts as taken up.
    bool takes_up(std::size_t l) {
        const bool was_new = is_new[l];
        is_new[l] = false;
        return was_new;
    }

    bool takes_up_u0() { return takes_up(max_inputs); }
};

/// What a solver costs, in loops over a state. Its rows take one for each input too.
struct expense {
    const char* name;
    double set_up = 0; ///< for another step size
    double row = 0;
    index most_stages = max_nodes; ///< that it can make use of
    /// The largest eigenvalue of A in size, if that is known, and the cost of a product with A.
    double radius = unknown_rate;
    double product = 0;
};

/// The one concept of this layer: a solver of linear problems, made for one A, one scheme and
/// one step size h. It never changes, so steppers and threads share it. What it must keep between
/// calls goes in the space's work space.
template <class Real>
class propagator : public cached {
public:
    /// out = that row of the scheme: a stage after the time 0, or after those a result.
    virtual void solve(space<Real>& vectors, linear_problem<Real>& problem, index row,
                       vector_id out) const = 0;

    /// out = the state at the time s h. The scheme is one of collocation.
    virtual void evaluate(space<Real>& vectors, linear_problem<Real>& problem,
                          const work_t<Real>& s, vector_id out) const = 0;

    /// Whether all rows come at the cost of one, so that new inputs had better wait for a sweep.
    virtual bool solves_all_rows() const { return false; }

    /// A solver that leaves its own error to the controller sets `error` to that of the rows that
    /// it has just solved, and returns true.
    virtual bool own_error(space<Real>& /*vectors*/, vector_id /*error*/) const { return false; }

    virtual expense cost() const = 0;
};

template <class Real>
using propagator_ptr = std::shared_ptr<const propagator<Real>>;

/// What a propagator is asked for.
template <class Real>
struct propagator_request {
    const scheme<work_t<Real>>& method;
    work_t<Real> h;
    const limits& bounds;
    space<Real>& vectors;
    /// Under a controller, the errors that it may make from the vector `initial`. Else both are
    /// zero.
    Real abs = 0;
    Real rel = 0;

    bool is_exact() const { return abs == 0 && rel == 0; }
    /// Counts those that no cache had.
    std::size_t& built() const { return vectors.statistics->propagators_built; }
};

/// The smallest of the tolerances of the entries of u that this process holds, and the largest of
/// those entries. Entry i is measured in its `units[i]`, which repeat, if there are any.
template <class Scalar, class Real>
std::pair<Real, Real> range_of(const space<Real>& vectors, vector_id u, const Real& abs,
                               const Real& rel, const std::vector<Real>& units = {}) {
    const Scalar* entries = vectors.template read<Scalar>(u);
    Real finest = (std::numeric_limits<Real>::max)();
    Real largest = 0;
    for (index i = 0; i < vectors.length(u) / width<Scalar>; ++i) {
        const index place = i * width<Scalar>;
        const Real weight = units.empty() ? Real(1) : Real(1 / units[i % units.size()]);
        const Real size = magnitude(entries[i]);
        finest = std::min<Real>(finest, weight * (abs * vectors.abs_share(place) +
                                                  rel * vectors.rel_share(place) * size));
        largest = larger<Real>(largest, weight * size);
    }
    return {finest, largest};
}

/// The error that a propagator may make, beside the largest entry of a state of `Scalar`s in those
/// `units`.
template <class Scalar, class Real>
double relative_accuracy(const propagator_request<Real>& request,
                         const std::vector<Real>& units = {}) {
    const auto [finest, size] =
        range_of<Scalar>(request.vectors, vector_id::initial, request.abs, request.rel, units);
    const Real bound = (std::max)(request.rel, finest); // a small state may grow
    // The request is for the stages, and far inside the controller's own tolerance.
    return (std::min)(1e-6,
                      10 * static_cast<double>(finest < bound * size || finest == 0
                                                   ? Real(finest / (size > 0 ? size : Real(1)))
                                                   : bound));
}

/// The work space, as a T. If it last served another scheme, all of the problem is new to it.
template <class T, class Real>
EIGEN_ALWAYS_INLINE T& work_for(space<Real>& vectors, linear_problem<Real>& problem,
                                const scheme<work_t<Real>>& method) {
    T* held = std::any_cast<T>(&vectors.work);
    if (held == nullptr || vectors.worker != &method) {
        held = held == nullptr ? &vectors.work.template emplace<T>() : held;
        vectors.worker = &method;
        problem.is_new.set();
    }
    return *held;
}

/// What can be said of an A before anything is built for it. Costs are in loops over a state.
struct outlook {
    /// What its propagators need before their steps cost what they should, if that is far more than
    /// a step.
    double set_up = 0;
    /// A rough bound on its eigenvalues.
    double radius = unknown_rate;
    double product = 0;
    bool is_sparse = false;
};

/// The linear part of an equation, as a method sees it.
template <class Real>
class linear_part {
public:
    virtual ~linear_part() = default;

    virtual propagator_ptr<Real> propagate(const propagator_request<Real>& request) const = 0;

    virtual bool is_zero() const { return false; }

    /// A bound on the frequencies at which A oscillates.
    virtual double frequency() const = 0;

    virtual outlook foresee() const { return {}; }

    /// Where A follows the solution, the system's term f is not g, but g - A (v - u0). This makes
    /// the change in g out of the change `df` in that term over dv.
    virtual void complete_g(space<Real>& /*vectors*/, vector_id /*dv*/, vector_id /*df*/) const {}
};

} // namespace boost_efcm::detail

#endif
