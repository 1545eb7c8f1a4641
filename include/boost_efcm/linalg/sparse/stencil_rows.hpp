// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_STENCIL_ROWS_HPP
#define BOOST_EFCM_LINALG_SPARSE_STENCIL_ROWS_HPP

#include <boost_efcm/core/blocks.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <vector>

namespace boost_efcm::detail {

/// A sparse matrix by chunks of rows. Where the entries of a chunk lie on a few diagonals, as on a
/// grid, its product needs no indices and is vectorised. Equal chunks in a row share their values.
template <class Entry>
class stencil_rows {
public:
    stencil_rows() = default;

    explicit stencil_rows(const Eigen::SparseMatrix<Entry, Eigen::RowMajor>& a) {
        std::vector<int> offsets;
        std::vector<Entry> values;
        for (int first = 0; first + chunk_size <= a.rows(); first += chunk_size) {
            if (!gather(a, first, offsets, values)) {
                m_chunks.push_back({0, -1});
                continue;
            }
            const auto count = static_cast<int>(offsets.size());
            if (m_chunks.empty() || m_chunks.back().count != count ||
                !std::equal(offsets.begin(), offsets.end(), m_offsets.end() - count) ||
                !std::equal(values.begin(), values.end(), m_values.end() - values.size())) {
                m_offsets.insert(m_offsets.end(), offsets.begin(), offsets.end());
                m_values.insert(m_values.end(), values.begin(), values.end());
            }
            m_chunks.push_back({static_cast<int>(m_offsets.size()) - count, count});
        }
    }

    /// out += scale A x, where `out` is only written unless it `adds`. It leaves the rows that it
    /// does not hold to `others(begin, end)`.
    template <class Scalar, class Others>
    void multiply(const Scalar* x, const real_t<Scalar>& scale, Scalar* out, bool adds, index rows,
                  Others others) const {
        index i = 0;
        for (const chunk& part : m_chunks) {
            if (part.count < 0) {
                others(i, i + chunk_size);
            } else {
                Eigen::Array<Scalar, chunk_size, 1> sum =
                    Eigen::Array<Scalar, chunk_size, 1>::Zero();
                for (index d = part.first; d < part.first + part.count; ++d) {
                    sum += run_at<chunk_size>(m_values.data() + d * chunk_size) *
                           run_at<chunk_size>(x + i + m_offsets[d]);
                }
                adds ? void(run_at<chunk_size>(out + i) += sum * scale)
                     : void(run_at<chunk_size>(out + i) = sum * scale);
            }
            i += chunk_size;
        }
        others(i, rows);
    }

    /// The rows whose product is vectorised.
    index held_rows() const {
        return chunk_size * std::count_if(m_chunks.begin(), m_chunks.end(),
                                          [](const chunk& part) { return part.count >= 0; });
    }

private:
    struct chunk {
        int first; // of its diagonals
        int count; // negative if it is not held
    };

    /// Finds the diagonals of a chunk, unless they are mostly zeros or run out of the matrix.
    static bool gather(const Eigen::SparseMatrix<Entry, Eigen::RowMajor>& a, int first,
                       std::vector<int>& offsets, std::vector<Entry>& values) {
        const int* start = a.outerIndexPtr() + first;
        const auto most = static_cast<std::size_t>(3 * (start[chunk_size] - start[0]) / chunk_size);
        offsets.clear();
        values.clear();
        for (int i = 0; i < chunk_size; ++i) {
            std::size_t d = 0;
            for (int e = start[i]; e < start[i + 1]; ++e) {
                const int offset = a.innerIndexPtr()[e] - first - i;
                for (; d < offsets.size() && offsets[d] < offset; ++d) {
                }
                if (d == offsets.size() || offsets[d] != offset) {
                    if (offsets.size() == most || first + offset < 0 ||
                        first + offset + chunk_size > a.cols()) {
                        return false;
                    }
                    offsets.insert(offsets.begin() + d, offset);
                    values.insert(values.begin() + d * chunk_size, chunk_size, Entry(0));
                }
                values[d * chunk_size + i] = a.valuePtr()[e];
            }
        }
        return true;
    }

    std::vector<chunk> m_chunks;
    std::vector<int> m_offsets; // of the diagonals, from the main one
    std::vector<Entry> m_values;
};

} // namespace boost_efcm::detail

#endif
