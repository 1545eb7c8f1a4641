// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_FLAT_SPACE_HPP
#define BOOST_EFCM_CORE_FLAT_SPACE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/layout.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <mutex>

namespace boost_efcm::detail {

/// The arithmetic of contiguous states and their stages, in fused kernels. Every member that
/// returns a value gives the same one on all processes that share the state.
template <class State, bool Threads>
class flat_space {
public:
    using state_type = State;
    using scalar_type = scalar_of<State>;
    using real_type = real_t<scalar_type>;
    static constexpr bool flat = true;
    static constexpr bool threads = Threads;

    explicit flat_space(const State& u) : m_processes(u) {}

    /// out = sum_j w_j x_j. `out` may be x_0.
    template <class V, std::size_t Terms>
    EIGEN_ALWAYS_INLINE void combine(V& out, const std::array<real_type, Terms>& w,
                                     const std::array<const V*, Terms>& x) const {
        for_each_run<Threads, static_real_count<V>, 1>(real_count(out), [&](index i, auto size) {
            constexpr int run = decltype(size)::value;
            Eigen::Array<real_type, run, 1> sum = w[0] * run_at<run>(reals_of(*x[0]) + i);
            for (std::size_t j = 1; j < Terms; ++j) {
                sum += w[j] * run_at<run>(reals_of(*x[j]) + i);
            }
            run_at<run>(reals_of(out) + i) = sum;
        });
    }

    /// change = max(change, |a - b|), entry by entry; or just |a - b|, the `first` time.
    template <class V>
    EIGEN_ALWAYS_INLINE void track(V& change, const V& a, const V& b, bool first) const {
        for_each_run<Threads, static_real_count<V>, 1>(real_count(a), [&](index i, auto size) {
            constexpr int run = decltype(size)::value;
            auto largest = run_at<run>(reals_of(change) + i);
            const Eigen::Array<real_type, run, 1> d =
                (run_at<run>(reals_of(a) + i) - run_at<run>(reals_of(b) + i)).abs();
            if (first) {
                largest = d;
            } else {
                largest = largest.max(d);
            }
        });
    }

    template <class V>
    gauge<real_type> measure(const V& d, const V& a, const V& b, const real_type& abs,
                             const real_type& rel) const {
        const auto measure_block = [&](index begin, index end) {
            return measure_entries(data_of(d) + begin, data_of(a) + begin, data_of(b) + begin,
                                   end - begin, abs, rel);
        };
        gauge<real_type> total;
        if constexpr (Threads) {
            std::mutex guard;
            for_each_block<Threads>(size_of(d), [&](index begin, index end) {
                const gauge<real_type> found = measure_block(begin, end);
                const std::lock_guard<std::mutex> lock(guard);
                total.include(found);
            });
        } else {
            total = measure_block(0, size_of(d));
        }
        std::array<real_type, 3> values{total.size, total.change, total.ratio};
        m_processes.maximum(values.data(), 3);
        return {values[0], values[1], values[2]};
    }

    /// The maximum norm, or infinity if an entry is not finite.
    template <class V>
    real_type norm(const V& x) const {
        real_type size = largest_entry(data_of(x), size_of(x));
        m_processes.maximum(&size, 1);
        return size;
    }

    template <class V>
    bool finite(const V& x) const {
        return everywhere(all_finite<static_real_count<V>>(data_of(x), size_of(x)));
    }

    bool equal(const State& a, const State& b) const {
        return everywhere(std::equal(reals_of(a), reals_of(a) + real_count(a), reals_of(b)));
    }

private:
    /// Long arrays go through several gauges side by side, which the compiler can vectorise.
    static EIGEN_ALWAYS_INLINE gauge<real_type>
    measure_entries(const scalar_type* d, const scalar_type* a, const scalar_type* b, index count,
                    const real_type& abs, const real_type& rel) {
        constexpr index lanes = 8;
        gauge<real_type> found;
        index i = 0;
        if (count >= 4 * lanes) {
            const real_type least = std::max(abs, std::numeric_limits<real_type>::min());
            std::array<real_type, lanes> size{};
            std::array<real_type, lanes> change{};
            std::array<real_type, lanes> ratio{};
            for (; i + lanes <= count; i += lanes) {
                for (index j = 0; j < lanes; ++j) {
                    const real_type scale = larger(magnitude(a[i + j]), magnitude(b[i + j]));
                    size[j] = larger(size[j], scale);
                    change[j] = larger(change[j], magnitude(d[i + j]));
                    ratio[j] =
                        larger<real_type>(ratio[j], magnitude(d[i + j]) / (least + rel * scale));
                }
            }
            for (index j = 0; j < lanes; ++j) {
                found.include({size[j], change[j],
                               std::min(ratio[j], std::numeric_limits<real_type>::max())});
            }
            if (!all_finite(d, i) || !all_finite(a, i) || !all_finite(b, i)) {
                return gauge<real_type>::not_finite();
            }
        }
        const real_type zero = opaque(real_type(0));
        scalar_type sum(0); // unless an entry is not finite
        for (; i < count; ++i) {
            sum += d[i] * zero + a[i] * zero + b[i] * zero;
            found.include(magnitude(d[i]), larger(magnitude(a[i]), magnitude(b[i])), abs, rel);
        }
        return is_finite(sum) ? found : gauge<real_type>::not_finite();
    }

    bool everywhere(bool here) const {
        int exceptions = here ? 0 : 1;
        m_processes.maximum(&exceptions, 1);
        return exceptions == 0;
    }

    typename layout<State>::processes m_processes;
};

} // namespace boost_efcm::detail

#endif
