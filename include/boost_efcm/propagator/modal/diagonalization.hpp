// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_DIAGONALIZATION_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_DIAGONALIZATION_HPP

#include <boost_efcm/linalg/dense/structure.hpp>
#include <boost_efcm/propagator/modal/block_basis.hpp>
#include <boost_efcm/propagator/modal/unitary_basis.hpp>

#include <algorithm>
#include <complex>
#include <functional>
#include <memory>
#include <vector>

namespace boost_efcm::detail {

/// A = from_modes diag(values) to_modes, as plain matrices that can act on either side of a state.
template <class Real>
struct diagonalization : cached {
    using complex = std::complex<Real>;

    std::vector<complex> values;
    matrix<complex> to_modes; ///< empty if A is diagonal
    matrix<complex> from_modes;
    /// The relative error of a step h, which is huge if there are no eigenvectors.
    std::function<double(double)> error = [](double /*h*/) { return 0.0; };

    /// That of A^H.
    diagonalization adjoint() const {
        diagonalization made = *this;
        made.to_modes = adjoint_of(from_modes);
        made.from_modes = adjoint_of(to_modes);
        for (complex& value : made.values) {
            value = std::conj(value);
        }
        return made;
    }

    bool is_real() const {
        const auto has_no_part = [](const complex& x) { return x.imag() == 0; };
        return std::all_of(values.begin(), values.end(), has_no_part) &&
               std::all_of(to_modes.data(), to_modes.data() + to_modes.size(), has_no_part);
    }
};

/// Makes the real coordinates y of each pair of complex eigenvalues into y1 + i y2 and y1 - i y2.
template <class Real>
void join_pairs(diagonalization<Real>& found) {
    const std::complex<Real> i(0, 1);
    for (index j = 0; j < found.to_modes.rows(); ++j) {
        if (found.values[j].imag() == 0) {
            continue;
        }
        for (index r = 0; r < found.to_modes.rows(); ++r) {
            found.to_modes(j + 1, r) =
                std::conj(found.to_modes(j, r) += i * found.to_modes(j + 1, r));
            found.from_modes(r, j) =
                (found.from_modes(r, j) - i * found.from_modes(r, j + 1)) / Real(2);
            found.from_modes(r, j + 1) = std::conj(found.from_modes(r, j));
        }
        found.values[j + 1] = std::conj(found.values[j]);
        ++j;
    }
}

template <class T>
diagonalization<real_t<T>> diagonalized(const matrix<T>& a) {
    using complex = std::complex<real_t<T>>;
    const index n = a.rows();
    const structure kind = structure_of(a);
    const bool has_real_entries = std::all_of(
        a.data(), a.data() + a.size(), [](const T& x) { return Eigen::numext::imag(x) == 0; });
    diagonalization<real_t<T>> found;
    if (kind == structure::diagonal) {
        for (index j = 0; j < n; ++j) {
            found.values.emplace_back(a(j, j));
        }
    } else if (kind == structure::hermitian ||
               (kind == structure::skew_hermitian && !has_real_entries)) {
        const unitary_basis<T> basis(a, kind);
        for (index j = 0; j < n; ++j) {
            found.values.push_back(scalar_cast<complex>(basis.modes[j]));
        }
        found.from_modes = converted<complex>(basis.columns());
        found.to_modes = adjoint_of(found.from_modes);
    } else {
        const auto basis = std::make_shared<const block_basis<T, T>>(a);
        found.error = [basis](double h) { return basis->error(h, 1); };
        matrix<T> vectors;
        matrix<T> inverse;
        basis->write_out(vectors, inverse, found.values);
        found.from_modes = converted<complex>(vectors);
        found.to_modes = converted<complex>(inverse);
        if constexpr (!is_complex<T>) {
            join_pairs(found);
        }
        for (complex& value : found.values) {
            value.real(kind == structure::skew_hermitian ? 0 : value.real());
        }
    }
    return found;
}

} // namespace boost_efcm::detail

#endif
