// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_LINALG_SPARSE_SPARSE_MATRIX_HPP
#define BOOST_EFCM_LINALG_SPARSE_SPARSE_MATRIX_HPP

#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/linalg/sparse/stencil_rows.hpp>

#include <Eigen/SparseCore>

#include <algorithm>
#include <cmath>
#include <complex>
#include <type_traits>
#include <vector>

namespace boost_efcm::detail {

/// A sparse matrix, and what is known of it.
template <class Entry>
struct sparse_matrix {
    Eigen::SparseMatrix<Entry, Eigen::RowMajor> entries;
    stencil_rows<Entry> stencil{};
    structure_finder kind{};
    real_t<Entry> norm = 0;
    real_t<Entry> largest_imaginary = 0;
    double damping = 0; ///< the largest real part on the diagonal, or zero

    /// Calls `visit(i, j, entry)` for each entry that is not zero.
    template <class Visit>
    void for_each(Visit visit) const {
        for (index i = 0; i < entries.rows(); ++i) {
            for_each_in(i, [&](index j, const Entry& entry) { visit(i, j, entry); });
        }
    }

    template <class Visit>
    void for_each_in(index i, Visit visit) const {
        for (int e = entries.outerIndexPtr()[i]; e < entries.outerIndexPtr()[i + 1]; ++e) {
            if (entries.valuePtr()[e] != Entry(0)) {
                visit(index{entries.innerIndexPtr()[e]}, entries.valuePtr()[e]);
            }
        }
    }

    double row_sum(index i) const {
        double sum = 0;
        for_each_in(i, [&](index /*j*/, const Entry& entry) {
            sum += static_cast<double>(magnitude(entry));
        });
        return sum;
    }

    /// What a product costs, in loops over a state.
    double cost() const {
        const auto rows = static_cast<double>(entries.rows() + 1);
        const double plain = 1 - static_cast<double>(stencil.held_rows()) / rows;
        return 1 + (0.5 + 3 * plain) * static_cast<double>(entries.nonZeros()) / rows;
    }

    /// out += scale A x, where `out` is only written unless it `adds`.
    template <class Scalar>
    void multiply(const Scalar* x, const real_t<Scalar>& scale, Scalar* out, bool adds) const {
        using factor = with_precision<Entry, real_t<Scalar>>;
        const int* start = entries.outerIndexPtr();
        const int* columns = entries.innerIndexPtr();
        const Entry* values = entries.valuePtr();
        const real_t<Scalar> by = scale;
        const auto by_rows = [=](index begin, index end) {
            for (index i = begin; i < end; ++i) {
                Scalar sum(0);
                BOOST_EFCM_KEEP_LOOP
                for (int e = start[i]; e < start[i + 1]; ++e) {
                    sum += product(x[columns[e]], scalar_cast<factor>(values[e]));
                }
                out[i] = adds ? Scalar(out[i] + sum * by) : Scalar(sum * by);
            }
        };
        if constexpr (std::is_same_v<factor, Entry> && std::is_floating_point_v<real_t<Entry>>) {
            stencil.multiply(x, by, out, adds, entries.rows(), by_rows);
        } else {
            by_rows(0, entries.rows());
        }
    }

    /// A bound on the imaginary parts of the eigenvalues: the norm of the skew part (Bendixson),
    /// as it is, or with the unknowns scaled to make it small.
    double frequency() const {
        if (kind.is_hermitian()) {
            return 0;
        }
        const std::vector<double> level = levels();
        const bool is_even =
            std::all_of(level.begin(), level.end(), [](double x) { return x == 0; });
        return (std::min)(is_even ? unbounded<double>()
                                  : skew_norm(std::vector<double>(entries.rows())),
                          skew_norm(level));
    }

private:
    using complex = std::complex<double>;

    /// The logarithms of the scales in which entries are as large as their mirror images, along a
    /// tree of such pairs.
    std::vector<double> levels() const {
        std::vector<double> level(entries.rows());
        std::vector<bool> is_known(entries.rows());
        std::vector<index> waiting;
        for (index root = 0; root < entries.rows(); ++root) {
            for (waiting.assign(is_known[root] ? 0 : 1, root); !waiting.empty();) {
                const index i = waiting.back();
                waiting.pop_back();
                is_known[i] = true;
                for_each_in(i, [&](index j, const Entry& entry) {
                    const double mirror =
                        is_known[j] ? 0 : magnitude(scalar_cast<complex>(entries.coeff(j, i)));
                    if (mirror > 0) {
                        const double size = magnitude(scalar_cast<complex>(entry));
                        level[j] = level[i] + (mirror == size ? 0 : std::log(mirror / size) / 2);
                        is_known[j] = true;
                        waiting.push_back(j);
                    }
                });
            }
        }
        return level;
    }

    double skew_norm(const std::vector<double>& level) const {
        std::vector<double> sums(entries.rows());
        for_each([&](index i, index j, const Entry& entry) {
            const double ratio =
                level[i] == level[j] ? 1 : std::exp(std::clamp(level[j] - level[i], -300.0, 300.0));
            const auto mirror = scalar_cast<complex>(entries.coeff(j, i));
            const double size = std::sqrt(std::norm(scalar_cast<complex>(entry) * ratio -
                                                    std::conj(mirror) / ratio)) /
                                2;
            sums[i] += size;
            sums[j] += mirror == 0.0 ? size : 0;
        });
        return sums.empty() ? 0 : *std::max_element(sums.begin(), sums.end());
    }
};

} // namespace boost_efcm::detail

#endif
