// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_DENSE_MATRIX_HPP
#define BOOST_EFCM_PROPAGATOR_DENSE_MATRIX_HPP

#include <boost_efcm/linalg/dense/graded_form.hpp>
#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/math/phi/matrix_halvings.hpp>
#include <boost_efcm/math/phi/matrix_moments.hpp>
#include <boost_efcm/propagator/dense/matrix_table.hpp>
#include <boost_efcm/propagator/propagator.hpp>

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <memory>
#include <mutex>
#include <type_traits>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

inline constexpr const char* dense_advice =
    "use fewer stages, or give A as a sparse, matrix-free or FFT operator";

template <class Entry>
using graded_ptr = std::shared_ptr<const graded_form<Entry>>;

/// Solves by functions of a dense matrix of `Entry`s that has no structure to use. If a `graded`
/// form of it is given, the table is that form's, and `solve` and `evaluate` change coordinates.
template <class Scalar, class Entry>
class matrix_propagator final : public propagator<real_t<Scalar>> {
    using real = real_t<Scalar>;
    using step_type = work_t<real>;
    using factor = with_precision<Entry, real>;
    using wide = with_precision<Entry, step_type>;

public:
    matrix_propagator(const propagator_request<real>& request,
                      std::shared_ptr<const matrix<Entry>> a, const char* advice,
                      graded_ptr<Entry> graded = nullptr);

    void solve(space<real>& vectors, linear_problem<real>& problem, index row,
               vector_id out) const override;
    void evaluate(space<real>& vectors, linear_problem<real>& problem, const step_type& s,
                  vector_id out) const override;
    std::size_t bytes() const override { return m_bytes; }

    expense cost() const override {
        const auto d = static_cast<double>(m_a->rows());
        const auto k = static_cast<double>(m_method.inputs());
        return {"matrix functions", 10 * k * k * d * d, k * d, max_nodes, m_radius, d};
    }

    /// The weight in entry i of a row of entry j of its term `block`.
    const factor& weight(index row, index i, index block, index j) const {
        return m_table.line(row)(i, block * m_a->rows() + j);
    }

    /// The same as `solve`, where x holds u0 and then all inputs.
    void apply(const Scalar* x, index row, Scalar* out) const {
        const matrix<factor>& line = m_table.line(row);
        const std::vector<index>& inputs = m_method.rows[row].inputs;
        const index d = m_a->rows();
        std::fill_n(out, line.rows(), Scalar(0));
        if (!m_method.is_explicit()) {
            return add_product(out, panel_of(line), x);
        }
        add_product(out, panel_of(line).columns(0, m_order * d), x);
        for (index l = 0; l < static_cast<index>(inputs.size()); ++l) {
            add_product(out, panel_of(line).columns((m_order + l) * d, d),
                        x + (m_order + inputs[l]) * d);
        }
    }

    /// And as `evaluate`.
    void advance(const Scalar* x, const step_type& s, Scalar* out) const {
        using sum_type = with_precision<Scalar, step_type>;
        const index d = m_a->rows();
        const auto coefficient = [&](index i, index j) {
            sum_type sum(0);
            for (index l = 0; i >= (m_order - 1) * d && l < m_method.inputs(); ++l) {
                sum += scalar_cast<sum_type>(x[i + (l + 1) * d]) * m_method.projection(j, l);
            }
            return sum_type(sum * m_step);
        };
        std::vector<sum_type> u(x, x + m_order * d);
        halvings().advance(u.data(), tabulate<sum_type>(m_order * d, m_method.terms, coefficient),
                           s);
        std::transform(u.begin(), u.end(), out, scalar_cast<Scalar, sum_type>);
    }

private:
    /// out = x, which has so many parts, changed `by` that matrix of the graded form if any.
    void transfer(matrix<Entry> graded_form<Entry>::*by, const Scalar* x, index parts,
                  Scalar* out) const {
        const index d = m_a->rows();
        if constexpr (std::is_same_v<Entry, factor>) {
            if (m_graded) {
                std::fill_n(out, parts * d, Scalar(0));
                for (index part = 0; part < parts; ++part) {
                    add_product(out + part * d, panel_of((*m_graded).*by), x + part * d);
                }
                return;
            }
        }
        std::copy_n(x, parts * d, out);
    }

