// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_SHIFTED_BAND_HPP
#define BOOST_EFCM_PROPAGATOR_SHIFTED_BAND_HPP

#include <boost_efcm/basis/balance.hpp>
#include <boost_efcm/basis/batch.hpp>
#include <boost_efcm/basis/schur.hpp>
#include <boost_efcm/propagator/cache.hpp>
#include <boost_efcm/propagator/shifted/radau_poles.hpp>

#include <algorithm>
#include <complex>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A real A = S B S^-1 with a banded B. S reorders the unknowns of a sparse A, or brings a dense
/// one to Hessenberg's form.
template <class Real>
struct band_form : cached {
    index size = 0;
    index lower = 0;
    index upper = 0;
    std::vector<Real> entries; ///< row by row; empty if A has no such form
    std::vector<index> origins;
    std::vector<index> order; ///< S, as the unknown of each row of B, or
    matrix<Real> basis;       ///< as a matrix, or neither if it is the identity
    matrix<Real> inverse;

    void shape(index n, index below, index above) {
        size = n;
        lower = below;
        upper = above;
        index count = 0;
        for (index i = 0; i < n; ++i) {
            origins.push_back(count - first(i));
            count += end(i) - first(i);
        }
        entries.assign(count, Real(0));
    }

    /// Entry (i, j) is at row(i) + j, for j from first(i) to before end(i).
    index row(index i) const { return origins[i]; }
    index first(index i) const { return std::max<index>(0, i - lower); }
    index end(index i) const { return std::min(size, i + upper + 1); }

    /// out = S^-1 x, where the entries of x lie `stride` apart. `spare` is work space.
    void enter(const Real* x, index stride, Real* out, Real* spare) const {
        Real* gathered = basis.size() > 0 ? spare : out;
        if (order.empty() && stride == 1) {
            std::copy_n(x, size, gathered);
        } else {
            for (index i = 0; i < size; ++i) {
                gathered[i] = x[(order.empty() ? i : order[i]) * stride];
            }
        }
        if (basis.size() > 0) {
            std::fill_n(out, size, Real(0));
            add_product(out, panel_of(inverse), spare);
        }
    }

    /// out += S y, likewise.
    void leave(const Real* y, Real* out, index stride, Real* spare) const {
        if (basis.size() > 0) {
            std::fill_n(spare, size, Real(0));
            add_product(spare, panel_of(basis), y);
            y = spare;
        }
        if (order.empty() && stride == 1) {
            return add_scaled(out, y, Real(1), size);
        }
        for (index i = 0; i < size; ++i) {
            out[(order.empty() ? i : order[i]) * stride] += y[i];
        }
    }

    /// out = B y
    void multiply(const Real* y, Real* out) const {
        for (index i = 0; i < size; ++i) {
            out[i] = 0;
            for (index j = first(i); j < end(i); ++j) {
                out[i] += entries[row(i) + j] * y[j];
            }
        }
    }
};

template <class Real>
std::shared_ptr<const band_form<Real>> hessenberg_form(matrix<Real> a) {
    const index n = a.rows();
    const std::vector<Real> scale = balance(panel_of(a));
    const Real unit = normalize(a);
    const schur_form<Real> form(std::move(a));
    auto b = std::make_shared<band_form<Real>>();
    b->shape(n, 1, n - 1);
    for (index i = 0; i < n; ++i) {
        for (index j = b->first(i); j < n; ++j) {
            b->entries[b->row(i) + j] = form.t(i, j) * unit;
        }
    }
    b->basis = tabulate<Real>(n, n, [&](index i, index j) { return form.q(i, j) * scale[i]; });
    b->inverse = tabulate<Real>(n, n, [&](index i, index j) { return form.q(j, i) / scale[j]; });
    return b;
}

/// The LU factors of pole + h B for all of Radau's poles, side by side in vector lanes. The poles
/// have a positive real part, so where B damps no pivoting is needed.
template <class Real>
class band_factors final : public cached {
public:
    using lanes = batch<std::complex<Real>, radau_poles::count>;

    static lanes packed(const radau_poles::values& x) {
        lanes found;
        for (int p = 0; p < radau_poles::count; ++p) {
            found.set(p, scalar_cast<std::complex<Real>>(x[p]));
        }
        return found;
    }

    band_factors(const band_form<Real>& b, const Real& h) {
        m_factors.reserve(b.entries.size());
        for (const Real& entry : b.entries) {
            m_factors.push_back(lanes::all(h * entry));
        }
        const lanes poles = packed(radau_poles::get().poles());
        for (index i = 0; i < b.size && m_is_stable; ++i) {
            lanes* row = m_factors.data() + b.row(i);
            Real size = magnitude(poles.get(0));
            for (index j = b.first(i); j < b.end(i); ++j) {
                size = larger(size, magnitude(row[j].re[0]));
            }
            row[i] = row[i] + poles;
            for (index k = b.first(i); k < i; ++k) {
                const lanes* above = m_factors.data() + b.row(k);
                const lanes multiple = row[k] = row[k] * above[k] * Real(-1);
                for (index j = k + 1; j < b.end(k); ++j) {
                    row[j] = row[j] + multiple * above[j];
                }
            }
            typename lanes::part grown = lanes::part::Zero();
            for (index j = i; j < b.end(i); ++j) {
                grown = grown.max(row[j].re.abs() + row[j].im.abs());
            }
            row[i] = row[i].inverse();
            m_is_stable = grown.maxCoeff() <= 1000 * size && is_finite(row[i].re.sum());
        }
    }

    /// Whether the elimination left the rows about as large as they were.
    bool is_stable() const { return m_is_stable; }
    std::size_t bytes() const override { return m_factors.size() * sizeof(lanes); }

    /// Solves for x, where `load(i)` is entry i of the right-hand sides.
    template <class Load>
    BOOST_EFCM_KERNEL void solve(const band_form<Real>& b, Load load, lanes* x) const {
        for (index i = 0; i < b.size; ++i) {
            const lanes* row = m_factors.data() + b.row(i);
            lanes sum = load(i);
            for (index j = b.first(i); j < i; ++j) {
                sum = sum + row[j] * x[j];
            }
            x[i] = sum;
        }
        for (index i = b.size - 1; i >= 0; --i) {
            const lanes* row = m_factors.data() + b.row(i);
            lanes sum = x[i] * Real(-1);
            for (index j = b.end(i) - 1; j > i; --j) {
                sum = sum + row[j] * x[j];
            }
            x[i] = sum * (row[i] * Real(-1));
        }
    }

private:
    std::vector<lanes> m_factors; // -L below the diagonal, 1 / U on it, and U above
    bool m_is_stable = true;
};

} // namespace boost_efcm::detail

#endif
