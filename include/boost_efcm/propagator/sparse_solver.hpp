// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_SPARSE_SOLVER_HPP
#define BOOST_EFCM_PROPAGATOR_SPARSE_SOLVER_HPP

#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/propagator/krylov/shifted_inverse.hpp>
#include <boost_efcm/propagator/product_solver.hpp>
#include <boost_efcm/propagator/sparse_frame.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <type_traits>

namespace boost_efcm::detail {

/// The Solver of an action_propagator for a sparse A. It shifts and inverts where h A is large, and
/// falls back on products with A where that fails, as it does on unresolved waves.
template <class Scalar, class Entry>
class sparse_solver {
    using real = real_t<Scalar>;

public:
    using factor = with_precision<Entry, real>;

    struct given {
        std::shared_ptr<const sparse_matrix<Entry>> a;
        sparse_frame<real, Entry> frame;
        product_terms terms;
        std::optional<ellipse> spectrum{};
        std::shared_ptr<const shifted_inverse<factor>> inverse{};
        real pole = 1;
    };

    sparse_solver(const space<real>& vectors, const given& with)
        : m_methods(vectors, with.terms.bounds) {
        m_methods.series.spectrum = with.spectrum;
    }

    static expense cost(const given& with) {
        if (with.inverse) {
            return {"shift-and-invert Krylov", 10 * with.inverse->cost(), 2};
        }
        return {with.terms.is_exact ? "Krylov" : "Chebyshev series", 0, 2, series_stages};
    }

    void add(space<real>& vectors, const given& with, const action<Scalar>& task) {
        if (task.h != std::exchange(m_step, task.h)) {
            m_failures = 0;
        }
        const auto multiply = [&](const Scalar* x, const real& scale, Scalar* out) {
            with.frame.multiply(*with.a, x, scale, out, false);
        };
        const auto invert = [&](Scalar* b) {
            ++vectors.statistics->solves;
            vectors.report.cost += with.inverse->cost();
            vectors.report.growth = 0;
            const index n = with.a->entries.rows();
            with.frame.invert(n, b, [&](Scalar* x) { with.inverse->solve(x, n, m_in, m_out); });
        };
        if constexpr (is_complex<Scalar>) {
            real share = imaginary_share(*with.a, task);
            vectors.processes().maximum(&share, 1);
            if (share > 0 && share < real(1e-4)) {
                return add_by_parts(vectors, with, task, share, multiply, invert);
            }
        }
        run<Scalar>(vectors, m_methods, with, task, true, multiply, invert);
    }

private:
    static constexpr int max_failures = 2;

    template <class T>
    void run(space<real>& vectors, product_methods<T>& methods, const given& with,
             const action<T>& task, bool keeps_structure, product_ref<T> multiply,
             function_ref<void(T*)> invert) {
        if (with.inverse && m_failures < max_failures) {
            const bool is_hermitian =
                keeps_structure && !with.frame.m && with.a->kind.is_hermitian();
            m_failures = methods.krylov.try_to_add(invert, with.pole, is_hermitian, task)
                             ? 0
                             : m_failures + 1;
            if (m_failures == 0) {
                return;
            }
        }
        product_terms terms = with.terms;
        terms.has_short_recurrence &= keeps_structure;
        methods.add(vectors, multiply, terms, task);
    }

    /// The size of the imaginary parts in a step, over that of the real ones.
    real imaginary_share(const sparse_matrix<Entry>& a, const action<Scalar>& task) {
        if (task.is_first) {
            m_parts = {};
        }
        const auto include = [this](const Scalar* x, index size, const real& scale) {
            for (index i = 0; i < size; ++i) {
                m_parts = {larger<real>(m_parts[0], magnitude(x[i].real()) * scale),
                           larger<real>(m_parts[1], magnitude(x[i].imag()) * scale)};
            }
        };
        include(task.u0.data(), task.u0.size(), 1);
        include(task.kappa.data(), task.kappa.size(), magnitude(static_cast<real>(task.h)));
        const real of_a =
            a.norm > 0 ? static_cast<real>(real_t<Entry>(a.largest_imaginary / a.norm)) : real(0);
        return m_parts[0] > 0 ? std::max<real>(m_parts[1] / m_parts[0], of_a) : real(1);
    }

    /// A Krylov space is accurate only beside the largest entry, and would lose a derivative by a
    /// complex step. So tiny imaginary parts are magnified, and solved for as real unknowns.
    void add_by_parts(space<real>& vectors, const given& with, const action<Scalar>& task,
                      const real& share, product_ref<Scalar> multiply,
                      function_ref<void(Scalar*)> invert) {
        const auto rescale = [](const real* from, real* to, index reals, const real& scale) {
            for (index i = 0; i < reals; ++i) {
                to[i] = i % 2 == 0 ? from[i] : real(from[i] * scale);
            }
        };
        const auto reals = [](const auto& m) { return reinterpret_cast<const real*>(m.data()); };
        const auto scalars = [](real* x) { return reinterpret_cast<Scalar*>(x); };
        const index size = 2 * task.u0.size();
        const index part = size / vectors.order();
        vector<real> u0(size);
        vector<real> spare(part);
        matrix<real> kappa(size, task.kappa.cols());
        matrix<real> values = zeros<real>(size, task.values.cols());
        rescale(reals(task.u0), u0.data(), size, 1 / share);
        rescale(reals(task.kappa), kappa.data(), kappa.size(), 1 / share);
        if (!m_by_parts) {
            m_by_parts.emplace(vectors, with.terms.bounds);
        }
        run<real>(
            vectors, *m_by_parts, with,
            {u0, kappa, task.h, task.times, task.accuracy, task.is_first, values},
            with.a->largest_imaginary == 0,
            [&](const real* x, const real& scale, real* out) {
                rescale(x, spare.data(), part, share);
                multiply(scalars(spare.data()), scale, scalars(out));
                rescale(out, out, part, 1 / share);
            },
            [&](real* b) {
                rescale(b, b, size, share);
                invert(scalars(b));
                rescale(b, b, size, 1 / share);
            });
        rescale(values.data(), values.data(), values.size(), share);
        add_scaled(task.values.data(), scalars(values.data()), real(1), task.values.size());
    }

    product_methods<Scalar> m_methods;
    std::conditional_t<is_complex<Scalar>, std::optional<product_methods<real>>, bool> m_by_parts{};
    std::array<real, 2> m_parts{}; // the largest real and imaginary ones in this step
    work_t<real> m_step = 0;
    int m_failures = 0;
    vector<factor> m_in;
    vector<factor> m_out;
};

} // namespace boost_efcm::detail

#endif
