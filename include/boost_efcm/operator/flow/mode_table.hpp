// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_MODE_TABLE_HPP
#define BOOST_EFCM_OPERATOR_FLOW_MODE_TABLE_HPP

#include <boost_efcm/basis/mode_responses.hpp>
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

    template <bool Threads, bool MayBeComplex = true>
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
            if constexpr (Order == 2 || MayBeComplex) {
                fill<std::complex<step_type>>(method, modes, h, i, end);
            }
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

    static index padded(index length) {
        return (length + chunk_size - 1) / chunk_size * chunk_size;
    }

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
    EIGEN_ALWAYS_INLINE void
    sum_products(const Real* first, const std::array<const Real*, Terms>& in, Real* out) const {
        for_each_run<Threads, Length, width<T>>(m_length, [&](index i, auto size) {
            constexpr int run = decltype(size)::value / width<T>;
            const auto at = [](const Real* x) {
                return run_at<run>(reinterpret_cast<const T*>(x));
            };
            const index lane = i % chunk_size;
            const Real* factors = first + (i - lane) * index{Terms} + lane;
            Eigen::Array<T, run, 1> sum = at(factors) * at(in[0] + i);
            for (std::size_t j = 1; j < Terms; ++j) {
                sum += at(factors + j * chunk_size) * at(in[j] + i);
            }
            run_at<run>(reinterpret_cast<T*>(out + i)) = sum;
        });
    }

    template <class Z>
    void fill(const scheme<step_type>& method, const spectrum<step_type>& modes, const step_type& h,
              index begin, index end) {
        using values = batch<Z, lanes>;
        mode_responses<Z, lanes, Order> responses(method.terms, h, modes.is_nonnegative);
        std::array<values, max_terms> sums;
        for (index mode = begin; mode < end; mode += lanes) {
            responses.take_up(&modes.values[mode],
                              static_cast<int>(std::min<index>(lanes, end - mode)));
            std::size_t line = 0;
            for (index r = 0; r < static_cast<index>(method.rows.size()); ++r) {
                const auto& row = method.rows[r];
                const auto used = static_cast<index>(row.inputs.size());
                for (int part = 0; part < (r < method.stages ? 1 : Order); ++part, ++line) {
                    Real* out = &m_factors[position(line, 0, mode * modes.mode_width)];
                    responses.move_to(row.time);
                    for (int from = 0; from < Order; ++from, out += chunk_size) {
                        store(responses.initial(part, from), modes.mode_width, out);
                    }
                    std::fill_n(sums.begin(), used, values::all(0));
                    for (const auto& piece : row.pieces) {
                        responses.move_to(piece.time);
                        for (index l = 0; l < used; ++l) {
                            sums[l] = sums[l] + responses.forced(part, &piece.weights(0, l));
                        }
                    }
                    for (index l = 0; l < used; ++l, out += chunk_size) {
                        store(sums[l], modes.mode_width, out);
                    }
                }
            }
        }
    }

    /// A batch never crosses the end of a chunk, and lanes past the last mode fall in the padding.
    template <class Z>
    void store(const batch<Z, lanes>& values, int mode_width, Real* out) const {
        const step_type* second = values.re.data();
        if constexpr (is_complex<Z>) {
            second = m_is_complex ? values.im.data() : second;
        }
        if (mode_width == 1) {
            std::transform(values.re.data(), values.re.data() + lanes, out,
                           scalar_cast<Real, step_type>);
            return;
        }
        std::array<Real, std::size_t{2} * lanes> pairs{};
        for (std::size_t i = 0; i < lanes; ++i) {
            pairs[2 * i] = static_cast<Real>(values.re.data()[i]);
            pairs[2 * i + 1] = static_cast<Real>(second[i]);
        }
        std::copy(pairs.begin(), pairs.end(), out);
    }

    index m_length = 0;
    bool m_is_complex = false;
    std::vector<index> m_first;
    vector<Real> m_factors;
};

} // namespace boost_efcm::detail

#endif
