// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_PROBLEMS_SPLIT_HPP
#define BOOST_EFCM_EXAMPLE_PROBLEMS_SPLIT_HPP

#include <boost_efcm/efcm.hpp>

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <complex>
#include <functional>
#include <vector>

namespace problems {

using complex = std::complex<double>;

inline constexpr double pi = 3.141592653589793;

/// u' + A u = g from `initial` to the time `end`. `f` is the whole right-hand side, as cheap as a
/// user would write it.
template <class State, class Matrix>
struct split {
    using state = State;
    using function = std::function<void(const State&, State&, double)>;

    Matrix a;
    function g;
    function f;
    State initial;
    double end;

    auto system() const { return boost_efcm::semilinear(a, std::cref(g)); }
};

/// The matrix whose entries `fill(add)` gives by calls of `add(i, j, value)`.
template <class Scalar = double, class Fill>
Eigen::SparseMatrix<Scalar> assemble(int size, Fill fill) {
    std::vector<Eigen::Triplet<Scalar>> entries;
    fill([&](int i, int j, Scalar value) { entries.emplace_back(i, j, value); });
    Eigen::SparseMatrix<Scalar> a(size, size);
    a.setFromTriplets(entries.begin(), entries.end());
    return a;
}

/// The problem whose right-hand side is g - A u, as it stands.
template <class State, class Matrix, class G>
split<State, Matrix> by_product(const Matrix& a, G g, const State& initial, double end) {
    const auto f = [a, g](const State& u, State& dudt, double t) {
        g(u, dudt, t);
        dudt.noalias() -= a * u;
    };
    return {a, g, f, initial, end};
}

} // namespace problems

#endif