    /// Returns the work space: u0, all inputs, and room for a result.
    Scalar* gather(space<real>& vectors, linear_problem<real>& problem, index row) const {
        const index d = m_a->rows();
        auto& x = work_for<vector<Scalar>>(vectors, problem, m_method);
        x.resize((std::max)(x.size(), (2 * m_order + m_method.inputs()) * d));
        if (problem.takes_up_u0()) {
            transfer(&graded_form<Entry>::to, vectors.template read<Scalar>(problem.u0), m_order,
                     x.data());
        }
        for (const index l : m_method.rows[row].inputs) {
            if (problem.takes_up(l)) {
                transfer(&graded_form<Entry>::to, vectors.template read<Scalar>(problem.g[l]), 1,
                         x.data() + (m_order + l) * d);
            }
        }
        return x.data();
    }

    matrix_table<factor> checked_table() const {
        const index d = m_a->rows();
        require_memory(matrix_table<factor>::bytes_needed(m_method, d, m_order), m_order * d,
                       m_bounds, m_advice);
        return {m_method, *m_a, m_order, m_step};
    }

    /// Only dense output needs it.
    const matrix_halvings<wide>& halvings() const {
        const std::lock_guard<std::mutex> lock(m_mutex);
        if (!m_halvings) {
            const index d = m_order * m_a->rows();
            matrix_moments<wide> moments(first_order_matrix<wide>(*m_a, m_order, m_step),
                                         m_method.terms);
            require_memory(static_cast<double>(sizeof(wide) * d * d * (m_method.terms + 1)) *
                               (moments.doublings() + 1),
                           d, m_bounds, m_advice);
            m_halvings =
                std::make_unique<matrix_halvings<wide>>(std::move(moments), m_method.terms);
            m_bytes += m_halvings->bytes();
        }
        return *m_halvings;
    }

    const scheme<step_type>& m_method;
    step_type m_step;
    int m_order;
    limits m_bounds;
    const char* m_advice;
    graded_ptr<Entry> m_graded;
    std::shared_ptr<const matrix<Entry>> m_a;
    double m_radius;
    matrix_table<factor> m_table;
    mutable std::atomic<std::size_t> m_bytes;
    mutable std::mutex m_mutex;
    mutable std::unique_ptr<const matrix_halvings<wide>> m_halvings;
};

template <class Scalar, class Entry>
matrix_propagator<Scalar, Entry>::matrix_propagator(const propagator_request<real>& request,
                                                    std::shared_ptr<const matrix<Entry>> a,
                                                    const char* advice, graded_ptr<Entry> graded)
    : m_method(request.method), m_step(request.h), m_order(request.vectors.order()),
      m_bounds(request.bounds), m_advice(advice), m_graded(std::move(graded)),
      m_a(m_graded ? decltype(m_a)(m_graded, &m_graded->a) : std::move(a)),
      m_radius(balanced_norm(*m_a)), m_table(checked_table()), m_bytes(m_table.bytes()) {}

template <class Scalar, class Entry>
void matrix_propagator<Scalar, Entry>::solve(space<real>& vectors, linear_problem<real>& problem,
                                             index row, vector_id out) const {
    Scalar* x = gather(vectors, problem, row);
    Scalar* result = x + (m_order + m_method.inputs()) * m_a->rows();
    apply(x, row, result);
    transfer(&graded_form<Entry>::from, result, row < m_method.stages ? 1 : m_order,
             vectors.template write<Scalar>(out));
}

template <class Scalar, class Entry>
void matrix_propagator<Scalar, Entry>::evaluate(space<real>& vectors, linear_problem<real>& problem,
                                                const step_type& s, vector_id out) const {
    Scalar* x = gather(vectors, problem, 0);
    Scalar* result = x + (m_order + m_method.inputs()) * m_a->rows();
    advance(x, s, result);
    transfer(&graded_form<Entry>::from, result, m_order, vectors.template write<Scalar>(out));
}

/// A matrix propagator from the cache.
template <class Scalar, class Entry>
propagator_ptr<real_t<Scalar>>
by_matrices(const propagator_request<real_t<Scalar>>& request, const propagator_cache& cache,
            const std::shared_ptr<const matrix<Entry>>& a, const graded_ptr<Entry>& graded) {
    using made = matrix_propagator<Scalar, Entry>;
    return cache.get<made>(
        {&request.method, nullptr, static_cast<std::size_t>(request.vectors.order())}, request.h,
        request.bounds.cache_bytes, request.built(),
        [&] { return std::make_shared<made>(request, a, dense_advice, graded); });
}

} // namespace boost_efcm::detail

#endif
