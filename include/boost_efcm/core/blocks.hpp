// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_BLOCKS_HPP
#define BOOST_EFCM_CORE_BLOCKS_HPP

#include <boost_efcm/core/config.hpp>
#include <boost_efcm/core/erasure.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <Eigen/Core>

#include <array>
#include <type_traits>

namespace boost_efcm::detail {

/// Kernels work on this many reals at a time, in registers.
inline constexpr int chunk_size = 16;

template <int Size>
using size_constant = std::integral_constant<int, Size>;

/// `count`, rounded up to whole groups of four lanes.
constexpr index padded(index count) {
    return (count + 3) / 4 * 4;
}

/// A distance between arrays of this length that keeps them aligned, and apart in the cache.
constexpr index pitch_for(index length) {
    return (length / chunk_size + 1) / 2 * 2 * chunk_size + chunk_size;
}

/// Threads share long arrays in blocks of this size.
inline constexpr index block_size = index{256} * chunk_size;

/// Has threads call `work(begin, end)` on the blocks that cover [0, count).
using thread_team = void (*)(index count, function_ref<void(index, index)> work);

/// The same, or one call for all if there is no team or too little to share.
template <class Work>
EIGEN_ALWAYS_INLINE void for_each_block(thread_team threads, index count, const Work& work) {
    if (threads != nullptr && count > 2 * block_size) {
        threads(count, work);
    } else {
        work(index{0}, count);
    }
}

/// Calls `work(i, size)` on runs [i, i + size) that cover a block of `Real`s, each inside one chunk
/// and of a size known at compile time. `Step` divides every size. `Count` is their sum, if known.
template <class Real, int Step = 1, int Count = Eigen::Dynamic, class Work>
BOOST_EFCM_KERNEL inline void for_each_run([[maybe_unused]] index i, [[maybe_unused]] index end,
                                           Work work) {
    if constexpr (Count != Eigen::Dynamic) {
        work(index{0}, size_constant<Count>());
    } else {
        if constexpr (std::is_floating_point_v<Real>) {
            for (; i + chunk_size <= end; i += chunk_size) {
                work(i, size_constant<chunk_size>());
            }
            for (; i + 4 <= end; i += 4) {
                work(i, size_constant<4>());
            }
        }
        for (; i < end; i += Step) {
            work(i, size_constant<Step>());
        }
    }
}

/// `Size` scalars from `first` on, as an Eigen array.
template <int Size, class T>
EIGEN_ALWAYS_INLINE auto run_at(T* first) {
    using plain = Eigen::Array<std::remove_const_t<T>, Size, 1>;
    return Eigen::Map<std::conditional_t<std::is_const_v<T>, const plain, plain>>(first);
}

template <class Real>
using longest_run = Eigen::Array<Real, std::is_floating_point_v<Real> ? chunk_size : 1, 1>;

/// `Count` sums over the runs of a loop. Whole chunks keep their lanes until the end.
template <class Real, int Count>
class run_totals {
public:
    run_totals() {
        for (longest_run<Real>& total : m_lanes) {
            total.setZero();
        }
    }

    template <class Run>
    EIGEN_ALWAYS_INLINE void add(int which, const Run& x) {
        m_lanes[which].template head<Run::SizeAtCompileTime>() += x;
    }

    Real sum(int which) const { return m_lanes[which].sum(); }

private:
    std::array<longest_run<Real>, Count> m_lanes;
};

/// The largest magnitude in the runs `value(i, size)` that cover [0, count), or infinity if one is
/// not finite.
template <class Real, class Value>
Real largest_over(index count, Value value) {
    longest_run<Real> largest = longest_run<Real>::Zero();
    run_totals<Real, 1> sum;
    for_each_run<Real>(0, count, [&](index i, auto size) {
        constexpr int run = decltype(size)::value;
        const Eigen::Array<Real, run, 1> sizes = value(i, size).abs();
        largest.template head<run>() = largest.template head<run>().cwiseMax(sizes);
        sum.add(0, sizes);
    });
    return is_finite(sum.sum(0)) ? largest.maxCoeff() : unbounded<Real>();
}

/// out_i = sum_j weights[i inputs + j] in_j, on arrays of one `size`, in one pass over them. That
/// is added to out_i if it `Adds`.
template <bool Adds, class T>
BOOST_EFCM_KERNEL void mix(T* const* out, index outputs, const T* const* in, index inputs,
                           const T* weights, index size) {
    for_each_run<real_t<T>>(0, size, [=](index i, auto length) {
        constexpr int run = decltype(length)::value;
        const auto sum_outputs = [=](index first, auto group) { // which share their loads
            constexpr int count = decltype(group)::value;
            std::array<Eigen::Array<T, run, 1>, count> sums;
            BOOST_EFCM_UNROLL
            for (int o = 0; o < count; ++o) {
                Adds ? void(sums[o] = run_at<run>(out[first + o] + i)) : void(sums[o].setZero());
            }
            for (index j = 0; j < inputs; ++j) {
                const Eigen::Array<T, run, 1> x = run_at<run>(in[j] + i);
                BOOST_EFCM_UNROLL
                for (int o = 0; o < count; ++o) {
                    sums[o] += weights[(first + o) * inputs + j] * x;
                }
            }
            BOOST_EFCM_UNROLL
            for (int o = 0; o < count; ++o) {
                run_at<run>(out[first + o] + i) = sums[o];
            }
        };
        index first = 0;
        for (; run == chunk_size && first + 3 <= outputs; first += 3) {
            sum_outputs(first, size_constant < run == chunk_size ? 3 : 1 > ());
        }
        for (; first < outputs; ++first) {
            sum_outputs(first, size_constant<1>());
        }
    });
}

/// Whether `count` scalars are all finite.
template <class T>
bool all_finite(const T* first, index count) {
    if (count <= chunk_size) {
        bool is_all = true;
        for (index i = 0; i < count; ++i) {
            is_all &= is_finite(first[i]);
        }
        return is_all;
    }
    const Eigen::Map<const Eigen::Array<real_t<T>, Eigen::Dynamic, 1>> reals(
        reinterpret_cast<const real_t<T>*>(first), count * width<T>);
    return is_finite<real_t<T>>((reals * opaque(real_t<T>(0))).sum());
}

/// Calls `visit(i)` wherever a_i is not b_i, among `count` numbers of which few differ.
template <class Real, class Visit>
void for_each_difference(const Real* a, const Real* b, index count, Visit visit) {
    for_each_run<Real>(0, count, [&](index first, auto length) {
        constexpr int run = decltype(length)::value;
        const Real distance = (run_at<run>(a + first) - run_at<run>(b + first)).abs().sum();
        if (distance == 0 && is_finite(distance)) {
            return;
        }
        for (index i = first; i < first + run; ++i) {
            if (a[i] != b[i] || !is_finite(a[i])) {
                visit(i);
            }
        }
    });
}

/// The largest magnitude among `count` scalars, or infinity if one is not finite.
template <class T>
real_t<T> largest_entry(const T* first, index count) {
    const Eigen::Map<const Eigen::Array<real_t<T>, Eigen::Dynamic, 1>> reals(
        reinterpret_cast<const real_t<T>*>(first), count * width<T>);
    if (!all_finite(first, count)) {
        return unbounded<real_t<T>>();
    }
    return count > 0 ? reals.abs().maxCoeff() : real_t<T>(0);
}

} // namespace boost_efcm::detail

#endif
