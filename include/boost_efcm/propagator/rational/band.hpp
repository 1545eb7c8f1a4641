// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_RATIONAL_BAND_HPP
#define BOOST_EFCM_PROPAGATOR_RATIONAL_BAND_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/linalg/band/band_lu.hpp>
#include <boost_efcm/linalg/dense/balance.hpp>
#include <boost_efcm/linalg/dense/schur.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/math/tableau/radau_table.hpp>
#include <boost_efcm/propagator/cache.hpp>

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// A real A = S B S^-1 with a banded B. S reorders the unknowns of a sparse A, or brings a dense
/// one to Hessenberg's form.
template <class Real>
struct band_form : cached {
    compressed<Real> entries; ///< those of B, or none if A has no such form
    std::vector<index> order; ///< S, as the unknown of each row of B, or
    matrix<Real> basis;       ///< as a matrix, or neither if it is the identity
    matrix<Real> inverse;

    index size() const { return entries.size(); }

    /// out = S^-1 x, where the entries of x lie `stride` apart. `spare` is work space.
    void enter(const Real* x, index stride, Real* out, Real* spare) const {
        Real* gathered = basis.size() > 0 ? spare : out;
        if (order.empty() && stride == 1) {
            std::copy_n(x, size(), gathered);
        } else {
            for (index i = 0; i < size(); ++i) {
                gathered[i] = x[(order.empty() ? i : order[i]) * stride];
            }
        }
        if (basis.size() > 0) {
            std::fill_n(out, size(), Real(0));
            add_product(out, panel_of(inverse), spare);
        }
    }

    /// out += S y, likewise.
    void leave(const Real* y, Real* out, index stride, Real* spare) const {
        if (basis.size() > 0) {
            std::fill_n(spare, size(), Real(0));
            add_product(spare, panel_of(basis), y);
            y = spare;
        }
        if (order.empty() && stride == 1) {
            return add_scaled(out, y, Real(1), size());
        }
        for (index i = 0; i < size(); ++i) {
            out[(order.empty() ? i : order[i]) * stride] += y[i];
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
    for (index j = 0; j < n; ++j) {
        for (index i = 0; i < (std::min)(j + 2, n); ++i) {
            b->entries.push(i, form.t(i, j) * unit);
        }
        b->entries.close();
    }
    b->basis = tabulate<Real>(n, n, [&](index i, index j) { return form.q(i, j) * scale[i]; });
    b->inverse = tabulate<Real>(n, n, [&](index i, index j) { return form.q(j, i) / scale[j]; });
    return b;
}

/// The factors of pole + h B, for the poles of a table that fill one SIMD pack.
template <class Real>
struct band_factors final : cached {
    band_factors(const compressed<Real>& b, const radau_table<Real>& table, const Real& h)
        : lower(b.widths().first), upper(b.widths().second), lu(b.size(), lower, upper),
          m_bytes(bytes_for(b)) {
        is_regular = lu.factor([&](index j, auto add) {
            b.for_column(
                j, [&](index i, const Real& value) { add(i, simd_pack<Real>::all(h * value)); });
            add(j, table.poles[0]);
        });
    }

    static std::size_t bytes_for(const compressed<Real>& b) {
        const auto [below, above] = b.widths();
        return bytes_of_table<simd_pack<Real>>(b.size(),
                                               band_lu<Real>::height(b.size(), below, above));
    }

    std::size_t bytes() const override { return m_bytes; }

    index lower;
    index upper;
    band_lu<Real> lu;
    bool is_regular;

private:
    std::size_t m_bytes;
};

} // namespace boost_efcm::detail

#endif
