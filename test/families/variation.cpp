// SPDX-License-Identifier: BSL-1.0

#include "families/variation.hpp"

#include <cmath>
#include <numeric>
#include <utility>

namespace families {
namespace {

index width_of(const problem& given) {
    return given.is_complex ? 2 : 1;
}

/// The matrix that takes the reals of u, or of q, to their places, times the factors to a power.
sparse placement(const variation& change, double power) {
    const index width = width_of(change.original);
    const auto reals = width * static_cast<index>(change.places.size());
    std::vector<Eigen::Triplet<double>> entries;
    for (index i = 0; i < reals; ++i) {
        entries.emplace_back(width * change.places[i / width] + i % width, i,
                             std::pow(change.factors[i / width], power));
    }
    return from_triplets(width * change.size, reals, entries);
}

} // namespace

variation::variation(const problem& given)
    : original(given), places(given.start.size() / width_of(given) / given.order),
      factors(places.size(), 1), size(static_cast<index>(places.size())) {
    std::iota(places.begin(), places.end(), 0);
}

void variation::shuffle(generator& random) {
    for (auto i = static_cast<int>(places.size()); i > 1; --i) {
        std::swap(places[i - 1], places[random.below(i)]);
    }
}

problem variation::apply() const {
    const sparse forth = placement(*this, 1);
    const sparse back = placement(*this, -1).transpose();
    const index reals = forth.cols();
    const vector resting = vector::Ones(forth.rows()) - placement(*this, 0) * vector::Ones(reals);
    const double pace = std::pow(time_unit, -original.order);
    const auto carried = [&](const sparse& a, double factor, double at_rest) {
        std::vector<Eigen::Triplet<double>> entries;
        for (index j = 0; j < a.cols(); ++j) {
            const sparse::InnerIterator column(forth, j);
            for (sparse::InnerIterator entry(a, j); entry; ++entry) {
                const sparse::InnerIterator row(forth, entry.row());
                entries.emplace_back(row.row(), column.row(),
                                     factor * entry.value() * (row.value() / column.value()));
            }
        }
        for (index i = 0; i < resting.size(); ++i) {
            if (at_rest * resting[i] != 0) {
                entries.emplace_back(i, i, at_rest);
            }
        }
        return a.rows() == 0 ? a : from_triplets(forth.rows(), forth.rows(), entries);
    };

    problem made = original;
    made.a = carried(original.a, pace, 0);
    made.mass = carried(original.mass, 1, 1);
    made.damping = carried(original.damping, 1 / time_unit, 0);
    made.pattern = carried(original.pattern, 1, 1);
    made.start.resize(original.order * forth.rows());
    made.units.resize(made.start.size());
    for (int k = 0; k < original.order; ++k) {
        const double unit = std::pow(time_unit, -k);
        made.start.segment(k * forth.rows(), forth.rows()) =
            forth * original.start.segment(k * reals, reals) * unit + (1 - k) * resting;
        made.units.segment(k * forth.rows(), forth.rows()) =
            (forth * original.units.segment(k * reals, reals) + original.units[0] * resting) * unit;
    }
    made.t0 = origin + time_unit * original.t0;
    made.t1 = origin + time_unit * original.t1;
    for (double& jump : made.jumps) {
        jump = origin + time_unit * jump;
    }
    if (original.symbol) {
        made.symbol = [symbol = original.symbol, pace](double k) { return pace * symbol(k); };
    }
    made.g = [g = original.g, forth, back, pace, start = origin, unit = time_unit,
              u = vector(reals),
              image = vector(reals)](const double* v, double* out, double t) mutable {
        u.noalias() = back * vector::Map(v, back.cols());
        g(u.data(), image.data(), (t - start) / unit);
        vector::Map(out, forth.rows()).noalias() = forth * (image *= pace);
    };
    return made;
}

vector variation::restore(const vector& v) const {
    const sparse back = placement(*this, -1).transpose();
    vector u(original.start.size());
    for (int k = 0; k < original.order; ++k) {
        u.segment(k * back.rows(), back.rows()) =
            back * v.segment(k * back.cols(), back.cols()) * std::pow(time_unit, k);
    }
    return u;
}

} // namespace families
