// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_MATH_TABLEAU_SCHEME_HPP
#define BOOST_EFCM_MATH_TABLEAU_SCHEME_HPP

#include <boost_efcm/core/products.hpp>
#include <boost_efcm/core/scalar.hpp>
#include <boost_efcm/math/quadrature/expansion.hpp>

#include <array>
#include <numeric>
#include <vector>

namespace boost_efcm::detail {

/// A scheme has at most these results: the end of the step, and a probe inside it.
inline constexpr int max_results = 2;

/// All that an operator must know of a method: the linear maps from u0 and the values g_l of g to
/// the stages and to the results of a step. With V = h A, a row gives
///
///     exp(-time V) u0 + sum over its pieces of w(piece.time h),
///
/// where w' + A w = sum_j P_j(t/h) kappa_j, w(0) = 0, and kappa_j = sum_l projection_jl g_l.
template <class Real>
struct scheme {
    struct piece {
        Real time;
        matrix<Real> projection;
        /// w(time h) = h sum_j I_j(time V) sum_l weights_jl g_l.
        matrix<Real> weights;
    };

    struct row {
        Real time;
        std::vector<index> inputs; ///< which g_l the columns of the pieces stand for
        std::vector<piece> pieces;
    };

    index terms = 0;  ///< n
    index stages = 0; ///< k
    index order = 0;
    std::vector<row> rows; ///< the stages, then the results
    /// For a collocation method, the projection that all rows share. Otherwise empty.
    matrix<Real> projection;
    /// And the inputs for a polynomial of integral 1 that peaks at the end of the step. With all
    /// the method's terms, modes that are only just too fast would answer to it as slow ones do.
    std::vector<Real> late_pulse;

    bool is_explicit() const { return projection.size() == 0; }
    index inputs() const { return is_explicit() ? stages : projection.cols(); }
    index results() const { return static_cast<index>(rows.size()) - stages; }

    template <class Precise>
    static piece make_piece(const Precise& time, const matrix<Precise>& projection) {
        const index n = projection.rows();
        const matrix<Precise> t = expansion<Precise>::of(n).restriction(Precise(0), time);
        const auto weight = [&](index m, index l) {
            Precise sum = 0;
            for (index j = m; j < n; ++j) {
                sum += t(m, j) * projection(j, l);
            }
            return Precise(time * sum);
        };
        return {static_cast<Real>(time), converted<Real>(projection),
                tabulate<Real>(n, projection.cols(), weight)};
    }

    /// The collocation method with the given stages, and results at the times `results`.
    template <class Precise>
    static scheme collocation(std::vector<Precise> nodes, const matrix<Precise>& projection,
                              const std::vector<Precise>& results) {
        scheme method;
        method.terms = projection.rows();
        method.stages = static_cast<index>(nodes.size());
        method.projection = converted<Real>(projection);
        std::vector<index> inputs(projection.cols());
        std::iota(inputs.begin(), inputs.end(), 0);
        for (const Precise& node : nodes) {
            std::array<Precise, max_terms> p{};
            const index terms = method.terms - method.terms / 3;
            legendre(node, terms, p.data());
            method.late_pulse.push_back(static_cast<Real>(std::inner_product(
                p.begin(), p.begin() + terms, legendre_scales<Precise>().begin(), Precise(0))));
        }
        nodes.insert(nodes.end(), results.begin(), results.end());
        for (const Precise& time : nodes) {
            method.rows.push_back(
                {static_cast<Real>(time), inputs, {make_piece(time, projection)}});
        }
        return method;
    }

    /// The scheme whose only row is this collocation method's solution at `time`.
    scheme at(const Real& time) const { return collocation<Real>({}, projection, {time}); }
};

} // namespace boost_efcm::detail

#endif
