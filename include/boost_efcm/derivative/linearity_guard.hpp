// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_LINEARITY_GUARD_HPP
#define BOOST_EFCM_DERIVATIVE_LINEARITY_GUARD_HPP

#include <boost_efcm/control/engine.hpp>
#include <boost_efcm/method/radau/radau.hpp>

#include <algorithm>

namespace boost_efcm::detail {

/// An entry far below its absolute tolerance may be all error, and do the state no harm. But if it
/// multiplies a fast rate, the Jacobian is then all error too, and derivatives grow where they
/// should decay. So that tolerance is cut until f is nearly linear across it, as a step of Radau's
/// method sees that. Other methods take no steps that are long beside such a rate. Without this,
/// derivatives grow without bound on about one mechanism in 100.
class linearity_guard {
public:
    /// The share of the absolute tolerance for the next steps.
    double caution() const { return m_caution; }

    /// The whole absolute tolerances across which the Jacobian would change that step altogether.
    double reach() const { return m_reach; }

    /// Takes in a step that is done.
    template <class Real, class Time>
    void look(engine<Real, Time>& methods, const step_request<Real, Time>& step) {
        if (methods.kind() != by_radau || step.goal->step_abs == 0 ||
            (step.length() < 2 * m_length && --m_wait > 0)) {
            return;
        }
        space<Real>& vectors = step.vectors;
        const scratches<Real, 3> held(vectors, extent::state);
        const auto [moved, f, bend] = held.ids();
        const vector_id u1 = methods.result();
        vectors.clear(bend);
        for (int times = 0; times <= 2; ++times) { // away from zero, where f may have a kink
            const Real* u = vectors.read(u1);
            Real* v = vectors.write(moved);
            for (index i = 0; i < vectors.length(u1); ++i) {
                const Real move =
                    Real(times) * uneven<Real>(i) * step.goal->step_abs * vectors.abs_share(i);
                v[i] = u[i] < 0 ? Real(u[i] - move) : Real(u[i] + move);
            }
            vectors.clear(f);
            step.f(step.time_at(1), moved, f);
            vectors.mix(bend, 1, bend, times == 1 ? -2 : 1, f);
        }
        static_cast<radau_method<Real, Time>&>(methods.current())
            .respond(step, vectors.write(bend));
        const double excess =
            vectors.finite(bend) ? step.in_tolerances(bend, {u1, u1}) / most_bend : 1;
        m_reach = m_caution / (excess * most_bend + 1e-30);
        const double rounding =
            1000 *
            static_cast<double>(epsilon<Real>() * vectors.norm_in_shares(u1) / step.goal->step_abs);
        m_caution = std::clamp(
            m_caution * (std::max)(1 / std::clamp(excess, 0.5, 100.0), (std::min)(rounding, 1.0)),
            least_caution, 1.0);
        m_length = step.length();
        m_wait = excess > 1 ? 0 : steps_between_looks;
    }

private:
    /// The share of a tolerance by which a second difference across it may move the state.
    static constexpr double most_bend = 0.1;
    static constexpr double least_caution = 1e-8;
    /// Unless they have doubled, or the last look has cut the tolerance.
    static constexpr int steps_between_looks = 4;

    double m_caution = 1;
    double m_reach = 1e30;
    double m_length = 0; // of the step that it last looked at
    int m_wait = 0;
};

} // namespace boost_efcm::detail

#endif
