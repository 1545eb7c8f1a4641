// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_QUADRATURE_QUADRATURE_HPP
#define BOOST_EFCM_MATH_QUADRATURE_QUADRATURE_HPP

#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/quadrature/legendre.hpp>

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace boost_efcm {
namespace detail {

/// The zeros on [0, 1], rising, of sum_j a_j L_j(2s - 1), where L_j(1) = 1 are Legendre's
/// polynomials. They must be real and simple, and `known` lists those at 0 and 1.
template <class Real>
std::vector<Real> legendre_series_zeros(const std::vector<Real>& a, std::vector<Real> known) {
    // Newton's method falls monotonically from the right onto the largest zero not yet divided out.
    const int degree = static_cast<int>(a.size()) - 1;
    while (known.size() + 1 < a.size()) {
        Real s = Real(9) / 8;
        for (bool falling = true; falling;) {
            const Real x = 2 * s - 1;
            Real value = 0;
            Real slope = 0;
            std::array<Real, 2> l{0, 1};
            Real derivative = 0;
            for (int j = 0; j <= degree; ++j) {
                value += a[j] * l[1];
                slope += 2 * a[j] * derivative;
                derivative = x * derivative + (j + 1) * l[1];
                l = {l[1], Real(((2 * j + 1) * x * l[1] - j * l[0]) / (j + 1))};
            }
            for (const Real& zero : known) {
                slope -= value / (s - zero);
            }
            const Real next = s - value / slope;
            falling = s - next > epsilon<Real>();
            s = next;
        }
        known.push_back(s);
    }
    std::sort(known.begin(), known.end());
    return known;
}

template <class Real>
std::vector<Real> gauss_nodes(std::size_t k) {
    std::vector<Real> a(k + 1, Real(0));
    a[k] = 1;
    return legendre_series_zeros<Real>(a, {});
}

template <class Real>
std::vector<Real> radau_nodes(std::size_t k) {
    std::vector<Real> a(k + 1, Real(0));
    a[k] = 1;
    a[k - 1] = -1;
    return legendre_series_zeros<Real>(a, {Real(1)});
}

/// Lobatto's nodes. A `skew` below 1 in size moves the inner ones, and costs the rule one order.
template <class Real>
std::vector<Real> lobatto_nodes(std::size_t k, const Real& skew = 0) {
    std::vector<Real> a(k + 1, Real(0));
    a[k] = 1;
    a[k - 2] = -1;
    if (k > 2) {
        a[k - 1] = skew;
        a[k - 3] = -skew;
    }
    return legendre_series_zeros<Real>(a, {Real(0), Real(1)});
}

/// The weights 1 / sum_{j<k} P_j(c_l)^2 of a rule on k nodes whose order is at least 2k - 1.
template <class Real>
std::vector<Real> christoffel_weights(const std::vector<Real>& nodes) {
    const std::size_t terms = nodes.size();
    std::vector<Real> weights;
    std::vector<Real> p(terms);
    for (const Real& c : nodes) {
        legendre(c, static_cast<index>(terms), p.data());
        Real sum = 0;
        for (const Real& value : p) {
            sum += value * value;
        }
        weights.push_back(1 / sum);
    }
    return weights;
}

template <class Real, std::size_t K, class Precise>
std::array<Real, K> rounded(const std::vector<Precise>& values) {
    std::array<Real, K> result{};
    std::transform(values.begin(), values.end(), result.begin(),
                   [](const Precise& value) { return static_cast<Real>(value); });
    return result;
}

} // namespace detail

// A quadrature on [0, 1] is a type with the four members below: `size` nodes, rising, and their
// weights, to the precision of `Real`, exact for polynomials of degree below `order`.

/// The Gauss-Legendre rule on K nodes. The methods on it are symmetric.
template <std::size_t K>
struct gauss_legendre {
    static constexpr std::size_t size = K;
    static constexpr std::size_t order = 2 * K;

    template <class Real>
    static std::array<Real, K> nodes() {
        return detail::rounded<Real, K>(detail::gauss_nodes<detail::guarded_t<Real>>(K));
    }

    template <class Real>
    static std::array<Real, K> weights() {
        return detail::rounded<Real, K>(
            detail::christoffel_weights(detail::gauss_nodes<detail::guarded_t<Real>>(K)));
    }
};

/// Radau's rule on K nodes, the last of which is 1. It suits strongly damped problems.
template <std::size_t K>
struct radau_right {
    static constexpr std::size_t size = K;
    static constexpr std::size_t order = 2 * K - 1;

    template <class Real>
    static std::array<Real, K> nodes() {
        return detail::rounded<Real, K>(detail::radau_nodes<detail::guarded_t<Real>>(K));
    }

    template <class Real>
    static std::array<Real, K> weights() {
        return detail::rounded<Real, K>(
            detail::christoffel_weights(detail::radau_nodes<detail::guarded_t<Real>>(K)));
    }
};

/// Lobatto's rule on K nodes, 0 and 1 among them.
template <std::size_t K>
struct lobatto {
    static_assert(K >= 2, "boost_efcm: a Lobatto rule needs at least two nodes.");
    static constexpr std::size_t size = K;
    static constexpr std::size_t order = 2 * K - 2;

    template <class Real>
    static std::array<Real, K> nodes() {
        return detail::rounded<Real, K>(detail::lobatto_nodes<detail::guarded_t<Real>>(K));
    }

    template <class Real>
    static std::array<Real, K> weights() {
        using guarded = detail::guarded_t<Real>;
        std::vector<guarded> b;
        std::array<guarded, K> p{};
        for (const guarded& c : detail::lobatto_nodes<guarded>(K)) {
            detail::legendre(c, detail::index{K}, p.data());
            b.push_back(guarded(2 * K - 1) / (guarded(K * (K - 1)) * p.back() * p.back()));
        }
        return detail::rounded<Real, K>(b);
    }
};

} // namespace boost_efcm

#endif
