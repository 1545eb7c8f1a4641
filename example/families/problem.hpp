// SPDX-License-Identifier: BSL-1.0

#ifndef BOOST_EFCM_EXAMPLE_FAMILIES_PROBLEM_HPP
#define BOOST_EFCM_EXAMPLE_FAMILIES_PROBLEM_HPP

#include <Eigen/Core>
#include <Eigen/SparseCore>

#include <complex>
#include <functional>
#include <string>
#include <vector>

/// Problems that are drawn by a seed, and their true results. Only systems.hpp uses boost_efcm.
namespace families {

using index = Eigen::Index;
using vector = Eigen::VectorXd;
using sparse = Eigen::SparseMatrix<double>;
using function = std::function<void(const double* u, double* out, double t)>;

/// The system that a user would write.
enum class form {
    plain,       ///< f alone
    linearized,  ///< with the mass matrix, if there is one
    banded,      ///< `linearized`, with the band of the pattern
    patterned,   ///< `linearized`, with the pattern
    dense_a,     ///< `semilinear` or `second_order`
    sparse_a,    ///< the same
    matrix_free, ///< the same
    diagonal,    ///< `semilinear`
    fourier      ///< `semilinear`, with the symbol
};

/// M u' + A u = g, or of the second order M q'' + C q' + A q = g on u = [q; q'].
///
/// A complex state is held as pairs of reals, and its matrices as blocks of 2 x 2. A matrix with no
/// rows is absent: M is then the identity, and A or C is zero.
struct problem {
    vector start;
    double t0 = 0;
    double t1 = 1;
    /// The absolute tolerance of each real, over the relative one.
    vector units;
    form given_as = form::plain;

    function g;
    /// For a peer that may be given it: fills the dense df/du by columns.
    function jacobian;
    sparse a;
    sparse mass;
    sparse damping;
    /// That of the Jacobian.
    sparse pattern;
    /// A basis of the null space of M, which is symmetric.
    sparse null_space;
    /// The eigenvalue of A for a wavenumber on a periodic grid, in place of the matrix.
    std::function<std::complex<double>(double)> symbol;
    double period = 0;
    /// At each, g has the value that follows it.
    std::vector<double> jumps;
    /// The entries that are zero for all time, as a species that only it could make.
    std::vector<index> absent;

    int order = 1;
    bool is_complex = false;
    bool uses_time = false;
    /// Whether explicit methods are no match on it.
    bool is_stiff = false;
    /// An expression of C++ that makes it again.
    std::string source;
};

/// The problem from t = 0, with g still to be set.
problem starting_at(const std::vector<double>& start, double length, form given_as);

/// The same, for u' = f.
problem plain_problem(const vector& start, double length, function f);

sparse from_triplets(index rows, index columns, const std::vector<Eigen::Triplet<double>>& entries);

/// The whole right-hand side f of M u' = f, in the first order. It needs a matrix for A.
function right_hand_side(const problem& given);

/// How far the pattern reaches from its diagonal, or size - 1 if there is none.
index bandwidth(const sparse& pattern, index size);

/// The largest error of an entry of u, in tolerances; infinite for a NaN.
double distance(const problem& given, const vector& u, const vector& truth, double tolerance);

} // namespace families

#endif
