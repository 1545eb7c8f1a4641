// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_TABLEAU_COLLOCATION_SCHEMES_HPP
#define BOOST_EFCM_MATH_TABLEAU_COLLOCATION_SCHEMES_HPP

#include <boost_efcm/core/error.hpp>
#include <boost_efcm/core/lasting.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/quadrature/expansion.hpp>
#include <boost_efcm/math/quadrature/quadrature.hpp>
#include <boost_efcm/math/tableau/scheme.hpp>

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

/// The times of a step's results: its end and, with a probe, where the error of a collocation
/// solution with n terms peaks, which is the middle one of the n Gauss nodes.
template <class Precise>
std::vector<Precise> result_times(index n, bool has_probe) {
    std::vector<Precise> times{Precise(1)};
    if (has_probe) {
        times.push_back(gauss_nodes<Precise>(n)[(n - 1) / 2]);
    }
    return times;
}

/// EFCM(k, n) on the rule with the nodes c, the weights b and the given order.
template <class Real>
scheme<work_t<Real>> efcm_scheme(const std::vector<guarded_t<Real>>& c,
                                 const std::vector<guarded_t<Real>>& b, index rule_order, index n,
                                 bool has_probe) {
    require_order<Real>(c, b, rule_order);
    auto method = scheme<work_t<Real>>::collocation(c, quadrature_projection(c, b, n),
                                                    result_times<guarded_t<Real>>(n, has_probe));
    method.order = (std::min)(rule_order, 2 * n);
    return method;
}

/// The same, for a quadrature type. Each is built once, and is known by its address.
template <class Quadrature, std::size_t N, class Real>
const scheme<work_t<Real>>& scheme_of(bool has_probe) {
    const auto build = [](bool probed) {
        const auto c = Quadrature::template nodes<guarded_t<Real>>();
        const auto b = Quadrature::template weights<guarded_t<Real>>();
        if (c.size() != Quadrature::size || b.size() != Quadrature::size) {
            refuse("a quadrature of size ", Quadrature::size, " gave ", c.size(), " nodes and ",
                   b.size(), " weights");
        }
        return efcm_scheme<Real>({c.begin(), c.end()}, {b.begin(), b.end()}, Quadrature::order, N,
                                 probed);
    };
    return has_probe ? lasting([&] { return build(true); }) : lasting([&] { return build(false); });
}

/// Collocation on k of Lobatto's nodes. Each is built once.
template <class Real>
const scheme<work_t<Real>>& lobatto_scheme(index k) {
    return lasting_for<max_nodes + 1>(k, [k] {
        const std::vector<guarded_t<Real>> c = lobatto_nodes<guarded_t<Real>>(k);
        auto made = scheme<work_t<Real>>::collocation(c, interpolation_projection(c), {1});
        made.order = 2 * k - 2;
        return made;
    });
}

/// The scheme whose results are the solution of `method` at the inner ones of Chebyshev's points:
/// a few more than it has terms or, if they are to be `many`, twice that.
template <class Real>
const scheme<work_t<Real>>& samples_of(const scheme<work_t<Real>>& method, bool many) {
    using guarded = guarded_t<Real>;
    const auto build = [&](index density) {
        using std::acos;
        using std::cos;
        const index degree = std::min<index>(density * (method.terms + 3), max_nodes);
        std::vector<guarded> times;
        for (index i = 1; i < degree; ++i) {
            times.push_back((1 - cos(acos(guarded(-1)) * guarded(i) / guarded(degree))) / 2);
        }
        return scheme<work_t<Real>>::collocation({}, converted<guarded>(method.projection), times);
    };
    return many ? lasting_for(&method, [&] { return build(2); })
                : lasting_for(&method, [&] { return build(1); });
}

/// Up to order 3 a method's nodes are fractions, on which a g whose period divides the step would
/// look constant. So its embedded method has one that is far from all fractions.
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

constexpr std::size_t embedded_stages(std::size_t order) {
    return std::max<std::size_t>(order / 2 + 1, 3);
}

/// The method against which the error of `method` is estimated. Its order is one less, so that the
/// global error is proportional to the tolerance. Its nodes include both ends, so that it sees a
/// jump in g anywhere in the step. For an even order it has one node more than Gauss's rule needs,
/// which makes it the more accurate of the two inside the step and in stiff modes.
template <class Real>
const scheme<work_t<Real>>& embedded_method_of(const scheme<work_t<Real>>& method) {
    using guarded = guarded_t<Real>;
    return lasting_for(&method, [&] {
        const bool is_low = method.order <= 3;
        const guarded skew = method.order % 2 == 0 ? guarded(1) / 2 : guarded(0);
        const std::vector<guarded> c = is_low ? ends_and_golden_cut<guarded>()
                                              : lobatto_nodes(embedded_stages(method.order), skew);
        auto embedded = scheme<work_t<Real>>::collocation(
            c, is_low ? low_order_projection(c, method.order / 3 + 1) : interpolation_projection(c),
            result_times<guarded>(method.terms, method.results() > 1));
        embedded.order = method.order - 1;
        return embedded;
    });
}

} // namespace boost_efcm::detail

#endif
