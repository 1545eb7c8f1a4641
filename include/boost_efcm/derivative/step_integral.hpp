// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_STEP_INTEGRAL_HPP
#define BOOST_EFCM_DERIVATIVE_STEP_INTEGRAL_HPP

#include <boost_efcm/control/follower.hpp>
#include <boost_efcm/math/tableau/collocation_schemes.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// The integral over a run of a function of its solution, by Lobatto's rule in each step. It is no
/// part of the state, so it costs the method nothing, and never shortens a step. A rule that does
/// not resolve it gets more nodes if its last Legendre coefficients fall, and is else halved.
///
/// The run is an adjoint one. Its solution may shrink to nothing and yet matter, since it may grow
/// again or meet a large state. So the absolute tolerances shrink with it.
template <class Real, class Time>
class step_integral final : public step_follower<Real, Time> {
    using request = step_request<Real, Time>;
    using share = work_t<Real>;

public:
    /// Gives the values of the function at a stage and a time.
    using integrand = function_ref<const Real*(const space<Real>&, vector_id, const Time&)>;

    /// The function has `size` values. Each integral has these tolerances for a solution whose
    /// largest entry is `unit`, but none is looser than the largest integral needs.
    step_integral(integrand function, index size, const Real& abs, const Real& rel,
                  const Real& unit)
        : m_function(function), m_size(size), m_abs(abs), m_rel(rel), m_unit(unit), m_sum(size),
          m_coefficients(kept * size) {}

    const std::vector<Real>& sum() const { return m_sum; }

    double caution() const override { return m_shrunk; }

    /// Throws convergence_error if the function is not finite.
    void accept(engine<Real, Time>& methods, const request& step) override {
        if (const Real size = step.vectors.norm(methods.result()); size > 0) {
            m_shrunk = static_cast<double>(std::clamp<Real>(size / m_unit, Real(most_shrunk), 1));
        }
        m_noise = 0;
        if (m_size == 0) {
            return;
        }
        const scratch<Real> u(step.vectors, extent::stage);
        const auto sample = [&](const share& s, index node) {
            methods.evaluate_stage(step, s * step.h, u);
            std::copy_n(m_function(step.vectors, u, step.system.shown(step.time_at(s))), m_size,
                        m_values.data() + node * m_size);
        };
        m_values.resize(std::max<std::size_t>(m_values.size(), 4 * m_size));
        if (step.is_first) {
            sample(0, 0);
        }
        // A rule of the method's order has its nodes, if that is collocation.
        const int fewest = std::clamp<int>(methods.order() / 2 + 1, 3, max_nodes);
        for (share start = 0, width = 1; start < 1;) {
            const int nodes = m_nodes = (std::max)(m_nodes, fewest);
            const scheme<share>& rule = lobatto_scheme<Real>(nodes);
            const share end = std::min<share>(start + width, 1);
            m_values.resize(std::max<std::size_t>(m_values.size(), rule.stages * m_size));
            for (index l = 1; l < rule.stages; ++l) {
                sample(l + 1 < rule.stages ? share(start + (end - start) * rule.rows[l].time) : end,
                       l);
            }
            const auto length = static_cast<Real>(share((end - start) * step.h));
            const auto [error, decay] = expand(step, rule, length);
            if (error > 1 && width > 16 * epsilon<share>()) {
                const bool has_more = nodes < 6 || (decay < falling && nodes < int{max_nodes});
                m_nodes = has_more ? std::min<int>(nodes + 1 + nodes / 4, max_nodes) : nodes;
                if (!has_more) {
                    width /= 2;
                    for (const index l : {1, 2, 3}) {
                        sample(start + (end - start) * share(0.3 + 1e-5 * l), l);
                    }
                    m_noise = larger(m_noise, second_difference());
                }
                continue;
            }
            add_scaled(m_sum.data(), m_coefficients.data(), length, m_size);
            std::copy_n(m_values.data() + (rule.stages - 1) * m_size, m_size, m_values.data());
            start = end;
            if (width < 1) {
                width *= error < 0.1 ? 2 : 1;
            } else if (4 * error <= decay) {
                m_nodes -= error == 0 ? m_nodes : 1;
            }
        }
    }

private:
    /// The mean, and the last four coefficients.
    static constexpr index kept = 5;
    /// Coefficients fall if each is below this share of the one before.
    static constexpr double falling = 0.6;
    /// The rule is exact to twice their degree. But a jump may hide beneath the last, so its error
    /// is not believed below this share of that.
    static constexpr double least_share = 1.0 / 32;
    static constexpr double most_shrunk = 1e-30;
    /// The absolute tolerance is at most this many relative ones of the largest integral so far.
    static constexpr int leeway = 16;

