// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_JACOBIAN_PENCIL_HPP
#define BOOST_EFCM_JACOBIAN_PENCIL_HPP

#include <boost_efcm/core/limits.hpp>
#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/statistics.hpp>
#include <boost_efcm/linalg/sparse/compressed.hpp>
#include <boost_efcm/linalg/sparse/mass_form.hpp>
#include <boost_efcm/math/tableau/radau_table.hpp>

#include <cstddef>
#include <memory>

namespace boost_efcm::detail {

/// The matrices of M w' = J w.
template <class Real>
struct pencil {
    compressed<Real> jacobian;
    std::shared_ptr<const mass_form<Real>> mass; ///< null for the identity
    std::size_t version = 0;                     ///< counts the changes of the Jacobian

    // Where the user solves, the Jacobian is empty, and these stand in for its entries.

    bool is_stored = true;
    bool has_setup = false;
    std::vector<Real> terms{}; ///< sum_j |J_ij u_j|, roughly
    Real radius = 0;           ///< of its spectrum, roughly

    index size() const { return is_stored ? jacobian.size() : static_cast<index>(terms.size()); }
    bool has_constraints() const { return mass && !mass->is_regular(); }

    /// Calls `visit(i, value)` for the entries of column j of M.
    template <class Visit>
    EIGEN_ALWAYS_INLINE void for_mass_column(index j, Visit visit) const {
        mass ? mass->entries.for_column(j, visit) : visit(j, Real(1));
    }

    /// out = M x, on SIMD packs. There is a mass matrix.
    void weigh(const simd_pack<Real>* x, simd_pack<Real>* out) const {
        std::fill_n(out, size(), simd_pack<Real>::all(0));
        mass->entries.add_product(x, out);
    }

    /// Sets `found` to the rounding in `factor` f(u), by the terms that the Jacobian shows in it.
    void find_rounding(const Real* u, const Real& factor, std::vector<Real>& found) const {
        const Real share = 8 * epsilon<Real>() * factor;
        found.assign(size(), Real(0));
        add_scaled(found.data(), terms.data(), share, static_cast<index>(terms.size()));
        jacobian.for_each([&](index i, index j, const Real& value) {
            found[i] += share * magnitude<Real>(value * u[j]);
        });
    }

    /// Whether f(u) is zero to that rounding.
    bool rests(const Real* u, const Real* f, std::vector<Real>& room) const {
        find_rounding(u, 1, room);
        return std::equal(room.begin(), room.end(), f,
                          [](const Real& most, const Real& x) { return magnitude(x) <= most; });
    }

    /// sigma M - J
    compressed<Real> shifted(const Real& sigma) const {
        return weighted_sum(sigma, mass ? mass->entries : compressed<Real>::band(size(), 0, 0, 1),
                            Real(-1), jacobian);
    }
};

/// The matrices pole M - h J, for the poles of a table.
template <class Real>
struct shifts {
    const pencil<Real>& matrices;
    const radau_table<Real>& table;
    Real h;
    const limits& bounds;
    step_statistics& counts;

    /// The real shift of M that is most like the poles over h.
    Real sigma() const { return static_cast<Real>(table.radius) / h; }

    /// Calls `add(i, lanes)` for the terms of column j, for that group of poles.
    template <class Add>
    EIGEN_ALWAYS_INLINE void for_column(index group, index j, Add add) const {
        using part = typename simd_pack<Real>::part;
        matrices.jacobian.for_column(j, [&, by = Real(-h)](index i, const Real& value) {
            add(i, simd_pack<Real>{part::Constant(by * value), part::Zero()});
        });
        matrices.for_mass_column(
            j, [&](index i, const Real& value) { add(i, table.poles[group] * value); });
    }
};

/// What the linear algebra of a pencil costs, in cycles for each unknown.
struct pencil_costs {
    double factor = 0;
    double solve = 0;
    /// The contraction that an inexact solve may show, however good the Jacobian is. Only factors
    /// that are inexact serve steps of several lengths.
    double contraction = 0;
};

/// Solves with some shifts. A vector has an array of SIMD packs for each group of poles, one after
/// another.
template <class Real>
class shifted_factors {
public:
    virtual ~shifted_factors() = default;

    /// Returns whether the matrices are regular.
    virtual bool factor(const shifts<Real>& step) = 0;
    /// Whether the last factors will do for this step too.
    virtual bool serves(const shifts<Real>& step) const = 0;
    /// Solves in place, well enough for Newton's method.
    virtual void solve(const shifts<Real>& step, simd_pack<Real>* x) = 0;
    /// The same for one group, with any poles of about the right size.
    virtual void filter(const shifts<Real>& step, simd_pack<Real>* x) = 0;

    pencil_costs costs;
    const char* name = "";
};

} // namespace boost_efcm::detail

#endif
