// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_DERIVATIVE_RECORDER_HPP
#define BOOST_EFCM_DERIVATIVE_RECORDER_HPP

#include <boost_efcm/control/follower.hpp>
#include <boost_efcm/derivative/linearity_guard.hpp>
#include <boost_efcm/math/quadrature/piecewise.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>

namespace boost_efcm::detail {

/// Writes down the solution in each step. Where that is no polynomial, as in a step over many
/// periods of A or over a transient, it is halved until each part is one within the tolerance.
/// Keeping propagators instead would tie a trajectory to its operator and to a work space.
template <class Real, class Time>
class recorder final : public step_follower<Real, Time> {
    using request = step_request<Real, Time>;
    using path = piecewise_polynomial<Real, Time>;
    using share = work_t<Real>;

public:
    recorder(path& written, std::size_t max_bytes) : m_path(written), m_max_bytes(max_bytes) {}

    double caution() const override { return m_linearity.caution(); }

    /// Throws std::invalid_argument if the path would take more than `max_bytes`.
    void accept(engine<Real, Time>& methods, const request& step) override {
        if (const index degree = methods.degree(step); degree > 0) {
            if (degree > 1) {
                m_linearity.look(methods, step);
            }
            return m_path.add(sample(methods, step, 0, 1, degree));
        }
        for (share start = 0, width = 1; start < 1;) {
            typename path::piece next =
                sample(methods, step, start, std::min<share>(start + width, 1), max_nodes);
            const double error = error_of(step, next);
            if (error > 1 &&
                width > 1024 * epsilon<share>() * (std::max)(start, epsilon<share>())) {
                width /= 2;
                continue;
            }
            start = next.end;
            width *= error < easy ? 2 : 1;
            m_path.add(std::move(next));
        }
    }

private:
    /// After a piece with less error, the next is twice as wide.
    static constexpr double easy = 1.0 / 64;

    typename path::piece sample(engine<Real, Time>& methods, const request& step,
                                const share& start, const share& end, index degree) const {
        if (m_path.bytes_with(degree) > m_max_bytes) {
            refuse("at t = ", step.t, " the trajectory needs more than max_bytes = ", m_max_bytes,
                   "; raise that, loosen the tolerance, or record a shorter run");
        }
        const scratch<Real> u(step.vectors, extent::state);
        const index n = step.vectors.length(u);
        typename path::piece made{end, degree, {}};
        made.values.reserve(n * (degree + 1));
        for (const share& x : chebyshev_points<share>(degree)) {
            methods.evaluate(step, (x == 1 ? end : share(start + x * (end - start))) * step.h, u);
            made.values.insert(made.values.end(), step.vectors.read(u), step.vectors.read(u) + n);
        }
        return made;
    }

    /// Its last two Chebyshev coefficients, in a quarter of the tolerance of each entry's largest
    /// value, and above the rounding of the state and of the phases of A.
    static double error_of(const request& step, const typename path::piece& found) {
        space<Real>& vectors = step.vectors;
        const scratches<Real, 3> held(vectors, extent::state);
        const auto [last, before, size] = held.ids();
        const index n = vectors.length(size);
        for (const vector_id x : held.ids()) {
            vectors.clear(x);
        }
        for (index i = 0; i <= found.degree; ++i) {
            const Real* values = found.values.data() + i * n;
            const auto weight =
                Real(path::weight(i, found.degree) / static_cast<double>(found.degree));
            const auto turn =
                static_cast<Real>(share(2 - 4 * chebyshev_points<share>(found.degree)[i]));
            add_scaled(vectors.write(last), values, weight, n);
            add_scaled(vectors.write(before), values, Real(weight * turn), n);
            std::transform(
                values, values + n, vectors.read(size), vectors.write(size),
                [](const Real& x, const Real& most) { return larger(most, magnitude(x)); });
        }
        const double phase = step.frequency() < unknown_rate ? step.frequency() * step.length() : 0;
        const Real rounding = Real(16 + phase) * epsilon<Real>();
        double error = 0;
        for (const weighted_norm<Real>& x :
             step.template sizes_of<2>({last, before}, {size, size})) {
            error = x.change > rounding * x.size ? (std::max)(error, 4 * bounded_ratio(x)) : error;
        }
        return error;
    }

    path& m_path;
    std::size_t m_max_bytes;
    linearity_guard m_linearity;
};

} // namespace boost_efcm::detail

#endif
