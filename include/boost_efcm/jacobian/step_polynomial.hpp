// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_STEP_POLYNOMIAL_HPP
#define BOOST_EFCM_JACOBIAN_STEP_POLYNOMIAL_HPP

#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/core/processes.hpp>
#include <boost_efcm/jacobian/radau_stages.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace boost_efcm::detail {

/// The solution in a step of Radau's method, as the Legendre coefficients kappa_j of h u'. It gives
/// dense output, and the guess at the next step.
template <class Real>
class step_polynomial {
    using lanes = simd_pack<Real>;
    using line = typename radau_stages<Real>::line;
    using numbers = std::array<Real, 8 * radau_stages<Real>::most_groups + 1>;

public:
    void forget() { m_terms = 0; }

    /// Takes up the stages of a step h. Returns the factor by which its last coefficients fall from
    /// one to the next, where the unknowns have these weights.
    double take_up(const Real& h, const radau_stages<Real>& stages, const Real* weights,
                   const peers<Real>& processes = {}) {
        m_step = h;
        m_offset = 0;
        m_terms = stages.table().stages;
        m_size = stages.size();
        m_kappa.resize(m_size * groups());
        line sizes;
        sizes.fill(lanes::all(0));
        stages.with_count([&](auto count) {
            for (index i = 0; i < m_size; ++i) {
                lanes* kappa = &m_kappa[i * groups()];
                stages.apply(count, stages.table().expand, stages.of(i), kappa);
                for (index g = 0; g < groups(); ++g) {
                    sizes[g] = {sizes[g].re.cwiseMax(kappa[g].re.abs() * weights[i]),
                                sizes[g].im.cwiseMax(kappa[g].im.abs() * weights[i])};
                }
            }
        });
        std::copy_n(reals_of(sizes.data()), m_terms, m_sizes.begin());
        processes.maximum(m_sizes.data(), m_terms);
        const Real* top = &m_sizes[m_terms - 4];
        const Real upper = top[3] + top[2];
        return upper > 0 ? std::sqrt(static_cast<double>(
                               Real(upper / std::max<Real>(upper, top[1] + top[0]))))
                         : 0;
    }

    index terms() const { return m_terms; }

    /// Says that the next step starts at the time s h of this one.
    void start_at(const Real& s) { m_offset = s; }

    struct ending {
        double size;
        bool is_rough;
    };

    /// The last Legendre coefficients of real i, above the rounding of its `value`, and whether
    /// they have hardly fallen.
    ending last_coefficients(index i, const Real& value) const {
        const Real* top = reals_of(&m_kappa[i * groups()]) + m_terms - 4;
        const Real upper = magnitude(top[3]) + magnitude(top[2]);
        const Real size = upper / Real(4 * m_terms) - 100 * epsilon<Real>() * magnitude(value);
        return {(std::max)(0.0, static_cast<double>(size)),
                4 * upper > magnitude(top[1]) + magnitude(top[0])};
    }

