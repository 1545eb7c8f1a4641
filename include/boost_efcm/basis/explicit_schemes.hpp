// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_BASIS_EXPLICIT_SCHEMES_HPP
#define BOOST_EFCM_BASIS_EXPLICIT_SCHEMES_HPP

#include <boost_efcm/basis/expansion.hpp>
#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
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

/// An explicit tableau as a scheme.
template <class Tableau>
struct explicit_method {
    /// The entries of a row are consecutive; this is the first of them.
    static constexpr std::size_t first_entry(std::size_t row) {
        std::size_t first = 0;
        for (const tableau_entry& entry : Tableau::entries) {
            first += entry.row < row ? 1 : 0;
        }
        return first;
    }

    template <std::size_t First, std::size_t... I>
    static inputs<Tableau::entries[First + I].column...> columns(std::index_sequence<I...>);

    static constexpr std::size_t stages = Tableau::c.size() - 1;

    template <std::size_t Row>
    using inputs_of = decltype(columns<first_entry(Row)>(
        std::make_index_sequence<first_entry(Row + 1) - first_entry(Row)>()));

    template <class Real>
    static const scheme<work_t<Real>>& get() {
        static const scheme<work_t<Real>> method = build<work_t<Real>, guarded_t<Real>>();
        return method;
    }

private:
    template <class Real, class Precise>
    static scheme<Real> build() {
        scheme<Real> method;
        method.terms = 3;
        method.stages = stages;
        for (std::size_t r = 0; r <= stages; ++r) {
            auto& row = method.rows.emplace_back();
            row.time = Real(Tableau::c[r]);
            for (std::size_t e = first_entry(r); e < first_entry(r + 1); ++e) {
                row.inputs.push_back(static_cast<index>(Tableau::entries[e].column));
            }
            for (const double time : {Tableau::c[r], 1.5 - Tableau::c[r]}) {
                const matrix<Precise> projection = forcing<Precise>(r, time);
                if (std::any_of(projection.data(), projection.data() + projection.size(),
                                [](const Precise& x) { return x != 0; })) {
                    row.pieces.push_back(scheme<Real>::make_piece(Precise(time), projection));
                }
            }
        }
        return method;
    }

    /// h phi_m(-time V) is the solution at time h for the forcing x^(m-1) / (m-1)! / time, where
    /// x = t / (time h).
    template <class Precise>
    static matrix<Precise> forcing(std::size_t row, double time) {
        const std::size_t first = first_entry(row);
        const auto count = static_cast<index>(first_entry(row + 1) - first);
        return expansion<Precise>::of(3).coefficients(count, [&](const Precise& s, Precise* out) {
            const Precise x = s / time;
            for (index l = 0; l < count; ++l) {
                const tableau_entry& entry = Tableau::entries[first + l];
                const std::array<double, 3>& a = time == 1 ? entry.phi : entry.psi;
                out[l] = (a[0] + a[1] * x + a[2] * x * x / 2) / time;
            }
        });
    }
};

} // namespace boost_efcm::detail

#endif
