// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_STAGES_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_STAGES_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/math/tableau/dormand_prince.hpp>
#include <boost_efcm/method/explicit/tableau_sum.hpp>
#include <boost_efcm/state/layout.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// The derivatives of a step of Dormand and Prince's method, each a vector of its own. That
/// `IsFlat` if its entries lie in one array.
template <class Real, class Time, bool IsFlat>
class derivative_store {
public:
    using tableau = dormand_prince;
    using real_type = Real;
    using time_type = Time;

    static constexpr bool is_packed = false;
    /// What the sum for a stage costs in the mean, in loops over the state.
    static constexpr double loops_in_sum = 9;

    /// Finds the derivatives from `first` up to `count`, and on the way the result u1.
    void march(const step_request<Real, Time>& step, std::size_t first, std::size_t count,
               vector_id u1) {
        space<Real>& vectors = step.vectors;
        for (; m_held < count; ++m_held) {
            vectors.clear(m_derivatives[m_held] = vectors.take(extent::state));
        }
        const scratch<Real> v(vectors, extent::state);
        m_arrays[0] = vectors.read(m_derivatives[0]);
        for_each_stage<tableau>([&](auto i) {
            if (i >= first && i < count) {
                const vector_id stage = i == tableau::result ? u1 : v;
                sums_of<true, i>(vectors, static_cast<Real>(step.h), {stage});
                step.system.rhs(vectors, stage, m_derivatives[i],
                                step.time_at(work_t<Real>(tableau::nodes[i])));
                m_arrays[i] = vectors.read(m_derivatives[i]);
            }
        });
    }

    /// Makes the derivative at the result the first.
    void move_on() { std::swap(m_derivatives[0], m_derivatives[tableau::result]); }

    /// out = h times those sums of the tableau, in the step that it has just marched through.
    template <std::size_t... Sums>
    void sums(space<Real>& vectors, const Real& h,
              const std::array<vector_id, sizeof...(Sums)>& out) const {
        sums_of<false, Sums...>(vectors, h, out);
    }

    /// out = its solution at the time s h.
    void evaluate(space<Real>& vectors, const Real& h, double s, vector_id out) const {
        combine(vectors, h, tableau::at(s), vector_id::initial, out);
    }

    /// Gives back all its vectors.
    void retire(space<Real>& vectors) {
        for (; m_held > 0; --m_held) {
            vectors.give_back(m_derivatives[m_held - 1]);
        }
    }

private:
    /// out = h times a sum of the derivatives, and last, so that it is rounded only once, `base`.
    void combine(space<Real>& vectors, const Real& h, const tableau::row& weights, vector_id base,
                 vector_id out) const {
        std::array<Real, tableau::stages + 1> w;
        std::array<vector_id, tableau::stages + 1> x;
        index used = 0;
        for (std::size_t l = 0; l < m_held; ++l) {
            w[used] = h * static_cast<Real>(weights[l]);
            x[used] = m_derivatives[l];
            used += weights[l] != 0 ? 1 : 0;
        }
        w[used] = 1;
        x[used] = base;
        vectors.combine(out, used + (base != vector_id::zero_state ? 1 : 0), w.data(), x.data());
    }

    /// The function has just stored its entries one by one, and loading several at once would have
    /// to wait for that. So up to this many are summed alone for a stage.
    static constexpr index few = 12;

