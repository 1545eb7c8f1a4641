// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_COLUMN_TOLERANCE_HPP
#define BOOST_EFCM_DERIVATIVE_COLUMN_TOLERANCE_HPP

#include <boost_efcm/derivative/shared_attempt.hpp>

#include <algorithm>
#include <limits>

namespace boost_efcm::detail {

/// The tolerances of a derivative s in one attempt. They are the state's, where the absolute one is
/// over the parameter's scale. To that is added the noise in its differences, which no shorter step
/// would remove.
template <class Real, class Time>
class column_tolerance {
    using reals = real_array<Real>;
    using shared = shared_attempt<Real, Time>;

public:
    /// An estimate of the error may show this many times the noise of a difference.
    static constexpr int noise_margin = 8;

    /// Sets them for a step from s, and writes the absolute ones to `abs`.
    void set(shared& with, const model_pair<Real, Time>& models, const Real& inverse_scale,
             const Real* s, Real* abs) {
        const state_scales<Real>& scales = with.scales;
        const reals& blur = with.scales.rounding_in(with.base, models.moves_matrix).blur;
        const bool has_slope_error = respond_to_slope(with, models);
        const Real by = noise_margin / models.delta;
        const Real tiny = (std::numeric_limits<Real>::min)() / epsilon<Real>();
        Real noisiest = 0;
        m_weights.resize(blur.size());
        for (index i = 0; i < blur.size(); ++i) {
            const Real noise = by * larger(blur[i], blur[i ^ scales.other]);
            abs[i] = inverse_scale * scales.abs[i] + noise + (has_slope_error ? m_change[i] : 0);
            m_weights[i] =
                1 / (abs[i] + tiny +
                     scales.rel[i] * larger(magnitude(s[i]), magnitude(s[i ^ scales.other])));
            noisiest = larger<Real>(noisiest, noise * m_weights[i]);
        }
        m_noise = static_cast<double>(noisiest);
    }

    /// Lets the end of the step count as its start does.
    void include(const shared& with, const Eigen::Map<const reals>& s) {
        m_weights = m_weights.cwiseMin(
            (with.scales.rel * s.abs() + (std::numeric_limits<Real>::min)()).inverse());
    }

    /// Their inverses.
    const reals& weights() const { return m_weights; }

    /// The largest share of one that is noise.
    double noise() const { return m_noise; }

    template <class Change>
    double measure(const Change& change) const {
        return static_cast<double>((std::min)((change.abs() * m_weights).maxCoeff(), Real(1e30)));
    }

    /// What a term f of the function of s would do to it in a step.
    template <class Term>
    double effect(shared& with, const Term& f) {
        with.base.respond(f, m_change);
        return all_finite(m_change.data(), m_change.size()) ? measure(m_change) : 1e30;
    }

private:
    /// A parameter in M acts on u', which Radau's stages know only to their own error over the
    /// step. Returns whether that is so, and what it does to s in `m_change`. A mass of 1e-12 would
    /// else never let the step grow.
    bool respond_to_slope(shared& with, const model_pair<Real, Time>& models) {
        base_step<Real, Time>& base = with.base;
        if (!models.moves_matrix || base.has_a || base.methods.kind() != by_radau) {
            return false;
        }
        const Eigen::Map<const reals> u(base.step.vectors.read(vector_id::initial), base.size);
        const reals error = (with.scales.abs + with.scales.rel * u.abs()) /
                            (100 * static_cast<Real>(magnitude(base.step.h)));
        const reals above = base.product(*models.above, error.data());
        base.respond((above - base.product(*models.below, error.data())) / (2 * models.delta),
                     m_change);
        return all_finite(m_change.data(), m_change.size());
    }

    reals m_weights;
    reals m_change;
    double m_noise = 0;
};

} // namespace boost_efcm::detail

#endif
