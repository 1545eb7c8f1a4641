// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_COLLOCATION_HPP
#define BOOST_EFCM_METHOD_COLLOCATION_HPP

#include <boost_efcm/method/stage_store.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// Definition 2.1 of Wang, Wu, Meng and Fang. With V = h A,
///
///     kappa_j = sum_l b_l P_j(c_l) g(t + c_l h, v_l),                    j < n,
///     v_i     = exp(-c_i V) u0 + c_i h sum_j I_{j,c_i}(V) kappa_j,       i < k,
///     u1      = exp(-V) u0 + h sum_j I_j(V) kappa_j.
///
/// A propagator has the sums over j multiplied out, so that it takes the values of g straight to a
/// stage v_i, or to the result u1.
template <class Real, class Time>
class collocation : public stage_store<Real, Time> {
public:
    using stage_store<Real, Time>::stage_store;

    /// Evaluates the first two lines `count` times, and returns what the last time changed. A new
    /// stage is used at once, unless all are to be formed together.
    gauge<Real> sweep(const step_request<Real, Time>& step, std::size_t count, bool is_first,
                      const Real& abs, const Real& rel) {
        const index k = this->method().stages;
        const index group = this->forms_stages_together() ||
                                    step.goal->options.order == stage_options::sweep::simultaneous
                                ? k
                                : 1;
        const scratch<Real> change(step.vectors, extent::stage);
        for (; count > 0; --count, is_first = false) {
            const index from = !is_first && k > 1 && this->c(0) == 0 ? 1 : 0; // that one stays u0
            for (index begin = from; begin < k; begin += group) {
                const index end = std::min(begin + group, k);
                for (index i = begin; i < end; ++i) { // the second line
                    count > 1 ? this->form_stage(step, i, this->v(i))
                              : renew_stage(step, i, change, i == from);
                }
                for (index l = begin; l < end; ++l) { // the first
                    this->update_force(step, l);
                }
            }
        }
        return step.vectors.measure(change, this->v(0), this->v(k - 1), abs, rel);
    }

private:
    void renew_stage(const step_request<Real, Time>& step, index i, slot change, bool is_first) {
        const slot next = step.vectors.take(extent::stage);
        this->form_stage(step, i, next);
        step.vectors.track(change, next, this->v(i), is_first);
        step.vectors.give_back(std::exchange(this->v(i), next));
    }
};

} // namespace boost_efcm::detail

#endif
