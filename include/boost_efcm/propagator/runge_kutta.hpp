// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_RUNGE_KUTTA_HPP
#define BOOST_EFCM_PROPAGATOR_RUNGE_KUTTA_HPP

#include <boost_efcm/propagator/propagator.hpp>

#include <array>
#include <memory>

namespace boost_efcm::detail {

/// With A = 0 only I_0 = 1 is left, and a scheme is a Runge-Kutta tableau.
template <class Real>
class runge_kutta_propagator final : public propagator<Real> {
    using step_type = work_t<Real>;

public:
    runge_kutta_propagator(const scheme<step_type>& method, const step_type& h)
        : m_method(method), m_step(h) {}

    void solve(space<Real>& vectors, linear_problem<Real>& problem, index row,
               vector_id out) const override {
        apply(vectors, problem, m_method.rows[row], out);
    }

    void evaluate(space<Real>& vectors, linear_problem<Real>& problem, const step_type& s,
                  vector_id out) const override {
        apply(vectors, problem, m_method.at(s).rows[0], out);
    }

    expense cost() const override { return {"none", 0, 0, max_nodes, 0}; }

    /// The weight in any entry of a row of the same entry of its term `block`.
    Real weight(index row, index /*i*/, index block, index /*j*/) const {
        return block == 0 ? Real(1) : weight(m_method.rows[row], block - 1);
    }

private:
    Real weight(const typename scheme<step_type>::row& row, index l) const {
        step_type sum = 0;
        for (const auto& piece : row.pieces) {
            sum += piece.weights(0, l);
        }
        return static_cast<Real>(step_type(m_step * sum));
    }

    /// u0 is added last, so that the sum is rounded to its size only once.
    void apply(space<Real>& vectors, const linear_problem<Real>& problem,
               const typename scheme<step_type>::row& row, vector_id out) const {
        const auto count = static_cast<index>(row.inputs.size());
        std::array<Real, max_summands> a;
        std::array<vector_id, max_summands> x;
        for (index l = 0; l < count; ++l) {
            a[l] = weight(row, l);
            x[l] = problem.g[row.inputs[l]];
        }
        a[count] = 1;
        x[count] = problem.u0;
        vectors.combine(out, count + 1, a.data(), x.data());
    }

    const scheme<step_type>& m_method;
    step_type m_step;
};

/// The linear part of a system that names none.
template <class Real>
class zero_part final : public linear_part<Real> {
public:
    propagator_ptr<Real> propagate(const propagator_request<Real>& request) const override {
        return std::make_shared<runge_kutta_propagator<Real>>(request.method, request.h);
    }

    bool is_zero() const override { return true; }
    double frequency() const override { return 0; }
};

} // namespace boost_efcm::detail

#endif
