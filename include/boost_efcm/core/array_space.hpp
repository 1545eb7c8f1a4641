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
    index size_of(vector_id x) const { return Reals == Eigen::Dynamic ? this->length(x) : Reals; }
    thread_team team() const { return Reals == Eigen::Dynamic ? this->threads() : nullptr; }

    /// Long arrays go through several weighted norms side by side, which the compiler can
    /// vectorise.
    template <class Allowed>
    static EIGEN_ALWAYS_INLINE weighted_norm<real> measure_entries(const Scalar* d, const Scalar* a,
                                                                   const Scalar* b, index count,
                                                                   const Allowed& allowed) {
        constexpr index lanes = 8;
        weighted_norm<real> found;
        index i = 0;
        if (count >= 4 * lanes) {
            std::array<real, lanes> size{};
            std::array<real, lanes> change{};
            std::array<real, lanes> ratio{};
            for (; i + lanes <= count; i += lanes) {
                for (index j = 0; j < lanes; ++j) {
                    const real scale = larger(magnitude(a[i + j]), magnitude(b[i + j]));
                    size[j] = larger(size[j], scale);
                    change[j] = larger(change[j], magnitude(d[i + j]));
                    ratio[j] = larger<real>(ratio[j], magnitude(d[i + j]) / allowed(i + j, scale));
                }
            }
            for (index j = 0; j < lanes; ++j) {
                found.include({size[j], change[j], ratio[j]});
            }
            if (!all_finite(d, i) || !all_finite(a, i) || !all_finite(b, i)) {
                return weighted_norm<real>::not_finite();
            }
        }
        const real zero = opaque(real(0));
        Scalar sum(0); // unless an entry is not finite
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
            const auto own = [&](index i, const real& scale) {
                const index place = (begin + i) * width<Scalar>;
                return real(abs * this->abs_share(place) + rel * this->rel_share(place) * scale +
                            tiny);
            };
            return measure_entries(from(d), from(a), from(b), end - begin, own);
        }
        const auto common = [rel, least = std::max(abs, tiny)](index /*i*/, const real& scale) {
            return real(least + rel * scale);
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
