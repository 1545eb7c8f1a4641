// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_CORE_ARRAY_SPACE_HPP
#define BOOST_EFCM_CORE_ARRAY_SPACE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/gauge.hpp>
#include <boost_efcm/core/space.hpp>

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

    void combine(slot out, index count, const real* w, const slot* x) override;
    void track(slot change, slot a, slot b, bool first) override;
    gauge<real> measure(slot d, slot a, slot b, const real& abs, const real& rel) override;
    real norm(slot x) override;
    bool finite(slot x) override;
    bool equal(slot a, slot b) override;
    index signed_entries() override { return is_complex<Scalar> ? 0 : size_of(slot::zero_state); }

private:
    index size_of(slot x) const { return Reals == Eigen::Dynamic ? this->length(x) : Reals; }
    thread_team team() const { return Reals == Eigen::Dynamic ? this->threads() : nullptr; }

    /// Long arrays go through several gauges side by side, which the compiler can vectorise.
    template <class Least>
    static EIGEN_ALWAYS_INLINE gauge<real> measure_entries(const Scalar* d, const Scalar* a,
                                                           const Scalar* b, index count,
                                                           const Least& least, const real& rel) {
        constexpr index lanes = 8;
        gauge<real> found;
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
                    ratio[j] =
                        larger<real>(ratio[j], magnitude(d[i + j]) / (least(i + j) + rel * scale));
                }
            }
            for (index j = 0; j < lanes; ++j) {
                found.include({size[j], change[j], ratio[j]});
            }
            if (!all_finite(d, i) || !all_finite(a, i) || !all_finite(b, i)) {
                return gauge<real>::not_finite();
            }
        }
        const real zero = opaque(real(0));
        Scalar sum(0); // unless an entry is not finite
        for (; i < count; ++i) {
            const real scale = larger(magnitude(a[i]), magnitude(b[i]));
            sum += d[i] * zero + a[i] * zero + b[i] * zero;
            found = {larger(found.size, scale), larger(found.change, magnitude(d[i])),
                     larger<real>(found.ratio, magnitude(d[i]) / (least(i) + rel * scale))};
        }
        found.ratio = std::min(found.ratio, std::numeric_limits<real>::max());
        return is_finite(sum) ? found : gauge<real>::not_finite();
    }
};

template <class Scalar, int Reals>
void array_space<Scalar, Reals>::combine(slot out, index count, const real* w, const slot* x) {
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
void array_space<Scalar, Reals>::track(slot change, slot a, slot b, bool first) {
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
gauge<real_t<Scalar>> array_space<Scalar, Reals>::measure(slot d, slot a, slot b, const real& abs,
                                                          const real& rel) {
    const auto measure_block = [&](index begin, index end) {
        const auto from = [&](slot x) { return this->template read<Scalar>(x) + begin; };
        const real tiny = std::numeric_limits<real>::min();
        if (this->abs_shares) {
            const auto own = [&, shares = from(*this->abs_shares)](index i) {
                return real(abs * magnitude(shares[i]) + tiny);
            };
            return measure_entries(from(d), from(a), from(b), end - begin, own, rel);
        }
        const auto common = [least = std::max(abs, tiny)](index /*i*/) { return least; };
        return measure_entries(from(d), from(a), from(b), end - begin, common, rel);
    };
    const index size = size_of(d) / width<Scalar>;
    gauge<real> total;
    if (team() == nullptr) {
        total = measure_block(0, size);
    } else {
        std::mutex guard;
        for_each_block(team(), size, [&](index begin, index end) {
            const gauge<real> found = measure_block(begin, end);
            const std::lock_guard<std::mutex> lock(guard);
            total.include(found);
        });
    }
    std::array<real, 3> values{total.size, total.change, total.ratio};
    this->processes().maximum(values.data(), 3);
    return {values[0], values[1], values[2]};
}

template <class Scalar, int Reals>
real_t<Scalar> array_space<Scalar, Reals>::norm(slot x) {
    real size = largest_entry(this->read(x), size_of(x));
    this->processes().maximum(&size, 1);
    return size;
}

template <class Scalar, int Reals>
bool array_space<Scalar, Reals>::finite(slot x) {
    return this->processes().all(all_finite(this->read(x), size_of(x)));
}

template <class Scalar, int Reals>
bool array_space<Scalar, Reals>::equal(slot a, slot b) {
    return this->processes().all(
        std::equal(this->read(a), this->read(a) + size_of(a), this->read(b)));
}

} // namespace boost_efcm::detail

#endif
