// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_MATRIX_TABLE_HPP
#define BOOST_EFCM_OPERATOR_FLOW_MATRIX_TABLE_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/linalg/sparse/graph.hpp>
#include <boost_efcm/math/phi/matrix_moments.hpp>
#include <boost_efcm/math/tableau/scheme.hpp>

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// h A, where for order 2 A is [0 -I; M 0].
template <class T, class Entry>
matrix<T> first_order_matrix(const matrix<Entry>& a, int order, const real_t<T>& h) {
    const index d = a.rows();
    const index top = (order - 1) * d;
    return tabulate<T>(order * d, order * d, [&](index i, index j) {
        if (i >= top && j < d) {
            return T(scalar_cast<T>(a(i - top, j)) * h);
        }
        return j == i + d ? T(-h) : T(0);
    });
}

/// The factors of any dense matrix: for each row of a scheme a line, which holds the matrices
/// that multiply u0 and the inputs, side by side. With order 2 a stage has only q's rows, and an
/// input p's columns.
template <class T>
class matrix_table {
    using step_type = work_t<real_t<T>>;
    using work = with_precision<T, step_type>;

public:
    static double bytes_needed(const scheme<step_type>& method, index d, int order) {
        double blocks = 0;
        for (index r = 0; r < static_cast<index>(method.rows.size()); ++r) {
            blocks += (r < method.stages ? 1 : order) *
                      static_cast<double>(order + method.rows[r].inputs.size());
        }
        return (sizeof(T) * blocks +
                sizeof(work) * order * order * matrix_moments<work>::work_matrices(method.terms)) *
               static_cast<double>(d) * static_cast<double>(d);
    }

    /// Sets of unknowns that do not touch are propagated apart, and equal ones in a row only once.
    template <class Entry>
    matrix_table(const scheme<step_type>& method, const matrix<Entry>& a, int order,
                 const step_type& h) {
        const std::vector<std::vector<index>> sets = coupled_sets(a);
        if (sets.size() <= 1) {
            m_lines = lines_of(method, a, order, h);
            return;
        }
        m_lines = empty_lines(method, a.rows(), order);
        matrix<Entry> known;
        std::vector<matrix<T>> part;
        for (const std::vector<index>& set : sets) {
            const auto size = static_cast<index>(set.size());
            matrix<Entry> block =
                tabulate<Entry>(size, size, [&](index i, index j) { return a(set[i], set[j]); });
            if (!std::equal(block.data(), block.data() + block.size(), known.data(),
                            known.data() + known.size())) {
                part = lines_of(method, block, order, h);
                known.swap(block);
            }
            for (std::size_t r = 0; r < part.size(); ++r) {
                scatter(part[r], set, a.rows(), m_lines[r]);
            }
        }
    }

    const matrix<T>& line(std::size_t r) const { return m_lines[r]; }

    std::size_t bytes() const {
        std::size_t total = 0;
        for (const matrix<T>& one : m_lines) {
            total += sizeof(T) * static_cast<std::size_t>(one.size());
        }
        return total;
    }

private:
    static std::vector<matrix<T>> empty_lines(const scheme<step_type>& method, index d, int order) {
        std::vector<matrix<T>> lines;
        lines.reserve(method.rows.size());
        for (const auto& row : method.rows) {
            const bool is_stage = static_cast<index>(lines.size()) < method.stages;
            lines.push_back(zeros<T>(is_stage ? d : order * d,
                                     (order + static_cast<index>(row.inputs.size())) * d));
        }
        return lines;
    }

    /// Copies each square block of `part` to the places `set` in the same block of `whole`.
    static void scatter(const matrix<T>& part, const std::vector<index>& set, index d,
                        matrix<T>& whole) {
        const T* from = part.data();
        for (index left = 0; left < whole.cols(); left += d) {
            for (const index j : set) {
                for (index top = 0; top < whole.rows(); top += d) {
                    for (const index i : set) {
                        whole(top + i, left + j) = *from++;
                    }
                }
            }
        }
    }

    template <class Entry>
    static std::vector<matrix<T>> lines_of(const scheme<step_type>& method, const matrix<Entry>& a,
                                           int order, const step_type& h) {
        const index d = a.rows();
        const index full = order * d;
        std::vector<matrix<T>> lines = empty_lines(method, d, order);
        matrix_moments<work> moments(first_order_matrix<work>(a, order, h), method.terms);
        const std::vector<step_type>& scale = moments.scale();
        matrix<work> blocks;
        step_type time = -1;
        const auto move_to = [&](const step_type& next) {
            if (next != time) {
                blocks = moments.at(next).blocks;
                time = next;
            }
        };
        for (std::size_t r = 0; r < lines.size() && d > 0; ++r) {
            const auto& row = method.rows[r];
            const auto used = static_cast<index>(row.inputs.size());
            // Undoes the balancing of column j of one block.
            const auto store = [&](index column, const work* from, index j) {
                const step_type inverse = 1 / scale[j];
                for (index i = 0; i < lines[r].rows(); ++i) {
                    lines[r](i, column) =
                        scalar_cast<T>(work(from[i] * step_type(scale[i] * inverse)));
                }
            };
            move_to(row.time);
            for (index j = 0; j < full; ++j) {
                store(j, &blocks(0, j), j);
            }
            matrix<work> sums = zeros<work>(full * full, used);
            for (const auto& piece : row.pieces) {
                move_to(piece.time);
                const matrix<work> weights = converted<work>(piece.weights, h);
                add_product(panel_of(sums),
                            panel<work>{&blocks(0, full), full * full, method.terms},
                            panel_of(weights));
            }
            for (index l = 0; l < used; ++l) {
                for (index j = full - d; j < full; ++j) {
                    store(d + l * d + j, &sums(j * full, l), j);
                }
            }
        }
        return lines;
    }

    std::vector<matrix<T>> m_lines;
};

} // namespace boost_efcm::detail

#endif
