// SPDX-License-Identifier: BSL-1.0

#include "families/models/grid.hpp"
#include "families/parametrised.hpp"

#include <cmath>

namespace families {

namespace {

/// For each cell, how far it lies within the radius of the corner, from 0 to 1.
numbers corner_of(const front& model) {
    numbers corner;
    for (index i = 0; i < model.columns * model.rows; ++i) {
        const std::ldiv_t place = std::ldiv(i, model.columns);
        corner.push_back(
            1 / (1 + std::exp((std::hypot(place.quot, place.rem) - model.radius) / model.width)));
    }
    return corner;
}

/// g in the cells from `first` up to `end`, where the reaction has this factor.
void burn(const front& model, const numbers& corner, double factor, index first, index end,
          const double* u, double* g) {
    const double fuel = model.fuel;
    const double threshold = model.threshold;
    const double source = model.source;
    for (index i = first; i < end; ++i) {
        if (fuel > 0) {
            const double burning = factor * u[2 * i] * u[2 * i] * u[2 * i + 1];
            g[2 * i] = burning + source * corner[i];
            g[2 * i + 1] = -burning;
        } else {
            g[i] = factor * u[i] * (1 - u[i]) * (threshold > 0 ? u[i] - threshold : 1) +
                   source * corner[i];
        }
    }
}

} // namespace

problem make(const front& model) {
    const index cells = model.columns * model.rows;
    const index fields = model.fuel > 0 ? 2 : 1;
    const numbers corner = corner_of(model);
    numbers start(cells * fields);
    for (index i = 0; i < cells; ++i) {
        start[fields * i] = model.source > 0 ? 0 : corner[i];
        if (fields == 2) {
            start[2 * i + 1] = 1 - start[2 * i];
        }
    }
    problem made = starting_at(start, model.length, model.given_as);
    std::vector<Eigen::Triplet<double>> entries;
    for (index field = 0; field < fields; ++field) {
        const double diffusion = model.width * model.width * (field == 0 ? 1 : model.fuel);
        for_each_bond(cells, model.columns, [&](index from, index to) {
            const index i = fields * from + field;
            const index j = fields * to + field;
            connect(entries, i, j, diffusion);
            if (to == from + 1) { // upwind
                entries.emplace_back(j, j, model.flow);
                entries.emplace_back(j, i, -model.flow);
            }
        });
    }
    made.a = from_triplets(cells * fields, cells * fields, entries);
    for (index i = 0; fields == 2 && i < cells; ++i) {
        connect(entries, 2 * i, 2 * i + 1, 1);
    }
    made.pattern = from_triplets(cells * fields, cells * fields, entries);
    made.is_stiff = model.rows == 1;
    made.g = [model, corner, cells](const double* u, double* g, double /*t*/) {
        burn(model, corner, 1, 0, cells, u, g);
    };
    return made;
}

parametrised with_patches(const front& model, int count) {
    const index cells = model.columns * model.rows;
    const index patches = std::min<index>(count, cells);
    std::vector<index> firsts;
    for (index j = 0; j <= patches; ++j) {
        firsts.push_back(j * cells / patches);
    }
    parametrised made{make(model), vector::Ones(patches), {}};
    made.g = [model, corner = corner_of(model), firsts](const double* p, const double* u, double* g,
                                                        double /*t*/) {
        for (std::size_t j = 0; j + 1 < firsts.size(); ++j) {
            burn(model, corner, p[j], firsts[j], firsts[j + 1], u, g);
        }
    };
    made.pullback = [model, firsts](const double* u, const double* lambda, double /*t*/, double* du,
                                    double* dp) {
        const double cubic = model.threshold > 0 ? 1 : 0;
        const double offset = model.threshold > 0 ? -model.threshold : 1;
        for (std::size_t j = 0; j + 1 < firsts.size(); ++j) {
            for (index i = firsts[j]; i < firsts[j + 1]; ++i) {
                if (model.fuel > 0) {
                    const double gain = (lambda[2 * i] - lambda[2 * i + 1]) * u[2 * i];
                    du[2 * i] += 2 * gain * u[2 * i + 1];
                    du[2 * i + 1] += gain * u[2 * i];
                    dp[j] += gain * u[2 * i] * u[2 * i + 1];
                } else {
                    const double logistic = u[i] * (1 - u[i]);
                    const double last = cubic * u[i] + offset;
                    du[i] += lambda[i] * ((1 - 2 * u[i]) * last + cubic * logistic);
                    dp[j] += lambda[i] * logistic * last;
                }
            }
        }
    };
    made.given = made.at(made.p);
    return made;
}

front draw_front(generator& random) {
    const bool is_plane = random.chance(0.15);
    const int columns = is_plane ? random.size(32, 128) : random.size(100, 2000);
    const double width = random.logarithmic(1, columns / (is_plane ? 25.0 : 10.0));
    const int reaction = random.below(3);
    return {random.length(1, reaction == 0 ? 4 : 30),
            random.one_of({form::sparse_a, form::sparse_a, form::patterned,
                           is_plane ? form::patterned : form::banded}),
            columns,
            is_plane ? columns : 1,
            width,
            random.chance(0.5) ? random.logarithmic(0.1 * width, 3 * width) : 0,
            reaction == 1 ? random.uniform(0.05, 0.45) : 0,
            reaction == 2 ? random.logarithmic(0.1, 2) : 0,
            random.uniform(0.1 * columns, 0.4 * columns),
            random.chance(0.25) ? random.logarithmic(0.05, 1) : 0};
}

} // namespace families
