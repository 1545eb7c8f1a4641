// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ARRAY_SPACE_HPP
#define BOOST_EFCM_CORE_ARRAY_SPACE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/space.hpp>
#include <boost_efcm/core/weighted_norm.hpp>

#include <algorithm>
#include <array>
#include <cstring>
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
    void measure_each(index count, const vector_id* d, vector_id a, vector_id b, const real& abs,
                      const real& rel, weighted_norm<real>* found) override;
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
            return x.cwiseMax(lanes(x[1], x[0], x[3], x[2], x[5], x[4], x[7], x[6]));
        } else {
            return x;
        }
    }

    index size_of(vector_id x) const { return Reals == Eigen::Dynamic ? this->length(x) : Reals; }
    thread_team team() const { return Reals == Eigen::Dynamic ? this->threads() : nullptr; }

    /// The differences of one measurement, and the vectors that they are like.
    struct measured {
        index count;
        std::array<const Scalar*, most_measured> d;
        const Scalar* a;
        const Scalar* b;
    };

    /// Takes in the entries [begin, end) by whole lanes, and returns the first that is left.
    /// `allowed(i, scale)` is the tolerance of the reals in the lanes from entry i on.
    template <class Allowed>
    static EIGEN_ALWAYS_INLINE index measure_lanes(const measured& x, index begin, index end,
                                                   const Allowed& allowed,
                                                   weighted_norm<real>* found) {
        constexpr index run = lane_count / width<Scalar>;
        constexpr index kept = 32; // lanes of weights, which serve all the differences
        const real zero = opaque(real(0));
        const auto load = [](const Scalar* first) -> lanes {
            return run_at<lane_count>(reinterpret_cast<const real*>(first));
        };
        for (index runs = 0; (runs = (std::min)(kept, (end - begin) / run)) > 0;
             begin += runs * run) {
            std::array<lanes, kept> weights;
            lanes size = lanes::Zero();
            lanes ends = size; // is zero unless an entry is not finite
            for (index r = 0, i = begin; r < runs; ++r, i += run) {
                const lanes scale = by_entries(load(x.a + i).abs().cwiseMax(load(x.b + i).abs()));
                size = size.cwiseMax(scale);
                ends += load(x.a + i) * zero + load(x.b + i) * zero;
                weights[r] = allowed(i, scale).inverse();
            }
            for (index j = 0; j < x.count; ++j) {
                lanes change = lanes::Zero();
                lanes ratio = change;
                lanes sums = ends;
                for (index r = 0; r < runs; ++r) {
                    const lanes entries = load(x.d[j] + begin + r * run).abs();
                    change = change.cwiseMax(entries);
                    ratio = ratio.cwiseMax(entries * weights[r]);
                    sums += entries * zero;
                }
                found[j].include(
                    is_finite(sums.sum())
                        ? weighted_norm<real>{size.maxCoeff(), change.maxCoeff(),
                                              (std::min)(ratio.maxCoeff(),
                                                         (std::numeric_limits<real>::max)())}
                        : weighted_norm<real>::not_finite());
            }
        }
        return begin;
    }

    /// The same for all entries, where `allowed` also takes the scale of one.
    template <class Allowed>
    static EIGEN_ALWAYS_INLINE void measure_entries(const measured& x, index begin, index end,
                                                    const Allowed& allowed,
                                                    weighted_norm<real>* found) {
        if constexpr (std::is_floating_point_v<real>) {
            begin = end - begin >= 2 * lane_count ? measure_lanes(x, begin, end, allowed, found)
                                                  : begin;
        }
        const real zero = opaque(real(0));
        std::array<real, most_measured> changes{};
        std::array<real, most_measured> ratios{};
        real size = 0;
        Scalar sum(0); // unless an entry is not finite
        for (index i = begin; i < end; ++i) {
            const real scale = larger(magnitude(x.a[i]), magnitude(x.b[i]));
            const real weight = 1 / allowed(i, scale);
            size = larger(size, scale);
            Scalar entries = x.a[i] * zero + x.b[i] * zero;
            BOOST_EFCM_UNROLL
            for (index j = 0; j < most_measured; ++j) {
                if (j < x.count) {
                    entries += x.d[j][i] * zero;
                    changes[j] = larger(changes[j], magnitude(x.d[j][i]));
                    ratios[j] = larger<real>(ratios[j], magnitude(x.d[j][i]) * weight);
                }
            }
            sum += entries;
        }
        for (index j = 0; j < x.count; ++j) {
            found[j].include(
                is_finite(sum)
                    ? weighted_norm<real>{size, changes[j],
                                          (std::min)(ratios[j], (std::numeric_limits<real>::max)())}
                    : weighted_norm<real>::not_finite());
        }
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
                d = run_at<run>(to + i).cwiseMax(d);
            }
            run_at<run>(to + i) = d;
        });
    });
}

template <class Scalar, int Reals>
void array_space<Scalar, Reals>::measure_each(index count, const vector_id* d, vector_id a,
                                              vector_id b, const real& abs, const real& rel,
                                              weighted_norm<real>* found) {
    measured x{count, {}, this->template read<Scalar>(a), this->template read<Scalar>(b)};
    for (index j = 0; j < count; ++j) {
        x.d[j] = this->template read<Scalar>(d[j]);
        found[j] = {};
    }
    const real tiny = (std::numeric_limits<real>::min)();
    const auto common = [rel, least = (std::max)(abs, tiny)](index /*i*/, auto scale) {
        return decltype(scale)(least + rel * scale);
    };
    const bool has_shares = this->abs_shares || this->rel_shares;
    const index size = size_of(d[0]) / width<Scalar>;
    if (team() == nullptr && !has_shares) {
        measure_entries(x, 0, size, common, found);
    } else {
        const auto own = [&](index i, auto scale) {
            const auto of_real = [&](index place, const real& entry) {
                return real(abs * this->abs_share(place) + rel * this->rel_share(place) * entry +
                            tiny);
            };
            if constexpr (std::is_same_v<decltype(scale), lanes>) {
                for (index j = 0; j < lane_count; ++j) {
                    scale[j] = of_real(i * width<Scalar> + j, scale[j]);
                }
                return scale;
            } else {
                return of_real(i * width<Scalar>, scale);
            }
        };
        std::mutex guard;
        for_each_block(team(), size, [&](index begin, index end) {
            std::array<weighted_norm<real>, most_measured> part;
            has_shares ? measure_entries(x, begin, end, own, part.data())
                       : measure_entries(x, begin, end, common, part.data());
            const std::lock_guard<std::mutex> lock(guard);
            for (index j = 0; j < count; ++j) {
                found[j].include(part[j]);
            }
        });
    }
    for (index j = 0; j < count && this->processes().are_several(); ++j) {
        std::array<real, 3> values{found[j].size, found[j].change, found[j].ratio};
        this->processes().maximum(values.data(), 3);
        found[j] = {values[0], values[1], values[2]};
    }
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
    if constexpr (std::is_same_v<real, double> || std::is_same_v<real, float>) { // with no padding
        return this->processes().all(
            size_of(a) == 0 ||
            std::memcmp(this->read(a), this->read(b), sizeof(real) * size_of(a)) == 0);
    } else {
        return this->processes().all(
            std::equal(this->read(a), this->read(a) + size_of(a), this->read(b)));
    }
}

} // namespace boost_efcm::detail

#endif
