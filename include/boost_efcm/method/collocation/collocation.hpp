// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_COLLOCATION_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_COLLOCATION_HPP

#include <boost_efcm/method/collocation/stage_store.hpp>

#include <algorithm>
#include <cstddef>

namespace boost_efcm::detail {

/// Definition 2.1 of Wang, Wu, Meng and Fang. With V = h A,
///
///     kappa_j = sum_l b_l P_j(c_l) g(t + c_l h, v_l),                    j < n,
///     v_i     = exp(-c_i V) u0 + c_i h sum_j I_{j,c_i}(V) kappa_j,       i < k,
///     u1      = exp(-V) u0 + h sum_j I_j(V) kappa_j.
///
/// A propagator has the sums over j multiplied out, so that it takes the values of g straight to a
/// stage v_i, or to the result u1. A stage is then one pass over memory, and can be used at once.
/// That costs (k + 1)^2 factors for a mode, even where n is much less than k.
template <class Real, class Time>
class collocation : public stage_store<Real, Time> {
public:
    using stage_store<Real, Time>::stage_store;

    /// Evaluates the first two lines `count` times, and returns what the last time changed. A new
    /// stage is used at once, unless the stages are to be formed together.
    weighted_norm<Real> sweep(const step_request<Real, Time>& step, std::size_t count,
                              bool is_first, const Real& abs, const Real& rel) {
        const index k = this->method().stages;
        const index group = this->forms_stages_together(step) ? k : 1;
        const scratch<Real> change(step.vectors, extent::stage);
        scratch<Real> next(step.vectors, extent::stage);
        for (; count > 0; --count, is_first = false) {
            if (count == 1) {
                this->note_last_stage(step);
            }
            const index from = !is_first && k > 1 && this->c(0) == 0 ? 1 : 0; // that one stays u0
            for (index begin = from; begin < k; begin += group) {
                const index end = (std::min)(begin + group, k);
                for (index i = begin; i < end; ++i) { // v_i from the kappa_j
                    this->form_stage(step, i, count > 1 ? this->v(i) : next);
                    if (count == 1) {
                        step.vectors.track(change, next, this->v(i), i == from);
                        next.trade(this->v(i));
                    }
                }
                for (index l = begin; l < end; ++l) { // the kappa_j from g(t + c_l h, v_l)
                    this->correct_g(step, l);
                }
            }
        }
        if (step.damper != nullptr) {
            step.damper->observe(step.vectors, this->v(k - 1), next);
        }
        return step.vectors.measure(change, this->v(0), this->v(k - 1), abs, rel);
    }
};

} // namespace boost_efcm::detail

#endif
