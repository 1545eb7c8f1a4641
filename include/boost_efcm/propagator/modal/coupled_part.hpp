// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_COUPLED_PART_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_COUPLED_PART_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/work_pool.hpp>
#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/propagator/dense/matrix_table.hpp>
#include <boost_efcm/propagator/modal/modal.hpp>

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A matrix with no good eigenvectors, and the coordinates that it couples: entry i of column j is
/// the one at first + i row_stride + j column_stride.
template <class T>
struct coupled_part {
    matrix<T> a;
    index first;
    index row_stride;
    index columns = 1;
    index column_stride = 0;

    index place(index i, index j) const { return first + i * row_stride + j * column_stride; }
};

/// Solves for such parts by matrix functions, all columns at once. The coordinates are `T`s.
template <class T>
class coupled_table final : public remainder_table<real_t<T>> {
    using real = real_t<T>;

public:
    /// It refers to the `parts`, of a state with `size` coordinates.
    coupled_table(const std::vector<coupled_part<T>>& parts, index size,
                  const scheme<work_t<real>>& method, const work_t<real>& h, int order,
                  const limits& bounds)
        : m_parts(parts) {
        double needed = 0;
        for (const coupled_part<T>& part : parts) {
            const auto d = static_cast<double>(part.a.rows() + 4);
            const auto k = static_cast<double>(method.inputs());
            needed += matrix_table<T>::bytes_needed(method, part.a.rows(), order);
            this->cost += 10 * k * k * d * d * d / static_cast<double>(size + 1);
        }
        require_memory(needed, size, bounds, "use fewer stages");
        for (const coupled_part<T>& part : parts) {
            m_bytes += m_tables.emplace_back(method, part.a, order, h).bytes();
        }
    }

    std::size_t bytes() const override { return m_bytes; }

    void apply(index row, int half, const real* const* in, real* out) const override {
        for (std::size_t p = 0; p < m_parts.size(); ++p) {
            const coupled_part<T>& part = m_parts[p];
            const matrix<T>& line = m_tables[p].line(row);
            const index d = part.a.rows();
            const auto work = m_work.borrow((line.rows() + line.cols()) * part.columns);
            const panel<T> x{work.data(), line.cols(), part.columns};
            const panel<T> y{work.data() + x.rows * x.cols, line.rows(), part.columns};
            for (index top = 0; top < x.rows; top += d) {
                const T* term = reinterpret_cast<const T*>(in[top / d]);
                for_each_place(part,
                               [&](index i, index j) { x(top + i, j) = term[part.place(i, j)]; });
            }
            set_product(y, panel_of(line), x);
            for_each_place(part, [&](index i, index j) {
                reinterpret_cast<T*>(out)[part.place(i, j)] = y(half * d + i, j);
            });
        }
    }

private:
    template <class Visit>
    static void for_each_place(const coupled_part<T>& part, Visit visit) {
        for (index j = 0; j < part.columns; ++j) {
            for (index i = 0; i < part.a.rows(); ++i) {
                visit(i, j);
            }
        }
    }

    const std::vector<coupled_part<T>>& m_parts;
    std::vector<matrix_table<T>> m_tables;
    std::size_t m_bytes = 0;
    work_pool<T> m_work;
};

/// A basis that may leave such parts.
template <class T>
class partial_basis : public eigenbasis<real_t<T>> {
    using real = real_t<T>;

public:
    std::shared_ptr<const remainder_table<real>> remainder(const scheme<work_t<real>>& method,
                                                           const work_t<real>& h, int order,
                                                           const limits& bounds) const override {
        return m_coupled.empty() ? nullptr
                                 : std::make_shared<coupled_table<T>>(
                                       m_coupled, this->modes.modes(), method, h, order, bounds);
    }

    /// A bound on the frequencies at which it oscillates in an equation of this order.
    double frequency(int order) const {
        double highest = this->modes.frequency(order);
        for (const coupled_part<T>& part : m_coupled) {
            highest = (std::max)(highest, frequency_bound(part.a, order));
        }
        return highest;
    }

protected:
    /// Leaves a part coupled, and returns what stands for its eigenvalues.
    real leave(coupled_part<T> part) {
        matrix<T> balanced = part.a;
        balance(panel_of(balanced));
        m_coupled.push_back(std::move(part));
        return 2 * largest_entry(balanced.data(), balanced.size());
    }

private:
    std::vector<coupled_part<T>> m_coupled;
};

} // namespace boost_efcm::detail

#endif
