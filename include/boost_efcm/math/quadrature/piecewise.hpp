// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_QUADRATURE_PIECEWISE_HPP
#define BOOST_EFCM_MATH_QUADRATURE_PIECEWISE_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The degree + 1 extrema of a Chebyshev polynomial, on [0, 1].
template <class Real>
const std::vector<Real>& chebyshev_points(index degree) {
    return lasting_for<max_nodes + 1>(degree, [degree] {
        using guarded = guarded_t<Real>;
        using std::acos;
        using std::cos;
        std::vector<Real> points{0};
        for (index i = 1; i < degree; ++i) {
            const guarded angle = acos(guarded(-1)) * guarded(i) / guarded(degree);
            points.push_back(static_cast<Real>(guarded((1 - cos(angle)) / 2)));
        }
        points.emplace_back(1);
        return points;
    });
}

/// A vector of reals as a function of time. It is a list of steps, each of one or more polynomials,
/// which are held as their values at Chebyshev's points.
template <class Real, class Time>
class piecewise_polynomial {
    using share = work_t<Real>;

public:
    struct piece {
        share end; ///< as a share of its step
        index degree;
        std::vector<Real> values; ///< a vector for each point
    };

    piecewise_polynomial(index size, const Time& start)
        : m_size(size), m_times{start}, m_peaks(size) {}

    /// Adds a piece to the step that is open.
    void add(piece next) {
        m_bytes += bytes_of(next.degree);
        const Real* middle = next.values.data() + (next.degree + 1) / 2 * m_size;
        std::transform(m_peaks.begin(), m_peaks.end(), middle, m_peaks.begin(),
                       [](const Real& peak, const Real& x) { return larger(peak, magnitude(x)); });
        m_pieces.push_back(std::move(next));
    }

    /// Ends that step at t.
    void close(const Time& t) {
        m_times.push_back(t);
        m_firsts.push_back(m_pieces.size());
    }

    /// What it would take with one more piece. Its lists may be half empty.
    std::size_t bytes_with(index degree) const { return m_bytes + bytes_of(degree); }

    /// The start, and the ends of the steps. They rise or fall.
    const std::vector<Time>& times() const { return m_times; }

    /// The largest size of each real, roughly.
    const std::vector<Real>& peaks() const { return m_peaks; }

    /// The first step that reaches t, or the last. There is one.
    std::size_t step_at(const Time& t) const {
        const bool rises = m_times.front() <= m_times.back();
        return std::partition_point(m_times.begin() + 1, m_times.end() - 1,
                                    [&](const Time& end) { return rises ? end < t : end > t; }) -
               m_times.begin() - 1;
    }

    /// out = the first `count` reals at t, by the barycentric formula.
    void evaluate(const Time& t, Real* out, index count) const {
        const std::size_t step = step_at(t);
        const Time length = m_times[step + 1] - m_times[step];
        const share s = length == 0 ? share(0) : static_cast<share>((t - m_times[step]) / length);
        const piece* first = &m_pieces[m_firsts[step]];
        const piece* found = std::partition_point(first, &m_pieces[m_firsts[step + 1] - 1],
                                                  [&](const piece& x) { return x.end < s; });
        const share start = found == first ? share(0) : found[-1].end;
        const share x = (s - start) / (found->end - start);
        const index degree = found->degree;
        const std::vector<share>& points = chebyshev_points<share>(degree);
        std::array<share, max_nodes + 1> terms;
        std::array<const Real*, max_nodes + 1> values;
        share sum = 0;
        for (index i = 0; i <= degree; ++i) {
            values[i] = found->values.data() + i * m_size;
            if (magnitude<share>(x - points[i]) <= epsilon<share>() * epsilon<share>()) {
                std::copy_n(values[i], count, out);
                return;
            }
            sum += terms[i] = share(weight(i, degree)) / (x - points[i]);
        }
        std::array<Real, max_nodes + 1> weights;
        const share scale = 1 / sum;
        for (index i = 0; i <= degree; ++i) {
            weights[i] = static_cast<Real>(share(terms[i] * scale));
        }
        mix<false>(&out, 1, values.data(), degree + 1, weights.data(), count);
    }

    /// That of point i in the formula. Over the degree, it is also its weight in the last
    /// Chebyshev coefficient.
    static double weight(index i, index degree) {
        return (i % 2 == 0 ? 1 : -1) * (i == 0 || i == degree ? 0.5 : 1);
    }

private:
    std::size_t bytes_of(index degree) const {
        return sizeof(Real) * static_cast<std::size_t>(m_size * (degree + 1)) +
               2 * (sizeof(piece) + sizeof(Time) + sizeof(std::size_t));
    }

    index m_size;
    std::vector<Time> m_times;
    std::vector<Real> m_peaks;
    std::vector<std::size_t> m_firsts{0}; // the first piece of each step
    std::vector<piece> m_pieces;
    std::size_t m_bytes = 0;
};

} // namespace boost_efcm::detail

#endif
