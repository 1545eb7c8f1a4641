// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_KRYLOV_JACOBIAN_HPP
#define BOOST_EFCM_JACOBIAN_KRYLOV_JACOBIAN_HPP

#include <boost_efcm/jacobian/krylov_constraints.hpp>
#include <boost_efcm/jacobian/krylov_shift.hpp>
#include <boost_efcm/jacobian/unstored.hpp>
#include <boost_efcm/math/tableau/radau_splitting.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace boost_efcm::detail {

/// Stands in for the factors of a Jacobian, by a Krylov method around the user's solve.
///
/// The partial fractions of the poles cancel by half a digit for each stage, which would magnify
/// the errors of a rough solve; so the stages are split, and take one solve each. A Krylov method
/// on all stages at once would hold that many states for each direction. It is preconditioned on
/// the right, since on the left a solve that damps a mode too much would hide that mode's error.
/// Eight stages, and a Jacobian for each stage, are no faster.
template <class Real, class Time>
class krylov_jacobian final : public unstored_jacobian<Real, Time> {
    using request = step_request<Real, Time>;
    using reals = std::vector<Real>;

public:
    explicit krylov_jacobian(const pencil<Real>& matrices) : m_shift(matrices) {}

    bool survey(const request& step, vector_id u, vector_id f, pencil<Real>& matrices) override {
        return jacobian_action<Real, Time>::survey(step, u, f, this->at, matrices);
    }

    bool has_regular_constraints(const request& step, const pencil<Real>& matrices) const override {
        return krylov_constraints<Real, Time>(step, matrices, this->at).is_regular();
    }

    void solve_constraints(const request& step, const pencil<Real>& matrices,
                           reals& z) const override {
        krylov_constraints<Real, Time>(step, matrices, this->at).solve(z);
    }

    reals image(const request& step, const pencil<Real>& matrices, const reals& x) const override {
        return krylov_constraints<Real, Time>(step, matrices, this->at).image(x.data());
    }

    void start(const request& step, const shifts<Real>& by, const Real* weights,
               double allowed) override {
        step.statistics.way = "preconditioned Krylov";
        m_shift.start(step, by.matrices, this->at, by.h * Real(splitting(by).gamma), weights,
                      Real(allowed / 4));
    }

    /// A few entries may hide from the 2-norm of the Krylov method; hence `left`.
    outcome solve(const request& step, const shifts<Real>& by, Real* const* columns,
                  Real& left) override {
        space<Real>& vectors = step.vectors;
        const index n = by.matrices.size();
        const scratch<Real> x(vectors, extent::state);
        const scratch<Real> r(vectors, extent::state);
        std::copy_n(columns[0], n, vectors.write(r));
        for (index l = 0; l < by.table.stages; ++l) {
            if (const outcome end = m_shift.solve(step, by.matrices, this->at, r, x, share);
                end != outcome::done) {
                return end;
            }
            left = larger(left, gcr<Real>::largest(vectors.read(r), m_shift.rows(), n));
            substitute(vectors, by, columns, l, x, r);
        }
        return outcome::done;
    }

    Real size_of_residual(const shifts<Real>& by, Real* r, const Real* rounding) const override {
        const index n = by.matrices.size();
        if (by.matrices.mass) {
            by.matrices.mass->isolate_constraints(r);
        }
        for (index i = 0; i < n; ++i) {
            r[i] = is_finite(r[i]) && magnitude(r[i]) <= rounding[i] ? Real(0) : r[i];
        }
        return Real(splitting(by).gamma) * gcr<Real>::largest(r, m_shift.rows(), n);
    }

    /// What the solve leaves in its residual counts undamped.
    void filter(const request& step, const shifts<Real>& by, const Real* weights,
                simd_pack<Real>* x, int lane) override {
        space<Real>& vectors = step.vectors;
        const index n = by.matrices.size();
        const scratch<Real> r(vectors, extent::state);
        const scratch<Real> y(vectors, extent::state);
        std::transform(x, x + n, vectors.write(r),
                       [lane, gamma = Real(splitting(by).gamma)](const simd_pack<Real>& d) {
                           return Real(gamma * d.re[lane]);
                       });
        const bool is_solved =
            m_shift.solve(step, by.matrices, this->at, r, y, share) != outcome::not_finite;
        const Real* solved = vectors.read(y);
        const Real* left = vectors.read(r);
        const Real* rows = m_shift.rows();
        for (index i = 0; i < n; ++i) {
            x[i].re[lane] = is_solved ? larger<Real>(magnitude(solved[i]),
                                                     magnitude(left[i]) * rows[i] / weights[i])
                                      : unbounded<Real>();
        }
    }

    bool leads_along_growth(const request& step, const shifts<Real>& by, vector_id v,
                            const Real* weights, const Real& sigma) override {
        space<Real>& vectors = step.vectors;
        const scratches<Real, 3> held(vectors, extent::state);
        const auto [way, r, image] = held.ids();
        vectors.mix(way, 1, v, -1, vector_id::initial);
        vectors.copy(r, by.matrices.mass ? vector_id::zero_state : way);
        if (by.matrices.mass) {
            by.matrices.mass->entries.add_product(vectors.read(way), vectors.write(r));
        }
        if (m_shift.solve(step, by.matrices, this->at, r, image, share / 4) != outcome::done) {
            return false;
        }
        const index n = by.matrices.size();
        std::array<Real, 3> sums{
            gcr<Real>::product(vectors.read(way), vectors.read(way), weights, n),
            gcr<Real>::product(vectors.read(way), vectors.read(image), weights, n),
            gcr<Real>::product(vectors.read(image), vectors.read(image), weights, n)};
        vectors.processes().sum(sums.data(), 3);
        // The solve multiplies a mode by 1 / (1 - gamma lambda).
        return all_finite(sums.data(), 3) && sums[0] > 0 && sums[2] > 0 &&
               5 * (sums[1] / sums[0]) * (sums[1] / sums[2]) > 4 &&
               sums[1] / sums[2] < 1 - Real(splitting(by).gamma) * sigma;
    }

    double review(const request& step, outcome end) override {
        m_shift.review(end, step.retries);
        return m_shift.take_effort();
    }

private:
    /// That of a solution which its residual may be. Newton's method gains little from more.
    static constexpr double share = 0.4;

    static const radau_splitting<Real>& splitting(const shifts<Real>& by) {
        return radau_splitting<Real>::of(by.table.stages);
    }

    /// Puts the solution x in column l, and passes it on to the later ones. r comes as its
    /// residual, and leaves as the next column.
    static void substitute(space<Real>& vectors, const shifts<Real>& by, Real* const* columns,
                           index l, vector_id x, vector_id r) {
        const bool has_mass = by.matrices.mass != nullptr;
        if (has_mass) {
            by.matrices.mass->isolate_constraints(vectors.write(r), -1);
            by.matrices.mass->entries.add_product(vectors.read(x), vectors.write(r));
        }
        for_each_run<Real>(0, by.matrices.size(),
                           [=, s = by.table.stages, shares = &splitting(by).lower(0, l),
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

    krylov_shift<Real, Time> m_shift;
};

template <class Real, class Time>
boxed<unstored_jacobian<Real, Time>> make_krylov_jacobian(const pencil<Real>& matrices) {
    return boxed<unstored_jacobian<Real, Time>>::template make<krylov_jacobian<Real, Time>>(
        matrices);
}

} // namespace boost_efcm::detail

#endif
