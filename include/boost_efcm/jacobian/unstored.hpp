// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_UNSTORED_HPP
#define BOOST_EFCM_JACOBIAN_UNSTORED_HPP

#include <boost_efcm/jacobian/pencil.hpp>
#include <boost_efcm/step/request.hpp>

#include <vector>

namespace boost_efcm::detail {

/// Where a Jacobian that is not stored has been taken.
template <class Real, class Time>
struct base_point {
    std::vector<Real> u;
    std::vector<Real> f;
    Time t = 0;
    /// An entry near zero moves as one of this size does, times its share of the absolute
    /// tolerance.
    Real unit = 0;
    Real shortening = 1;     ///< of all moves, lest they cross a kink
    std::vector<Real> reach; ///< sum_j |J_ij| (|u_j| + unit), roughly
};

/// What Radau's method asks of a Jacobian that is not stored. An equation makes one, so that the
/// Krylov method is compiled only for those that need it.
template <class Real, class Time>
class unstored_jacobian {
public:
    using request = step_request<Real, Time>;
    using reals = std::vector<Real>;

    virtual ~unstored_jacobian() = default;

    base_point<Real, Time> at;

    /// Moves the base point to the state u, where the right-hand side is f, and finds what stands
    /// in for the entries of the Jacobian. Returns whether that is finite.
    virtual bool survey(const request& step, vector_id u, vector_id f, pencil<Real>& matrices) = 0;

    // The algebraic equations, whose matrix is L^T J N.

    virtual bool has_regular_constraints(const request& step,
                                         const pencil<Real>& matrices) const = 0;
    /// In place. If it cannot, z is not finite.
    virtual void solve_constraints(const request& step, const pencil<Real>& matrices,
                                   reals& z) const = 0;
    /// J x
    virtual reals image(const request& step, const pencil<Real>& matrices,
                        const reals& x) const = 0;

    // The stages of a step, by a radau_splitting. The `weights` are inverse tolerances.

    /// Prepares for an iteration that is `allowed` to leave so many tolerances.
    virtual void start(const request& step, const shifts<Real>& by, const Real* weights,
                       double allowed) = 0;
    /// Turns the columns of the load into those of the solution, and raises `left` to the largest
    /// residual on this process, in tolerances.
    virtual outcome solve(const request& step, const shifts<Real>& by, Real* const* columns,
                          Real& left) = 0;
    /// The tolerances by which a residual r of h f, on this process, could at most move a stage,
    /// where it stands above this `rounding`. It is overwritten.
    virtual Real size_of_residual(const shifts<Real>& by, Real* r, const Real* rounding) const = 0;
    /// Damps the stiff modes in a lane of x, and leaves their sizes.
    virtual void filter(const request& step, const shifts<Real>& by, const Real* weights,
                        simd_pack<Real>* x, int lane) = 0;
    /// Whether the way from the start of the step to the state v is nearly a mode that grows by
    /// more than e^sigma in the step.
    virtual bool leads_along_growth(const request& step, const shifts<Real>& by, vector_id v,
                                    const Real* weights, const Real& sigma) = 0;
    /// Takes in how an attempt has ended, and returns the mean iterations of its solves.
    virtual double review(const request& step, outcome end) = 0;
};

} // namespace boost_efcm::detail

#endif