    struct estimate {
        double error;
        double decay;
    };

    auto view(const Real* first) const {
        return Eigen::Map<const Eigen::Array<Real, Eigen::Dynamic, 1>>(first, m_size);
    }

    /// Of the values at the nodes after the first. If those are close, it is their rounding. An
    /// integrand that is mere rounding would else be halved without end.
    Real second_difference() const {
        const Real* x = m_values.data() + m_size;
        return (view(x) - 2 * view(x + m_size) + view(x + 2 * m_size)).abs().maxCoeff();
    }

    /// Finds the coefficients of the values, and judges their integral over this length.
    estimate expand(const request& step, const scheme<share>& rule, const Real& length) {
        const index k = rule.stages;
        const index count = (std::min)(k, kept);
        std::array<Real*, kept> out;
        std::array<const Real*, max_nodes> in;
        std::array<Real, kept * max_nodes> weights;
        for (index j = 0; j < count; ++j) {
            out[j] = m_coefficients.data() + j * m_size;
            for (index l = 0; l < k; ++l) {
                in[l] = m_values.data() + l * m_size;
                weights[j * k + l] = static_cast<Real>(rule.projection(j == 0 ? 0 : k - j, l));
            }
        }
        mix<false>(out.data(), count, in.data(), k, weights.data(), m_size);
        if (!all_finite(out[0], m_size)) {
            fail_step(step.t, static_cast<Time>(step.h), "the pullback's dp is not finite");
        }
        const auto of = [&](const Real* first) { return view(first).abs(); };
        m_weights = m_rel * (of(m_sum.data()) + magnitude(length) * of(out[0]));
        const Real abs = std::min<Real>(
            m_abs * Real(m_shrunk), leeway * (m_weights.maxCoeff() + magnitude(length) * m_noise));
        m_weights = magnitude(length) / (m_weights + (abs + (std::numeric_limits<Real>::min)()));
        std::array<double, kept> sizes{};
        for (index j = 1; j < count; ++j) {
            sizes[j] =
                static_cast<double>((std::min)((of(out[j]) * m_weights).maxCoeff(), Real(1e30)));
        }
        // Every other coefficient vanishes where the function is symmetric.
        const double upper = sizes[1] + (count == kept ? sizes[2] : 0);
        const double lower = count == kept ? sizes[3] + sizes[4] : sizes[2];
        const double fall = upper > 0 ? upper / (std::max)(upper, lower) : 1;
        const double decay = count == kept ? std::sqrt(fall) : fall;
        return {(std::max)(sizes[1], decay * sizes[2]) * (std::max)(fall * fall, least_share),
                decay};
    }

    integrand m_function;
    index m_size;
    Real m_abs;
    Real m_rel;
    Real m_unit;
    double m_shrunk = 1; // the solution, beside that
    Real m_noise = 0;    // in the function, as far as this step has shown it
    std::vector<Real> m_sum;
    std::vector<Real> m_coefficients;
    Eigen::Array<Real, Eigen::Dynamic, 1> m_weights;
    std::vector<Real> m_values; // at each node
    int m_nodes = 0;
};

} // namespace boost_efcm::detail

#endif
