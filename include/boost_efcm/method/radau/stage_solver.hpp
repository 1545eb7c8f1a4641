// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_RADAU_STAGE_SOLVER_HPP
#define BOOST_EFCM_METHOD_RADAU_STAGE_SOLVER_HPP

#include <boost_efcm/jacobian/factors.hpp>
#include <boost_efcm/jacobian/krylov_shift.hpp>
#include <boost_efcm/math/tableau/radau_splitting.hpp>

#include <algorithm>
#include <array>

namespace boost_efcm::detail {

/// The shifted matrices of one step of the state, and what solves with them: their factors, or
/// where no Jacobian is stored, a Krylov method for the one shift of a radau_splitting.
template <class Real, class Time>
struct stage_solver : shifts<Real> {
    const step_request<Real, Time>& step;
    const jacobian_source<Real, Time>& source;
    kept_factors<Real>& factors;
    krylov_shift<Real, Time>* krylov; ///< or null

    /// Prepares for unknowns whose inverse tolerances are given, and whose iteration is `allowed`
    /// to leave so many of those. Returns whether it could.
    bool prepare(const Real* weights, double allowed) const {
        if (krylov == nullptr) {
            return factors.factorise(*this);
        }
        step.statistics.way = "preconditioned Krylov";
        krylov->start(step, source, this->h * Real(splitting().gamma), weights, Real(allowed / 4));
        return true;
    }

    /// Turns the columns of a splitting's load into those of its solution. A few entries may hide
    /// from the 2-norm of the Krylov method, so `left` is raised to the largest residual on this
    /// process, in tolerances.
    outcome solve(Real* const* columns, Real& left) const {
        space<Real>& vectors = step.vectors;
        const index n = this->matrices.size();
        const scratch<Real> x(vectors, extent::state);
        const scratch<Real> r(vectors, extent::state);
        std::copy_n(columns[0], n, vectors.write(r));
        for (index l = 0; l < this->table.stages; ++l) {
            if (const outcome end = krylov->solve(step, source, r, x, share);
                end != outcome::done) {
                return end;
            }
            left = larger(left, gcr<Real>::largest(vectors.read(r), krylov->rows(), n));
            substitute(columns, l, x, r);
        }
        return outcome::done;
    }

    /// The tolerances by which a residual of h f, on this process, could at most move a stage,
    /// where it stands above this `rounding`. It is overwritten.
    Real size_of_residual(Real* r, const Real* rounding) const {
        const index n = this->matrices.size();
        if (this->matrices.mass) {
            this->matrices.mass->isolate_constraints(r);
        }
        for (index i = 0; i < n; ++i) {
            r[i] = is_finite(r[i]) && magnitude(r[i]) <= rounding[i] ? Real(0) : r[i];
        }
        return Real(splitting().gamma) * gcr<Real>::largest(r, krylov->rows(), n);
    }

    /// Damps the stiff modes in the first lane of x, and in those others whose bits are set. Only
    /// the sizes of the results count.
    void filter(const Real* weights, simd_pack<Real>* x, unsigned lanes = 0) const {
        if (krylov == nullptr) {
            return (*factors).filter(*this, x);
        }
        for (int lane = 0, left = static_cast<int>(lanes | 1U); left > 0; ++lane, left /= 2) {
            if (left % 2 == 1) {
                filter_lane(weights, x, lane);
            }
        }
    }

    /// Whether the way from the start of the step to the state v is nearly a mode that grows by
    /// more than e^sigma in the step. It takes the Krylov method.
    bool leads_along_growth(vector_id v, const Real* weights, const Real& sigma) const {
        space<Real>& vectors = step.vectors;
        const scratches<Real, 3> held(vectors, extent::state);
        const auto [way, r, image] = held.ids();
        vectors.mix(way, 1, v, -1, vector_id::initial);
        vectors.copy(r, this->matrices.mass ? vector_id::zero_state : way);
        if (this->matrices.mass) {
            this->matrices.mass->entries.add_product(vectors.read(way), vectors.write(r));
        }
        if (krylov->solve(step, source, r, image, share / 4) != outcome::done) {
            return false;
        }
        const index n = this->matrices.size();
        std::array<Real, 3> sums{
            gcr<Real>::product(vectors.read(way), vectors.read(way), weights, n),
            gcr<Real>::product(vectors.read(way), vectors.read(image), weights, n),
            gcr<Real>::product(vectors.read(image), vectors.read(image), weights, n)};
        vectors.processes().sum(sums.data(), 3);
        // The solve multiplies a mode by 1 / (1 - gamma lambda).
        return all_finite(sums.data(), 3) && sums[0] > 0 && sums[2] > 0 &&
               5 * (sums[1] / sums[0]) * (sums[1] / sums[2]) > 4 &&
               sums[1] / sums[2] < 1 - Real(splitting().gamma) * sigma;
    }

private:
    /// That of a solution which its residual may be. Newton's method gains little from more.
    static constexpr double share = 0.4;

    const radau_splitting<Real>& splitting() const {
        return radau_splitting<Real>::of(this->table.stages);
    }

    /// Puts the solution x in column l, and passes it on to the later ones. r comes as its
    /// residual, and leaves as the next column.
    void substitute(Real* const* columns, index l, vector_id x, vector_id r) const {
        space<Real>& vectors = step.vectors;
        const bool has_mass = this->matrices.mass != nullptr;
        if (has_mass) {
            this->matrices.mass->isolate_constraints(vectors.write(r), -1);
            this->matrices.mass->entries.add_product(vectors.read(x), vectors.write(r));
        }
        for_each_run<Real>(0, this->matrices.size(),
                           [=, s = this->table.stages, shares = &splitting().lower(0, l),
                            solved = vectors.read(x), left = vectors.write(r)](index i, auto size) {
                               constexpr int run = decltype(size)::value;
                               const Eigen::Array<Real, run, 1> own = run_at<run>(solved + i);
                               Eigen::Array<Real, run, 1> image =
                                   run_at<run>(left + i) - run_at<run>(columns[l] + i);
                               if (!has_mass) {
                                   image += own; // which makes it gamma J x
                               }
                               run_at<run>(columns[l] + i) = own;
                               for (index m = l + 1; m < s; ++m) {
                                   run_at<run>(columns[m] + i) += shares[m] * image;
                               }
                               if (l + 1 < s) {
                                   run_at<run>(left + i) = run_at<run>(columns[l + 1] + i);
                               }
                           });
    }

    /// What the solve leaves in its residual counts undamped.
    void filter_lane(const Real* weights, simd_pack<Real>* x, int lane) const {
        space<Real>& vectors = step.vectors;
        const index n = this->matrices.size();
        const scratch<Real> r(vectors, extent::state);
        const scratch<Real> y(vectors, extent::state);
        std::transform(x, x + n, vectors.write(r),
                       [lane, by = Real(splitting().gamma)](const simd_pack<Real>& d) {
                           return Real(by * d.re[lane]);
                       });
        const bool is_solved = krylov->solve(step, source, r, y, share) != outcome::not_finite;
        const Real* solved = vectors.read(y);
        const Real* left = vectors.read(r);
        const Real* rows = krylov->rows();
        for (index i = 0; i < n; ++i) {
            x[i].re[lane] = is_solved ? larger<Real>(magnitude(solved[i]),
                                                     magnitude(left[i]) * rows[i] / weights[i])
                                      : unbounded<Real>();
        }
    }
};

} // namespace boost_efcm::detail

#endif
