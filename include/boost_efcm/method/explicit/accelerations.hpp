// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_METHOD_EXPLICIT_ACCELERATIONS_HPP
#define BOOST_EFCM_METHOD_EXPLICIT_ACCELERATIONS_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/math/tableau/nystrom.hpp>
#include <boost_efcm/method/explicit/tableau_sum.hpp>
#include <boost_efcm/step/request.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// The accelerations of a step of Nystrom's method, for an equation of second order. It has the
/// members of a derivative_store. On lattices DOP853 takes 1.5 times the calls, each with sums
/// twice as long.
template <class Real, class Time>
class acceleration_store {
public:
    using tableau = nystrom;
    using real_type = Real;
    using time_type = Time;

    static constexpr bool is_packed = false;
    static constexpr double loops_in_sum = 4;

    void march(const step_request<Real, Time>& step, std::size_t first, std::size_t /*count*/,
               vector_id u1) {
        space<Real>& vectors = step.vectors;
        for (; m_held < tableau::stages; ++m_held) {
            m_accelerations[m_held] = vectors.take(extent::stage);
        }
        const auto h = static_cast<Real>(step.h);
        const scratch<Real> v(vectors, extent::stage);
        const index n = vectors.length(v);
        const Real* u0 = vectors.read(vector_id::initial);
        m_arrays[0] = vectors.read(m_accelerations[0]);
        for_each_stage<tableau>([&](auto i) {
            if (i >= first) {
                set_part<i, tableau::q>(vectors, h, u0, vectors.write(v));
                step.system.acceleration(vectors, v, m_accelerations[i],
                                         step.time_at(work_t<Real>(tableau::nodes[i])));
                m_arrays[i] = vectors.read(m_accelerations[i]);
            }
        });
        std::copy_n(vectors.read(v), n, vectors.write(u1));
        set_part<tableau::result, tableau::speed>(vectors, h, u0 + n, vectors.write(u1) + n);
    }

    void move_on() { std::swap(m_accelerations[0], m_accelerations[tableau::result]); }

    template <std::size_t... Sums>
    void sums(space<Real>& vectors, const Real& h,
              const std::array<vector_id, sizeof...(Sums)>& out) const {
        const index n = vectors.length(m_accelerations[0]);
        std::size_t next = 0;
        ((set_part<Sums, tableau::q>(vectors, h, nullptr, vectors.write(out[next])),
          set_part<Sums, tableau::speed>(vectors, h, nullptr, vectors.write(out[next]) + n),
          ++next),
         ...);
    }

    void evaluate(space<Real>& vectors, const Real& h, double s, vector_id out) const {
        const index n = vectors.length(m_accelerations[0]);
        Real* u = vectors.write(out);
        const Real* u0 = vectors.read(vector_id::initial);
        const std::array<tableau::row, 2> weights = tableau::at(s);
        set_scaled(u, u0 + n, static_cast<Real>(s) * h, n);
        std::fill_n(u + n, n, Real(0));
        for (std::size_t l = 0; l < tableau::stages; ++l) {
            add_scaled(u, vectors.read(m_accelerations[l]),
                       h * h * static_cast<Real>(weights[tableau::q][l]), n);
            add_scaled(u + n, vectors.read(m_accelerations[l]),
                       h * static_cast<Real>(weights[tableau::speed][l]), n);
        }
        add_scaled(u, u0, Real(1), 2 * n);
    }

    void retire(space<Real>& vectors) {
        for (; m_held > 0; --m_held) {
            vectors.give_back(m_accelerations[m_held - 1]);
        }
    }

private:
    /// to = that part of a sum, and `base` unless that is null.
    template <std::size_t Sum, std::size_t Part>
    BOOST_EFCM_KERNEL void set_part(const space<Real>& vectors, Real h, const Real* base,
                                    Real* to) const {
        const index n = vectors.length(m_accelerations[0]);
        const Real* speed = vectors.read(vector_id::initial) + n;
        const auto sum_run = [=, a = m_arrays](index i, auto size) {
            constexpr int run = decltype(size)::value;
            using total = Eigen::Array<Real, run, 1>;
            total sum = h * tableau_sum<tableau, Real, total, Sum, Part>(
                                [&](std::size_t l) { return run_at<run>(a[l] + i); });
            if constexpr (Part == tableau::q) {
                if constexpr (constexpr double drift = tableau::drift(Sum); drift != 0) {
                    sum += static_cast<Real>(drift) * run_at<run>(speed + i);
                }
                sum *= h;
            }
            base != nullptr ? void(run_at<run>(to + i) = run_at<run>(base + i) + sum)
                            : void(run_at<run>(to + i) = sum);
        };
        for_each_block(vectors.threads(), n,
                       [&](index begin, index end) { for_each_run<Real>(begin, end, sum_run); });
    }

    std::array<vector_id, tableau::stages> m_accelerations{};
    /// Their entries, only until the step has been judged.
    std::array<const Real*, tableau::stages> m_arrays{};
    std::size_t m_held = 0;
};

} // namespace boost_efcm::detail

#endif
