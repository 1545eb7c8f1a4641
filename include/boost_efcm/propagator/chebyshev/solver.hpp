// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_CHEBYSHEV_SOLVER_HPP
#define BOOST_EFCM_PROPAGATOR_CHEBYSHEV_SOLVER_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/propagator/action.hpp>
#include <boost_efcm/propagator/chebyshev/enclosure.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <vector>

namespace boost_efcm::detail {

/// A forcing of higher degree makes the terms of a series cancel.
inline constexpr index series_stages = 12;

/// Solves an action by the Faber series of the exponential on an ellipse around A's spectrum. It
/// takes no inner products and no functions of small matrices, and one product for each term. The
/// polynomials of the forcing join x as unknowns, as in a Krylov space:
///
///     x' = -A x + sum_j kappa_j y_j,   y' = D y / h.
///
/// The series ends when its terms are seen to be small, so a poor ellipse costs only time.
template <class Scalar>
class series_solver {
    using real = real_t<Scalar>;
    using step_type = work_t<real>;

public:
    /// Known from the first action on, unless it is given.
    std::optional<ellipse> spectrum;

    void add(space<real>& vectors, product_ref<Scalar> multiply, const product_terms& a,
             const action<Scalar>& task) {
        const real size = take_up(vectors, task);
        if (size > 0 && !spectrum) {
            spectrum = enclosure<Scalar>(multiply, task.u0.size(), vectors.processes()).find();
        }
        if (size == 0) {
            return;
        }
        if (!is_finite(size) || !is_finite(spectrum->capacity)) {
            task.values.setConstant(unbounded<real>());
            return;
        }
        vectors.statistics->way = "Chebyshev series";
        m_terms = 0;
        for (int tries = 0; !try_to_add(vectors, multiply, task, size, a.bounds); ++tries) {
            if (tries == 2) {
                throw propagator_failure("the series for exp(-h A) loses too many digits");
            }
            // The spectrum reaches farther than it seemed to.
            *spectrum = {spectrum->centre * 1.05, spectrum->capacity * 1.05, spectrum->shape};
            *spectrum = spectrum->widened(1.01);
        }
        const auto h = static_cast<double>(task.h);
        vectors.report.cost +=
            m_terms * (a.cost + 12 + static_cast<double>(m_degrees + task.values.cols()));
        vectors.report.growth =
            std::log2(spectrum->terms(2 * h, 15, 8) / spectrum->terms(h, 15, 8));
        // A slow wave could hide in a segment that looks real, unless A is symmetric.
        vectors.report.frequency =
            std::abs(spectrum->centre.imag()) +
            spectrum->capacity * (1 - spectrum->shape + (a.has_short_recurrence ? 0 : 0.02));
        vectors.report.radius =
            std::abs(spectrum->centre) + spectrum->capacity * (1 + std::abs(spectrum->shape));
        vectors.report.product = a.cost;
    }

private:
    /// Terms are formed and summed in blocks, which spares passes over the memory.
    static constexpr index block = 8;

    struct output {
        step_type span = -1; // for which a is
        double capacity = 0;
        std::vector<step_type> a;
        std::vector<step_type> rest; // the sum of |a| from there on
        Scalar scale;
        Scalar* sum;
    };

    /// Leaves out the last kappa_j if they are negligible, and returns the size of the problem.
    real take_up(space<real>& vectors, const action<Scalar>& task) {
        const index rows = task.u0.size();
        m_degrees = task.kappa.cols();
        std::array<real, max_terms + 1> sizes;
        sizes[m_degrees] = largest_entry(task.u0.data(), rows);
        for (index j = 0; j < m_degrees; ++j) {
            sizes[j] = static_cast<real>(magnitude(task.h)) *
                       largest_entry(task.kappa.data() + j * rows, rows);
        }
        vectors.processes().maximum(sizes.data(), m_degrees + 1);
        const real size = *std::max_element(sizes.begin(), sizes.begin() + m_degrees + 1);
        // A series keeps uncoupled entries apart, and so can serve those far below the largest.
        m_finest = std::max<real>(task.finest,
                                  epsilon<real>() *
                                      std::max<real>(task.accuracy, epsilon<real>() * size) * 1000);
        const bool starts_at_zero = sizes[m_degrees] == 0;
        for (; m_degrees > 0 && 16 * sizes[m_degrees - 1] <= m_finest; --m_degrees) {
        }
        if (m_derivative.rows() < m_degrees) {
            m_derivative = legendre_derivative<step_type>(m_degrees);
        }
        return starts_at_zero && m_degrees == 0 ? real(0) : size;
    }

