// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_ROOTS_CHEBYSHEV_PANEL_HPP
#define BOOST_EFCM_MATH_ROOTS_CHEBYSHEV_PANEL_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

namespace boost_efcm::detail {

template <class Real>
int sign_of(const Real& y) {
    return (y > 0 ? 1 : 0) - (y < 0 ? 1 : 0);
}

/// A function's values at the Chebyshev points of an interval, and what they tell of it.
template <class Real>
class chebyshev_panel {
public:
    static constexpr std::size_t degree = 16;

    template <class F>
    chebyshev_panel(F& f, const Real& from, const Real& to) {
        for (std::size_t i = 0; i <= degree; ++i) {
            x[i] = i == degree ? to : Real(from + (to - from) * Real((1 - cosine(i)) / 2));
            y[i] = f(x[i]);
            largest = (std::max)(largest, magnitude(y[i]));
        }
    }

    /// The largest of the last four Chebyshev coefficients.
    Real interpolation_error() const {
        Real error = 0;
        for (std::size_t j = degree - 3; j <= degree; ++j) {
            Real sum = 0;
            for (std::size_t i = 0; i <= degree; ++i) {
                sum += y[i] * Real(cosine(i * j) * (i % degree == 0 ? 1 : 2) / degree);
            }
            error = (std::max)(error, magnitude(sum));
        }
        return error;
    }

    /// Whether f, of one sign at samples i and i + 1, bends enough to reach zero between them.
    bool may_dip(std::size_t i) const {
        if (sign_of(y[i]) * sign_of(y[i + 1]) <= 0) {
            return false;
        }
        Real bend = 0;
        for (std::size_t m = std::max<std::size_t>(i, 1); m <= (std::min)(i + 1, degree - 1); ++m) {
            const Real left = x[m] - x[m - 1];
            const Real right = x[m + 1] - x[m];
            if (left > 0 && right > 0) {
                const Real turn = (y[m + 1] - y[m]) / right - (y[m] - y[m - 1]) / left;
                bend = std::max<Real>(bend, sign_of(y[i]) * turn / (left + right));
            }
        }
        const Real width = x[i + 1] - x[i];
        return (std::min)(magnitude(y[i]), magnitude(y[i + 1])) < bend * width * width;
    }

    /// The two sides of a jump, at most `width` apart, if the largest change between samples is
    /// one: however often that is bisected, one half has four times the change of the other.
    template <class F>
    std::optional<std::pair<Real, Real>> jump(F& f, const Real& width) const {
        std::size_t at = 0;
        for (std::size_t i = 1; i < degree; ++i) {
            at = magnitude<Real>(y[i + 1] - y[i]) > magnitude<Real>(y[at + 1] - y[at]) ? i : at;
        }
        std::pair<Real, Real> sides{x[at], x[at + 1]};
        std::pair<Real, Real> values{y[at], y[at + 1]};
        while (sides.second - sides.first > width) {
            const Real middle = sides.first + (sides.second - sides.first) / 2;
            const Real value = f(middle);
            const Real left = magnitude<Real>(value - values.first);
            const Real right = magnitude<Real>(values.second - value);
            if ((std::max)(left, right) <= 4 * (std::min)(left, right)) {
                return std::nullopt;
            }
            (left > right ? sides.second : sides.first) = middle;
            (left > right ? values.second : values.first) = value;
        }
        return sides;
    }

    std::array<Real, degree + 1> x{};
    std::array<Real, degree + 1> y{};
    Real largest = 0;

private:
    /// cos(pi i / degree)
    static double cosine(std::size_t i) {
        static const std::array<double, 2 * degree> table = [] {
            std::array<double, 2 * degree> values{};
            for (std::size_t m = 0; m < values.size(); ++m) {
                values[m] = std::cos(std::acos(-1.0) * static_cast<double>(m) / degree);
            }
            return values;
        }();
        return table[i % table.size()];
    }
};

} // namespace boost_efcm::detail

#endif
