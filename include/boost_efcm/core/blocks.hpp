// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_BLOCKS_HPP
#define BOOST_EFCM_CORE_BLOCKS_HPP

#include <boost_efcm/core/scalar.hpp>

#include <Eigen/Core>

#include <algorithm>
#include <type_traits>

namespace boost_efcm::detail {

/// Kernels work on this many reals at a time, in registers.
inline constexpr int chunk_size = 16;

template <int Size>
using size_constant = std::integral_constant<int, Size>;

/// Calls `work(begin, end)` on blocks that cover [0, count) and begin on whole chunks. With
/// `Threads`, OpenMP's threads share the blocks.
template <bool Threads, class Work>
void for_each_block(index count, Work work) {
#ifdef _OPENMP
    if constexpr (Threads) {
        constexpr index block = index{256} * chunk_size;
#pragma omp parallel for schedule(static) if (count > 2 * block)
        for (index begin = 0; begin < count; begin += block) {
            work(begin, std::min(count, begin + block));
        }
        return;
    }
#endif
    work(index{0}, count);
}

/// Calls `work(i, size)` on runs [i, i + size) that cover [0, count), each inside one chunk and
/// of a size known at compile time. `Step` divides every size; `Count` is `count`, or Dynamic.
template <bool Threads, int Count, int Step, class Work>
EIGEN_ALWAYS_INLINE void for_each_run(index count, Work work) {
    if constexpr (Count != Eigen::Dynamic && Count <= chunk_size) {
        if constexpr (Count > 0) {
            work(index{0}, size_constant<Count>());
        }
    } else {
        for_each_block<Threads>(count, [&work](index i, index end) {
            for (; i + chunk_size <= end; i += chunk_size) {
                work(i, size_constant<chunk_size>());
            }
            for (; i + 4 <= end; i += 4) {
                work(i, size_constant<4>());
            }
            for (; i < end; i += Step) {
                work(i, size_constant<Step>());
            }
        });
    }
}

/// `Size` scalars from `first` on, as an Eigen array.
template <int Size, class T>
EIGEN_ALWAYS_INLINE auto run_at(T* first) {
    using plain = Eigen::Array<std::remove_const_t<T>, Size, 1>;
    return Eigen::Map<std::conditional_t<std::is_const_v<T>, const plain, plain>>(first);
}

/// Whether `count` scalars are all finite. They hold `Reals` reals, if that is known.
template <int Reals = Eigen::Dynamic, class T>
bool all_finite(const T* first, index count) {
    const Eigen::Map<const Eigen::Array<real_t<T>, Reals, 1>> reals(
        reinterpret_cast<const real_t<T>*>(first), count * width<T>);
    return is_finite<real_t<T>>((reals * opaque(real_t<T>(0))).sum());
}

/// The largest magnitude among `count` scalars, or infinity if one is not finite.
template <class T>
real_t<T> largest_entry(const T* first, index count) {
    const Eigen::Map<const Eigen::Array<real_t<T>, Eigen::Dynamic, 1>> reals(
        reinterpret_cast<const real_t<T>*>(first), count * width<T>);
    if (!all_finite(first, count)) {
        return infinity<real_t<T>>();
    }
    return count > 0 ? reals.abs().maxCoeff() : real_t<T>(0);
}

} // namespace boost_efcm::detail

#endif