    /// Changes nothing and returns false if the terms grow too large.
    bool try_to_add(space<real>& vectors, product_ref<Scalar> multiply, const action<Scalar>& task,
                    const real& size, const limits& bounds) {
        const index rows = task.u0.size();
        const auto times = static_cast<index>(task.times.size());
        const real accuracy = std::max<real>(task.accuracy, 8 * epsilon<real>() * size);
        const step_type end = *std::max_element(task.times.begin(), task.times.end());
        ellipse around = *spectrum;
        around.capacity =
            (std::max)(around.capacity, 1 / static_cast<double>(magnitude(task.h)) / 16);
        using std::log;
        const auto spare_digits =
            static_cast<double>(log(real(accuracy / (epsilon<real>() * size))));
        const double parts = around.parts(static_cast<double>(step_type(end * task.h)),
                                          std::clamp(spare_digits / 2, 2.0, 12.0));
        if (parts > static_cast<double>(bounds.krylov_substeps)) {
            throw propagator_failure(
                message("the series for exp(-h A) needs more than limits::krylov_substeps = ",
                        bounds.krylov_substeps, " substeps"));
        }
        m_sums.resize(pitch_for(rows), (std::max)(m_sums.cols(), times + 1));
        m_f.resize(pitch_for(rows), block + 2);
        m_product.resize(rows);
        Scalar* carried = &m_sums(0, times);
        std::copy_n(task.u0.data(), rows, carried);
        const auto count = static_cast<index>(parts);
        for (index part = 0; part < count; ++part) {
            const step_type from = end * step_type(part) / step_type(count);
            const step_type to =
                part + 1 < count ? step_type(end * step_type(part + 1) / step_type(count)) : end;
            std::copy_n(carried, rows, m_f.data());
            m_used = 0;
            for (index i = 0; i < times; ++i) {
                if ((task.times[i] > from || part == 0) && task.times[i] <= to) {
                    aim(around, (task.times[i] - from) * task.h, &m_sums(0, i));
                }
            }
            if (part + 1 < count) {
                aim(around, (to - from) * task.h, carried);
            }
            if (!sum_series(vectors, multiply, task, around, from, size, accuracy / real(count))) {
                return false;
            }
        }
        for (index i = 0; i < times; ++i) {
            add_scaled(task.values.data() + i * rows, &m_sums(0, i), real(1), rows);
        }
        return true;
    }

    /// Asks for the solution after `span`, in `sum`.
    void aim(const ellipse& around, const step_type& span, Scalar* sum) {
        using std::exp;
        using std::log;
        m_outputs.resize((std::max)(m_outputs.size(), m_used + 1));
        output& o = m_outputs[m_used++];
        o.sum = sum;
        if (o.span == span && o.capacity == around.capacity) {
            return;
        }
        o.span = span;
        o.capacity = around.capacity;
        around.expand(span, 20 - 1.5 * static_cast<double>(log(epsilon<real>())), o.a);
        const step_type growth =
            exp(magnitude(span) * step_type(around.capacity) * (1 + step_type(around.shape)) -
                span * step_type(around.centre.real()));
        o.rest.assign(o.a.size() + 1, step_type(0));
        for (std::size_t m = o.a.size(); m-- > 0;) {
            o.rest[m] = o.rest[m + 1] + magnitude(o.a[m] *= growth);
        }
        using std::cos;
        using std::sin;
        const step_type angle = span * step_type(around.centre.imag());
        o.scale = scalar_cast<Scalar>(std::complex<step_type>(cos(angle), -sin(angle)));
    }

    /// The largest sum of the coefficients from m on.
    real rest_from(index m) const {
        step_type largest = 0;
        for (std::size_t i = 0; i < m_used; ++i) {
            const std::vector<step_type>& rest = m_outputs[i].rest;
            largest = (std::max)(largest, rest[std::min<std::size_t>(m, rest.size() - 1)]);
        }
        return static_cast<real>(largest);
    }

    /// Sums all outputs, from the first column of m_f at the time `from`.
    bool sum_series(space<real>& vectors, product_ref<Scalar> multiply, const action<Scalar>& task,
                    const ellipse& around, const step_type& from, const real& size,
                    const real& accuracy) {
        const index rows = m_product.size();
        std::array<Scalar*, block + 2> f; // F_{m-1}, F_m, and then the next block
        for (index j = 0; j < block + 2; ++j) {
            f[j] = &m_f(0, (j + block + 1) % (block + 2));
        }
        std::fill_n(f[0], rows, Scalar(0));
        for (std::size_t i = 0; i < m_used; ++i) {
            set_scaled(m_outputs[i].sum, f[1], static_cast<real>(m_outputs[i].a[0]), rows);
        }
        start_forcing(from);
        const real negligible = m_finest * accuracy / (std::max)(accuracy, task.accuracy);
        real level = 2 * size; // of the largest F_m, as the latest may all be near a zero
        for (index m = 0; m <= m_degrees || rest_from(m + 1) * level > negligible;) {
            index count = 2;
            for (; count < block &&
                   (m + count <= m_degrees || rest_from(m + count + 1) * level > negligible);
                 ++count) {
            }
            form_terms(multiply, task, around, m, count, f.data());
            sum_terms(m + 1, count, f.data() + 2, negligible / level / 1000);
            std::rotate(f.begin(), f.begin() + count, f.end());
            m += count;
            m_terms += static_cast<double>(count);
            level = (std::max)(level, largest_entry(f[1], rows));
            vectors.processes().maximum(&level, 1);
            const real hump = level * rest_from(m - 1);
            if (!is_finite(level) || (hump * epsilon<real>() > accuracy && hump > 1000 * size) ||
                (rest_from(m + 1) == 0 && hump > accuracy && m > m_degrees + 2)) {
                return false;
            }
        }
        for (std::size_t i = 0; i < m_used && around.centre.imag() != 0; ++i) {
            Eigen::Map<vector<Scalar>>(m_outputs[i].sum, rows) *= m_outputs[i].scale;
        }
        return true;
    }

