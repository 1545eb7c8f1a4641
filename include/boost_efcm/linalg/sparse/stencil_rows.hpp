// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_STENCIL_ROWS_HPP
#define BOOST_EFCM_LINALG_SPARSE_STENCIL_ROWS_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <vector>

namespace boost_efcm::detail {

/// A sparse matrix by chunks of sixteen rows, or of four. Where the entries of a chunk lie on a few
/// diagonals, as on a grid, its product needs no indices and is vectorised. Equal chunks in a row
/// share their values.
template <class Entry>
class stencil_rows {
public:
    stencil_rows() = default;

    explicit stencil_rows(const Eigen::SparseMatrix<Entry, Eigen::RowMajor>& a) {
        lines found;
        for (int first = 0; first + narrow <= a.rows();) {
            const bool is_wide = first + chunk_size <= a.rows() &&
                                 found.take_diagonals(a, first, chunk_size) &&
                                 found.is_inside(a, first, chunk_size);
            if (is_wide || found.take_diagonals(a, first, narrow)) {
                const bool by_columns = !is_wide && !found.is_inside(a, first, narrow);
                if (by_columns) {
                    found.take_columns(a, first);
                }
                add(first,
                    is_wide      ? form::wide
                    : by_columns ? form::by_columns
                                 : form::narrow,
                    found);
            }
            first += is_wide ? chunk_size : narrow;
        }
    }

    /// out += scale A x, where `out` is only written unless it `adds`. It leaves the rows that it
    /// does not hold to `others(begin, end)`.
    template <class Scalar, class Others>
    BOOST_EFCM_KERNEL void multiply(const Scalar* x, real_t<Scalar> scale, Scalar* out, bool adds,
                                    index rows, Others others) const {
        index done = 0;
        for (const chunk& part : m_chunks) {
            const auto multiply_chunk = [&](auto size, auto factor) {
                constexpr int run = decltype(size)::value;
                const int* offsets = m_offsets.data() + part.offsets;
                const Entry* values = m_values.data() + part.values;
                Eigen::Array<Scalar, run, 1> sum = Eigen::Array<Scalar, run, 1>::Zero();
                BOOST_EFCM_KEEP_LOOP
                for (index d = 0; d < part.count; ++d) {
                    sum += run_at<run>(values + d * run) * factor(x + part.first + offsets[d]);
                }
                adds ? void(run_at<run>(out + part.first) += sum * scale)
                     : void(run_at<run>(out + part.first) = sum * scale);
                done = part.first + run;
            };
            if (done < part.first) {
                others(done, part.first);
            }
            if (part.kind == form::wide) {
                multiply_chunk(size_constant<chunk_size>(),
                               [](const Scalar* at) { return run_at<chunk_size>(at); });
            } else if (part.kind == form::narrow) {
                multiply_chunk(size_constant<narrow>(),
                               [](const Scalar* at) { return run_at<narrow>(at); });
            } else {
                multiply_chunk(size_constant<narrow>(), [](const Scalar* at) { return *at; });
            }
        }
        others(done, rows);
    }

    /// The rows whose product is vectorised.
    index held_rows() const { return m_held_rows; }

private:
    static constexpr int narrow = 4;

    using matrix_type = Eigen::SparseMatrix<Entry, Eigen::RowMajor>;

    /// Where its diagonals would run out of the matrix, a narrow chunk is held by its columns.
    enum class form { wide, narrow, by_columns };

    struct chunk {
        int first; // of its rows
        form kind;
        int count;           // of its lines
        std::size_t offsets; // where those begin
        std::size_t values;
    };

    /// The diagonals or the columns of a chunk, by their columns in its first row, less that row.
    struct lines {
        std::vector<int> offsets;
        std::vector<Entry> values;

        /// Returns false if they are mostly zeros.
        bool take_diagonals(const matrix_type& a, int first, int rows) {
            const int* start = a.outerIndexPtr() + first;
            return take(a, first, rows, 1,
                        static_cast<std::size_t>(3 * (start[rows] - start[0]) / rows));
        }

        void take_columns(const matrix_type& a, int first) {
            take(a, first, narrow, 0, static_cast<std::size_t>(a.cols()));
        }

        bool is_inside(const matrix_type& a, int first, int rows) const {
            return offsets.empty() ||
                   (first + offsets.front() >= 0 && first + offsets.back() + rows <= a.cols());
        }

        bool take(const matrix_type& a, int first, int rows, int slope, std::size_t most) {
            const int* start = a.outerIndexPtr() + first;
            offsets.clear();
            values.clear();
            for (int i = 0; i < rows; ++i) {
                std::size_t d = 0;
                for (int e = start[i]; e < start[i + 1]; ++e, ++d) {
                    const int offset = a.innerIndexPtr()[e] - first - slope * i;
                    for (; d < offsets.size() && offsets[d] < offset; ++d) {
                    }
                    if (d == offsets.size() || offsets[d] != offset) {
                        if (offsets.size() == most) {
                            return false;
                        }
                        offsets.insert(offsets.begin() + d, offset);
                        values.insert(values.begin() + d * rows, rows, Entry(0));
                    }
                    values[d * rows + i] = a.valuePtr()[e];
                }
            }
            return true;
        }
    };

    void add(int first, form kind, const lines& found) {
        const auto& [offsets, values] = found;
        const auto count = static_cast<int>(offsets.size());
        if (m_chunks.empty() || m_chunks.back().count != count || m_chunks.back().kind != kind ||
            !std::equal(offsets.begin(), offsets.end(), m_offsets.end() - count) ||
            !std::equal(values.begin(), values.end(), m_values.end() - values.size())) {
            m_offsets.insert(m_offsets.end(), offsets.begin(), offsets.end());
            m_values.insert(m_values.end(), values.begin(), values.end());
        }
        m_chunks.push_back({first, kind, count, m_offsets.size() - offsets.size(),
                            m_values.size() - values.size()});
        m_held_rows += kind == form::wide ? chunk_size : narrow;
    }

    std::vector<chunk> m_chunks;
    std::vector<int> m_offsets; // of the diagonals, from the main one
    std::vector<Entry> m_values;
    index m_held_rows = 0;
};

} // namespace boost_efcm::detail

#endif
