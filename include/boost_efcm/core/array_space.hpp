// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ARRAY_SPACE_HPP
#define BOOST_EFCM_CORE_ARRAY_SPACE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/space.hpp>
#include <boost_efcm/core/weighted_norm.hpp>

#include <algorithm>
#include <array>
#include <limits>
#include <mutex>
#include <type_traits>

namespace boost_efcm::detail {

/// The space of states whose `Scalar`s lie in one array, in fused kernels. `Reals` is the length of
/// all its vectors, if that is short and known at compile time.
template <class Scalar, int Reals = Eigen::Dynamic>
class array_space : public space<real_t<Scalar>> {
    using real = real_t<Scalar>;

public:
    using real_type = real;
    static constexpr bool is_flat = true;

    using space<real>::space;

    void combine(vector_id out, index count, const real* w, const vector_id* x) override;
    void track(vector_id change, vector_id a, vector_id b, bool first) override;
    weighted_norm<real> measure(vector_id d, vector_id a, vector_id b, const real& abs,
                                const real& rel) override;
    real norm(vector_id x) override;
    bool finite(vector_id x) override;
    bool equal(vector_id a, vector_id b) override;
    index signed_entries() override {
        return is_complex<Scalar> ? 0 : size_of(vector_id::zero_state);
    }

private:
    static constexpr int lane_count = 8;
    using lanes = Eigen::Array<real, lane_count, 1>;

    /// Gives both parts of each complex entry the larger of the two.
    static EIGEN_ALWAYS_INLINE lanes by_entries(const lanes& x) {
        if constexpr (is_complex<Scalar>) {
            return x.max(lanes(x[1], x[0], x[3], x[2], x[5], x[4], x[7], x[6]));
        } else {
            return x;
        }
    }

    index size_of(vector_id x) const { return Reals == Eigen::Dynamic ? this->length(x) : Reals; }
    thread_team team() const { return Reals == Eigen::Dynamic ? this->threads() : nullptr; }