    /// The same as `combine` for each sum, in one pass. The base is the initial state, if any.
    template <bool HasBase, std::size_t... Sums>
    BOOST_EFCM_KERNEL void sums_of(space<Real>& vectors, const Real& h,
                                   const std::array<vector_id, sizeof...(Sums)>& out) const {
        std::size_t next = 0;
        if constexpr (!IsFlat) {
            (combine(vectors, h, tableau::weights(Sums),
                     HasBase ? vector_id::initial : vector_id::zero_state, out[next++]),
             ...);
        } else {
            const Real* from = vectors.read(vector_id::initial);
            const std::array to{(void(Sums), vectors.write(out[next++]))...};
            const index n = vectors.length(vector_id::initial);
            const auto sum_run = [=, &k = m_arrays](index i, auto size) {
                constexpr int run = decltype(size)::value;
                using total = Eigen::Array<Real, run, 1>;
                const auto derivative = [&](std::size_t l) { return run_at<run>(k[l] + i); };
                const std::array<total, sizeof...(Sums)> found{
                    tableau_sum<tableau, Real, total, Sums>(derivative)...};
                for (std::size_t j = 0; j < found.size(); ++j) {
                    if constexpr (HasBase) {
                        run_at<run>(to[j] + i) = run_at<run>(from + i) + h * found[j];
                    } else {
                        run_at<run>(to[j] + i) = h * found[j];
                    }
                }
            };
            if (n > (HasBase ? few : 3)) {
                return for_each_block(vectors.threads(), n, [&](index begin, index end) {
                    for_each_run<Real>(begin, end, sum_run);
                });
            }
            BOOST_EFCM_KEEP_LOOP
            for (index i = 0; i < n; ++i) {
                sum_run(i, size_constant<1>());
            }
        }
    }

    std::array<vector_id, tableau::stages> m_derivatives{};
    /// Those of a flat state, only until the step has been judged.
    std::array<const Real*, tableau::stages> m_arrays{};
    std::size_t m_held = 0;
};

/// The same for a small state, whose `Equation` is compiled into the loop.
template <class Equation>
class packed_derivatives {
    using real = typename Equation::real_type;
    using state = typename Equation::state_type;
    static constexpr int size = small_size<state>();
    using entries = std::array<real, size>;

public:
    using tableau = dormand_prince;
    using real_type = real;
    using time_type = typename Equation::time_type;

    static constexpr bool is_packed = true;

    void march(const step_request<real, time_type>& step, std::size_t first, std::size_t count,
               vector_id u1) {
        const real* u0 = step.vectors.read(vector_id::initial);
        for_each_stage<tableau>([&](auto i) {
            if (i >= first && i < count) {
                state v;
                state derivative;
                add<i>(static_cast<real>(step.h), u0, Equation::entries(v));
                std::fill_n(Equation::entries(derivative), size, real(0));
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
        });
    }

    void move_on() { m_derivatives[0] = m_derivatives[tableau::result]; }

    template <std::size_t... Sums>
    void sums(space<real>& vectors, const real& h,
              const std::array<vector_id, sizeof...(Sums)>& out) const {
        std::size_t next = 0;
        (add<Sums>(h, vectors.read(vector_id::zero_state), vectors.write(out[next++])), ...);
    }

    void evaluate(space<real>& vectors, const real& h, double s, vector_id out) const {
        const tableau::row weights = tableau::at(s);
        entries total{};
        for (std::size_t l = 0; l < tableau::stages; ++l) {
            BOOST_EFCM_UNROLL
            for (int m = 0; m < size; ++m) {
                total[m] += static_cast<real>(weights[l]) * m_derivatives[l][m];
            }
        }
        const real* from = vectors.read(vector_id::initial);
        real* to = vectors.write(out);
        for (int m = 0; m < size; ++m) {
            to[m] = from[m] + h * total[m];
        }
    }

    void retire(space<real>& /*vectors*/) {}

private:
    template <std::size_t Sum>
    BOOST_EFCM_KERNEL void add(const real& h, const real* from, real* to) const {
        entries found;
        BOOST_EFCM_UNROLL
        for (int m = 0; m < size; ++m) {
            found[m] = from[m] + h * tableau_sum<tableau, real, real, Sum>(
                                         [&](std::size_t l) { return m_derivatives[l][m]; });
        }
        BOOST_EFCM_UNROLL
        for (int m = 0; m < size; ++m) {
            to[m] = found[m];
        }
    }

    std::array<entries, tableau::stages> m_derivatives{};
};

} // namespace boost_efcm::detail

#endif
