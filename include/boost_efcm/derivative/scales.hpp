// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_SCALES_HPP
#define BOOST_EFCM_DERIVATIVE_SCALES_HPP

#include <boost_efcm/derivative/base_step.hpp>
#include <boost_efcm/derivative/linearity_guard.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace boost_efcm::detail {

/// How large each real of the state is, and how much rounding blurs it in a step. The first sets
/// how far a difference may move it, and the second how small a change it can show. Unless that is
/// added to the tolerance, one mechanism in 15 takes hundreds of times the steps at 1e-8.
template <class Real>
class state_scales {
    using reals = real_array<Real>;

public:
    state_scales(const Real& absolute, const Real& relative) : m_abs(absolute), m_rel(relative) {}

    /// Takes in a step.
    template <class Time>
    void take(base_step<Real, Time>& base, const linearity_guard& linearity) {
        space<Real>& vectors = base.step.vectors;
        const vector_id u1 = base.methods.result();
        if (abs.size() == 0) {
            take_tolerances(vectors);
        }
        const Real* u = vectors.read(vector_id::initial);
        const Real largest =
            (std::max)({vectors.norm(vector_id::initial), vectors.norm(u1), Real(1)});
        m_peak = (std::max)({m_peak, size_of(u), size_of(vectors.read(u1))});
        m_unit = (std::numeric_limits<Real>::max)();
        for (index i = 0; i < abs.size(); ++i) {
            // An entry near zero stands for one whose two tolerances are equal.
            const Real unit = larger<Real>(std::min<Real>(abs[i] / rel[i], largest),
                                           m_peak / (1000 * m_inverse_shares[i]));
            const Real least = unit > 0 ? unit : Real(largest / 1000);
            m_unit = std::min<Real>(m_unit, least * m_inverse_shares[i]);
            const Real size = larger(magnitude(u[i]), magnitude(u[i ^ other]));
            inverse[i] = 1 / (size + least);
            inverse_reach[i] =
                1 / (size + (abs[i] > 0 ? std::min<Real>(least, abs[i] * Real(linearity.reach()))
                                        : least));
            least_move[i] =
                abs[i] * Real(linearity.caution() / 1000) + (std::numeric_limits<Real>::min)();
        }
        using std::sqrt;
        const Real accuracy = m_rel > 0 ? m_rel : Real(base.step.accuracy());
        share = sqrt((std::max)((std::min)(accuracy, Real(1e-5)), least_rel())) / 4;
        const auto length = static_cast<Real>(magnitude(base.step.h));
        m_kept = Real(tuned::memory) * std::min<Real>(1, length / m_length);
        m_length = length;
        m_rounding[0].is_sampled = m_rounding[1].is_sampled = false;
    }

    /// What rounding does to the model's function, and perhaps to its matrix. Recent peaks count.
    struct rounding {
        /// The errors that it leaves in the state after a step, as a third difference samples them.
        reals blur;
        /// The sizes of the terms in each entry, which bound it.
        reals terms;
        bool is_sampled = false;
    };

    template <class Time>
    const rounding& rounding_in(base_step<Real, Time>& base, bool has_matrix) {
        rounding& found = m_rounding[has_matrix ? 1 : 0];
        if (std::exchange(found.is_sampled, true)) {
            return found;
        }
        const auto& at = base[base.place_of(base.step.h)];
        // It must change small terms by more than the rounding of large ones.
        using std::cbrt;
        const Real size = cbrt(epsilon<Real>()) / 4;
        m_shake.resize(base.size);
        for (Real& x : m_shake) {
            x = size * (uneven<Real>(m_shakes++) - 1);
        }
        m_middle = at.g;
        if (has_matrix) {
            m_middle += base.product(at.x.data());
        }
        m_sum.setZero(base.size);
        for (const auto& [move, weight] : {std::pair{-1, -1}, {1, -3}, {2, 1}}) {
            m_change = base.call(at.u + Real(move) * m_shake * at.u, at.t) - m_middle;
            if (has_matrix) {
                m_change += base.product(reals(at.x + Real(move) * m_shake * at.x).data());
            }
            m_sum += Real(weight) / 3 * m_change;
        }
        const Eigen::Map<const reals> u(base.step.vectors.read(base.methods.result()), abs.size());
        found.blur = (found.blur * m_kept).cwiseMax(epsilon<Real>() * u.abs());
        found.terms = (found.terms * Real(tuned::memory)).cwiseMax(at.g.abs());
        if (all_finite(m_sum.data(), base.size)) {
            found.terms = found.terms.cwiseMax(m_change.abs() * Real(2 / size));
            // A term that is added and taken away again shows only in its rounding.
            found.terms = found.terms.cwiseMax(
                (m_sum.abs() / epsilon<Real>()).cwiseMin(found.terms.maxCoeff()));
            base.respond(m_sum, m_change);
            found.blur = found.blur.cwiseMax(m_change);
        }
        return found;
    }

    /// The largest real of x, in its share of the absolute tolerance.
    Real size_of(const Real* x) const { return (view(x).abs() * m_inverse_shares).maxCoeff(); }

    /// That over the state's, at its peak.
    Real beside_state(const Real& size) const { return size / (m_peak + m_unit); }

    /// The largest real of x, beside the scale of the state's.
    Real steepest(const Real* x) const { return (view(x).abs() * inverse).maxCoeff(); }

    /// Differences keep two thirds of the digits.
    static Real least_rel() { return 10 * above_rounding<Real>(); }

    reals abs;           ///< the tolerances of each real
    reals rel;           ///< never below `least_rel`
    reals inverse;       ///< of its scale
    reals inverse_reach; ///< of the move that changes the Jacobian altogether, which is no larger
    reals least_move;    ///< one that is far too small for the run to resolve
    Real share =
        0; ///< of its scale, by which a difference moves it: its error is then the tolerance
    index other = 0; ///< flips between the parts of a complex entry

private:
    Eigen::Map<const reals> view(const Real* x) const { return {x, abs.size()}; }

    void take_tolerances(const space<Real>& vectors) {
        const index n = vectors.length(vector_id::zero_state);
        const reals shares = reals::NullaryExpr(n, [&](index i) { return vectors.abs_share(i); });
        abs = m_abs * shares;
        rel = reals::NullaryExpr(n, [&](index i) {
                  return Real((std::max)(m_rel, least_rel()) * vectors.rel_share(i));
              }).cwiseMax(least_rel());
        m_inverse_shares = (shares > 0)
                               .select(shares, shares.maxCoeff() > 0 ? shares.maxCoeff() : Real(1))
                               .inverse();
        inverse = inverse_reach = least_move = reals::Zero(n);
        m_rounding.fill({reals::Zero(n), reals::Zero(vectors.length(vectors.zero(extent::stage)))});
        other = vectors.entry_width - 1;
    }

    Real m_abs;
    Real m_rel;
    reals m_inverse_shares;
    Real m_peak = 0; // of the state, in those shares
    Real m_unit = 0; // the least scale of an entry, likewise

    std::array<rounding, 2> m_rounding;
    Real m_length = 1; // of the step
    Real m_kept = 0;   // the share of the last blur that counts in it
    reals m_shake;
    reals m_middle;
    reals m_change;
    reals m_sum;
    index m_shakes = 0;
};

} // namespace boost_efcm::detail

#endif
