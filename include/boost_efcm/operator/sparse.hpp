// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_SPARSE_HPP
#define BOOST_EFCM_OPERATOR_SPARSE_HPP

#include <boost_efcm/basis/structure.hpp>
#include <boost_efcm/core/layout.hpp>
#include <boost_efcm/operator/flow/action_flow.hpp>
#include <boost_efcm/operator/krylov/product_solver.hpp>
#include <boost_efcm/operator/krylov/rational.hpp>
#include <boost_efcm/operator/krylov/shifted_inverse.hpp>
#include <boost_efcm/operator/operator_base.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <vector>

namespace boost_efcm::detail {

/// The Solver of an action_flow for a sparse A. It shifts and inverts where h A is large, and
/// falls back on products with A where that fails, as it does on waves that the step does not
/// resolve.
template <class Space, class Operator>
class sparse_solver {
    using scalar_type = typename Space::scalar_type;
    using real_type = typename Space::real_type;
    using step_type = work_t<real_type>;
    using entry = with_precision<typename Operator::entry_type, real_type>;
    using inverse = shifted_inverse<entry>;

public:
    sparse_solver(const Operator& a, const flow_setting<Space>& setting)
        : m_products(a, setting), m_bounds(setting.bounds), m_hermitian(a.is_hermitian()) {}

    std::size_t prepare(const Operator& a, const step_type& h) {
        m_products.prepare(a, h);
        m_inverse.reset();
        const step_type length = magnitude(h);
        if (length * static_cast<step_type>(a.norm()) <= mild_norm) {
            return 0;
        }
        // The shift matters little, so steps within a factor of 4 share one: h / 12 to h / 3.
        step_type gamma = 1;
        for (; 3 * gamma > length; gamma /= 4) {
        }
        for (; 12 * gamma <= length; gamma *= 4) {
        }
        gamma = h > 0 ? gamma : step_type(-gamma);
        m_pole = static_cast<real_type>(h / gamma);
        std::size_t built = 0;
        m_inverse = a.cache().template get<inverse>({}, gamma, m_bounds.cache_bytes, built, [&] {
            return std::make_shared<inverse>(a.data().template cast<entry>(),
                                             static_cast<real_type>(gamma), m_hermitian);
        });
        m_failures = 0;
        return built;
    }

    void add(const vector<scalar_type>& u0, const matrix<scalar_type>& kappa,
             const std::vector<step_type>& times, const real_type& accuracy,
             matrix<scalar_type>& values) {
        m_products.add_unless(u0, kappa, times, accuracy, values, [&](auto& space) {
            if (!m_inverse || !m_inverse->is_usable() || m_failures == max_failures) {
                return false;
            }
            const bool solved =
                rational_krylov(space, m_pole, m_hermitian)
                    .add([&](scalar_type* b) { m_inverse->solve(b, u0.size(), m_in, m_out); }, u0,
                         kappa, times, accuracy, values);
            m_failures = solved ? 0 : m_failures + 1;
            return solved;
        });
    }

private:
    /// Up to this |h A|, products with A are as few as solves would be.
    static constexpr int mild_norm = 30;
    static constexpr int max_failures = 2;

    product_solver<Space, 1, Operator> m_products;
    limits m_bounds;
    bool m_hermitian;
    int m_failures = 0;
    real_type m_pole = 1;
    std::shared_ptr<const inverse> m_inverse;
    vector<entry> m_in;
    vector<entry> m_out;
};

template <class Entry>
class sparse_operator : public operator_base<Eigen::SparseMatrix<Entry, Eigen::RowMajor>> {
    using storage = Eigen::SparseMatrix<Entry, Eigen::RowMajor>;

public:
    using entry_type = Entry;

    template <class Space, std::size_t K, int Order>
    using flow = action_flow<Space, K, Order,
                             std::conditional_t<Order == 1, sparse_solver<Space, sparse_operator>,
                                                product_solver<Space, Order, sparse_operator>>>;

    explicit sparse_operator(storage given) : operator_base<storage>(std::move(given)) {
        const storage& a = this->data();
        require_square(a);
        for (index i = 0; i < a.rows(); ++i) {
            real_t<Entry> sum = 0;
            for (typename storage::InnerIterator item(a, i); item; ++item) {
                require_finite_entry(i, item.col(), item.value());
                sum += magnitude(item.value());
                m_structure.include<Entry>(i, item.col(), item.value(), a.coeff(item.col(), i));
            }
            m_norm = std::max(m_norm, sum);
        }
    }

    bool is_hermitian() const { return m_structure.is_hermitian(); }
    bool has_short_recurrence() const { return is_hermitian() || m_structure.is_skew(); }
    const real_t<Entry>& norm() const { return m_norm; }

    double frequency(int order) const {
        const double radius = std::sqrt(2.0) * static_cast<double>(m_norm);
        return order == 2 ? std::sqrt(radius) : is_hermitian() ? 0 : radius;
    }

    template <int Order, class State>
    void check(const State& u) const {
        require_size(u, this->data().rows(), Order);
    }

    template <class State>
    void multiply(const State& u, State& out) const {
        as_vector(out).noalias() = entries<State>() * as_vector(u);
    }

    template <class State, class Out, class Algebra>
    void accumulate(int sign, const State& u, Out& out, Algebra& /*algebra*/) const {
        if (sign > 0) {
            as_vector(out).noalias() += entries<State>() * as_vector(u);
        } else {
            as_vector(out).noalias() -= entries<State>() * as_vector(u);
        }
    }

private:
    template <class State>
    decltype(auto) entries() const {
        using factor = with_precision<Entry, real_t<scalar_of<State>>>;
        if constexpr (std::is_same_v<factor, Entry>) {
            return this->data();
        } else {
            return this->data().template cast<factor>();
        }
    }

    structure_finder m_structure;
    real_t<Entry> m_norm = 0;
};

} // namespace boost_efcm::detail

#endif
