// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_PREDICTOR_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_PREDICTOR_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>
#include <boost_efcm/math/tableau/scheme.hpp>

#include <algorithm>
#include <array>

namespace boost_efcm::detail {

/// Guesses the values of g at the k nodes of a step from its polynomial on another step.
template <class Real>
class predictor {
    using step_type = work_t<Real>;

public:
    explicit predictor(index k) : m_weights(padded(k), k) {}

    /// Value i of the guess is sum_l weights(i, l) g_l; the rows are padded with zeros. Node c of
    /// `target` lies at offset + ratio c in the step of `source`, of whose polynomial the first
    /// `terms` are used.
    const matrix<Real>& aim(const scheme<step_type>& target, const scheme<step_type>& source,
                            const step_type& offset, const step_type& ratio, index terms) {
        if (offset != m_offset || ratio != m_ratio || terms != m_terms || &source != m_source) {
            m_source = &source;
            m_offset = offset;
            m_ratio = ratio;
            m_terms = terms;
            compute(target, source);
        }
        return m_weights;
    }

private:
    void compute(const scheme<step_type>& target, const scheme<step_type>& source) {
        using lanes = Eigen::Array<Real, 4, 1>;
        m_weights.resize(m_weights.rows(), source.stages);
        const step_type* scale = legendre_scales<step_type>().data();
        for (index first = 0; first < target.stages; first += 4) {
            std::array<lanes, max_terms + 1> p; // Legendre's recurrence, for four nodes at once
            for (index i = 0; i < 4; ++i) {
                const bool is_node = first + i < target.stages;
                p[0][i] = is_node ? 1 : 0;
                p[1][i] = is_node ? static_cast<Real>(step_type(
                                        2 * (m_offset + m_ratio * target.rows[first + i].time) - 1))
                                  : Real(0);
            }
            for (index j = 1; j + 1 < m_terms; ++j) {
                const Real share = Real(j) / Real(j + 1);
                p[j + 1] = p[1] * p[j] * Real(1 + share) - p[j - 1] * share;
            }
            for (index l = 0; l < source.stages; ++l) {
                lanes sum = lanes::Zero();
                for (index j = 0; j < m_terms; ++j) {
                    sum += p[j] * static_cast<Real>(step_type(scale[j] * source.projection(j, l)));
                }
                run_at<4>(&m_weights(first, l)) = sum;
            }
        }
    }

    matrix<Real> m_weights;
    const void* m_source = nullptr;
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
        if ((std::max)(term[cut], term[cut + 1]) < (std::max)(term[best], term[best + 1])) {
            best = cut;
        }
    }
    return best;
}

} // namespace boost_efcm::detail

#endif
