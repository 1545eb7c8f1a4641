// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_PRODUCT_SOLVER_HPP
#define BOOST_EFCM_PROPAGATOR_PRODUCT_SOLVER_HPP

#include <boost_efcm/propagator/chebyshev/solver.hpp>
#include <boost_efcm/propagator/krylov/solver.hpp>

#include <algorithm>
#include <memory>
#include <utility>

namespace boost_efcm::detail {

/// The product with [0 -I; M 0], from that with an M of this size.
template <class Scalar>
auto as_first_order(product_ref<Scalar> multiply, index size) {
    return [=](const Scalar* x, const real_t<Scalar>& scale, Scalar* out) {
        set_scaled(out, x + size, real_t<Scalar>(-scale), size);
        multiply(x, scale, out + size);
    };
}

/// Solves an action by products with A: in Krylov spaces where it must be exact to rounding, and by
/// a series under a controller.
template <class Scalar>
class product_methods {
    using real = real_t<Scalar>;

public:
    product_methods(const space<real>& vectors, const limits& bounds) : krylov(vectors, bounds) {}

    void add(space<real>& vectors, product_ref<Scalar> multiply, const product_terms& a,
             const action<Scalar>& task) {
        const auto counted = [&](const Scalar* x, const real& scale, Scalar* out) {
            ++vectors.statistics->products;
            multiply(x, scale, out);
        };
        if constexpr (std::is_floating_point_v<real>) {
            if (!a.is_exact) {
                const auto whole = as_first_order<Scalar>(counted, task.u0.size() / 2);
                return series.add(
                    vectors, vectors.order() == 1 ? product_ref<Scalar>(counted) : whole, a, task);
            }
        }
        vectors.statistics->way = "Krylov";
        krylov.add(counted, a.has_short_recurrence, task);
    }

    krylov_solver<Scalar> krylov;
    series_solver<Scalar> series;
};

/// An A that is known only by a function, which sets the stage `out` to A times the stage x.
template <class Real>
struct black_box {
    std::shared_ptr<const void> function;
    void (*apply)(const void* function, space<Real>& vectors, vector_id x, vector_id out);
    product_terms terms;
};

/// The Solver of an action_propagator for such an A.
template <class Scalar>
class product_solver {
    using real = real_t<Scalar>;

public:
    product_solver(space<real>& vectors, const black_box<real>& a)
        : m_methods(vectors, a.terms.bounds), m_in(vectors.take(extent::stage)),
          m_out(vectors.take(extent::stage)) {
        vectors.clear(m_out);
    }

    static expense cost(const black_box<real>& a) {
        return {a.terms.is_exact ? "Krylov" : "Chebyshev series", 0, 2, series_stages};
    }

    void add(space<real>& vectors, const black_box<real>& a, const action<Scalar>& task) {
        const index size = vectors.length(m_in) / width<Scalar>;
        const auto multiply = [&](const Scalar* x, const real& scale, Scalar* out) {
            set_scaled(vectors.template write<Scalar>(m_in), x, real(1), size);
            a.apply(a.function.get(), vectors, m_in, m_out);
            set_scaled(out, vectors.template read<Scalar>(m_out), scale, size);
        };
        m_methods.add(vectors, multiply, a.terms, task);
    }

private:
    product_methods<Scalar> m_methods;
    vector_id m_in;
    vector_id m_out;
};

template <class Scalar>
propagator_ptr<real_t<Scalar>> by_products(const propagator_request<real_t<Scalar>>& request,
                                           black_box<real_t<Scalar>> a) {
    return std::make_shared<
        action_propagator<Scalar, product_solver<Scalar>, black_box<real_t<Scalar>>>>(request,
                                                                                      std::move(a));
}

} // namespace boost_efcm::detail

#endif
