// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_STEPPER_ENGINE_PREDICTOR_HPP
#define BOOST_EFCM_STEPPER_ENGINE_PREDICTOR_HPP

#include <boost_efcm/basis/legendre.hpp>
#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace boost_efcm::detail {

/// Guesses the values of g at the nodes of a step from its polynomial on another step.
template <class Real, std::size_t K, std::size_t SourceK>
class predictor {
    using step_type = work_t<Real>;

public:
    /// Node c of `target` lies at offset + ratio c in the step of `source`, of whose polynomial
    /// the first `terms` are used.
    void aim(const scheme<step_type>& target, const scheme<step_type>& source,
             const step_type& offset, const step_type& ratio, index terms) {
        if (offset == m_offset && ratio == m_ratio && terms == m_terms) {
            return;
        }
        m_offset = offset;
        m_ratio = ratio;
        m_terms = terms;
        std::array<step_type, max_terms> p{};
        for (std::size_t i = 0; i < K; ++i) {
            legendre(step_type(offset + ratio * target.rows[i].time), terms, p.data());
            for (std::size_t l = 0; l < SourceK; ++l) {
                step_type sum = 0;
                for (index j = 0; j < terms; ++j) {
                    sum += p[j] * source.projection(j, static_cast<index>(l));
                }
                m_weights[i][l] = static_cast<Real>(sum);
            }
        }
    }

    template <class Space, class Stage>
    void predict(Space& space, const std::array<Stage, SourceK>& from,
                 std::array<Stage, K>& to) const {
        for (std::size_t i = 0; i < K; ++i) {
            space.combine(to[i], m_weights[i], addresses(from));
        }
    }

    /// How many terms of the polynomial through `values` to extrapolate to the time s. Its terms
    /// first fall and then grow there, so the series is best cut at the smallest.
    template <class Space, class Stage>
    static index useful_terms(Space& space, const scheme<step_type>& source,
                              const std::array<Stage, SourceK>& values, const step_type& s,
                              Stage& scratch) {
        const index n = source.terms;
        if (n < 3) {
            return n;
        }
        std::array<step_type, max_terms + 2> term{};
        legendre(s, n, term.data());
        for (index j = 1; j < n; ++j) {
            std::array<Real, SourceK> row{};
            for (std::size_t l = 0; l < SourceK; ++l) {
                row[l] = static_cast<Real>(source.projection(j, static_cast<index>(l)));
            }
            space.combine(scratch, row, addresses(values));
            term[j] *= space.norm(scratch);
        }
        const step_type trend = term[n - 1] < term[n - 2] ? step_type(term[n - 1] / term[n - 2]) : step_type(1);
        term[n] = term[n + 1] = term[n - 1] * trend;
        index best = 1;
        for (index cut = 2; cut <= n; ++cut) {
            if (std::max(term[cut], term[cut + 1]) < std::max(term[best], term[best + 1])) {
                best = cut;
            }
        }
        return best;
    }

private:
    template <class Stage>
    static std::array<const Stage*, SourceK> addresses(const std::array<Stage, SourceK>& x) {
        std::array<const Stage*, SourceK> pointers{};
        std::transform(x.begin(), x.end(), pointers.begin(), [](const Stage& one) { return &one; });
        return pointers;
    }

    step_type m_offset = 0;
    step_type m_ratio = 0;
    index m_terms = 0;
    std::array<std::array<Real, SourceK>, K> m_weights{};
};

} // namespace boost_efcm::detail

#endif
