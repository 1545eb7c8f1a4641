// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_OPERATOR_FLOW_SPECTRUM_HPP
#define BOOST_EFCM_OPERATOR_FLOW_SPECTRUM_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The highest frequency at which u' + a u = g, or q'' + a q = g, rings for one of the values a.
/// A mode that is damped within two radians does not ring.
template <class Entry>
double highest_frequency(const Entry* values, index size, int order) {
    double highest = 0;
    for (index i = 0; i < size; ++i) {
        const auto a = scalar_cast<std::complex<double>>(values[i]);
        if (order == 2) {
            highest = std::max(highest, std::sqrt(std::abs(a.real()) + std::abs(a.imag())));
        } else if (std::abs(a.imag()) > 2 * std::abs(a.real())) {
            highest = std::max(highest, std::abs(a.imag()));
        }
    }
    return highest;
}

/// The eigenvalues of an operator, one for each mode of a state.
template <class Real>
struct spectrum {
    std::vector<std::complex<Real>> values;
    /// Reals in a mode: 2 if modes are complex, as they must be unless all values are real.
    int mode_width = 1;
    bool is_real = true;
    bool is_nonnegative = true;

    spectrum() = default;

    spectrum(std::vector<std::complex<Real>> eigenvalues, int reals_in_mode)
        : values(std::move(eigenvalues)), mode_width(reals_in_mode) {
        for (const std::complex<Real>& value : values) {
            is_real = is_real && value.imag() == 0;
            is_nonnegative = is_nonnegative && is_real && value.real() >= 0;
        }
    }

    index length() const { return static_cast<index>(values.size()) * mode_width; }
    std::size_t bytes() const { return values.size() * sizeof(values[0]); }
};

/// The spectrum that a state of `Scalar`s sees in the operator `a`, whose diagonal is every
/// `stride`-th of `values`.
template <class Scalar, class Operator, class Entry>
std::shared_ptr<const spectrum<work_t<real_t<Scalar>>>>
spectrum_of(const Operator& a, const Entry* values, index size, index stride) {

    using real = work_t<real_t<Scalar>>;
    const auto build = [&] {
        std::vector<std::complex<real>> eigenvalues(size);
        for (index i = 0; i < size; ++i) {
            eigenvalues[i] = scalar_cast<std::complex<real>>(values[i * stride]);
        }
        return std::make_shared<spectrum<real>>(std::move(eigenvalues), width<Scalar>);
    };
    return a.template derived<spectrum<real>>(build, width<Scalar>);
}

} // namespace boost_efcm::detail

#endif
