// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_MODE_TABLE_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_MODE_TABLE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/math/phi/mode_responses.hpp>
#include <boost_efcm/propagator/modal/spectrum.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>

namespace boost_efcm::detail {

/// For each row of a scheme and each mode, the factors of u0 and of the inputs. With order 2 there
/// are factors of q0 and p0, a stage is a line for q, and a result is a line for q and one for p.
///
/// Where each mode has its own value, the factors of a chunk of modes lie together, so that a line
/// is read as one stream; a real factor of a complex mode is then stored twice. Where values are
/// shared, the factors of a value lie together.
template <class Real>
class mode_table {
    using step_type = work_t<Real>;

public:
    /// Lays the table out, but allocates nothing. It refers to `modes`.
    mode_table(const scheme<step_type>& method, const spectrum<step_type>& modes, int order)
        : m_modes(&modes), m_is_streamed(std::is_floating_point_v<Real> && modes.places.empty()),
          m_width(m_is_streamed || !modes.is_real ? modes.mode_width : 1) {
        m_height = (static_cast<index>(modes.values.size()) * m_width + chunk_size - 1) /
                   chunk_size * chunk_size;
        for (index r = 0; r < static_cast<index>(method.rows.size()); ++r) {
            const int terms = is_idle(method, r, order)
                                  ? 0
                                  : order + static_cast<int>(method.rows[r].inputs.size());
            for (int part = 0; part < (r < method.stages ? 1 : order); ++part, ++m_lines) {
                m_first[m_lines + 1] = m_first[m_lines] + terms;
            }
        }
    }

    /// Whether the line of a row is empty: a stage at the time 0 is u0, and one at the time 1 is
    /// the first result.
    static bool is_idle(const scheme<step_type>& method, index r, int order) {
        return r < method.stages &&
               (method.rows[r].time == 0 ||
                (order == 1 && !method.is_explicit() && method.rows[r].time == 1));
    }

    std::size_t bytes() const { return bytes_of_table<Real>(m_height, m_first[m_lines]); }

    /// The loops over a state that filling it takes, in memory that is cold.
    double cost() const {
        const auto k = static_cast<double>(columns(m_lines - 1));
        return 3 * m_lines * (100 + k * k) * static_cast<double>(m_modes->values.size() + 1) /
               static_cast<double>(m_modes->modes() + 1);
    }

    /// Computes the factors. Without `MayBeComplex` all values must be real.
    template <int Order, bool MayBeComplex>
    void fill(const scheme<step_type>& method, const step_type& h, thread_team threads);

    /// The factor that belongs to real number i, in a table that is streamed.
    const Real& factor(index line, index column, index i) const {
        return m_factors[position(line, column, i)];
    }

    /// out = sum_j factor(line, j) in_j
    void apply(index line, const Real* const* in, Real* out, thread_team threads) const;

private:
    static constexpr int lanes = std::is_floating_point_v<Real> ? 8 : 1;

    index columns(index line) const { return m_first[line + 1] - m_first[line]; }
    /// From one column to the next.
    index pitch() const { return m_is_streamed ? chunk_size : m_width; }

    index position(index line, index column, index i) const {
        const index lane = m_is_streamed ? i % chunk_size : 0;
        return m_first[line] * m_height + (i - lane) * columns(line) + column * pitch() + lane;
    }

    template <class T>
    static void stream(const Real* first, index terms, const Real* const* in, Real* out,
                       index begin, index end) {
        for_each_run<Real, width<T>>(begin, end, [=](index i, auto size) {
            constexpr int run = decltype(size)::value / width<T>;
            const auto at = [](const Real* x) {
                return run_at<run>(reinterpret_cast<const T*>(x));
            };
            const index lane = i % chunk_size;
            const Real* factors = first + (i - lane) * terms + lane;
            Eigen::Array<T, run, 1> sum = at(factors) * at(in[0] + i);
            for (index j = 1; j < terms; ++j) {
                sum += at(factors + j * chunk_size) * at(in[j] + i);
            }
            run_at<run>(reinterpret_cast<T*>(out + i)) = sum;
        });
    }

    template <class Factor, class Mode>
    BOOST_EFCM_KERNEL static void look_up(const Real* first, const std::uint32_t* places,
                                          index terms, const Real* const* in, Real* out,
                                          index begin, index end) {
        const auto sum_modes = [=](index i, auto size) { // several at once, to hide the latency
            constexpr int run = decltype(size)::value;
            std::array<const Factor*, run> factors;
            std::array<Mode, run> sums{};
            BOOST_EFCM_UNROLL
            for (int m = 0; m < run; ++m) {
                factors[m] = reinterpret_cast<const Factor*>(first) +
                             (places != nullptr ? places[i + m] : i + m) * terms;
            }
            for (index j = 0; j < terms; ++j) {
                const Mode* x = reinterpret_cast<const Mode*>(in[j]) + i;
                BOOST_EFCM_UNROLL
                for (int m = 0; m < run; ++m) {
                    sums[m] += product(x[m], factors[m][j]);
                }
            }
            std::copy_n(sums.begin(), run, reinterpret_cast<Mode*>(out) + i);
        };
        index i = begin / width<Mode>;
        for (; i + 4 <= end / width<Mode>; i += 4) {
            sum_modes(i, size_constant<4>());
        }
        for (; i < end / width<Mode>; ++i) {
            sum_modes(i, size_constant<1>());
        }
    }

