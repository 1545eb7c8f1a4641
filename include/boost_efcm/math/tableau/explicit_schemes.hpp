// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_TABLEAU_EXPLICIT_SCHEMES_HPP
#define BOOST_EFCM_MATH_TABLEAU_EXPLICIT_SCHEMES_HPP

#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/quadrature/expansion.hpp>
#include <boost_efcm/math/tableau/scheme.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace boost_efcm::detail {

/// An entry of an exponential Runge-Kutta tableau, as multiples of phi_1 to phi_3 at -V, and of
/// psi_1 to psi_3, which are the same functions at -V/2. All multiples are exact in binary.
struct tableau_entry {
    std::size_t row;
    std::size_t column;
    std::array<double, 3> phi;
    std::array<double, 3> psi;
};

// In each tableau the last row holds the weights b, and c ends with its time, 1.

/// Cox and Matthews, "Exponential time differencing for stiff systems".
struct cox_matthews_tableau {
    static constexpr std::array<double, 5> c{0, 0.5, 0.5, 1, 1};
    static constexpr std::array<tableau_entry, 8> entries{{
        {1, 0, {}, {0.5, 0, 0}},
        {2, 1, {}, {0.5, 0, 0}},
        {3, 0, {1, 0, 0}, {-1, 0, 0}},
        {3, 2, {}, {1, 0, 0}},
        {4, 0, {1, -3, 4}, {}},
        {4, 1, {0, 2, -4}, {}},
        {4, 2, {0, 2, -4}, {}},
        {4, 3, {0, -1, 4}, {}},
    }};
};

/// Krogstad, "Generalized integrating factor methods for stiff PDEs".
struct krogstad_tableau {
    static constexpr std::array<double, 5> c{0, 0.5, 0.5, 1, 1};
    static constexpr std::array<tableau_entry, 9> entries{{
        {1, 0, {}, {0.5, 0, 0}},
        {2, 0, {}, {0.5, -1, 0}},
        {2, 1, {}, {0, 1, 0}},
        {3, 0, {1, -2, 0}, {}},
        {3, 2, {0, 2, 0}, {}},
        {4, 0, {1, -3, 4}, {}},
        {4, 1, {0, 2, -4}, {}},
        {4, 2, {0, 2, -4}, {}},
        {4, 3, {0, -1, 4}, {}},
    }};
};

/// Hochbruck and Ostermann, "Explicit exponential Runge-Kutta methods for semilinear parabolic
/// problems".
struct hochbruck_ostermann_tableau {
    static constexpr std::array<double, 6> c{0, 0.5, 0.5, 1, 0.5, 1};
    static constexpr std::array<tableau_entry, 13> entries{{
        {1, 0, {}, {0.5, 0, 0}},
        {2, 0, {}, {0.5, -1, 0}},
        {2, 1, {}, {0, 1, 0}},
        {3, 0, {1, -2, 0}, {}},
        {3, 1, {0, 1, 0}, {}},
        {3, 2, {0, 1, 0}, {}},
        {4, 0, {0, -0.25, 1}, {0.5, -0.75, 0.5}},
        {4, 1, {0, 0.25, -1}, {0, 0.5, -0.5}},
        {4, 2, {0, 0.25, -1}, {0, 0.5, -0.5}},
        {4, 3, {0, -0.25, 1}, {0, -0.25, 0.5}},
        {5, 0, {1, -3, 4}, {}},
        {5, 3, {0, -1, 4}, {}},
        {5, 4, {0, 4, -8}, {}},
    }};
};

/// h phi_m(-time V) is the solution at time h for the forcing x^(m-1) / (m-1)! / time, where
/// x = t / (time h). This is the forcing that `count` entries of a row stand for.
template <class Precise>
matrix<Precise> forcing_of(const tableau_entry* entries, index count, double time) {
    return expansion<Precise>::of(3).coefficients(count, [&](const Precise& s, Precise* out) {
        const Precise x = s / time;
        for (index l = 0; l < count; ++l) {
            const std::array<double, 3>& a = time == 1 ? entries[l].phi : entries[l].psi;
            out[l] = (a[0] + a[1] * x + a[2] * x * x / 2) / time;
        }
    });
}

/// An explicit tableau as a scheme.
template <class Real>
scheme<work_t<Real>> explicit_scheme(const std::vector<double>& c,
                                     const std::vector<tableau_entry>& entries) {
    using guarded = guarded_t<Real>;
    scheme<work_t<Real>> method;
    method.terms = 3;
    method.stages = static_cast<index>(c.size()) - 1;
    method.order = 4;
    std::size_t next = 0;
    for (std::size_t r = 0; r < c.size(); ++r) {
        auto& row = method.rows.emplace_back();
        row.time = c[r];
        const tableau_entry* first = entries.data() + next;
        for (; next < entries.size() && entries[next].row == r; ++next) {
            row.inputs.push_back(static_cast<index>(entries[next].column));
        }
        for (const double time : {c[r], 1.5 - c[r]}) {
            const matrix<guarded> projection =
                forcing_of<guarded>(first, entries.data() + next - first, time);
            if (std::any_of(projection.data(), projection.data() + projection.size(),
                            [](const guarded& x) { return x != 0; })) {
                row.pieces.push_back(method.make_piece(guarded(time), projection));
            }
        }
    }
    return method;
}

/// The same, built once.
template <class Tableau, class Real>
const scheme<work_t<Real>>& scheme_of(bool /*has_probe*/) {
    return lasting([] {
        return explicit_scheme<Real>({Tableau::c.begin(), Tableau::c.end()},
                                     {Tableau::entries.begin(), Tableau::entries.end()});
    });
}

} // namespace boost_efcm::detail

#endif
