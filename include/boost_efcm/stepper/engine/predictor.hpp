// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_PREDICTOR_HPP
#define BOOST_EFCM_STEPPER_ENGINE_PREDICTOR_HPP

#include <boost_efcm/basis/legendre.hpp>
#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/operator/flow/packed_flow.hpp>

#include <algorithm>
#include <array>
#include <cstddef>

namespace boost_efcm::detail {

/// Guesses the values of g at the K nodes of a step from its polynomial on another step.
template <class Real, std::size_t K, std::size_t SourceK>
class predictor {
    using step_type = work_t<Real>;

public:
    /// Value i of the guess is sum_l weights[l][i] g_l.
    using weights_type = std::array<across_stages<Real, K>, SourceK>;

    predictor() { m_weights.fill(across_stages<Real, K>::Zero()); }

    /// Node c of `target` lies at offset + ratio c in the step of `source`, of whose polynomial
    /// the first `terms` are used.
    const weights_type& aim(const scheme<step_type>& target, const scheme<step_type>& source,
                            const step_type& offset, const step_type& ratio, index terms) {
        if (offset != m_offset || ratio != m_ratio || terms != m_terms) {
            m_offset = offset;
            m_ratio = ratio;
            m_terms = terms;
            compute(target, source);
        }
        return m_weights;
    }

private:
    void compute(const scheme<step_type>& target, const scheme<step_type>& source) {
        using lanes = across_stages<Real, K>;
        lanes x = lanes::Zero();
        lanes current = x;
        lanes previous = x;
        m_weights.fill(x);
        for (std::size_t i = 0; i < K; ++i) {
            x.data()[i] =
                static_cast<Real>(step_type(2 * (m_offset + m_ratio * target.rows[i].time) - 1));
            current.data()[i] = 1;
        }
        for (index j = 0; j < m_terms; ++j) { // Legendre's recurrence, for all nodes at once
            for (std::size_t l = 0; l < SourceK; ++l) {
                m_weights[l] +=
                    current *
                    static_cast<Real>(step_type(legendre_scales<step_type>()[j] *
                                                source.projection(j, static_cast<index>(l))));
            }
            const Real share = Real(j) / Real(j + 1);
            lanes next = x * current;
            next *= Real(1 + share);
            next += previous * Real(-share);
            previous = current;
            current = next;
        }
    }

    weights_type m_weights;
    step_type m_offset = 0;
    step_type m_ratio = 0;
    index m_terms = 0;
};

/// How many of n terms to extrapolate to the time s, where `size(j)` is that of kappa_j. The terms
/// first fall and then grow there, so the series is best cut at the smallest.
template <class Real, class Size>
index useful_terms(index n, const Real& s, Size size) {
    if (n < 3) {
        return n;
    }
    std::array<Real, max_terms + 2> term{};
    legendre(s, n, term.data());
    for (index j = 1; j < n; ++j) {
        term[j] *= size(j);
    }
    const Real trend = term[n - 1] < term[n - 2] ? Real(term[n - 1] / term[n - 2]) : Real(1);
    term[n] = term[n + 1] = term[n - 1] * trend;
    index best = 1;
    for (index cut = 2; cut <= n; ++cut) {
        if (std::max(term[cut], term[cut + 1]) < std::max(term[best], term[best + 1])) {
            best = cut;
        }
    }
    return best;
}

} // namespace boost_efcm::detail

#endif
