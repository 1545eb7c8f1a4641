// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_PROPAGATOR_CHEBYSHEV_ELLIPSE_HPP
#define BOOST_EFCM_PROPAGATOR_CHEBYSHEV_ELLIPSE_HPP

#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <vector>

namespace boost_efcm::detail {

/// The ellipse centre + capacity (w + shape / w), |w| = 1, around the spectrum of an A. Its shape
/// is 1 for a real segment, 0 for a disc and -1 for an imaginary segment. With B = (A - centre) /
/// capacity, its Faber polynomials are Chebyshev's:
///
///     F_0 = 1,   F_1 = B,   F_2 = B F_1 - 2 shape,   F_{m+1} = B F_m - shape F_{m-1}.
struct ellipse {
    std::complex<double> centre;
    double capacity = 0;
    double shape = 0;

    /// The one with the same foci, on which F_m is ratio^m times as large.
    ellipse widened(double ratio) const {
        return {centre, capacity * ratio, shape / (ratio * ratio)};
    }

    /// The logarithm of the largest exp(-h z) on it.
    double growth(double h) const {
        return std::abs(h) * capacity * (1 + shape) - h * centre.real();
    }

    /// The degree after which the terms of exp(-h z) have fallen by exp(-fall), by Cauchy's bound.
    double degree(double h, double fall) const {
        const double tau = std::abs(h) * capacity;
        const auto at = [&](double excess) {
            const double radius = 1 + excess;
            return (tau * (radius + shape / radius - 1 - shape) + fall) / std::log(radius);
        };
        double excess = 4 * fall / (tau + 1e-30) + 4;
        double least = at(excess);
        for (double next = at(excess /= 2); next < least; next = at(excess /= 2)) {
            least = next;
        }
        return least + 1;
    }

    /// How many parts a step h needs, if each may grow by exp(hump), and is of moderate degree.
    double parts(double h, double hump) const {
        const double tau = std::abs(h) * capacity;
        return std::ceil((std::max)({1.0, growth(h) / hump, tau * (1 - shape) / 1000, tau / 1e6}));
    }

    /// All the terms of that step.
    double terms(double h, double fall, double hump) const {
        const double count = parts(h, hump);
        return count * degree(h / count, fall + (std::max)(0.0, growth(h / count)));
    }

    /// a_m with exp(-h z) = exp(growth(h) - i h Im(centre)) sum_m a_m F_m(z), for all m that
    /// matter. They are Bessel functions, from their recurrence run downward.
    template <class Real>
    void expand(const Real& h, double fall, std::vector<Real>& a) const {
        const Real tau = magnitude(h) * Real(capacity);
        const auto top = static_cast<std::size_t>(degree(static_cast<double>(h), fall)) + 2;
        a.assign(top + 2, Real(0));
        if (tau < (std::numeric_limits<Real>::min)() / (epsilon<Real>() * epsilon<Real>())) {
            a[0] = 1;
            return;
        }
        a[top] = 1;
        const Real inverse = 1 / tau;
        for (std::size_t m = top; m > 0; --m) {
            a[m - 1] = a[m] * (Real(m) * inverse) + Real(shape) * a[m + 1];
            if (const Real size = magnitude(a[m - 1]); size > 1e20) {
                std::for_each(a.begin() + m - 1, a.end(), [&](Real& x) { x /= size; });
            }
        }
        Real sum = a[0]; // at the edge w = 1
        Real power = 1;
        for (std::size_t m = 1; m <= top; ++m) {
            power = magnitude(power) > epsilon<Real>() ? Real(power * Real(shape)) : Real(0);
            sum += a[m] * (1 + power);
        }
        Real scale = 1 / sum;
        for (Real& x : a) {
            x *= scale;
            scale = h > 0 ? Real(-scale) : scale;
        }
    }
};

} // namespace boost_efcm::detail

#endif
