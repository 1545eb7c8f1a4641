// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_BASIS_COLLOCATION_SCHEMES_HPP
#define BOOST_EFCM_BASIS_COLLOCATION_SCHEMES_HPP

#include <boost_efcm/basis/expansion.hpp>
#include <boost_efcm/basis/quadrature.hpp>
#include <boost_efcm/basis/scheme.hpp>
#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/scalar.hpp>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

namespace boost_efcm::detail {

/// Throws unless the rule has the order that it claims, to the precision of `Real`.
template <class Real, class Precise>
void require_order(const std::vector<Precise>& c, const std::vector<Precise>& b,
                   std::size_t order) {
    std::vector<Precise> power = b;
    for (const Precise& node : c) {
        if (!is_finite(node) || node < 0 || node > 1) {
            refuse("a quadrature's nodes must lie in [0, 1], but one is ", node);
        }
    }
    for (std::size_t degree = 0; degree < order; ++degree) {
        Precise sum = 0;
        Precise size = 0;
        for (std::size_t l = 0; l < c.size(); ++l) {
            sum += power[l];
            size += magnitude(power[l]);
            power[l] *= c[l];
        }
        const Precise error = sum - 1 / Precise(degree + 1);
        if (!is_finite(error) ||
            magnitude(error) > Precise(epsilon<Real>()) * 64 * Precise(c.size() + degree) * size) {
            refuse("a quadrature claims order ", order, ", but errs by ", error, " on degree ",
                   degree);
        }
    }
}

/// The times of a step's results: its end and, with `Probe`, where the error of a collocation
/// solution with n terms peaks, which is the middle one of the n Gauss nodes.
template <class Precise, bool Probe>
std::vector<Precise> result_times([[maybe_unused]] std::size_t n) {
    std::vector<Precise> times{Precise(1)};
    if constexpr (Probe) {
        times.push_back(gauss_nodes<Precise>(n)[(n - 1) / 2]);
    }
    return times;
}

/// EFCM(k, N) on a quadrature.
template <class Quadrature, std::size_t N, bool Probe = false>
struct collocation_method {
    static constexpr std::size_t stages = Quadrature::size;
    static constexpr std::size_t terms = N;
    static constexpr std::size_t order = std::min<std::size_t>(Quadrature::order, 2 * N);
    static constexpr bool has_probe = Probe;

    template <class Real>
    static const scheme<work_t<Real>>& get() {
        static const scheme<work_t<Real>> method = [] {
            using guarded = guarded_t<Real>;
            const auto nodes = Quadrature::template nodes<guarded>();
            const auto weights = Quadrature::template weights<guarded>();
            const std::vector<guarded> c(nodes.begin(), nodes.end());
            const std::vector<guarded> b(weights.begin(), weights.end());
            if (c.size() != stages || b.size() != stages) {
                refuse("a quadrature of size ", stages, " gave ", c.size(), " nodes and ", b.size(),
                       " weights");
            }
            require_order<Real>(c, b, Quadrature::order);
            return scheme<work_t<Real>>::collocation(c, quadrature_projection(c, b, N),
                                                     result_times<guarded, Probe>(N));
        }();
        return method;
    }
};

/// Up to order 3 a method's nodes are fractions, on which a g whose period divides the step would
/// look constant. So its companion has one that is far from all fractions.
template <class Real>
std::vector<Real> ends_and_golden_cut() {
    using std::sqrt;
    return {Real(0), Real((3 - sqrt(Real(5))) / 2), Real(1)};
}

/// A projection of order n, which is 1 or 2, on those nodes: the chord between the ends, or a
/// point on it, moved by a share of g's distance from it at the inner node.
template <class Real>
matrix<Real> low_order_projection(const std::vector<Real>& c, index n) {
    const matrix<Real> chord =
        n == 2 ? interpolation_projection<Real>({c[0], c[2]})
               : quadrature_projection<Real>({c[0], c[2]}, {Real(3) / 4, Real(1) / 4}, 1);
    const std::array<Real, 3> distance{Real(c[1] - 1), Real(1), Real(-c[1])};
    return tabulate<Real>(n, 3, [&](index j, index l) {
        return Real((l == 1 ? Real(0) : chord(j, l / 2)) -
                    (j == 0 ? Real(distance[l] / 8) : Real(0)));
    });
}

/// The method against which the error of `Method` is estimated. Its order is one less, so that the
/// global error is proportional to the tolerance. Its nodes include both ends, so that it sees a
/// jump in g anywhere in the step. For an even order it has one node more than Gauss's rule needs,
/// which makes it the more accurate of the two inside the step and in stiff modes.
template <class Method>
struct companion_method {
    static constexpr std::size_t stages = std::max<std::size_t>(Method::order / 2 + 1, 3);
    static constexpr std::size_t terms = Method::order > 3 ? stages : Method::order / 3 + 1;

    template <class Real>
    static const scheme<work_t<Real>>& get() {
        static const scheme<work_t<Real>> method = [] {
            using guarded = guarded_t<Real>;
            const guarded skew = Method::order % 2 == 0 ? guarded(1) / 2 : guarded(0);
            const std::vector<guarded> c =
                Method::order > 3 ? lobatto_nodes(stages, skew) : ends_and_golden_cut<guarded>();
            const matrix<guarded> projection =
                Method::order > 3 ? interpolation_projection(c) : low_order_projection(c, terms);
            return scheme<work_t<Real>>::collocation(
                c, projection, result_times<guarded, Method::has_probe>(Method::terms));
        }();
        return method;
    }
};

} // namespace boost_efcm::detail

#endif
