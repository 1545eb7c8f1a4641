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

/// Calls `work(l)` for each stage of Dormand and Prince's method, with l as a constant.
template <class Work, std::size_t... L>
EIGEN_ALWAYS_INLINE void for_each_stage(Work work, std::index_sequence<L...> /*all*/) {
    (work(std::integral_constant<std::size_t, L>()), ...);
}

template <class Work>
EIGEN_ALWAYS_INLINE void for_each_stage(Work work) {
    for_each_stage(work, std::make_index_sequence<dormand_prince::stages>());
}

/// Adds to `total` that sum of its tableau, whose terms are `derivative(l)`. The weights are
/// compiled in, and those that are zero cost nothing.
template <std::size_t Sum, class Real, class Total, class Derivative>
EIGEN_ALWAYS_INLINE Total tableau_sum(Total total, Derivative derivative) {
    for_each_stage([&](auto l) {
        if constexpr (constexpr double weight = dormand_prince::weights(Sum)[l]; weight != 0) {
            total += static_cast<Real>(weight) * derivative(l);
        }
    });
    return total;
}

/// The derivatives of a step of Dormand and Prince's method, each a vector of its own. That
/// `IsFlat` if its entries lie in one array.
template <class Real, class Time, bool IsFlat>
class derivative_store {
    using tableau = dormand_prince;
    using arrays = std::array<const Real*, tableau::stages>;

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
        arrays k{vectors.read(m_derivatives[0])};
        for_each_stage([&](auto i) {
            if (i >= first && i < count) {
                const vector_id stage = i == tableau::result ? u1 : v;
                sum_of<i>(vectors, static_cast<Real>(step.h), k, vector_id::initial, stage);
                step.system.rhs(vectors, stage, m_derivatives[i],
                                step.time_at(work_t<Real>(tableau::nodes[i])));
                k[i] = vectors.read(m_derivatives[i]);
            }
        });
    }

    /// Makes the derivative at the result the first.
    void move_on() { std::swap(m_derivatives[0], m_derivatives[tableau::result]); }

    /// out = h times that sum of the tableau.
    template <std::size_t Sum>
    void sum(space<Real>& vectors, const Real& h, vector_id out) const {
        arrays k{};
        for_each_stage([&](auto l) {
            if constexpr (tableau::weights(Sum)[l] != 0) {
                k[l] = vectors.read(m_derivatives[l]);
            }
        });
        sum_of<Sum>(vectors, h, k, vector_id::zero_state, out);
    }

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

    /// Gives back all its vectors.
    void retire(space<Real>& vectors) {
        for (; m_held > 0; --m_held) {
            vectors.give_back(m_derivatives[m_held - 1]);
        }
    }

private:
    /// The function has just stored its entries one by one, and loading several at once would have
    /// to wait for that. So up to this many are summed alone.
    static constexpr index few = 12;

    /// The same as `combine`, where any arrays of the derivatives are k.
    template <std::size_t Sum>
    BOOST_EFCM_KERNEL void sum_of(space<Real>& vectors, const Real& h,
                                  [[maybe_unused]] const arrays& k, vector_id base,
                                  vector_id out) const {
        if constexpr (!IsFlat) {
            combine(vectors, h, tableau::weights(Sum), base, out);
        } else {
            const Real* from = vectors.read(base);
            Real* to = vectors.write(out);
            const index n = vectors.length(out);
            const auto sum_run = [=, &k](index i, auto size) {
                constexpr int run = decltype(size)::value;
                using total = Eigen::Array<Real, run, 1>;
                run_at<run>(to + i) =
                    run_at<run>(from + i) +
                    h * tableau_sum<Sum, Real, total>(
                            total::Zero(), [&](std::size_t l) { return run_at<run>(k[l] + i); });
            };
            if (n > few) {
                return for_each_block(vectors.threads(), n, [&](index begin, index end) {
                    for_each_run<Real>(begin, end, sum_run);
                });
            }
            for (index i = 0; i < n; ++i) {
                sum_run(i, size_constant<1>());
            }
        }
    }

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
        for_each_stage([&](auto i) {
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

    template <std::size_t Sum>
    void sum(space<real>& vectors, const real& h, vector_id out) const {
        add<Sum>(h, vectors.read(vector_id::zero_state), vectors.write(out));
    }

    void combine(space<real>& vectors, const real& h, const tableau::row& weights, vector_id base,
                 vector_id out) const {
        entries total{};
        for (std::size_t l = 0; l < tableau::stages; ++l) {
            BOOST_EFCM_UNROLL
            for (int m = 0; m < size; ++m) {
                total[m] += static_cast<real>(weights[l]) * m_derivatives[l][m];
            }
        }
        const real* from = vectors.read(base);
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
            found[m] = from[m] + h * tableau_sum<Sum, real>(real(0), [&](std::size_t l) {
                                     return m_derivatives[l][m];
                                 });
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
