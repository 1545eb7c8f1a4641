// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_SPARSE_FRAME_HPP
#define BOOST_EFCM_PROPAGATOR_SPARSE_FRAME_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/work_pool.hpp>
#include <boost_efcm/linalg/sparse/mass_form.hpp>
#include <boost_efcm/linalg/sparse/sparse_matrix.hpp>

#include <algorithm>
#include <memory>
#include <vector>

namespace boost_efcm::detail {

/// How a sparse matrix stands in an A: it may act on each column of a state, and A may be M^-1 K.
template <class Real, class Entry>
struct sparse_frame {
    matrix_shape shape{};
    /// M and K, if there is an M.
    std::shared_ptr<const sparse_matrix<Entry>> m{};
    std::shared_ptr<const sparse_matrix<Entry>> k{};
    /// If the matrix is K rather than A, this solves with M.
    std::shared_ptr<const mass_form<Real>> weights{};
    work_pool<Real> columns{};

    /// What a product with A costs, in loops over a state.
    double cost(const sparse_matrix<Entry>& a) const {
        return a.cost() + (weights ? 4 + 3 * weights->fill() : 0);
    }

    /// Roughly the norm of A.
    double norm(const sparse_matrix<Entry>& a) const {
        double found = weights ? 0 : static_cast<double>(a.norm);
        for (index i = 0; weights && i < a.entries.rows(); ++i) {
            found = (std::max)(found, 4 * a.row_sum(i) / m->row_sum(i));
        }
        return found;
    }

    /// out += scale A x, where `out` is only written unless it `adds`.
    template <class Scalar>
    void multiply(const sparse_matrix<Entry>& a, const Scalar* x, const Real& scale, Scalar* out,
                  bool adds) const {
        const index n = a.entries.rows();
        if (!weights && !shape.by_rows) {
            for (index j = 0; j < shape.cols; ++j) {
                a.multiply(x + j * n, scale, out + j * n, adds);
            }
            return;
        }
        for_each_column(n, x, out, adds, [&](const Scalar* column, Scalar* image) {
            a.multiply(column, scale, image, false);
            if (weights) {
                weights->solve(reinterpret_cast<Real*>(image));
            }
        });
    }

    /// b = (M + gamma K)^-1 M b, where `solve(x)` applies that inverse to n entries.
    template <class Scalar, class Solve>
    void invert(index n, Scalar* b, Solve solve) const {
        if (!m && shape.cols == 1) {
            return solve(b);
        }
        for_each_column(n, b, b, false, [&](const Scalar* column, Scalar* image) {
            m ? m->multiply(column, Real(1), image, false) : void(std::copy_n(column, n, image));
            solve(image);
        });
    }

private:
    template <class Scalar, class Map>
    void for_each_column(index n, const Scalar* x, Scalar* out, bool adds, Map map) const {
        const auto loan = columns.borrow(2 * n * width<Scalar>);
        auto* work = loan.template data<Scalar>();
        const matrix_shape whole{n, shape.cols, shape.by_rows};
        for (index j = 0; j < whole.cols; ++j) {
            for (index i = 0; i < n; ++i) {
                work[i] = x[whole.place(i, j)];
            }
            map(work, work + n);
            for (index i = 0; i < n; ++i) {
                Scalar& entry = out[whole.place(i, j)];
                entry = adds ? Scalar(entry + work[n + i]) : work[n + i];
            }
        }
    }
};

} // namespace boost_efcm::detail

#endif