    template <class Z, int Order>
    void fill_block(const scheme<step_type>& method, const step_type& h, index begin, index end) {
        using values = batch<Z, lanes>;
        mode_responses<Z, lanes, Order> responses(method.terms, h, m_modes->is_nonnegative);
        std::array<values, max_terms> sums;
        for (index mode = begin; mode < end; mode += lanes) {
            responses.take_up(&m_modes->values[mode],
                              static_cast<int>(std::min<index>(lanes, end - mode)));
            index line = 0;
            for (index r = 0; r < static_cast<index>(method.rows.size()); ++r) {
                const auto& row = method.rows[r];
                const auto used = static_cast<index>(row.inputs.size());
                for (int part = 0; part < (r < method.stages ? 1 : Order); ++part, ++line) {
                    if (columns(line) == 0) {
                        continue;
                    }
                    Real* out = &m_factors[position(line, 0, mode * m_width)];
                    responses.move_to(row.time);
                    for (int from = 0; from < Order; ++from, out += pitch()) {
                        store(responses.initial(part, from), line, out);
                    }
                    std::fill_n(sums.begin(), used, values::all(0));
                    for (const auto& piece : row.pieces) {
                        responses.move_to(piece.time);
                        for (index l = 0; l < used; ++l) {
                            sums[l] = sums[l] + responses.forced(part, &piece.weights(0, l));
                        }
                    }
                    for (index l = 0; l < used; ++l, out += pitch()) {
                        store(sums[l], line, out);
                    }
                }
            }
        }
    }

    /// A batch never crosses the end of a chunk, and lanes past the last mode fall in the padding.
    template <class Z>
    EIGEN_ALWAYS_INLINE void store(const batch<Z, lanes>& values, index line, Real* out) const {
        const step_type* second = values.re.data();
        if constexpr (is_complex<Z>) {
            second = m_modes->is_real ? second : values.im.data();
        }
        if (m_is_streamed && m_width == 1) {
            run_at<lanes>(out) = values.re.template cast<Real>();
            return;
        }
        const index stride = m_is_streamed ? 2 : m_width * columns(line);
        for (index i = 0; i < lanes; ++i, out += stride) {
            out[m_width - 1] = static_cast<Real>(second[i]);
            out[0] = static_cast<Real>(values.re.data()[i]);
        }
    }

    const spectrum<step_type>* m_modes;
    bool m_is_streamed;
    int m_width;    // reals in a factor
    index m_height; // reals in a column
    int m_lines = 0;
    std::array<int, 2 * max_inputs + 1> m_first{}; // the columns before each line
    vector<Real> m_factors;
};

template <class Real>
template <int Order, bool MayBeComplex>
void mode_table<Real>::fill(const scheme<step_type>& method, const step_type& h,
                            thread_team threads) {
    m_factors.resize(m_height * m_first[m_lines]);
    for_each_block(threads, static_cast<index>(m_modes->values.size()), [&](index i, index end) {
        if constexpr (Order == 1) {
            if (m_modes->is_real) {
                return fill_block<step_type, Order>(method, h, i, end);
            }
        }
        if constexpr (Order == 2 || MayBeComplex) {
            fill_block<std::complex<step_type>, Order>(method, h, i, end);
        }
    });
}

template <class Real>
void mode_table<Real>::apply(index line, const Real* const* in, Real* out,
                             thread_team threads) const {
    using complex = std::complex<Real>;
    const Real* first = m_factors.data() + m_first[line] * m_height;
    const index terms = columns(line);
    for_each_block(threads, m_modes->length(), [&](index begin, index end) {
        if constexpr (std::is_floating_point_v<Real>) {
            if (m_is_streamed) {

                return m_modes->is_real ? stream<Real>(first, terms, in, out, begin, end)
                                        : stream<complex>(first, terms, in, out, begin, end);
            }
        }
        const auto kernel = !m_modes->is_real          ? look_up<complex, complex>
                            : m_modes->mode_width == 2 ? look_up<Real, complex>
                                                       : look_up<Real, Real>;
        kernel(first, m_modes->places.empty() ? nullptr : m_modes->places.data(), terms, in, out,
               begin, end);
    });
}

} // namespace boost_efcm::detail

#endif
