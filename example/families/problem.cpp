// SPDX-License-Identifier: BSL-1.0

#include "families/problem.hpp"

#include "families/product.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace families {

problem starting_at(const std::vector<double>& start, double length, form given_as) {
    problem made;
    made.start = vector::Map(start.data(), static_cast<index>(start.size()));
    made.units = vector::Ones(made.start.size());
    made.t1 = length;
    made.given_as = given_as;
    return made;
}

problem plain_problem(const vector& start, double length, function f) {
    problem made = starting_at({start.begin(), start.end()}, length, form::plain);
    made.g = std::move(f);
    return made;
}

sparse from_triplets(index rows, index columns,
                     const std::vector<Eigen::Triplet<double>>& entries) {
    sparse made(rows, columns);
    made.setFromTriplets(entries.begin(), entries.end());
    return made;
}

function right_hand_side(const problem& given) {
    if (given.order == 2) {
        return [g = given.g, a = product(given.a), c = product(given.damping),
                n = given.a.rows()](const double* u, double* f, double t) {
            std::copy_n(u + n, n, f);
            g(u, f + n, t);
            a.subtract(u, f + n);
            c.subtract(u + n, f + n);
        };
    }
    if (given.a.rows() == 0) {
        return given.g;
    }
    return [g = given.g, a = product(given.a)](const double* u, double* f, double t) {
        g(u, f, t);
        a.subtract(u, f);
    };
}

index bandwidth(const sparse& pattern, index size) {
    index reach = pattern.rows() == 0 ? size - 1 : 0;
    for (index j = 0; j < pattern.cols(); ++j) {
        for (sparse::InnerIterator entry(pattern, j); entry; ++entry) {
            reach = std::max(reach, std::abs(entry.row() - j));
        }
    }
    return reach;
}

double distance(const problem& given, const vector& u, const vector& truth, double tolerance) {
    const index width = given.is_complex ? 2 : 1;
    double largest = 0;
    for (index i = 0; i < u.size(); i += width) {
        largest = std::max(largest, (u.segment(i, width) - truth.segment(i, width)).norm() /
                                        (given.units[i] + truth.segment(i, width).norm()));
    }
    return u.allFinite() ? largest / tolerance : std::numeric_limits<double>::infinity();
}

} // namespace families
