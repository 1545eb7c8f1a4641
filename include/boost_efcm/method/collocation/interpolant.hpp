// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_INTERPOLANT_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_INTERPOLANT_HPP

#include <boost_efcm/math/tableau/collocation_schemes.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The solution within one step as a polynomial through samples at Chebyshev's points, which makes
/// many outputs far cheaper than a solution of the linear part for each. It serves only where its
/// last coefficients show that it is as good as the step.
template <class Real>
class interpolant {
    using step_type = work_t<Real>;

public:
    /// Forgets the samples, since another step begins.
    void forget() {
        m_last_uses = std::exchange(m_uses, 0);
        m_state = status::unknown;
    }

    /// Counts an output, and returns whether to sample now: where outputs come in numbers, or the
    /// state is so short that only the fixed costs count.
    bool wants_samples(const space<Real>& vectors, const limits& bounds) {
        ++m_uses;
        if (m_state != status::unknown ||
            (length(vectors) > 32 && (std::max)(m_uses, m_last_uses) < 3)) {
            return false;
        }
        const bool has_room = begins_sampling(vectors, bounds);
        return m_steps_to_skip-- <= 0 && has_room;
    }

    /// Whether this step has not been sampled, and may be. That takes a table of some hundred
    /// states.
    bool begins_sampling(const space<Real>& vectors, const limits& bounds) {
        if (m_state != status::unknown) {
            return false;
        }
        m_state = status::unfit;
        return 1000 * sizeof(Real) * length(vectors) <=
               static_cast<double>(bounds.propagator_bytes);
    }

    /// Samples a step to u1, whose linear `problem` the propagator `solver` solves for the
    /// `scheme`. The polynomial may err by `abs` and `rel`, or by rounding.
    void sample(space<Real>& vectors, const scheme<step_type>& method,
                const propagator<Real>& solver, linear_problem<Real>& problem, vector_id u1,
                const Real& abs, const Real& rel) {
        m_degree = method.results() + 1;
        while (static_cast<index>(m_samples.size()) <= m_degree) {
            m_samples.push_back(m_samples.empty() ? vector_id::initial
                                                  : vectors.take(extent::state));
        }
        m_weights.fill(0); // so that whole groups of lanes can be summed
        m_times.fill(2);
        m_times[0] = 0;
        m_times[m_degree] = 1;
        vectors.mix(m_samples[m_degree], 1, u1, -1, vector_id::initial);
        for (index i = 1; i < m_degree; ++i) {
            solver.solve(vectors, problem, i - 1, m_samples[i]);
            vectors.mix(m_samples[i], 1, m_samples[i], -1, vector_id::initial);
            m_times[i] = method.rows[i - 1].time;
        }
        for (index i = 0; i <= m_degree; ++i) {
            m_weights[i] = step_type((i % 2 == 0 ? 1 : -1) * (i == 0 || i == m_degree ? 0.5 : 1));
        }
        const scratch<Real> coefficient(vectors, extent::state);
        for (const bool is_last : {false, true}) {
            std::array<Real, max_summands> w;
            for (index i = 0; i <= m_degree; ++i) {
                const step_type x = is_last ? step_type(1) : step_type(2 - 4 * m_times[i]);
                w[i] = static_cast<Real>(step_type(m_weights[i] * x / step_type(m_degree)));
            }
            vectors.combine(coefficient, m_degree, &w[1], &m_samples[1]);
            const weighted_norm<Real> found =
                vectors.measure(coefficient, vector_id::initial, u1, abs, rel);
            const bool is_rounding =
                found.change <= 8 * epsilon<Real>() * found.size &&
                vectors.measure(coefficient, vector_id::initial, u1, 0, 1000 * epsilon<Real>())
                        .ratio <= 1;
            if (found.ratio > 1 && !is_rounding) {
                m_steps_to_skip = wants_many() ? 4 : 0;
                m_steps_with_many = 64;
                return;
            }
        }
        m_state = status::fit;
        m_steps_with_many -= wants_many() ? 1 : 0;
    }

    /// Whether a few samples have lately not been enough.
    bool wants_many() const { return m_steps_with_many > 0; }
    bool is_fit() const { return m_state == status::fit; }
    index degree() const { return m_degree; }

    /// u = the polynomial at s, by the barycentric formula.
    void evaluate(space<Real>& vectors, const step_type& s, vector_id u) const {
        const auto known =
            std::find(m_times.begin(), m_times.begin() + m_degree + 1, s) - m_times.begin();
        if (known <= m_degree) {
            return vectors.mix(u, Real(known > 0 ? 1 : 0), m_samples[known], 1, vector_id::initial);
        }
        std::array<step_type, max_summands> terms;
        Eigen::Array<step_type, 4, 1> sums = Eigen::Array<step_type, 4, 1>::Zero();
        for (index i = 0; i <= m_degree; i += 4) {
            sums += run_at<4>(&terms[i]) = run_at<4>(&m_weights[i]) / (s - run_at<4>(&m_times[i]));
        }
        const step_type scale = 1 / sums.sum();
        std::array<Real, max_summands> w;
        std::array<vector_id, max_summands> x;
        for (index i = 1; i <= m_degree; ++i) {
            w[i - 1] = static_cast<Real>(step_type(terms[i] * scale));
            x[i - 1] = m_samples[i];
        }
        w[m_degree] = 1; // last, so that the sum is rounded to its size only once
        x[m_degree] = vector_id::initial;
        vectors.combine(u, m_degree + 1, w.data(), x.data());
    }

private:
    enum class status { unknown, fit, unfit };

    double length(const space<Real>& vectors) {
        if (m_length < 0) {
            m_length = Real(static_cast<double>(vectors.length(vector_id::zero_state)));
            vectors.processes().sum(&m_length, 1);
        }
        return static_cast<double>(m_length);
    }

    status m_state = status::unknown;
    Real m_length = -1; // of a whole state
    int m_uses = 0;
    int m_last_uses = 0;
    int m_steps_to_skip = 0;
    int m_steps_with_many = 0;
    index m_degree = 0;
    std::vector<vector_id> m_samples; // u0, and then the distances from it
    std::array<step_type, max_summands> m_times{};
    std::array<step_type, max_summands> m_weights{};
};

} // namespace boost_efcm::detail

#endif
