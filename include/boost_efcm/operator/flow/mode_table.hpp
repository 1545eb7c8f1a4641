// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_MODE_TABLE_HPP
#define BOOST_EFCM_OPERATOR_FLOW_MODE_TABLE_HPP

#include <boost_efcm/basis/legendre.hpp>
#include <boost_efcm/basis/moments.hpp>
#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/operator/flow/spectrum.hpp>

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <memory>
#include <vector>

namespace boost_efcm::detail {

/// The propagator of a diagonal operator: for each row of a scheme and each mode, the factors of
/// u0 and of the inputs. With Order 2 there are factors of q0 and p0, a stage is a line for q,
/// and a result is a line for q and one for p.
///
/// A real factor of a complex mode is stored twice, so that both are arrays of reals to the
/// kernel. The factors of a chunk of modes lie together, so that a line is read as one stream.
template <class Real, int Order>
class mode_table {
public:
    using step_type = work_t<Real>;

    static double bytes_needed(const scheme<step_type>& method, index length) {
        return static_cast<double>(sizeof(Real)) * static_cast<double>(padded(length)) *
               static_cast<double>(first_columns(method).back());
    }

    mode_table() = default;

    template <bool Threads>
    void build(const scheme<step_type>& method, const spectrum<step_type>& modes,
               const step_type& h) {
        m_length = modes.length();
        m_is_complex = !modes.is_real;
        m_first = first_columns(method);
        m_factors.resize(padded(m_length) * m_first.back());
        for_each_block<Threads>(static_cast<index>(modes.values.size()), [&](index i, index end) {
            if constexpr (Order == 1) {
                if (modes.is_real) {
                    return fill<step_type>(method, modes, h, i, end);
                }
            }
            fill<std::complex<step_type>>(method, modes, h, i, end);
        });
    }

    std::size_t bytes() const { return sizeof(Real) * static_cast<std::size_t>(m_factors.size()); }

    const Real& factor(std::size_t line, index column, index i) const {
        return m_factors[position(line, column, i)];
    }

    /// out = sum_j factor(line, j) in_j. `Length` is the number of reals in each, or Dynamic.
    template <bool Threads, int Length, bool MayBeComplex, std::size_t Terms>
    EIGEN_ALWAYS_INLINE void apply(std::size_t line, const std::array<const Real*, Terms>& in,
                                   Real* out) const {
        const Real* first = m_factors.data() + m_first[line] * padded(m_length);
        if constexpr (MayBeComplex) {
            if (m_is_complex) {
                return sum_products<std::complex<Real>, Threads, Length>(first, in, out);
            }
        }
        sum_products<Real, Threads, Length>(first, in, out);
    }

private:
    static constexpr int lanes = std::is_floating_point_v<Real> ? 8 : 1;

    static index padded(index length) { return (length + chunk_size - 1) / chunk_size * chunk_size; }

    /// For each line, and past the last, the number of columns before it.
    static std::vector<index> first_columns(const scheme<step_type>& method) {
        std::vector<index> first;
        first.reserve(Order * method.rows.size() + 1);
        first.push_back(0);
        for (index r = 0; r < static_cast<index>(method.rows.size()); ++r) {
            for (int part = 0; part < (r < method.stages ? 1 : Order); ++part) {
                first.push_back(first.back() + Order +
                                static_cast<index>(method.rows[r].inputs.size()));
            }
        }
        return first;
    }

    index position(std::size_t line, index column, index i) const {
        const index columns = m_first[line + 1] - m_first[line];
        const index lane = i % chunk_size;
        return m_first[line] * padded(m_length) + (i - lane) * columns + column * chunk_size + lane;
    }

    template <class T, bool Threads, int Length, std::size_t Terms>
    EIGEN_ALWAYS_INLINE void sum_products(const Real* first,
                                          const std::array<const Real*, Terms>& in,
                                          Real* out) const {
        for_each_run<Threads, Length, width<T>>(m_length, [&](index i, auto size) {
            constexpr int run = decltype(size)::value / width<T>;
            const auto at = [](const Real* x) { return run_at<run>(reinterpret_cast<const T*>(x)); };
            const index lane = i % chunk_size;
            const Real* factors = first + (i - lane) * index{Terms} + lane;
            Eigen::Array<T, run, 1> sum = at(factors) * at(in[0] + i);
            for (std::size_t j = 1; j < Terms; ++j) {
                sum += at(factors + j * chunk_size) * at(in[j] + i);
            }
            run_at<run>(reinterpret_cast<T*>(out + i)) = sum;
        });
    }

    /// The functions of one batch of modes at one time: the factors of the initial values, and
    /// the moments that weigh the forcing, for each part of the state.
    template <class Z>
    struct functions {
        using batch = std::array<Z, lanes>;
        step_type time = -1;
        std::array<std::array<batch, Order>, Order> initial;
        std::array<std::array<batch, max_terms>, Order> forced;
        scalar_moments<Z, lanes> moments;
    };

    template <class Z>
    static void first_order(functions<Z>& f, const std::complex<step_type>* a, int count,
                            const step_type& span, index n) {
        std::array<Z, lanes> z{};
        for (int i = 0; i < count; ++i) {
            z[i] = scalar_cast<Z>(a[i]) * span;
        }
        f.moments.compute(z, count, n);
        f.initial[0][0] = f.moments.exponential();
        for (index j = 0; j < n; ++j) {
            f.forced[0][j] = f.moments.moment(j);
        }
    }

