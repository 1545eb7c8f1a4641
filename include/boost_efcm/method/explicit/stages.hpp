// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_STAGES_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_STAGES_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/math/tableau/dormand_prince.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// The derivatives of a step of Dormand and Prince's method, each a vector of its own.
template <class Real, class Time>
class derivative_store {
    using tableau = dormand_prince;

public:
    using real_type = Real;
    using time_type = Time;

    static constexpr bool is_packed = false;

    /// Finds the derivatives from `first` up to `count`, and on the way the result u1.
    void march(const step_request<Real, Time>& step, std::size_t first, std::size_t count,
               vector_id u1) {
        space<Real>& vectors = step.vectors;
        for (; m_held < count; ++m_held) {
            vectors.clear(m_derivatives[m_held] = vectors.take(extent::state));
        }
        const scratch<Real> v(vectors, extent::state);
        for (std::size_t i = first; i < count; ++i) {
            const vector_id stage = i == tableau::result ? u1 : v;
            sum(vectors, static_cast<Real>(step.h), tableau::rows[i], i, vector_id::initial, stage);
            step.system.rhs(vectors, stage, m_derivatives[i],
                            step.time_at(work_t<Real>(tableau::nodes[i])));
        }
    }

    /// Makes the derivative at the result the first.
    void move_on() { std::swap(m_derivatives[0], m_derivatives[tableau::result]); }

    /// out = h times a sum of the first derivatives, and last, so that it is rounded only once,
    /// `base`.
    void sum(space<Real>& vectors, const Real& h, const tableau::row& weights, std::size_t count,
             vector_id base, vector_id out) const {
        std::array<Real, tableau::stages + 1> w;
        std::array<vector_id, tableau::stages + 1> x;
        index used = 0;
        for (std::size_t l = 0; l < count; ++l) {
            w[used] = h * static_cast<Real>(weights[l]);
            x[used] = m_derivatives[l];
            used += weights[l] != 0 ? 1 : 0;
        }
        w[used] = 1;
        x[used] = base;
        vectors.combine(out, used + (base != vector_id::zero_state ? 1 : 0), w.data(), x.data());
    }

    /// Gives back all its vectors.
    void retire(space<Real>& vectors) {
        for (; m_held > 0; --m_held) {
            vectors.give_back(m_derivatives[m_held - 1]);
        }
    }

private:
    std::array<vector_id, tableau::stages> m_derivatives{};
    std::size_t m_held = 0;
};

/// The same for a small state, whose `Equation` is compiled into the loop.
template <class Equation>
class packed_derivatives {
    using tableau = dormand_prince;
    using real = typename Equation::real_type;
    using state = typename Equation::state_type;
    static constexpr int size = small_size<state>();
    using entries = std::array<real, size>;

public:
    using real_type = real;
    using time_type = typename Equation::time_type;

    static constexpr bool is_packed = true;

    void march(const step_request<real, time_type>& step, std::size_t first, std::size_t count,
               vector_id u1) {
        const real* u0 = step.vectors.read(vector_id::initial);
        for (std::size_t i = first; i < count; ++i) {
            state v;
            state derivative;
            const entries change = weighted(static_cast<real>(step.h), tableau::rows[i], i);
            BOOST_EFCM_UNROLL
            for (int m = 0; m < size; ++m) {
                Equation::entries(v)[m] = u0[m] + change[m];
                Equation::entries(derivative)[m] = 0;
            }
            if (i == tableau::result) {
                std::copy_n(Equation::entries(v), size, step.vectors.write(u1));
            }
            static_cast<const Equation&>(step.system)
                .rhs_at(v, derivative, step.time_at(work_t<real>(tableau::nodes[i])));
            BOOST_EFCM_UNROLL
            for (int m = 0; m < size; ++m) {
                m_derivatives[i][m] = Equation::entries(derivative)[m];
            }
        }
    }

    void move_on() { m_derivatives[0] = m_derivatives[tableau::result]; }

    void sum(space<real>& vectors, const real& h, const tableau::row& weights, std::size_t count,
             vector_id base, vector_id out) const {
        const entries change = weighted(h, weights, count);
        const real* u0 = vectors.read(base);
        real* to = vectors.write(out);
        BOOST_EFCM_UNROLL
        for (int m = 0; m < size; ++m) {
            to[m] = u0[m] + change[m];
        }
    }

    void retire(space<real>& /*vectors*/) {}

private:
    EIGEN_ALWAYS_INLINE entries weighted(const real& h, const tableau::row& weights,
                                         std::size_t count) const {
        entries sum{};
        for (std::size_t l = 0; l < count; ++l) {
            const real w = h * static_cast<real>(weights[l]);
            BOOST_EFCM_UNROLL
            for (int m = 0; m < size; ++m) {
                sum[m] += w * m_derivatives[l][m];
            }
        }
        return sum;
    }

    std::array<entries, tableau::stages> m_derivatives{};
};

} // namespace boost_efcm::detail

#endif
