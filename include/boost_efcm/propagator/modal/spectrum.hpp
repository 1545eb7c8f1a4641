// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_MODAL_SPECTRUM_HPP
#define BOOST_EFCM_PROPAGATOR_MODAL_SPECTRUM_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>
#include <vector>

namespace boost_efcm::detail {

/// The highest frequency at which u' + a u = g, or q'' + a q = g, oscillates for one of the values
/// a. A mode that is damped within two radians does not oscillate.
template <class Entry>
double highest_frequency(const Entry* values, index size, int order) {
    double highest = 0;
    for (index i = 0; i < size; ++i) {
        const auto a = scalar_cast<std::complex<double>>(values[i]);
        if (order == 2) {
            highest = (std::max)(highest, std::sqrt(std::abs(a.real()) + std::abs(a.imag())));
        } else if (std::abs(a.imag()) > 2 * std::abs(a.real())) {
            highest = (std::max)(highest, std::abs(a.imag()));
        }
    }
    return highest;
}

/// The eigenvalues of an operator, one for each mode of a state. On a grid of several dimensions
/// most of them repeat. Each is then held once, and so are its factors in a propagator.
template <class Real>
struct spectrum {
    std::vector<std::complex<Real>> values;
    /// Where in `values` each mode has its own. Empty if those are in the order of the modes.
    std::vector<std::uint32_t> places;
    /// Reals in a mode: 2 if modes are complex, as they must be unless all values are real.
    int mode_width = 1;
    bool is_real = true;
    bool is_nonnegative = true;
    double radius = 0;

    spectrum() = default;

    spectrum(std::vector<std::complex<Real>> eigenvalues, int reals_in_mode, bool may_share = true)
        : values(std::move(eigenvalues)), mode_width(reals_in_mode) {
        if (may_share && values.size() >= 1024) { // smaller tables stay in the processor's cache
            share_repeats();
        }
        for (const std::complex<Real>& value : values) {
            is_real = is_real && value.imag() == 0;
            is_nonnegative = is_nonnegative && is_real && value.real() >= 0;
            radius =
                (std::max)(radius, std::sqrt(std::norm(scalar_cast<std::complex<double>>(value))));
        }
    }

    index modes() const {
        return static_cast<index>(places.empty() ? values.size() : places.size());
    }
    index length() const { return modes() * mode_width; }

    const std::complex<Real>& operator[](index mode) const {
        return values[places.empty() ? mode : places[mode]];
    }

    void conjugate() {
        for (std::complex<Real>& value : values) {
            value = std::conj(value);
        }
    }

    double frequency(int order) const {
        return highest_frequency(values.data(), static_cast<index>(values.size()), order);
    }

private:
    static std::uint64_t hash(const std::complex<Real>& value) {
        const double mixed =
            static_cast<double>(value.real()) + static_cast<double>(value.imag()) * 0.7548776662;
        std::uint64_t bits = 0;
        std::memcpy(&bits, &mixed, sizeof(bits));
        return (bits ^ bits >> 32U) * 0x9e3779b97f4a7c15U >> 32U;
    }

    /// A table by value is slower to read, so it is taken only if it is at most a third the size.
    void share_repeats() {
        const std::size_t most = std::min<std::size_t>(values.size() / 3, std::size_t{1} << 30U);
        std::vector<std::uint32_t> buckets(2 * most); // 1 + a place, or 0 if empty
        std::vector<std::complex<Real>> distinct;
        std::vector<std::uint32_t> found;
        found.reserve(values.size());
        for (const std::complex<Real>& value : values) {
            std::size_t b = hash(value) * buckets.size() >> 32U;
            while (buckets[b] != 0 && distinct[buckets[b] - 1] != value) {
                b = b + 1 == buckets.size() ? 0 : b + 1;
            }
            if (buckets[b] == 0) {
                if (distinct.size() == most) {
                    return;
                }
                distinct.push_back(value);
                buckets[b] = static_cast<std::uint32_t>(distinct.size());
            }
            found.push_back(buckets[b] - 1);
        }
        values.swap(distinct);
        places.swap(found);
    }
};

} // namespace boost_efcm::detail

#endif