    void start_forcing(const step_type& from) {
        std::array<step_type, max_terms> p{};
        legendre(from, m_degrees, p.data());
        m_y[0].fill(wide(0));
        std::copy(p.begin(), p.end(), m_y[1].begin());
    }

    /// f[2], ... = F_{m+1}, ...
    void form_terms(product_ref<Scalar> multiply, const action<Scalar>& task, const ellipse& around,
                    index m, index count, Scalar* const* f) {
        const index rows = m_product.size();
        const step_type unit = 1 / step_type(around.capacity);
        const wide shift = scalar_cast<wide>(around.centre) * unit;
        const auto shape = [&](index j) {
            return step_type(m + j == 1 ? 2 * around.shape : around.shape);
        };
        std::array<Scalar, block * max_terms> weights{};
        for (index j = 0; j < count; ++j) {
            for (index r = 0; r < m_degrees; ++r) {
                weights[j * m_degrees + r] =
                    scalar_cast<Scalar>(wide(m_y[1][r] * step_type(-unit)));
                wide slope(0);
                for (index l = r - 1; l >= 0; l -= 2) {
                    slope += m_y[1][l] * m_derivative(r, l);
                }
                m_y[0][r] = -(slope * step_type(unit / task.h) + product(m_y[1][r], shift) +
                              m_y[0][r] * shape(j));
            }
            m_y[0].swap(m_y[1]);
        }
        std::array<const Scalar*, max_terms> kappa{};
        for (index r = 0; r < m_degrees; ++r) {
            kappa[r] = task.kappa.data() + r * rows;
        }
        mix<false>(f + 2, count, kappa.data(), m_degrees, weights.data(), rows);
        for (index j = 0; j < count; ++j) {
            multiply(f[j + 1], static_cast<real>(unit), m_product.data());
            for_each_run<real>(0, rows,
                               [next = f[j + 2], last = f[j + 1], before = f[j],
                                image = m_product.data(), by = scalar_cast<Scalar>(shift),
                                back = static_cast<real>(shape(j))](index i, auto length) {
                                   constexpr int run = decltype(length)::value;
                                   run_at<run>(next + i) += run_at<run>(image + i) -
                                                            run_at<run>(last + i) * by -
                                                            run_at<run>(before + i) * back;
                               });
        }
    }

    /// Adds `count` terms from F_m on, to the outputs to which they are not `negligible`.
    void sum_terms(index m, index count, Scalar* const* f, const real& negligible) {
        std::array<real*, max_summands> out;
        std::array<real, block * max_summands> weights;
        index used = 0;
        for (std::size_t i = 0; i < m_used; ++i) {
            const output& o = m_outputs[i];
            if (m < static_cast<index>(o.a.size()) &&
                (o.rest[m] > negligible || m <= m_degrees + 1)) {
                for (index j = 0; j < count; ++j) {
                    weights[used * count + j] = m + j < static_cast<index>(o.a.size())
                                                    ? static_cast<real>(o.a[m + j])
                                                    : real(0);
                }
                out[used++] = reinterpret_cast<real*>(o.sum);
            }
        }
        std::array<const real*, block> in;
        std::transform(f, f + count, in.begin(),
                       [](const Scalar* x) { return reinterpret_cast<const real*>(x); });
        mix<true>(out.data(), used, in.data(), count, weights.data(),
                  m_product.size() * width<Scalar>);
    }

    using wide = with_precision<Scalar, step_type>;

    index m_degrees = 0;
    real m_finest = 0;
    double m_terms = 0;
    matrix<step_type> m_derivative;
    std::array<std::array<wide, max_terms>, 2> m_y; // of the last two terms
    matrix<Scalar> m_f;
    matrix<Scalar> m_sums;
    vector<Scalar> m_product;
    std::vector<output> m_outputs;
    std::size_t m_used = 0;
};

} // namespace boost_efcm::detail

#endif
