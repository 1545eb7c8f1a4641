// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_KRYLOV_POLYNOMIAL_HPP
#define BOOST_EFCM_OPERATOR_KRYLOV_POLYNOMIAL_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/math/phi/matrix_halvings.hpp>
#include <boost_efcm/propagator/krylov/arnoldi.hpp>

#include <algorithm>
#include <optional>
#include <vector>

namespace boost_efcm::detail {

/// exp(-s H) e_1 for any s in [0, 1].
template <class Scalar>
class projected_solution {
public:
    explicit projected_solution(const matrix<Scalar>& h)
        : m_size(h.rows()), m_halvings(matrix_moments<Scalar>(h, 0), 0) {}

    std::vector<Scalar> operator()(const real_t<Scalar>& s) const {
        std::vector<Scalar> x(m_size, Scalar(0));
        x[0] = 1;
        m_halvings.advance(x.data(), matrix<Scalar>(m_size, 0), s);
        return x;
    }

private:
    index m_size;
    matrix_halvings<Scalar> m_halvings;
};

/// Solves x' + V x = h sum_j P_j(s) kappa_j in Krylov spaces of V itself. Where the largest space
/// does not reach the end, it goes as far as it can and starts again.
template <class Scalar>
class polynomial_krylov {
public:
    using real_type = real_t<Scalar>;

    /// Each vector is made orthogonal to the last `depth`. Two are enough if V is Hermitian or
    /// skew-Hermitian; the error estimate holds for any depth.
    polynomial_krylov(arnoldi<Scalar>& space, const limits& bounds, index depth)
        : m_space(space), m_bounds(bounds), m_depth(depth) {}

    /// Adds the solutions at `times` to `values`, where `apply(x, h, out)` sets out = h A x.
    template <class Apply, class Step>
    void add(Apply apply, vector<Scalar> x, const matrix<Scalar>& kappa, const Step& h,
             const std::vector<Step>& times, const real_type& accuracy, matrix<Scalar>& values) {
        const auto image = [&](const Scalar* from_x, const Scalar* from_y, Scalar* to_x,
                               Scalar* to_y) {
            apply(from_x, static_cast<real_type>(h), to_x);
            m_space.add_forcing(kappa, from_y, -1, to_x);
            std::fill_n(to_y, m_space.derivative().rows(), Scalar(0));
            add_product(to_y, panel_of(m_space.derivative()), from_y, -1);
        };
        const auto end = static_cast<real_type>(*std::max_element(times.begin(), times.end()));
        std::vector<bool> done(times.size(), false);
        real_type s = 0;
        real_type span = end;
        bool spans_rest = true; // span == end - s would fail in the wider registers of an x87
        for (std::size_t substeps = 1;; ++substeps) {
            m_space.restart(x, s);
            const projected_solution<Scalar> solution = reach(image, span, spans_rest, accuracy);
            const bool last = m_reached == 1 && spans_rest;
            const real_type length = span * m_reached;

            for (std::size_t i = 0; i < times.size(); ++i) {
                const real_type offset = static_cast<real_type>(times[i]) - s;
                if (!done[i] && (last || offset <= length)) {
                    m_space.add_solution(
                        solution(offset > 0 ? real_type(offset / span) : real_type(0)),
                        values.data() + static_cast<index>(i) * values.rows());
                    done[i] = true;
                }
            }
            if (last) {
                return;
            }

            x.setZero();
            m_space.add_solution(solution(m_reached), x.data());
            s += length;
            spans_rest = end - s <= 2 * length;
            span = spans_rest ? real_type(end - s) : real_type(2 * length);
            require_progress(substeps, (end - s) / length);
        }
    }

private:
    /// Builds a space for the next `span`, and sets m_reached to the part of it that is accurate.
    /// An overflow counts as accurate: it goes on to the stepper, which reports it.
    template <class Image>
    projected_solution<Scalar> reach(Image& image, const real_type& span, bool spans_rest,
                                     const real_type& accuracy) {
        index checked = 0;
        for (;;) {
            m_space.extend(image, m_depth);
            if (!m_space.is_full() && (!spans_rest || !m_space.is_worth_checking(checked))) {
                continue;
            }
            checked = m_space.dimension();
            const matrix<Scalar> h = m_space.projection(span);
            projected_solution<Scalar> solution(h);
            const real_type unit = m_space.error_unit();
            m_reached = 1;
            const real_type norm = largest_entry(h.data(), h.size());
            if (!is_finite(norm) || !is_finite(unit)) {
                return solution;
            }
            std::optional<projected_solution<Scalar>> shaken;
            const auto accurate = [&](const real_type& part) {
                const real_type allowed =
                    std::max<real_type>(accuracy * span * part / unit, epsilon<real_type>());
                const std::vector<Scalar> end = solution(part);
                if (!is_accurate(end, allowed) || !is_accurate(solution(part * 13 / 16), allowed)) {
                    return false;
                }
                if (norm * part < 30) { // too little to amplify rounding much
                    return true;
                }
                if (!shaken) {
                    shaken.emplace(m_space.shaken_projection(span));
                }
                return m_space.is_steady(end, (*shaken)(part), allowed);
            };
            if (accurate(m_reached)) {
                return solution;
            }
            if (m_space.is_full()) {
                while (m_reached > epsilon<real_type>() && !accurate(m_reached)) {
                    m_reached *= real_type(13) / 16;
                }
                return solution;
            }
        }
    }

    /// The last coordinate is the integral of the residual (Saad's estimate). It ignores growth,
    /// and large coordinates may cancel, so those are left to another substep.
    static bool is_accurate(const std::vector<Scalar>& coordinates, const real_type& allowed) {
        return largest_entry(coordinates.data(), static_cast<index>(coordinates.size())) < 30 &&
               magnitude(coordinates.back()) <= allowed;
    }

    /// The first substeps may be short while a transient lasts, so they are given some grace.
    void require_progress(std::size_t taken, const real_type& still_needed) const {
        if (taken >= m_bounds.krylov_substeps ||
            (taken >= 100 && still_needed > 10 * real_type(m_bounds.krylov_substeps))) {
            throw propagator_failure(message(
                "the Krylov solver needs more than limits::krylov_substeps = ",
                m_bounds.krylov_substeps, " substeps of dimension ", m_space.max_dimension(),
                "; take a smaller step, raise those limits, scale the unknowns alike, or give a "
                "diffusive A as a sparse matrix"));
        }
    }

    arnoldi<Scalar>& m_space;
    const limits& m_bounds;
    index m_depth;
    real_type m_reached = 1;
};

} // namespace boost_efcm::detail

#endif
