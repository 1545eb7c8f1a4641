// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_KRYLOV_SPARSE_SOLVER_HPP
#define BOOST_EFCM_PROPAGATOR_KRYLOV_SPARSE_SOLVER_HPP

#include <boost_efcm/basis/structure.hpp>
#include <boost_efcm/propagator/krylov/rational.hpp>
#include <boost_efcm/propagator/krylov/shifted_inverse.hpp>
#include <boost_efcm/propagator/krylov/solver.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <type_traits>

namespace boost_efcm::detail {

/// A sparse matrix, and what is known of it.
template <class Entry>
struct sparse_matrix {
    Eigen::SparseMatrix<Entry, Eigen::RowMajor> entries;
    structure_finder kind{};
    real_t<Entry> norm = 0;
    real_t<Entry> largest_imaginary = 0;

    /// out += scale A x, where `out` is only written unless it `adds`.
    template <class Scalar>
    void multiply(const Scalar* x, const real_t<Scalar>& scale, Scalar* out, bool adds) const {
        using factor = with_precision<Entry, real_t<Scalar>>;
        const int* start = entries.outerIndexPtr();
        for (index i = 0; i < entries.rows(); ++i) {
            Scalar sum(0);
            for (int e = start[i]; e < start[i + 1]; ++e) {
                sum += product(x[entries.innerIndexPtr()[e]],
                               scalar_cast<factor>(entries.valuePtr()[e]));
            }
            out[i] = adds ? Scalar(out[i] + sum * scale) : Scalar(sum * scale);
        }
    }
};

/// The Solver of an action_propagator for a sparse A. It shifts and inverts where h A is large, and
/// falls back on products with A where that fails, as it does on unresolved waves.
template <class Scalar, class Entry>
class sparse_solver {
    using real = real_t<Scalar>;

public:
    using factor = with_precision<Entry, real>;

    struct given {
        std::shared_ptr<const sparse_matrix<Entry>> a;
        limits bounds;
        std::shared_ptr<const shifted_inverse<factor>> inverse{};
        real pole = 1;
    };

    sparse_solver(const space<real>& vectors, const given& with) : m_krylov(vectors, with.bounds) {}

    void add([[maybe_unused]] space<real>& vectors, const given& with, const action<Scalar>& task) {
        if (task.h != std::exchange(m_step, task.h)) {
            m_failures = 0;
        }
        const auto multiply = [&](const Scalar* x, const real& scale, Scalar* out) {
            with.a->multiply(x, scale, out, false);
        };
        const auto invert = [&](Scalar* b) { with.inverse->solve(b, task.u0.size(), m_in, m_out); };
        if constexpr (is_complex<Scalar>) {
            real share = imaginary_share(*with.a, task);
            vectors.processes().maximum(&share, 1);
            if (share > 0 && share < real(1e-4)) {
                return add_by_parts(vectors, with, task, share, multiply, invert);
            }
        }
        run<Scalar>(m_krylov, with, task, true, multiply, invert);
    }

private:
    static constexpr int max_failures = 2;

    template <class T>
    void run(krylov_solver<T>& krylov, const given& with, const action<T>& task,
             bool keeps_structure, product_ref<T> multiply, function_ref<void(T*)> invert) {
        const bool is_hermitian = keeps_structure && with.a->kind.is_hermitian();
        krylov.add(
            multiply, is_hermitian || (keeps_structure && with.a->kind.is_skew()), task,
            [&](arnoldi<T>& basis) {
                if (!with.inverse || !with.inverse->is_usable() || m_failures == max_failures) {
                    return false;
                }
                const bool solved =
                    rational_krylov<T>(basis, with.pole, is_hermitian)
                        .add(invert, task.u0, task.kappa, task.times, task.accuracy, task.values);
                m_failures = solved ? 0 : m_failures + 1;
                return solved;
            });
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
    void add_by_parts(const space<real>& vectors, const given& with, const action<Scalar>& task,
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
            m_by_parts.emplace(vectors, with.bounds);
        }
        run<real>(
            *m_by_parts, with,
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

    krylov_solver<Scalar> m_krylov;
    std::conditional_t<is_complex<Scalar>, std::optional<krylov_solver<real>>, bool> m_by_parts{};
    std::array<real, 2> m_parts{}; // the largest real and imaginary ones in this step
    work_t<real> m_step = 0;
    int m_failures = 0;
    vector<factor> m_in;
    vector<factor> m_out;
};

/// A propagator for a sparse A, whose factorisations come from the cache.
template <class Scalar, class Entry, int Order>
propagator_ptr<real_t<Scalar>>
by_sparse_solves(const propagator_request<real_t<Scalar>>& request,
                 [[maybe_unused]] const propagator_cache& cache,
                 const std::shared_ptr<const sparse_matrix<Entry>>& a) {
    using real = real_t<Scalar>;
    using solver = sparse_solver<Scalar, Entry>;
    typename solver::given with{a, request.bounds};
    if constexpr (Order == 1) {
        using inverse = shifted_inverse<typename solver::factor>;
        const work_t<real> length = magnitude(request.h);
        // Up to this |h A|, products with A are as few as solves would be.
        if (length * static_cast<work_t<real>>(a->norm) > 30) {
            // The shift matters little, so steps within a factor of 4 share one: h / 12 to h / 3.
            work_t<real> gamma = 1;
            for (; 3 * gamma > length; gamma /= 4) {
            }
            for (; 12 * gamma <= length; gamma *= 4) {
            }
            gamma *= request.h > 0 ? 1 : -1;
            with.pole = static_cast<real>(work_t<real>(request.h / gamma));
            with.inverse =
                cache.get<inverse>({}, gamma, request.bounds.cache_bytes, request.built, [&] {
                    return std::make_shared<inverse>(
                        a->entries.template cast<typename solver::factor>(),
                        static_cast<real>(gamma), a->kind.is_hermitian(), request.bounds);
                });
        }
    }
    return std::make_shared<action_propagator<Scalar, solver, typename solver::given>>(
        request, std::move(with));
}

} // namespace boost_efcm::detail

#endif