    /// Sets the stages of a step h to its values there. Beyond its end its terms first fall and
    /// then grow, so it is cut at the smallest.
    void guess(const Real& h, radau_stages<Real>& stages) const {
        const index wanted = stages.groups();
        if (m_terms == 0 || h / m_step > 32) {
            std::fill_n(stages.of(0), stages.size() * wanted, lanes::all(0));
            return;
        }
        const Real ratio = h / m_step;
        std::array<line, most_radau_stages<Real>> rises; // of the integrals of the P_j
        numbers start;
        integrals(m_offset, start.data());
        for (index g = 0; g < wanted; ++g) {
            const lanes times = stages.table().node_lanes[g];
            std::array<typename lanes::part, most_radau_stages<Real>> low;
            std::array<typename lanes::part, most_radau_stages<Real>> high;
            integrals<typename lanes::part>(times.re * ratio + m_offset, low.data());
            integrals<typename lanes::part>(times.im * ratio + m_offset, high.data());
            for (index j = 0; j < m_terms; ++j) {
                rises[j][g] = {low[j] - start[j], high[j] - start[j]};
            }
        }
        const index last = stages.table().stages - 1;
        const auto term = [&](index j) {
            return Real(m_sizes[j] * magnitude(reals_of(rises[j].data())[last]));
        };
        index cut = m_terms;
        if (m_offset > 0) {
            Real least = term(m_terms - 1) * Real(0.3);
            for (index j = m_terms - 2; j >= 1; --j) {
                if (const Real left_out = larger(term(j), term(j + 1)); left_out < least) {
                    least = left_out;
                    cut = j;
                }
            }
        }
        for (index i = 0; i < m_size; ++i) {
            const Real* kappa = reals_of(&m_kappa[i * groups()]);
            for (index g = 0; g < wanted; ++g) {
                lanes sum = rises[0][g] * kappa[0];
                for (index j = 1; j < cut; ++j) {
                    sum = sum + rises[j][g] * kappa[j];
                }
                stages.of(i)[g] = sum;
            }
        }
    }

    /// u = the solution at the time s h, of the step from u0.
    void evaluate(const Real& s, const Real* u0, Real* u) const {
        numbers weights{};
        integrals(s, weights.data());
        combine(weights, [&](index i, const Real& sum) { u[i] = u0[i] + sum; });
    }

    /// out = h u' at the time s h.
    void derivative(const Real& s, Real* out) const {
        numbers weights{};
        legendre(s, m_terms, weights.data());
        combine(weights, [&](index i, const Real& sum) { out[i] = sum; });
    }

    /// out = the last Legendre coefficient of the solution.
    void last_term(Real* out) const {
        numbers weights{};
        weights[m_terms - 1] = legendre_integral<Real>(m_terms);
        combine(weights, [&](index i, const Real& sum) { out[i] = sum; });
    }

    /// Moves u, which is at its end, on by a span so short that only the derivative counts.
    void glide(const Real& span, Real* u) const {
        numbers weights{};
        legendre(Real(1), m_terms, weights.data());
        combine(weights, [&](index i, const Real& sum) { u[i] += span / m_step * sum; });
    }

private:
    index groups() const { return groups_for<Real>(m_terms); }

    /// out_j = the integral of P_j from 0 to s, which is a multiple of L_(j+1) - L_(j-1).
    template <class X>
    EIGEN_ALWAYS_INLINE void integrals(const X& s, X* out) const {
        const auto& factors = lasting([] {
            std::array<std::array<Real, 3>, most_radau_stages<Real>> all;
            for (index j = 0; j < most_radau_stages<Real>; ++j) {
                all[j] = {Real(2 * j + 1) / Real(j + 1), Real(j) / Real(j + 1),
                          1 / (2 * legendre_scales<Real>()[j])};
            }
            return all;
        });
        const X x = s * Real(2) - Real(1);
        X before = s * Real(0) + Real(1);
        X here = x;
        out[0] = s;
        for (index j = 1; j < m_terms; ++j) {
            const X next = x * factors[j][0] * here - before * factors[j][1];
            out[j] = (next - before) * factors[j][2];
            before = here;
            here = next;
        }
    }

    template <class Use>
    void combine(const numbers& weights, Use use) const {
        line by;
        std::copy_n(weights.begin(), 8 * groups(), reals_of(by.data()));
        for (index i = 0; i < m_size; ++i) {
            Real sum = 0;
            for (index g = 0; g < groups(); ++g) {
                sum += dot(m_kappa[i * groups() + g], by[g]);
            }
            use(i, sum);
        }
    }

    std::vector<lanes> m_kappa;
    numbers m_sizes{}; // of the coefficients
    Real m_step = 0;
    Real m_offset = 0; // the start of the next step, in this one
    index m_terms = 0;
    index m_size = 0;
};

} // namespace boost_efcm::detail

#endif