    /// `allowed(i, scale)` is the tolerance of entry i, or of the reals in the lanes from there on.
    template <class Allowed>
    static EIGEN_ALWAYS_INLINE weighted_norm<real> measure_entries(const Scalar* d, const Scalar* a,
                                                                   const Scalar* b, index count,
                                                                   const Allowed& allowed) {
        const real zero = opaque(real(0));
        weighted_norm<real> found;
        Scalar sum(0); // unless an entry is not finite
        index i = 0;
        if constexpr (std::is_floating_point_v<real>) {
            constexpr index run = lane_count / width<Scalar>;
            if (count >= 2 * run) {
                const auto load = [&i](const Scalar* x) -> lanes {
                    return run_at<lane_count>(reinterpret_cast<const real*>(x + i));
                };
                lanes size = lanes::Zero();
                lanes change = size;
                lanes ratio = size;
                lanes sums = size;
                for (; i + run <= count; i += run) {
                    const lanes scale = by_entries(load(a).abs().max(load(b).abs()));
                    size = size.max(scale);
                    change = change.max(load(d).abs());
                    ratio = ratio.max(load(d).abs() / allowed(i, scale));
                    sums += load(d) * zero + load(a) * zero + load(b) * zero;
                }
                found = {size.maxCoeff(), change.maxCoeff(), ratio.maxCoeff()};
                sum = sums.sum();
            }
        }
        for (; i < count; ++i) {
            const real scale = larger(magnitude(a[i]), magnitude(b[i]));
            sum += d[i] * zero + a[i] * zero + b[i] * zero;
            found = {larger(found.size, scale), larger(found.change, magnitude(d[i])),
                     larger<real>(found.ratio, magnitude(d[i]) / allowed(i, scale))};
        }
        found.ratio = std::min(found.ratio, std::numeric_limits<real>::max());
        return is_finite(sum) ? found : weighted_norm<real>::not_finite();
    }
};

template <class Scalar, int Reals>
void array_space<Scalar, Reals>::combine(vector_id out, index count, const real* w,
                                         const vector_id* x) {
    real* to = this->write(out);
    std::array<const real*, max_summands> in;
    in[0] = this->read(x[0]);
    for (index j = 1; j < count; ++j) {
        in[j] = this->read(x[j]);
    }
    for_each_block(team(), size_of(out), [&](index begin, index end) {
        for_each_run<real, 1, Reals>(begin, end, [&](index i, auto size) {
            constexpr int run = decltype(size)::value;
            Eigen::Array<real, run, 1> sum = w[0] * run_at<run>(in[0] + i);
            for (index j = 1; j < count; ++j) {
                sum += w[j] * run_at<run>(in[j] + i);
            }
            run_at<run>(to + i) = sum;
        });
    });
}

template <class Scalar, int Reals>
void array_space<Scalar, Reals>::track(vector_id change, vector_id a, vector_id b, bool first) {
    real* to = this->write(change);
    const real* x = this->read(a);
    const real* y = this->read(b);
    for_each_block(team(), size_of(a), [=](index begin, index end) {
        for_each_run<real, 1, Reals>(begin, end, [=](index i, auto size) {
            constexpr int run = decltype(size)::value;
            Eigen::Array<real, run, 1> d = (run_at<run>(x + i) - run_at<run>(y + i)).abs();
            if (!first) {
                d = run_at<run>(to + i).max(d);
            }
            run_at<run>(to + i) = d;
        });
    });
}

template <class Scalar, int Reals>
weighted_norm<real_t<Scalar>> array_space<Scalar, Reals>::measure(vector_id d, vector_id a,
                                                                  vector_id b, const real& abs,
                                                                  const real& rel) {
    const auto measure_block = [&](index begin, index end) {
        const auto from = [&](vector_id x) { return this->template read<Scalar>(x) + begin; };
        const real tiny = std::numeric_limits<real>::min();
        if (this->abs_shares || this->rel_shares) {
            const auto own = [&](index i, auto scale) {
                const auto of_real = [&](index place, const real& size) {
                    return real(abs * this->abs_share(place) + rel * this->rel_share(place) * size +
                                tiny);
                };
                if constexpr (std::is_same_v<decltype(scale), lanes>) {
                    for (index j = 0; j < lane_count; ++j) {
                        scale[j] = of_real((begin + i) * width<Scalar> + j, scale[j]);
                    }
                    return scale;
                } else {
                    return of_real((begin + i) * width<Scalar>, scale);
                }
            };
            return measure_entries(from(d), from(a), from(b), end - begin, own);
        }
        const auto common = [rel, least = std::max(abs, tiny)](index /*i*/, auto scale) {
            return decltype(scale)(least + rel * scale);
        };
        return measure_entries(from(d), from(a), from(b), end - begin, common);
    };
    const index size = size_of(d) / width<Scalar>;
    weighted_norm<real> total;
    if (team() == nullptr) {
        total = measure_block(0, size);
    } else {
        std::mutex guard;
        for_each_block(team(), size, [&](index begin, index end) {
            const weighted_norm<real> found = measure_block(begin, end);
            const std::lock_guard<std::mutex> lock(guard);
            total.include(found);
        });
    }
    std::array<real, 3> values{total.size, total.change, total.ratio};
    this->processes().maximum(values.data(), 3);
    return {values[0], values[1], values[2]};
}

template <class Scalar, int Reals>
real_t<Scalar> array_space<Scalar, Reals>::norm(vector_id x) {
    real size = largest_entry(this->read(x), size_of(x));
    this->processes().maximum(&size, 1);
    return size;
}

template <class Scalar, int Reals>
bool array_space<Scalar, Reals>::finite(vector_id x) {
    return this->processes().all(all_finite(this->read(x), size_of(x)));
}

template <class Scalar, int Reals>
bool array_space<Scalar, Reals>::equal(vector_id a, vector_id b) {
    return this->processes().all(
        std::equal(this->read(a), this->read(a) + size_of(a), this->read(b)));
}

} // namespace boost_efcm::detail

#endif