    /// With w^2 = a, p answers to the moments of cos(w t), which are the even part of I_j at
    /// i w t. By parts, q answers to the same moments of the integral of P_j. Nothing divides by w.
    template <class Z>
    static void second_order(functions<Z>& f, const Z* a, int count, const step_type& span, index n,
                             bool oscillates) {
        using std::sqrt;
        std::array<Z, lanes> z{};
        for (int i = 0; i < count; ++i) {
            z[i] = oscillates ? Z(0, sqrt(a[i].real()) * span) : Z(sqrt(-a[i]) * span);
        }
        auto& cosine = f.initial[0][0];
        auto& c = f.forced[1];
        const auto take = [&](auto merge) {
            f.moments.compute(z, count, n + 1);
            for (index j = 0; j <= n + 1; ++j) {
                auto& sum = j <= n ? c[j] : cosine;
                const auto& term = j <= n ? f.moments.moment(j) : f.moments.exponential();
                std::transform(sum.begin(), sum.end(), term.begin(), sum.begin(), merge);
            }
        };
        if (oscillates) {
            take([](const Z& /*old*/, const Z& value) { return Z(value.real()); });
        } else {
            take([](const Z& /*old*/, const Z& value) { return value; });
            std::transform(z.begin(), z.end(), z.begin(), [](const Z& value) { return -value; });
            take([](const Z& old, const Z& value) { return (old + value) / step_type(2); });
        }
        f.initial[1][1] = cosine;
        for (int i = 0; i < count; ++i) {
            f.initial[0][1][i] = c[0][i] * span;
            f.initial[1][0][i] = product<Z>(-a[i], f.initial[0][1][i]);
        }
        step_type below = span / 2;
        for (index j = 0; j < n; ++j) {
            const step_type above = span * legendre_integral<step_type>(j + 1);
            for (int i = 0; i < lanes; ++i) {
                f.forced[0][j][i] = c[j + 1][i] * above + c[std::max<index>(j - 1, 0)][i] * below;
            }
            below = -above;
        }
    }

    template <class Z>
    void fill(const scheme<step_type>& method, const spectrum<step_type>& modes, const step_type& h,
              index begin, index end) {
        using batch = typename functions<Z>::batch;
        functions<Z> f{};
        std::array<batch, max_terms> sums;
        for (index mode = begin; mode < end; mode += lanes) {
            const int count = static_cast<int>(std::min<index>(lanes, end - mode));
            const auto move_to = [&](const step_type& time) {
                if (time == f.time) {
                    return;
                }
                f.time = time;
                if constexpr (Order == 1) {
                    first_order(f, &modes.values[mode], count, time * h, method.terms);
                } else {
                    second_order(f, &modes.values[mode], count, time * h, method.terms,
                                 modes.is_nonnegative);
                }
            };
            f.time = -1;
            std::size_t line = 0;
            for (index r = 0; r < static_cast<index>(method.rows.size()); ++r) {
                const auto& row = method.rows[r];
                const auto used = static_cast<index>(row.inputs.size());
                for (int part = 0; part < (r < method.stages ? 1 : Order); ++part, ++line) {
                    move_to(row.time);
                    for (int from = 0; from < Order; ++from) {
                        store(f.initial[part][from], count, modes, line, from, mode);
                    }
                    std::fill_n(sums.begin(), used, batch{});
                    for (const auto& piece : row.pieces) {
                        move_to(piece.time);
                        weigh(f.forced[part], piece.weights, h, sums);
                    }
                    for (index l = 0; l < used; ++l) {
                        store(sums[l], count, modes, line, Order + l, mode);
                    }
                }
            }
        }
    }

    /// sums_l += h sum_j weights_jl moments_j
    template <class Z>
    static void weigh(const std::array<std::array<Z, lanes>, max_terms>& moments,
                      const matrix<step_type>& weights, const step_type& h,
                      std::array<std::array<Z, lanes>, max_terms>& sums) {
        constexpr int reals = lanes * width<Z>;
        for (index l = 0; l < weights.cols(); ++l) {
            auto sum = Eigen::Array<step_type, reals, 1>::Zero().eval();
            for (index j = 0; j < weights.rows(); ++j) {
                sum += weights(j, l) * run_at<reals>(reals_of(moments[j]));
            }
            run_at<reals>(reals_of(sums[l])) += h * sum;
        }
    }

    template <class Z>
    void store(const std::array<Z, lanes>& values, int count, const spectrum<step_type>& modes,
               std::size_t line, index column, index mode) {
        Real* out = &m_factors[position(line, column, mode * modes.mode_width)];
        for (int i = 0; i < count; ++i) {
            const auto re = static_cast<Real>(Eigen::numext::real(values[i]));
            *out++ = re;
            if (modes.mode_width == 2) {
                *out++ = m_is_complex ? static_cast<Real>(Eigen::numext::imag(values[i])) : re;
            }
        }
    }

    index m_length = 0;
    bool m_is_complex = false;
    std::vector<index> m_first;
    vector<Real> m_factors;
};

} // namespace boost_efcm::detail

#endif
